"""Make a case smaller for as long as it keeps some property."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import islice

from testgen.program.python.inputs import Inputs
from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import (
    NONE,
    Call,
    Constant,
    Route,
    Slot,
    Value,
    descendants,
    replaced,
    spliced,
)
from testgen.program.python.search.grading import Grader

_MOST_TRIES = 500
_BOLD = 1


class Shrinker:
    def __init__(self, inputs: Inputs, grader: Grader) -> None:
        self._inputs, self._grader = inputs, grader

    def shrunk(
        self, case: Case, accept: Callable[[Case], Case | None], has_time: Callable[[], bool]
    ) -> Case:
        """`accept` gives the case as it ran if it has the property, and else None."""
        tried: set[Case] = set()
        size, start, has_shrunk = self._grader.size(case), 0, False
        while len(tried) < _MOST_TRIES and has_time():
            # After a success it goes on from the same place, and starts again only at the end.
            options = islice(enumerate(self._options(case)), start, None)
            smaller = ((at, o) for at, o in options if self._grader.size(o) < size - 1e-9)
            for at, option in smaller:
                if len(tried) >= _MOST_TRIES or not has_time():
                    return case
                accepted = option not in tried and accept(option)
                tried.add(option)
                if accepted:
                    case, size, start, has_shrunk = accepted, self._grader.size(accepted), at, True
                    break
            else:
                if not has_shrunk:
                    break
                start, has_shrunk = 0, False
        return case

    def _options(self, case: Case) -> Iterator[Case]:
        """The boldest cuts first."""
        if len(case.setup) > 1:
            yield Case(case.slots[len(case.setup) :], case.is_entered)
        for at in reversed(range(len(case.slots) - 1)):
            if not case.makes_receiver(at):
                yield case.with_slots(spliced(case.slots, at))
        if case.is_entered:
            yield Case(case.slots)
        places = descendants(case)
        for route, slot in places:
            if isinstance(slot.value, Call):
                yield from (replaced(case, route, call) for call in self._plainer(slot.value))
        # One bold cut for each slot, before any is whittled at.
        for route, slot in places:
            for value in islice(self._inputs.smaller(slot), _BOLD) if slot.type else ():
                yield replaced(case, route, value)
        alike: dict[Value, list[tuple[Route, Slot]]] = defaultdict(list)
        for route, slot in places:
            if slot.type:
                alike[slot.value].append((route, slot))
                if not isinstance(slot.value, Constant):
                    yield replaced(case, route, NONE)
                yield from (replaced(case, route, value) for value in self._inputs.smaller(slot))
        yield from self._twins_changed(case, alike)

    def _twins_changed(
        self, case: Case, alike: dict[Value, list[tuple[Route, Slot]]]
    ) -> Iterator[Case]:
        # A key that is stored and then looked up has to change in both places at once.
        for value, twins in alike.items():
            if len(twins) > 1 and isinstance(value, Constant):
                for new in self._inputs.smaller(twins[0][1]):
                    yield functools.reduce(lambda c, twin: replaced(c, twin[0], new), twins, case)

    def _plainer(self, call: Call) -> Iterator[Call]:
        """Without an option, or with an argument that the docstring shows."""
        operation = self._inputs.catalog.operations.get(call.operation)
        optional = {p.name for p in operation.parameters if not p.required} if operation else ()
        for at, slot in enumerate(call.slots):
            if slot.name in optional:
                yield call.with_slots(spliced(call.slots, at))
            for example in operation.examples if operation else ():
                if slot.name in example:
                    yield call.with_slots(spliced(call.slots, at, slot.holding(example[slot.name])))
