"""Running tests against a system. Generated suites import this, so it stays light and stable."""

import functools
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

from testgen.errors import InputError
from testgen.protocol.adapters import DEFAULT_TIMEOUT, LineAdapter, open_adapter

_STEPS_SHOWN = 50
_START_SECONDS = 60  # an adapter may have to start its system


class Step(NamedTuple):
    """Give `input`, expect `output`, and the model is then in `state`."""

    input: str
    output: str
    state: str
    assumes: str = ""  # what must be so for the system to take this step, and we cannot tell
    or_outputs: tuple[str, ...] = ()  # what a nondeterministic model could give instead


class Mismatch(AssertionError):
    """The system did not do what the model says."""


class Inconclusive(Mismatch):
    """The system left the test's path, in a way that the model may allow."""


class _Overdue(BaseException):
    """Not an Exception, so that an adapter's own handlers let it pass."""


class System:
    """The system under test, behind its adapter. TESTGEN_ADAPTER names another for one run."""

    def __init__(
        self,
        adapter: str,
        *,
        initial: str,
        folder: Path = Path(),
        timeout: float = DEFAULT_TIMEOUT,
        dont_care: bool = False,
    ) -> None:
        self._initial, self._dont_care = initial, dont_care
        name = os.environ.get("TESTGEN_ADAPTER") or adapter
        if name != adapter and name.startswith("exec:"):
            folder = Path()  # a command is meant for the folder where it was typed
        patience = max(timeout, _START_SECONDS)
        try:
            with _alarm(patience):
                self._adapter = open_adapter(name, folder, timeout)
        except _Overdue:
            cause = f'the adapter "{name}" did not start within {patience:g} s'
            raise InputError(cause, "Raise the timeout.") from None
        # A line adapter watches the clock itself, and must get the time to answer TIMEOUT.
        self._timeout = 3 * timeout + 1 if isinstance(self._adapter, LineAdapter) else timeout

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._call("close", lambda what: f"close() {what}")
        except Mismatch as failure:  # the verdicts stand, so it is not worth losing them
            logging.getLogger(__name__).warning("The adapter's %s", failure)

    def check(self, *steps: Iterable[Any]) -> None:
        """Reset the system and take it through the steps. Raises `Mismatch` where it strays."""
        __tracebackhide__ = True
        done: list[Step] = []

        def account(what: str) -> str:
            return f"{self._describe(done, step, len(steps))}\n  actual:   none; the adapter {what}"

        self._call("reset", lambda what: f"reset() {what}")
        for step in (Step(*fields) for fields in steps):
            answer = self._call("step", account, step.input)
            actual = answer.decode(errors="replace") if isinstance(answer, bytes) else answer
            actual = "" if actual is None else str(actual)
            if not self._matches(step.output, actual):
                report = f"{self._describe(done, step, len(steps))}\n  actual:   {actual!r}"
                allowed = any(self._matches(output, actual) for output in step.or_outputs)
                if allowed or step.assumes:
                    raise Inconclusive(report)
                raise Mismatch(report)
            done.append(step)

    def _matches(self, expected: str, actual: str) -> bool:
        if self._dont_care and len(expected) == len(actual):
            return all(bit in ("-", seen) for bit, seen in zip(expected, actual, strict=True))
        return expected == actual

    def _call(self, method: str, account: Callable[[str], str], *arguments: str) -> object:
        __tracebackhide__ = True
        try:
            with _alarm(self._timeout):
                return getattr(self._adapter, method, lambda: None)(*arguments)
        except _Overdue:
            raise Mismatch(account(f"did not return within {self._timeout:g} s")) from None
        except (Exception, SystemExit) as error:
            raise Mismatch(account(f"raised {type(error).__name__}: {error}")) from error

    def _describe(self, done: list[Step], step: Step, length: int) -> str:
        states = [self._initial, *(earlier.state for earlier in done)]
        history = [
            f"  {at + 1:>4}  {states[at]}: {earlier.input} / {earlier.output}"
            for at, earlier in enumerate(done)
        ]
        if (hidden := len(history) - _STEPS_SHOWN) > 1:
            history[:hidden] = [f"        ({hidden} earlier steps)"]
        return "\n".join(
            [
                f"step {len(done) + 1} of {length} went wrong",
                *(["steps so far:", *history] if done else []),
                "then:",
                f"  state:    {states[-1]}",
                f"  input:    {step.input!r}",
                f"  expected: {step.output!r}",
            ]
        )


def unverified(reason: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Mark a pytest test that may stray through no fault of the system. If it does, it xfails."""
    import pytest

    def mark(test: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(test)
        def run(*arguments: object, **fixtures: object) -> None:
            __tracebackhide__ = True
            try:
                test(*arguments, **fixtures)
            except Inconclusive as stray:
                pytest.xfail(f"unverified, as {reason}: {stray}")

        return run

    return mark


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Interrupt the block when it is overdue. Only the main thread can be, and only on POSIX."""
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        raise _Overdue

    handler, start = signal.signal(signal.SIGALRM, interrupt), time.monotonic()
    outer, _ = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
        if outer:  # pytest-timeout's, for one
            signal.setitimer(signal.ITIMER_REAL, max(outer - (time.monotonic() - start), 1e-3))
