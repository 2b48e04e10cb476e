"""From a value to Python's own syntax tree. What needs statements is left to `bodies`."""

import ast
import keyword
import math
import re
from collections.abc import Callable
from typing import Any

from testgen.program.python.model.values import (
    APPLY,
    ITSELF,
    Call,
    Collection,
    Constant,
    Format,
    Lambda,
    Name,
    Style,
    Value,
    builtin,
    nodes,
)

_BINARY: dict[str, Any] = {
    "add": ast.Add, "sub": ast.Sub, "mul": ast.Mult, "matmul": ast.MatMult, "truediv": ast.Div,
    "floordiv": ast.FloorDiv, "mod": ast.Mod, "pow": ast.Pow, "lshift": ast.LShift,
    "rshift": ast.RShift, "and_": ast.BitAnd, "or_": ast.BitOr, "xor": ast.BitXor,
}  # fmt: skip
_COMPARISONS: dict[str, Any] = {
    "eq": ast.Eq, "ne": ast.NotEq, "lt": ast.Lt, "le": ast.LtE, "gt": ast.Gt, "ge": ast.GtE,
}  # fmt: skip
_UNARY: dict[str, Any] = {"neg": ast.USub, "pos": ast.UAdd, "invert": ast.Invert}
_DISPLAYS: dict[type, Any] = {list: ast.List, tuple: ast.Tuple, set: ast.Set}
_OF_PLAIN_VALUES = ("datetime", "decimal", "fractions", "json", "pathlib", "pytest", "uuid")
_WHOLE = re.compile(r"0|-?[1-9][0-9]*")


def constant(value: Any) -> ast.expr:
    """A negative number is an operation, so that `-2 ** x` gets its brackets."""
    if type(value) is float and not math.isfinite(value):
        return called(ast.Name("float"), ast.Constant(str(value)))
    return (
        ast.parse(repr(value), mode="eval").body
        if type(value) in (int, float, complex)
        else ast.Constant(value)
    )


def called(callee: ast.expr, /, *arguments: ast.expr, **keywords: ast.expr) -> ast.Call:
    return ast.Call(callee, list(arguments), [ast.keyword(k, v) for k, v in keywords.items()])


def display(node: Collection, items: list[ast.expr]) -> ast.expr:
    if node.kind is dict:
        return ast.Dict(list(items[::2]), items[1::2])
    if node.kind is set and not items:
        return called(ast.Name("set"))
    found: ast.expr = _DISPLAYS[node.kind](items)
    return found


def application(
    call: Call, operands: list[ast.expr], callee: Callable[[Value], ast.expr]
) -> ast.expr:
    """A call as a person writes it: `a + b` for `operator.add(a, b)`, and so on."""
    name = call.callee.path if isinstance(call.callee, Name) else ""
    if call.callee == ITSELF:
        return operands[0]
    if call.callee == APPLY:
        return _call(operands[0], call.with_slots(call.slots[1:]), operands[1:])
    if call.callee == builtin("getattr") and is_name(
        attribute := getattr(operands[1], "value", "")
    ):
        return ast.Attribute(operands[0], attribute)
    if call.callee == Name("decimal", "Decimal"):
        text = getattr(operands[0], "value", None)
        operands = (
            [constant(int(text))] if isinstance(text, str) and _WHOLE.fullmatch(text) else operands
        )
    if call.callee == Name("operator", name) and (written := _operation(name, operands)):
        return written
    return _call(callee(call.callee), call, operands)


def statement(call: Call, operands: list[ast.expr]) -> ast.stmt | None:
    """For a call that a person writes as an assignment or a `del`."""
    name = call.callee.path if isinstance(call.callee, Name) else ""
    if call.callee in (builtin("setattr"), builtin("delattr")):
        place: ast.expr = ast.Attribute(operands[0], getattr(operands[1], "value", ""))
    elif call.callee in (Name("operator", "setitem"), Name("operator", "delitem")):
        place = _subscript(*operands[:2])
    else:
        return None
    return assignment(place, operands[2]) if name.startswith("set") else ast.Delete([place])


def assignment(target: ast.expr | str, value: ast.expr) -> ast.stmt:
    return ast.Assign([ast.Name(target) if isinstance(target, str) else target], value, lineno=0)


def discarded(value: ast.expr) -> ast.stmt:
    """A linter takes an expression that is no call for a mistake."""
    return ast.Expr(value) if isinstance(value, ast.Call) else assignment("_", value)


def is_name(text: object) -> bool:
    return isinstance(text, str) and text.isidentifier() and not keyword.iskeyword(text)


def _operation(name: str, operands: list[ast.expr]) -> ast.expr | None:
    if name in _BINARY:
        return ast.BinOp(operands[0], _BINARY[name](), operands[1])
    if name in _COMPARISONS:
        return ast.Compare(operands[0], [_COMPARISONS[name]()], [operands[1]])
    if name in _UNARY:
        return ast.UnaryOp(_UNARY[name](), operands[0])
    if name == "contains":
        return ast.Compare(operands[1], [ast.In()], [operands[0]])
    return _subscript(*operands) if name == "getitem" else None


def _subscript(owner: ast.expr, index: ast.expr) -> ast.expr:
    match owner, index:
        case ast.Call(ast.Name("list"), [inner]), ast.Constant(0):
            return called(ast.Name("next"), called(ast.Name("iter"), inner))
        case _, ast.Call(ast.Name("slice"), ends) if len(ends) > 1:
            given = [None if getattr(end, "value", 0) is None else end for end in ends]
            return ast.Subscript(owner, ast.Slice(*given))
    return ast.Subscript(owner, index)


def _call(callee: ast.expr, call: Call, operands: list[ast.expr]) -> ast.expr:
    """A `*` or `**` before a display is spelled out."""
    arguments: list[ast.expr] = []
    keywords: list[ast.keyword] = []
    for slot, operand in zip(call.slots, operands, strict=True):
        if slot.style is Style.POSITIONAL:
            arguments.append(operand)
        elif slot.style is Style.STAR:
            is_display = isinstance(operand, ast.Tuple | ast.List)
            arguments += operand.elts if is_display else [ast.Starred(operand)]  # type: ignore[attr-defined]
        else:
            pairs = ast.Dict([ast.Constant(slot.name)], [operand])
            keywords += _keywords(pairs if slot.style is Style.KEYWORD else operand)
    return ast.Call(callee, arguments, keywords)


def _keywords(pairs: ast.expr) -> list[ast.keyword]:
    if isinstance(pairs, ast.Dict):
        names = [getattr(key, "value", None) for key in pairs.keys]
        if all(map(is_name, names)):
            return list(map(ast.keyword, names, pairs.values))
    return [ast.keyword(None, pairs)]


def is_inert(value: Value) -> bool:
    """It may be made when the suite is imported, outside any test, and be shared."""
    return all(
        isinstance(node, Constant | Name | Collection | Format | Lambda)
        or (isinstance(node, Call) and getattr(node.callee, "module", "") in _OF_PLAIN_VALUES)
        for node in nodes(value)
    )


def is_data(value: Value) -> bool:
    """Making it runs no code."""
    inside = all(is_data(slot.value) for slot in value.slots)
    return inside and isinstance(value, Constant | Name | Collection)
