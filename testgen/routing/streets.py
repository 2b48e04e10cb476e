"""Graphs with attributes, from GraphML or networkx, and above all street maps as OSMnx has them.

OSMnx gives a two-way street as two opposite arcs that say `oneway=False`. A postman may serve it
in either direction, so here it is one undirected edge.
"""

import logging
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import PurePath
from typing import NamedTuple, TypeVar

import numpy as np

from testgen.core.graph import UNLIMITED, Edge, Floats, Graph, Visits
from testgen.formats import attributed
from testgen.formats.numbers import parse_cost, parse_number
from testgen.formats.source import Source
from testgen.prose import counted
from testgen.routing.columns import EDGE_COLUMNS, NODE_COLUMNS, parse_bound, parse_flag
from testgen.routing.route_map import Point, RouteMap, on_the_globe

log = logging.getLogger(__name__)

Value = TypeVar("Value")
Item = attributed.Node | attributed.Edge

_COSTS = ("cost", *EDGE_COLUMNS["cost"])
_OSM_DECIMALS = 3  # lengths are in metres, and digits past the millimetre would only hinder a proof


class _Arc(NamedTuple):
    """An edge of the input. If it is `half` a street, the opposite arc may be there too."""

    edge: Edge
    half: bool
    length: float


def route_map_of(
    given: attributed.AttributedGraph, source: Source, *, directed: bool, weight: str | None
) -> RouteMap:
    """`directed` makes arcs of the edges that do not say. `weight` is the costs' attribute."""
    if not given.edges:
        raise source.error("the graph has no edges", "Give a graph with at least one.")
    reader = _Reader(source)
    arcs = [reader.arc(edge, directed, weight) for edge in given.edges]
    if weight is None:
        _warn_of_missing_costs(given.edges, source)
    positions = _streets(arcs, source)
    graph = Graph.from_edges([arcs[position].edge for position in positions], given.nodes)

    nodes, edges = list(given.nodes.values()), [given.edges[position] for position in positions]
    points, shapes = _geometry(reader, graph, nodes, edges)
    costs, lower, upper = zip(*map(reader.visit, nodes), strict=True)
    ruled = any(costs) or any(lower) or min(upper) < UNLIMITED
    return RouteMap(
        title=PurePath(source.name).name,
        graph=graph,
        labels=[_label(edge) for edge in edges],
        positions=np.array(positions),
        input_edges=len(arcs),
        points=points,
        shapes=shapes,
        visits=Visits.of(len(nodes), costs, lower, upper) if ruled else None,
        geographic=on_the_globe(points),
    )


def _warn_of_missing_costs(edges: list[attributed.Edge], source: Source) -> None:
    missing = sum(not _first(edge.attributes, _COSTS)[0] for edge in edges)
    if 0 < missing < len(edges):
        log.warning(
            "%s: no cost is given for %s, so it is 1", source.name, counted(missing, "edge")
        )


def _geometry(
    reader: "_Reader", graph: Graph, nodes: list[attributed.Node], edges: list[attributed.Edge]
) -> tuple[Floats, dict[int, list[Point]]]:
    """The points of the nodes and the bends of the edges. An edge's line can place its ends."""
    points = np.array([reader.point(node, "x", "y") for node in nodes])
    degrees = np.array([reader.point(node, "lon", "lat") for node in nodes])
    if not on_the_globe(points) and not np.isnan(degrees).any():  # a projected map that kept both
        return degrees, {}
    shapes = {}
    for number, edge in enumerate(edges):
        if line := reader.shape(edge):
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
        twin = next((o for o in opposite if math.isclose(o.length, arc.length, abs_tol=0.01)), None)
        if twin:
            opposite.remove(twin)
            same_cost = math.isclose(twin.edge.cost, arc.edge.cost, abs_tol=0.01)
            uneven += not same_cost or twin.edge[3:] != arc.edge[3:]
            continue
        positions.append(position)
        if arc.half:
            unmatched[arc.edge.tail, arc.edge.head].append(arc)
    if uneven:
        log.warning(
            "%s: the two directions of %s differ in cost or bounds. The first one counts.",
            source.name,
            counted(uneven, "two-way street"),
        )
    return positions


def _label(edge: attributed.Edge) -> str:
    """A street's name. OSMnx writes a list where it has merged several."""
    label = _first(edge.attributes, ["name", *EDGE_COLUMNS["name"]])[1]
    if label.startswith(("['", '["')):
        return " / ".join(name for _, name in re.findall(r"""(['"])(.*?)\1""", label))
    return label


def _first(attributes: Mapping[str, str], names: Sequence[str]) -> tuple[str, str]:
    """The first of the names that has a value, as it is or capitalised, and that value."""
    for name in names:
        for spelling in name, name.title(), name.upper():
            if attributes.get(spelling):
                return spelling, attributes[spelling]
    return "", ""


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source

    def arc(self, edge: attributed.Edge, directed: bool, weight: str | None) -> _Arc:
        attributes, ends = edge.attributes, (edge.tail, edge.head)
        if weight is not None and not attributes.get(weight):
            remedy = f"Add it, or choose one of {', '.join(attributes) or 'its attributes'}."
            raise self.error(edge, f'has no attribute "{weight}"', remedy)
        cost = self.value(edge, [weight] if weight else _COSTS, parse_cost, 1.0)
        if "osmid" in attributes:
            cost = round(cost, _OSM_DECIMALS)
        says = ["directed", *EDGE_COLUMNS["directed"]]
        one_way = self.value(edge, says, _parse_one_way, edge.directed or directed)
        # An undirected OSMnx map remembers the direction of a one-way street in this way.
        if not edge.directed and (attributes.get("to"), attributes.get("from")) == ends:
            ends = ends[1], ends[0]
        lower, upper = self.bounds(edge, lower_default=1)
        half = edge.directed and not one_way and "oneway" in attributes
        length = self.value(edge, ["length"], parse_number, cost)
        return _Arc(Edge(*ends, cost, one_way, lower, upper), half, length)

    def visit(self, node: attributed.Node) -> tuple[float, int, int]:
        return self.value(node, ["cost"], parse_cost, 0.0), *self.bounds(node, lower_default=0)

    def point(self, node: attributed.Node, *axes: str) -> list[float]:
        names = ([axis, *NODE_COLUMNS.get(axis, ())] for axis in axes)
        return [self.value(node, choices, parse_number, math.nan) for choices in names]

    def shape(self, edge: attributed.Edge) -> list[Point]:
        return self.value(edge, ["geometry"], _parse_line, [])

    def bounds(self, item: Item, lower_default: int) -> tuple[int, int]:
        lower = self.value(
            item, ["lower", "required"], partial(parse_bound, upper=False), lower_default
        )
        upper = self.value(item, ["upper", "capacity"], partial(parse_bound, upper=True), UNLIMITED)
        if lower > upper:
            raise self.error(item, f"has the lower bound {lower}, above its upper bound {upper}")
        return lower, upper

    def value(
        self, item: Item, names: Sequence[str], parse: Callable[[str], Value], default: Value
    ) -> Value:
        name, text = _first(item.attributes, names)
        try:
            return parse(text) if text else default
        except ValueError as error:
            raise self.error(item, f'has a bad "{name}": {error}') from None

    def error(self, item: Item, fault: str, remedy: str = "Correct the value.") -> Exception:
        what = (
            f"node {item.name}"
            if isinstance(item, attributed.Node)
            else f"edge from {item.tail} to {item.head}"
        )
        return self.source.error(f"the {what} {fault}", remedy, item.line)


def _parse_one_way(text: str) -> bool:
    """A street merged from several parts is one-way if any part is."""
    return any(map(parse_flag, text.strip("[]").split(",")))


def _parse_line(text: str) -> list[Point]:
    line = re.fullmatch(r"\s*LINESTRING\s*Z?\s*\((.*)\)\s*", text, re.DOTALL | re.IGNORECASE)
    points = [point.split() for point in line[1].split(",")] if line else []
    if len(points) < 2 or min(map(len, points)) < 2:
        raise ValueError("it is not a LINESTRING of two or more points")
    return [(parse_number(x), parse_number(y)) for x, y, *_ in points]
