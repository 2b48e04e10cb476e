"""Classes and type hints as inputs, for code that inspects them: serialisers, validators, ORMs."""

from __future__ import annotations

from typing import Any

from testgen.program.python.analysis.conversion import SAMPLE_ENUM, one_of
from testgen.program.python.inputs.generator import DEPTH, Strategy, strategy_for
from testgen.program.python.model.types import (
    WORD,
    Choice,
    Class,
    Function,
    Made,
    Many,
    Mapping,
    Parameter,
    Record,
    choice,
    fixed,
    made,
    union,
)
from testgen.program.python.model.values import (
    ANY,
    APPLY,
    NONE,
    Call,
    Constant,
    Name,
    Style,
    Type,
    Value,
    builtin,
)

_HINT = Class()
_PLAIN = Choice(tuple(map(builtin, ("int", "int", "str", "str", "float", "bool", "list", "dict"))))
_LIBRARY = Choice(
    (
        Name("datetime", "datetime"),
        Name("decimal", "Decimal"),
        Name("uuid", "UUID"),
        Name("typing", "Any"),
    )
)


def _generic(name: str, inside: Type) -> Made:
    return Made(Name("operator", "getitem"), (fixed(Name("typing", name)), Parameter("", inside)))


def _option(name: str, of: Type) -> Parameter:
    return Parameter(name, of, Style.KEYWORD, required=False)


_COMPOSED = (
    _generic("List", _HINT),
    _generic("Optional", _HINT),
    _generic("Optional", _HINT),
    _generic("Union", Record((_HINT, _HINT))),
    _generic("Dict", Record((_PLAIN, _HINT))),
    _generic("Set", _PLAIN),
    Made(Name("typing", "NewType"), (fixed(Constant("Code")), Parameter("", _PLAIN))),
    Choice((SAMPLE_ENUM,)),
)
_FIELD_NAME = choice("name", "size", "x")
_SETTINGS = Mapping(WORD, Mapping(WORD, union(Function(arity=1), ANY)))
_FIELD = union(
    made(Name("dataclasses", "field"), default=union(Choice((NONE,)), ANY)),
    made(Name("dataclasses", "field"), default_factory=Choice((builtin("list"),))),
    Made(
        Name("dataclasses", "field"),
        (_option("default", ANY), _option("init", choice(False)), _option("metadata", _SETTINGS)),
    ),
)
_FIELDS = union(Record((_FIELD_NAME, _HINT)), Record((_FIELD_NAME, _HINT, _FIELD)))
_INSTANCE = 0.25
_MOST_OWN = 20


@strategy_for(Class)
class Classes(Strategy[Class]):
    def make(self, of: Class, depth: int) -> Value:
        inputs, random = self.inputs, self.random
        if of.is_record and inputs.chance(_INSTANCE):
            values = Parameter(
                "", union(Record(()), Record((ANY,)), Record((ANY, ANY))), Style.STAR
            )
            return inputs.make(Made(APPLY, (Parameter("", self._record()), values)), depth)
        if of.is_record:
            return inputs.make(self._record(), depth)
        options = [_PLAIN, _PLAIN, _LIBRARY, self._own(), self._own()]
        if depth > 0:
            options += [*random.sample(_COMPOSED, 3), self._record()]
        return inputs.make(random.choice(options), min(depth, DEPTH - 1) - 1)

    def fits(self, value: Value, of: Class, thing: Any) -> bool:
        return isinstance(value, (Name, Call))

    def _own(self) -> Type:
        known = list(self.inputs.catalog.index.classes)[:_MOST_OWN]
        found = one_of(*self.random.choice((known, self.inputs.primitives.pool.classes)))
        return _PLAIN if found == ANY else found

    def _record(self) -> Made:
        fields = union(Record((_FIELDS,), list), Record((_FIELDS,), list), Many(list, _FIELDS))
        bases = _option("bases", Record((self._own(),)))
        namespace = _option("namespace", Mapping(WORD))
        name = fixed(Constant("Item"))
        return Made(
            Name("dataclasses", "make_dataclass"), (name, Parameter("", fields), bases, namespace)
        )
