"""How much a case asks of its reader, and the smaller cases to try in its place."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from testgen.program.search.cases import (
    Case,
    Compound,
    Constant,
    Step,
    Value,
    descendants,
    replaced,
    swapped,
)
from testgen.program.search.catalog import Catalog
from testgen.program.search.scalars import TOKEN, WORDS

_PLAIN_WORDS = ("apple", "hello", "cherry", "a", "b")


class Simplicity:
    """Words cost less than noise, and the module's own examples least.

    Empty strings, lists of fewer than two, 0 and 1 cost a little extra: they hide most faults.
    """

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        self._familiar = frozenset(catalog.constants.pool(None).strings)
        known = (token.lower() for text in self._familiar for token in TOKEN.findall(text))
        self._words = frozenset((*WORDS, *(word for word in known if len(word) > 2)))
        numbers = catalog.constants.pool(None).numbers
        self._likes_fractions = 2 * sum(type(number) is float for number in numbers) > len(numbers)
        self._text_size = functools.lru_cache(maxsize=20_000)(self._measure_text)

    def size(self, value: Value) -> float:
        if isinstance(value, Constant):
            return self._constant_size(value.value)
        if isinstance(value, Case):
            return sum(map(self._step_size, value.steps))
        inside = sum(map(self.size, value.items)) + _repeats(value.items)
        if value.form or value.kind not in ("list", "set"):
            return inside + (3 if value.form or not value.items else 1)
        return inside + {0: 4.5, 1: 2.8}.get(len(value.items), 1)

    def _step_size(self, step: Step) -> float:
        values = [argument.value for argument in step.arguments]
        sizes = [
            1.0 if value in self._documented(step.operation, name) else self.size(value)
            for name, value, _ in step.arguments
        ]
        return 4 + len(values) + sum(sizes) + _repeats(values)

    def _documented(self, operation: str, parameter: str) -> list[Value]:
        known = self._catalog.operations.get(operation)
        return [e[parameter] for e in known.examples if parameter in e] if known else []

    def _constant_size(self, value: Any) -> float:
        if isinstance(value, str):
            return self._text_size(value)
        if isinstance(value, bytes):
            return 1 + self._text_size(value.decode("latin-1"))
        if value is None or isinstance(value, bool):
            return 2.0
        digits = repr(value)
        if digits in ("0", "1", "0.0", "1.0"):
            return 1.9
        is_foreign = self._likes_fractions and not (type(value) is float and 0 < value < 1)
        return (
            0.8
            + 0.7 * is_foreign
            + 2 * (digits == "-0.0")
            + 0.35 * len(digits.strip("0."))
            + 0.05 * len(digits)
            + 0.5 * (digits[0] == "-")
        )

    def _measure_text(self, text: str) -> float:
        if not text.strip():
            return 2.8 + 0.2 * len(text)
        size = 0.5 + sum(map(self._token_size, TOKEN.findall(text)))
        return (
            min(size, 1.4 + 0.05 * len(text)) if text in self._familiar and len(text) > 2 else size
        )

    def _token_size(self, token: str) -> float:
        if token.lower() in self._words:
            return (
                (1.0 if len(token) > 1 else 1.15)
                + 0.1 * (len(token) > 6)
                + 0.1 * (not token.islower())
            )
        if token.isascii() and token.isalnum():
            return 1.0 + 0.25 * len(token) if token.isdigit() else 1.2 + 0.4 * len(token)
        return 0.4 if token == " " else 1.3 if token.isascii() and token.isprintable() else 2.2

    def simpler(self, case: Case) -> Iterator[Case]:
        """Cases of a smaller size, the boldest cuts first."""
        size = self.size(case)
        for option in self._options(case):
            if self.size(option) < size - 1e-9:
                yield option

    def _options(self, case: Case) -> Iterator[Case]:
        yield from self._shorter(case)
        arguments = [(step.operation, a.name) for step in case.steps for a in step.arguments]
        for position, argument in enumerate(arguments):
            yield from (replaced(case, (position,), value) for value in self._documented(*argument))
        for route, node in descendants(case):
            for option in self._in_place_of(node):
                yield replaced(case, route, option)
        # A key that is stored and then looked up has to change in both places at once.
        constants = [
            (route, node) for route, node in descendants(case) if isinstance(node, Constant)
        ]
        for text in dict.fromkeys(repr(node) for _, node in constants):
            places = [(route, node) for route, node in constants if repr(node) == text]
            for option in self._in_place_of(places[0][1]) if len(places) > 1 else ():
                yield functools.reduce(lambda c, place: replaced(c, place[0], option), places, case)

    def _shorter(self, case: Case) -> Iterator[Case]:
        steps = case.steps
        for at, step in reversed(list(enumerate(steps))):
            is_needed = at + 1 < len(steps) and steps[at + 1].owner not in ("", step.owner)
            if len(steps) > 1 and not is_needed:
                yield Case(swapped(steps, at))
        for at, step in enumerate(steps):
            operation = self._catalog.operations.get(step.operation)
            optional = {p.name for p in operation.parameters if not p.required} if operation else ()
            for position, argument in enumerate(step.arguments):
                if argument.name in optional:
                    fewer = step._replace(arguments=swapped(step.arguments, position))
                    yield Case(swapped(steps, at, fewer))

    def _in_place_of(self, node: Value) -> Iterator[Value]:
        if isinstance(node, Case):
            yield Constant(None)
            yield from self._shorter(node)
        elif isinstance(node, Compound):
            if not node.form:
                yield from (node._replace(items=items) for items in _cuts(node.items))
                yield from node.items[:2]
        elif isinstance(node.value, str):
            yield from map(Constant, _simpler_texts(node.value))
        elif isinstance(node.value, bytes):
            texts = _simpler_texts(node.value.decode("latin-1"))
            yield from (Constant(text.encode("latin-1")) for text in texts)
        elif type(node.value) in (int, float):
            yield from map(Constant, _simpler_numbers(node.value))
            yield from map(Constant, (0.2, 0.5, 0.7) if self._likes_fractions else ())


def _repeats(values: Sequence[Value]) -> float:
    """Equal values side by side hide a mix-up between them."""
    return 0.5 * sum(value in values[:at] for at, value in enumerate(values))


def _cuts(items: Any) -> Iterator[Any]:
    """Without each half, then each quarter, down to each single item."""
    width = (len(items) + 1) // 2
    while width:
        for start in range(0, len(items), width):
            yield items[:start] + items[start + width :]
        width = width // 2


def _simpler_texts(text: str) -> Iterator[str]:
    yield from _PLAIN_WORDS
    tokens = TOKEN.findall(text)
    yield from map("".join, _cuts(tokens))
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
