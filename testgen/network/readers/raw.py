"""What a file says about a network, before anything is worked out from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from testgen.formats.columns import Columns
from testgen.network.topology import Demand, Point

# These are no headings, so that --weight can name any.
LOAD, LENGTH, UNIT, ID = "load column", "length column", "unit column", "id column"
DUCT, SRLG, FIBRES = "duct column", "srlg column", "fibres column"
LINK_COLUMNS = {
    LOAD: ("weight", "load", "traffic", "ds3", "ds3s", "demand", "cost"),
    LENGTH: ("length", "km", "distance", "dist", "length_km", "distance_km", "miles"),
    UNIT: ("length_unit", "length_units"),
    ID: ("id", "link_id", "cable_id", "span_id", "edge_id", "link", "cable", "name", "label"),
    DUCT: ("duct", "ducts", "duct_id", "conduit", "trench"),
    SRLG: ("srlg", "srlgs", "srlg_id"),
    FIBRES: ("fibres", "fibers", "fibre_count", "fiber_count", "fibrecount", "fibercount"),
}
DEGREES = {"lon": ("longitude", "lng"), "lat": ("latitude",)}


@dataclass(frozen=True)
class RawTopology:
    """What every reader makes. Nodes and links are numbered in the order of the file."""

    title: str
    names: list[str]
    positions: list[Point | None]
    geographic: bool
    ends: list[tuple[int, int]]
    links: Columns
    demands: Sequence[Demand] = ()
    directed: bool = False


def could_be_geographic(positions: Sequence[Point | None]) -> bool:
    return all(abs(x) <= 360 and abs(y) <= 90 for x, y in filter(None, positions))


def points_in(columns: Columns, x: str, y: str) -> list[Point | None]:
    pairs = zip(columns.coordinates(x), columns.coordinates(y), strict=True)
    return [None if math.isnan(sum(point)) else point for point in pairs]
