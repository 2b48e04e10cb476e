"""Lay out statements the way a formatter would: double quotes, and lines of at most 88."""

import ast
import copy
import re
import unicodedata
from typing import Any

WIDTH = 88
INDENT = "    "

_BRACKETS = {ast.List: "[]", ast.Tuple: "()", ast.Set: "{}", ast.Dict: "{}"}
_ESCAPES = {"\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}


def statement_lines(statement: ast.stmt, indent: str = "") -> list[str]:
    """
    >>> statement_lines(ast.parse("assert f('a', 1000000) == {'b': 1e+30}").body[0])
    ['assert f("a", 1_000_000) == {"b": 1e30}']
    """
    if isinstance(statement, ast.With):
        body = [
            text for inner in statement.body for text in statement_lines(inner, indent + INDENT)
        ]
        return _with_header(statement.items, indent) + body
    if isinstance(statement, ast.ClassDef):
        header = f"{indent}class {statement.name}({flat(statement.bases[0])}):"
        members = (t for s in statement.body for t in statement_lines(s, indent + INDENT))
        return [header, *members, ""]
    line = indent + flat(statement)
    if len(line) <= WIDTH and "\n" not in line:
        return [line]
    if isinstance(statement, ast.Return) and statement.value:
        return _lines(statement.value, indent, "return ", "")
    if isinstance(statement, ast.Assign):
        return _lines(statement.value, indent, f"{flat(statement.targets[0])} = ", "")
    if isinstance(statement, ast.Assert):
        return _lines(statement.test, indent, "assert ", "")
    return _lines(statement.value, indent, "", "") if isinstance(statement, ast.Expr) else [line]


def decorator_lines(decorator: ast.expr, head: str = "@", tail: str = "") -> list[str]:
    return _lines(decorator, "", head, tail)


def _with_header(items: list[ast.withitem], indent: str) -> list[str]:
    tails = [f" as {flat(item.optional_vars)}" if item.optional_vars else "" for item in items]
    line = f"{indent}with {', '.join(map(flat, items))}:"
    if len(line) <= WIDTH or len(items) == 1:
        return (
            [line]
            if len(items) > 1
            else _lines(items[0].context_expr, indent, "with ", f"{tails[0]}:")
        )
    inside = (
        text
        for item, tail in zip(items, tails, strict=True)
        for text in _lines(item.context_expr, indent + INDENT, "", f"{tail},")
    )
    return [f"{indent}with (", *inside, f"{indent}):"]


def flat(node: ast.AST) -> str:
    return ast.unparse(_Spelling().visit(copy.deepcopy(node)))


def pattern_literal(text: str) -> str:
    """The source of a regular expression that finds the text."""
    escaped = re.sub(r"([\\.^$*+?{}\[\]|()])", r"\\\1", text)
    if escaped == text or not all(map(_shows_as_itself, text)) or {'"', "'"} <= set(text):
        return _quoted(escaped)
    return f"r'{escaped}'" if '"' in text else f'r"{escaped}"'


def _lines(node: ast.expr, indent: str, head: str, tail: str) -> list[str]:
    """`node` between `head` and `tail`, opened up as far as it takes to fit."""
    line = f"{indent}{head}{flat(node)}{tail}"
    inner = indent + INDENT
    if len(line) <= WIDTH:
        return [line]
    if isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
        pieces = [inner + piece for piece in _pieces(node.value, WIDTH - len(inner))]
        if not head and not tail:  # the only argument of a call needs no brackets of its own
            return [indent + piece for piece in _pieces(node.value, WIDTH - len(indent))]
        return [f"{indent}{head}(", *pieces, f"{indent}){tail}"]
    if isinstance(node, ast.Compare):
        left, right = node.left, node.comparators[0]
        sign = flat(ast.Compare(ast.Name("_"), node.ops, [ast.Name("_")]))[1:-1]
        if len(f"{indent}{head}{flat(left)}{sign}") < WIDTH - 16:
            return _lines(right, indent, f"{head}{flat(left)}{sign}", tail)
        *opened, last = _lines(left, indent, head, " " * WIDTH)
        return [*opened, *_lines(right, indent, last.strip() + sign, tail)]
    if isinstance(node, ast.Call):
        if len(f"{indent}{head}{flat(node.func)}(") > WIDTH and isinstance(
            node.func, ast.Attribute
        ):
            *opened, last = _lines(node.func.value, indent, head, " " * WIDTH)
            rest = ast.Call(ast.Name(f".{node.func.attr}"), node.args, node.keywords)
            return [*opened, *_lines(rest, indent, last.strip(), tail)]
        opening, closing = f"{flat(node.func)}(", ")"
        items = [("", argument) for argument in node.args]
        items += [(f"{word.arg}=" if word.arg else "**", word.value) for word in node.keywords]
        together = inner + ", ".join(label + flat(item) for label, item in items)
        if items and len(together) <= WIDTH:
            return [indent + head + opening, together, indent + closing + tail]
    elif isinstance(node, ast.Dict):
        opening, closing = "{", "}"
        items = [(f"{flat(k)}: ", v) for k, v in zip(node.keys, node.values, strict=True) if k]
    elif isinstance(node, ast.List | ast.Tuple | ast.Set):
        opening, closing = _BRACKETS[type(node)][0], _BRACKETS[type(node)][1]
        items = [("", item) for item in node.elts]
    else:
        return [line]
    comma = "" if isinstance(node, ast.Call) and len(items) == 1 else ","
    body = [text for label, item in items for text in _lines(item, inner, label, comma)]
    return [indent + head + opening, *body, indent + closing + tail] if items else [line]


def _pieces(value: str | bytes, width: int) -> list[str]:
    """Literals that add up to the value, broken after spaces and newlines where there are any."""
    text = value.decode("latin-1") if isinstance(value, bytes) else value

    def spelled(piece: str) -> str:
        return _quoted(piece.encode("latin-1") if isinstance(value, bytes) else piece)

    pieces = []
    while len(spelled(text)) > width:
        end = max(at for at in range(1, width) if at == 1 or len(spelled(text[:at])) <= width)
        end = text.find("\n", 0, end) + 1 or text.rfind(" ", 0, end) + 1 or end
        pieces.append(spelled(text[:end]))
        text = text[end:]
    return [*pieces, spelled(text)] if text else pieces


def _quoted(value: str | bytes) -> str:
    is_bytes = isinstance(value, bytes)
    text = value.decode("latin-1") if isinstance(value, bytes) else value
    quote = "'" if text.count('"') > text.count("'") else '"'
    inside = "".join(
        _ESCAPES.get(c)
        or ("\\" + c if c == quote else None)
        or (c if _shows_as_itself(c) and (c.isascii() or not is_bytes) else _escape(c))
        for c in text
    )
    return f"{'b' * is_bytes}{quote}{inside}{quote}"


def _shows_as_itself(character: str) -> bool:
    """Not invisible, not combining, and not one that reorders the text around it."""
    is_right_to_left = unicodedata.bidirectional(character) in ("R", "AL", "AN")
    return (
        character.isprintable()
        and not is_right_to_left
        and unicodedata.category(character)[0] != "M"
    )


def _escape(character: str) -> str:
    code = ord(character)
    return (
        f"\\x{code:02x}"
        if code < 0x100
        else f"\\u{code:04x}"
        if code < 0x10000
        else f"\\U{code:08x}"
    )


class _Spelling(ast.NodeTransformer):
    """ast.unparse writes a name as it is, so a constant becomes a name with our spelling."""

    def visit_Constant(self, node: ast.Constant) -> Any:
        value = node.value
        if isinstance(value, str | bytes):
            return ast.Name(_quoted(value))
        if type(value) is int and value >= 10**6:
            return ast.Name(f"{value:_}")
        return ast.Name(repr(value).replace("e+", "e")) if type(value) is float else node
