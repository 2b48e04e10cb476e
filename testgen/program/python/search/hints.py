"""Change an input so that a comparison seen at run time comes out the other way.

If the compared value appears in the input, the input is probably where it came from
(input-to-state correspondence, Aschermann et al. 2019).
"""

from __future__ import annotations

import math
from collections.abc import Collection as Names
from typing import Any

from testgen.program.python.analysis.conversion import type_of_class
from testgen.program.python.inputs import Inputs
from testgen.program.python.inputs.containers import without_repeats
from testgen.program.python.inputs.primitives import LAST_CHARACTER, tidy
from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import (
    ANY,
    LONGEST_CONSTANT,
    NONE,
    Collection,
    Constant,
    Slot,
    Value,
    descendants,
    replaced,
    value_of,
)
from testgen.program.python.search.distance import BranchDistance

_MOST_ITEMS = 40
_OTHER_SIDE = 0.3  # the input may be the right operand
_TRIES = 4
_BLINDLY = 0.25
_INTO_THE_CONTAINER = 0.6


class Hints:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._random = inputs, inputs.random

    def follow(self, distance: BranchDistance, case: Case, focus: Names[str]) -> Case | None:
        """A changed case, or None if the operands suggest nothing. `focus` has likely names."""
        inputs = self._inputs
        _, seen, wanted, container = distance
        slots = [(route, slot) for route, slot in descendants(case) if slot.type]
        self._random.shuffle(slots)
        slots.sort(key=lambda place: place[1].name not in focus)
        if container is not None and inputs.chance(_INTO_THE_CONTAINER):
            change, wanted = self._into, container
        else:
            seen, wanted = (wanted, seen) if inputs.chance(_OTHER_SIDE) else (seen, wanted)
            is_text = type(seen) is type(wanted) and type(seen) in (str, bytes)
            are_numbers = _is_number(seen) and _is_number(wanted)
            change = self._number if are_numbers else self._text if is_text else self._thing
        # First where the value was seen; failing that, or now and then, wherever it could belong.
        for blindly in (False, True)[inputs.chance(_BLINDLY) :]:
            for route, slot in slots:
                if (new := change(slot, seen, wanted, blindly)) is not None:
                    return replaced(case, route, new)
        return None

    def _into(self, slot: Slot, seen: Any, wanted: Any, blindly: bool) -> Value | None:
        item, container = seen, wanted
        is_like = type(container) is getattr(slot.value, "kind", None)
        node, new = slot.value, self._inputs.catalog.index.expression_for(item)
        if isinstance(node, Constant) and type(node.value) is type(container) is type(item):
            return Constant(node.value + item) if blindly or node.value == container else None
        if not isinstance(node, Collection) or new is None:
            return None
        if not blindly and (not is_like or len(node.entries()) != len(wanted)):
            return None
        return with_entry(node, new, self._inputs)

    def _number(self, slot: Slot, seen: Any, wanted: Any, blindly: bool) -> Value | None:
        random, node = self._random, slot.value
        target = wanted + random.choice((0, 0, 1, -1) if type(wanted) is int else (0, 0, 0.1, -0.1))
        old: Any = node.value if isinstance(node, Constant) else None
        if _is_number(old) and (old == seen or blindly):
            moves = [old + target - seen]
            if old != seen:  # the operand may be a multiple of the input, or its negative
                moves += [
                    old - target + seen,
                    old + (target - seen) / random.choice((2, -2, 3, 10)),
                ]
                moves += [old * target / seen] if seen else [target]
            new = random.choice(moves)
            if not _is_number(new):
                return None
            stays_whole = type(old) is int and (type(seen) is int or new == int(new))
            return Constant(round(new) if stays_whole else tidy(new))
        if isinstance(old, str) and str(seen) in old:
            return Constant(old.replace(str(seen), str(target), 1))
        are_codes = all(type(n) is int and 0 <= n <= LAST_CHARACTER for n in (seen, target))
        if isinstance(old, str) and are_codes and chr(seen) in old:
            return Constant(old.replace(chr(seen), chr(target), 1))
        return self._resized(node, seen, target, blindly) if type(target) is int else None

    def _resized(self, node: Value, seen: Any, target: int, blindly: bool) -> Value | None:
        """The number may be a length."""
        old = node.entries() if isinstance(node, Collection) else getattr(node, "value", None)
        if not isinstance(old, (str, bytes, list)) or not (len(old) == seen or blindly):
            return None
        length = int(len(old) + target - seen)
        if not isinstance(old, list):
            filler: Any = old or ("a" if isinstance(old, str) else b"a")
            is_possible = 0 <= length <= LONGEST_CONSTANT
            return (
                Constant((filler * (length // len(filler) + 1))[:length]) if is_possible else None
            )
        if not old or not 0 <= length <= _MOST_ITEMS:
            return None
        more = [self._random.choice(old) for _ in range(length - len(old))]
        more = [(first.holding(self._inputs.varied(first)), *rest) for first, *rest in more]
        return node.with_slots(slot for entry in (*old, *more)[:length] for slot in entry)

    def _text(self, slot: Slot, seen: Any, wanted: Any, blindly: bool) -> Value | None:
        random, old = self._random, getattr(slot.value, "value", None)
        if type(old) is not type(seen) or not self._inputs.catalog.index.expression_for(wanted):
            return None
        assert old is not None
        if seen == wanted:
            wanted = self._inputs.primitives.varied(seen)
        if blindly:
            at = random.choice((0, len(old), random.randint(0, len(old))))
            return Constant(
                random.choice((wanted, old[:at] + wanted + old[at:], old[:at] + wanted))
            )
        places = [at for at in range(len(old) + 1) if old.lower().startswith(seen.lower(), at)]
        if not places:
            return None
        at = random.choice(places)
        return Constant(old[:at] + wanted + old[at + len(seen) :])

    def _thing(self, slot: Slot, seen: Any, wanted: Any, blindly: bool) -> Value | None:
        inputs, named = self._inputs, self._inputs.catalog.index.expression_for
        is_same = slot.value == named(seen)
        if not (blindly or is_same or (wanted is seen and not isinstance(slot.value, Constant))):
            return None
        if wanted is seen:
            return self._turned_over(slot)
        option = self._random.choice(wanted) if type(wanted) is tuple and wanted else wanted
        if issubclass(type(option), type) and not issubclass(type(seen), type):
            return inputs.make(type_of_class(option))
        return named(wanted)

    def _turned_over(self, slot: Slot) -> Value:
        """A value that is true if the slot's is false, and the other way round."""
        if _looks_true(slot.value) and self._inputs.chance(0.5):
            return self._random.choice((NONE, self._inputs.make(ANY)))
        options = (self._inputs.make(slot.type or ANY) for _ in range(_TRIES))
        others = (value for value in options if _looks_true(value) != _looks_true(slot.value))
        return next(others, None) or self._inputs.make(ANY)


def _looks_true(value: Value) -> bool:
    return bool(value.slots if isinstance(value, Collection) else getattr(value, "value", True))


def with_entry(node: Collection, new: Value, inputs: Inputs) -> Collection:
    """With one more item, or one more key and a value to suit it."""
    if node.kind is not dict:
        return without_repeats(node.with_slots((*node.slots, Slot(new, type=ANY))))
    catalog, key = inputs.catalog, getattr(new, "value", None)
    name = key if isinstance(key, str) else ""
    of = catalog.inference.of_key(catalog.sources.main, name) if name else ANY
    return without_repeats(node.with_slots((*node.slots, Slot(new), inputs.slot(of, name=name))))


def _is_number(thing: Any) -> bool:
    return type(thing) in (int, float) and value_of(thing) is not None and math.isfinite(thing)
