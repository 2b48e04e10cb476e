"""What users call the properties of edges and nodes, in tables and in attributes alike."""

import re
from functools import partial

import numpy as np

from testgen.core.graph import MAX_BOUND, UNLIMITED, Floats, Ints
from testgen.formats.columns import Columns
from testgen.formats.numbers import FLAGS, parse_number
from testgen.prose import counted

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

# Words in the heading of a column that would change the problem, if it were read.
_RULES = (
    "optional|required|mandatory|must|skip|ignored?|excluded?|closed|blocked|forbidden|disabled"
    "|enabled|active|directed|direction|bidirectional|undirected|(one|two) ?way|lower|upper"
    "|capacity|times|visits|passes|penalty|demand|supply|(backward|return) ?cost"
)
_NO_LIMIT = ("inf", "infinity", "unlimited", "none", "∞")


def costs_in(edges: Columns, weight: str | None) -> list[float]:
    """Every edge must have the `weight` that the user names. Otherwise the default is 1."""
    if weight is not None:
        return edges.costs(weight)
    if edges.has("cost") and "" in (cells := edges.texts("cost", "")):
        line, count = edges.place(cells.index("")).line, counted(cells.count(""), "edge")
        edges.source.warn(f"no cost is given for {count}, so it is 1", line)
    return edges.costs("cost", 1.0)


def warn_of_unread(columns: Columns, weight: str | None = None) -> None:
    remedy = 'Bounds go in "required" and "upper", and one-way edges in "oneway".'
    columns.warn_of_unread(_RULES, remedy, besides=weight)


def points_in(nodes: Columns, x: str = "x", y: str = "y") -> Floats:
    return np.column_stack([nodes.coordinates(x), nodes.coordinates(y)])


def bounds_in(columns: Columns, lower_default: int) -> tuple[Ints, Ints]:
    lower, upper = _bound(columns, "lower", lower_default), _bound(columns, "upper", UNLIMITED)
    if (lower > upper).any():
        row = int((lower > upper).argmax())
        cause = f"the lower bound {lower[row]} is above the upper bound {upper[row]}"
        raise columns.error(row, cause, "Lower the one, or raise the other.")
    return lower, upper


def _bound(columns: Columns, name: str, default: int) -> Ints:
    if not columns.has(name):
        return np.full(len(columns), default)
    remedy = f"Write a whole number from 0 to {MAX_BOUND:,}. An empty upper bound is unlimited."
    parse = partial(parse_bound, upper=name == "upper")
    return np.array(columns.values(name, parse, default, remedy), dtype=np.int64)


def parse_bound(text: str, *, upper: bool) -> int:
    """Raises ValueError with the cause, for the caller to place.

    >>> parse_bound("Yes", upper=False), parse_bound("2,0", upper=True)
    (1, 2)
    """
    word = text.strip().casefold()
    if upper and word in _NO_LIMIT:
        return UNLIMITED
    if not upper and word in FLAGS:
        return int(FLAGS[word])
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", word):
        raise ValueError(f'"{text}" is ambiguous: its mark may be a decimal one or group thousands')
    number = parse_number(re.sub(r",0{1,2}$", "", word))
    if not (number.is_integer() and 0 <= number <= MAX_BOUND):
        raise ValueError(f'"{text[:40]}" is not a whole number within the limit')
    return int(number)
