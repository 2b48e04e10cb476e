"""The assertions that a value bears out, the strongest first, with weaker ones to fall back on."""

from __future__ import annotations

import enum
import io
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from testgen.program.python.model.assertions import Assertion, Relation
from testgen.program.python.model.values import (
    Constant,
    Name,
    Part,
    Value,
    attribute,
    builtin,
    call,
    item,
    method,
)
from testgen.program.python.runtime import views
from testgen.program.python.runtime.doubles import is_double_object
from testgen.program.python.runtime.literals import Literals
from testgen.program.python.runtime.project import Project, name_of
from testgen.program.python.runtime.views import View

_MOST_ITEMS = 4
_MOST_ATTRIBUTES = 10
_DEPTH = 3
_EXCERPT = 40
_SHORT_REPR = 80

Look = Callable[[View, Any], "tuple[Any] | None"]
"""Applies a view to an object. None if that fails, or has an effect."""


class Describer:
    def __init__(self, project: Project, literals: Literals, look: Look) -> None:
        self._project, self._literals, self._look = project, literals, look

    def describe(
        self,
        subject: Value,
        value: Any,
        instead_of: tuple[Assertion, ...] = (),
        depth: int = _DEPTH,
    ) -> Iterator[Assertion]:
        """What a test can assert about `subject`, whose value is `value`."""
        exact = self._exact(subject, value)
        if exact:
            yield Assertion(subject, exact.relation, exact.expected, instead_of)
            if value is None or isinstance(exact.expected, Part) or len(instead_of) > 1:
                return
            instead_of += (exact,)
            if type(value) is list and len(value) > 1 and all(type(i) is str for i in value):
                ordered = self._exact(call(builtin("sorted"), subject), sorted(value))
                assert ordered
                yield Assertion(ordered.subject, ordered.relation, ordered.expected, instead_of)
                instead_of += (ordered,)
        elif isinstance(value, (str, bytes)):
            yield from self._excerpts(subject, value, instead_of)
        for part, inner in self._parts(subject, value, exact is not None) if depth else ():
            yield from self.describe(part, inner, instead_of, depth - 1)
        if depth == _DEPTH:
            yield from self._of_type(subject, value, instead_of)

    def through(self, subject: Value, value: Any, chosen: Sequence[View]) -> list[Assertion]:
        """Only what these views show."""
        parts = self._viewed(subject, value, chosen)
        return [a for part, inner in parts for a in self.describe(part, inner, (), _DEPTH - 1)]

    def _exact(self, subject: Value, value: Any) -> Assertion | None:
        if type(value) is float and math.isnan(value):
            return Assertion(call(Name("math", "isnan"), subject), Relation.HOLDS)
        expected = self._literals.of(value)
        if expected is None or expected == subject:
            return None
        is_same = value is None or isinstance(value, (bool, enum.Enum, type))
        relation = Relation.IS if is_same or isinstance(expected, Part) else Relation.EQUALS
        return Assertion(subject, relation, expected)

    def _excerpts(
        self, subject: Value, text: str | bytes, instead_of: tuple[Assertion, ...]
    ) -> Iterator[Assertion]:
        if self._project.is_portable(str(text)):
            for end, excerpt in (("startswith", text[:_EXCERPT]), ("endswith", text[-_EXCERPT:])):
                test = method(subject, end, Constant(excerpt))
                yield Assertion(test, Relation.HOLDS, instead_of=instead_of)
            length = Constant(len(text))
            yield Assertion(views.LENGTH(subject), Relation.EQUALS, length, instead_of)

    def _of_type(
        self, subject: Value, value: Any, instead_of: tuple[Assertion, ...]
    ) -> Iterator[Assertion]:
        kind = Name("pathlib", "Path") if isinstance(value, Path) else name_of(type(value))
        if is_double_object(value) or (kind and kind.module.startswith("testgen.")):
            return
        if kind and type(value) is not object:
            yield Assertion(subject, Relation.HAS_TYPE, kind, instead_of)
        elif callable(value):
            yield Assertion(subject, Relation.HAS_TYPE, Name("collections.abc", "Callable"))
        elif not isinstance(value, io.IOBase):
            name = attribute(call(builtin("type"), subject), "__name__")
            yield Assertion(name, Relation.EQUALS, Constant(type(value).__name__), instead_of)

    def _parts(self, subject: Value, value: Any, has_literal: bool) -> list[tuple[Value, Any]]:
        """Expressions that show what is inside a value, with their values."""
        kind = type(value)
        if is_double_object(value) or isinstance(value, (str, bytes, int, float, enum.Enum, type)):
            return []
        if isinstance(value, (dict, list, tuple)) and (has_literal or kind in (dict, list, tuple)):
            return self._items(subject, value)
        if has_literal and not hasattr(kind, "__dataclass_fields__"):
            return self._viewed(
                subject, value, [views.LENGTH] * isinstance(value, (set, frozenset))
            )
        known = views.library_views(value)
        own = views.stored_attributes(value) if self._project.owns(kind) else []
        if known is not None:
            return self._viewed(subject, value, [*known, *map(views.reading, own)])
        names = views.stored_attributes(value) + views.computed_attributes(value, self._project)
        texts = self._viewed(subject, value, views.text_views(value, self._project))
        texts = [(view, text) for view, text in texts if self._literals.of(text)][:1]
        # A short repr that reads like a call says all that the attributes would.
        if any(len(text) < _SHORT_REPR and text[:1] != "<" for _, text in texts) and len(names) > 2:
            return texts
        chosen = [*views.content_views(value), *map(views.reading, dict.fromkeys(names))]
        return self._viewed(subject, value, chosen[: 2 * _MOST_ATTRIBUTES]) or texts

    def _items(self, subject: Value, value: Any) -> list[tuple[Value, Any]]:
        keys: Any = range(len(value)) if len(value) <= _MOST_ITEMS else (0, 1, -1)
        if isinstance(value, dict):
            keys = [k for k in islice(value, _MOST_ATTRIBUTES) if type(k) is not float]
        named = ((self._literals.of(key), key) for key in keys)
        parts = [(item(subject, name), value[key]) for name, key in named if name]
        return [(views.LENGTH(subject), len(value)), *parts]

    def _viewed(
        self, subject: Value, value: Any, chosen: Sequence[View]
    ) -> list[tuple[Value, Any]]:
        seen = ((view, self._look(view, value)) for view in chosen)
        return [
            (view(subject), found[0])
            for view, found in seen
            if found and (isinstance(found[0], type) or not callable(found[0]))
        ]


def first_few(assertions: Sequence[Assertion], most: int) -> list[Assertion]:
    """The first assertions, each with all its fallbacks. The type is kept as a last resort."""
    kept = set([a for a in assertions if not a.instead_of][:most])
    return [
        a for a in assertions if (*a.instead_of, a)[0] in kept or a.relation is Relation.HAS_TYPE
    ]
