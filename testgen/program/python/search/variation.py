"""Make new cases, and vary known ones."""

from __future__ import annotations

from collections.abc import Collection

from testgen.program.python.analysis.catalog import Operation
from testgen.program.python.inputs import Inputs
from testgen.program.python.inputs.generator import DEPTH
from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import (
    Call,
    Constant,
    Route,
    Slot,
    descendants,
    kind_of,
    replaced,
    spliced,
)

MOST_STEPS = 9
_CHANGES = (1, 1, 1, 1, 2, 2, 3, 5)
_PREPARATIONS = (0, 0, 0, 1, 1, 2, 3)
_KNOWN = 0.7  # of preparations are methods that have been seen to change an object
_STATEFUL = 0.3
_ASSIGNMENTS = 0.3
_BARE = 0.03
_ENTERED = 0.3
_IN_FOCUS = 0.6
_ANEW = 0.3
_LONGEST_JOIN = 160
_DEEPEST = 9  # slots, so that grafting does not nest without end


class Variation:
    """`focus` has the names in the condition that is aimed at. Slots so named change most."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._catalog, self._random = inputs, inputs.catalog, inputs.random
        self._stateful: list[Operation] = []
        """Functions that change shared state or write files: they may prepare a call."""
        self.focus: Collection[str] = ()
        self.may_intrude = False

    def note_stateful(self, name: str) -> None:
        operation = self._catalog.operations.get(name)
        if operation and operation not in self._stateful:
            self._stateful.append(operation)

    def fresh(self, operation: Operation) -> Case | None:
        """A case that ends in the operation. None if nothing is known to give its receiver."""
        inputs, random = self._inputs, self._random
        inputs.recent, inputs.primitives.pool = [], operation.pool
        case = Case(())
        if operation.owner:
            if not (receiver := self._receiver(operation.owner)):
                return None
            self._recall(receiver)
            count = random.choice(_PREPARATIONS)
            steps = [random.choice(self._preparations(operation.owner)) for _ in range(count)]
            case = receiver.with_steps((*receiver.steps, *map(inputs.call, steps)))
            case = self._with_assignments(case, operation) if inputs.chance(_ASSIGNMENTS) else case
        elif self._stateful and inputs.chance(_STATEFUL):
            case = Case.of([inputs.call(random.choice(self._stateful))])
        case = case.with_steps((*case.steps, inputs.call(operation)))
        known = (self._catalog.operations.get(step.operation) for step in case.steps)
        present = {slot.value.with_slots(()) for slot in case.setup}
        setups = inputs.setups(filter(None, known))
        setups = [slot for slot in setups if slot.value.with_slots(()) not in present]
        cls = self._catalog.classes.get(operation.owner)
        is_manager = hasattr(cls, "__enter__") or hasattr(cls, "__aenter__")
        is_entered = is_manager and "enter__" not in operation.name and inputs.chance(_ENTERED)
        return Case((*setups, *case.slots), is_entered)

    def varied(self, case: Case, donor: Case | None = None) -> Case:
        """One or a few changes. `donor` is another case to take parts from."""
        self._recall(case)
        has_steps = bool(case.last.owner or self._stateful)
        changes = (
            (self._with_other_value, 55),
            (self._with_other_arguments, 15),
            (self._with_other_steps, 25 * has_steps),
            (self._with_other_setup, 5),
            (lambda case: self._grafted(case, case), 6),
            (lambda case: self._grafted(case, donor or case), 9),
        )
        ways, weights = zip(*changes)
        for change in self._random.choices(ways, weights, k=self._random.choice(_CHANGES)):
            case = change(case)
        return case

    def _recall(self, case: Case) -> None:
        values = (slot.value for _, slot in descendants(case) if slot.type)
        self._inputs.recent = [value for value in values if type(value) is Constant]

    def _receiver(self, owner: str) -> Case | None:
        built, cls = self._inputs.built.get(owner), self._catalog.classes.get(owner)
        makers = self._catalog.receivers(cls) if cls else []
        if cls and self.may_intrude and self._inputs.chance(_BARE if built else 0.5):
            makers, built = list(filter(None, [self._catalog.bare(cls)])) or makers, None
        if built and (not makers or self._inputs.chance(_KNOWN)):
            return self._random.choice(built)
        return Case.of([self._inputs.call(self._random.choice(makers))]) if makers else None

    def _preparations(self, owner: str) -> list[Operation]:
        """Mostly the methods known to change an object; now and then any, to find more."""
        known = self._catalog.commands(owner)
        options = known if known and self._inputs.chance(_KNOWN) else self._catalog.methods[owner]
        return [o for o in options if self.may_intrude or not o.is_intrusive] or options

    def setters(self, owner: str) -> dict[str, Operation]:
        cls = self._catalog.classes.get(owner)
        return self._catalog.setters(cls) if cls and self.may_intrude else {}

    def _with_assignments(self, case: Case, operation: Operation) -> Case:
        """To some of the attributes that the method reads."""
        read = self._catalog.outline.mentions(operation.definition) if operation.definition else []
        setters, share = self.setters(operation.owner), self._random.choice((0.4, 1))
        chosen = [setters[name] for name in read if name in setters and self._inputs.chance(share)]
        return case.with_steps((*case.steps, *map(self._inputs.call, chosen[:MOST_STEPS])))

    def _pick(self, places: list[tuple[Route, Slot]]) -> tuple[Route, Slot]:
        named = [place for place in places if place[1].name in self.focus] if self.focus else []
        # In `args.verbose`, it is the flag that should change, and not all of `args`.
        outer = {route[:length] for route, _ in named for length in range(1, len(route))}
        named = [place for place in named if place[0] not in outer]
        return self._random.choice(named if named and self._inputs.chance(_IN_FOCUS) else places)

    def _with_other_value(self, case: Case) -> Case:
        inputs = self._inputs
        places = [(route, slot) for route, slot in descendants(case) if slot.type]
        if not places:
            return self._with_other_arguments(case)
        route, slot = self._pick(places)
        assert slot.type
        is_spent = type(slot.value) is Constant and slot.value.value is None
        if is_spent or inputs.chance(_ANEW):
            return replaced(case, route, inputs.make(slot.type, max(DEPTH - len(route) // 2, 2)))
        return replaced(case, route, inputs.varied(slot))

    def _with_other_arguments(self, case: Case) -> Case:
        """Give a call an optional argument, or take one away."""
        operations = self._catalog.operations
        options = [
            (route, slot.value, parameter)
            for route, slot in descendants(case)
            if isinstance(slot.value, Call) and slot.value.operation in operations
            for parameter in operations[slot.value.operation].parameters
            if not parameter.required
        ]
        named = [option for option in options if option[2].name in self.focus]
        if not options:
            return case
        route, call, parameter = self._random.choice(
            named if named and self._inputs.chance(_IN_FOCUS) else options
        )
        rest = [slot for slot in call.slots if slot.name != parameter.name]
        if len(rest) < len(call.slots) and self._inputs.chance(0.5):
            return replaced(case, route, call.with_slots(rest))
        added = self._inputs.argument(parameter)
        return replaced(case, route, self._inputs.with_arguments(call, [added]))

    def _with_other_steps(self, case: Case) -> Case:
        random, inputs, steps = self._random, self._inputs, case.steps
        at = random.randrange(len(steps))
        owner = steps[min(at + 1, len(steps) - 1)].owner
        change = random.choice(("add", "add", "assign", "repeat", "remove"))
        if len(steps) >= MOST_STEPS or change == "remove":
            is_needed = len(steps) == 1 or (at + 1 < len(steps) and owner != steps[at].owner)
            return case if is_needed else case.with_steps(spliced(steps, at))
        setters = self.setters(steps[-1].owner)
        named = [setter for name, setter in setters.items() if name in self.focus]
        if setters and (change == "assign" or (named and inputs.chance(_ASSIGNMENTS))):
            new = inputs.call(random.choice(named or list(setters.values())))
            return case.with_steps((*steps[:-1], new, steps[-1]))
        if change == "repeat" and owner and steps[at].owner == owner:
            new = random.choice((steps[at], self._with_other_value(Case.of([steps[at]])).last))
        elif owner:
            is_last = at == len(steps) - 1
            options = self._catalog.methods[owner] if is_last else self._preparations(owner)
            new = inputs.call(random.choice(options)) if options else steps[at]
        elif self._stateful:
            return case.with_steps((inputs.call(random.choice(self._stateful)), *steps))
        else:
            return case
        return case.with_steps(spliced(steps, at, steps[at], new))

    def _with_other_setup(self, case: Case) -> Case:
        operation = self._catalog.operations.get(case.last.operation)
        present = [slot.value.with_slots(()) for slot in case.setup]
        absent = (
            [n for key, n in operation.needs.items() if key not in present] if operation else []
        )
        if absent and (not present or self._inputs.chance(_KNOWN)):
            named = [need for need in absent if need.name in self.focus]
            return case.with_setup(self._inputs.setup(self._random.choice(named or absent)))
        if present:
            return case.with_slots(spliced(case.slots, self._random.randrange(len(present))))
        return self._with_other_value(case)

    def _grafted(self, case: Case, donor: Case) -> Case:
        """Put a part of the donor where the case has one of the same name, or the same kind."""
        places = [(r, slot) for r, slot in descendants(case) if slot.type and len(r) < _DEEPEST]
        if not places:
            return case
        route, old = self._pick(places)
        parts = [slot for _, slot in descendants(donor) if slot.type and slot.value != old.value]
        if case.last.owner and not donor.steps[0].owner:  # the receiver's twin, for `a == b`
            parts.append(Slot(Case.of(donor.steps[:1])))
        alike = [s for s in parts if old.name and s.name == old.name] or [
            s for s in parts if kind_of(s.value) == kind_of(old.value)
        ]
        if not alike:
            return case
        new = self._random.choice(alike).value
        texts = [getattr(value, "value", None) for value in (old.value, new)]
        if donor is not case and all(type(t) is str for t in texts) and self._inputs.chance(0.5):
            new = Constant(self._random.choice(("", " ", "\n")).join(texts)[:_LONGEST_JOIN])  # type: ignore[arg-type]
        return replaced(case, route, new)
