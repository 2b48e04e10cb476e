"""The `.fsm` language: one line for each transition."""

import json
import re
from dataclasses import replace
from typing import Any

from lark import Token, Tree

from testgen.formats.grammar import error_at, parse
from testgen.formats.numbers import parse_cost
from testgen.formats.source import Source
from testgen.protocol.model import Arrow, Model
from testgen.protocol.statechart.actions import Action, Assign, Emit, Guard
from testgen.protocol.statechart.chart import Chart, Rule, State, StateType
from testgen.protocol.statechart.expand import MAX_TRANSITIONS, expand
from testgen.protocol.statechart.expression import read_assignment, variables_of
from testgen.protocol.statechart.flat import flat_model

# Most lines of a large model are like this, and a pattern reads them far faster than the parser.
_PLAIN_LINE = re.compile(r" *+(\w++) *+-> *+(\w++) *+: *+(\w++) *+(?:/ *+(\w++) *+)?$")


def read_fsm(source: Source) -> Model:
    chart = _Reader(source).read()
    return flat_model(chart) or expand(chart)


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.chart = Chart(source)
        self.states: dict[str, State] = {}
        self.variables: set[str] = set()
        self.handled: set[tuple[State, str]] = set()

    def read(self) -> Chart:
        statements = self.statements()
        transitions = statements.get("transition", [])
        for sources, target, *_ in transitions:
            for name in [*sources, target]:
                if name.type != "STAR":
                    self.declare(name)
        for _, name, outputs in statements.get("state", []):
            self.declare(name).on_entry += [Emit(str(output)) for output in outputs or ()]
        if not transitions or not self.states:
            raise self.source.error(
                "the model has no transitions", "Write one as a -> b : in / out."
            )
        self.read_ends(statements.get("initial", []), statements.get("final", []))
        for _, name, value in statements.get("variable", []):
            self.variables.add(str(name))
            self.chart.root.on_entry.append(self.assignment(value, name + value))
        # "*" fills in what the other lines leave open, wherever it stands.
        for parts in sorted(transitions, key=lambda parts: parts[0][0].type == "STAR"):
            self.read_transition(*parts)
        self.read_costs(statements.get("cost", []))
        return self.chart

    def statements(self) -> dict[str, list[list[Any]]]:
        """The parts of each statement, by its kind and in the order of the file."""
        transitions: list[list[Any]] = []
        lines = self.source.text.split("\n")
        for at, line in enumerate(lines):
            if match := _PLAIN_LINE.match(line):
                tail, head, symbol, output = match.groups()
                first = Token("WORD", tail, line=at + 1, column=match.start(1) + 1)
                parts = [[first], Token("WORD", head), [symbol], None, output and [output], None]
                transitions.append(parts)
                lines[at] = ""
        statements = {"transition": transitions}
        for tree in parse(replace(self.source, text="\n".join(lines)), "fsm").children:
            statements.setdefault(tree.data, []).append(self.plain(tree))
        transitions.sort(key=lambda parts: parts[0][0].line)
        return statements

    def plain(self, part: Tree[Token] | Token | None) -> Any:
        """Trees as lists, and names without their quotes."""
        if isinstance(part, Tree):
            return [self.plain(child) for child in part.children]
        if part is None or part.type != "QUOTED_NAME":
            return part
        try:
            return part.update(value=json.loads(part, strict=False).encode().decode())
        except ValueError:
            cause = "the name has an unknown escape"
            raise error_at(self.source, part, cause, "Write \\\\ for a backslash.") from None

    def declare(self, name: Token) -> State:
        if name not in self.states:
            self.states[str(name)] = self.chart.root.add(str(name))
        return self.states[name]

    def known(self, name: Token) -> State:
        if name not in self.states:
            cause = f'no transition has the state "{name}"'
            raise error_at(self.source, name, cause, "Check its spelling.")
        return self.states[name]

    def read_ends(self, initials: list[list[Token]], finals: list[list[Any]]) -> None:
        if len(initials) > 1:
            raise error_at(self.source, initials[1][0], "a second initial state", "Keep one.")
        first = self.known(initials[0][1]) if initials else self.chart.root.children[0]
        self.chart.root.initial = [first]
        for _, names in finals:
            for name in names:
                self.known(name).kind = StateType.FINAL

    def read_transition(
        self,
        sources: list[Token],
        target: Token,
        inputs: list[Token],
        condition: Token | None,
        outputs: list[Token] | None,
        assignments: Token | None,
    ) -> None:
        anywhere = sources[0].type == "STAR"
        states = self.chart.root.children if anywhere else [self.states[name] for name in sources]
        otherwise = condition is not None and condition[1:-1].strip() == "else"
        guard = Guard.read(condition[1:-1]) if condition and not otherwise else None
        actions: list[Action] = [Emit(str(output)) for output in outputs or ()]
        if assignments:
            statements = filter(str.strip, assignments[1:-1].split(";"))
            actions += [self.assignment(assignments, statement) for statement in statements]
        detail = " ".join(
            filter(None, [condition, f"/ {', '.join(outputs)}" if outputs else "", assignments])
        )
        if (
            len(self.chart.rules) + len(states) * len(inputs)
            > len(self.source.text) + MAX_TRANSITIONS
        ):
            cause = f"the lists expand past the limit of {MAX_TRANSITIONS:,} more transitions"
            raise error_at(self.source, sources[0], cause, "Split the model.")
        for state in states:
            if state.kind is StateType.FINAL and not anywhere:
                cause = f'a transition leaves the final state "{state.name}"'
                raise error_at(self.source, sources[0], cause, 'Take the state out of "final".')
            following = state if target.type == "STAR" else self.states[target]
            for symbol in map(str, inputs):
                if anywhere and (state.kind is StateType.FINAL or (state, symbol) in self.handled):
                    continue
                if not guard and not anywhere:
                    self.handled.add((state, symbol))
                arrows = self.chart.draw(Arrow(state.name, symbol, following.name, detail))
                rank = 2 * anywhere + otherwise
                self.chart.rules.append(
                    Rule(state, (symbol,), [following], guard, actions, arrows, rank)
                )

    def assignment(self, place: Token, statement: str) -> Assign:
        if (assignment := read_assignment(statement)) is None:
            cause = f'"{statement.strip()}" is not an assignment'
            raise error_at(self.source, place, cause, "Write it like n = n + 1.")
        for name in [assignment[0], *variables_of(assignment[1])]:
            if name not in self.variables:
                cause = f'the variable "{name}" is not declared'
                raise error_at(self.source, place, cause, f'Add a line like "var {name} = 0".')
        return Assign(*assignment)

    def read_costs(self, statements: list[list[Any]]) -> None:
        inputs = {arrow.input for arrow in self.chart.arrows}
        for _, names, value in statements:
            try:
                cost = parse_cost(value[1:])
            except ValueError as error:
                cause = f"the cost cannot be used: {error}"
                raise error_at(self.source, value, cause, "Give a number from 0 up.") from None
            for name in names:
                if name not in inputs:
                    cause = f'no transition has the input "{name}"'
                    raise error_at(self.source, name, cause, "Check its spelling.")
                self.chart.costs[str(name)] = cost
