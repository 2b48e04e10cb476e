"""Takes a system through tests.

Each pytest suite holds a copy of this module, so that it runs where testgen is not installed.
That allows only the standard library here, and only what Python 3.10 has.
"""

import importlib
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple


class Step(NamedTuple):
    """Give `input`, expect `output`, and the model is then in `state`."""

    input: str
    output: str
    state: str
    assumes: str = ""  # what must be so for the system to take this step, and we cannot tell
    or_outputs: tuple[str, ...] = ()  # what a nondeterministic model could give instead


class Mismatch(AssertionError):
    """The system did not do what the model says."""


class Overdue(BaseException):
    """Not an Exception, so that an adapter's own handlers let it pass."""


class System:
    """The system under test, behind its adapter. Modules and commands are found in `folder`."""

    def __init__(
        self, adapter: str, *, folder: Path, initial: str, timeout: float, dont_care: bool = False
    ) -> None:
        self.initial, self.timeout, self.dont_care = initial, timeout, dont_care
        if adapter.startswith(("exec:", "tcp://")):
            from testgen.protocol.running.lines import line_adapter

            self.adapter: Any = line_adapter(adapter, folder, timeout)
            self.timeout = 3 * timeout + 1  # it watches the clock itself, and answers TIMEOUT
        else:
            with _alarm(max(timeout, 60)):  # it may have to start its system
                self.adapter = _python_adapter(adapter, folder)

    def check(self, *steps: tuple[Any, ...]) -> str:
        """Reset the system and take it through the steps. Raises `Mismatch` where it strays.

        If the model may allow the way in which it strays, that is returned instead.
        """
        __tracebackhide__ = True
        test = [Step(*fields) for fields in steps]
        self._call("reset", str)
        for at, step in enumerate(test):
            report = partial(_account, self.initial, test, at)
            answer = self._call("step", report, step.input)
            text = answer.decode(errors="replace") if isinstance(answer, bytes) else answer
            actual = "" if text is None else str(text)
            if self._matches(step.output, actual):
                continue
            if step.assumes or any(self._matches(other, actual) for other in step.or_outputs):
                return report(repr(actual))
            raise Mismatch(report(repr(actual)))
        return ""

    def close(self) -> None:
        try:
            if hasattr(self.adapter, "close"):
                self._call("close", str)
        except Mismatch as failure:  # the verdicts stand, so it is not worth losing them
            warnings.warn(str(failure), stacklevel=2)

    def _matches(self, expected: str, actual: str) -> bool:
        if self.dont_care and len(expected) == len(actual):
            return all(bit in ("-", seen) for bit, seen in zip(expected, actual, strict=True))
        return expected == actual

    def _call(self, method: str, explain: Callable[[str], str], *arguments: str) -> object:
        __tracebackhide__ = True
        try:
            with _alarm(self.timeout):
                return getattr(self.adapter, method)(*arguments)
        except Overdue as overdue:
            raise Mismatch(explain(f"the adapter's {method}() {overdue}")) from None
        except (Exception, SystemExit) as error:
            fault = f"the adapter's {method}() raised {type(error).__name__}: {error}"
            raise Mismatch(explain(fault)) from error


def _account(initial: str, test: list[Step], at: int, actual: str) -> str:
    """The last 50 steps before one that went wrong, and what that one should have done."""
    states = [initial, *(step.state for step in test)]
    shown = list(enumerate(test))[max(0, at - 50) : at]
    lines = [f"step {at + 1} of {len(test)} went wrong"]
    lines += ["steps so far:"] if at else []
    lines += [f"{n + 1:>6}  {states[n]}: {step.input} / {step.output}" for n, step in shown]
    lines += ["then:", f"  state:    {states[at]}", f"  input:    {test[at].input!r}"]
    return "\n".join([*lines, f"  expected: {test[at].output!r}", f"  actual:   {actual}"])


def _python_adapter(name: str, folder: Path) -> object:
    module, _, attribute = name.rpartition(":")
    if module.endswith(".py"):
        folder, module = Path(module).parent, Path(module).stem
    places = dict.fromkeys([str(folder.resolve()), str(Path.cwd())])
    sys.path[:0] = [place for place in places if place not in sys.path]
    importlib.invalidate_caches()
    found = getattr(importlib.import_module(module), attribute)
    adapter = found() if callable(found) else found
    if all(hasattr(adapter, method) for method in ("pre", "step", "post")):
        return _AalpySul(adapter)
    if not all(hasattr(adapter, method) for method in ("reset", "step")):
        raise TypeError(f"{name} lacks the method reset or step")
    return adapter


class _AalpySul:
    def __init__(self, sul: Any) -> None:
        self.sul, self.running = sul, False

    def reset(self) -> None:
        self.close()
        self.sul.pre()
        self.running = True

    def step(self, symbol: str) -> str:
        # AALpy saves the input 1 as "1", and turns it back into a number when it loads a model.
        is_number = symbol.isdecimal() and str(int(symbol)) == symbol
        return str(self.sul.step(int(symbol) if is_number else symbol)).strip()

    def close(self) -> None:
        if self.running:
            self.running = False
            self.sul.post()


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Interrupt the block when it is overdue. Only the main thread can be, and only on POSIX."""
    if not hasattr(signal, "setitimer") or threading.current_thread() != threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        raise Overdue(f"did not return within {seconds:g} s")

    handler, start = signal.signal(signal.SIGALRM, interrupt), time.monotonic()
    outer, _ = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
        if outer:  # pytest-timeout's, for one
            signal.setitimer(signal.ITIMER_REAL, max(outer - (time.monotonic() - start), 1e-3))
