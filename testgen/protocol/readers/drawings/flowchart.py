"""Mermaid flowcharts, with boxes as states and diamonds as choices. Subgraphs only group them."""

import re
from itertools import product
from typing import Any

from lark import Token

from testgen.formats.grammar import parse
from testgen.formats.source import Source
from testgen.protocol.model import Model
from testgen.protocol.readers.drawings.label import Habits, lines_in, with_entities
from testgen.protocol.readers.drawings.meaning import model_of
from testgen.protocol.readers.drawings.sketch import Sketch
from testgen.protocol.statechart.chart import Chart, State

_LINK = re.compile(
    r"(?s)(?:\w+@)?([<ox]?)(?:[-=.~]+|(?:--|==|-\.)(.*?)(?:-{2,}|={2,}|\.+-))([>ox]?)"
)
_TEXT = re.compile(r"(?s)(?:\(\(\(|\(\(|\(\[|\[\[|\[\(|\{\{|\[[/\\](?=.*[/\\]\]$)|.)")
_DIAMOND = re.compile(r"\{(?!\{)|@.*shape:\s*(diam|decision|question)", re.DOTALL)
_DOT = re.compile(r"@.*shape:\s*(sm-circ|f-circ|fr-circ|start|stop)", re.DOTALL)


def read_flowchart(source: Source) -> Model:
    return model_of(_Reader(source).read())


class _Reader:
    """A node's shape may stand at any of its mentions, so names are settled last."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.sketch = Sketch(Chart(source), 'add "start(( )) --> STATE"')
        self.states: dict[str, State] = {}
        self.shown: dict[State, str] = {}
        self.groups: list[str] = []
        self.group_of: dict[str, str] = {}
        self.arrows: list[tuple[State, State, str]] = []

    def read(self) -> Sketch:
        for statement in parse(self.source, "flowchart").children:
            if not isinstance(statement, Token):
                self.chain(statement.children)
            elif statement.type == "SUBGRAPH":
                self.groups.append(re.split(r"[\[\s]+", f"{statement} ")[1])
            elif self.groups:
                self.groups.pop()
        self.nest()
        self.sketch.habits = Habits.of(text for _, _, text in self.arrows)
        for arrow in self.arrows:
            self.sketch.join(*arrow)
        shown = {s: self.sketch.caption(s, lines_in(text)) for s, text in self.shown.items()}
        self.sketch.find_ends(shown)
        self.sketch.name_states(shown)
        return self.sketch

    def node(self, name: Token, shape: Token | None) -> State:
        if name not in self.states:
            self.states[str(name)] = self.sketch.chart.root.add(str(name))
        state = self.states[name]
        if self.groups:
            self.group_of.setdefault(name, self.groups[-1])
        if shape or state not in self.shown:
            self.shown[state] = _text_in(shape, name) if shape else str(name)
        if shape and _DIAMOND.match(shape):
            self.sketch.roles[state] = "choice"
        return state

    def chain(self, parts: list[Any]) -> None:
        ends = [[self.node(*node.children) for node in group.children] for group in parts[::3]]
        for tails, link, text, heads in zip(ends, parts[1::3], parts[2::3], ends[1:], strict=False):
            found = _LINK.fullmatch(link)
            if not found or link.endswith("~"):  # a link of "~" is not shown
                continue
            back, inner, forth = found.groups()
            label = _unquoted(text[1:-1] if text else inner or "")
            if not forth:
                verdict = "is read from left to right" if label else "is no transition"
                self.source.warn(f"a line with no arrowhead {verdict}.", link.line)
                if not label:
                    continue
            self.sketch.limit(len(self.arrows) + len(tails) * len(heads), link.line)
            for tail, head in product(tails, heads):
                self.arrows += [(tail, head, label), (head, tail, label)][: 2 if back else 1]

    def nest(self) -> None:
        """A subgraph that has arrows of its own is a state, which holds its nodes."""
        root = self.sketch.chart.root
        for name, group in self.group_of.items():
            state, owner = self.states[name], self.states.get(group)
            if owner and state not in owner.lineage():
                owner.children.append(state)
                state.parent = owner
        root.children = [state for state in root.children if state.parent is root]


def _text_in(shape: str, name: str) -> str:
    if shape.startswith("@"):
        label = re.search(r'label:\s*("[^"]*"|[^,}]*)', shape)
        return _unquoted(label[1]) if label else "" if _DOT.match(shape) else name
    width = opening.end() if (opening := _TEXT.match(shape)) else 1
    return _unquoted(shape[width:-width])


def _unquoted(text: str) -> str:
    text = re.sub(r"\bfa[bklrs]?:fa-[\w-]+", "", text)  # an icon
    return with_entities(re.sub(r'(?s)^"`?(.*?)`?"$', r"\1", text.strip()))
