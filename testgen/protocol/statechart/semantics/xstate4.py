"""XState 4, which does not follow SCXML's algorithm.

It takes every enabled transition, even those that exclude each other. It works out the states that
result, and then the exits and entries from the difference. Raised events go depth first.
"""

from collections.abc import Iterable, Sequence

from testgen.protocol.statechart.actions import Action, Assign, Emit, Raise
from testgen.protocol.statechart.chart import Rule, Semantics, State, StateType
from testgen.protocol.statechart.interpreter import Configuration
from testgen.protocol.statechart.macrostep import MAX_MICROSTEPS, Outcome
from testgen.protocol.statechart.semantics.xstate5 import XStateStep


class XState4Step(XStateStep):
    """`turns` has the regions in the order of the state's value: who last moved is first."""

    done = False
    reached: Sequence[State] = ()  # by the last move, even those that lost to a sibling

    def start(self) -> Outcome:
        self.move([], self.completed([self.run.chart.root]))
        return self.settle()

    def select(self, event: str | None) -> list[Rule]:
        return self.offered(event, self.in_turn(self.active))

    def settle(self) -> Outcome:
        seen: set[object] = set()
        waiting: list[str | None] = []  # None stands for a look at the eventless rules
        looked_at, eventless = self.reached, self.run.listening.get(None, set())
        while True:
            if not self.done:
                waiting += reversed(self.raised)
                waiting += [] if eventless.isdisjoint(looked_at) else [None]
            self.raised.clear()
            if not waiting and (self.done or not self.sent):
                return self.outcome()
            event = waiting.pop() if waiting else self.sent.popleft()
            rules = self.select(event)
            moment = (self.configuration(), event, tuple(waiting), tuple(self.sent))
            if moment in seen and event is None and not any(rule.targets for rule in rules):
                rules = []  # they assign what we do not follow, and so would end their own loop
            elif moment in seen or len(seen) > MAX_MICROSTEPS:
                raise self.restless()
            seen.add(moment)
            if rules:
                self.fire(rules)
            else:
                self.repeat_lost_entries()
            looked_at = self.reached if rules else [] if event is None else list(self.active)

    def configuration(self) -> Configuration:
        configuration, contested = super().configuration(), self.run.contested.values()
        turns = [state for state in self.turns if any(state in regions for regions in contested)]
        turns.sort(key=lambda region: self.run.order[region.parent or region])
        in_order = sorted(turns, key=lambda s: (self.run.order[s.parent or s], self.run.order[s]))
        if turns == in_order:
            return configuration
        return configuration._replace(turns=tuple(turns))

    def fire(self, rules: list[Rule]) -> None:
        aims = [state for rule in rules for state in self.reached_by(rule)]
        self.move(rules, self.completed(aims))
        # A history's own target counts only in a machine's very first transition.
        for history in self.run.histories_with_targets:
            self.history.setdefault(history, frozenset())

    def repeat_lost_entries(self) -> None:
        """An event that nothing takes makes XState enter again the states that lost."""
        lost = self.run.sorted(set(self.reached) - self.active)
        actions = [action for state in lost for action in state.on_entry]
        in_order = self.run.chart.semantics is Semantics.XSTATE_4_IN_ORDER
        self.execute(
            a for a in actions if isinstance(a, Assign) or (in_order and isinstance(a, Emit))
        )

    def reached_by(self, rule: Rule) -> list[State]:
        states = []
        for target in rule.targets:
            if not target.is_history or not (owner := target.parent):
                states += self.defaults(target)
            elif target.initial and target not in self.history:
                states += target.initial
            elif owner in self.active:
                states += self.by_regions(self.remembered(owner, target.kind))
            else:
                states += self.by_regions(self.history.get(target, ())) or self.defaults(owner)
        return states or [rule.source]

    def by_regions(self, states: Iterable[State]) -> list[State]:
        """In the order of the value that held them."""
        lineage = self.run.lineage
        around = self.in_turn({above for state in states for above in lineage[state]})
        place = {state: at for at, state in enumerate(around)}
        return sorted(states, key=lambda state: [place[s] for s in reversed(lineage[state])])

    def defaults(self, state: State) -> list[State]:
        """The innermost states that are active once it has been entered."""
        inside = state.substates if state.kind is StateType.PARALLEL else state.initial
        return [leaf for child in self.resolved(inside) for leaf in self.defaults(child)] or [state]

    def completed(self, aims: list[State]) -> list[State]:
        """The aims, what is around them, and inside those what was active, or the defaults."""
        states = dict.fromkeys([*aims, *(s for aim in aims for s in self.run.lineage[aim])])
        holding = {state.parent for state in states}
        waiting = list(states)
        for state in waiting:
            if state.kind is StateType.PARALLEL:
                new = state.substates
            elif state in holding:
                continue
            else:
                kept = self.in_turn(child for child in self.active if child.parent is state)
                new = kept or self.resolved(state.initial)
            new = [s for child in new for s in self.run.lineage[child] if s not in states]
            holding.update(child.parent for child in new)
            states |= dict.fromkeys(new)
            waiting += new
        return list(states)

    def left_by(self, rule: Rule) -> set[State]:
        """What a transition leaves even if that is active afterwards."""
        left: set[State] = set()
        order, lineage = self.run.order, self.run.lineage[rule.source]
        for target in () if rule.internal else rule.targets:
            if order[rule.source] < order[target]:
                left.add(rule.source)
            elif target in lineage:
                left.update(lineage[: lineage.index(target) + 1])
        return left

    def move(self, rules: list[Rule], after: list[State]) -> None:
        run, reached = self.run, set(after)
        left = {state for rule in rules for state in self.left_by(rule)}
        entered: dict[State, None] = {}
        for state in run.sorted(after):
            if state not in self.active or state in left or state.parent in entered:
                entered[state] = None
        for state in run.sorted(self.active):
            if state not in reached or state.parent in left:
                left.add(state)
        for state in left:
            for history in run.histories[state]:
                self.history[history] = self.remembered(state, history.kind)
        self.done = self.is_done(run.chart.root, reached)
        actions = [action for state in reversed(run.sorted(left)) for action in state.on_exit]
        actions += [action for rule in rules for action in rule.actions]
        actions += [action for state in entered for action in state.on_entry]
        actions += [event for state in entered for event in self.completions(state, reached)]
        if self.done:
            actions += [action for state in reversed(run.sorted(after)) for action in state.on_exit]
        if run.chart.semantics is Semantics.XSTATE_4:
            actions.sort(key=lambda action: not isinstance(action, Assign))
        self.execute(actions)
        self.arrows += [arrow for rule in rules for arrow in rule.arrows]
        run.entered.update(entered)
        self.reached, value = after, self.value_of_states(after)
        self.active = set(value)
        remembered = {s for each in self.history.values() for end in each for s in run.lineage[end]}
        self.turns = value + [state for state in self.turns if state in remembered - self.active]

    def value_of_states(self, states: list[State]) -> list[State]:
        """Of siblings that exclude each other, the first wins, if it has no states inside."""
        inside: dict[State | None, list[State]] = {}
        for state in states:
            inside.setdefault(state.parent, []).append(state)
        kept = [self.run.chart.root]
        for state in kept:
            children = inside.get(state, [])
            wins = state.kind is not StateType.PARALLEL and children and not children[0].children
            kept += children[:1] if wins else children
        return kept

    def is_done(self, state: State, states: set[State]) -> bool:
        if state.kind is StateType.PARALLEL:
            return all(self.is_done(region, states) for region in state.substates)
        return any(child.kind is StateType.FINAL and child.parent is state for child in states)

    def completions(self, final: State, states: set[State]) -> list[Action]:
        _, *around = self.run.lineage[final]
        if final.kind is not StateType.FINAL or len(around) < 2:
            return []
        joined = around[1].kind is StateType.PARALLEL and self.is_done(around[1], states)
        return [Raise(f"done.state.{state.id}") for state in [final, *around[: 1 + joined]]]
