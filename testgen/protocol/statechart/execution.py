"""The guards and actions of one step of a statechart, and the choices that they leave open."""

from collections import deque
from collections.abc import Iterable

from testgen.protocol.statechart.actions import Action, Assign, Branch, Emit, Guard, Raise
from testgen.protocol.statechart.assumptions import Assumptions
from testgen.protocol.statechart.expression import (
    EVENT_NAME,
    UNKNOWN,
    Expression,
    Term,
    Value,
    evaluate,
)
from testgen.protocol.statechart.interpreter import Configuration, Interpreter


class Abandoned(Exception):
    """This outcome is not followed any further."""


class Execution:
    """It settles its first choices by `script` and the rest by taking the first option, and it
    leaves a script for each other option in `scripts`."""

    def __init__(
        self,
        run: Interpreter,
        before: Configuration | None,
        script: list[int],
        scripts: list[list[int]],
    ) -> None:
        self.run, self.script, self.scripts = run, script, scripts
        self.chosen: list[int] = []
        self.active = set(before.active if before else ())
        self.values = list(before.values if before else [UNKNOWN] * len(run.variables.names))
        self.event: Value = UNKNOWN
        self.raised: deque[str] = deque()
        self.sent: deque[str] = deque()
        self.outputs: list[str] = []
        self.assumed = Assumptions(self.value_of)

    def choose(self, options: int) -> int:
        if options == 1:
            return 0
        if len(self.chosen) < len(self.script):
            self.chosen.append(self.script[len(self.chosen)])
        else:
            self.scripts.extend([*self.chosen, option] for option in range(1, options))
            self.chosen.append(0)
        return self.chosen[-1]

    def one_that_holds(self, guards: list[Guard | None], place: str = "") -> int | None:
        """The position of a guard that holds in this outcome, if any does."""
        values = [self.value(guard.expression) if guard else True for guard in guards]
        holding = [at for at, value in enumerate(values) if value is not UNKNOWN and value]
        if unread := {at: g for at, g in enumerate(guards) if g and values[at] is UNKNOWN}:
            self.run.unread_guards |= dict.fromkeys(guard.text for guard in unread.values())
            if chosen := self.assumed.settle(unread, place, self.choose):
                # Beside a guard that holds, a rule with none is the default.
                holding = [*(at for at in holding if guards[at]), *chosen]
        return holding[self.choose(len(holding))] if holding else None

    def execute(self, actions: Iterable[Action]) -> None:
        for action in actions:
            if isinstance(action, Assign):
                self.assumed.outdate(action.variable)
            if isinstance(action, Emit):
                name = self.value(action.name) if action.name else None
                self.outputs.append(name if isinstance(name, str) else action.text)
            elif isinstance(action, Assign) and action.variable in self.run.variables.position:
                self.assign(action.variable, action.value)
            elif isinstance(action, Raise):
                (self.sent if action.sent else self.raised).append(action.event)
            elif isinstance(action, Branch) and self.run.variables.matters(action):
                cases = (body for test, body in action.cases if self.one_that_holds([test]) == 0)
                self.execute(next(cases, ()))

    def assign(self, name: str, expression: Expression) -> None:
        variables, value = self.run.variables, self.value(expression)
        if isinstance(value, str) and Term("operator", "+") in expression:
            value = UNKNOWN  # a text that grows has no end of values
        elif isinstance(value, int) and name in variables.ceiling:
            value = min(value, variables.ceiling[name])
        elif isinstance(value, int) and abs(value) > variables.reach[name]:
            self.run.cut_counters.add(name)
            if not self.run.relaxed:
                raise Abandoned
            value = UNKNOWN
        self.values[variables.position[name]] = value

    def value(self, expression: Expression) -> Value:
        return evaluate(expression, self.value_of, self.in_state)

    def value_of(self, name: str) -> Value:
        if (position := self.run.variables.position.get(name)) is not None:
            return self.values[position]
        return self.event if name == EVENT_NAME else UNKNOWN

    def in_state(self, name: str) -> Value:
        state = self.run.by_id.get(name)
        return state in self.active if state else UNKNOWN
