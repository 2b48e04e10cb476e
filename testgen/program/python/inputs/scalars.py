"""Strategies for numbers, strings and fixed choices."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any

from testgen.program.python.inputs.generator import Strategy, strategy_for
from testgen.program.python.inputs.primitives import TOKEN, WORDS, as_bytes
from testgen.program.python.inputs.programs import PROGRAMS
from testgen.program.python.model.types import (
    Between,
    Choice,
    Form,
    Scalar,
    Serialised,
    Template,
    Text,
)
from testgen.program.python.model.values import Constant, Document, Format, Value

_AGAIN = 0.3  # a constant repeats one that the case already has
_MOST_RECENT = 8
_RANDOM_BYTES = 0.3
_PLAIN_WORDS = ("apple", "hello", "cherry", "a", "b")


@strategy_for(Scalar)
class Scalars(Strategy[Scalar]):
    def make(self, of: Scalar, depth: int) -> Value:
        inputs = self.inputs
        if inputs.recent and inputs.chance(_AGAIN):
            again = self.random.choice(inputs.recent)
            if type(again.value) is of.cls:
                return again
        constant = Constant(self._fresh(of.cls))
        inputs.recent = [*inputs.recent[-_MOST_RECENT:], constant]
        return constant

    def _fresh(self, cls: type) -> object:
        random, primitives = self.random, self.inputs.primitives
        if cls is str:
            return primitives.text()
        if cls is int:
            return primitives.integer()
        if cls is float:
            return primitives.real()
        if cls is bytes:
            is_binary = self.inputs.chance(_RANDOM_BYTES)
            return (
                random.randbytes(random.choice((1, 2, 8)))
                if is_binary
                else as_bytes(primitives.text())
            )
        if cls is complex:
            return complex(random.randint(-3, 5), random.randint(1, 5))
        return self.inputs.chance(0.5) if cls is bool else None

    def fits(self, value: Value, of: Scalar, thing: Any) -> bool:
        return type(value.value if type(value) is Constant else thing) is of.cls

    def vary(self, value: Constant, of: Scalar) -> Value:
        return Constant(self.inputs.primitives.varied(value.value))

    def shrink(self, value: Constant, of: Scalar) -> Iterator[Value]:
        old = value.value
        if of.cls is str:
            yield from map(Constant, _simpler_texts(old))
        elif of.cls is bytes:
            yield from (Constant(as_bytes(text)) for text in _simpler_texts(old.decode("latin-1")))
        elif of.cls in (int, float):
            yield from map(Constant, _simpler_numbers(old))


@strategy_for(Between)
class Ranges(Strategy[Between]):
    def make(self, of: Between, depth: int) -> Value:
        number = self.inputs.primitives.integer()
        is_inside = of.lowest <= number <= of.highest and self.inputs.chance(0.5)
        return Constant(number if is_inside else self.random.randint(of.lowest, of.highest))

    def fits(self, value: Value, of: Between, thing: Any) -> bool:
        number = getattr(value, "value", None)
        return type(number) is int and of.lowest <= number <= of.highest

    def shrink(self, value: Constant, of: Between) -> Iterator[Value]:
        numbers = _simpler_numbers(value.value)
        return (Constant(number) for number in numbers if of.lowest <= number <= of.highest)


@strategy_for(Text)
class Texts(Strategy[Text]):
    def make(self, of: Text, depth: int) -> Value:
        inputs, primitives = self.inputs, self.inputs.primitives
        if of.form is Form.PYTHON:
            return Constant("\n".join(self.random.sample(PROGRAMS, self.random.choice((1, 1, 3)))))
        if of.form is not Form.WORD:
            return Constant(
                primitives.decimal() if of.form is Form.DECIMAL else primitives.numeral()
            )
        # A word may be one that the case has already, such as a field that a template names.
        texts = " ".join(c.value for c in inputs.recent if isinstance(c.value, str))
        known = re.findall(r"[A-Za-z_]\w*", texts) if inputs.chance(_AGAIN) else []
        word = Constant(self.random.choice(known) if known else primitives.word())
        inputs.recent = [*inputs.recent[-_MOST_RECENT:], word]
        return word

    def fits(self, value: Value, of: Text, thing: Any) -> bool:
        return type(getattr(value, "value", None)) is str

    def vary(self, value: Constant, of: Text) -> Value:
        names = list(re.finditer(r"[A-Za-z_]\w*", value.value))
        if of.form is Form.PYTHON and names and self.inputs.chance(0.5):
            name = self.random.choice(names)[0]
            return Constant(re.sub(rf"\b{name}\b", self.inputs.primitives.word(), value.value))
        return self.make(of, 1)

    def shrink(self, value: Constant, of: Text) -> Iterator[Value]:
        if of.form is Form.PYTHON:
            yield from (Constant(program) for program in PROGRAMS if program in value.value)
        else:
            yield from map(Constant, _PLAIN_WORDS if of.form is Form.WORD else ("2", "2.5", "0.25"))


@strategy_for(Choice)
class Choices(Strategy[Choice]):
    def make(self, of: Choice, depth: int) -> Value:
        return self.random.choice(of.values)

    def fits(self, value: Value, of: Choice, thing: Any) -> bool:
        return value in of.values

    def shrink(self, value: Value, of: Choice) -> Iterator[Value]:
        yield of.values[0]


@strategy_for(Template)
class Templates(Strategy[Template]):
    def make(self, of: Template, depth: int) -> Value:
        return Format(of.text, tuple(self.inputs.slot(part, 1) for part in of.parts))

    def fits(self, value: Value, of: Template, thing: Any) -> bool:
        return isinstance(value, Format) and value.template == of.text


@strategy_for(Serialised)
class Documents(Strategy[Serialised]):
    def make(self, of: Serialised, depth: int) -> Value:
        return Document(of.language, (self.inputs.slot(of.content),))

    def fits(self, value: Value, of: Serialised, thing: Any) -> bool:
        return isinstance(value, Document)


def cuts(items: Any) -> Iterator[Any]:
    """Without each half, then each quarter, down to each single item."""
    width = (len(items) + 1) // 2
    while width:
        for start in range(0, len(items), width):
            yield items[:start] + items[start + width :]
        width = width // 2


def _simpler_texts(text: str) -> Iterator[str]:
    yield from _PLAIN_WORDS
    tokens = TOKEN.findall(text)
    yield from map("".join, cuts(tokens))
    for at, token in enumerate(tokens):
        same_length = [word for word in WORDS if len(word) == len(token)][:2]
        if token.isdigit():
            options = ["2", "7", "10"]
        elif token.isalpha():
            options = [*same_length, *_PLAIN_WORDS, "Apple", token.lower(), token[1:], token[:-1]]
        else:
            options = [" ", "a", "-"]
        for option in options:
            yield "".join((*tokens[:at], option, *tokens[at + 1 :]))


def _simpler_numbers(number: Any) -> Iterator[Any]:
    if isinstance(number, int):
        yield from (2, 3, 5, 7, 10, -2, 0, 1, -number, number // 10, number // 2)
        length = len(str(abs(number)))
        yield from (round(number, kept - length) for kept in (1, 2, 3) if kept < length)
        return
    yield from (0.5, 0.2, 0.7, 2.5, -number)
    if math.isfinite(number):
        yield from (float(f"{number:.{digits}g}") for digits in (1, 2, 3, 4))
        yield from (number / 10, number / 1000)
