"""Mealy machines, Moore machines and DFAs in DOT, as AALpy, LearnLib and people write them."""

import html
import logging
import re
from collections.abc import Iterator
from dataclasses import replace

from testgen.formats.attributed import AttributedGraph, Edge, Html, Node
from testgen.formats.dot import read_dot
from testgen.formats.numbers import parse_cost
from testgen.formats.source import Source
from testgen.protocol.machine import Conditions, Machine, Transition
from testgen.protocol.model import Model
from testgen.protocol.statechart.expand import warn_of_guards

log = logging.getLogger(__name__)

_MARKER_SHAPES = ("none", "note", "plain", "plaintext", "point")
_LINE_BREAK = re.compile(r"(?i)<br\b[^<>]*>")
_PROBABILITY = re.compile(r" ?: ?(0\.\d+|1(\.0+)?)$")
_GUARD = re.compile(r"([^\[]+) \[(else|[^\[\]<>=!&]*+[<>=!&][^\[\]]*)\]")
_WORDS = re.compile(r"\w+(\s*,\s*\w+)+")


def read_dot_machine(source: Source, needs_outputs: bool = True) -> Model:
    graph = read_dot(source)
    if not graph.directed:
        raise source.error("the graph is undirected", 'Write "digraph", and "->" for transitions.')
    drawn = [arrow for edge in graph.edges for arrow in _as_drawn(edge)]
    markers = _start_markers(graph, drawn)
    edges = [edge for edge in drawn if edge.tail not in markers]
    if not edges:
        raise source.error("the model has no transitions", 'Write one as a -> b [label="in/out"].')
    nodes = [node for node in graph.nodes.values() if node.name not in markers]
    names, state_outputs = _states(nodes, edges)
    if not needs_outputs and not any(_has_output(_label(edge)) for edge in edges):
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
            Conditions({guard: True} if guard else {}),
        )
        for edge in edges
        for symbol, guard, output in labels.read(edge)
    )
    warn_of_guards(source, list(labels.guards))
    start = _marked_start(source, [edge for edge in drawn if edge.tail in markers])
    if start is None:
        # Older versions of LearnLib list the initial state first, and draw it alone in red.
        red = [node for node in nodes if node.attributes.get("color") == "red"]
        start = nodes[0].name if red == nodes[:1] else edges[0].tail
        log.warning(
            "%s: no start state is marked, so tests start in %s, %s. "
            'To choose another, add "__start0 -> STATE".',
            source.name,
            names[number[start]],
            "where the first edge does" if start == edges[0].tail else "which is red",
        )
    return Model.flat(source.stem, Machine(names, tuple(inputs), transitions, number[start]))


def _label(element: Node | Edge) -> str:
    return element.attributes.get("label", "")


def _as_drawn(edge: Edge) -> list[Edge]:
    """The arrows that Graphviz shows for an edge."""
    if not _label(edge) and "xlabel" in edge.attributes:
        edge = replace(edge, attributes={**edge.attributes, "label": edge.attributes["xlabel"]})
    if not _label(edge) and "invis" in edge.attributes.get("style", ""):
        return []
    back = replace(edge, tail=edge.head, head=edge.tail)
    ways = {"back": [back], "both": [edge, back]} if edge.tail != edge.head else {}
    return ways.get(edge.attributes.get("dir", ""), [edge])


def _start_markers(graph: AttributedGraph, edges: list[Edge]) -> set[str]:
    """The nodes that only hold the arrow into the initial state, or a caption."""
    states = {edge.head for edge in edges}
    states |= {edge.tail for edge in edges if _label(edge) and not edge.tail.startswith("__start")}
    return {
        name
        for name, node in graph.nodes.items()
        if name not in states
        and (
            re.fullmatch(r"_*((start|init|initial)\d*)?", name, re.IGNORECASE)
            or node.attributes.get("shape") in _MARKER_SHAPES
            or "invis" in node.attributes.get("style", "")
            or node.attributes.get("label") == ""
        )
    }


def _marked_start(source: Source, starts: list[Edge]) -> str | None:
    for edge in starts:
        if edge.head != starts[0].head:
            cause = f"both {starts[0].head} and {edge.head} are marked as the start state"
            raise source.error(cause, "Keep one.", edge.line, edge.column)
    return starts[0].head if starts else None


def _is_stochastic(edges: list[Edge]) -> bool:
    """Whether each label ends in a probability, as AALpy writes them."""
    found = [_PROBABILITY.search(_label(edge)) for edge in edges]
    return all(found) and any("." in match[1] for match in found if match)


def _states(nodes: list[Node], edges: list[Edge]) -> tuple[tuple[str, ...], dict[str, str]]:
    """The names to show, and the output of each node if the states are what have outputs."""
    labels = [" ".join(_lines(_label(node))) for node in nodes]
    parts = [re.split(r"\||/", _without_braces(label), maxsplit=1) for label in labels]
    mealy_labels = [_has_output(_label(edge)) for edge in edges]
    outputs: dict[str, str] = {}
    if all("output" in node.attributes for node in nodes):
        outputs = {node.name: node.attributes["output"] for node in nodes}
    elif all(len(part) == 2 for part in parts) and not all(mealy_labels):
        labels = [name.strip() for name, _ in parts]
        outputs = {node.name: part[1].strip() for node, part in zip(nodes, parts, strict=True)}
    elif not any(mealy_labels) and _is_stochastic(edges):  # a Markov decision process
        outputs = {node.name: label for node, label in zip(nodes, labels, strict=True)}
        labels = [node.name for node in nodes]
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
        labels = list(map(_label, edges))
        # LearnLib always writes " / ", which leaves a bare slash free for inputs like "GET /a".
        self.slash = " / " if all(" / " in label for label in labels) else "/"
        # "0,1" is a list of two inputs, but a file that also has "0,0" holds vectors.
        heads = (label.partition("/")[0].replace(" ", "").split(",") for label in labels)
        self.lists = all(
            len(set(words)) == len(words) or not _WORDS.fullmatch(",".join(words))
            for words in heads
        )
        self.guards: dict[str, None] = {}
        self.stochastic = _is_stochastic(edges)
        if self.stochastic:
            log.warning("%s: the probabilities on the edges are not tested.", source.name)

    def read(self, edge: Edge) -> Iterator[tuple[str, str, str]]:
        """The input, guard and output of each transition that an edge stands for."""
        label = _label(edge)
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
            guarded = _GUARD.fullmatch(symbols)
            names, guard = (guarded[1].strip(), guarded[2]) if guarded else (symbols, "")
            self.guards |= {guard: None} if guard else {}
            several = self.lists and _WORDS.fullmatch(names)
            for symbol in names.split(",") if several else [names]:
                yield symbol.strip(), guard, output

    def split(self, edge: Edge, text: str) -> tuple[str, str]:
        symbol, slash, output = text.partition(self.slash if self.slash in text else "/")
        if not slash or not symbol.strip():
            raise self.source.error(
                f'the label "{text}" has no {"input" if slash else "output"}',
                'Write "input / output", label each state "name / output" for a Moore machine, '
                "or pass --observe-states.",
                edge.line,
                edge.column,
            )
        return symbol.strip(), output.strip()


def _transitions(lines: list[str]) -> list[str]:
    """Tell "a/0, b/1" and a line for each transition from one long label that is wrapped."""
    if not all("/" in line for line in lines):
        return [" ".join(lines)]
    pieces = [piece for line in lines for piece in re.split("[,;]", line)]
    return pieces if all(re.fullmatch(r"\s*\w+\s*/\s*\w+\s*", p) for p in pieces) else lines


def _cost(source: Source, edge: Edge) -> float:
    try:
        return parse_cost(edge.attributes["cost"]) if "cost" in edge.attributes else 1
    except ValueError as error:
        cause = f"the cost cannot be used: {error}"
        raise source.error(cause, "Give a number from 0 up.", edge.line, edge.column) from None
