"""The text of a PlantUML or Mermaid state diagram, to its states and the links between them."""

import re
from typing import Any

from lark import Token, Tree

from testgen.errors import InputError
from testgen.formats.grammar import error_at, parse
from testgen.formats.source import MAX_NESTING, Source
from testgen.protocol.model import Model
from testgen.protocol.readers.drawings.label import Habits, plain, with_entities
from testgen.protocol.readers.drawings.meaning import model_of
from testgen.protocol.readers.drawings.preprocessor import Preprocessor
from testgen.protocol.readers.drawings.sketch import KINDS, Sketch
from testgen.protocol.statechart.chart import Chart, State, StateType

_STATES = re.compile(r"(?im)\[\*\]|^[ \t]*state(Diagram|[ \t])")


def has_states(text: str) -> bool:
    """Without these, PlantUML takes arrows for the messages of a sequence diagram."""
    return bool(_STATES.search(text))


def read_mermaid(source: Source) -> Model:
    return model_of(_Reader(source, is_mermaid=True).read())


def read_plantuml(source: Source) -> Model:
    with Preprocessor(source).expanded() as expanded:
        sketch = _Reader(expanded, is_mermaid=False).read()
    return model_of(sketch)


class _Reader:
    """Follows the statements in order, since a state belongs where it is first named."""

    def __init__(self, source: Source, *, is_mermaid: bool) -> None:
        self.source, self.is_mermaid = source, is_mermaid
        self.sketch = Sketch(Chart(source), 'add "[*] --> STATE"')
        self.states: dict[str, State] = {}
        self.names: set[str] = set()
        self.declared: set[State] = set()
        self.scopes = [self.sketch.chart.root]
        self.last: State | None = None

    def read(self) -> Sketch:
        if not has_states(self.source.text):
            cause = (
                "this is not a state diagram" if self.source.text.strip() else "the file is empty"
            )
            remedy = 'Write the start as "[*] --> A", and each transition as "A --> B : event".'
            raise self.source.error(cause, remedy)
        tree = self.parsed()
        self.sketch.habits = Habits.of(self.text(a.children[-1]) for a in tree.find_data("arrow"))
        self.names = set(tree.scan_values(lambda token: token and token.type == "STATE_NAME"))
        for statement in tree.children:
            if isinstance(statement, Tree):
                getattr(self, statement.data)(*statement.children)  # a method for each rule
            else:
                self.mark(statement)
        if len(self.scopes) > 1:
            raise self.source.error(f'"{self.scopes[-1].name}" is never closed', 'Add a "}".')
        return self.sketch

    def parsed(self) -> Any:
        try:
            return parse(self.source, "state_diagram")
        except InputError as error:
            if not error.place or not re.search(r"[-.=]>", error.place.text):
                raise
            remedy = "Write one arrow on a line, as in A --> B : event, with no signs in its names."
            raise InputError(error.cause, remedy, error.place) from None

    def mark(self, token: Token) -> None:
        last, self.last = self.last, None
        if token.type == "DIVIDER":
            self.divide()
        elif len(self.scopes) > MAX_NESTING:
            raise self.source.too_deep(token.line, token.column)
        elif token == "{" and last and last not in self.scopes[-1].lineage():
            self.scopes.append(last.children[0] if last.kind is StateType.PARALLEL else last)
        elif token == "}" and len(self.scopes) > 1:
            self.scopes.pop()
        else:
            cause = f'this "{token}" belongs to no state'
            raise error_at(self.source, token, cause, 'Write "state NAME {", its lines, and "}".')

    def divide(self) -> None:
        """Begin the next region of the open state. What it held so far becomes the first."""
        owner = self.scopes[-1]
        if owner.parent and owner.parent.kind is StateType.PARALLEL:
            owner = owner.parent
        else:
            held, owner.children, owner.kind = owner.children, [], StateType.PARALLEL
            first = owner.add(f"{owner.name}#1", drawn=False)
            first.children, self.sketch.pseudo[first] = held, self.sketch.pseudo.pop(owner, {})
            for state in held:
                state.parent = first
        self.scopes[-1] = owner.add(f"{owner.name}#{len(owner.children) + 1}", drawn=False)
        self.sketch.has_regions = True

    def state(self, name: str, *, declared: bool = False) -> State:
        """A state belongs where it is first named, until it is declared.

        PlantUML goes by the first declaration, and Mermaid by the last inside any block.
        """
        scope, name = self.scopes[-1], name.strip('"')
        if name not in self.states:
            self.states[name] = self.qualified(name) or scope.add(name)
        state, root = self.states[name], self.sketch.chart.root
        if self.is_mermaid:
            moves = scope is not root and (declared or state.parent is root)
        else:
            moves = declared and state not in self.declared and "." not in name
            self.declared.update([state] if declared else [])
        if moves and state.parent and state.parent is not scope and state not in scope.lineage():
            state.parent.children.remove(state)
            scope.children.append(state)
            state.parent = scope
        return state

    def qualified(self, name: str) -> State | None:
        """In PlantUML, "On.High" is the state High inside On."""
        outer, *path = name.split(".")
        if self.is_mermaid or not path or outer not in self.names or not all(path):
            return None
        state = self.state(outer)
        for key in path:
            outer = f"{outer}.{key}"
            known = self.states.get(outer) or self.states.get(key)
            if not known or known is state or state not in known.lineage():
                known = state.add(outer if known else key)
                self.states[known.name] = known
            state = known
        return state

    def end(self, token: Token, role: str) -> State:
        """One end of an arrow. `role` is what "[*]" means there."""
        if token.type == "QUOTED_NAME" or not token.endswith("]"):
            return self.state(token)
        name, _, mark = token[:-1].partition("[")
        owner = self.state(name) if name else self.scopes[-1]
        return self.sketch.pseudo_state(
            owner, role if mark == "*" else mark.replace("H", "history")
        )

    def text(self, label: Token | None) -> str:
        text = (label or ":")[1:]
        return with_entities(text) if self.is_mermaid else text

    def arrow(self, left: Token, arrow: Token, right: Token, *rest: Token | None) -> None:
        self.last = None
        first, second = (right, left) if arrow.startswith("<") else (left, right)
        tail, head = self.end(first, "start"), self.end(second, "end")
        if self.is_mermaid and first == "[*]" and head.drawn:
            self.state(second, declared=True)
        if "hidden" not in arrow.lower():
            self.sketch.join(tail, head, self.text(rest[-1]))

    def declaration(self, *parts: Token | None) -> None:
        *tokens, label = parts
        names = [token for token in tokens if token and token.type != "DECORATION"]
        code = next((name for name in reversed(names) if name.type != "QUOTED_NAME"), names[0])
        state = self.last = self.state(code, declared=True)
        for shown in (name.strip('"') for name in names if name is not code):
            self.sketch.aliases[state] = plain(with_entities(shown) if self.is_mermaid else shown)
        for token in tokens:
            if token and token.startswith(("<<", "[[")):
                role = self.sketch.roles[state] = token[2:-2].strip().lower()
                state.kind = KINDS.get(role, state.kind)
        self.sketch.describe(state, self.text(label))

    def description(self, name: Token, *rest: Token | None) -> None:
        text = self.text(rest[-1])
        self.last = self.state(name, declared=self.is_mermaid and not text)
        self.declared.add(self.last)
        # Mermaid shows a state's first description in place of its name.
        if self.sketch.describe(self.last, text) and self.is_mermaid and text.strip():
            self.sketch.aliases.setdefault(self.last, plain(text))
