"""Graphviz DOT to attributed graphs, with its rules for defaults, subgraphs and `strict`."""

import re
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any, NamedTuple

from lark import Token, Transformer

from testgen.formats.attributed import AttributedGraph, Edge, Html, Node, Subgraph
from testgen.formats.collector import collector_paused
from testgen.formats.grammar import error_at, parse
from testgen.formats.source import MAX_NESTING, Source

MAX_EDGES = 5_000_000  # "{a b c} -> {d e f}" can make many edges of little text
_TOO_MANY = f"there are more than the limit of {MAX_EDGES:,} edges", "Split it into smaller graphs."

_OPENING = re.compile(
    r"(\s++|(//|#).*+|/\*(?s:.*?)\*/)*+(strict\s+)?(di)?graph\b[^{;=\n]*+\s*+\{", re.IGNORECASE
)


def is_dot(source: Source) -> bool:
    return bool(_OPENING.match(source.text))


def read_dot(source: Source) -> AttributedGraph:
    """Read a file that holds one graph.

    Values keep their backslashes, as in Graphviz, where only a label gives them a meaning.

    >>> graph = read_dot(Source("a.dot", 'digraph { a -> {b c} [label="x"] }'))
    >>> [(edge.tail, edge.head, edge.attributes) for edge in graph.edges]
    [('a', 'b', {'label': 'x'}), ('a', 'c', {'label': 'x'})]
    """
    graphs = read_dots(source)
    if len(graphs) > 1:
        raise source.error(f"the file holds {len(graphs)} graphs", "Give each its own file.")
    return graphs[0]


@collector_paused()
def read_dots(source: Source) -> list[AttributedGraph]:
    """Read every graph of a file."""
    source.limit_count(r'(?P<skip>"[^"\n]*+"|//.*)|-[>-]', MAX_EDGES, *_TOO_MANY)
    return [_Reader(source, graph).read() for graph in parse(source, "dot", _Syntax)]


class _End(NamedTuple):
    """A node as a statement names it."""

    name: Token
    port: str


class _Block(NamedTuple):
    name: Token | None
    statements: list["_Defaults | _Chain"]


class _Defaults(NamedTuple):
    kind: str
    attributes: dict[str, Token]


class _Chain(NamedTuple):
    """Nodes or subgraphs joined by arrows. With no arrow, it only declares them."""

    ends: list[list[_End] | _Block]
    arrows: list[Token]
    attributes: dict[str, Token]


class _Graph(NamedTuple):
    strict: bool
    directed: bool
    block: _Block


class _Syntax(Transformer[Token, Any]):
    start = body = nodes = list

    def graph(self, parts: list[Any]) -> _Graph:
        strict, kind, name, statements = parts
        return _Graph(bool(strict), kind.type == "DIGRAPH", _Block(name, statements))

    def defaults(self, parts: list[Any]) -> _Defaults:
        return _Defaults(parts[0].lower(), parts[1])

    def setting(self, parts: list[Token]) -> _Defaults:
        return _Defaults("graph", self.attributes(parts))

    def chain(self, parts: list[Any]) -> _Chain:
        return _Chain(parts[:-1:2], parts[1:-1:2], parts[-1] or {})

    def node(self, parts: list[Token]) -> _End:
        return _End(parts[0], ":".join(map(_text, parts[1:])))

    def subgraph(self, parts: list[Any]) -> _Block:
        return _Block(parts[0] if len(parts) > 1 else None, parts[-1])

    def attributes(self, parts: list[Token]) -> dict[str, Token]:
        return dict(zip(map(str, parts[::2]), parts[1::2], strict=True))

    def quoted(self, parts: list[Token]) -> Token:
        text = "".join(part[1:-1] for part in parts)
        if "\\" in text:
            escapes = {'\\"': '"', "\\\n": ""}
            text = re.sub(r"(?s)\\.", lambda match: escapes.get(match[0], match[0]), text)
        return parts[0].update(value=text)


def _text(token: Token) -> str:
    return Html(token[1:-1]) if token.type == "MARKUP_STRING" else str(token)


def _texts(attributes: dict[str, Token]) -> dict[str, str]:
    return {key: _text(value) for key, value in attributes.items()}


@dataclass
class _Scope:
    """A graph or subgraph while it is read. A subgraph of the same name continues it."""

    subgraph: Subgraph
    defaults: dict[str, dict[str, str]]
    members: dict[str, None] = field(default_factory=dict)
    children: dict[str, "_Scope"] = field(default_factory=dict)


class _Reader:
    def __init__(self, source: Source, syntax: _Graph) -> None:
        self.source = source
        self.syntax = syntax
        name = syntax.block.name
        self.graph = AttributedGraph(_text(name) if name else "", syntax.directed)
        self.strict_edges: dict[tuple[str, ...], Edge] = {}

    def read(self) -> AttributedGraph:
        root = Subgraph("", self.graph.attributes, subgraphs=self.graph.subgraphs)
        self.read_block(self.syntax.block, _Scope(root, {"node": {}, "edge": {}}), depth=0)
        return self.graph

    def read_block(self, block: _Block, scope: _Scope, depth: int) -> None:
        if depth > MAX_NESTING:
            raise self.source.too_deep()
        for statement in block.statements:
            if isinstance(statement, _Chain):
                self.read_chain(statement, scope, depth)
            elif statement.kind == "graph":
                scope.subgraph.attributes.update(_texts(statement.attributes))
            else:
                inherited = scope.defaults[statement.kind]
                scope.defaults[statement.kind] = inherited | _texts(statement.attributes)

    def read_chain(self, chain: _Chain, scope: _Scope, depth: int) -> None:
        groups = [
            self.read_subgraph(end, scope, depth)
            if isinstance(end, _Block)
            else [(self.declare(node.name, scope), node.port) for node in end]
            for end in chain.ends
        ]
        attributes = _texts(chain.attributes)
        if not chain.arrows and not isinstance(chain.ends[0], _Block):
            for name, _ in groups[0]:
                self.graph.nodes[name].attributes.update(attributes)
        for arrow, (tails, heads) in zip(chain.arrows, pairwise(groups), strict=True):
            self.check_arrow(arrow, len(tails) * len(heads))
            place = chain.attributes.get("label", arrow)
            for (tail, tail_port), (head, head_port) in product(tails, heads):
                edge = self.edge(tail, head, scope, place)
                edge.attributes.update(attributes)
                ports = {"tailport": tail_port, "headport": head_port}
                edge.attributes.update({key: port for key, port in ports.items() if port})

    def read_subgraph(self, block: _Block, parent: _Scope, depth: int) -> list[tuple[str, str]]:
        name = _text(block.name) if block.name else ""
        if not name or name not in parent.children:
            parent.children[name] = _Scope(Subgraph(name), dict(parent.defaults))
            parent.subgraph.subgraphs.append(parent.children[name].subgraph)
        scope = parent.children[name]
        self.read_block(block, scope, depth + 1)
        scope.subgraph.nodes = list(scope.members)
        parent.members.update(scope.members)
        return [(member, "") for member in scope.members]

    def declare(self, token: Token, scope: _Scope) -> str:
        name = str(_text(token))
        if name not in self.graph.nodes:
            defaults = dict(scope.defaults["node"])
            self.graph.nodes[name] = Node(name, defaults, token.line, token.column)
        scope.members[name] = None
        return name

    def check_arrow(self, arrow: Token, new_edges: int) -> None:
        kind, expected = ("digraph", "->") if self.graph.directed else ("graph", "--")
        if arrow != expected:
            cause = f'a {kind} cannot have a "{arrow}" edge'
            raise error_at(self.source, arrow, cause, f'Write "{expected}".')
        if len(self.graph.edges) + new_edges > MAX_EDGES:
            raise error_at(self.source, arrow, *_TOO_MANY)

    def edge(self, tail: str, head: str, scope: _Scope, place: Token) -> Edge:
        """A new edge, or in a strict graph the one that already joins these nodes."""
        directed = self.graph.directed
        edge = Edge(tail, head, directed, dict(scope.defaults["edge"]), place.line, place.column)
        if self.syntax.strict:
            ends = (tail, head) if directed else tuple(sorted((tail, head)))
            if (earlier := self.strict_edges.setdefault(ends, edge)) is not edge:
                return earlier
        self.graph.edges.append(edge)
        return edge
