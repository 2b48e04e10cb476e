"""What machines are built with in Python's own library: enums, dataclasses and their kin."""

import ast
import re
from functools import reduce
from typing import Any

from testgen.protocol.readers.python.expressions import Expressions, is_known
from testgen.protocol.readers.python.values import (
    Call,
    Function,
    Library,
    Member,
    Modelled,
    Namespace,
    Native,
    Unknown,
)

ENUMS = re.compile(r".*(Enum|Choices|Flag)")


class Standard(Library):
    """Stands for every package that has no machines. Its functions go by their names alone."""

    def __init__(self, program: Expressions) -> None:
        self.program = program

    def call(self, name: str, call: Call) -> Any:
        match name.rpartition(".")[2], call.arguments:
            case ("partial" | "deepcopy" | "copy", [first, *_]) | ("cast", [_, first]):
                return first
            case "asdict" | "vars", [first]:
                return self.program.attribute(first, "__dict__")
            case "map", [Function() as function, list(items)]:
                return [self.program.apply(function, Call([each], {}, call.line)) for each in items]
            case "reduce", [_, [Modelled(), *_] as items]:  # transitions are only ever joined
                return reduce(
                    lambda left, right: self.program.combined(left, ast.BitOr(), right), items
                )
            case "auto", []:
                return Unknown("auto")
            case "field" | "Field", _ if "default" in call.keywords:
                return call.keywords["default"]
            case "field" | "Field", _ if isinstance(
                make := call.keywords.get("default_factory"), Function | Native
            ):
                empty = Call([], {}, call.line)
                return (
                    self.program.apply(make, empty)
                    if isinstance(make, Function)
                    else make.apply(empty)
                )
            case base, [str(), _] if ENUMS.fullmatch(base):
                return _enum_of(call, base)
        return Unknown(name)


def make_members(enum: Namespace, base: str) -> None:
    """A name that repeats a value is an alias. Django's choices have a label after the value."""
    members: dict[str, Member] = {}
    numbers = 0
    for name, value in enum.names.items():
        if name.startswith("_") or isinstance(value, Function) or _is_class(value):
            continue
        key = repr(value) if is_known(value) else str(id(value))
        if isinstance(value, Unknown) and value.name == "auto":
            value = name.lower() if base == "StrEnum" else numbers + 1
        elif isinstance(value, list) and value and base.endswith("Choices"):
            value = value[0]
        if key not in members:
            members[key] = Member(
                enum.name, name, value, is_text=base in ("StrEnum", "TextChoices")
            )
            numbers = value if isinstance(value, int) else numbers
        enum.names[name] = members[key]
    if base.endswith("Choices"):
        enum.names["values"] = [member.value for member in members.values()]


def _is_class(value: Any) -> bool:
    return isinstance(value, Namespace) and not value.is_instance


def _enum_of(call: Call, base: str) -> Namespace:
    """As in `Enum("State", "idle busy")`."""
    name, names = call.arguments
    names = names.replace(",", " ").split() if isinstance(names, str) else names
    pairs: Any = ([each, Unknown("auto")] if isinstance(each, str) else each for each in names)
    enum = Namespace(name, call.line, dict(names if isinstance(names, dict) else pairs))
    make_members(enum, base)
    return enum


def fill_fields(instance: Namespace, call: Call) -> Any:
    """What a class with annotations and no `__init__` makes of its arguments."""
    instance.names |= call.named(*instance.record())
    is_dict = any(base.name == "TypedDict" for base in instance.outside_bases())
    return instance.names if is_dict else instance
