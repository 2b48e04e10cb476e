"""What users call the properties of edges and nodes, in tables and in attributes alike."""

import math
import re
from collections.abc import Container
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
    "reverse cost": ("cost back", "back cost", "backward cost", "return cost", "rev cost", "rcost"),
    "length unit": (),
    "directed": ("oneway",),
    "id": (),
    "name": ("trail", "street", "label"),
    **_BOUNDS,
}
# The "capacity" of a road or a cable is no number of passes.
WITHOUT_CAPACITY = {"upper": ("upper bound",), "capacity": ()}
NODE_COLUMNS = {
    "node": ("id", "osmid", "node id", "name"),
    "x": ("lon", "longitude", "lng", "long", "x coord"),
    "y": ("lat", "latitude", "y coord"),
    "cost": (),
    **_BOUNDS,
}

# Words in the heading of a column that would change the problem, if it were read.
_RULES = (
    "optional|required|mandatory|must|skip|ignored?|excluded?|closed|blocked|forbidden|disabled"
    "|enabled|active|lower|upper|capacity|times|visits|passes|penalty|demand|supply"
)
_WAYS = (
    "directed|direction|bidirectional|undirected|(one|two) ?way|dir(?! flag)"
    "|(back(ward)?|return|rev(erse)?|tf) ?(cost|weight|time|minutes)|(cost|weight|time) (back|rev)"
)
_NO_LIMIT = ("inf", "infinity", "unlimited", "none", "∞")


def costs_in(edges: Columns, weight: str | None) -> tuple[list[float], str]:
    """Every edge must have the `weight` that the user names. Otherwise the default is 1.

    Where the costs are lengths in a known unit, a sentence says so.
    """
    if weight is not None:
        return edges.costs(weight), ""
    cells, note = edges.texts("cost", ""), ""
    has_units = edges.heading("cost") == edges.heading("length") and edges.has("length unit")
    if has_units or cells[0][-1:].isalpha() or not edges.has("cost"):
        from testgen.formats.units import find_lengths, lengths_in

        find_lengths(edges, "cost")
        lengths, unit = lengths_in(edges, "cost", "length unit")
        costs, cells = [1.0 if math.isnan(x) else x for x in lengths], edges.texts("cost", "")
        if edges.has("cost"):
            note = f'The costs are the lengths in "{edges.heading("cost")}"'
            note += f", in {unit}." if unit else "."
    else:
        costs = edges.costs("cost", 1.0)
    if edges.has("cost") and "" in cells:
        line, count = edges.place(cells.index("")).line, counted(cells.count(""), "edge")
        edges.source.warn(f"no cost is given for {count}, so it is 1", line)
    return costs, note


def labels_in(edges: Columns, chosen: Container[str]) -> list[str]:
    return edges.texts("id" if "id" in chosen and "name" not in chosen else "name", "")


def warn_of_unread(columns: Columns, weight: str | None = None, ways_matter: bool = True) -> None:
    remedy = 'Bounds go in "required" and "upper", and one-way edges in "oneway".'
    columns.warn_of_unread(f"{_RULES}|{_WAYS}" if ways_matter else _RULES, remedy, besides=weight)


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
