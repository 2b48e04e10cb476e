"""Where two versions of the code part ways on one case."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from testgen.program.python.model.assertions import (
    APPROX,
    Assertion,
    Consumer,
    Observation,
    Raised,
    Relation,
)
from testgen.program.python.model.cases import Case
from testgen.program.python.model.mocks import Mock, Patch
from testgen.program.python.model.values import (
    NONE,
    RECEIVER,
    RESULT,
    Call,
    Constant,
    Name,
    Part,
    Value,
    node_at,
    nodes,
)

ENDLESS = Raised(Name("builtins", "TimeoutError"), "does not finish")
"""In place of an exception: the run was stopped at a limit."""

_TOLERANCE = 1e-6  # as in a written test
_IS_NAN = Name("math", "isnan")


class Contrast(NamedTuple):
    """What each version shows of one thing; None if it has no such effect.

    With neither assertion, the versions differ in how the call ends.
    """

    was: Assertion | None = None
    now: Assertion | None = None


def contrast(case: Case, was: Observation, now: Observation) -> Contrast | None:
    """The first difference, by what a caller would notice first. None if there is none."""
    questions = _questions(case, was) | _questions(case, now)
    sides = [_by_subject(observation) for observation in (was, now)]
    patches = sum(isinstance(slot.value, Patch) for slot in case.setup)
    for mock in questions:
        # Who asks a clock more often, or asks another, gets other readings through no fault.
        then, later = (side.get(mock) for side in sides)
        has_readings = len(node_at(case, mock.route).slots) > 1
        if (then != later and has_readings) or (not (then and later) and patches > 1):
            return None
    if not _ends_alike(was, now):
        return Contrast()
    for subject in {**sides[0], **sides[1]}:
        if not questions.isdisjoint(nodes(subject)):
            continue
        old, new = (side.get(subject, []) for side in sides)
        if old and new:
            if found := _conflict(old, new):
                return found
        elif _is_effect((old or new)[0]) and not was.raises:
            return Contrast(next(iter(old), None), next(iter(new), None))
    return Contrast() if not _alike(was.warns, now.warns) and not was.raises else None


def _ends_alike(was: Observation, now: Observation) -> bool:
    if was.raises or now.raises:
        return _alike(was.raises, now.raises)
    return (was.consumer is Consumer.NOTHING) == (now.consumer is Consumer.NOTHING)


def _alike(one: Raised | None, other: Raised | None) -> bool:
    """Only the project's own wording is known, and only that counts."""
    if not one or not other:
        return one is other
    is_worded_alike = one.message == other.message or not (one.message and other.message)
    return _same(one.kind, other.kind) and is_worded_alike


def _by_subject(observation: Observation) -> dict[Value, list[Assertion]]:
    found: dict[Value, list[Assertion]] = {}
    for assertion in observation.assertions:
        if getattr(assertion.subject, "callee", None) == _IS_NAN:
            subject = assertion.subject.slots[0].value
            assertion = Assertion(subject, Relation.EQUALS, Constant(math.nan))
        found.setdefault(assertion.subject, []).append(assertion)
    return found


def _conflict(was: list[Assertion], now: list[Assertion]) -> Contrast | None:
    """Each list has the strongest first. Types count only where a value has no literal."""
    old, new = was[0], now[0]
    is_named = any(isinstance(a.expected, Part) or a.expected == RECEIVER for a in (old, new))
    if old.is_about_type == new.is_about_type and not is_named:
        is_private = old.is_about_type and any(_title(a.expected)[0] == "_" for a in (old, new))
        return None if is_private or _same(old.expected, new.expected) else Contrast(old, new)
    if NONE in (old.expected, new.expected):
        return Contrast(old, new)
    if was[-1].is_about_type and now[-1].is_about_type:
        return _conflict(was[-1:], now[-1:]) and Contrast(old, new)
    return None


def _same(one: Value, other: Value) -> bool:
    """A class may have moved to another module, and a float may be rounded another way."""
    if one == other:
        return True
    if getattr(one, "callee", None) == APPROX or getattr(other, "callee", None) == APPROX:
        one, other = (_exactly(value) for value in (one, other))
    if type(one) is not type(other):
        return False
    if isinstance(one, Name):
        return one.path == getattr(other, "path", "")
    if isinstance(one, Constant):
        mine, theirs = one.value, vars(other)["value"]
        return one == other or (type(mine) is type(theirs) is float and _are_close(mine, theirs))
    shapes = [(getattr(v, "kind", None), [s.name for s in v.slots]) for v in (one, other)]
    if not one.slots or shapes[0] != shapes[1]:
        return False
    if isinstance(one, Call) and isinstance(other, Call) and not _same(one.callee, other.callee):
        return False
    return all(map(_same, _parts(one), _parts(other)))


def _are_close(one: float, other: float) -> bool:
    """Above a thousand, a millionth may be a cent."""
    return math.isclose(one, other, rel_tol=_TOLERANCE if abs(one) < 1000 else _TOLERANCE**2)


def _parts(value: Value) -> Iterator[Value]:
    """Those of a dict in the order of its keys, as `==` ignores theirs."""
    parts = [slot.value for slot in value.slots]
    if getattr(value, "kind", None) is not dict:
        return iter(parts)
    return (part for pair in sorted(zip(parts[::2], parts[1::2]), key=repr) for part in pair)


def _exactly(value: Value) -> Value:
    return value.slots[0].value if getattr(value, "callee", None) == APPROX else value


def _title(kind: Value) -> str:
    return str(kind).rpartition(".")[2]


def _is_effect(assertion: Assertion) -> bool:
    """It is seen whenever it happens. What an object shows of itself depends on how it is built."""
    parts = list(nodes(assertion.subject))
    is_about_calls = assertion.relation is Relation.CALLED_WITH or Constant("call_count") in parts
    return is_about_calls or not any(p in (RESULT, RECEIVER) or isinstance(p, Part) for p in parts)


def _questions(case: Case, observation: Observation) -> set[Part]:
    """The patches that are called for their answer alone, such as a clock."""
    found = set()
    for assertion in observation.assertions:
        mock = assertion.subject
        if assertion.relation is Relation.CALLED_WITH and isinstance(mock, Part):
            node, holder = node_at(case, mock.route), node_at(case, mock.route[:-1])
            answers = isinstance(node, Mock) and any(slot.value != NONE for slot in node.slots)
            is_bare = not any(call.value.slots for call in assertion.expected.slots)
            found |= {mock} if isinstance(holder, Patch) and answers and is_bare else set()
    return found
