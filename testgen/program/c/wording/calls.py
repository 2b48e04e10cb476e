"""A call with given values, as it can be pasted into a test."""

import re

from testgen.program.c.gcc.gimple import Function, Parameter

_MEMBER = re.compile(r"(.*)::(operator\b.*|~?\w+(?:<.*>)?)")
_WIDEST_LITERAL = 64


def call(function: Function, values: dict[str, int], *, is_overloaded: bool) -> str:
    """A parameter that is no integer stands there by its name, and `this` as `object`."""
    name, parameters = function.name.replace("{anonymous}::", ""), function.parameters
    if parameters and parameters[0].name in ("this", "__closure"):
        name, parameters = _on_an_object(name), parameters[1:]
    texts = (
        _argument(each, values[each.name], is_overloaded) if each.name in values else each.name
        for each in parameters
        if not each.name.startswith(("__in_chrg", "__vtt_parm"))  # gcc's own, for virtual bases
    )
    return f"{name}({', '.join(texts)})"


def _on_an_object(name: str) -> str:
    """
    >>> [_on_an_object(name) for name in ("a::Box<b::C>::Box", "Box::put<a::B>", "Box::operator<")]
    ['a::Box<b::C>', 'object.put<a::B>', 'object.operator<']
    """
    if not (found := _MEMBER.fullmatch(name)):
        return name
    owner, member = found.groups()
    if member.partition("<")[0] == re.sub(r"<.*>", "", owner).rpartition("::")[2]:
        return owner
    return "object" if member == "operator()" else f"object.{member}"


def _argument(parameter: Parameter, value: int, is_overloaded: bool) -> str:
    """C++ turns no number into an enumeration, and chooses among overloads by the type."""
    kind = parameter.type
    if name := dict(kind.enumerators).get(value):
        return name
    cast = kind.enumeration or parameter.spelling * (is_overloaded and parameter.spelling != "int")
    return f"({cast})" * bool(cast) + _literal(value)


def _literal(value: int) -> str:
    """
    >>> [_literal(value) for value in (-5, -(2**63), 2**64 + 3)]
    ['-5', '(-9223372036854775807 - 1)', '((unsigned __int128)1 << 64 | 3)']
    """
    sign = 1 << _WIDEST_LITERAL - 1
    if not -sign <= value < 2 * sign:
        high, low = map(_literal, divmod(value, 2 * sign))
        return f"((unsigned __int128){high} << {_WIDEST_LITERAL} | {low})"
    if value == -sign:
        return f"({value + 1} - 1)"  # its negative is no literal
    return f"{value}u" if value >= sign else str(value)
