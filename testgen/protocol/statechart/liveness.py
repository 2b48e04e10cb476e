"""Where the value of a variable still matters: the live variable analysis of compilers, on a chart.

A variable is live in a state if some chain of rules from there may read it before setting it. Each
later read comes by such a chain from a state that is active now, so a configuration needs only the
variables that are live in its active states.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from testgen.protocol.statechart.actions import Action, Assign, Branch, Emit, flattened
from testgen.protocol.statechart.chart import Chart, Rule, State, StateType
from testgen.protocol.statechart.expression import variables_of


class _Point(NamedTuple):
    """The time in a state, or else the moment at which it goes on to the states below it."""

    state: State
    descending: bool = False


def live_variables(chart: Chart) -> dict[State, set[str]]:
    flow = _Flow(chart)
    for state in chart.root.family():
        flow.add_state(state)
    for rule in chart.rules:
        flow.add_rule(rule)
    flow.propagate()
    return {state: flow.live[_Point(state)] for state in chart.root.family()}


class _Flow:
    """What each point reads, and the points that come before it, with what is set in between."""

    def __init__(self, chart: Chart) -> None:
        # With regions, forks or history, a state on the way to a target may be active already.
        self.surely_enters = all(len(rule.targets) < 2 for rule in chart.rules) and all(
            state.kind in (StateType.PLAIN, StateType.FINAL) for state in chart.root.family()
        )
        self.live: dict[_Point, set[str]] = defaultdict(set)
        self.before: dict[_Point, list[tuple[_Point, frozenset[str]]]] = defaultdict(list)

    def add_state(self, state: State) -> None:
        self.run(_Point(state), state.on_exit, frozenset())
        point = _Point(state, descending=True)
        self.run(point, state.on_initial, frozenset())
        if state.is_history and state.parent:  # it may stand for any state beside it
            targets = list(state.parent.family())
        else:
            targets = state.substates if state.kind is StateType.PARALLEL else state.initial
        for target in targets:
            self.enter(point, target, set(state.lineage()), frozenset())

    def add_rule(self, rule: Rule) -> None:
        point = _Point(rule.source)
        if rule.guard:
            self.live[point].update(variables_of(rule.guard.expression))
        assigned = self.run(point, rule.actions, frozenset())
        active = {state for end in (rule.source, *rule.joins) for state in end.lineage()}
        for target in rule.targets:
            self.enter(point, target, active, assigned)

    def enter(
        self, point: _Point, target: State, active: set[State], assigned: frozenset[str]
    ) -> None:
        """Go down to a target. A state that is `active` may be entered again by a rule, or not."""
        for state in reversed(list(target.lineage())):
            if state not in active:
                after = self.run(point, state.on_entry, assigned)
                assigned = after if self.surely_enters else assigned
                self.before[_Point(state)].append((point, assigned))
            elif point.descending:
                continue
            else:
                self.run(point, state.on_entry, assigned)
            if state is target or state.kind is StateType.PARALLEL:
                self.before[_Point(state, descending=True)].append((point, assigned))

    def run(
        self, point: _Point, actions: Iterable[Action], assigned: frozenset[str]
    ) -> frozenset[str]:
        """Note what the actions read that is not `assigned` yet, and add what they surely set."""
        for action in actions:
            self.live[point].update(name for name in _read_by(action) if name not in assigned)
            if isinstance(action, Assign) and action.variable not in variables_of(action.value):
                assigned |= {action.variable}
        return assigned

    def propagate(self) -> None:
        waiting = [(point, name) for point, names in self.live.items() for name in names]
        while waiting:
            point, name = waiting.pop()
            for earlier, assigned in self.before.get(point, ()):
                if name not in assigned and name not in self.live[earlier]:
                    self.live[earlier].add(name)
                    waiting.append((earlier, name))


def _read_by(action: Action) -> Iterable[str]:
    """Counting a variable up does not make it matter."""
    for part in flattened([action]):
        if isinstance(part, Assign):
            yield from (name for name in variables_of(part.value) if name != part.variable)
        elif isinstance(part, Emit) and part.name:
            yield from variables_of(part.name)
        elif isinstance(part, Branch):
            yield from (name for guard, _ in part.cases for name in variables_of(guard.expression))
