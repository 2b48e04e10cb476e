"""GNPy's networks, as JSON and as a workbook. A link runs from ROADM to ROADM, past amplifiers."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.columns import Attributes
from testgen.formats.json import as_attributes, as_text, line_of, records_in
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source
from testgen.formats.table import is_table, read_table
from testgen.formats.units import converted, parse_unit
from testgen.prose import counted, listing

_LINKS, _NODES = ["Node A", "Node Z"], ["City"]
_IN_LINE = ("ILA", "FUSED")


def read_gnpy(source: Source, document: dict[str, Any], _: Reading) -> Network:
    elements = {as_text(e.get("uid")): e for e in records_in(source, document, "elements")}
    kinds = {uid: as_text(element.get("type")).title() for uid, element in elements.items()}
    following, met = defaultdict(list), defaultdict(set)
    for connection in records_in(source, document, "connections"):
        tail, head = (as_text(connection.get(end)) for end in ("from_node", "to_node"))
        for uid in {tail, head} - kinds.keys():
            cause = f'a connection names "{uid}", which is no element'
            raise source.error(cause, "Add it, or correct the name.", line_of(source, uid))
        following[tail].append(head)
        met[tail].add(kinds[head])
        met[head].add(kinds[tail])
    graph = AttributedGraph("", False, {"name": as_text(document.get("network_name") or "")})
    for uid, kind in kinds.items():  # a transceiver is a site where no ROADM serves it
        if kind == "Roadm" or (kind == "Transceiver" and "Roadm" not in met[uid]):
            graph.nodes[uid] = _site(uid, elements[uid])
    kilometres = _kilometres(
        source,
        {
            uid: e
            for uid, e in elements.items()
            if "length" in as_attributes(e.get("params")) or "Fiber" in kinds[uid]
        },
    )
    unused = dict(kilometres)
    awaited: dict[tuple[str, str], int] = defaultdict(int)
    for start in graph.nodes:
        for uid in following[start]:
            fibres = []
            while uid not in graph.nodes and kinds[uid] != "Transceiver" and following[uid]:
                fibres += [uid] * (uid in kilometres)
                uid = following[uid].pop()
            if uid in graph.nodes:
                length = sum(unused.pop(fibre, math.nan) for fibre in fibres)
                if awaited[start, uid]:  # the other direction of a link
                    awaited[start, uid] -= 1
                else:
                    awaited[uid, start] += 1
                    graph.edges.append(_link(start, uid, fibres[:1], length))
    if unused:
        source.warn(f"these fibres lead from no site to another: {listing(unused)}.")
    return Network(source, graph, each_once=True)


def _site(uid: str, element: dict[str, Any]) -> Node:
    about = element.get("metadata")
    place = as_attributes(about.get("location") if isinstance(about, dict) else None)
    label = place.pop("city", "") or re.sub(r"(?i)^(roadm|trx)[ _-]", "", uid)
    unplaced = all(re.fullmatch(r"0?(\.0*)?", place.get(k, "")) for k in ("latitude", "longitude"))
    return Node(uid, {"label": label} | ({} if unplaced else place))


def _kilometres(source: Source, fibres: dict[str, dict[str, Any]]) -> dict[str, float]:
    rows = [Node(uid, as_attributes(fibre.get("params"))) for uid, fibre in fibres.items()]
    params = Attributes(source, rows, {})
    units = params.values("length_units", parse_unit, "km", 'Write "km" or "m".')
    stated = zip(fibres, params.costs("length", math.nan), units, strict=True)
    return {uid: converted(length, unit, "km") for uid, length, unit in stated}


def _link(tail: str, head: str, ids: list[str], km: float, line: int | None = None) -> Edge:
    attributes = {"id": " + ".join(ids), "km": "" if math.isnan(km) else f"{km:.3f}"}
    return Edge(tail, head, False, attributes, line)


def is_gnpy_workbook(source: Source) -> bool:
    sheets = {sheet.sheet.title(): sheet for sheet in source.sheets}
    headers = {"Links": _LINKS, "Nodes": _NODES}
    return all(name in sheets and is_table(sheets[name], {}, h) for name, h in headers.items())


def read_gnpy_workbook(source: Source, _: Reading) -> Network:
    sheets = {sheet.sheet.title(): sheet for sheet in source.sheets}
    nodes, links = read_table(sheets["Nodes"], {}, _NODES), read_table(sheets["Links"], {}, _LINKS)
    # The columns for the way back repeat the headings of the way there.
    header = [h if links.header.index(h) == k else f"west {h}" for k, h in enumerate(links.header)]
    links = replace(links, header=header)
    graph = AttributedGraph("", directed=False)
    places = zip(nodes.coordinates("longitude"), nodes.coordinates("latitude"), strict=True)
    for city, (lon, lat), line in zip(nodes.texts("City"), places, nodes.lines, strict=True):
        place = (
            {"lon": repr(lon), "lat": repr(lat)}
            if (lon or lat) and not math.isnan(lon + lat)
            else {}
        )
        graph.add(Node(city, place, line), nodes.source)
    ends = list(zip(links.texts("Node A"), links.texts("Node Z"), strict=True))
    graph.edges = [
        Edge(*pair, False, line=line) for pair, line in zip(ends, links.lines, strict=True)
    ]
    graph.require_ends(links.source)
    kinds = zip(graph.nodes, nodes.texts("Type", ""), strict=True)
    chains, passed = _chains(ends, {city for city, kind in kinds if kind.upper() in _IN_LINE})
    cables, lengths = links.texts("Cable id", ""), links.costs("Distance", math.nan)
    graph.edges = []
    for tail, head, rows in chains:
        ids = list(filter(None, dict.fromkeys(cables[row] for row in rows)))
        link = _link(tail, head, ids, sum(lengths[row] for row in rows), links.lines[rows[0]])
        link.attributes["srlg"] = ";".join(ids)
        graph.edges.append(link)
    graph.nodes = {city: node for city, node in graph.nodes.items() if city not in passed}
    notes = [f"Links run through {counted(len(passed), 'ILA or FUSED site')}."] if passed else []
    return Network(links.source, graph, each_once=True, notes=notes)


def _chains(
    ends: list[tuple[str, str]], in_line: set[str]
) -> tuple[list[tuple[str, str, list[int]]], set[str]]:
    """The rows from one site to the next, and the amplifiers that they pass."""
    rows_at = defaultdict(list)
    for row, pair in enumerate(ends):
        for city in pair:
            rows_at[city].append(row)
    passed = {city for city in in_line if len(rows_at[city]) == 2}
    chains, done = [], set()
    for row, pair in enumerate(ends):
        if row not in done and (stops := [city for city in pair if city not in passed]):
            rows, city = [row], pair[pair[0] == stops[0]]
            while city in passed:
                rows.append(sum(rows_at[city]) - rows[-1])
                city = ends[rows[-1]][ends[rows[-1]][0] == city]
            done.update(rows)
            chains.append((stops[0], city, rows))
    circling = [(*pair, [row]) for row, pair in enumerate(ends) if row not in done]
    return chains + circling, passed.difference(*(chain[:2] for chain in circling))
