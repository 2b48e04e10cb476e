"""C source as tokens, each with a key that is the same for all spellings of one constant."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from testgen.program.c.gcc.declarations import Declarations
from testgen.program.c.gcc.statements import Position

ANY_CONSTANT = "?constant"
"""The key of a constant whose value is not worked out, such as a `sizeof`."""

_TOKEN = re.compile(
    r"""(?P<skipped>/\*.*?\*/|//[^\n]*|^[ \t]*\#(?:\\\n|[^\n])*|\s)
    |(?:u8|[LuU])?(?:"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)+')
    |\.?\d(?:[eEpP][+-]|[\w.']|)+|[\w$]+|->|::|\+\+|--|<<|>>|&&|\|\||[<>=!]=|.""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
_KNOWN = {".": "->", "NULL": "0", "nullptr": "0", "false": "0", "true": "1"}
_IN_A_CAST = ("const", "volatile", "struct", "enum", "union", "void", "float", "double", "*")
_NAMED_CASTS = ("static_cast", "reinterpret_cast", "const_cast")
_LONGEST_TYPE = 12  # tokens
_MACRO_DEPTH = 8


class Token(NamedTuple):
    """`start` and `end` are offsets in the text."""

    text: str
    position: Position
    start: int
    end: int


class Key(NamedTuple):
    """What matters of the tokens from `first` to `last`."""

    text: str
    first: int
    last: int


class Tokens:
    """A text less its comments and directives."""

    def __init__(self, text: str, known: Declarations) -> None:
        self._text, self._known = text, known
        self.all = list(_tokens(text))
        self.texts = [token.text for token in self.all]
        self.partner: dict[int, int] = {}
        """Of each bracket, the one that it pairs with."""
        opened = []
        for index, token in enumerate(self.texts):
            if token in ("(", "["):
                opened.append(index)
            elif token in (")", "]") and opened:
                self.partner[index] = opened.pop()
                self.partner[self.partner[index]] = index

    def index_at(self, position: Position) -> int:
        return bisect_left(self.all, position, key=lambda token: token.position)

    def text_at(self, index: int) -> str:
        return self.texts[index] if 0 <= index < len(self.texts) else ""

    def spelled(self, first: int, last: int) -> str:
        """Those tokens as they are written, on one line."""
        words = [self.texts[first]]
        for before, token in zip(self.all[first:last], self.all[first + 1 :], strict=False):
            words += " " * (before.end < token.start), token.text
        return "".join(words)

    def keys(self, first: int = 0, end: int | None = None) -> list[Key]:
        """What gcc keeps of an expression: no brackets, casts, scopes, `this->` or `++`."""
        keys: list[Key] = []
        at, end = first, min(end or len(self.texts), len(self.texts))
        while at < end:
            token, last = self.texts[at], at
            if token == "sizeof" and at + 1 in self.partner:
                keys.append(Key(ANY_CONSTANT, at, last := self.partner[at + 1]))
            elif token == "(" and self.is_cast(at):
                last = self.partner[at]
            elif token in _NAMED_CASTS and "(" in (ahead := self.texts[at:end]):
                last = at + ahead.index("(") - 1
            elif self.text_at(at + 1) == "::" or (token, self.text_at(at + 1)) == ("this", "->"):
                last = at + 1
            elif token not in ("(", ")", "++", "--"):
                keys += (Key(key, at, at) for key in self._keys_of(token, _MACRO_DEPTH))
            at = last + 1
        return keys

    def operand_from(self, last: int) -> int:
        """Where `a->b[i].c` begins, from its last name."""
        first = last
        while self.text_at(first - 1) in (".", "->", "::"):
            first -= 2
            while self.text_at(first) in (")", "]") and first in self.partner:
                first = self.partner[first]
                before = self.text_at(first - 1)
                first -= before.isidentifier() and before not in ("if", "while", "return")
        return first

    def bit_field_at(self, position: Position) -> str:
        """gcc places the test of one at its comparison, or else at or before its name."""
        at = self.index_at(position)
        for name in range(at - (self.text_at(at) in ("==", "!=")), len(self.texts)):
            text = self.texts[name]
            if text in self._known.bit_fields and self.text_at(name + 1) not in (".", "->"):
                return self.spelled(self.operand_from(name), name)
            if text in self._known.function_macros or (name > at and text in (";", "&&", "||")):
                break
        return ""

    def cast_before(self, at: int) -> int | None:
        """Where the cast of the operand that begins here does."""
        if self.text_at(at - 1) == ")" and self.is_cast(self.partner.get(at - 1, 0)):
            return self.partner[at - 1]
        for start in range(at - 1, at - _LONGEST_TYPE, -1) if self.text_at(at - 1) == ">" else ():
            if self.text_at(start) in _NAMED_CASTS:
                return start
            if self.text_at(start) == "(":
                break
        return None

    def character_class(self, mask: str) -> str:
        names = (name for name, value in self._known.enumerators.items() if str(value) == mask)
        return next((f"is{name[3:]}" for name in names if name.startswith("_IS")), "is…")

    def is_cast(self, at: int) -> bool:
        inside = self.texts[at + 1 : min(self.partner.get(at, at), at + 8)]
        is_type = all(word in _IN_A_CAST or self._known.is_type(word) for word in inside)
        return bool(inside) and is_type and at + len(inside) + 1 == self.partner[at]

    def _keys_of(self, token: str, depth: int) -> Sequence[str]:
        if token in _KNOWN:
            return [_KNOWN[token]]
        if depth and (body := self._known.macros.get(token, token)) != token:
            inner = Tokens(body, self._known)
            words = [word for word in inner.texts if word not in ("(", ")")]
            if len(words) == 1 or (len(words) == 2 and words[0] == "-"):
                return [key for word in words for key in self._keys_of(word, depth - 1)]
            return [token if token == "errno" else ANY_CONSTANT]
        value = self._known.enumerators.get(token, _value(token))
        if value is None:
            return [token]
        return [*["-"] * (value < 0), f"{abs(value):.6g}" if value % 1 else str(int(abs(value)))]


def is_constant(key: str) -> bool:
    return key[0].isdigit() or key == ANY_CONSTANT


def _tokens(text: str) -> Iterator[Token]:
    line, line_start = 1, 0
    for found in _TOKEN.finditer(text):
        if found["skipped"] is None:
            yield Token(found[0], (line, found.start() - line_start + 1), *found.span())
        elif breaks := found[0].count("\n"):
            line, line_start = line + breaks, found.start() + found[0].rindex("\n") + 1


def _value(literal: str) -> float | None:
    r"""
    >>> [_value(text) for text in ("0x10u", "010", "1.5f", r"'\n'", r"'\0'", "x")]
    [16, 8, 1.5, 10, 0, None]
    """
    with suppress(ValueError, TypeError, OverflowError):
        if found := re.fullmatch(r"\w*'(.*)'", literal):
            return ord(found[1].replace("\\?", "?").encode("latin-1").decode("unicode_escape"))
        if found := re.fullmatch(r"(?i)(0x[\da-f]+|0b[01]+|\d+)[ulz]*", literal.replace("'", "")):
            return int(found[1], 8 if re.fullmatch(r"0\d+", found[1]) else 0)
        if literal.lstrip(".")[:1].isdigit() and (value := float(literal.rstrip("fFlL"))) < 1e300:
            return value
    return None
