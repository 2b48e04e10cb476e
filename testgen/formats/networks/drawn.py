"""A network from sites and from lines, whose ends may be named, drawn, or both."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, count, groupby, product

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.networks.geometry import Line, Point, length_of, on_the_globe
from testgen.formats.networks.headings import end_columns
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source
from testgen.formats.spelling import spelling
from testgen.prose import counted, listing

# Properties called "from" and "to" name nodes if lines that share one nearly always meet.
_MEETING_SHARE, _SLOPPIEST = 0.9, 0.1  # of the pairs; of a line's length


@dataclass
class Site:
    """A node that the file lists."""

    id: str
    name: str = ""
    point: Point | None = None


@dataclass
class Feature:
    """A link as its file has it: the `parts` of its drawing, and its `ends` if they are named."""

    attributes: dict[str, str]
    parts: list[Line] = field(default_factory=list)
    line: int | None = None
    ends: tuple[str, str] = ("", "")

    def __post_init__(self) -> None:
        if self.parts:
            parts = ([point for point, _ in groupby(part)] for part in self.parts)
            self.parts = [part for part in parts if len(part) > 1]

    @property
    def tips(self) -> tuple[Point, Point]:
        return self.parts[0][0], self.parts[-1][-1]


def read_drawing(
    source: Source, features: list[Feature], sites: list[Site], reading: Reading
) -> Network:
    """The lines of a map, whose properties may name their ends."""
    if not features:
        has = f"{counted(len(sites), 'point')} and no lines" if sites else "no lines"
        raise source.error(f"this map has {has}", "Give the layer that holds the lines.")
    header = list(dict.fromkeys(name for feature in features for name in feature.attributes))
    by_name = False
    if columns := end_columns(source, header, reading.chosen):
        named = [tuple(f.attributes.get(name, "") for name in columns[:2]) for f in features]
        if by_name := "from" in reading.chosen or _meet_by_name(features, named):
            for feature, (tail, head) in zip(features, named, strict=True):
                feature.ends = tail, head
    network, _ = linked(source, features, sites, reading)
    network.each_once = not by_name
    return network


def linked(
    source: Source, features: list[Feature], sites: list[Site], reading: Reading
) -> tuple[Network, list[int]]:
    """The network, and for each of its edges the number of the feature that it comes from."""
    network = Network(source, AttributedGraph("", directed=False))
    known = {spelling(site.name): site for site in sites if site.name}
    known |= {spelling(site.id): site for site in sites}
    listed = len(sites)

    def site(name: str) -> Site:
        if spelling(name) not in known:
            sites.append(known.setdefault(spelling(name), Site(name)))
        return known[spelling(name)]

    named = {k: (site(f.ends[0]), site(f.ends[1])) for k, f in enumerate(features) if all(f.ends)}
    if 0 < listed < len(sites):
        source.warn(f"the list of nodes lacks {listing(site.id for site in sites[listed:])}.")
    drawings = _place_ends(features, named)
    links = [(k, *ends, drawings.get(k, [])) for k, ends in named.items()]
    loose = {k: f for k, f in enumerate(features) if k not in named}
    if lost := [f for f in loose.values() if not f.parts]:
        count = counted(len(lost), "link is", "links are")
        source.warn(f"{count} left out, for want of two ends or a line.", lost[0].line)
    if len(lost) < len(loose):
        links = sorted(links + _joined(network, loose, sites, reading), key=lambda link: link[0])
    _fill(network, features, sites, links)
    return network, [link[0] for link in links]


_Link = tuple[int, Site, Site, Line]


def _fill(network: Network, features: list[Feature], sites: list[Site], links: list[_Link]) -> None:
    for site in sites:
        place = dict(zip(("lon", "lat"), map(repr, site.point or ()), strict=False))
        network.graph.add(Node(site.id, {"label": site.name, **place}), network.source)
    geographic = on_the_globe(link[3] for link in links)
    for k, group in groupby(links, key=lambda link: link[0]):
        pieces = list(group)
        lengths = [length_of(piece[3], geographic) for piece in pieces] if pieces[1:] else [0]
        whole = sum(lengths)
        for (_, tail, head, line), length in zip(pieces, lengths, strict=True):
            number = len(network.graph.edges)
            edge = Edge(tail.id, head.id, False, features[k].attributes, features[k].line)
            network.graph.edges.append(edge)
            if line:
                network.lines[number] = line
            if whole:
                network.shares[number] = length / whole


def _meet_by_name(features: list[Feature], named: Sequence[tuple[str, ...]]) -> bool:
    """Streets often name the streets that they run between, and those are no nodes."""
    first: dict[str, Feature] = {}
    met = []
    for feature, ends in zip(features, named, strict=True):
        for name in filter(None, ends if feature.parts else ()):
            if (other := first.setdefault(name, feature)) is not feature:
                gap = min(math.dist(*pair) for pair in product(feature.tips, other.tips))
                met.append(gap <= _SLOPPIEST * max(math.dist(*f.tips) for f in (feature, other)))
    if met:
        return sum(met) >= _MEETING_SHARE * len(met)
    return sum(bool(feature.parts) for feature in features) < 2


def _place_ends(features: list[Feature], named: dict[int, tuple[Site, Site]]) -> dict[int, Line]:
    """Turn each line so that it runs from tail to head, and let it place the ends that need it."""
    drawn = {k: ends for k, ends in named.items() if features[k].parts}
    tips = defaultdict(list)
    for k, ends in drawn.items():
        for end in ends:
            tips[end.id].append(k)

    def misfit(k: int, end: Site, tip: Point) -> float:
        others = next((features[other].tips for other in tips[end.id] if other != k), ())
        return min((math.dist(tip, p) for p in ([end.point] if end.point else others)), default=0)

    lines = {}
    for k, (tail, head) in drawn.items():
        first, last = features[k].tips
        line = list(chain.from_iterable(features[k].parts))
        forwards = misfit(k, tail, first) + misfit(k, head, last)
        lines[k] = line[::-1] if misfit(k, tail, last) + misfit(k, head, first) < forwards else line
        tail.point, head.point = tail.point or lines[k][0], head.point or lines[k][-1]
    return lines


def _joined(
    network: Network, features: dict[int, Feature], sites: list[Site], reading: Reading
) -> list[_Link]:
    """Join the lines, and add their junctions to the `sites`."""
    from testgen.formats.networks.joining import join, suitable_tolerance

    owners = [k for k, feature in features.items() for _ in feature.parts]
    lines = [part for feature in features.values() for part in feature.parts]
    geographic = on_the_globe(lines)
    from_osm = any("highway" in feature.attributes for feature in features.values())
    tolerance = reading.tolerance
    if tolerance is None:  # in OpenStreetMap, ways that come close and do not meet are meant to
        tolerance = 0 if from_osm else suitable_tolerance(lines, geographic)
    points = {number: site.point for number, site in enumerate(sites) if site.point}
    joined = join(lines, list(points.values()), tolerance, geographic, reading.streets or from_osm)
    taken = {name for site in sites for name in (site.id, site.name)}
    names = (name for number in count(1) if (name := f"J{number}") not in taken)
    site_at = {node: sites[number] for node, number in enumerate(points)}
    ends = dict.fromkeys(end for piece in joined.pieces for end in piece[1:3])
    for node in ends:
        if node not in site_at:
            sites.append(site_at.setdefault(node, Site(next(names), point=joined.places[node])))
    unit = " m" if geographic else ""
    network.notes.append(
        f"Joined {counted(len(lines), 'drawn line')} at {counted(len(ends), 'node')}, within "
        f"{tolerance:g}{unit} (--tolerance): {counted(joined.gaps, 'end')} across a gap, "
        f"and {counted(joined.cuts, 'cut')} where a node lies along a line."
    )
    if misses := joined.near_misses:
        network.source.warn(
            f"{counted(len(misses), 'loose end lies', 'loose ends lie')} {min(misses):.3g}{unit} "
            f"or more from another node. --tolerance {math.ceil(max(misses))} would reach."
        )
    return [(owners[p.number], site_at[p.tail], site_at[p.head], p.points) for p in joined.pieces]
