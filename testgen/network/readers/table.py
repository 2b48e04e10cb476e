"""A CSV list of links."""

from itertools import chain

from testgen.formats.source import Source
from testgen.formats.spelling import spelling
from testgen.formats.table import is_table, read_table
from testgen.network.readers import raw
from testgen.network.readers.raw import RawTopology
from testgen.network.topology import Point

_ENDS = {
    "from": ("source", "node1", "a end", "node a", "site a", "src", "from node", "start", "a", "u"),
    "to": (
        *("target", "node2", "z end", "b end", "node b", "node z", "site b", "site z", "dst"),
        *("destination", "to node", "end", "b", "z", "v"),
    ),
}
_COLUMNS = {
    **_ENDS,
    **raw.LINK_COLUMNS,
    **{
        f"{end} {axis}": [
            f"{e} {a}" for e in (end, *_ENDS[end]) for a in (axis, *raw.DEGREES[axis])
        ]
        for end in _ENDS
        for axis in raw.DEGREES
    },
}


def is_link_table(source: Source) -> bool:
    return is_table(source, _COLUMNS, list(_ENDS))


def read_link_table(source: Source) -> RawTopology:
    table = read_table(source, _COLUMNS, list(_ENDS))
    pairs = list(zip(table.texts("from"), table.texts("to"), strict=True))
    names: dict[str, str] = {}
    for name in chain.from_iterable(pairs):
        names.setdefault(spelling(name), name)
    number = {key: node for node, key in enumerate(names)}
    ends = [(number[spelling(a)], number[spelling(b)]) for a, b in pairs]
    positions: list[Point | None] = [None] * len(number)
    for side, end in enumerate(_ENDS):  # the first row that places a node counts
        for pair, point in zip(ends, raw.points_in(table, f"{end} lon", f"{end} lat"), strict=True):
            positions[pair[side]] = positions[pair[side]] or point
    geographic = raw.could_be_geographic(positions)
    return RawTopology(source.stem, list(names.values()), positions, geographic, ends, table)
