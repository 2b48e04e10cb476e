"""Graphs with attributes, from GraphML or networkx, and above all street maps as OSMnx has them.

OSMnx gives a two-way street as two opposite arcs that say `oneway=False`. A postman may serve it
in either direction, so here it is one undirected edge.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from testgen.core.graph import UNLIMITED, Edge, Floats, Graph, Visits
from testgen.formats.attributed import AttributedGraph
from testgen.formats.columns import Attributes
from testgen.formats.numbers import parse_flag, parse_number
from testgen.formats.source import Source
from testgen.prose import counted
from testgen.routing.readers import columns
from testgen.routing.route_map import Point, RouteMap, on_the_globe

_OSM_DECIMALS = 3  # lengths are in metres, and digits past the millimetre would only hinder a proof
_SAME_LENGTH = 0.01  # the two directions of a street are summed apart, and differ by rounding
_CORRECT_IT = "Correct the value."


class _Arc(NamedTuple):
    """An edge of the input. If it is `half` a street, the opposite arc may be there too."""

    edge: Edge
    half: bool
    length: float


def route_map_of(
    given: AttributedGraph, source: Source, *, directed: bool, weight: str | None
) -> RouteMap:
    """`directed` makes arcs of the edges that do not say. `weight` is the costs' attribute."""
    if not given.edges:
        raise source.error("the graph has no edges", "Give a graph with at least one.")
    edges = Attributes(source, given.edges, columns.EDGE_COLUMNS, mixed=True)
    nodes = Attributes(source, list(given.nodes.values()), columns.NODE_COLUMNS, mixed=True)
    arcs = list(_arcs(given, edges, directed, weight))
    columns.warn_of_unread(edges, weight)
    columns.warn_of_unread(nodes)
    source.warn_of_lookalikes(given.nodes, "nodes")
    positions = _streets(arcs, source)
    graph = Graph.from_edges([arcs[position].edge for position in positions], given.nodes)

    names = edges.texts("name", "")
    lines: list[list[Point]] = edges.values("geometry", _parse_line, [], _CORRECT_IT)
    points, shapes = _geometry(graph, nodes, [lines[position] for position in positions])
    costs, (lower, upper) = nodes.costs("cost", 0.0), columns.bounds_in(nodes, lower_default=0)
    ruled = any(costs) or lower.any() or upper.min() < UNLIMITED
    return RouteMap(
        title=PurePath(source.name).name,
        graph=graph,
        labels=[_label(names[position]) for position in positions],
        positions=np.array(positions),
        input_edges=len(arcs),
        points=points,
        shapes=shapes,
        visits=Visits.of(len(nodes), costs, lower, upper) if ruled else None,
        geographic=on_the_globe(points),
    )


def _arcs(
    given: AttributedGraph, edges: Attributes, directed: bool, weight: str | None
) -> Iterator[_Arc]:
    costs, lengths = columns.costs_in(edges, weight), edges.costs("length", math.nan)
    said = edges.texts("directed", "")
    one_ways = edges.values("directed", _parse_one_way, False, _CORRECT_IT)
    lower, upper = (bound.tolist() for bound in columns.bounds_in(edges, lower_default=1))
    for row, edge in enumerate(given.edges):
        attributes, ends = edge.attributes, (edge.tail, edge.head)
        cost = round(costs[row], _OSM_DECIMALS) if "osmid" in attributes else costs[row]
        one_way = one_ways[row] if said[row] else edge.directed or directed
        # An undirected OSMnx map remembers the direction of a one-way street in this way.
        if not edge.directed and (attributes.get("to"), attributes.get("from")) == ends:
            ends = ends[1], ends[0]
        half = edge.directed and not one_way and "oneway" in attributes
        length = cost if math.isnan(lengths[row]) else lengths[row]
        yield _Arc(Edge(*ends, cost, one_way, lower[row], upper[row]), half, length)


def _geometry(
    graph: Graph, nodes: Attributes, lines: list[list[Point]]
) -> tuple[Floats, dict[int, list[Point]]]:
    """The points of the nodes and the bends of the edges. An edge's line can place its ends."""
    points, degrees = columns.points_in(nodes), columns.points_in(nodes, "lon", "lat")
    if not on_the_globe(points) and not np.isnan(degrees).any():  # a projected map that kept both
        return degrees, {}
    shapes = {}
    for number, line in enumerate(lines):
        if line:
            ends = [graph.tail[number], graph.head[number]]
            tail, head = points[ends] = np.where(
                np.isnan(points[ends]), [line[0], line[-1]], points[ends]
            )
            backwards = math.dist(line[0], head) < math.dist(line[0], tail)
            shapes[number] = line[-2:0:-1] if backwards else line[1:-1]
    return points, shapes


def _streets(arcs: list[_Arc], source: Source) -> list[int]:
    """The positions that are left when the second half of each two-way street is dropped."""
    unmatched: dict[tuple[str, str], list[_Arc]] = defaultdict(list)
    positions, uneven = [], 0
    for position, arc in enumerate(arcs):
        opposite = unmatched[arc.edge.head, arc.edge.tail] if arc.half else []
        twin = next((o for o in opposite if abs(o.length - arc.length) <= _SAME_LENGTH), None)
        if twin:
            opposite.remove(twin)
            same_cost = abs(twin.edge.cost - arc.edge.cost) <= _SAME_LENGTH
            uneven += not same_cost or twin.edge[3:] != arc.edge[3:]
            continue
        positions.append(position)
        if arc.half:
            unmatched[arc.edge.tail, arc.edge.head].append(arc)
    if uneven:
        count = counted(uneven, "two-way street")
        source.warn(f"the two directions of {count} differ in cost or bounds. The first counts.")
    return positions


def _label(label: str) -> str:
    """A street's name. OSMnx writes a list where it has merged several."""
    if label.startswith(("['", '["')):
        return " / ".join(name for _, name in re.findall(r"""(['"])(.*?)\1""", label))
    return label


def _parse_one_way(text: str) -> bool:
    """A street merged from several parts is one-way if any part is."""
    return any(map(parse_flag, text.strip("[]").split(",")))


def _parse_line(text: str) -> list[Point]:
    line = re.fullmatch(r"\s*LINESTRING\s*Z?\s*\((.*)\)\s*", text, re.DOTALL | re.IGNORECASE)
    points = [point.split() for point in line[1].split(",")] if line else []
    if len(points) < 2 or min(map(len, points)) < 2:
        raise ValueError("it is not a LINESTRING of two or more points")
    return [(parse_number(x), parse_number(y)) for x, y, *_ in points]
