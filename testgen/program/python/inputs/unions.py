"""Strategies that choose among other types."""

from __future__ import annotations

from collections import OrderedDict, deque
from collections.abc import Iterator
from typing import Any

from testgen.program.python.analysis.conversion import one_of, type_of_class
from testgen.program.python.inputs.generator import DEPTH, Strategy, strategy_for
from testgen.program.python.model.types import (
    BOOL,
    BYTES,
    FLOAT,
    INT,
    NONE_TYPE,
    STR,
    Duck,
    Example,
    Failure,
    Function,
    Instance,
    Likely,
    Many,
    Mapping,
    OneOf,
    Record,
)
from testgen.program.python.model.values import (
    ANY,
    Collection,
    Constant,
    Slot,
    Type,
    Value,
    kind_of,
)

EVERYDAY = (INT, STR)
_COMMON = (
    *EVERYDAY * 5,
    *(FLOAT, BOOL, NONE_TYPE, Many(list, INT), Many(list, STR), Mapping(STR)) * 2,
    BYTES,
    Many(list),
    Many(tuple),
    Mapping(ANY, Many(list)),
    Many(set, INT),
    Many(list, Record((ANY, ANY))),
)
_RARE = (
    Many(set, STR),
    Function(),
    Duck(),
    one_of(int, str, list, dict),
    *map(type_of_class, (complex, bytearray, frozenset, range, deque, OrderedDict, Iterator)),
)
_RARE_TYPE = 0.08
_NAMED_CLASS = 0.12
_OWN_CLASS = 0.08
_AGAIN = 0.3
_PLAIN_INSIDE = 0.7  # the items of a collection of anything are mostly numbers and strings
_FAVOURITE = 0.4
_FAILURE = 0.25  # a mock that may raise mostly answers, or the code after it would not be reached


@strategy_for(Type)
class Anything(Strategy[Type]):
    def make(self, of: Type, depth: int) -> Value:
        inputs = self.inputs
        if inputs.recent and inputs.chance(_AGAIN):
            return self.random.choice(inputs.recent)
        return inputs.make(some_type(self, depth), depth)

    def fits(self, value: Value, of: Type, thing: Any) -> bool:
        return True


def some_type(strategy: Strategy[Any], depth: int) -> Type:
    inputs, random = strategy.inputs, strategy.random
    named = inputs.primitives.pool.classes
    if named and depth > 1 and inputs.chance(_NAMED_CLASS):
        return type_of_class(random.choice(named))
    if depth < DEPTH - 2 or (depth < DEPTH and inputs.chance(_PLAIN_INSIDE)):
        return random.choice(EVERYDAY)
    if inputs.chance(_OWN_CLASS):
        classes = [cls for name, cls in inputs.catalog.classes.items() if inputs.built.get(name)]
        if classes:
            return Instance(random.choice(classes))
    return random.choice(_RARE if inputs.chance(_RARE_TYPE) else _COMMON)


@strategy_for(OneOf)
class Unions(Strategy[OneOf]):
    def make(self, of: OneOf, depth: int) -> Value:
        option = self.random.choice(of.options)
        if isinstance(option, Failure) and not self.inputs.chance(_FAILURE):
            option = of.options[0]
        return self.inputs.make(option, depth)

    def fits(self, value: Value, of: OneOf, thing: Any) -> bool:
        return any(self.inputs.fits(value, option, thing) for option in of.options)


@strategy_for(Example)
class Examples(Strategy[Example]):
    def make(self, of: Example, depth: int) -> Value:
        if of.type and not self.inputs.chance(_FAVOURITE):
            return self.inputs.make(of.type, depth)
        return self.random.choice(of.values)

    def fits(self, value: Value, of: Example, thing: Any) -> bool:
        is_like = kind_of(value) in map(kind_of, of.values)
        return is_like or bool(of.type and self.inputs.fits(value, of.type, thing))

    def vary(self, value: Value, of: Example) -> Value:
        is_data = isinstance(value, (Constant, Collection))
        return (
            self.inputs.varied(Slot(value, type=of.type or ANY))
            if is_data
            else self.make(of, DEPTH)
        )

    def shrink(self, value: Value, of: Example) -> Iterator[Value]:
        yield from of.values[:1]
        yield from self.inputs.smaller(Slot(value, type=of.type or ANY))


@strategy_for(Likely)
class Favourites(Strategy[Likely]):
    def make(self, of: Likely, depth: int) -> Value:
        is_favourite = self.inputs.chance(_FAVOURITE)
        return (
            self.random.choice(of.favourites) if is_favourite else self.inputs.make(of.type, depth)
        )

    def fits(self, value: Value, of: Likely, thing: Any) -> bool:
        return self.inputs.fits(value, of.type, thing) or value in of.favourites
