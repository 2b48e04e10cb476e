"""Tables of links, under the headings of any tool, with the other sheets of their workbook."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from math import isnan

from testgen.errors import InputError
from testgen.formats.attributed import Edge
from testgen.formats.columns import Only, Synonyms, heading_key, headings_for
from testgen.formats.networks import matrix
from testgen.formats.networks.drawn import Feature, Site, linked
from testgen.formats.networks.geometry import Line, Point, is_geometry, parse_geometry
from testgen.formats.networks.headings import Ends, end_columns, end_pairs, words_of
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source
from testgen.formats.table import Table, is_table, read_table
from testgen.prose import listing

_ROWS_ABOVE_HEADER = 50
_LINK_SHEET = re.compile(r"(?i)(links?|spans?|cables?|edges?|fib(re|er)s?)")
_NODE_SHEET = re.compile(r"(?i)(nodes?|sites?|vertices|locations?|devices?)( ?list)?")
_DEMAND_SHEET = re.compile(r"(?i).*(demand|traffic).*")
_GEOMETRY = ("geometry", "wkt", "geom", "the_geom", "route/coordinates", "location/coordinates")
_FLATTENED = re.compile(r"(spans|nodes)/0/")  # as the Open Fibre Data Standard heads its columns
_AXES = {"lon": ("longitude", "lng", "long", "x"), "lat": ("latitude", "y")}
_NODE_NAMES = ("name", "label", "site name", "node name", "city")
_NODE_KEYS = ("id", "node", "site", "node id", "site id", "code", *_NODE_NAMES)
_FORMATS = "Give a table of links, or one of the formats that --help lists."
_NAME_THEM = "Name the two columns of the ends, as in --columns from=NAME,to=NAME."


def read_link_table(source: Source, reading: Reading) -> Network:
    sheet, headings = _link_sheet(source, reading)
    usual = "from" in headings and not isinstance(headings["from"], Only)
    table = _unflattened(read_table(sheet, headings, list(headings)))
    ends = _ends(table, reading, usual)
    drawings = _drawings(table, reading.chosen.get("geometry"))
    features = [Feature({}, parts, line) for parts, line in zip(drawings, table.lines, strict=True)]
    notes = []
    if ends:
        table = replace(table, synonyms={"from": Only([ends.tail]), "to": Only([ends.head])})
        if usual and not any(drawings):
            pairs = list(zip(table.texts("from"), table.texts("to"), strict=True))
        else:
            pairs = list(zip(table.texts("from", ""), table.texts("to", ""), strict=True))
            notes = [f'The ends are in the columns "{ends.tail}" and "{ends.head}" (--columns).']
        for feature, pair in zip(features, _same_hosts(pairs) if ends[2] else pairs, strict=True):
            feature.ends = pair
    sites = _sites(source, {end for feature in features for end in feature.ends})
    network, rows = linked(sheet, features, sites, reading)
    network.table = table.only(rows)
    _place_by_columns(network, network.table, reading)
    network.graph.directed = bool(ends and ends.neighbours)
    network.each_once = not ends or "side" in words_of(ends.tail) or table.has("termination a")
    network.demands = [
        demand
        for each in _named(source, _DEMAND_SHEET, sheet)
        for demand in _demands(each, reading)
    ]
    network.notes += notes
    return network


def _link_sheet(source: Source, reading: Reading) -> tuple[Source, dict[str, Sequence[str]]]:
    """The sheet with the links, and the headings that its header is known by."""

    def likelihood(sheet: Source) -> tuple[bool, bool]:
        return not _LINK_SHEET.fullmatch(sheet.sheet), bool(_DEMAND_SHEET.fullmatch(sheet.sheet))

    sheets = sorted(source.sheets or [source], key=likelihood)
    found = [(sheet, headings) for sheet in sheets if (headings := _headings(sheet, reading))]
    if not found:
        raise _no_header(sheets[0], reading)
    others = [s.sheet for s, headings in found[1:] if "from" in headings and not likelihood(s)[1]]
    if others:
        source.warn(f'the links are those of "{found[0][0].sheet}", and not {listing(others)}.')
    return found[0]


def _headings(sheet: Source, reading: Reading) -> dict[str, Sequence[str]]:
    """Those of the first line that names two ends, in the usual words or in others."""
    chosen = {end: Only([name]) for end in reading.ends if (name := reading.chosen.get(end))}
    usual = {**reading.ends, **chosen}
    known = [set(map(heading_key, headings_for(end, usual))) for end in usual]
    width_above = 0
    for row in () if chosen else _first_rows(sheet):
        found = [names.intersection(map(heading_key, row)) for names in known]
        width = sum(map(bool, row))
        if all(found) and width == width_above and max(map(len, chain(*found))) == 1:
            return {}  # "a,b" is a link, below a header that is not known
        if all(found):
            break
        width_above = width
        short = {_FLATTENED.sub("", cell): cell for cell in row}
        for ends in () if any(map(str.isdigit, row)) else end_pairs(list(short)):
            headings = {"from": Only([short[ends.tail]]), "to": Only([short[ends.head]])}
            if is_table(sheet, headings, list(headings)):
                return dict(headings)
    drawn = reading.chosen.get("geometry")
    lines = {"geometry": Only([drawn]) if drawn else _GEOMETRY}
    options: list[Synonyms] = [usual] if chosen else [usual, lines]
    return next((dict(each) for each in options if is_table(sheet, each, list(each))), {})


def _first_rows(sheet: Source) -> Iterator[list[str]]:
    for line in islice(re.finditer(".+", sheet.text), _ROWS_ABOVE_HEADER):
        yield [cell.strip(' "') for cell in re.split("[,;\t|]", line[0][:10_000])]


def _no_header(sheet: Source, reading: Reading) -> InputError:
    rows = [[cell for cell in row if cell] for row in _first_rows(sheet)]
    header = max(rows, key=lambda row: sum(cell[0].isalpha() for cell in row), default=[])
    if not sheet.text.strip():
        return sheet.error("the file is empty", "Start with a header: from,to")
    if len(header) < 2 and "from" not in reading.chosen:
        return sheet.error("this is not a network in a known format", _FORMATS)
    end_columns(sheet, header, reading.chosen)  # names a chosen column that is missing
    remedy = f"{_NAME_THEM} If there is no header, add one: from,to."
    if any(heading_key(heading).startswith("terminationa") for heading in header):
        remedy = 'Export the cables from NetBox with the columns "Device A" and "Device B".'
    cause = f'no header names the columns "from" and "to" among {listing(header, 12)}'
    return sheet.error(cause, remedy, sheet.line_at(len(sheet.text) - len(sheet.text.lstrip())))


def _unflattened(table: Table) -> Table:
    if not any(map(_FLATTENED.match, table.header)):
        return table
    header = [
        _FLATTENED.sub("", h) if _FLATTENED.match(h) else f"network/{h}" for h in table.header
    ]
    names = {
        column: Only(_FLATTENED.sub("", h) for h in hs) for column, hs in table.synonyms.items()
    }
    return replace(table, header=header, synonyms=names)


def _ends(table: Table, reading: Reading, usual: bool) -> Ends | None:
    if "from" not in table.synonyms:
        return None
    found = {end: table.heading(end) for end in ("from", "to")}
    ends = end_columns(table.source, table.header, found)
    if "from" in reading.chosen:
        return ends
    if not usual and set(found.values()) & set(chain(*(table.texts(end, "") for end in found))):
        cause = "this line may be the header or a row, since its names stand below it too"
        raise table.source.error(cause, "Start the file with a header: from,to", table.header_line)
    # Within one site, "Site A" and "Site B" are the same, and it is the devices that are linked.
    for pair in chain([ends], end_pairs(table.header)):
        if pair and table.texts(pair.tail, "") != table.texts(pair.head, ""):
            return pair
    return ends


def _same_hosts(pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """A device calls itself sw1, and its neighbours may call it SW1.example.net."""

    def short(name: str) -> str:
        return re.sub(r"\(.*\)$|\.[a-z].*", "", name.lower())

    hosts: dict[str, set[str]] = {}
    for host, _ in pairs:
        hosts.setdefault(short(host), set()).add(host)

    def host_of(name: str) -> str:
        alike = hosts.get(short(name), set())
        other_domain = all("." in each for each in (name, *alike))
        same = [h for h in alike if not other_domain or h.lower() == name.lower()]
        return same[0] if len(same) == 1 else name

    return [(host, host_of(neighbour)) for host, neighbour in pairs]


def _drawings(table: Table, chosen: str | None) -> list[list[Line]]:
    """What each row draws, in the first column that holds geometry."""
    for heading, cells in table.columns() if chosen is None else [(chosen, [])]:
        first = next(filter(None, cells), "")
        if chosen or is_geometry(first) or (first and heading.endswith("/coordinates")):
            try:
                return table.values(heading, parse_geometry, [], "Correct it, or empty the cell.")
            except InputError as error:  # a spreadsheet cuts a long cell short
                if chosen or "from" not in table.synonyms:
                    raise
                line = error.place.line if error.place else None
                table.source.warn(f"the lines are not read: {error.cause}.", line)
    return [[] for _ in table.lines]


def _place_by_columns(network: Network, table: Table, reading: Reading) -> None:
    """From columns such as "from_lon" or "x1". The first row that places a node counts."""
    for side, end in enumerate(("from", "to") if "from" in table.synonyms else ()):
        sides = (end, table.heading(end), *reading.ends[end])
        synonyms = {
            f"{end} {axis}": [
                *(f"{s} {name}" for s in sides for name in (axis, *names)),
                *(f"{name}{side + 1}" for name in (axis, *names)),
            ]
            for axis, names in _AXES.items()
        }
        points = _points(replace(table, synonyms=synonyms), *synonyms)
        for edge, point in zip(network.graph.edges, points, strict=True):
            place = network.graph.nodes[edge.head if side else edge.tail].attributes
            if point and "lon" not in place:
                place["lon"], place["lat"] = map(repr, point)


def _points(table: Table, x: str, y: str) -> list[Point | None]:
    pairs = zip(table.coordinates(x), table.coordinates(y), strict=True)
    return [None if isnan(sum(point)) else point for point in pairs]


def _named(source: Source, names: re.Pattern[str], besides: Source | None = None) -> list[Source]:
    return [s for s in source.sheets if names.fullmatch(s.sheet) and s is not besides]


def _sites(source: Source, ends: set[str]) -> list[Site]:
    """The sheet of nodes. They go by the column that has the most of the links' ends."""
    keys = {"node": (*_NODE_KEYS, "nodes/0/id")}
    sheet = next((s for s in _named(source, _NODE_SHEET) if is_table(s, keys, ["node"])), None)
    if sheet is None:
        return []
    table = _unflattened(read_table(sheet, keys, ["node"]))
    table = replace(table, synonyms={**_AXES, "name": _NODE_NAMES})
    columns = [table.texts(key, "") for key in _NODE_KEYS]
    ids = max(columns, key=lambda cells: len(ends.intersection(cells)))
    # Links that go by a code which no one could remember are shown by the sites' names.
    names = table.texts("name", "") if ids is columns[0] else ids
    drawn = (parts[0][0] if parts else None for parts in _drawings(table, None))
    sites: dict[str, Site] = {}
    for row, (point, other) in enumerate(zip(_points(table, "lon", "lat"), drawn, strict=True)):
        if ids[row] in sites:
            raise table.error(
                row, f'the node "{ids[row]}" is listed twice', "Keep one of its rows."
            )
        if ids[row]:
            sites[ids[row]] = Site(ids[row], names[row], point or other)
    return list(sites.values())


def _demands(sheet: Source, reading: Reading) -> list[Edge]:
    if matrix.is_matrix(sheet):
        return matrix.entries(sheet)
    if "from" not in (headings := _headings(sheet, replace(reading, chosen={}))):
        sheet.warn('this sheet is not read, as no header names the columns "from" and "to".')
        return []
    table = read_table(sheet, headings, list(headings))
    traffic = ("demand", "load", "value", "bandwidth", "gbps", "mbps", "volume", "weight")
    table = replace(table, synonyms={**headings, "traffic": traffic})
    rows = zip(table.texts("from"), table.texts("to"), table.costs("traffic"), strict=True)
    return [Edge(a, b, False, {"traffic": repr(amount)}) for a, b, amount in rows]
