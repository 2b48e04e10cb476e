"""Guards and assignments over booleans, integers and strings. Nothing here reaches `eval`.

Whatever cannot be interpreted has the value UNKNOWN, which spreads as in Kleene's logic:
`false && UNKNOWN` is false, and `true && UNKNOWN` is UNKNOWN.
"""

import math
import operator
from collections.abc import Callable, Iterable
from enum import Enum
from functools import lru_cache, reduce
from typing import Any, Final, Literal, NamedTuple, TypeAlias

from lark import Token, Transformer

from testgen.errors import InputError
from testgen.formats.grammar import parse
from testgen.formats.source import Source

MAX_LENGTH = 2000  # a longer guard or statement is not interpreted
EVENT_NAME = "_event.name"
COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "===": lambda left, right: type(left) is type(right) and left == right,
    "!==": lambda left, right: type(left) is not type(right) or left != right,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_LITERALS = {"true": True, "false": False, "True": True, "False": False, "null": None, "None": None}


class _Unknown(Enum):
    UNKNOWN = "?"


UNKNOWN: Final = _Unknown.UNKNOWN
Value: TypeAlias = bool | int | str | _Unknown | None


class Term(NamedTuple):
    """An operand or an operator."""

    kind: Literal["constant", "variable", "in_state", "operator"]
    value: Any


Expression: TypeAlias = tuple[Term, ...]
"""Terms in postfix order, so that neither evaluation nor analysis needs recursion."""


def constant(value: Value) -> Expression:
    return (Term("constant", value),)


@lru_cache(maxsize=4096)
def read_expression(text: str) -> Expression:
    """
    >>> evaluate(read_expression("n + 1 > 2 && !done"), {"n": 2, "done": False}.get)
    True
    >>> evaluate(read_expression("the door is shut"), {}.get) is UNKNOWN
    True
    """
    expression: Expression | None = _parse(text.strip().removesuffix(";"), "guard")
    return expression or constant(UNKNOWN)


@lru_cache(maxsize=4096)
def read_assignment(text: str) -> tuple[str, Expression] | None:
    """The variable that a statement sets and its new value, or None if it is no assignment."""
    assignment: tuple[str, Expression] | None = _parse(text, "statement")
    return assignment


def joined(symbol: str, *operands: Expression) -> Expression:
    """The operands with "&&" or "||" between them."""
    return reduce(lambda left, right: _operation(symbol, [left, right]), operands)


def variables_of(expression: Expression) -> list[str]:
    return [term.value for term in expression if term.kind == "variable"]


def renamed(expression: Expression, rename: Callable[[str], str]) -> Expression:
    return tuple(Term(t.kind, rename(t.value)) if t.kind == "variable" else t for t in expression)


def evaluate(
    expression: Expression,
    value_of: Callable[[str], Value],
    in_state: Callable[[str], Value] = lambda _: UNKNOWN,
) -> Value:
    stack: list[Value] = []
    for kind, value in expression:
        if kind == "constant":
            stack.append(value)
        elif kind == "variable":
            stack.append(value_of(value))
        elif kind == "in_state":
            stack.append(in_state(value))
        elif value == "!":
            stack[-1] = UNKNOWN if stack[-1] is UNKNOWN else not stack[-1]
        elif value == "?":
            test, then, otherwise = stack[-3:]
            stack[-3:] = [UNKNOWN if test is UNKNOWN else then if test else otherwise]
        else:
            stack[-2:] = [_apply(value, *stack[-2:])]
    return stack[0]


def _apply(symbol: str, left: Value, right: Value) -> Value:
    if symbol in ("&&", "||"):
        settles = symbol == "||"
        if left is UNKNOWN:
            return right if right is not UNKNOWN and bool(right) == settles else UNKNOWN
        return left if bool(left) == settles else right
    if left is UNKNOWN or right is UNKNOWN:
        return UNKNOWN
    if isinstance(left, int) and isinstance(right, int):
        compare = COMPARISONS.get(symbol)
        return compare(left, right) if compare else _arithmetic(symbol, left, right)
    texts = isinstance(left, str) and isinstance(right, str)
    if texts and symbol == "+":
        return f"{left}{right}"
    # Languages disagree on what comes of mixing types, except that null equals only null.
    with_null = None in (left, right) and symbol[0] in "=!"
    return (
        COMPARISONS[symbol](left, right)
        if symbol in COMPARISONS and (texts or with_null)
        else UNKNOWN
    )


def _arithmetic(symbol: str, left: int, right: int) -> Value:
    if symbol == "%":  # with the sign of the dividend, as in JavaScript and Java
        return abs(left) % abs(right) * int(math.copysign(1, left)) if right else UNKNOWN
    if symbol == "/":
        return left // right if right and left % right == 0 else UNKNOWN
    result = {"+": left + right, "-": left - right, "*": left * right}[symbol]
    return result if abs(result) <= 2**53 else UNKNOWN  # JavaScript rounds beyond this


def _parse(text: str, start: str) -> Any:
    if len(text) > MAX_LENGTH:
        return None
    try:
        return parse(Source(start, text), "expression", _Postfix, start=start)
    except InputError:
        return None


def _operation(symbol: str, operands: Iterable[Expression]) -> Expression:
    return (*(term for operand in operands for term in operand), Term("operator", str(symbol)))


class _Postfix(Transformer[Token, Any]):
    def guard(self, parts: list[Expression]) -> Expression:
        return parts[0]

    def assign(self, parts: list[Any]) -> tuple[str, Expression]:
        return str(parts[0]), parts[1]

    def update(self, parts: list[Any]) -> tuple[str, Expression]:
        name, symbol, amount = parts
        return str(name), _operation(symbol[0], [self.name([name]), amount])

    def step(self, parts: list[Token]) -> tuple[str, Expression]:
        name, symbol = sorted(parts, key=lambda token: token.type)
        return self.update([name, symbol, constant(1)])

    def choice(self, parts: list[Expression]) -> Expression:
        return _operation("?", parts)

    def either(self, parts: list[Expression]) -> Expression:
        return _operation("||", parts)

    def both(self, parts: list[Expression]) -> Expression:
        return _operation("&&", parts)

    def invert(self, parts: list[Expression]) -> Expression:
        return _operation("!", parts)

    def binary(self, parts: list[Any]) -> Expression:
        return _operation(parts[1], parts[::2])

    def chain(self, parts: list[Any]) -> Expression:
        """As in mathematics, "2 <= n <= 3" is two comparisons."""
        links = (self.binary(parts[at : at + 3]) for at in range(0, len(parts) - 1, 2))
        return joined("&&", *links)

    def negate(self, parts: list[Any]) -> Expression:
        match parts[1]:
            case (Term("constant", int(number)),):
                return constant(-number)
        return _operation("-", [constant(0), parts[1]])

    def number(self, parts: list[Token]) -> Expression:
        return constant(int(parts[0]))

    def string(self, parts: list[Token]) -> Expression:
        return constant(parts[0][1:-1])

    def name(self, parts: list[Token]) -> Expression:
        name = str(parts[0])
        return constant(_LITERALS[name]) if name in _LITERALS else (Term("variable", name),)

    def call(self, parts: list[Any]) -> Expression:
        match parts:
            case ["In" | "stateIn", (Term("constant", str(state)),)]:
                return (Term("in_state", state),)
        return constant(UNKNOWN)
