"""CSV edge lists, and the node lists that give them coordinates, costs and bounds."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, count
from pathlib import PurePath

import numpy as np

from testgen.core.graph import Graph, Visits
from testgen.formats.columns import Columns
from testgen.formats.source import Source
from testgen.formats.spelling import spelled_as_in
from testgen.formats.table import is_table, read_table
from testgen.prose import counted, listing
from testgen.routing.readers import columns
from testgen.routing.readers.edges import Edges, Options
from testgen.routing.route_map import RouteMap, on_the_globe

_LONGEST_HEADER = 10_000
_TITLE_AND_HEADER = re.compile(r'([^,;\t|\n<{\[]*+[,;\t|]*+\n)*+(?P<header>"?\w.*[,;\t|].*)')
_PLACES = re.compile(r"(?i)geom|wkt|shape|route|lat|lon|lng|[\W_][xy][12]?\b")


def is_plain(source: Source) -> bool:
    """Whether it has, below any title, a usual header that names no places. That reads fastest."""
    top = _TITLE_AND_HEADER.match(source.text, 0, _LONGEST_HEADER)
    if source.sheets or not top or _PLACES.search(top["header"]):
        return False
    return is_table(Source("", top["header"]), columns.EDGE_COLUMNS, ["from", "to"])


def read_edge_list(source: Source, options: Options) -> RouteMap:
    """
    >>> read_edge_list(Source("a", "node1,node2,distance\\na,b,2.5"), Options()).graph.cost.tolist()
    [2.5]
    """
    table = read_table(source, columns.EDGE_COLUMNS, required=["from", "to"])
    if not len(table):
        raise source.error("the file has no edges", "Add a row for each edge.", table.header_line)
    names: defaultdict[str, int] = defaultdict(count().__next__)  # numbers them as they appear
    ends = chain.from_iterable(zip(table.texts("from"), table.texts("to"), strict=True))
    nodes = np.fromiter(map(names.__getitem__, ends), dtype=np.int64)
    edges = Edges(table, list(names), nodes[0::2], nodes[1::2], options)
    graph, positions = edges.graph()
    warn_of_doubts(table, graph, options.weight)
    source.warn_of_lookalikes(names, "nodes")
    labels, nowhere = table.texts("name", ""), np.full((len(names), 2), math.nan)
    if len(positions) < len(table):
        labels = [labels[position] for position in positions]
    title, notes = PurePath(source.name).name, tuple(edges.notes)
    return RouteMap(title, graph, labels, positions, len(table), nowhere, notes=notes)


def with_node_list(route_map: RouteMap, source: Source) -> RouteMap:
    """The map with the coordinates, costs and bounds that a table gives its nodes."""
    table, graph = read_table(source, columns.NODE_COLUMNS, required=["node"]), route_map.graph
    if not any(map(table.has, ("x", "y", "cost", "lower", "upper"))):
        cause = "the table says nothing about its nodes"
        raise source.error(cause, "Add x and y, cost, lower or upper.", table.header_line)
    columns.warn_of_unread(table)
    row_of: dict[str, int] = {}
    for row, name in enumerate(map(spelled_as_in(graph.names), table.texts("node"))):
        if row_of.setdefault(name, row) != row:
            raise table.error(row, f'the node "{name}" is listed twice', "Keep one of its rows.")
    lower, upper = columns.bounds_in(table, lower_default=0)
    unknown = [name for name in row_of if name not in graph.number]
    for name in unknown:
        if lower[row_of[name]]:
            cause = f'the node "{name}" is required, but {route_map.title} does not have it'
            raise table.error(row_of[name], cause, "Correct the name, or add its edges.")
    if unknown:
        source.warn(f"no edge meets {counted(len(unknown), 'node')}: {listing(unknown)}")
    rows = [row for name, row in row_of.items() if name in graph.number]
    nodes = [graph.number[name] for name in row_of if name in graph.number]

    if table.has("x") or table.has("y"):
        points = np.full((graph.node_count, 2), math.nan)
        points[nodes] = columns.points_in(table)[rows]
        route_map = replace(route_map, points=points, shapes={}, geographic=on_the_globe(points))
    if table.has("cost") or table.has("lower") or table.has("upper"):
        visits = Visits.of(graph.node_count)
        for column, values in zip(visits, (table.costs("cost", 0), lower, upper), strict=True):
            column[nodes] = np.asarray(values)[rows]
        route_map = replace(route_map, visits=visits)
    return route_map


def warn_of_doubts(table: Columns, graph: Graph, weight: str | None) -> None:
    for doubt in _doubts(table, graph, weight):
        table.source.warn(doubt)


def _doubts(table: Columns, graph: Graph, weight: str | None) -> Iterator[str]:
    """The signs that a table's author may have meant another graph."""
    others = [heading for heading in table.others() if heading != table.heading("type")]
    if weight is None and others and not table.has("cost"):
        remedy = f"To take the costs from {' or '.join(others[:4])}, name it with --weight."
        yield f"no column is called cost, so every edge costs 1. {remedy}"
    marks = set(table.texts("lower", "")) if table.has("lower") else set()
    if "" in marks and len(marks) > 1 and (graph.lower == 1).all():
        cell = f'an empty cell in the column "{table.heading("lower")}"'
        yield f"{cell} counts as 1, so every edge is required. Write 0 for an optional edge."
    two_way = ~graph.directed & (graph.tail != graph.head)
    tail, head, size = graph.tail[two_way], graph.head[two_way], graph.node_count
    if len(tail) and np.array_equal(np.sort(tail * size + head), np.sort(head * size + tail)):
        remedy = "Each row is an edge of its own, so keep one row for each street."
        yield f"every two-way edge is listed in both directions. {remedy}"
