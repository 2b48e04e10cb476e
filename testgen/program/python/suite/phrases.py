"""Put a condition from the source into words for the name of a test."""

# ruff: noqa: SIM905 - lists of words read best as text

import ast
import functools
import re
import unicodedata
from collections.abc import Iterable

from testgen.program.python.analysis.outline import last_name, snake_case

_COMPARISONS: dict[type, tuple[str, str]] = {
    ast.Eq: ("is", "is not"),
    ast.Is: ("is", "is not"),
    ast.NotEq: ("is not", "is"),
    ast.IsNot: ("is not", "is"),
    ast.Lt: ("is below", "is at least"),
    ast.LtE: ("is at most", "is above"),
    ast.Gt: ("is above", "is at most"),
    ast.GtE: ("is at least", "is below"),
    ast.In: ("is in", "is not in"),
    ast.NotIn: ("is not in", "is in"),
}
_MIRRORED: dict[type, type] = {ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.GtE: ast.LtE}
_OPERATORS = {ast.Add: "plus", ast.Sub: "minus", ast.Mult: "times", ast.Div: "over", ast.Mod: "mod"}
_SIGNS = {
    "": "empty", " ": "a space", "\n": "a newline", "\t": "a tab", ".": "a dot", "-": "a dash",
    "*": "a star", "/": "a slash", "\\": "a backslash", "[": "an opening bracket",
    "]": "a closing bracket", "_": "an underscore", "^": "a caret", "#": "a hash",
}  # fmt: skip
_SPECIAL_METHODS = {
    "eq": "equality", "ne": "inequality", "lt": "less than", "le": "at most", "gt": "greater than",
    "ge": "at least", "getitem": "lookup", "setitem": "assignment", "delitem": "deletion",
    "contains": "membership", "len": "length", "iter": "iteration", "enter": "context",
    "add": "addition", "sub": "subtraction", "mul": "multiplication", "truediv": "division",
    "neg": "negation", "bool": "truth",
}  # fmt: skip
_TRANSPARENT = frozenset(
    ("abs bool float int list lower upper strip lstrip rstrip str tuple").split()
)
_CLAUSE_STARTS = frozenset("and based but by for if in so that used using when which with".split())
_LOOSE_ENDS = frozenset(
    "a an and any as at by for from given if in into is its of on or that the to which with".split()
)


class _TooIntricate(Exception):
    pass


def phrase(condition: str, outcome: bool) -> str:
    """Words for an outcome of a condition; empty if it is too intricate.

    >>> phrase("len(self.items) > 3", False), phrase("strict", True), phrase("s[-1] == '.'", True)
    ('when items length is at most 3', 'with strict', 'when last of s is a dot')
    """
    try:
        return _clause(ast.parse(condition, mode="eval").body, outcome)
    except (_TooIntricate, SyntaxError):
        return ""


def words(name: str) -> str:
    plain = unicodedata.normalize("NFKC", snake_case(name))
    return " ".join(word for word in re.findall(r"[^\W_]+", plain) if f"_{word}".isidentifier())


@functools.cache
def title_of(function: str) -> str:
    """How the names of its tests start.

    >>> title_of("ShopCart.__len__")
    'test_shop_cart_length'
    """
    *owners, name = function.replace(".<locals>", "").removesuffix(".__init__").split(".")
    special = _SPECIAL_METHODS.get(name.strip("_")) if name.startswith("__") else None
    return "_".join(" ".join(["test", *map(words, owners), special or words(name)]).split())


def named_after(test: str, functions: Iterable[str]) -> str:
    """The function with the longest title that the test's name starts with, if any."""
    fitting = (name for name in functions if f"{test}_".startswith(f"{title_of(name)}_"))
    return max(fitting, key=lambda name: len(title_of(name)), default="")


def with_article(noun: str) -> str:
    return f"{'an' if noun[:1] in tuple('aeiou') else 'a'} {noun}"


def trimmed(text: str, most: int = 8) -> str:
    """At most a few words, ending where a clause does. Empty if there is no such place."""
    kept = text.split()
    if len(kept) > most:
        ends = [at for at in range(2, most + 1) if kept[at] in _CLAUSE_STARTS]
        kept = kept[: ends[-1] if ends else 0]
    while kept and kept[-1] in _LOOSE_ENDS:
        kept.pop()
    return " ".join(kept)


def _clause(node: ast.expr, outcome: bool) -> str:
    is_or_not = "is" if outcome else "is not"
    match node:
        case ast.NamedExpr(target):
            return _clause(target, outcome)
        case ast.Compare(left, [operator], [right]):
            return _comparison(left, type(operator), right, outcome)
        case ast.Call(ast.Name("isinstance"), [value, classes]):
            return f"when {_noun(value)} {is_or_not} {with_article(_noun(classes))}"
        case ast.Call(ast.Name("hasattr"), [value, ast.Constant(str(name))]):
            return f"when {_noun(value)} has {'' if outcome else 'no '}{words(name)}"
        case ast.Call(ast.Attribute(value, "startswith" | "endswith" as test), [affix]):
            verb = test.removesuffix("swith")
            verb = f"{verb}s" if outcome else f"does not {verb}"
            return f"when {_noun(value)} {verb} with {_noun(affix)}"
        case ast.Call(ast.Attribute(value, "match" | "search" | "fullmatch"), [*_, text]):
            pattern = "the pattern" if last_name(value) in ("re", "") else _noun(value)
            return f"when {_noun(text)} {'matches' if outcome else 'does not match'} {pattern}"
        case ast.Call(ast.Attribute(value, "exists"), arguments):
            verb = "exists" if outcome else "does not exist"
            return f"when {_noun(arguments[0] if arguments else value)} {verb}"
        case ast.Attribute(value, "empty" | "ok" | "closed" as state):
            return f"when {_noun(value)} {is_or_not} {state}"
        case ast.Call(ast.Name("callable"), [value]):
            return f"when {_noun(value)} {is_or_not} callable"
        case ast.Call(callee, arguments) if (name := last_name(callee).lstrip("_"))[:2] == "is":
            subject = arguments[0] if arguments else getattr(callee, "value", callee)
            return f"when {_noun(subject)} {is_or_not} {words(name[2:])}"
        case ast.Name() | ast.Attribute() | ast.Subscript() | ast.Call():
            noun = _noun(node)
            if noun.startswith("is "):
                return f"when it {is_or_not} {noun[3:]}"
            return f"{'with' if outcome else 'without'} {noun}"
        case ast.BinOp(left, ast.Mod(), right):
            return (
                f"when {_noun(left)} {'is not' if outcome else 'is'} a multiple of {_noun(right)}"
            )
    raise _TooIntricate


def _comparison(left: ast.expr, operator: type, right: ast.expr, outcome: bool) -> str:
    if _is_literal(left) and not _is_literal(right):
        if operator in (ast.In, ast.NotIn):
            verb = "has" if outcome == (operator is ast.In) else "lacks"
            return f"when {_noun(right)} {verb} {_noun(left)}"
        left, right, operator = right, left, _MIRRORED.get(operator, operator)
    subject, verb, other = _noun(left), _COMPARISONS[operator][not outcome], _noun(right)
    if subject == other:
        return f"when {subject} {'is the same' if verb == 'is' else 'differs'}"
    if isinstance(right, ast.Tuple | ast.List | ast.Set):
        verb = verb.removesuffix(" in")
    special = {"is below 0": "is negative", "is above 0": "is positive", "is not none": "is set"}
    return f"when {subject} {special.get(f'{verb} {other}', f'{verb} {other}')}"


def _is_literal(node: ast.expr) -> bool:
    return isinstance(node.operand if isinstance(node, ast.UnaryOp) else node, ast.Constant)


def _noun(node: ast.expr) -> str:
    match node:
        case ast.Name("self"):
            return "it"
        case ast.Name(name) | ast.Attribute(_, name) | ast.NamedExpr(ast.Name(name)) if words(name):
            return words(name)
        case ast.Constant(value):
            return constant_words(value) or _give_up()
        case ast.UnaryOp(ast.USub(), operand):
            return f"minus {_noun(operand)}"
        case ast.Tuple(items) | ast.List(items) | ast.Set(items) if items:
            return " or ".join(map(_noun, items[:3]))
        case ast.Subscript(value, index):
            position = {"0": "first of", "-1": "last of"}.get(ast.unparse(index))
            if isinstance(index, ast.Constant) and isinstance(index.value, str):
                return _noun(index)
            return f"{position} {_noun(value)}" if position else f"part of {_noun(value)}"
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return f"{_noun(left)} {_OPERATORS[type(operator)]} {_noun(right)}"
        case ast.Call():
            return _call(node)
    raise _TooIntricate


def _call(call: ast.Call) -> str:
    match call:
        case ast.Call(ast.Name("len"), [value]):
            return f"{_noun(value)} length"
        case ast.Call(ast.Name(name), [value]) if name in _TRANSPARENT:
            return _noun(value)
        case ast.Call(ast.Attribute(value, name)) if name in _TRANSPARENT:
            return _noun(value)
        case ast.Call(ast.Attribute(_, "get"), [key, *_]):
            return _noun(key)
        case ast.Call(ast.Name("any" | "all" | "min" | "max" | "getattr" | "type")):
            raise _TooIntricate
        case ast.Call(ast.Attribute(_, "any" | "all")):
            raise _TooIntricate
    return _noun(call.func)


def _give_up() -> str:
    raise _TooIntricate


def constant_words(value: object) -> str:
    if isinstance(value, bytes):
        value = value.decode("latin-1")
    if not isinstance(value, str):
        spelled = f"{value:g}" if isinstance(value, float) else str(value)
        return (
            words(spelled.replace("-", "minus ").replace(".", " point "))
            if len(spelled) < 10
            else ""
        )
    if value in _SIGNS:
        return _SIGNS[value]
    if len(value) == 1 and not value.isalnum():
        return with_article(words(unicodedata.name(value, "control character")))
    return words(value.lower()) if len(value) < 20 else ""
