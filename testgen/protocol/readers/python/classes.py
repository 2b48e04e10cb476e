"""Classes whose members Python's library writes: enums, dataclasses and their kin."""

import re
from typing import Any

from testgen.protocol.readers.python.expressions import is_known
from testgen.protocol.readers.python.values import Call, Function, Member, Namespace, Unknown

ENUMS = re.compile(r".*(Enum|Choices|Flag)")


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


def enum_of(call: Call, base: str) -> Namespace:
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
