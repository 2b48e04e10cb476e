"""Takes a system through tests.

Each pytest suite holds a copy of this module and of `adapters`, and if it needs one, of `follower`,
so that it runs where testgen is not installed. That allows only the standard library in them, and
only what Python 3.10 has.
"""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from testgen.protocol.running.adapters import AdapterError, Caller

_STEPS_SHOWN = 50


class Step(NamedTuple):
    """Arrange what is `given`, give `input`, expect `output`, and the model is then in `state`."""

    input: str
    output: str
    state: str
    assumes: str = ""  # what must be so for the system to take this step, if nothing is arranged
    or_outputs: tuple[str, ...] = ()  # what it could give instead, and so leave the test
    given: Mapping[str, bool] = {}  # guards, and whether each must hold
    also: tuple[str, ...] = ()  # other outputs that are as good, and lead to the same state


class Mismatch(AssertionError):
    """The system did not do what the model says."""


class System:
    """The system under test, behind its adapter. Modules and commands are found in `folder`."""

    def __init__(
        self,
        adapter: str,
        *,
        folder: Path,
        initial: str,
        timeout: float,
        dont_care: bool = False,
        any_order: bool = False,
        aliases: Mapping[str, str] | None = None,
        resets: bool = True,
        or_states: bool = False,  # a step with no output may answer with the state that it reaches
    ) -> None:
        self.initial, self.dont_care, self.any_order = initial, dont_care, any_order
        self.aliases, self.resets, self.or_states = aliases or {}, resets, or_states
        self.call = Caller(adapter, folder, timeout)
        self.adapter = self.call.adapter
        self.arranges = callable(getattr(self.adapter, "arrange", None))

    def check(self, *steps: tuple[Any, ...]) -> str:
        """Reset the system and take it through the steps. Raises `Mismatch` where it strays.

        If the model may allow the way in which it strays, that is returned instead.
        """
        __tracebackhide__ = True
        test = [Step(*fields) for fields in steps]
        self.reset()
        for at, step in enumerate(test):
            try:
                answer = self.give(step.input, step.given)
            except AdapterError as error:
                raise Mismatch(account(self.initial, test, at, str(error))) from error.__cause__
            if not self.is_among(answer, (step.output, *step.also), step.state):
                report = account(self.initial, test, at, repr(answer[0]))
                if self.is_among(answer, step.or_outputs) or (step.assumes and not step.or_outputs):
                    return report
                raise Mismatch(report + self.shortened(test[: at + 1], answer))
        return ""

    def shortened(self, trace: Sequence[Step], answer: Sequence[str]) -> str:
        """The account of fewer steps that end in the same wrong answer, if a few runs find them."""
        states = [self.initial, *(step.state for step in trace)]
        leaving: dict[str, list[Step]] = {}
        for state, step in zip(states, trace[:-1], strict=False):
            leaving.setdefault(state, []).append(step)
        ways: dict[str, list[Step]] = {self.initial: []}
        for state in (nearest := [self.initial]):
            for step in leaving.get(state, ()) if len(ways[state]) < _STEPS_SHOWN else ():
                if step.state not in ways:
                    ways[step.state] = [*ways[state], step]
                    nearest.append(step.state)
        # The cause may lie some steps before the one that shows it.
        for kept in (k for k in (1, 2, 3, 4, 8, 16, 32) if k < len(trace) and self.resets):
            shorter = [*ways.get(states[-kept - 1], trace), *trace[-kept:]]
            if len(shorter) < len(trace) and self._last_answer(shorter) == answer:
                report = account(self.initial, shorter, len(shorter) - 1, repr(answer[0]))
                return f"\n\nA shorter trace was run, and fails in the same way: {report}"
        return ""

    def _last_answer(self, steps: Sequence[Step]) -> list[str] | None:
        """None if the system does not get so far."""
        with suppress(AdapterError):
            self.call("reset")
            for step in steps[:-1]:
                answer = self.give(step.input, step.given)
                if not self.is_among(answer, (step.output, *step.also), step.state):
                    return None
            return self.give(steps[-1].input, steps[-1].given)
        return None

    def reset(self) -> None:
        __tracebackhide__ = True
        try:
            self.call("reset")
        except AdapterError as error:
            raise Mismatch(str(error)) from error.__cause__

    def give(self, symbol: str, given: Mapping[str, bool]) -> list[str]:
        """The answer to an input as text, and then any other texts that stand for it."""
        __tracebackhide__ = True
        if given and self.arranges:
            self.call("arrange", dict(given))
        answer = self.call("step", symbol)
        if isinstance(answer, list | tuple | set | frozenset):
            parts = [text for text in map(_text, answer) if text]
            ordered = parts if isinstance(answer, list | tuple) else sorted(parts)
            return [", ".join(ordered), str(answer)]
        text = _text(answer)
        return [text, self.aliases.get(text, text), getattr(answer, "first_line", text)]

    def is_among(self, answer: Sequence[str], outputs: Sequence[str], state: str = "") -> bool:
        if self.or_states and "" in outputs:
            outputs = [*outputs, state.partition(" {")[0]]
        return any(self._matches(output, text) for output in outputs for text in answer)

    def close(self) -> None:
        try:
            self.call.close()
        except AdapterError as error:  # the verdicts stand, so it is not worth losing them
            warnings.warn(str(error), stacklevel=2)

    def _matches(self, expected: str, actual: str) -> bool:
        if self.dont_care and len(expected) == len(actual):
            return all(bit in ("-", seen) for bit, seen in zip(expected, actual, strict=True))
        if self.any_order:
            return sorted(expected.split(", ")) == sorted(actual.split(", "))
        return expected == actual


def _text(output: object) -> str:
    if isinstance(output, bytes):
        return output.decode(errors="replace")
    return "" if output is None else str(output)


def account(initial: str, test: Sequence[Step], at: int, actual: str) -> str:
    """The last steps before one that went wrong, and what that one should have done."""
    states, wrong = [initial, *(step.state for step in test)], test[at]
    lines = [f"step {at + 1} of {len(test)} went wrong", *(["steps so far:"] if at else [])]
    for number in range(max(0, at - _STEPS_SHOWN), at):
        step = test[number]
        given = f" given {dict(step.given)}" if step.given else ""
        lines.append(f"{number + 1:>6}  {states[number]}: {step.input} / {step.output}{given}")
    lines += ["then:", f"  state:    {states[at]}"]
    lines += [f"  given:    {dict(wrong.given)}"] if wrong.given else []
    expected = " or ".join(map(repr, dict.fromkeys([wrong.output, *wrong.also])))
    lines += [f"  input:    {wrong.input!r}", f"  expected: {expected}", f"  actual:   {actual}"]
    return "\n".join(lines)
