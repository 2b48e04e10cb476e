"""Make and vary numbers and strings."""

from __future__ import annotations

import math
import re
from random import Random
from typing import Any

from testgen.program.search.constants import Pool
from testgen.program.search.patterns import matching

WORDS = (
    "apple", "banana", "cherry", "hello", "world", "red", "green", "blue", "one", "two", "three",
    "cat", "dog", "a", "b", "c", "x", "the", "quick", "fox", "name", "item", "extraordinary",
)  # fmt: skip
_ODD_STRINGS = (
    "", " ", "\n", "\t", "  ", "0", "-1", "1.5", "1e3", "nan", "inf", "-inf", "café", "Ünï", "日本",
    "a.b", "a/b", "a_b", "a-b", "A", "fooBar", "Hello World", "1,234", "a=1", "true", "\r\n",
)  # fmt: skip
_SEPARATORS = (" ", " ", " ", " ", "", "", "-", "_", ", ", ". ", ".", "\n", "/", "  ", ":")
_PUNCTUATION = "  \n\t.,-_:;!?/\\'\"()[]{}<>*+=#@%&|^$~"
_ODD_INTEGERS = (-1, 0, 1, 2, 10, 12, 60, 100, 255, 256, 365, 1000, 1024, 3600, 10**4, 10**6)
_ODD_FLOATS = (0.0, 1.0, -1.0, 0.5, 0.001, 1e-9, 1e6, 1e30, math.inf, -math.inf, math.nan)
TOKEN = re.compile(r"[A-Z]?[a-z]+|[A-Z]+|\d+|.", re.DOTALL)
_LONGEST = 160


class Scalars:
    """`pool` has the constants near the code being aimed at; the search keeps it current."""

    def __init__(self, random: Random, everything: Pool) -> None:
        self._random = random
        self._everything = everything
        self.pool = everything

    def _mined(self, shelf: str) -> Any:
        near = getattr(self.pool, shelf)
        options = (
            near if near and self._random.random() < 0.85 else getattr(self._everything, shelf)
        )
        return self._random.choice(options) if options else None

    def integer(self) -> int:
        random = self._random
        draw = random.random()
        mined = self._mined("numbers") if draw < 0.25 else None
        if mined is not None:
            return int(mined) + random.choice((0, 0, 1, -1))
        if draw < 0.7:
            return random.randint(0, 9)
        if draw < 0.8:
            return random.choice(_ODD_INTEGERS)
        if draw < 0.87:
            return -random.randint(1, 12)
        return random.randint(10, 10 ** random.choice((2, 2, 2, 3, 4, 7)))

    def real(self) -> float:
        random = self._random
        draw = random.random()
        mined = self._mined("numbers") if draw < 0.2 else None
        if mined is not None:
            return float(mined)
        if draw < 0.55:
            return round(random.random(), random.choice((1, 1, 2)))
        if draw < 0.67:
            return random.choice(_ODD_FLOATS)
        return round(
            random.uniform(-0.4, 1) * 10 ** random.choice((1, 1, 2, 4)), random.choice((1, 2))
        )

    def numeral(self) -> str:
        return str(self.integer() if self._random.random() < 0.6 else self.real())

    def word(self) -> str:
        mined = self._mined("strings") if self._random.random() < 0.5 else None
        return mined if mined and mined.isidentifier() else self._random.choice(WORDS)

    def text(self) -> str:
        random = self._random
        draw = random.random()
        if draw < 0.6:
            return self.fragment()
        if draw < 0.85:
            separator = random.choice(_SEPARATORS)
            return separator.join(self.fragment() for _ in range(random.randint(2, 4)))[:_LONGEST]
        return " ".join(random.choices(WORDS, k=random.randint(2, 7)))

    def fragment(self) -> str:
        random = self._random
        draw = random.random()
        pattern = self._mined("patterns") if draw < 0.25 else None
        if pattern is not None:
            return matching(pattern, random)
        mined = self._mined("strings") if draw < 0.55 else None
        if mined is not None:
            return str(mined)
        if draw < 0.8:
            word = random.choice(WORDS)
            return word.capitalize() if random.random() < 0.15 else word
        if draw < 0.87:
            return self.numeral()
        return random.choice(_ODD_STRINGS if draw < 0.95 else _PUNCTUATION)

    def varied(self, value: Any) -> Any:
        if isinstance(value, bool):
            return not value
        if isinstance(value, int):
            return self._varied_integer(value)
        if isinstance(value, float):
            return self._varied_real(value)
        if isinstance(value, bytes):
            return as_bytes(self._varied_text(value.decode("latin-1")))
        return self._varied_text(value)[:_LONGEST] if isinstance(value, str) else value

    def _varied_integer(self, value: int) -> int:
        random = self._random
        draw = random.random()
        if draw < 0.55:
            return value + random.choice((-1, 1)) * random.choice((1, 1, 1, 2, 3, 5, 10))
        if draw < 0.75 and abs(value) < 10**110:
            return random.choice(
                (value * 2, value // 2, value * 10, value // 10, -value, value * 1000)
            )
        return value + self.integer() if draw < 0.85 else self.integer()

    def _varied_real(self, value: float) -> float:
        random = self._random
        draw = random.random()
        if draw < 0.25 or not math.isfinite(value):
            return self.real()
        if draw < 0.7:
            return tidy(
                value + random.choice((-1, 1)) * random.choice((1, 0.5, 0.1, 0.1, 0.05, 0.01))
            )
        return tidy(
            random.choice((value * 2, value / 2, value * 10, value / 10, -value, value // 1))
        )

    def _varied_text(self, text: str) -> str:
        random = self._random
        if not text:
            return self.text()
        pieces = TOKEN.findall(text) if random.random() < 0.65 else list(text)
        at = random.randrange(len(pieces))
        draw = random.random()
        if draw < 0.3:
            at = random.choice((at, at, 0, len(pieces)))
            pieces.insert(
                at, self.fragment() if random.random() < 0.75 else random.choice(_SEPARATORS)
            )
        elif draw < 0.48:
            pieces[at] = self._varied_piece(pieces[at])
        elif draw < 0.66:
            del pieces[at : at + random.choice((1, 1, 2, 4))]
        elif draw < 0.76:
            span = pieces[at : at + random.randint(1, 3)]
            pieces[at:at] = span * random.choice((1, 1, 2, 5))
        elif draw < 0.84:
            pieces.append(random.choice(_SEPARATORS) + self.fragment())
        elif draw < 0.89:
            pieces = pieces[:at] if random.random() < 0.5 else pieces[at:]
        elif draw < 0.95:
            pieces.insert(random.randint(0, len(pieces) - 1), pieces.pop(at))
        else:
            return random.choice((str.upper, str.lower, str.title))(text)
        return "".join(pieces)

    def _varied_piece(self, piece: str) -> str:
        draw = self._random.random()
        if piece.isascii() and piece.isdigit() and draw < 0.7:
            return str(abs(self._varied_integer(int(piece))))
        if len(piece) == 1 and draw < 0.4:
            return chr(min(max(ord(piece) + self._random.choice((-2, -1, 1, 2)), 0), 0xD7FF))
        return piece.swapcase() if draw > 0.9 else self.fragment()


def as_bytes(text: str) -> bytes:
    return text.encode("latin-1", "replace")


def tidy(number: float) -> float:
    """Without the noise that arithmetic leaves in the last digits."""
    return float(f"{number:.10g}")
