"""What users call the properties of edges and nodes, in tables and in attributes alike."""

import re

from testgen.core.graph import MAX_BOUND, UNLIMITED
from testgen.formats.numbers import parse_number

_BOUNDS = {
    "lower": ("required", "lower bound"),
    "upper": ("upper bound", "capacity"),
}
EDGE_COLUMNS = {
    "from": ("source", "node1", "from node", "u", "tail", "src", "origin", "start"),
    "to": ("target", "node2", "to node", "v", "head", "dst", "destination", "end"),
    "cost": ("weight", "distance", "length"),
    "directed": ("oneway",),
    "name": ("trail", "street", "label"),
    **_BOUNDS,
}
NODE_COLUMNS = {
    "node": ("id", "osmid", "name"),
    "x": ("lon", "longitude", "lng", "long"),
    "y": ("lat", "latitude"),
    "cost": (),
    **_BOUNDS,
}
BOUND_REMEDY = f"Write a whole number from 0 to {MAX_BOUND:,}. An empty upper bound is unlimited."

_YES = ("true", "yes", "y", "x", "wahr", "vrai", "ja")
_NO = ("false", "no", "n", "falsch", "faux", "nein")
_NO_LIMIT = ("inf", "infinity", "unlimited", "none", "∞")


def parse_bound(text: str, *, upper: bool) -> int:
    """Raises ValueError with the cause, for the caller to place.

    >>> parse_bound("Yes", upper=False), parse_bound("2,0", upper=True)
    (1, 2)
    """
    word = text.strip().casefold()
    if upper and word in _NO_LIMIT:
        return UNLIMITED
    if not upper and word in _YES + _NO:
        return int(word in _YES)
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", word):
        raise ValueError(f'"{text}" is ambiguous: its mark may be a decimal one or group thousands')
    number = parse_number(re.sub(r",0{1,2}$", "", word))
    if not (number.is_integer() and 0 <= number <= MAX_BOUND):
        raise ValueError(f'"{text[:40]}" is not a whole number within the limit')
    return int(number)


def parse_flag(text: str) -> bool:
    """Raises ValueError like `parse_bound`."""
    word = text.strip().casefold()
    if word not in (*_YES, *_NO, "1", "0"):
        raise ValueError(f'"{text[:40]}" is neither yes nor no')
    return word in (*_YES, "1")
