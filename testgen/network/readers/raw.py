"""What a file says about a network, before anything is worked out from it."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from testgen.formats.columns import Attributes, Columns
from testgen.formats.networks.network import Network, is_uuid
from testgen.formats.spelling import spelling
from testgen.formats.units import find_lengths
from testgen.network.topology import Demand, Point
from testgen.prose import counted, listing

# These are no headings, so that --weight can name any.
LOAD, LENGTH, UNIT, ID = "load column", "length column", "unit column", "id column"
DUCT, SRLG, FIBRES, STATUS = "duct column", "srlg column", "fibres column", "status column"
LINK_COLUMNS = {
    LOAD: ("weight", "load", "traffic", "ds3", "ds3s", "demand", "cost"),
    LENGTH: ("length", "km", "distance", "dist", "length_km", "distance_km", "miles"),
    UNIT: ("length unit", "length units"),
    ID: (
        "link id",
        "cable id",
        "span id",
        "edge id",
        "id",
        "link",
        "cable",
        "name",
        "label",
        "graphml id",
    ),
    DUCT: ("duct", "ducts", "duct id", "duct name", "conduit", "conduit id", "trench", "trench id"),
    SRLG: ("srlg", "srlgs", "srlg id"),
    FIBRES: ("fibres", "fibers", "fibre count", "fiber count"),
    STATUS: ("status", "state"),
}
_DEMAND_COLUMNS = {LOAD: (*LINK_COLUMNS[LOAD], "value", "demand value", "volume", "bandwidth")}
_DEGREES = {"lon": ("longitude", "lng"), "lat": ("latitude",)}

_GONE = re.compile(
    r"(?i)(decommission(ed|ing)|retired|removed|abandoned|deleted|dismantled|deprovision(ed|ing)"
    r"|inactive|disabled|disconnected|out.of.service|not.in.service|cancell?ed)[\W\d]*"
)
_LIVE = re.compile(
    r"(?i)|active|up|ok|live|lit|online|enabled|connected|operational|in.?(service|use)|existing"
    r"|installed|built"
)
_TO_COME = re.compile(r"(?i)planned|proposed|under.?construction|future|down|offline|failed")
# Yes and no say whether a cable is ducted, and not where.
_NO_DUCT = {
    *("", "-", "none", "null", "n/a", "na", "nan", "?", "unknown"),
    *("yes", "no", "true", "false"),
}
_FIBRE_COUNT = re.compile(
    r"(?i)[a-z]{0,2} ?(?:(\d{1,3}) ?[x×*] ?)?(\d{1,2}[.,]\d{3}|\d{1,6})(?!\d)"
)


@dataclass(frozen=True)
class RawTopology:
    """Nodes and links are numbered in the order of the file."""

    title: str
    names: list[str]
    positions: list[Point | None]
    geographic: bool
    ends: list[tuple[int, int]]
    rows: list[int]
    """Where each link stands among the file's, some of which may be out of service."""
    links: Columns
    demands: Sequence[Demand]
    network: Network

    @property
    def directed(self) -> bool:
        return self.network.graph.directed

    @property
    def ducts(self) -> list[list[str]]:
        """A cell may list several: "north; bridge", "10 20" or "[10, 20]"."""
        cells = zip(self.links.texts(DUCT, ""), self.links.texts(SRLG, ""), strict=True)
        lists = (
            re.sub(r"^[\d ]+$", lambda m: m[0].replace(" ", ";"), c) for pair in cells for c in pair
        )
        names = [[name.strip("[]{}()\"' ") for name in re.split("[;,|]", each)] for each in lists]
        both = (a + b for a, b in zip(names[::2], names[1::2], strict=True))
        first: dict[str, str] = {}
        return [
            [first.setdefault(key, n) for n in listed if (key := _duct_key(n)) not in _NO_DUCT]
            for listed in both
        ]

    @property
    def fibres(self) -> list[int | None]:
        """As in "48", "48F", "F48", "2x24" or "1,728"."""
        counts = map(_FIBRE_COUNT.match, self.links.texts(FIBRES, ""))
        return [int(n[1] or 1) * int(re.sub("[.,]", "", n[2])) if n else None for n in counts]


def _duct_key(name: str) -> str:
    """To take one duct for two would claim a protection that is not there, so spellings unite.

    >>> _duct_key("Old  Bridge"), _duct_key("10.0")
    ('oldbridge', '10')
    """
    return re.sub(r"\s|^(\d+)\.0$", r"\1", spelling(name).casefold())


def raw_topology(network: Network, chosen: Mapping[str, str]) -> RawTopology:
    rows = _in_service(network, _columns(network, chosen))
    network, about = network.only(rows), network.graph.attributes
    places = Attributes(network.source, list(network.graph.nodes.values()), _DEGREES)
    degrees = _points_in(places, "lon", "lat")
    positions = degrees if any(degrees) else _points_in(places, "x", "y")
    # With a coordinate reference system, as OSMnx gives, x and y may be degrees too.
    geographic = any(degrees) or bool(network.table) or ("crs" in about and any(positions))
    geographic &= all(abs(x) <= 360 and abs(y) <= 90 for x, y in filter(None, positions))
    if network.lines and not geographic:  # a map's y grows upwards, and a page's downwards
        positions = [point and (point[0], -point[1]) for point in positions]
    loads = Attributes(network.source, network.demands, _DEMAND_COLUMNS)
    traffic = loads.costs(LOAD if loads.has(LOAD) else "traffic")
    demands = zip(network.numbered(network.demands), traffic, strict=True)
    return RawTopology(
        title=about.get("label") or about.get("name") or network.source.stem,
        names=network.names,
        positions=positions,
        geographic=geographic,
        ends=network.numbered(network.graph.edges),
        rows=rows,
        links=_columns(network, chosen),
        demands=[Demand(*ends, load) for ends, load in demands],
        network=network,
    )


def _columns(network: Network, chosen: Mapping[str, str]) -> Columns:
    links = network.links(LINK_COLUMNS)
    links.choose({column: name for column, name in chosen.items() if column in LINK_COLUMNS})
    find_lengths(links, LENGTH)
    # A name says more to a field team than a number that a database has drawn.
    if ID not in chosen and any(map(is_uuid, links.texts(ID, ""))) and links.has("name"):
        links.choose({ID: "name"})
    if {text.lower() for text in links.texts("directed", "")} <= {"", "false", "0", "no"}:
        links.synonyms = {**links.synonyms, "directed": ()}  # it says what is assumed anyway
    return links


def _in_service(network: Network, links: Columns) -> list[int]:
    states = links.texts(STATUS, "")
    gone = {state for state in states if _GONE.fullmatch(state)}
    if "status" in links.heading(STATUS).lower():
        doubtful = {state for state in states if not _LIVE.fullmatch(state)} - gone
    else:  # a "state" may be Ohio
        doubtful = set(filter(_TO_COME.fullmatch, states))
    for kind, fate in (gone, "left out"), (doubtful, "planned like any other"):
        if rows := [row for row, state in enumerate(states) if state in kind]:
            count = counted(len(rows), "link is", "links are")
            kinds = listing(dict.fromkeys(f'"{states[row]}"' for row in rows))
            remedy = " --columns status= keeps all." if kind is gone else ""
            network.source.warn(f"{count} {kinds}, and {fate}.{remedy}", links.place(rows[0]).line)
    return [row for row, state in enumerate(states) if state not in gone]


def _points_in(columns: Columns, x: str, y: str) -> list[Point | None]:
    pairs = zip(columns.coordinates(x), columns.coordinates(y), strict=True)
    return [None if math.isnan(sum(point)) else point for point in pairs]
