"""From a file of either format, or from a networkx graph, to a map."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

from testgen.errors import InputError
from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.detection import Format, Formats
from testgen.formats.graphml import is_graphml, read_graphml
from testgen.formats.source import Source
from testgen.routing.readers.edge_list import read_edge_list
from testgen.routing.readers.streets import route_map_of
from testgen.routing.route_map import RouteMap


def _read_graphml(source: Source, *, directed: bool, weight: str | None) -> RouteMap:
    return route_map_of(read_graphml(source), source, directed=directed, weight=weight)


FORMATS = Formats[Callable[..., RouteMap]](
    "a graph",
    Format("GraphML such as OSMnx writes", (".graphml",), is_graphml, _read_graphml),
    default=Format("a CSV edge list", (), None, read_edge_list),
)


def read_map(source: Source, *, directed: bool = False, weight: str | None = None) -> RouteMap:
    return FORMATS.detect(source).read(source, directed=directed, weight=weight)


def from_networkx(graph: Any, *, directed: bool = False, weight: str | None = None) -> RouteMap:
    """Nodes are numbered in the order of `graph.nodes`, and edges in that of `graph.edges`."""
    nodes = {str(node): Node(str(node), _texts(data)) for node, data in graph.nodes(data=True)}
    if len(nodes) < len(graph):
        raise InputError("two nodes of the graph read the same as text", "Rename one of them.")
    one_way = graph.is_directed()
    edges = [Edge(str(u), str(v), one_way, _texts(data)) for u, v, data in graph.edges(data=True)]
    given = AttributedGraph("", one_way, nodes=nodes, edges=edges)
    return route_map_of(given, Source("the graph", ""), directed=directed, weight=weight)


def _texts(data: Mapping[Hashable, object]) -> dict[str, str]:
    return {str(name): str(value) for name, value in data.items() if value is not None}
