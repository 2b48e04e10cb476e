"""A topology from a graph whose attributes are text, as GML and GraphML have them."""

from collections import Counter
from collections.abc import Sequence

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.columns import Attributes
from testgen.formats.gml import read_gml
from testgen.formats.graphml import read_graphml
from testgen.formats.source import Source
from testgen.formats.spelling import spelling
from testgen.network.readers import raw
from testgen.network.readers.raw import RawTopology
from testgen.network.topology import Demand

_DEMAND_COLUMNS = {raw.LOAD: (*raw.LINK_COLUMNS[raw.LOAD], "value")}


def read_gml_topology(source: Source) -> RawTopology:
    return from_graph(source, read_gml(source))


def read_graphml_topology(source: Source) -> RawTopology:
    return from_graph(source, read_graphml(source))


def from_graph(source: Source, graph: AttributedGraph, demands: Sequence[Edge] = ()) -> RawTopology:
    """Each of the `demands` is an edge with a load."""
    number = {spelling(name): node for node, name in enumerate(graph.nodes)}

    def ends(edge: Edge) -> tuple[int, int]:
        for end in (edge.tail, edge.head):
            if spelling(end) not in number:
                cause = f'the network has no node "{end}"'
                raise source.error(cause, "Add it, or correct the name.", edge.line, edge.column)
        return number[spelling(edge.tail)], number[spelling(edge.head)]

    nodes = list(graph.nodes.values())
    places = Attributes(source, nodes, raw.DEGREES)
    degrees = raw.points_in(places, "lon", "lat")
    positions = degrees if any(degrees) else raw.points_in(places, "x", "y")
    # With a coordinate reference system, as OSMnx gives, x and y may be degrees too.
    on_earth = any(degrees) or ("crs" in graph.attributes and any(positions))
    loads = Attributes(source, demands, _DEMAND_COLUMNS)
    traffic = loads.costs(raw.LOAD if loads.has(raw.LOAD) else "traffic")
    return RawTopology(
        title=graph.attributes.get("label") or graph.attributes.get("name") or source.stem,
        names=_names(nodes),
        positions=positions,
        geographic=on_earth and raw.could_be_geographic(positions),
        ends=list(map(ends, graph.edges)),
        links=Attributes(source, graph.edges, raw.LINK_COLUMNS),
        demands=[Demand(*ends(edge), load) for edge, load in zip(demands, traffic, strict=True)],
        directed=graph.directed,
    )


def _names(nodes: list[Node]) -> list[str]:
    """A node's label, with its id in brackets where labels repeat; or its id."""
    labels = [n.attributes.get("label") or n.attributes.get("name") or n.name for n in nodes]
    times = Counter(labels)
    names = [
        label if times[label] == 1 else f"{label} ({node.name})"
        for node, label in zip(nodes, labels, strict=True)
    ]
    return names if len(set(names)) == len(names) else [node.name for node in nodes]
