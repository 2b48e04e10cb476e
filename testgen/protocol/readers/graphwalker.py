"""GraphWalker models. An edge's name is the input, and the name of the vertex reached the output.

Vertices of different models that share a state are one state. Each model has variables of its own,
except those that begin with "global.".
"""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from testgen.formats.json import line_of
from testgen.formats.source import Source
from testgen.prose import listing
from testgen.protocol.model import DETAILS, Arrow, Element, Model
from testgen.protocol.readers.shapes import field, objects, one_or_more, shaped
from testgen.protocol.statechart.actions import Action, Assign, Emit, Guard, Volatile, read_script
from testgen.protocol.statechart.chart import Chart, Rule, State
from testgen.protocol.statechart.expand import expand
from testgen.protocol.statechart.expression import UNKNOWN, Value, evaluate, variables_of

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Vertex:
    id: str
    name: str
    shared: str = ""
    scripts: tuple[str, ...] = ()
    blocked: bool = False


@dataclass(frozen=True, eq=False)
class Edge:
    id: str
    name: str
    source: Vertex | None
    target: Vertex
    guard: str = ""
    scripts: tuple[str, ...] = ()
    blocked: bool = False
    output: str = ""  # in place of the target's name


@dataclass(frozen=True, eq=False)
class Drawing:
    """What GraphWalker calls a model."""

    name: str
    vertices: list[Vertex]
    edges: list[Edge]
    scripts: tuple[str, ...]
    start: Vertex | Edge | None


def read_drawings(source: Source, document: dict[str, Any]) -> list[Drawing]:
    """The models of a JSON document."""
    return [_drawing(source, model) for model in objects(source, document, "models")]


def _drawing(source: Source, model: dict[str, Any]) -> Drawing:
    def text(element: dict[str, Any], key: str) -> str:
        return field(source, element, key, "").strip()

    def scripts(element: dict[str, Any]) -> tuple[str, ...]:
        return tuple(shaped(source, a, "actions", "") for a in one_or_more(element.get("actions")))

    def blocked(element: dict[str, Any]) -> bool:
        return field(source, element, "properties", {}).get("blocked") in (True, "true")

    def end(edge: dict[str, Any], key: str) -> Vertex:
        if text(edge, key) not in vertices:
            cause = f'the {key} of the edge "{text(edge, "id")}" names no vertex of its model'
            raise source.error(
                cause, "Join the edge to a vertex.", line_of(source, text(edge, "id"))
            )
        return vertices[text(edge, key)]

    vertices: dict[str, Vertex] = {}
    for v in objects(source, model, "vertices"):
        vertex = Vertex(
            text(v, "id"), text(v, "name"), text(v, "sharedState"), scripts(v), blocked(v)
        )
        if vertices.setdefault(vertex.id, vertex) is not vertex:
            cause = f'two vertices have the id "{vertex.id}"'
            raise source.error(cause, "Give each its own.", line_of(source, vertex.id))
    edges = [
        Edge(
            text(e, "id"),
            text(e, "name"),
            end(e, "sourceVertexId") if text(e, "sourceVertexId") else None,
            end(e, "targetVertexId"),
            text(e, "guard"),
            scripts(e),
            blocked(e),
        )
        for e in objects(source, model, "edges")
    ]
    elements: dict[str, Vertex | Edge] = {**{edge.id: edge for edge in edges}, **vertices}
    start = elements.get(first) if (first := text(model, "startElementId")) else None
    name = text(model, "name") or source.stem
    return Drawing(name, list(vertices.values()), edges, scripts(model), start)


def join_drawings(source: Source, drawings: Sequence[Drawing]) -> Model:
    return expand(_Joiner(source, drawings).chart())


class _Joiner:
    """Makes one chart of drawings that share states."""

    def __init__(self, source: Source, drawings: Sequence[Drawing]) -> None:
        self.source, self.drawings = source, drawings
        self.result = Chart(source)
        self.home = {v: drawing for drawing in drawings for v in drawing.vertices}
        self.edges = [e for drawing in drawings for e in drawing.edges if not _is_blocked(e)]
        self.states: dict[Vertex | None, State] = {}

    def chart(self) -> Chart:
        if not self.edges:
            raise self.source.error("the model has no edges that are not blocked", "Draw one.")
        elements: list[Vertex | Edge] = [*self.home, *(e for d in self.drawings for e in d.edges)]
        if blocked := [element.name or element.id for element in elements if element.blocked]:
            log.warning(
                "%s: blocked elements are left out: %s.", self.source.name, listing(blocked)
            )
        root, start = self.result.root, self.start()
        for drawing in self.drawings:
            root.on_entry += self.actions(drawing.scripts, drawing)
        self.add_states(start)
        # Tests begin with the start edge, whatever else leaves its source.
        ways_out = Counter(edge.source for edge in self.edges)
        first = start if isinstance(start, Vertex) else start.source
        if isinstance(start, Edge) and (first is None or ways_out[first] > 1):
            root.initial = [root.add("Start", drawn=False)]
        else:
            root.initial = [self.states[first]]
        if isinstance(start, Vertex):
            root.on_entry += self.arrival(start)
        for edge in self.edges:
            sources = [self.states[edge.source]] if edge.source else []
            self.add_edge(edge, list(dict.fromkeys(sources + root.initial * (edge is start))))
        self.leave_to_the_tests()
        return self.result

    def leave_to_the_tests(self) -> None:
        """Test code can set variables. It must, if a guard fails for what only the start sets."""
        chart = self.result
        once = all(rule.targets != chart.root.initial for rule in chart.rules)
        first = [rule for rule in chart.rules if once and rule.source in chart.root.initial][:1]
        later = (a for rule in chart.rules if rule not in first for a in rule.actions)
        changing = {action.variable for action in later if isinstance(action, Assign)}
        fixed: dict[str, Value] = {}
        for action in chain(chart.root.on_entry, *(rule.actions for rule in first)):
            if isinstance(action, Assign) and action.variable not in changing:
                fixed[action.variable] = evaluate(action.value, lambda n: fixed.get(n, UNKNOWN))
        for guard in (rule.guard for rule in chart.rules if rule.guard):
            if not evaluate(guard.expression, lambda name: fixed.get(name, UNKNOWN)):
                chart.root.on_entry += map(Volatile, fixed.keys() & variables_of(guard.expression))

    def start(self) -> Vertex | Edge:
        marked = [drawing.start for drawing in self.drawings if drawing.start]
        start = next(iter([*marked, *(edge for edge in self.edges if edge.source is None)]), None)
        if start is None:
            start = self.edges[0]
            message = "%s: no start element is marked, so tests start with the first edge, %s."
            log.warning(message, self.source.name, start.name or start.id)
        if start.blocked or (isinstance(start, Edge) and _is_blocked(start)):
            raise self.source.error("the start element is blocked", "Unblock it, or mark another.")
        return start

    def add_states(self, start: Vertex | Edge) -> None:
        sharing: dict[str, list[Vertex]] = {}
        for vertex in self.home:
            if vertex.shared and not vertex.blocked:
                sharing.setdefault(vertex.shared, []).append(vertex)
        groups = [g for g in sharing.values() if len({self.home[vertex] for vertex in g}) > 1]
        # A jump runs the actions of the vertex that it lands on, so it must then stay a step.
        same = {v: g[0] for g in groups if not any(vertex.scripts for vertex in g) for v in g}
        own = [v for v in self.home if not v.blocked and same.get(v, v) is v]
        namesakes = Counter(vertex.name for vertex in own)
        for vertex in own:
            name = vertex.name or ("Start" if vertex is start else vertex.id)
            if vertex.name and namesakes[name] > 1:
                model = f"{self.home[vertex].name} " if len(self.drawings) > 1 else ""
                name += f"{DETAILS}{model}{vertex.id}}}"
            self.states[vertex] = self.result.root.add(name)
        self.states |= {vertex: self.states[first] for vertex, first in same.items()}
        for group in groups:
            if group[0] not in same:
                self.add_jumps(group)

    def add_jumps(self, group: list[Vertex]) -> None:
        for tail in group:
            for head in group:
                if self.home[tail] is not self.home[head]:
                    event = f"to {self.home[head].name}.{head.name or head.id}"
                    actions = [Emit(head.name), *self.arrival(head)]
                    rule = Rule(self.states[tail], (event,), [self.states[head]], None, actions)
                    self.result.rules.append(rule)

    def add_edge(self, edge: Edge, sources: list[State]) -> None:
        drawing, target = self.home[edge.target], self.states[edge.target]
        event = edge.name or f"to {edge.target.name or edge.target.id}"
        guard = Guard.read(edge.guard, self.scope(drawing)) if edge.guard else None
        output = Emit(edge.output or edge.target.name)
        actions = [*self.actions(edge.scripts, drawing), output, *self.arrival(edge.target)]
        effect = " ".join(" ".join([edge.output, *edge.scripts]).split())
        detail = " ".join(filter(None, [guard and f"[{guard.text}]", effect and f"/ {effect}"]))
        parts = (edge.source or Vertex("", ""), edge, edge.target)
        elements = tuple(Element(part.id, part.name, drawing.name) for part in parts)
        tail = self.states[edge.source].name if edge.source else "Start"
        arrows = self.result.draw(Arrow(tail, event, target.name, detail, elements))
        self.result.rules += [
            Rule(state, (event,), [target], guard, actions, arrows) for state in sources
        ]

    def arrival(self, vertex: Vertex) -> list[Action]:
        return self.actions(vertex.scripts, self.home[vertex])

    def actions(self, scripts: tuple[str, ...], drawing: Drawing) -> list[Action]:
        return [action for script in scripts for action in read_script(script, self.scope(drawing))]

    def scope(self, drawing: Drawing) -> Callable[[str], str]:
        """What tells a model's variables from those of the same name in other models."""
        prefix = f"{self.drawings.index(drawing) + 1}:" if len(self.drawings) > 1 else ""
        return lambda name: name if name.startswith("global.") else prefix + name


def _is_blocked(edge: Edge) -> bool:
    return edge.blocked or edge.target.blocked or bool(edge.source and edge.source.blocked)
