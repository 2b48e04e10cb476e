"""Gather what a test can assert about a run: results, output, files and changed objects."""

from __future__ import annotations

import contextlib
import copy
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol

from testgen.program.search.cases import RESULT, Action, reference
from testgen.program.worker.facts import facts_about
from testgen.program.worker.fixtures import compiled
from testgen.program.worker.host import Host
from testgen.program.worker.literals import literal
from testgen.program.worker.messages import Fact
from testgen.program.worker.state import imprint

_MOST_STATE_FACTS = 3


class Witness(Protocol):
    """Whatever records the coverage of a run."""

    def paused(self) -> contextlib.AbstractContextManager[None]: ...

    def checkpoint(self) -> Callable[[], None]:
        """A function that forgets all that is recorded from now until it is called."""


class Observer:
    """Follows one run at a time.

    Looking at an object runs its code, which must not count as covered unless the test will
    look too. So it looks with the witness paused, and then repeats only the looks that it keeps.
    """

    def __init__(self, host: Host, witness: Witness, *, fallbacks: bool) -> None:
        self._host = host
        self._unwatched = witness.paused
        self._describe = functools.partial(facts_about, fallbacks=fallbacks)
        self._variables: dict[str, Any] = {}
        self._at_first: dict[str, tuple[list[Any], set[Fact]]] = {}
        self._assigned: set[str] = set()
        """Plain attributes that the test itself sets: asserting them would prove nothing."""

    def before(self, action: Action, variables: dict[str, Any]) -> None:
        if variables is not self._variables:
            self._variables, self._at_first, self._assigned = variables, {}, set()
        if action.receiver and not action.target:
            subject = action.call.partition(" = ")[0]
            attribute = subject.removeprefix(f"{action.receiver}.")
            if attribute.isidentifier() and not hasattr(
                type(variables[action.receiver]), attribute
            ):
                self._assigned.add(subject)
        for name in (action.receiver, *action.watched):
            if name and name not in self._at_first:
                with self._unwatched():
                    facts = self._snapshot(name, variables[name])
                    self._at_first[name] = (imprint(variables[name]), facts)

    def after(self, action: Action, variables: dict[str, Any], is_last: bool) -> tuple[Fact, ...]:
        facts = list(self._printed())
        with self._unwatched():
            result = variables[action.target]
            returns_receiver = action.receiver and result is variables[action.receiver]
            state = [*self._changes(variables), *self._written(action)] if is_last else []
            if action.target == RESULT and returns_receiver and literal(result) is None:
                facts.append(Fact(RESULT, f"{RESULT} is {action.receiver}"))
            elif action.target == RESULT and (
                result is not None or (is_last and not state + facts)
            ):
                facts += _some(self._describe(RESULT, result), 2 * _MOST_STATE_FACTS)
            if is_last and action.receiver and not state and result is None and "(" in action.call:
                unchanged = self._describe(action.receiver, variables[action.receiver])
                state = _some([f for f in unchanged if f.subject != action.receiver], 2)
        for fact in facts + state:
            if not fact.instead_of and not fact.subject.isidentifier():
                eval(compiled(fact.subject, "eval"), variables)
        return (*facts, *state)

    def _printed(self) -> Iterator[Fact]:
        printed = self._host.output.getvalue()
        source = literal(printed) if printed else None
        if source:
            self._host.output.take()
            yield Fact("capsys", f"capsys.readouterr().out == {source}")

    def _written(self, action: Action) -> Iterator[Fact]:
        guards, scratch = self._host.guards, Path(self._host.assignment.scratch)
        for path in sorted(scratch.iterdir())[:_MOST_STATE_FACTS] if guards.writes_files else ():
            with contextlib.suppress(OSError, UnicodeError):
                text = literal(path.read_text(encoding="utf-8"))
                if text and not any(text in line for line in action.setup):
                    subject = f"{reference('pathlib', 'Path')}({path.name!r}).read_text('utf-8')"
                    yield Fact(subject, f"{subject} == {text}")

    def _snapshot(self, name: str, value: Any) -> set[Fact]:
        with contextlib.suppress(Exception):  # look at a copy, in case looking changes it
            value = value if literal(value) else copy.deepcopy(value)
        return set(self._describe(name, value, thorough=True))

    def _changes(self, variables: dict[str, Any]) -> Iterator[Fact]:
        for name, (first_imprint, first_facts) in self._at_first.items():
            if imprint(variables[name]) == first_imprint:
                continue
            facts = self._describe(name, variables[name], thorough=True)
            facts = [fact for fact in facts if fact.subject not in self._assigned]
            changed = [fact for fact in facts if fact.instead_of or fact not in first_facts]
            # A text about the whole would only repeat what the changed parts say.
            parts = [fact for fact in changed if not fact.subject.startswith(("repr(", "str("))]
            yield from _some(parts, _MOST_STATE_FACTS) or _some(changed, 1)


def _some(facts: list[Fact], most: int) -> list[Fact]:
    """The first few facts, each with all its fallbacks."""
    kept = [fact.assertion for fact in facts if not fact.instead_of][:most]
    return [fact for fact in facts if (*fact.instead_of, fact.assertion)[0] in kept]
