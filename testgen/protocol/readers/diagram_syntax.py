"""The text of a PlantUML or Mermaid state diagram, to its states and the links between them."""

import logging
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from lark import Token, Tree

from testgen.formats.grammar import error_at, parse
from testgen.formats.source import MAX_NESTING, Source
from testgen.protocol.readers.uml_label import Label, are_terse
from testgen.protocol.statechart.chart import Chart, State, StateType

log = logging.getLogger(__name__)

_PLANTUML = re.compile(r"(?ims)^[ \t]*@startuml\b.*?(?:^[ \t]*@enduml\b|\Z)")
_FENCED = re.compile(r"(?ms)^[ \t]*([`~:]{3})[`~]* ?mermaid[ \t]*$(.*?)(?:^[ \t]*\1|\Z)")
_MERMAID = re.compile(r"(?m)^[ \t]*stateDiagram")
_KINDS = {
    "end": StateType.FINAL,
    "history": StateType.SHALLOW_HISTORY,
    "history*": StateType.DEEP_HISTORY,
}
_HARMLESS = re.compile(r"!\s*(pragma|theme|define|undef|\$\w+\s*\??=)")
_ENTRY_OR_EXIT = re.compile(r"\s*(?:on[ _]?)?(entry|exit)\s*[/:]", re.IGNORECASE)
_INTERNAL = re.compile(r"\s*(?!do\b)\w+(\s*\[.*\]\s*/|\s+/\s)")


class Link(NamedTuple):
    tail: State
    head: State
    label: Label
    name_of_head: str
    internal: bool = False


@dataclass
class Sketch:
    """The states of a diagram, and its links before they are given a meaning."""

    chart: Chart
    links: list[Link] = field(default_factory=list)
    stereotypes: dict[State, str] = field(default_factory=dict)
    completing: set[State] = field(default_factory=set)  # states with an end in each region
    has_regions: bool = False


def is_diagram(source: Source) -> bool:
    return bool(_PLANTUML.search(source.text) or _MERMAID.search(source.text))


def read_sketch(source: Source) -> Sketch:
    return _Reader(_diagram_alone(source)).read()


def _diagram_alone(source: Source) -> Source:
    """Blank out the text around the diagram, such as the rest of a Markdown page."""
    text = source.text
    spans = [found.span(2) for found in _FENCED.finditer(text) if _MERMAID.search(found[2])]
    spans += [found.span() for found in _PLANTUML.finditer(text)]
    if len(spans) > 1:
        raise source.error(f"the file holds {len(spans)} diagrams", "Give each its own file.")
    start, end = spans[0] if spans else (0, len(text))
    if not re.search(r"(?im)\[\*\]|^[ \t]*state", text[start:end]):
        cause = "this is not a state diagram" if text.strip() else "the file is empty"
        raise source.error(cause, 'Mark where it starts, as in "[*] --> Idle".')
    return Source(source.name, "\n" * text.count("\n", 0, start) + text[start:end])


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.sketch = Sketch(Chart(source))
        self.states: dict[str, State] = {}
        self.pseudo: dict[State, dict[str, State]] = {}
        self.scopes = [self.sketch.chart.root]
        self.last: State | None = None
        self.terse = False
        self.is_mermaid = bool(_MERMAID.search(source.text))

    def read(self) -> Sketch:
        tree = parse(self.source, "state_diagram")
        labels = (arrow.children[-1] for arrow in tree.find_data("arrow"))
        self.terse = are_terse([str(label) for label in labels if label])
        for statement in tree.children:
            if isinstance(statement, Tree):
                getattr(self, statement.data)(*statement.children)  # a method for each rule
            else:
                self.mark(statement)
        if len(self.scopes) > 1:
            raise self.source.error(f'"{self.scopes[-1].name}" is never closed', 'Add a "}".')
        for state in self.sketch.chart.root.family():
            if sum(1 for _ in state.lineage()) > MAX_NESTING:
                raise self.source.too_deep()
            if self.sketch.stereotypes.get(state) == "start" and state.parent:
                state.parent.initial = [state]
            regions = state.substates if state.kind is StateType.PARALLEL else [state]
            if all(any(child.kind is StateType.FINAL for child in r.children) for r in regions):
                self.sketch.completing.add(state)
        return self.sketch

    def mark(self, token: Token) -> None:
        last, self.last = self.last, None
        if token.type == "DIVIDER":
            self.divide()
        elif token.type == "PREPROCESSOR":
            self.preprocessor(token)
        elif len(self.scopes) > MAX_NESTING:
            raise self.source.too_deep(token.line, token.column)
        elif token == "{" and last and last not in self.scopes[-1].lineage():
            self.scopes.append(last.children[0] if last.kind is StateType.PARALLEL else last)
        elif token == "}" and len(self.scopes) > 1:
            self.scopes.pop()
        else:
            cause = f'this "{token}" belongs to no state'
            raise error_at(self.source, token, cause, 'Write "state NAME {", its lines, and "}".')

    def preprocessor(self, line: Token) -> None:
        if line.lower().startswith(("!include", "!import")):
            log.warning("%s:%s: the included file is not read.", self.source.name, line.line)
        elif not _HARMLESS.match(line):
            cause = "PlantUML's preprocessor is not supported"
            raise error_at(self.source, line, cause, 'Expand the file with "plantuml -preproc".')

    def divide(self) -> None:
        """Begin the next region of the open state. What it held so far becomes the first."""
        owner = self.scopes[-1]
        if owner.parent and owner.parent.kind is StateType.PARALLEL:
            owner = owner.parent
        else:
            held, owner.children, owner.kind = owner.children, [], StateType.PARALLEL
            first = owner.add(f"{owner.name}#1", drawn=False)
            first.children, self.pseudo[first] = held, self.pseudo.pop(owner, {})
            for state in held:
                state.parent = first
        self.scopes[-1] = owner.add(f"{owner.name}#{len(owner.children) + 1}", drawn=False)
        self.sketch.has_regions = True

    def state(self, name: str, *, declared: bool = False) -> State:
        """A state belongs where it is first named, unless a block later claims it from the top."""
        scope, name = self.scopes[-1], name.strip('"')
        if name not in self.states:
            self.states[name] = scope.add(name)
        state, root = self.states[name], self.sketch.chart.root
        claimed = state.parent is root and scope is not root and (declared or self.is_mermaid)
        if claimed and state not in scope.lineage():
            root.children.remove(state)
            scope.children.append(state)
            state.parent = scope
        return state

    def end(self, token: Token, role: str) -> State:
        """One end of an arrow. `role` is what "[*]" means there."""
        if token.type == "QUOTED_NAME" or not token.endswith("]"):
            return self.state(token)
        name, _, mark = token[:-1].partition("[")
        owner = self.state(name) if name else self.scopes[-1]
        role = role if mark == "*" else mark.replace("H", "history")
        if role not in (known := self.pseudo.setdefault(owner, {})):
            title = f"{owner.name}.{role}" if owner.name else role
            known[role] = owner.add(title, _KINDS.get(role, StateType.PLAIN), drawn=False)
            self.sketch.stereotypes[known[role]] = role
        return known[role]

    def arrow(self, left: Token, arrow: Token, right: Token, *rest: Token | None) -> None:
        self.last = None
        first, second = (right, left) if arrow.startswith("<") else (left, right)
        tail, head = self.end(first, "start"), self.end(second, "end")
        if "hidden" not in arrow:
            label = Label.read((rest[-1] or ":")[1:], terse=self.terse)
            self.sketch.links.append(Link(tail, head, label, head.name))

    def declaration(self, *parts: Token | None) -> None:
        *tokens, label = parts
        names = [token for token in tokens if token and token.type != "DECORATION"]
        code = next((name for name in reversed(names) if name.type == "STATE_NAME"), names[0])
        state = self.last = self.state(code, declared=True)
        for token in tokens:
            if token and token.startswith(("<<", "[[")):
                role = self.sketch.stereotypes[state] = token[2:-2].strip().lower()
                state.kind = _KINDS.get(role, state.kind)
        self.describe(state, label)

    def description(self, name: Token, label: Token | None) -> None:
        self.last = self.state(name)
        self.describe(self.last, label)

    def describe(self, state: State, label: Token | None) -> None:
        """A description is prose, unless it gives entry or exit actions or an internal rule."""
        for line in (label or ":")[1:].split("\\n"):
            if found := _ENTRY_OR_EXIT.match(line):
                actions = state.on_entry if found[1].lower() == "entry" else state.on_exit
                actions += Label("", "", line[found.end() :]).actions
            elif _INTERNAL.match(line):
                self.sketch.links.append(Link(state, state, Label.read(line), state.name, True))
