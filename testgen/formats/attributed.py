"""The graph that DOT, GraphML and GML all give: names and attributes, still as text."""

from dataclasses import dataclass, field, replace

from testgen.formats.source import Source


class Html(str):
    """The value of an attribute that DOT gave as <markup>, without the outer brackets."""


@dataclass(slots=True)
class Node:
    """`line` and `column` say where it stands in its file."""

    name: str
    attributes: dict[str, str] = field(default_factory=dict)
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        return f"the node {self.name}"


@dataclass(slots=True)
class Edge:
    """DOT's ports stand in the attributes `tailport` and `headport`, as in Graphviz."""

    tail: str
    head: str
    directed: bool
    attributes: dict[str, str] = field(default_factory=dict)
    line: int | None = None
    column: int | None = None
    """Where its label stands, if it has one of its own, else where the edge does."""

    def __str__(self) -> str:
        if not self.tail:
            return "a link"
        if self.directed:
            return f"the edge from {self.tail} to {self.head}"
        return f"{self.tail} -- {self.head}"

    def arrows(self) -> list["Edge"]:
        """As Graphviz draws it, where `dir` may turn it round or give it two heads."""
        back = replace(self, tail=self.head, head=self.tail)
        ways = {"back": [back], "both": [self, back]} if self.tail != self.head else {}
        return ways.get(self.attributes.get("dir", ""), [self])


@dataclass(slots=True)
class Subgraph:
    """A DOT subgraph, or a GraphML node that holds a graph. `nodes` includes nested ones."""

    name: str
    attributes: dict[str, str] = field(default_factory=dict)
    nodes: list[str] = field(default_factory=list)
    subgraphs: list["Subgraph"] = field(default_factory=list)


@dataclass(slots=True)
class AttributedGraph:
    """Nodes and edges in the order of the file, those of all subgraphs included."""

    name: str
    directed: bool
    attributes: dict[str, str] = field(default_factory=dict)
    nodes: dict[str, Node] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    subgraphs: list[Subgraph] = field(default_factory=list)

    def add(self, node: Node, source: Source) -> None:
        if self.nodes.setdefault(node.name, node) is not node:
            cause = f'two nodes have the id "{node.name}"'
            raise source.error(cause, "Give each its own.", node.line, node.column)

    def require_ends(self, source: Source) -> None:
        for edge in self.edges:
            for end in (edge.tail, edge.head):
                if end not in self.nodes:
                    cause = f'the edge names the node "{end}", which the file does not have'
                    raise source.error(cause, "Add the node, or remove the edge.", edge.line)
