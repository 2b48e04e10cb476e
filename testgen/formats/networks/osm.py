"""OpenStreetMap XML: each street from one junction to the next."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise
from xml.etree.ElementTree import Element

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.networks.geometry import Point, point_of
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source
from testgen.formats.xml import line_of, read_xml
from testgen.prose import counted, listing

_NO_STREETS = {
    *("proposed", "planned", "construction", "abandoned", "disused", "razed", "no", "platform"),
    *("bus_stop", "rest_area", "services", "elevator", "raceway"),
}
_TAGS = ("name", "highway", "oneway", "junction")


def read_osm(source: Source, reading: Reading) -> Network:
    """Nodes go by their id. A file with no highway, such as one of railways, gives all its ways."""
    root = read_xml(source)
    points = {node.get("id", ""): _point(source, node) for node in _present(root, "node")}
    ways = [(way, _tags(way)) for way in _present(root, "way")]
    if any("highway" in tags for _, tags in ways):
        ways = [(way, tags) for way, tags in ways if _is_street(tags)]
    for way, _ in ways:  # Overpass may put the places in the ways
        points |= {nd.get("ref", ""): _point(source, nd) for nd in way if "lat" in nd.attrib}
    runs = [(way, tags, run) for way, tags in ways for run in _runs(way, points)]
    if not runs:
        raise source.error("this map has no ways with their nodes", "Export ways and nodes both.")
    if clipped := [way for way, _ in ways if any(ref not in points for ref in _refs(way))]:
        count = counted(len(clipped), "way leaves", "ways leave")
        source.warn(f"{count} the map. The parts outside it are left out.", line_of(clipped[0]))
    uses = Counter(ref for *_, run in runs for ref in run)
    stretches = [(way, tags, part) for way, tags, run in runs for part in _stretches(run, uses)]
    rivals = Counter(frozenset((part[0], part[-1])) for *_, part in stretches)
    network = Network(source, AttributedGraph("", directed=False), each_once=True)
    wanted = {*_TAGS, *reading.chosen.values()}
    for way, tags, stretch in stretches:
        attributes = {key: tags[key] for key in tags if key in wanted} | {"id": way.get("id", "")}
        for part in _told_apart(stretch, rivals):
            network.lines[len(network.graph.edges)] = [points[ref] for ref in part]
            network.graph.edges.append(Edge(part[0], part[-1], False, attributes, line_of(way)))
            for ref in part[0], part[-1]:
                lon, lat = map(repr, points[ref])
                network.graph.nodes[ref] = Node(ref, {"lon": lon, "lat": lat})
    kinds = Counter(tags.get("highway", "other") for _, tags in ways).most_common()
    network.notes.append(
        f"Read {counted(len(ways), 'way')}: {listing(f'{n:,} {k}' for k, n in kinds)}."
    )
    return network


def _present(root: Element, tag: str) -> Iterator[Element]:
    """An editor keeps what was deleted in the file, and marks it."""
    for element in root.findall(tag):
        if element.get("action") != "delete" and element.get("visible") != "false":
            yield element


def _tags(way: Element) -> dict[str, str]:
    return {tag.get("k", ""): tag.get("v", "") for tag in way.findall("tag")}


def _is_street(tags: dict[str, str]) -> bool:
    return tags.get("highway", "no") not in _NO_STREETS and tags.get("area") != "yes"


def _point(source: Source, node: Element) -> Point:
    try:
        return point_of([node.get("lon", ""), node.get("lat", "")])
    except ValueError as error:
        raise source.error(str(error), 'Give the node "lon" and "lat".', line_of(node)) from None


def _refs(way: Element) -> list[str]:
    return [ref for ref, _ in groupby(nd.get("ref", "") for nd in way.findall("nd"))]


def _runs(way: Element, points: dict[str, Point]) -> Iterator[list[str]]:
    """The parts of a way that lie on the map."""
    for on_map, refs in groupby(_refs(way), key=points.__contains__):
        if on_map and len(run := list(refs)) > 1:
            yield run


def _stretches(run: list[str], uses: Counter[str]) -> Iterator[list[str]]:
    stops = [0, *(at for at in range(1, len(run) - 1) if uses[run[at]] > 1), len(run) - 1]
    return (run[start : end + 1] for start, end in pairwise(stops))


def _told_apart(stretch: list[str], rivals: Counter[frozenset[str]]) -> Iterator[list[str]]:
    """A loop, or a street beside another, keeps a bend as a node, so that nodes tell the route."""
    ends = frozenset((stretch[0], stretch[-1]))
    parts = 3 if len(ends) == 1 else 2 if rivals[ends] > 1 else 1
    stops = sorted({(len(stretch) - 1) * part // parts for part in range(parts + 1)})
    return (stretch[start : end + 1] for start, end in pairwise(stops))
