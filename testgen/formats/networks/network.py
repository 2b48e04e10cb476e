"""What every reader of networks makes, and what it is told."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from testgen.errors import InputError
from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.columns import Attributes, Columns, Synonyms
from testgen.formats.json import line_of
from testgen.formats.networks.geometry import Line, length_of, on_the_globe
from testgen.formats.source import Source
from testgen.formats.spelling import spelling
from testgen.formats.table import Table
from testgen.formats.units import lengths_in


@dataclass(frozen=True)
class Reading:
    """How a command wants a network read."""

    ends: Synonyms
    """The usual headings of a table's columns "from" and "to"."""
    chosen: Mapping[str, str] = field(default_factory=dict)
    """The headings that the user gave, by our names for them."""
    tolerance: float | None = None
    """The gap in metres across which drawn lines are joined. None suits it to the drawing."""
    streets: bool = False
    """Streets meet wherever they share a point. Cables may share a path and stay apart."""

    def __post_init__(self) -> None:
        if self.tolerance is not None and not 0 <= self.tolerance < math.inf:
            raise InputError("--tolerance is not a number of metres", "Give 0 or more.")


@dataclass
class Network:
    """A graph whose attributes are still text, and what else its file says."""

    source: Source
    graph: AttributedGraph
    demands: list[Edge] = field(default_factory=list)
    table: Table | None = None
    """A row for each edge, in place of its attributes."""
    lines: dict[int, Line] = field(default_factory=dict)
    """How some edges are drawn, from tail to head."""
    shares: dict[int, float] = field(default_factory=dict)
    """For an edge that was cut from a longer line: its share of that line's length."""
    each_once: bool = False
    """Whether the format rules out that a link is listed again for its other direction."""
    by_id: bool = False
    """Whether nodes go by their ids, though they may have labels."""
    notes: list[str] = field(default_factory=list)
    """Sentences on how the file was read, for the summary."""

    @property
    def names(self) -> list[str]:
        """Each node's label, with its id in brackets where labels repeat; or its id."""
        if self.by_id:
            return list(self.graph.nodes)
        nodes = self.graph.nodes.values()
        labels = [n.attributes.get("label") or n.attributes.get("name") or n.name for n in nodes]
        times = Counter(labels)
        names = [
            label if times[label] == 1 else f"{label} ({_shortened(node.name)})"
            for node, label in zip(nodes, labels, strict=True)
        ]
        return names if len(set(names)) == len(names) else [node.name for node in nodes]

    def links(self, synonyms: Synonyms, mixed: bool = False) -> Columns:
        if self.table is None:
            return Attributes(self.source, self.graph.edges, synonyms, mixed)
        return replace(self.table, synonyms={**synonyms, **self.table.synonyms})

    def stated_lengths(
        self, links: Columns, column: str, unit_column: str
    ) -> tuple[list[float], str | None]:
        """As `lengths_in`. On a map, a property that cannot be read gives way to the lines."""
        try:
            return lengths_in(links, column, unit_column)
        except InputError as error:
            if self.table or len(self.lines) < len(links):
                raise
            self.source.warn(f"the lines give the lengths, since {error.cause}.")
            return [math.nan] * len(links), None

    def drawn_lengths(self) -> tuple[dict[int, float], bool]:
        """The lengths of the `lines`, and whether they lie on the globe and so are in metres."""
        geographic = on_the_globe(self.lines.values())
        return {edge: length_of(line, geographic) for edge, line in self.lines.items()}, geographic

    def numbered(self, edges: Sequence[Edge]) -> list[tuple[int, int]]:
        """The ends of some edges or demands, by the positions of their nodes."""
        number = {spelling(name): node for node, name in enumerate(self.graph.nodes)}
        for edge in edges:
            for end in (edge.tail, edge.head):
                if spelling(end) not in number:
                    cause, remedy = (
                        f'the network has no node "{end}"',
                        "Add it, or correct the name.",
                    )
                    raise self.source.error(cause, remedy, edge.line, edge.column)
        return [(number[spelling(edge.tail)], number[spelling(edge.head)]) for edge in edges]

    def only(self, edges: Sequence[int]) -> "Network":
        """The network with these edges alone."""
        return replace(
            self,
            graph=replace(self.graph, edges=[self.graph.edges[edge] for edge in edges]),
            table=self.table and self.table.only(edges),
            lines={k: self.lines[edge] for k, edge in enumerate(edges) if edge in self.lines},
            shares={k: self.shares[edge] for k, edge in enumerate(edges) if edge in self.shares},
        )


def is_uuid(text: str) -> bool:
    return bool(re.match(r"(?i)\{?[0-9a-f]{8}-([0-9a-f]{4}-){3}[0-9a-f]{12}", text))


def _shortened(key: str) -> str:
    return re.sub(r"(-\w{4}){3}-\w{12}|[{}]", "", key) if is_uuid(key) else key


def from_networkx(graph: Any) -> Network:
    """Nodes are numbered in the order of `graph.nodes`, and edges in that of `graph.edges`."""
    if not hasattr(graph, "is_directed"):
        cause = f"a {type(graph).__name__} is no graph"
        raise InputError(cause, "Give a networkx graph or a path.")
    nodes = {str(node): Node(str(node), _texts(data)) for node, data in graph.nodes(data=True)}
    if len(nodes) < len(graph):
        raise InputError("two nodes of the graph read the same as text", "Rename one of them.")
    one_way = graph.is_directed()
    edges = [Edge(str(u), str(v), one_way, _texts(data)) for u, v, data in graph.edges(data=True)]
    about = _texts({key: graph.graph.get(key) for key in ("name", "crs")})
    given, source = AttributedGraph("", one_way, about, nodes, edges), Source("the graph", "")
    return Network(source, given, matrix_of(source, graph.graph), each_once=True, by_id=True)


def matrix_of(source: Source, about: Mapping[str, Any]) -> list[Edge]:
    """The demands among a graph's own attributes, by source and target, as TopoHub has them."""
    rows = about.get("demands", {})
    if not isinstance(rows, dict) or not all(isinstance(row, dict) for row in rows.values()):
        remedy = 'Write {"a": {"b": 12}} for a traffic of 12 from a to b.'
        raise source.error("the demands are not a matrix", remedy, line_of(source, "demands"))
    return [
        Edge(str(tail), str(head), False, {"traffic": str(traffic)})
        for tail, row in rows.items()
        for head, traffic in row.items()
    ]


def _texts(data: Mapping[Any, Any]) -> dict[str, str]:
    texts = {str(name): str(value) for name, value in data.items() if value is not None}
    return place_of(data.get("pos")) | texts


def place_of(pos: Any) -> dict[str, str]:
    is_pair = isinstance(pos, list | tuple) and len(pos) == 2
    return {"lon": str(pos[0]), "lat": str(pos[1])} if is_pair else {}
