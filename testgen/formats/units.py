"""Lengths and their units, as a heading, a column or a cell names them."""

import math
import re

from testgen.formats.attributed import Edge
from testgen.formats.columns import Attributes, Columns, Only
from testgen.prose import listing

KILOMETRES_IN = {"km": 1, "m": 1e-3, "cm": 1e-5, "mi": 1.609344, "ft": 3.048e-4, "in": 2.54e-5}

_SPELLINGS = {
    "km": r"kms?|kilomet(er|re)s?",
    "m": r"m|met(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mi": r"mi|miles?",
    "ft": r"ft|feet|foot",
    "in": r"in|inch(es)?",
}
_A_LENGTH = re.compile(
    r"(?i)(?<!wave)length|dist(ance|anz|ancia|\b|_)|longueur|länge|(\b|_)km\b|miles"
)
_WITH_UNIT = re.compile(r"(.*\d)\s*([a-zA-Z]+\.?)")


def find_lengths(columns: Columns, column: str) -> None:
    """Where a column has none of its usual names, take one such as "Segment Length" for it."""
    if columns.has(column) or columns.synonyms[column] == ():
        return
    taken = {columns.heading(other) for other in columns.synonyms}
    for heading in filter(_A_LENGTH.search, columns.header):
        if (
            heading not in taken
            and next(filter(None, columns.texts(heading, "")), "")[:1].isdigit()
        ):
            columns.synonyms = {**columns.synonyms, column: Only([heading])}
            return


def lengths_in(columns: Columns, column: str, unit_column: str) -> tuple[list[float], str | None]:
    """The lengths in their own unit, or in kilometres if they have several. NaN is for none."""
    heading, cells = columns.heading(column), columns.texts(column, "")
    remedy = f"Write one of {listing(KILOMETRES_IN)}."
    units = columns.values(unit_column, parse_unit, unit_in(heading) or "", remedy)
    split = [_WITH_UNIT.fullmatch(cell) for cell in cells]
    if own := {row: parts for row, parts in enumerate(split) if parts and unit_in(parts[2])}:
        for row, parts in own.items():
            units[row] = unit_in(parts[2]) or ""
        bare = (own[row][1] if row in own else cell for row, cell in enumerate(cells))
        rows = [
            Edge("", "", False, {heading: text}, columns.place(row).line)
            for row, text in enumerate(bare)
        ]
        lengths = Attributes(columns.source, rows, {}).costs(heading, math.nan)
    else:
        lengths = columns.costs(column, math.nan)
    used = {unit: row for row, unit in enumerate(units) if lengths[row] > 0}
    if len(used) < 2:
        return lengths, next(iter(used), None) or None
    if "" in used:
        raise columns.error(used[""], "this length has no unit, and others have", "Give it one.")
    pairs = zip(lengths, units, strict=True)
    return [converted(length, unit or "km", "km") for length, unit in pairs], "km"


def parse_unit(text: str) -> str:
    """A key of `KILOMETRES_IN`. Raises ValueError with the cause, for the caller to place."""
    for unit, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, text.strip().removesuffix("."), re.IGNORECASE):
            return unit
    raise ValueError(f'"{text[:40]}" is not a unit of length')


def unit_in(heading: str) -> str | None:
    """The unit that ends a heading.

    >>> [unit_in(heading) for heading in ("Length (metres)", "distKm", "length_mi", "length")]
    ['m', 'km', 'mi', None]
    """
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", heading)
    try:
        return parse_unit(words[-1]) if words else None
    except ValueError:
        return None


def converted(length: float, unit: str, wanted: str) -> float:
    """
    >>> converted(800, "m", "km"), converted(1, "mi", "ft")
    (0.8, 5280.0)
    """
    return float(f"{length * KILOMETRES_IN[unit] / KILOMETRES_IN[wanted]:.12g}")
