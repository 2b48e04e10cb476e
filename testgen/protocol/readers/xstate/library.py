"""The functions of JavaScript and of XState that machines are built with."""

from typing import TYPE_CHECKING, Any

from testgen.protocol.readers.xstate.syntax import Code
from testgen.protocol.readers.xstate.values import as_object, is_spread, is_unknown, is_whole

if TYPE_CHECKING:
    from testgen.protocol.readers.xstate.constants import Constants

_BUILT_IN = {
    *("require", "freeze", "assign", "keys", "values", "entries", "fromEntries"),
    *("map", "filter", "reduce", "createStateConfig", "createAction"),
}


def built_in(constants: "Constants", callee: Code, code: Code) -> Any:
    """The value of a call, or else the call itself."""
    owner, name = callee.part("object"), str(callee.part("property") or callee)
    if name not in _BUILT_IN:
        return code
    given = constants.items(code["arguments"])
    match name, given if not owner or owner.text == "Object" else [constants.value(owner), *given]:
        case "require", [str()] if module := constants.modules.named(code["arguments"].parts[0]):
            return constants.whole(module)
        case ("freeze", [value]) | ("createStateConfig" | "createAction", [_, value]):
            return value
        case "assign", _ if owner and owner.text == "Object" and not any(map(is_unknown, given)):
            return {key: value for each in given for key, value in as_object(each).items()}
        case "keys" | "values" | "entries", [dict(whole)] if is_whole(whole):
            return list(map(list, whole.items()) if name == "entries" else getattr(whole, name)())
        case "fromEntries", [list(pairs)] if all(map(_is_entry, pairs)):
            return dict(pairs)
        case _, [list(items), Code() as function, *more] if not any(map(is_spread, items)):
            return _mapped(constants, name, items, function, more, code)
    return code


def _mapped(
    constants: "Constants", name: str, items: list[Any], function: Code, more: list[Any], code: Code
) -> Any:
    if name == "reduce" and more:
        total = more[0]
        for at, each in enumerate(items):
            total = constants.returned(function, [total, each, at, items], code)
        return code if is_unknown(total) else total
    made = [constants.returned(function, [each, at, items], code) for at, each in enumerate(items)]
    if name == "filter" and all(type(each) is bool for each in made):
        return [each for each, kept in zip(items, made, strict=True) if kept]
    return made if name == "map" else code


def _is_entry(pair: Any) -> bool:
    return isinstance(pair, list) and len(pair) == 2 and isinstance(pair[0], str)
