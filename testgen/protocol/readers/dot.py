"""Mealy machines, Moore machines and DFAs in DOT, as AALpy, LearnLib and people write them."""

import html
import logging
import re
from collections.abc import Iterator

from testgen.formats.attributed import AttributedGraph, Edge, Html, Node
from testgen.formats.dot import read_dot
from testgen.formats.numbers import parse_cost
from testgen.formats.source import Source
from testgen.protocol.machine import Machine, Transition
from testgen.protocol.model import Model

log = logging.getLogger(__name__)

_MARKER_SHAPES = ("none", "plain", "plaintext", "point")
_LINE_BREAK = re.compile(r"(?i)<br\b[^<>]*>")
_PROBABILITY = re.compile(r":(0\.\d+|1\.0+)$")
_WORDS = re.compile(r"\w+(\s*,\s*\w+)+")


def read_dot_machine(source: Source, needs_outputs: bool) -> Model:
    graph = read_dot(source)
    if not graph.directed:
        raise source.error("the graph is undirected", 'Write "digraph", and "->" for transitions.')
    markers = _start_markers(graph)
    edges = [edge for edge in graph.edges if edge.tail not in markers and not _only_layout(edge)]
    if not edges:
        raise source.error("the model has no transitions", 'Write one as a -> b [label="in/out"].')
    nodes = [node for node in graph.nodes.values() if node.name not in markers]
    names, state_outputs = _states(nodes, edges)
    if not needs_outputs and not any(_has_output(e.attributes.get("label", "")) for e in edges):
        state_outputs = state_outputs or dict.fromkeys(graph.nodes, "")
    number = {node.name: position for position, node in enumerate(nodes)}
    labels = _Labels(source, edges, state_outputs)
    inputs: dict[str, int] = {}
    transitions = tuple(
        Transition(
            number[edge.tail],
            inputs.setdefault(symbol, len(inputs)),
            output,
            number[edge.head],
            _cost(source, edge),
        )
        for edge in edges
        for symbol, output in labels.read(edge)
    )
    start = _marked_start(source, graph, markers)
    if start is None:
        start = edges[0].tail
        log.warning(
            "%s: no start state is marked, so tests start in %s, where the first edge does. "
            'To choose another, add "__start0 -> STATE".',
            source.name,
            names[number[start]],
        )
    return Model.flat(source.stem, Machine(names, tuple(inputs), transitions, number[start]))


def _start_markers(graph: AttributedGraph) -> set[str]:
    """The nodes that are drawn only to hold the arrow into the initial state."""
    states = {edge.head for edge in graph.edges}
    states |= {
        edge.tail
        for edge in graph.edges
        if edge.attributes.get("label") and not edge.tail.startswith("__start")
    }
    return {
        name
        for name, node in graph.nodes.items()
        if name not in states
        and (
            re.fullmatch(r"_*(start\d*)?", name, re.IGNORECASE)
            or node.attributes.get("shape") in _MARKER_SHAPES
            or "invis" in node.attributes.get("style", "")
            or node.attributes.get("label") == ""
        )
    }


def _only_layout(edge: Edge) -> bool:
    return "invis" in edge.attributes.get("style", "") and not edge.attributes.get("label")


def _marked_start(source: Source, graph: AttributedGraph, markers: set[str]) -> str | None:
    starts = [edge for edge in graph.edges if edge.tail in markers and not _only_layout(edge)]
    for edge in starts:
        if edge.head != starts[0].head:
            cause = f"both {starts[0].head} and {edge.head} are marked as the start state"
            raise source.error(cause, "Keep one.", edge.line, edge.column)
    return starts[0].head if starts else None


def _states(nodes: list[Node], edges: list[Edge]) -> tuple[tuple[str, ...], dict[str, str]]:
    """The names to show, and the output of each node if the states are what have outputs."""
    labels = [" ".join(_lines(node.attributes.get("label", ""))) for node in nodes]
    parts = [re.split(r"\||/", _without_braces(label), maxsplit=1) for label in labels]
    mealy_labels = [_has_output(edge.attributes.get("label", "")) for edge in edges]
    outputs: dict[str, str] = {}
    if all("output" in node.attributes for node in nodes):
        outputs = {node.name: node.attributes["output"] for node in nodes}
    elif all(len(part) == 2 for part in parts) and not all(mealy_labels):
        labels = [name.strip() for name, _ in parts]
        outputs = {node.name: part[1].strip() for node, part in zip(nodes, parts, strict=True)}
    elif not any(mealy_labels):
        accepting = {node.name: node.attributes.get("shape") == "doublecircle" for node in nodes}
        if any(accepting.values()):
            outputs = {name: str(accepts) for name, accepts in accepting.items()}
    names = tuple(
        node.name if label in ("", "\\N") else label
        for node, label in zip(nodes, labels, strict=True)
    )
    return names if len(set(names)) == len(names) else tuple(n.name for n in nodes), outputs


def _without_braces(label: str) -> str:
    return label[1:-1] if label.startswith("{") and label.endswith("}") else label


def _has_output(label: str) -> bool:
    return "/" in "".join(_lines(label)) or (isinstance(label, Html) and len(_lines(label)) > 1)


def _lines(label: str) -> list[str]:
    """The text of a label as Graphviz shows it, line by line."""
    if isinstance(label, Html):
        rows = _LINE_BREAK.split(re.sub(r"(?i)</tr>", "<br>", label))
        lines = [html.unescape(re.sub(r"<[^<>]*>", "", row)) for row in rows]
    else:
        escapes = {"\\n": "\n", "\\l": "\n", "\\r": "\n", "\\\\": "\\"}
        lines = re.sub(r"\\.", lambda match: escapes.get(match[0], match[0]), label).split("\n")
    return [line.strip() for line in lines if line.strip()]


class _Labels:
    """Reads edge labels, by the conventions that the whole file shows."""

    def __init__(self, source: Source, edges: list[Edge], state_outputs: dict[str, str]) -> None:
        self.source = source
        self.state_outputs = state_outputs
        labels = [edge.attributes.get("label", "") for edge in edges]
        # LearnLib always writes " / ", which leaves a bare slash free for inputs like "GET /a".
        self.slash = " / " if all(" / " in label for label in labels) else "/"
        self.stochastic = all(_PROBABILITY.search(label) for label in labels)
        if self.stochastic:
            log.warning("%s: the probabilities on the edges are not tested.", source.name)

    def read(self, edge: Edge) -> Iterator[tuple[str, str]]:
        """The input and output of each transition that an edge stands for."""
        label = edge.attributes.get("label", "")
        lines = _lines(_PROBABILITY.sub("", label) if self.stochastic else label)
        if not lines:
            cause = f"the edge {edge.tail} -> {edge.head} has no label"
            raise self.source.error(
                cause, 'Write [label="input / output"].', edge.line, edge.column
            )
        if self.state_outputs:
            pairs = [(line, self.state_outputs[edge.head]) for line in lines]
        elif isinstance(label, Html) and len(lines) == 2 and "/" not in lines[0]:
            pairs = [(symbol, lines[1]) for symbol in lines[0].split(" | ")]
        else:
            pairs = [self.split(edge, text) for text in _transitions(lines)]
        for symbols, output in pairs:
            several = _WORDS.fullmatch(symbols)
            for symbol in symbols.split(",") if several else [symbols]:
                yield symbol.strip(), output

    def split(self, edge: Edge, text: str) -> tuple[str, str]:
        symbol, slash, output = text.partition(self.slash if self.slash in text else "/")
        if not slash or not symbol.strip():
            raise self.source.error(
                f'the label "{text}" has no {"input" if slash else "output"}',
                'Write "input / output", or give each state an output for a Moore machine.',
                edge.line,
                edge.column,
            )
        return symbol.strip(), output.strip()


def _transitions(lines: list[str]) -> list[str]:
    """Tell "a/0, b/1" and a line for each transition from one long label that is wrapped."""
    if not all("/" in line for line in lines):
        return [" ".join(lines)]
    pieces = [piece for line in lines for piece in line.split(",")]
    return pieces if all(re.fullmatch(r"\s*\w+\s*/\s*\w+\s*", p) for p in pieces) else lines


def _cost(source: Source, edge: Edge) -> float:
    try:
        return parse_cost(edge.attributes["cost"]) if "cost" in edge.attributes else 1
    except ValueError as error:
        cause = f"the cost cannot be used: {error}"
        raise source.error(cause, "Give a number from 0 up.", edge.line, edge.column) from None
