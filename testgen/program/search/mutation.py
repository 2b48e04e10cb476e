"""Make new cases, and vary known ones."""

from __future__ import annotations

import enum

from testgen.program.search import kinds
from testgen.program.search.cases import (
    Case,
    Compound,
    Constant,
    Step,
    Value,
    descendants,
    replaced,
    swapped,
)
from testgen.program.search.catalog import Operation
from testgen.program.search.kinds import ANY, Kind
from testgen.program.search.values import Values, item_kinds, step_with

MOST_STEPS = 9
_MOST_ITEMS = 12


class Mutator:
    def __init__(self, values: Values) -> None:
        self._values = values
        self._catalog = values.catalog
        self._random = values.random
        self._stateful: list[Operation] = []
        """Functions that change the module's state or write files: they may prepare a call."""

    def note_stateful(self, name: str) -> None:
        operation = self._catalog.operations.get(name)
        if operation and operation not in self._stateful:
            self._stateful.append(operation)

    def fresh(self, operation: Operation) -> Case | None:
        """A case that ends in the operation. None if nothing is known to give its receiver."""
        values, random = self._values, self._random
        values.recent = []
        values.scalars.pool = operation.pool
        steps: tuple[Step, ...] = ()
        if operation.owner:
            steps = self._receiver(operation.owner)
            if not steps:
                return None
            self._recall(Case(steps))
            for _ in range(random.choice((0, 0, 0, 1, 1, 2, 3))):
                steps += (values.step(random.choice(self._preparations(operation.owner))),)
        elif self._stateful and random.random() < 0.3:
            steps = (values.step(random.choice(self._stateful)),)
        return Case((*steps, values.step(operation)))

    def _preparations(self, owner: str) -> list[Operation]:
        """Mostly the methods known to change an object; now and then any, to find more."""
        known = self._catalog.commands(owner)
        return known if known and self._random.random() < 0.7 else self._catalog.methods[owner]

    def _receiver(self, owner: str) -> tuple[Step, ...]:
        values, random = self._values, self._random
        built, cls = values.built.get(owner), self._catalog.classes.get(owner)
        if cls and issubclass(cls, enum.Enum):
            member = values.make(kinds.choice(*cls))
            return (Step(owner, member.form),) if isinstance(member, Compound) else ()
        makers = self._catalog.receivers(cls) if cls else []
        if built and (not makers or random.random() < 0.7):
            return random.choice(built).steps
        return (values.step(random.choice(makers)),) if makers else ()

    def varied(self, case: Case, donor: Case | None = None) -> Case:
        """One or a few changes. `donor` is another case to take parts from."""
        random = self._random
        self._recall(case)
        for _ in range(random.choice((1, 1, 1, 1, 2, 2, 3, 5))):
            draw = random.random()
            has_methods = bool(case.steps[-1].owner or self._stateful)
            if draw < 0.08 and donor:
                case = self._crossed(case, donor)
            elif draw < 0.14:
                case = self._with_echo(case)
            elif draw < 0.42 and has_methods:
                case = self._with_other_steps(case, donor)
            else:
                case = self._with_other_argument(case)
        return case

    def _recall(self, case: Case) -> None:
        self._values.recent = [node for _, node in descendants(case) if isinstance(node, Constant)]

    def _with_other_steps(self, case: Case, donor: Case | None, *, nested: bool = False) -> Case:
        random, steps = self._random, case.steps
        at = random.randrange(len(steps))
        owner = steps[min(at + 1, len(steps) - 1)].owner
        options = self._preparations(owner) if owner else self._stateful
        if nested:  # no run will weed out its idle steps
            options = self._catalog.commands(owner)
        elif owner and at == len(steps) - 1:
            options = self._catalog.methods[owner]
        draw = random.random()
        if len(steps) >= MOST_STEPS or draw < 0.2:
            is_needed = len(steps) == 1 or (at + 1 < len(steps) and owner != steps[at].owner)
            return case if is_needed else Case(swapped(steps, at))
        if draw < 0.4 and owner and steps[at].owner == owner:
            again = self._with_other_argument(Case(steps[at : at + 1])).steps[0]
            new = random.choice((again, steps[at]))
        elif draw < 0.5 and owner and donor and not nested and donor.steps[-1].owner == owner:
            new = donor.steps[-1]
        elif options:
            new = self._values.step(random.choice(options))
        else:
            return case
        return Case(swapped(steps, at, steps[at], new) if owner else (new, *steps))

    def _with_other_argument(self, case: Case) -> Case:
        random = self._random
        known = [
            (at, self._catalog.operations.get(step.operation)) for at, step in enumerate(case.steps)
        ]
        options = [(at, operation) for at, operation in known if operation and operation.parameters]
        if not options:
            return case
        at, operation = options[-1] if random.random() < 0.4 else random.choice(options)
        given = {argument.name: argument.value for argument in case.steps[at].arguments}
        present = [parameter for parameter in operation.parameters if parameter.name in given]
        parameter = random.choice(
            present if present and random.random() < 0.65 else operation.parameters
        )
        draw = random.random()
        if parameter.name not in given or draw < 0.2:
            given[parameter.name] = self._values.argument(parameter)
        elif draw < 0.3 and not parameter.required:
            del given[parameter.name]
        else:
            given[parameter.name] = self._varied_value(given[parameter.name], parameter.kind)
        return Case(swapped(case.steps, at, step_with(operation, given)))

    def _varied_value(self, value: Value, declared: Kind) -> Value:
        values = self._values
        kind = values.fitting(value, declared)
        if kind is None and self._random.random() < 0.4:
            return values.make(declared)
        if isinstance(value, Case):
            can_grow = len(value.steps) > 1 and self._random.random() < 0.4
            return (
                self._with_other_steps(value, None, nested=True)
                if can_grow
                else self._with_other_argument(value)
            )
        if isinstance(value, Constant):
            is_free = kind is None or (kind.detail is None and kind.name not in ("numeral", "word"))
            if is_free and value.value is not None:
                return Constant(values.scalars.varied(value.value))
            return values.make(declared)
        if kind is None or kind == ANY:
            kind = Kind(
                value.kind,
                (ANY,) * (2 if value.kind == "dict" else 1 if not value.form else len(value.items)),
                value.form or None,
            )
        if kind.name in ("choice", "callable", "name", "object"):
            return values.make(declared)
        return self._varied_compound(value, kind)

    def _varied_compound(self, value: Compound, kind: Kind) -> Value:
        random, items = self._random, value.items
        is_growable = kind.name in ("list", "tuple", "set", "dict")
        if not items:
            return self._values.make(kind)
        at = random.randrange(len(items))
        item_kind = item_kinds(value, kind)[at]
        draw = random.random() if is_growable else 1
        if draw < 0.2 or (draw < 0.5 and len(items) >= _MOST_ITEMS):
            return value._replace(items=swapped(items, at))
        if draw < 0.5:
            made = self._values.make(kind) if item_kind != ANY else value
            new = made.items if isinstance(made, Compound) and made.items and draw < 0.35 else items
            item = random.choice(new)
            item = self._varied_value(item, item_kind) if new is items and draw > 0.4 else item
            return value._replace(items=swapped(items, at, *random.sample((items[at], item), 2)))
        if draw < 0.58:
            return value._replace(items=tuple(random.sample(items, len(items))))
        return value._replace(items=swapped(items, at, self._varied_value(items[at], item_kind)))

    def _with_echo(self, case: Case) -> Case:
        """Repeat one part of the case in another place, so that two things are equal."""
        nodes = list(descendants(case))
        if case.steps[-1].owner and not case.steps[0].owner:
            nodes.append(((), Case(case.steps[:1])))
        return self._grafted(case, [node for _, node in nodes])

    def _crossed(self, case: Case, donor: Case) -> Case:
        at = self._random.randrange(len(case.steps))
        operation = self._catalog.operations.get(case.steps[at].operation)
        names = {parameter.name for parameter in operation.parameters} if operation else set()
        offered = [a for step in donor.steps for a in step.arguments if a.name in names]
        if not operation or not offered or self._random.random() < 0.3:
            return self._grafted(case, [node for _, node in descendants(donor)])
        given = {argument.name: argument.value for argument in case.steps[at].arguments}
        name, value, _ = self._random.choice(offered)
        old = given.get(name)
        if (
            isinstance(old, Constant)
            and isinstance(value, Constant)
            and type(old.value) is str is type(value.value)
        ):
            joined = old.value + self._random.choice(("", " ")) + value.value
            value = self._random.choice((value, Constant(joined[:160])))
        return Case(swapped(case.steps, at, step_with(operation, {**given, name: value})))

    def _grafted(self, case: Case, parts: list[Value]) -> Case:
        places = list(descendants(case))
        if not places or not parts:
            return case
        route, old = self._random.choice(places)
        alike = [part for part in parts if _family(part) == _family(old) and part != old]
        return (
            replaced(case, route, self._random.choice(alike)) if alike and len(route) < 5 else case
        )


def _family(value: Value) -> str:
    if isinstance(value, Constant):
        return type(value.value).__name__
    return value.kind + value.form[:24] if isinstance(value, Compound) else "object"
