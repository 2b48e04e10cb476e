"""The Python libraries `transitions` and python-statemachine."""

from testgen.protocol.statechart.chart import Rule, State, StateType
from testgen.protocol.statechart.interpreter import Configuration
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
        inside = [state for state in self.active if state.parent is domain]
        if len(inside) > 1:  # of parallel regions, only the target's own
            inside = [state for state in inside if state in lineage[rule.targets[0]]]
        return {state for state in self.active if any(top in lineage[state] for top in inside)}

    def enter(self, aims: dict[State, list[State]], entering: set[State]) -> None:
        """On the way down to a target, no other region is entered."""
        for domain, targets in aims.items():
            waiting = list(targets or domain.initial)
            for target in waiting:
                entering.update(set(self.run.lineage[target]) - self.active)
                waiting += target.children if target.kind is StateType.PARALLEL else target.initial
        for state in self.run.sorted(entering):
            self.active.add(state)
            self.execute(state.on_entry)
        self.run.entered |= entering


class StatemachineStep(Macrostep):
    """SCXML's algorithm, except that the region which has gone longest without a move is first."""

    def leaves(self) -> list[State]:
        return self.in_turn(super().leaves())

    def configuration(self) -> Configuration:
        regions = {region for each in self.run.contested.values() for region in each}
        turns = [leaf for leaf in self.leaves() if not regions.isdisjoint(self.run.lineage[leaf])]
        return super().configuration()._replace(turns=tuple(turns) if len(turns) > 1 else ())

    def enter(self, aims: dict[State, list[State]], entering: set[State]) -> None:
        stayed = [leaf for leaf in self.leaves() if not leaf.children]
        super().enter(aims, entering)
        if self.run.contested:
            new = [leaf for leaf in super().leaves() if leaf not in stayed]
            new.sort(key=lambda s: (self.number(s), self.found_at(s, aims)))
            self.turns = stayed + new

    def found_at(self, leaf: State, aims: dict[State, list[State]]) -> tuple[int, int, int]:
        """The library takes one target after another, and goes outwards from each."""
        lineage = self.run.lineage
        for at, domain in enumerate(aims):
            if domain in lineage[leaf] and (targets := self.in_turn(self.resolved(aims[domain]))):
                apart = [len(set(lineage[target]) - set(lineage[leaf])) for target in targets]
                return at, min(apart), apart.index(min(apart))
        return 0, 0, 0

    def number(self, state: State) -> int:
        """The library counts on from each state's parent, so cousins may have the same number."""
        return sum(s.parent.children.index(s) + 1 for s in self.run.lineage[state] if s.parent)
