"""A CSV list of links."""

import math
from itertools import chain

from testgen.formats.source import Source
from testgen.formats.table import Table, is_table, read_table
from testgen.network.survey import (
    DISTANCE,
    LENGTH_NAMES,
    LOAD_NAMES,
    ONE,
    Point,
    Survey,
    could_be_geographic,
    spelling,
)

_ENDS = {
    "from": ("source", "node1", "a end", "node a", "site a", "src", "from node", "start", "a", "u"),
    "to": (
        *("target", "node2", "z end", "b end", "node b", "node z", "site b", "site z", "dst"),
        *("destination", "to node", "end", "b", "z", "v"),
    ),
}
_AXES = {"lon": ("longitude", "lng"), "lat": ("latitude",)}
_COLUMNS = {
    **_ENDS,
    "load column": LOAD_NAMES,
    "length column": LENGTH_NAMES,
    **{
        f"{end} {axis}": [f"{e} {a}" for e in (end, *_ENDS[end]) for a in (axis, *_AXES[axis])]
        for end in _ENDS
        for axis in _AXES
    },
}


def is_link_table(source: Source) -> bool:
    return is_table(source, _COLUMNS, list(_ENDS))


def read_link_table(source: Source, weight: str | None) -> Survey:
    table = read_table(source, _COLUMNS, list(_ENDS))
    pairs = list(zip(table.texts("from"), table.texts("to"), strict=True))
    names: dict[str, str] = {}
    for name in chain.from_iterable(pairs):
        names.setdefault(spelling(name), name)
    number = {key: node for node, key in enumerate(names)}
    ends = [(number[spelling(a)], number[spelling(b)]) for a, b in pairs]
    positions = _positions(table, number)
    lengths = [None if math.isnan(km) else km for km in table.costs("length column", math.nan)]
    survey = Survey(
        source.stem, list(names.values()), positions, could_be_geographic(positions), ends, lengths
    )
    column = weight or "load column"
    if table.has(column) or weight not in (None, DISTANCE, ONE):
        survey.loads, survey.load_column = table.costs(column), table.heading(column)
    else:
        understood = {table.heading(known) for known in _COLUMNS}
        survey.other_columns = [name for name in table.header if name and name not in understood]
    return survey


def _positions(table: Table, number: dict[str, int]) -> list[Point | None]:
    """Where the first row that places a node puts it."""
    positions: list[Point | None] = [None] * len(number)
    for end in _ENDS:
        axes = (table.numbers(f"{end} {axis}", math.nan) for axis in _AXES)
        for name, x, y in zip(table.texts(end), *axes, strict=True):
            if not math.isnan(x + y):
                node = number[spelling(name)]
                positions[node] = positions[node] or (x, y)
    return positions
