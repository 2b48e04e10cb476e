"""What every reader of networks makes, and what it is told."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from testgen.formats.attributed import AttributedGraph, Edge
from testgen.formats.columns import Attributes, Columns, Synonyms
from testgen.formats.networks.geometry import Line, length_of, on_the_globe
from testgen.formats.source import Source
from testgen.formats.table import Table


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
    notes: list[str] = field(default_factory=list)
    """Sentences on how the file was read, for the summary."""

    @property
    def names(self) -> list[str]:
        """Each node's label, with its id in brackets where labels repeat; or its id."""
        nodes = self.graph.nodes.values()
        labels = [n.attributes.get("label") or n.attributes.get("name") or n.name for n in nodes]
        times = Counter(labels)
        names = [
            label if times[label] == 1 else f"{label} ({node.name})"
            for node, label in zip(nodes, labels, strict=True)
        ]
        return names if len(set(names)) == len(names) else [node.name for node in nodes]

    def links(self, synonyms: Synonyms, mixed: bool = False) -> Columns:
        if self.table is None:
            return Attributes(self.source, self.graph.edges, synonyms, mixed)
        return replace(self.table, synonyms={**synonyms, **self.table.synonyms})

    def drawn_lengths(self) -> tuple[dict[int, float], bool]:
        """The lengths of the `lines`, and whether they lie on the globe and so are in metres."""
        geographic = on_the_globe(self.lines.values())
        return {edge: length_of(line, geographic) for edge, line in self.lines.items()}, geographic
