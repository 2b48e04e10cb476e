"""Make and vary numbers and strings."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from random import Random
from typing import Any, TypeVar

from testgen.program.python.analysis.constants import Pool
from testgen.program.python.analysis.patterns import matching

WORDS = (
    "apple", "banana", "cherry", "hello", "world", "red", "green", "blue", "one", "two", "three",
    "cat", "dog", "a", "b", "c", "x", "the", "quick", "fox", "name", "item", "extraordinary",
)  # fmt: skip
_ODD_STRINGS = (
    "", " ", "\n", "\t", "  ", "0", "-1", "1.5", "1e3", "nan", "inf", "-inf", "café", "Ünï", "日本",
    "a.b", "a/b", "a_b", "a-b", "A", "fooBar", "Hello World", "1,234", "a=1", "true", "\r\n",
    "key: value", "y", "{}", "<p>a b</p>", "&amp;", "%Y-%m-%d", "1.2.3", "2030-01-15", "a,b", "# a",
)  # fmt: skip
_SEPARATORS = (" ", " ", " ", " ", "", "", "-", "_", ", ", ". ", ".", "\n", "/", "  ", ":")
_PUNCTUATION = "  \n\t.,-_:;!?/\\'\"()[]{}<>*+=#@%&|^$~"
_ODD_INTEGERS = (-1, 0, 1, 2, 10, 12, 60, 100, 255, 256, 365, 1000, 1024, 3600, 10**4, 10**6)
_ODD_FLOATS = (0.0, 1.0, -1.0, 0.5, 0.001, 1e-9, 1e6, 1e30, math.inf, -math.inf, math.nan)
TOKEN = re.compile(r"[A-Z]?[a-z]+|[A-Z]+|\d+|.", re.DOTALL)
LAST_CHARACTER = 0xD7FF  # before the surrogates, which no file can hold
_LONGEST = 160
_NEARBY = 0.85  # of constants come from the code that is aimed at, and the rest from anywhere
_LARGEST = 10**60

_Made = TypeVar("_Made")


class Primitives:
    """`pool` has the constants near the code being aimed at; the search keeps it current.

    Each way to make or vary a value stands beside its weight.
    """

    def __init__(self, random: Random, everything: Pool) -> None:
        self._random = random
        self._everything = everything
        self.pool = everything

    def _either(self, *ways: tuple[int, Callable[[], _Made | None]]) -> _Made:
        """If the way that is drawn has nothing to give, another is."""
        total = sum(weight for weight, _ in ways)
        while True:
            draw = self._random.random() * total
            for weight, way in ways:
                draw -= weight
                if draw < 0:
                    if (made := way()) is not None:
                        return made
                    break

    def _mined(self, shelf: str, then: Callable[[Any], Any] = lambda found: found) -> Any:
        near = getattr(self.pool, shelf)
        is_near = near and self._random.random() < _NEARBY
        options = near if is_near else getattr(self._everything, shelf)
        return then(self._random.choice(options)) if options else None

    def integer(self) -> int:
        random = self._random
        return self._either(
            (25, lambda: self._mined("numbers", lambda n: int(n) + random.choice((0, 0, 1, -1)))),
            (45, lambda: random.randint(0, 9)),
            (10, lambda: random.choice(_ODD_INTEGERS)),
            (7, lambda: -random.randint(1, 12)),
            (13, lambda: random.randint(10, 10 ** random.choice((2, 2, 2, 3, 4, 7)))),
        )

    def real(self) -> float:
        random = self._random
        return self._either(
            (20, lambda: self._mined("numbers", float)),
            (35, lambda: round(random.random(), random.choice((1, 1, 2)))),
            (12, lambda: random.choice(_ODD_FLOATS)),
            (10, self.tie),
            (23, lambda: round(random.uniform(-0.4, 1) * 10 ** random.choice((1, 1, 2, 4)), 2)),
        )

    def tie(self) -> float:
        """Halfway between two roundings, where the modes of rounding differ."""
        return (10 * self._random.randint(0, 25) + 5) / 10 ** self._random.choice((1, 2, 3))

    def numeral(self) -> str:
        return str(self._either((3, self.integer), (2, self.real)))

    def decimal(self) -> str:
        return self._either(
            (2, lambda: f"{self._random.randint(1, 20_000) / 100:.2f}"),
            (2, lambda: str(self.tie())),
            (2, self.numeral),
        )

    def word(self) -> str:
        return self._either(
            (1, lambda: self._mined("strings", lambda text: text if text.isidentifier() else None)),
            (1, lambda: self._random.choice(WORDS)),
        )

    def text(self) -> str:
        random = self._random

        def joined() -> str:
            fragments = (self.fragment() for _ in range(random.randint(2, 4)))
            return random.choice(_SEPARATORS).join(fragments)[:_LONGEST]

        return self._either(
            (60, self.fragment),
            (25, joined),
            (15, lambda: " ".join(random.choices(WORDS, k=random.randint(2, 7)))),
        )

    def fragment(self) -> str:
        random = self._random
        return self._either(
            (25, lambda: self._mined("patterns", lambda pattern: matching(pattern, random))),
            (35, lambda: self._mined("strings")),
            (22, lambda: random.choice(WORDS)),
            (4, lambda: random.choice(WORDS).capitalize()),
            (7, self.numeral),
            (8, lambda: random.choice(_ODD_STRINGS)),
            (5, lambda: random.choice(_PUNCTUATION)),
        )

    def varied(self, value: Any) -> Any:
        if isinstance(value, bool):
            return not value
        if isinstance(value, int):
            return self._varied_integer(value)
        if isinstance(value, float):
            return self._varied_real(value) if math.isfinite(value) else self.real()
        if isinstance(value, bytes):
            return as_bytes(self._varied_text(value.decode("latin-1")))
        return self._varied_text(value)[:_LONGEST] if isinstance(value, str) else value

    def _varied_integer(self, value: int) -> int:
        random = self._random
        scaled = (value * 2, value // 2, value * 10, value // 10, -value, value * 1000)
        return self._either(
            (55, lambda: value + random.choice((-1, 1)) * random.choice((1, 1, 1, 2, 3, 5, 10))),
            (20, lambda: random.choice(scaled) if abs(value) < _LARGEST else None),
            (10, lambda: value + self.integer()),
            (15, self.integer),
        )

    def _varied_real(self, value: float) -> float:
        random = self._random
        step = random.choice((-1, 1)) * random.choice((1, 0.5, 0.1, 0.1, 0.05, 0.01))
        scaled = (value * 2, value / 2, value * 10, value / 10, -value, value // 1)
        return tidy(
            self._either(
                (25, self.real), (45, lambda: value + step), (30, lambda: random.choice(scaled))
            )
        )

    def _varied_text(self, text: str) -> str:
        if not text:
            return self.text()
        random = self._random
        pieces = self._either((2, lambda: TOKEN.findall(text)), (1, lambda: list(text)))
        at = random.randrange(len(pieces))
        before, piece, after = "".join(pieces[:at]), pieces[at], "".join(pieces[at + 1 :])
        span = "".join(pieces[at : at + random.randint(1, 3)])
        separator = random.choice(_SEPARATORS)
        return self._either(
            (11, lambda: before + self.fragment() + piece + after),
            (8, lambda: before + separator + piece + after),
            (6, lambda: self.fragment() + text),
            (13, lambda: text + random.choice(("", separator)) + self.fragment()),
            (18, lambda: before + self._varied_piece(piece) + after),
            (18, lambda: before + "".join(pieces[at + random.choice((1, 1, 2, 4)) :])),
            (10, lambda: before + span * random.choice((1, 1, 2, 5)) + piece + after),
            (5, lambda: random.choice((before, piece + after))),
            (6, lambda: random.choice((piece + before + after, before + after + piece))),
            (5, lambda: random.choice((str.upper, str.lower, str.title))(text)),
        )

    def _varied_piece(self, piece: str) -> str:
        is_number = piece.isascii() and piece.isdigit()
        nearby = min(max(ord(piece[0]) + self._random.choice((-2, -1, 1, 2)), 0), LAST_CHARACTER)
        return self._either(
            (12, lambda: str(abs(self._varied_integer(int(piece)))) if is_number else None),
            (4, lambda: chr(nearby) if len(piece) == 1 else None),
            (1, piece.swapcase),
            (5, self.fragment),
        )


def as_bytes(text: str) -> bytes:
    return text.encode("latin-1", "replace")


def tidy(number: float) -> float:
    """Without the noise that arithmetic leaves in the last digits."""
    return float(f"{number:.10g}")
