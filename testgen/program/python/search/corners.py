"""The values on which code that looks alike tends to part ways, though no branch tells of them."""

from __future__ import annotations

import string
from collections.abc import Iterator

from testgen.program.python.inputs import Inputs
from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import (
    ANY,
    NONE,
    Call,
    Collection,
    Constant,
    Name,
    Slot,
    Value,
    builtin,
    descendants,
    node_at,
    replaced,
)

_HIGHEST_POWER = 7
_CHARACTERS = "_ -.\n0Aéßſ٣"  # separators, and what is a letter or a digit only in Unicode


def at_a_corner(case: Case, inputs: Inputs) -> Case:
    """The case with one of its values at an edge of its kind, or as a like kind."""
    places = [
        (route, slot)
        for route, slot in descendants(case)
        if slot.type and isinstance(slot.value, (Constant, Collection))
    ]
    if not places:
        return case
    route, slot = inputs.random.choice(places)
    corner = inputs.random.choice([NONE, *_corners(slot.value, inputs)])
    outer = getattr(node_at(case, route[:-1]), "callee", None)
    is_wrapped_twice = isinstance(corner, Call) and corner.callee == outer
    return case if is_wrapped_twice else replaced(case, route, corner)


def _corners(value: Value, inputs: Inputs) -> Iterator[Value]:
    if isinstance(value, Collection):
        entries = value.entries()
        yield from (
            value.with_slots(s for entry in part for s in entry)
            for part in ([], entries[:1], entries[::-1])
        )
        lazy = Name("types", "MappingProxyType") if value.kind is dict else builtin("iter")
        yield Call(lazy, (Slot(value, type=ANY),))
        if value.kind is not dict:
            yield from (
                Collection(tuple, value.slots),
                value.with_slots(value.slots[:1] + value.slots),
            )
    elif isinstance(value, Constant) and type(value.value) in (int, float):
        yield from map(Constant, _numbers(value.value, inputs))
    elif isinstance(value, Constant) and type(value.value) is str:
        yield from map(Constant, _texts(value.value, inputs))


def _numbers(number: float, inputs: Inputs) -> Iterator[float]:
    """Also next to the powers of the code's own numbers, where digits and units roll over."""
    random, kind = inputs.random, type(number)
    yield from (kind(0), -number, float(number) + 0.5)
    bases = [n for n in inputs.primitives.pool.numbers if 1 < n < 10**_HIGHEST_POWER] or [2]
    for base in (10, random.choice(bases), random.choice(bases)):
        yield kind(
            base ** random.randint(1, _HIGHEST_POWER if base <= 10 else 3)
            + random.choice((-1, -1, 0, 1))
        )


def _texts(text: str, inputs: Inputs) -> Iterator[str]:
    """A change of one character for its like keeps a text in its format."""
    random = inputs.random
    at = random.randrange(len(text) + 1)
    yield from ("", text[:at] + random.choice(_CHARACTERS) + text[at:])
    yield text[:at] + random.choice(_CHARACTERS) + text[at + 1 :]
    for share in (0.1, 0.3, 1):
        yield "".join(_like(c, inputs) if inputs.chance(share) else c for c in text)


def _like(character: str, inputs: Inputs) -> str:
    kinds = (string.digits, string.ascii_lowercase, string.ascii_uppercase)
    return inputs.random.choice(next((kind for kind in kinds if character in kind), character))
