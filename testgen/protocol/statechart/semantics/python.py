"""The Python libraries `transitions` and python-statemachine."""

from testgen.protocol.statechart.chart import Rule, State, StateType
from testgen.protocol.statechart.macrostep import Macrostep, Outcome


class TransitionsStep(Macrostep):
    """Regions take an event one after another, and a move depends on its target alone."""

    def start(self) -> Outcome:
        self.enter({self.run.chart.root: []}, {self.run.chart.root})
        self.raised.clear()  # the initial state's callbacks do not run
        return self.outcome()

    def select(self, event: str | None) -> list[Rule]:
        listeners, lineage = self.listeners(event), self.run.lineage
        rules: list[Rule] = []
        for state in sorted(self.run.sorted(listeners), key=lambda state: -len(lineage[state])):
            served = any(state in lineage[rule.source] for rule in rules)
            if not served and (rule := self.pick(listeners[state])):
                rules.append(rule)
        return rules

    def fire(self, rules: list[Rule]) -> None:
        for rule in rules:
            super().fire([rule])

    def domain(self, rule: Rule) -> State:
        return next(s for s in self.run.lineage[rule.targets[0]][1:] if s in self.active)

    def left_by(self, rule: Rule) -> set[State]:
        if not rule.targets:
            return set()
        domain, lineage = self.domain(rule), self.run.lineage
        left = {state for state in self.active if domain in lineage[state][1:]}
        if domain.kind is StateType.PARALLEL:  # only the target's own region
            region = next(state for state in lineage[rule.targets[0]] if state.parent is domain)
            return {state for state in left if region in lineage[state]}
        return left


class StatemachineStep(Macrostep):
    """SCXML's algorithm."""
