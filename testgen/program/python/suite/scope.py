"""A test while it is being written: its statements so far, and what its variables stand for."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from testgen.program.python.analysis.outline import snake_case
from testgen.program.python.model.cases import Case
from testgen.program.python.model.mocks import Stub
from testgen.program.python.model.values import (
    Collection,
    Constant,
    Name,
    Part,
    Route,
    Slot,
    Style,
    Value,
)
from testgen.program.python.suite.expressions import assignment, is_data, is_inert, is_name
from testgen.program.python.suite.imports import Imports
from testgen.program.python.suite.layout import flat

LONGEST_INLINED = 50
_LONGEST_NOUN = 10

Rule = Callable[["Scope", Any, Slot, Any], ast.expr]
"""Writes one kind of node, given its slot and its route. Outside the case, the route is None."""


@dataclass
class Body:
    """`blocks` has the statements that make each variable, for a fixture to take over."""

    statements: list[ast.stmt]
    blocks: dict[str, list[ast.stmt]] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    """By the id of an expression: what to call it, if it becomes a parameter of the test."""


class Scope:
    """A part of the case gets a variable only if it needs one."""

    def __init__(self, imports: Imports, taken: set[str], rules: Mapping[type, Rule]) -> None:
        self.name = imports.expression
        self.taken = set(taken)
        self.body = Body([])
        self.first: list[ast.stmt] = []
        """The statements that make files and set variables, which come before any patch."""
        self.lines: list[ast.stmt] = []
        self.known: dict[Value, ast.expr] = {}
        self.wanted: set[Value] = set()
        """The parts that an assertion names."""
        self.first_step = 0
        self._rules = rules

    def expression(self, value: Value) -> ast.expr:
        """Of a value that is no part of the case."""
        return self.known.get(value) or self.of(Slot(value), None)

    def of(self, slot: Slot, route: Route | None, *, is_kept: bool = False) -> ast.expr:
        node = slot.value
        found = self._rules[type(node)](self, node, slot, route)
        if route is not None:
            is_long = not isinstance(node, Constant) and len(flat(found)) > LONGEST_INLINED
            is_argument = len(route) == 2 and route[0] >= self.first_step
            is_argument &= slot.style in (Style.POSITIONAL, Style.KEYWORD)
            is_needed = Part(route) in self.wanted or (is_argument and (is_long or is_kept))
            if is_needed and not isinstance(found, ast.Name):
                found = self.variable_for(slot.name or noun(node), found)
            self.known.setdefault(Part(route), found)
            if is_inert(node):
                self.body.labels[id(found)] = slot.name
        return found

    def parts(self, node: Value, route: Route | None, *, is_kept: bool = False) -> list[ast.expr]:
        """If they are `kept`, each that runs code is made on a line of its own."""
        return [
            self.known.get(slot.value)
            or self.of(
                slot,
                None if route is None else (*route, at),
                is_kept=is_kept and not is_data(slot.value),
            )
            for at, slot in enumerate(node.slots)
        ]

    def variable_for(self, wanted: str, value: ast.expr) -> ast.Name:
        name = self.fresh_name(wanted)
        self.body.blocks[name] = []
        self.add(ast.Name(name), assignment(name, value))
        return ast.Name(name)

    def add(self, variable: ast.expr, made: ast.stmt) -> None:
        """A statement that helps to make the variable."""
        self.lines.append(made)
        self.body.blocks.get(flat(variable), []).append(made)

    def fresh_name(self, wanted: str) -> str:
        name = snake_case(wanted).replace("-", "_")
        name = name if is_name(f"a_{name}") and len(name) > 1 else "value"
        choices = (name, f"a_{name}", f"other_{name}", f"{name}_{len(self.taken)}")
        self.taken.add(free := next(c for c in choices if is_name(c) and c not in self.taken))
        return free


def noun(node: Value) -> str:
    """What to call the variable for a value whose place has no name."""
    node = node.steps[0] if isinstance(node, Case) else node
    named = getattr(node, "spec", None) or getattr(node, "callee", None)
    if isinstance(named, Name):
        return last_word(named.path)
    return {Collection: "items", Stub: "stub"}.get(type(node), "value")


def last_word(name: str) -> str:
    """A TopologicalSorter is a sorter, but a SortedList is no mere list."""
    words = snake_case(name.rpartition(".")[2])
    last = words.rpartition("_")[2]
    is_telling = last not in ("list", "dict", "set", "type", "io")
    return last if len(words) > _LONGEST_NOUN and is_telling else words
