"""Units of length, as a heading or a cell names them."""

import re

KILOMETRES_IN = {"km": 1, "m": 1e-3, "cm": 1e-5, "mi": 1.609344, "ft": 3.048e-4, "in": 2.54e-5}

_SPELLINGS = {
    "km": r"kms?|kilomet(er|re)s?",
    "m": r"m|met(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "mi": r"mi|miles?",
    "ft": r"ft|feet|foot",
    "in": r"in|inch(es)?",
}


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
