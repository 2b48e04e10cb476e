"""What an expression of JavaScript can come to, besides plain values, lists and dictionaries."""

from collections.abc import Sequence
from enum import Enum
from typing import Any, NamedTuple, TypeGuard

from testgen.protocol.readers.xstate.syntax import FUNCTIONS, Code


class _Undefined(Enum):
    UNDEFINED = "undefined"


UNDEFINED = _Undefined.UNDEFINED


class Parameter(NamedTuple):
    """What XState passes to a function, or a member of that, as in "context.user.name"."""

    path: str


def own_name(function: Code) -> str:
    """The name of a function that is declared by itself."""
    holder = function.parent if function.parent.kind == "variable_declarator" else function
    named = is_function(function) and holder.kind != "method_definition" and holder.part("name")
    return str(named or "")


def is_spread(value: Any) -> bool:
    return isinstance(value, Code) and value.kind == "spread_element"


def is_unknown(value: Any) -> bool:
    return isinstance(value, Code | Parameter) and not is_function(value)


def is_whole(members: dict[Any, Any]) -> bool:
    return all(isinstance(key, str) for key in members)


def as_object(value: Any) -> dict[Any, Any]:
    return value if isinstance(value, dict) else {}


def is_function(value: Any) -> TypeGuard[Code]:
    return isinstance(value, Code) and value.kind in FUNCTIONS


def body_of(function: Code, arguments: Sequence[Any]) -> Code:
    """The body of a function, in which its parameters have these values."""
    listed = function.part("parameters")
    patterns = [p.part("pattern") or p for p in listed.parts] if listed else [function["parameter"]]
    given = {pattern.node.id: value for pattern, value in zip(patterns, arguments, strict=False)}
    return function.given(given)["body"]
