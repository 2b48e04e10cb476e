"""DOT: Mealy machines, Moore machines and DFAs as tools write them, and what people draw."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import partial

from testgen.errors import InputError
from testgen.formats.attributed import AttributedGraph, Edge, Html, Node
from testgen.formats.dot import read_dot, read_dots
from testgen.formats.numbers import parse_cost
from testgen.formats.source import Source
from testgen.protocol.machine import Machine, Transition
from testgen.protocol.model import Model
from testgen.protocol.readers.choice import Diagram
from testgen.protocol.readers.drawings.dot_labels import (
    Labels,
    has_output,
    is_stochastic,
    label_of,
    lines_of,
    transitions_in,
)
from testgen.protocol.readers.drawings.label import Habits, Label, verbatim
from testgen.protocol.readers.drawings.meaning import model_of
from testgen.protocol.readers.drawings.sketch import Link, Sketch, is_behaviour
from testgen.protocol.statechart.chart import Chart, State, StateType

_MARKER_SHAPES = ("none", "note", "plain", "plaintext", "point")
_FIELD = re.compile(r"\s*+(?:<(\w+)>)?((?:\\.|[^{|}])*+)")
_HOW_TO_START = 'add "__start0 -> STATE"'


def graphs_of(source: Source) -> list[Diagram]:
    return [
        Diagram("graph", (graph.name,) if graph.name else (), None, partial(_model, source, graph))
        for graph in _graphs(source)
    ]


def _graphs(source: Source) -> list[AttributedGraph]:
    """Graphviz draws a graph even if stray text follows it, such as a program's last words."""
    try:
        return read_dots(source)
    except InputError as error:
        lines, stray = source.text.split("\n"), (error.place and error.place.line) or 1
        if not any("->" in line for line in lines[stray - 1 :]):
            with suppress(InputError):
                graphs = read_dots(Source(source.name, "\n".join(lines[: stray - 1])))
                source.warn("the text after the graph is not read.", stray)
                return graphs
        raise


def read_dot_machine(source: Source) -> Model:
    return _model(source, read_dot(source))


def _model(source: Source, graph: AttributedGraph) -> Model:
    if not graph.directed:
        raise source.error("the graph is undirected", 'Write "digraph", and "->" for transitions.')
    legend = _legend(source, graph)
    drawn = [arrow for edge in graph.edges if edge.tail not in legend for arrow in _as_drawn(edge)]
    markers = _start_markers(graph, drawn) | legend
    edges = [edge for edge in drawn if edge.tail not in markers]
    if not edges:
        raise source.error("the model has no transitions", 'Write one as a -> b [label="in/out"].')
    nodes = [node for node in graph.nodes.values() if node.name not in markers]
    names, state_outputs = _states(source, nodes, edges)
    if not all(lines_of(label_of(e)) if state_outputs else has_output(label_of(e)) for e in edges):
        return model_of(_Drawing(source, graph, markers).read(drawn))
    labels = Labels(source, edges, state_outputs)
    moves = [(edge, *parts) for edge in edges for parts in labels.read(edge)]
    start = _start(source, nodes, edges, [edge for edge in drawn if edge.tail in markers], names)
    if any(guard for _, _, guard, _ in moves):
        return model_of(_with_guards(source, names, moves, start))
    number = {name: position for position, name in enumerate(names)}
    inputs: dict[str, int] = {}
    transitions = tuple(
        Transition(
            number[edge.tail],
            inputs.setdefault(symbol, len(inputs)),
            output,
            number[edge.head],
            _cost(source, edge),
        )
        for edge, symbol, _, output in moves
    )
    machine = Machine(tuple(names.values()), tuple(inputs), transitions, number[start])
    return Model.flat(source.stem, machine)


def _with_guards(
    source: Source, names: dict[str, str], moves: list[tuple[Edge, str, str, str]], start: str
) -> Sketch:
    sketch = Sketch(Chart(source), _HOW_TO_START)
    states = {node: sketch.chart.root.add(name) for node, name in names.items()}
    sketch.chart.root.initial = [states[start]]
    for edge, symbol, guard, output in moves:
        label = Label(symbol, guard, verbatim(output))
        sketch.links.append(Link(states[edge.tail], states[edge.head], label))
        sketch.chart.costs[symbol] = _cost(source, edge)
    return sketch


class _Drawing:
    """A graph that does not give every edge an output. It is read like any other diagram."""

    def __init__(self, source: Source, graph: AttributedGraph, markers: set[str]) -> None:
        self.source, self.graph, self.markers = source, graph, markers
        self.sketch = Sketch(Chart(source), _HOW_TO_START)
        self.states: dict[str, State] = {}
        self.shown: dict[State, str] = {}
        self.owners: dict[str, State] = {}
        self.fields: dict[tuple[str, str], str] = {}  # by node and port

    def read(self, edges: list[Edge]) -> Sketch:
        sketch, clusters = self.sketch, self.clusters(edges)
        ends = [
            (
                clusters.get(edge.attributes.get("ltail", "")) or self.state(edge.tail),
                clusters.get(edge.attributes.get("lhead", "")) or self.state(edge.head),
            )
            for edge in edges
        ]
        for name in self.graph.nodes:
            if name not in self.markers and name not in self.owners:
                self.state(name)
        # Graphviz has had its escapes, so a backslash that is left is mere text.
        texts = [[line.replace("\\", "&#92;") for line in self.lines(e)] for e in edges]
        sketch.habits = Habits.of(map("\n".join, texts))
        for edge, (tail, head), lines in zip(edges, ends, texts, strict=True):
            before = len(sketch.links)
            for text in transitions_in([",".join(lines)] if sketch.habits.symbolic else lines):
                sketch.join(tail, head, text)
            for link in sketch.links[before:] if "cost" in edge.attributes else ():
                sketch.chart.costs[link.label.event] = _cost(self.source, edge)
        ways_out = Counter(tail for tail, _ in ends)
        for name, state in self.states.items():
            shape = self.graph.nodes[name].attributes.get("shape", "")
            if shape.startswith("double") and state not in ways_out:
                state.kind = StateType.FINAL
        if any(ways_out[s] < 2 and self.shown[s][-1:] not in "?" for s in sketch.roles):
            sketch.roles.clear()  # one that decides nothing shows that diamonds are only a style
        sketch.find_ends(self.shown)
        sketch.name_states(self.shown)
        return sketch

    def clusters(self, edges: list[Edge]) -> dict[str, State]:
        """A cluster at which some edge ends is a state, which holds its nodes."""
        wanted = {edge.attributes.get(key) for edge in edges for key in ("ltail", "lhead")}
        clusters: dict[str, State] = {}
        waiting = [(subgraph, self.sketch.chart.root) for subgraph in self.graph.subgraphs]
        for subgraph, owner in waiting:
            if subgraph.name in wanted:
                owner = clusters[subgraph.name] = owner.add(subgraph.name)
                title = lines_of(subgraph.attributes.get("label", "")) or [subgraph.name]
                self.shown[owner] = self.sketch.caption(owner, title)
                self.owners |= dict.fromkeys(subgraph.nodes, owner)
            waiting += [(inner, owner) for inner in subgraph.subgraphs]
        return clusters

    def state(self, name: str) -> State:
        if name not in self.states:
            node = self.graph.nodes[name]
            state = self.states[name] = self.owners.get(name, self.sketch.chart.root).add(name)
            shape, label = node.attributes.get("shape", ""), node.attributes.get("label", "\\N")
            if shape.endswith("record") and not isinstance(label, Html):
                label = self.record(state, label)
            text = self.sketch.caption(state, [name] if label == "\\N" else lines_of(label))
            self.shown[state] = "" if name in self.markers or shape == "point" else text
            if shape == "diamond" and text.lower() != "start":
                self.sketch.roles[state] = "choice"
        return self.states[name]

    def lines(self, edge: Edge) -> list[str]:
        """A bare edge that leaves a field of a record is labelled by that field."""
        port = edge.attributes.get("tailport", "").partition(":")[0]
        return lines_of(label_of(edge) or self.fields.get((edge.tail, port), ""))

    def record(self, state: State, label: str) -> str:
        """Its first field is its name, and the others describe it."""
        (_, name), *others = [f for f in _FIELD.findall(label) if f[1].strip()] or [("", "")]
        self.fields |= {(state.name, port): text for port, text in others if port}
        self.sketch.describe(state, "\\n".join(n for _, text in others for n in lines_of(text)))
        return str(name)


def _legend(source: Source, graph: AttributedGraph) -> set[str]:
    """The nodes of a box that only explains the picture."""
    for box in graph.subgraphs:
        if re.fullmatch(r"(?i)(cluster_?)?(legend|key):?", box.attributes.get("label", box.name)):
            nodes = set(box.nodes)
            if all((edge.tail in nodes) == (edge.head in nodes) for edge in graph.edges):
                source.warn("the legend is not read.")
                return nodes
    return set()


def _as_drawn(edge: Edge) -> list[Edge]:
    """The arrows that Graphviz shows for an edge."""
    for key in ("xlabel", "taillabel", "headlabel"):
        if not label_of(edge) and key in edge.attributes:
            edge = replace(edge, attributes={**edge.attributes, "label": edge.attributes[key]})
    if not label_of(edge) and "invis" in edge.attributes.get("style", ""):
        return []
    return edge.arrows()


def _start_markers(graph: AttributedGraph, edges: list[Edge]) -> set[str]:
    """The nodes that only hold the arrow into the initial state, or a caption."""
    states = {edge.head for edge in edges}
    states |= {e.tail for e in edges if label_of(e) and not e.tail.startswith("__start")}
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


def _start(
    source: Source, nodes: list[Node], edges: list[Edge], marks: list[Edge], names: dict[str, str]
) -> str:
    for edge in marks:
        if edge.head != marks[0].head:
            cause = f"both {marks[0].head} and {edge.head} are marked as the start state"
            raise source.error(cause, "Keep one.", edge.line, edge.column)
    if marks:
        return marks[0].head
    # Older versions of LearnLib list the initial state first, and draw it alone in red.
    red = [node for node in nodes if node.attributes.get("color") == "red"]
    start = nodes[0].name if red == nodes[:1] else edges[0].tail
    why = "where the first edge does" if start == edges[0].tail else "which is red"
    source.warn(
        f"no start state is marked, so tests start in {names[start]}, {why}. "
        f"To choose another, {_HOW_TO_START}."
    )
    return start


def _states(
    source: Source, nodes: list[Node], edges: list[Edge]
) -> tuple[dict[str, str], dict[str, str]]:
    """The names to show, and the output of each node if the states are what have outputs."""
    labels = [" ".join(lines_of(label_of(node))) for node in nodes]
    parts = [re.split(r"\||/", re.sub(r"^\{(.*)\}$", r"\1", label), maxsplit=1) for label in labels]
    mealy_labels = [has_output(label_of(edge)) for edge in edges]
    outputs: dict[str, str] = {}
    if all("output" in node.attributes for node in nodes):
        outputs = {node.name: node.attributes["output"] for node in nodes}
    elif all(map(_is_moore, parts)) and not all(mealy_labels):
        labels = [name.strip() for name, _ in parts]
        outputs = {node.name: part[1].strip() for node, part in zip(nodes, parts, strict=True)}
    elif not any(mealy_labels) and is_stochastic(edges):  # a Markov decision process
        outputs = {node.name: label for node, label in zip(nodes, labels, strict=True)}
        labels = [node.name for node in nodes]
    elif not any(mealy_labels) and _is_dfa(nodes, edges):
        outputs = {node.name: str(node.attributes.get("shape") == "doublecircle") for node in nodes}
        source.warn(
            "this is read as a DFA, whose outputs are True in a double circle and False elsewhere. "
            "To expect the names of its states, pass --observe-states."
        )
    names = {
        node.name: node.name if label in ("", "\\N") else label
        for node, label in zip(nodes, labels, strict=True)
    }
    return names if len(set(names.values())) == len(names) else {n: n for n in names}, outputs


def _is_moore(parts: list[str]) -> bool:
    """Whether a node's label is a name and an output, rather than one with an entry action."""
    return len(parts) == 2 and not is_behaviour(parts[1].strip())


def _is_dfa(nodes: list[Node], edges: list[Edge]) -> bool:
    """Double circles also mark mere ends. A DFA reads letters, or takes every input everywhere."""
    if not any(node.attributes.get("shape") == "doublecircle" for node in nodes):
        return False
    lines = ((edge.tail, line) for edge in edges for line in lines_of(label_of(edge)))
    pairs = {(tail, text.strip()) for tail, line in lines for text in line.split(",")}
    symbols = {symbol for _, symbol in pairs}
    complete = len(pairs) == len(nodes) * len(symbols)
    return all(map(label_of, edges)) and (complete or all(len(each) == 1 for each in symbols))


def _cost(source: Source, edge: Edge) -> float:
    try:
        return parse_cost(edge.attributes["cost"]) if "cost" in edge.attributes else 1
    except ValueError as error:
        cause = f"the cost cannot be used: {error}"
        raise source.error(cause, "Give a number from 0 up.", edge.line, edge.column) from None
