"""Make, vary and shrink a value of any type, through the strategy of that type."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from random import Random
from typing import Any, Generic, TypeVar

from testgen.program.python.analysis.catalog import Catalog, Need, Operation
from testgen.program.python.inputs.given import Given
from testgen.program.python.inputs.primitives import Primitives
from testgen.program.python.model.cases import Case
from testgen.program.python.model.types import (
    BOOL,
    NONE_TYPE,
    Example,
    Many,
    Mapping,
    Parameter,
    Scalar,
    alternatives,
    bare,
)
from testgen.program.python.model.values import (
    ANY,
    Call,
    Collection,
    Constant,
    Slot,
    Style,
    Type,
    Value,
)

DEPTH = 5
UNKNOWN = object()
"""In place of the object that a value gave, before it has run."""

_WRONG_TYPE = 0.03  # code that checks types needs it; twice as often where the type is a guess
_OFF = 0.45
_PROVEN = 0.3
_EXAMPLE = 0.3
_GIVEN = 0.6  # of values come from --example, where it has one
_USUAL_NEED = 0.95
_STAR_ARGUMENTS = 0.7
_MOST_REMEMBERED = 24

_Type = TypeVar("_Type", bound=Type)


class Strategy(Generic[_Type]):
    """It deals with one node. The slots below that know their own types."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self.random = inputs, inputs.random

    def make(self, of: _Type, depth: int) -> Value:
        raise NotImplementedError

    def fits(self, value: Value, of: _Type, thing: Any) -> bool:
        raise NotImplementedError

    def vary(self, value: Any, of: _Type) -> Value:
        return self.make(of, DEPTH - 1)

    def shrink(self, value: Any, of: _Type) -> Iterator[Value]:
        """Values that may be simpler, the boldest first."""
        yield from ()


_STRATEGIES: dict[type[Type], type[Strategy[Any]]] = {}


def strategy_for(kind: type[Type]) -> Callable[[type[Strategy[Any]]], type[Strategy[Any]]]:
    return lambda strategy: _STRATEGIES.setdefault(kind, strategy)


class Inputs:
    """It remembers what has worked, so that one good object can serve every function."""

    def __init__(self, catalog: Catalog, random: Random, given: Given, *, mocks: bool) -> None:
        self.catalog, self.random, self.given, self.mocks = catalog, random, given, mocks
        self.primitives = Primitives(random, catalog.constants.pool(None))
        self.built: dict[str, list[Case]] = defaultdict(list)
        """For each owner of methods, some cases that gave such an object."""
        self.proven: dict[str, list[Slot]] = defaultdict(list)
        """For each name of a parameter or member, some values that got a call somewhere."""
        self.recent: list[Constant] = []
        """The constants of the case at hand: a key that was stored is worth looking up."""
        self._strategies = {kind: strategy(self) for kind, strategy in _STRATEGIES.items()}

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def remember(self, shelf: list[Any], thing: Any) -> None:
        if len(shelf) < _MOST_REMEMBERED:
            shelf.append(thing)
        else:
            shelf[self.random.randrange(_MOST_REMEMBERED)] = thing

    def make(self, of: Type, depth: int = DEPTH) -> Value:
        if (examples := self.given.of_type(of)) and self.chance(_GIVEN):
            return self.random.choice(examples)
        return self._strategies[type(of)].make(of, depth)

    def fits(self, value: Value, of: Type, thing: Any = UNKNOWN) -> bool:
        return self._strategies[type(of)].fits(value, of, thing)

    def varied(self, slot: Slot) -> Value:
        of = self._fitting(slot)
        return (
            self._strategies[type(of)].vary(slot.value, of) if of else self.make(slot.type or ANY)
        )

    def smaller(self, slot: Slot) -> Iterator[Value]:
        yield from getattr(slot.type, "favourites", ())[:2]
        of = self._fitting(slot)
        yield from self._strategies[type(of)].shrink(slot.value, of) if of else ()

    def slot(self, of: Type, depth: int = DEPTH, name: str = "") -> Slot:
        return Slot(self.make(of, depth), name, type=of)

    def argument(
        self, parameter: Parameter, depth: int = DEPTH, *, may_be_wrong: bool = True
    ) -> Slot:
        name, of, style, _, is_declared, fixed = parameter
        if fixed:
            return Slot(fixed, name, style)
        is_plain = name and style in (Style.POSITIONAL, Style.KEYWORD)
        if is_plain and (examples := self.given.named(name)):
            of = Example(tuple(examples), of)
            if self.chance(_GIVEN):
                return Slot(self.random.choice(examples), name, style, of, is_declared)
        if is_plain and self.proven[name] and self.chance(_PROVEN):
            known = self.random.choice(self.proven[name])
            if self.fits(known.value, of):
                return Slot(known.value, name, style, of, is_declared)
            if not is_declared:  # it has worked, so the guess may be what is wrong
                return Slot(known.value, name, style, known.type)
        is_wrong = (
            is_plain and may_be_wrong and self.chance(_WRONG_TYPE * (1 if is_declared else 2))
        )
        return Slot(self.make(ANY if is_wrong else of, depth), name, style, of, is_declared)

    def member(self, name: str, of: Type, depth: int) -> Slot:
        """One of many, as in settings. Most flags are off, so that a run gets through."""
        options = alternatives(bare(of))
        if (NONE_TYPE in options or BOOL in options) and self.chance(_OFF):
            return Slot(Constant(False if BOOL in options else None), name, type=of)
        return self.argument(Parameter(name, of), depth, may_be_wrong=False)

    def call(self, operation: Operation, depth: int = DEPTH) -> Call:
        if (calls := self.given.calls(operation)) and self.chance(_EXAMPLE):
            return self.call_like(operation, self.random.choice(calls), depth)
        random, examples = self.random, operation.examples
        example = random.choice(examples) if examples and self.chance(_EXAMPLE) else {}
        optional = sum(not parameter.required for parameter in operation.parameters)
        # None of the options, half of them, or one or two.
        eagerness = 0 if example else random.choice((0, 0.5, min(0.5, 1.5 / (optional + 1))))
        slots = (
            Slot(example[p.name], p.name, p.style, p.type, p.is_declared)
            if p.name in example
            else self.argument(p, depth)
            for p in operation.parameters
            if p.required
            or p.name in example
            or self.chance(_STAR_ARGUMENTS if p.style is Style.STAR else eagerness * (depth > 1))
        )
        return Call(operation.callee, tuple(slots), operation.name, operation.owner)

    def call_like(self, operation: Operation, shown: dict[str, Value], depth: int = DEPTH) -> Call:
        """With the arguments that one of the user's tests passes."""
        slots = (
            Slot(shown[p.name], p.name, p.style, Example((shown[p.name],), p.type), p.is_declared)
            if p.name in shown
            else self.argument(p, depth)
            for p in operation.parameters
            if p.required or p.name in shown
        )
        return Call(operation.callee, tuple(slots), operation.name, operation.owner)

    def with_arguments(self, call: Call, slots: Iterable[Slot]) -> Call:
        """A call with these arguments in place of its own of the same names, or added."""
        given = {slot.name: slot for slot in (*call.slots, *slots) if slot.type}
        parameters = self.catalog.operations[call.operation].parameters
        return call.with_slots(
            Slot(p.fixed, p.name, p.style) if p.fixed else given[p.name]
            for p in parameters
            if p.fixed or p.name in given
        )

    def setup(self, need: Need) -> Value:
        return need.setup.with_slots([self.slot(need.type, name=need.name)] if need.type else [])

    def setups(self, operations: Iterable[Operation]) -> list[Slot]:
        needs = {key: need for operation in operations for key, need in operation.needs.items()}
        # Now and then even a usual mock is left out: this call may get by without it.
        share = self.random.choice((0, 1 / (len(needs) + 1), 0.5))
        return [
            Slot(self.setup(need))
            for need in needs.values()
            if self.chance(_USUAL_NEED if need.is_always else share)
        ]

    def _fitting(self, slot: Slot) -> Type | None:
        """The alternative of the slot's type that its value belongs to, or else the value's own."""
        value = slot.value
        for option in map(bare, alternatives(bare(slot.type or ANY))):
            for of in map(bare, alternatives(option)):
                if of != ANY and self.fits(value, of):
                    return of
        if isinstance(value, Collection):
            return Mapping() if value.kind is dict else Many(value.kind)
        return Scalar(type(value.value)) if isinstance(value, Constant) else None
