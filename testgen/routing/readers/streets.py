"""The map of a network in any of the shared formats, with its places and its bends."""

import math
import re
from pathlib import PurePath

import numpy as np

from testgen.core.graph import UNLIMITED, Floats, Graph, Visits
from testgen.formats.columns import Attributes, Columns
from testgen.formats.networks.geometry import parse_geometry
from testgen.formats.networks.network import Network
from testgen.routing.readers import columns
from testgen.routing.readers.edge_list import warn_of_doubts
from testgen.routing.readers.edges import Edges, Options
from testgen.routing.route_map import Point, RouteMap, on_the_globe


def route_map_of(network: Network, options: Options) -> RouteMap:
    source, given = network.source, network.graph
    if not given.edges:
        raise source.error("the graph has no edges", "Give a graph with at least one.")
    if network.lines:  # a map's points that no line meets are landmarks
        met = {end for edge in given.edges for end in (edge.tail, edge.head)}
        given.nodes = {name: node for name, node in given.nodes.items() if name in met}
    edges = _edges(network, options)
    graph, positions = edges.graph()
    rows = edges.columns
    if not network.by_id:
        warn_of_doubts(rows, graph, options.weight if edges.drawn is None else "")
    nodes = Attributes(source, list(given.nodes.values()), columns.NODE_COLUMNS, mixed=True)
    columns.warn_of_unread(nodes)
    source.warn_of_lookalikes(graph.names, "nodes")
    lines = _lines(network, rows)
    points, shapes = _geometry(graph, nodes, [lines[position] for position in positions])
    costs, (lower, upper) = nodes.costs("cost", 0.0), columns.bounds_in(nodes, lower_default=0)
    ruled = any(costs) or lower.any() or upper.min() < UNLIMITED
    labels = columns.labels_in(rows, options.chosen)
    return RouteMap(
        title=PurePath(source.name).name,
        graph=graph,
        labels=[_label(labels[position]) for position in positions],
        positions=positions,
        input_edges=len(rows),
        points=points,
        shapes=shapes,
        visits=Visits.of(len(nodes), costs, lower, upper) if ruled else None,
        geographic=on_the_globe(points) and not (network.table and np.isnan(points).all()),
        notes=(*network.notes, *edges.notes),
    )


def _edges(network: Network, options: Options) -> Edges:
    given = network.graph.edges
    synonyms = dict(columns.EDGE_COLUMNS)
    if not network.by_id and not network.table and (network.lines or network.each_once):
        synonyms |= columns.WITHOUT_CAPACITY
    rows = network.links(synonyms, mixed=True)
    ends = np.array(network.numbered(given))
    edges = Edges(rows, network.names, ends[:, 0], ends[:, 1], options)
    edges.arcs = arcs = np.array([edge.directed for edge in given])
    edges.from_both_ends = bool(network.table) and network.graph.directed  # a table of neighbours
    if len(network.lines) == len(given):
        edges.drawn = np.array(list(network.drawn_lengths()[0].values()))
    if network.shares:
        edges.shares = np.array([network.shares.get(row, 1) for row in range(len(given))])
    if network.by_id:
        # An undirected OSMnx map remembers the direction of a one-way street in this way.
        kept = [(edge.attributes.get("from"), edge.attributes.get("to")) for edge in given]
        turned = ~arcs & [pair == (e.head, e.tail) for pair, e in zip(kept, given, strict=True)]
        ends[turned] = ends[turned, ::-1]
        edges.lost = ~arcs & [None in pair for pair in kept] & rows.has("osmid")
    return edges


def _lines(network: Network, rows: Columns) -> list[list[Point]]:
    if network.lines or network.table:
        return [network.lines.get(row, []) for row in range(len(rows))]
    return rows.values("geometry", _parse_line, [], "Correct the value.")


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


def _label(label: str) -> str:
    """A street's name. OSMnx writes a list where it has merged several."""
    if label.startswith(("['", '["')):
        return " / ".join(name for _, name in re.findall(r"""(['"])(.*?)\1""", label))
    return label


def _parse_line(text: str) -> list[Point]:
    points = [point for part in parse_geometry(text) for point in part]
    if len(points) < 2:
        raise ValueError("it is not a LINESTRING of two or more points")
    return points
