"""Numbers as people type them, and the range that a cost may have."""

import math
import re
import unicodedata

MAX_COST = 1e12
FLAGS = {
    **dict.fromkeys(["1", "1.0", "1,0", "true", "yes", "y", "t", "x", "wahr", "vrai", "ja"], True),
    **dict.fromkeys(["0", "0.0", "0,0", "false", "no", "n", "f", "falsch", "faux", "nein"], False),
}

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:([ ,.'’])\d{3})(?:\1\d{3})*(?P<fraction>[.,]\d*)?")


def parse_number(text: str, decimal_mark: str = ".") -> float:
    """Read a finite number. Raises ValueError with the cause, for the caller to place.

    >>> parse_number("1.234,5", decimal_mark=","), parse_number(" 1 200 ")
    (1234.5, 1200.0)
    """
    plain = unicodedata.normalize("NFKC", text).strip().replace("−", "-")
    if (grouped := _GROUPED.fullmatch(plain)) and grouped[1] != decimal_mark:
        if (grouped["fraction"] or decimal_mark)[0] != decimal_mark:
            raise ValueError(f'"{text}" is not a number')
        plain = plain.replace(grouped[1], "")
    if decimal_mark == ",":
        plain = plain.translate({ord(","): ".", ord("."): ","})
    if not _PLAIN.fullmatch(plain):
        raise ValueError(f'"{text[:40]}" is not a number')
    if not math.isfinite(number := float(plain)):
        raise ValueError(f"{text[:40]} is too large")
    return number


def parse_cost(text: str, decimal_mark: str = ".") -> float:
    """Read a cost, weight or length. Raises ValueError like `parse_number`."""
    return checked_cost(parse_number(text, decimal_mark))


def parse_coordinate(text: str, decimal_mark: str = ".") -> float:
    """Read a number so small that the distance to any other such number is a cost."""
    number = parse_number(text, decimal_mark)
    if abs(number) > MAX_COST / 10:
        raise ValueError(f"{number:g} is too large for a coordinate")
    return number


def parse_unbounded(text: str, decimal_mark: str = ".") -> float:
    infinite = text.strip().lower() in ("inf", "infinity", "∞")
    return math.inf if infinite else parse_number(text, decimal_mark)


def checked_cost(cost: float) -> float:
    if cost < 0:
        raise ValueError(f"{cost:g} is negative" if cost > -MAX_COST else "it is negative")
    if cost > MAX_COST:
        raise ValueError(f"it is above the limit of {MAX_COST:g}")
    if math.isnan(cost):
        raise ValueError("NaN is not a number")
    return cost + 0.0  # turns -0.0 into 0.0


def decimal_mark_of(text: str) -> str | None:
    """The decimal mark that a number gives away, if any. "1,234" could have either.

    >>> [decimal_mark_of(text) for text in ("1,5", "1,234.5", "1.234.567", "1,234", "7")]
    [',', '.', ',', None, None]
    """
    marks = [c for c in text if c in ".,"]
    if not marks:
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    could_be_grouping = re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", text.strip())
    return None if could_be_grouping else marks[-1]
