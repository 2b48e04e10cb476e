"""An expression that equals a value, for a test to compare a result with."""

from __future__ import annotations

import dataclasses
import datetime
import enum
import math
import os
from collections import deque
from pathlib import Path, PurePath
from types import FunctionType
from typing import Any

from testgen.program.python.model.assertions import APPROX, WILDCARD
from testgen.program.python.model.values import (
    FOLDER,
    Constant,
    Name,
    Part,
    Route,
    Value,
    builtin,
    call,
    collection,
)
from testgen.program.python.runtime.doubles import is_double_object
from testgen.program.python.runtime.project import Project, is_standard, name_of

_MOST_CHARACTERS = 600
_CHARACTERS_PER_NODE = 4
_DIGITS = 8  # enough for pytest.approx, whose tolerance is one part in a million
_LARGE = 1000  # above this, a millionth may be a cent or a second, so the tolerance is absolute
_HUGE = 1e12
_TOLERANCE = 1e-4
_BY_TEXT = {"Decimal": "decimal", "Fraction": "fractions", "UUID": "uuid"}


class _NoLiteral(Exception):
    pass


class Literals:
    """`parts` has the route of each object that the test itself made, by its id."""

    def __init__(self, project: Project, scratch: Path, parts: dict[int, Route]) -> None:
        self._project = project
        self._scratch = str(scratch)
        self._parts = parts
        self.most_characters = _MOST_CHARACTERS
        self._room = 0
        self._has_wildcards = False

    def of(self, value: Any, *, wildcards: bool = False) -> Value | None:
        """None if there is no expression that a person would write.

        With `wildcards`, a part that has none is `ANY`.
        """
        self._room, self._has_wildcards = self.most_characters, wildcards
        try:
            return self._item(value)
        except (_NoLiteral, RecursionError):
            return None

    def part(self, value: Any) -> Value | None:
        return Part(self._parts[id(value)]) if id(value) in self._parts else None

    def _item(self, value: Any, exact: bool = False) -> Value:
        room = self._room
        try:
            return self._write(value, exact)
        except _NoLiteral:
            found = self.part(value) or (self._has_wildcards and not exact and WILDCARD)
            if not found or room < 0:
                raise
            self._room = room - _CHARACTERS_PER_NODE
            return found

    def _write(self, value: Any, exact: bool) -> Value:
        """`exact` is for keys and members of sets, where pytest.approx cannot stand."""
        self._room -= _CHARACTERS_PER_NODE
        kind = type(value)
        if self._room < 0 or is_double_object(value):
            raise _NoLiteral
        if kind.__module__ == "numpy" and kind.__name__.startswith(("int", "uint", "float")):
            return self._number(value.item(), exact)
        if issubclass(kind, enum.Enum):
            return self._member(value)
        if value is None or kind is bool:
            return Constant(value)
        if issubclass(kind, (int, float, complex)):
            return self._number(value, exact)
        if issubclass(kind, (str, bytes, bytearray)):
            return self._text(str.__str__(value) if issubclass(kind, str) else bytes(value))
        is_plain = kind.__eq__ in (dict.__eq__, list.__eq__, tuple.__eq__, set.__eq__)  # type: ignore[comparison-overlap]
        if issubclass(kind, type) or (kind is FunctionType and self._project.owns(value)):
            return _known(name_of(value))
        if is_plain or kind.__module__ in ("builtins", "collections"):
            return self._collection(value, exact)
        return self._object(value, exact)

    def _text(self, text: str | bytes) -> Value:
        self._room -= len(text)
        if isinstance(text, str) and text.startswith(self._scratch):
            return call(builtin("str"), self._path(text))
        shown = text if isinstance(text, str) else text.decode("latin-1")
        if self._room < 0 or not self._project.is_portable(shown):
            raise _NoLiteral
        return Constant(text)

    def _path(self, path: str) -> Value:
        if not f"{path}{os.sep}".startswith(self._scratch + os.sep):
            raise _NoLiteral
        rest = Path(path).relative_to(self._scratch).as_posix()
        return (
            FOLDER if rest == "." else call(Name("operator", "truediv"), FOLDER, self._text(rest))
        )

    def _number(self, number: Any, exact: bool) -> Value:
        if isinstance(number, int):
            self._room -= number.bit_length() // 3
            if self._room < 0:
                raise _NoLiteral
            return Constant(int.__int__(number))
        if isinstance(number, complex):
            if exact or not math.isfinite(abs(number.real) + abs(number.imag)):
                raise _NoLiteral
            parts = (Constant(_rounded(part)) for part in (number.real, number.imag))
            return call(APPROX, call(builtin("complex"), *parts))
        number = float(number)
        if math.isnan(number):
            if exact:
                raise _NoLiteral
            return call(APPROX, Constant(number), nan_ok=Constant(True))
        if exact or math.isinf(number) or (number.is_integer() and abs(number) < _HUGE):
            return Constant(number + 0.0)
        if _LARGE < abs(number) < _HUGE:
            return call(APPROX, Constant(round(number, 5)), abs=Constant(_TOLERANCE))
        return call(APPROX, Constant(_rounded(number)))

    def _collection(self, value: Any, exact: bool) -> Value:
        if isinstance(value, dict):
            pairs = [(self._item(k, True), self._item(v, exact)) for k, v in dict.items(value)]
            return collection(dict, (part for pair in pairs for part in pair))
        if isinstance(value, (set, frozenset)):
            members = collection(set, sorted((self._item(item, True) for item in value), key=repr))
            return call(builtin("frozenset"), members) if exact else members
        if isinstance(value, (range, slice)):
            ends = (self._item(end, True) for end in (value.start, value.stop, value.step))
            return call(builtin(type(value).__name__), *ends)
        if isinstance(value, deque):
            return call(Name("collections", "deque"), self._write(list(value), exact))
        if not isinstance(value, (list, tuple)):
            raise _NoLiteral
        kind: Any = list if isinstance(value, list) else tuple
        items = list(kind.__iter__(value))
        if (
            not exact
            and len(items) * _CHARACTERS_PER_NODE < self._room
            and _are_small_floats(items)
        ):
            numbers = (_rounded(item) if type(item) is float else item for item in items)
            return call(APPROX, collection(kind, map(Constant, numbers)))
        return collection(kind, [self._item(item, exact) for item in items])

    def _member(self, member: Any) -> Value:
        owner = _known(name_of(type(member)))
        if (member.name or "").isidentifier():
            return owner.dot(member.name)
        return call(owner, self._item(member.value, True))

    def _object(self, value: Any, exact: bool) -> Value:
        kind = type(value)
        if _BY_TEXT.get(kind.__name__) == kind.__module__ and "NaN" not in str(value):
            return call(Name(kind.__module__, kind.__name__), self._text(str(value)))
        if kind.__module__ == "datetime":
            return _moment(value)
        if issubclass(kind, PurePath) and is_standard(kind):
            if str(value).startswith(self._scratch):
                return self._path(str(value))
            name = kind.__name__ if kind.__name__.startswith("Pure") else "Path"
            return call(Name("pathlib", name), self._text(value.as_posix()))
        if not _is_plain_record(kind):
            raise _NoLiteral
        names = [field.name for field in dataclasses.fields(value)]
        fields = {name: self._item(getattr(value, name), exact) for name in names}
        return call(_known(name_of(kind)), **fields)


def _known(name: Name | None) -> Name:
    if name is None:
        raise _NoLiteral
    return name


def _rounded(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}") + 0.0


def _moment(value: Any) -> Value:
    made_by = Name("datetime", type(value).__name__)
    if isinstance(value, datetime.timedelta):
        units = {unit: getattr(value, unit) for unit in ("days", "seconds", "microseconds")}
        return call(made_by, **{unit: Constant(count) for unit, count in units.items() if count})
    if isinstance(value, datetime.timezone):
        offset = value.utcoffset(None)
        return call(made_by, _moment(offset)) if offset else made_by.dot("utc")
    zone = getattr(value, "tzinfo", None)
    if zone is not None and not isinstance(zone, datetime.timezone):
        raise _NoLiteral
    fields = ("year", "month", "day", "hour", "minute", "second", "microsecond")
    numbers = [getattr(value, field) for field in fields if hasattr(value, field)]
    while len(numbers) > 3 and not numbers[-1]:
        numbers.pop()
    return call(made_by, *map(Constant, numbers), **({"tzinfo": _moment(zone)} if zone else {}))


def _are_small_floats(items: list[Any]) -> bool:
    return all(type(item) in (int, float) and abs(item) <= _LARGE for item in items) and any(
        item != int(item) for item in items
    )


def _is_plain_record(kind: Any) -> bool:
    """A dataclass whose constructor only stores its fields, and whose == compares them all."""
    return (
        "__dataclass_params__" in vars(kind)
        and kind.__dataclass_params__.eq
        and kind.__dataclass_params__.init
        and not hasattr(kind, "__post_init__")
        and kind.__init__.__code__.co_filename.startswith("<")
        and all(field.init and field.compare for field in dataclasses.fields(kind))
    )
