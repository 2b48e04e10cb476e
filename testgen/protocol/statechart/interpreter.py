"""A chart made ready for stepping through it."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from testgen.protocol.statechart.chart import Chart, Rule, State, StateType, descriptors
from testgen.protocol.statechart.expression import Value
from testgen.protocol.statechart.variables import Variables


class Configuration(NamedTuple):
    """All that a chart remembers between two inputs: one state of the flat machine."""

    active: frozenset[State]
    history: frozenset[tuple[State, frozenset[State]]]
    values: tuple[Value, ...]
    turns: tuple[State, ...] = ()  # some libraries order regions by their past


class Interpreter:
    """A chart with the tables that its steps need, and what those steps have noticed.

    A step that takes a counter past its reach is left out. If `relaxed`, the counter turns unknown.
    """

    def __init__(self, chart: Chart, variables: Variables, relaxed: bool) -> None:
        self.chart = chart
        self.relaxed = relaxed
        self.variables = variables
        self.order = {state: position for position, state in enumerate(chart.root.family())}
        self.lineage = {state: tuple(state.lineage()) for state in self.order}
        self.by_id = {state.id or state.name: state for state in self.order}
        self.histories = {s: [c for c in s.children if c.is_history] for s in self.order}
        self.histories_with_targets = [s for s in self.order if s.is_history and s.initial]
        self.rules: dict[State, dict[str | None, list[Rule]]] = {s: {} for s in self.order}
        self.listening: dict[str | None, set[State]] = {}
        for rule in chart.rules:
            for event in rule.events or (None,):
                self.rules[rule.source].setdefault(event, []).append(rule)
                self.listening.setdefault(event, set()).add(rule.source)
        self.matching: dict[str | None, list[str]] = {}
        for event in chart.inputs or ():
            for descriptor in [event] if event in chart.bound_inputs else descriptors(event):
                self.matching.setdefault(descriptor, []).append(event)
        self.entered: set[State] = set()
        self.unread_guards: dict[str, None] = {}
        self.cut_counters: set[str] = set()
        self.unsound: dict[int, None] = {}  # arrows of the steps that corrupt the library's state

    @cached_property
    def contested(self) -> dict[str | None, set[State]]:
        """For each event, the regions that take it, where it matters which is first.

        That is where a rule has actions, or leaves its region. Entries and exits have their order.
        """
        takers: dict[tuple[str | None, State], set[State]] = {}
        telling = set()
        for rule in self.chart.rules:
            for region, owner in pairwise(self.lineage[rule.source]):
                for event in rule.events or (None,) if owner.kind is StateType.PARALLEL else ():
                    takers.setdefault((event, owner), set()).add(region)
                    stays = all(region in self.lineage[target][1:] for target in rule.targets)
                    if rule.actions or not stays:
                        telling.add((event, owner))
        contested: dict[str | None, set[State]] = {}
        for event, owner in telling:
            regions = takers[event, owner] | takers.get(("*", owner), set())
            if len(regions) > 1 or event == "*":
                contested.setdefault(event, set()).update(
                    owner.children if event == "*" else regions
                )
        return contested

    def sorted(self, states: Iterable[State]) -> list[State]:
        return sorted(states, key=self.order.__getitem__)

    def leaves(self, active: frozenset[State] | set[State]) -> list[State]:
        return self.sorted(active - {state.parent for state in active})

    def is_done(self, state: State, active: frozenset[State] | set[State]) -> bool:
        if state.kind is StateType.PARALLEL:
            regions = (child for child in state.children if not child.is_history)
            return all(r.kind is StateType.FINAL or self.is_done(r, active) for r in regions)
        return {child.kind for child in active if child.parent is state} == {StateType.FINAL}
