"""The assertions that a value bears out, the strongest first, with weaker ones to fall back on."""

from __future__ import annotations

import contextlib
import enum
import functools
import io
import math
from collections.abc import Iterator, Mapping, Sized
from itertools import islice
from pathlib import Path
from typing import Any

from testgen.program.search.cases import reference
from testgen.program.worker.literals import class_source, has_address, is_standard, literal
from testgen.program.worker.messages import Fact

_MOST_PARTS = 4
_MOST_ATTRIBUTES = 8
_DEPTH = 2
_EXCERPT = 40
_OPEN_FILE = "<_io."
_TEXTS = {"__repr__": "repr({})", "__str__": "str({})"}


def facts_about(
    subject: str, value: Any, *, fallbacks: bool = True, thorough: bool = False
) -> list[Fact]:
    """What a test can assert about the expression `subject`, whose value is `value`.

    `thorough` lists an object's attributes even if its repr seems to say it all.

    >>> [fact.assertion for fact in facts_about("x", [7])]
    ['x == [7]', 'len(x) == 1', 'x[0] == 7', 'isinstance(x[0], int)', 'isinstance(x, list)']
    """
    return list(_facts(subject, value, (), _DEPTH, fallbacks, thorough))


def _facts(
    subject: str,
    value: Any,
    instead_of: tuple[str, ...],
    depth: int,
    fallbacks: bool,
    thorough: bool = False,
) -> Iterator[Fact]:
    exact = _exact(subject, value)
    if exact:
        yield Fact(subject, exact, instead_of)
        if not fallbacks or value is None:
            return
        instead_of += (exact,)
        if type(value) is list and len(value) > 1 and all(type(item) is str for item in value):
            in_any_order = f"sorted({subject}) == {literal(sorted(value))}"
            yield Fact(subject, in_any_order, instead_of)
            instead_of += (in_any_order,)
    parts = _parts(subject, value, exact is not None, thorough) if depth else []
    found = False
    for part, part_value in parts:
        for fact in _facts(part, part_value, instead_of, depth - 1, fallbacks):
            if not (part.startswith(_CONVERSIONS) and fact.assertion.startswith("isinstance")):
                found = True
                yield fact
    if isinstance(value, str) and not exact and not has_address(value):
        yield Fact(subject, f"{subject}.startswith({value[:_EXCERPT]!r})", instead_of)
        yield Fact(subject, f"{subject}.endswith({value[-_EXCERPT:]!r})", instead_of)
    if not found or (fallbacks and depth == _DEPTH):
        yield Fact(subject, _of_type(subject, value), instead_of)


_CONVERSIONS = ("len(", "repr(", "str(", "list(", "dict(", "bool(")


def _exact(subject: str, value: Any) -> str | None:
    if type(value) is float and math.isnan(value):
        return f"{reference('math', 'isnan')}({subject})"
    if isinstance(value, type):
        source = class_source(value)
        return source and f"{subject} is {source}"
    source = literal(value)
    is_singleton = value is None or isinstance(value, (bool, enum.Enum))
    return source and f"{subject} {'is' if is_singleton else '=='} {source}"


def _of_type(subject: str, value: Any) -> str:
    if type(value) is object:
        return f"type({subject}) is object"
    source = reference("pathlib", "Path") if isinstance(value, Path) else class_source(type(value))
    if source:
        return f"isinstance({subject}, {source})"
    if callable(value):
        return f"callable({subject})"
    return f"type({subject}).__name__ == {type(value).__name__!r}"


def _parts(subject: str, value: Any, has_literal: bool, thorough: bool) -> list[tuple[str, Any]]:
    """Expressions that show what is inside a value, with their values."""
    kind = type(value)
    if isinstance(value, (io.StringIO, io.BytesIO)):
        return _readable(subject, value, ["{}.getvalue()"])
    if is_standard(kind) and hasattr(value, "fileno"):
        return []  # what is inside an open file depends on the locale and the platform
    if kind.__module__ == "numpy":
        return _readable(
            subject, value, ["bool({})" if kind.__name__.startswith("bool") else "{}.tolist()"]
        )
    if kind.__name__ in ("Match", "Pattern") and kind.__module__ == "re":
        return _readable(subject, value, ["{}.group()", "{}.pattern"])
    if isinstance(value, (str, bytes, set, frozenset)):
        # The length of a text that varies from run to run is likely to vary too, in the end.
        may_vary = isinstance(value, str) and (has_literal or has_address(value))
        return [] if may_vary else [(f"len({subject})", len(value))]
    if isinstance(value, (int, float, enum.Enum, type)):
        return []
    if kind.__module__ in ("builtins", "collections") or (has_literal and isinstance(value, tuple)):
        return _items(subject, value)
    return _readable(subject, value, _views(value, thorough))


def _items(subject: str, value: Any) -> list[tuple[str, Any]]:
    if isinstance(value, dict):
        keys = [(literal(key), key) for key in islice(value, _MOST_ATTRIBUTES)]
        parts = [
            (f"{subject}[{text}]", value[key])
            for text, key in keys
            if text and "approx" not in text
        ]
    elif isinstance(value, (list, tuple)):
        positions = range(len(value)) if len(value) <= _MOST_PARTS else (0, 1, -1)
        parts = [(f"{subject}[{position}]", value[position]) for position in positions]
    elif isinstance(value, Sized):
        return _readable(subject, value, ["list({})"])
    else:
        return []
    return [(f"len({subject})", len(value)), *parts]


def _views(value: Any, thorough: bool) -> list[str]:
    """The public expressions that show an object's state: all, or else the fewest that will do."""
    kind = type(value)
    views = [f"{{}}.{name}" for name in _public_attributes(value)]
    own = [
        view for name, view in _TEXTS.items() if getattr(kind, name) is not getattr(object, name)
    ]
    texts = [
        (view, text)
        for view, text in _readable("{}", value, own)
        if literal(text) and _OPEN_FILE not in text
    ]
    if texts and len(views) not in (1, 2):
        # A repr tends to say more than a str, but a long one is hard to read.
        view, text = min(texts, key=lambda pair: len(pair[1]) > _EXCERPT)
        if not thorough and not text.startswith("<"):
            return [view]
        views.insert(0, view)
    if isinstance(value, Mapping):
        views.insert(0, "dict({})")
    elif isinstance(value, Sized):
        can_list = hasattr(kind, "__iter__") and not hasattr(kind, "__next__")
        views.insert(0, "list({})" if can_list else "len({})")
    return views


def _public_attributes(value: Any) -> list[str]:
    names = list(getattr(value, "__dict__", ()))
    for owner in type(value).__mro__[:-1]:
        names += [name for name, member in vars(owner).items() if isinstance(member, _READABLE)]
    public = (name for name in names if isinstance(name, str) and name.isidentifier())
    return list(dict.fromkeys(name for name in public if not name.startswith("_")))


class _Slotted:
    __slots__ = ("slot",)


_READABLE = (property, functools.cached_property, type(vars(_Slotted)["slot"]))


def _readable(subject: str, value: Any, views: list[str]) -> list[tuple[str, Any]]:
    parts = []
    for view in views[: 4 * _MOST_ATTRIBUTES]:
        with contextlib.suppress(Exception):  # a view that raises shows nothing
            parts.append((view.format(subject), _reader(view)(value)))
    return [(part, seen) for part, seen in parts if not callable(seen)]


@functools.cache
def _reader(view: str) -> Any:
    return eval("lambda value: " + view.format("value"))
