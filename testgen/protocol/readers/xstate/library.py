"""The functions of JavaScript and of XState that machines are built with."""

import re
from collections.abc import Callable
from typing import Any

from testgen.protocol.readers.xstate.syntax import Code
from testgen.protocol.readers.xstate.values import as_object, is_spread, is_unknown, is_whole

BUILT_IN = re.compile(
    r"Object\.(freeze|assign|keys|values|entries|fromEntries)"
    r"|(?s:.*)\.(map|filter|reduce|createStateConfig|createAction)"
)


def built_in(
    name: str, given: list[Any], apply: Callable[[Code, list[Any]], Any], call: Code
) -> Any:
    """The value of a call, or else the call itself. A method's owner is the first of `given`."""
    match name, given:
        case (("freeze" | "createStateConfig" | "createAction"), [_, value]):
            return value
        case "assign", [_, *objects] if not any(map(is_unknown, objects)):
            return {key: value for each in objects for key, value in as_object(each).items()}
        case "keys" | "values" | "entries", [_, dict(whole)] if is_whole(whole):
            return list(map(list, whole.items()) if name == "entries" else getattr(whole, name)())
        case "fromEntries", [_, list(pairs)] if all(map(_is_entry, pairs)):
            return dict(pairs)
        case "reduce", [list(items), Code() as function, total] if not any(map(is_spread, items)):
            for at, each in enumerate(items):
                total = apply(function, [total, each, at, items])
            return call if is_unknown(total) else total
        case "map" | "filter", [list(items), Code() as function] if not any(map(is_spread, items)):
            made = [apply(function, [each, at, items]) for at, each in enumerate(items)]
            if name == "map":
                return made
            if all(type(each) is bool for each in made):
                return [each for each, kept in zip(items, made, strict=True) if kept]
    return call


def _is_entry(pair: Any) -> bool:
    return isinstance(pair, list) and len(pair) == 2 and isinstance(pair[0], str)
