"""From a JSON Schema, as pydantic and FastAPI give it, to the type of the data that it allows."""

from __future__ import annotations

import math
from random import Random
from typing import Any

from testgen.program.python.analysis import vocabulary
from testgen.program.python.analysis.conversion import one_of
from testgen.program.python.analysis.patterns import matching, parsed
from testgen.program.python.frameworks import words
from testgen.program.python.model.types import (
    BOOL,
    FLOAT,
    INT,
    NONE_TYPE,
    STR,
    WORD,
    Between,
    Choice,
    Likely,
    Many,
    Mapping,
    Record,
    choice,
    union,
)
from testgen.program.python.model.values import Constant, Type

_DEPTH = 5
_WIDEST_RANGE = 1000
_SHARES = (0.5, 0.25, 0.75, 0.05, 0.95)  # of a range that holds hardly any integer
_SAMPLES = 6  # of the strings that match a pattern
_LONG_ENOUGH = 3  # most words have so many characters
_SHORT_ENOUGH = 20
_BY_FORMAT: dict[str, Type] = {
    "date": words.DATE,
    "date-time": words.MOMENT,
    "time": words.TIME,
    "duration": choice("PT30M", "P2D"),
    "email": words.EMAIL,
    "ipv4": choice("192.0.2.1"),
    "uri": words.URL,
    "uuid": words.UUID,
    "uuid4": words.UUID,
}


class Schemas:
    """`document` is what references start from."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document

    def type_of(self, schema: Any, name: str = "", depth: int = _DEPTH) -> Type:
        schema = self.resolved(schema)
        options = schema.get("anyOf") or schema.get("oneOf") or schema.get("allOf")
        if options:
            return union(*(self.type_of(option, name, depth) for option in options))
        if "enum" in schema or "const" in schema:
            return one_of(*schema.get("enum", [schema.get("const")]))
        kind = schema.get("type")
        if kind in ("array", "object"):
            return self._container(schema, name, depth - 1) if depth else NONE_TYPE
        if kind in ("integer", "number"):
            return _number(schema)
        simple = {"boolean": BOOL, "null": NONE_TYPE}
        return _text(schema, name) if kind == "string" else simple.get(kind, union(WORD, INT))

    def resolved(self, schema: Any) -> Any:
        if not isinstance(schema, dict) or "$ref" not in schema:
            return schema if isinstance(schema, dict) else {}
        found = self._document
        for key in schema["$ref"].split("/")[1:]:
            found = found[key]
        return found

    def _container(self, schema: Any, name: str, depth: int) -> Type:
        if "prefixItems" in schema:
            return Record(tuple(self.type_of(p, name, depth) for p in schema["prefixItems"]), list)
        if schema["type"] == "array":
            item, least = self.type_of(schema.get("items"), name, depth), schema.get("minItems", 0)
            return (
                union(Record((item,) * least, list), Many(list, item))
                if least
                else Many(list, item)
            )
        known = tuple(
            (k, self.type_of(s, k, depth)) for k, s in schema.get("properties", {}).items()
        )
        other = self.type_of(schema.get("additionalProperties"), "", depth)
        return Mapping(WORD, other, known, frozenset(schema.get("required", ())))


def _number(schema: Any) -> Type:
    above, below = schema.get("exclusiveMinimum"), schema.get("exclusiveMaximum")
    lowest = schema.get("minimum") if above is None else math.floor(above) + 1
    highest = schema.get("maximum") if below is None else math.ceil(below) - 1
    fractions = [FLOAT] * (schema["type"] == "number")
    if lowest is None and highest is None:
        return union(*fractions, INT)
    if fractions and lowest is not None and highest is not None and highest - lowest <= 1:
        ends = schema.get("minimum", above), schema.get("maximum", below)
        return choice(*(round(ends[0] + (ends[1] - ends[0]) * share, 6) for share in _SHARES))
    lowest = math.ceil(min(0, highest) if lowest is None else lowest)
    highest = math.floor(lowest + _WIDEST_RANGE if highest is None else highest)
    return union(*fractions, Between(min(lowest, highest), highest))


def _text(schema: Any, name: str) -> Type:
    if schema.get("format") in _BY_FORMAT:
        return _BY_FORMAT[schema["format"]]
    least, most = schema.get("minLength", 0), schema.get("maxLength", math.inf)
    favourites = [c for c in vocabulary.plausible_values(name) if isinstance(c.value, str)]
    if "pattern" in schema:
        samples = (
            matching(parsed(schema["pattern"]) or (), Random(seed)) for seed in range(_SAMPLES)
        )
        favourites = list(map(Constant, filter(None, samples)))
    elif least > _LONG_ENOUGH or most < _SHORT_ENOUGH:
        length = min(max(least, _LONG_ENOUGH), most)
        favourites += [Constant((word * length)[:length]) for word in ("apple", "cherry")]
    fitting = tuple(c for c in favourites if least <= len(c.value) <= most)
    is_narrow = "pattern" in schema or least > _LONG_ENOUGH
    anything = union(WORD, STR)
    if is_narrow and fitting:
        return words.mostly(Choice(fitting), STR)
    return Likely(anything, fitting) if fitting else anything
