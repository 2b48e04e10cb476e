"""XState 5: near to SCXML, but a transition leaves as little as it can."""

from collections import Counter
from collections.abc import Iterable
from itertools import takewhile

from testgen.protocol.statechart.actions import Action, Assign, Volatile
from testgen.protocol.statechart.chart import Rule, State, StateType
from testgen.protocol.statechart.execution import Abandoned
from testgen.protocol.statechart.expression import UNKNOWN
from testgen.protocol.statechart.interpreter import Configuration
from testgen.protocol.statechart.macrostep import MAX_MICROSTEPS, Macrostep, Outcome


class XStateStep(Macrostep):
    """What versions 4 and 5 share."""

    def offered(self, event: str | None, in_turn: Iterable[State]) -> list[Rule]:
        """A state is offered an event only if none of the states inside it takes it."""
        listeners = self.listeners(event)
        inside: dict[State | None, list[State]] = {}
        for state in in_turn:
            inside.setdefault(state.parent, []).append(state)

        def taken_in(state: State) -> list[Rule]:
            rules = [rule for child in inside.get(state, ()) for rule in taken_in(child)]
            own = self.pick(listeners[state]) if not rules and state in listeners else None
            return [own] if own else rules

        return taken_in(self.run.chart.root) if listeners else []


class XState5Step(XStateStep):
    """`turns` has the innermost states with eventless rules, in the order they were entered."""

    changed = False  # whether the last microstep gave XState a new snapshot

    def select(self, event: str | None) -> list[Rule]:
        if event is None:
            return super().select(None)
        return self.without_conflicts(self.offered(event, self.run.sorted(self.active)))

    def is_waiting(self) -> bool:
        listening = self.active & self.run.listening.get(None, set())
        guards = (rule.guard for state in listening for rule in self.run.rules[state][None])
        values = (self.value(guard.expression) if guard else True for guard in guards)
        return any(value and value is not UNKNOWN for value in values)

    def leaves(self) -> list[State]:
        return self.in_turn(super().leaves())

    def settle(self) -> Outcome:
        """Eventless rules that changed nothing wait for the next event."""
        seen: set[object] = set()
        idle = False
        while not self.run.is_done(self.run.chart.root, self.active):
            rules = [] if idle else self.select(None)
            moment = (self.configuration(), tuple(self.raised), tuple(self.sent), idle)
            if moment in seen and rules and not any(rule.targets for rule in rules):
                rules = []  # they assign what we do not follow, and so would end their own loop
            elif moment in seen or len(seen) > MAX_MICROSTEPS:
                raise self.restless()
            seen.add(moment)
            if not rules and not (queue := self.raised or self.sent):
                return self.outcome()
            self.fire(rules or self.select(queue.popleft()))
            idle = bool(rules) and not self.changed
        for state in reversed(self.run.sorted(self.active)):
            self.execute(state.on_exit)
        return self.outcome()

    def configuration(self) -> Configuration:
        configuration = super().configuration()
        if not (regions := self.run.contested.get(None)):
            return configuration
        eventless, lineage = self.run.listening[None], self.run.lineage
        waiting = [leaf for leaf in self.leaves() if not eventless.isdisjoint(lineage[leaf])]
        if regions.isdisjoint(self.active) or waiting == self.run.sorted(waiting):
            return configuration
        return configuration._replace(turns=tuple(waiting))

    def domain(self, rule: Rule) -> State:
        return self.scope(rule) or self.run.chart.root

    def scope(self, rule: Rule) -> State | None:
        """The domain, which may be a parallel state. None if even the root is left."""
        lineage, targets = self.run.lineage, self.resolved(rule.targets)
        if rule.internal and all(rule.source in lineage[target] for target in targets):
            return rule.source
        around = lineage[rule.source][1:]
        holding = (s for s in around if all(s in lineage[target][1:] for target in targets))
        return next(holding, self.run.chart.root if rule.internal else None)

    def left_by(self, rule: Rule) -> set[State]:
        if not rule.targets:
            return set()
        scope = self.scope(rule)
        return {s for s in self.active if not scope or scope in self.run.lineage[s][1:]}

    def fire(self, rules: list[Rule]) -> None:
        before, turns = set(self.active), self.leaves()
        left = self.run.sorted({state for rule in rules for state in self.left_by(rule)})
        self.changed = any(self.run.histories[state] for state in left)
        self.leave(left, rules)
        # History that was just recorded counts for what is entered, though not for what was left.
        entry = _Entry(self)
        for rule in rules:
            entry.add(rule)
        self.arrive(entry.states, {state: state.on_initial for state in entry.by_default})
        if not self.is_sound():
            self.run.unsound |= dict.fromkeys(arrow for rule in rules for arrow in rule.arrows)
            raise Abandoned
        self.changed |= self.active != before
        stayed = set(turns).difference(left)
        self.turns = [state for state in turns if state in stayed or self.active == before]

    def is_sound(self) -> bool:
        """Whether the active states are what a statechart can be in. History can break that."""
        inside = Counter(state.parent for state in self.active)
        return self.active.issuperset(filter(None, inside)) and all(
            inside[s] == (len(s.substates) if s.kind is StateType.PARALLEL else bool(s.substates))
            for s in self.active
        )

    def execute(self, actions: Iterable[Action]) -> None:
        actions = list(actions)
        self.changed |= any(isinstance(action, Assign | Volatile) for action in actions)
        super().execute(actions)


class _Entry:
    """The states that XState enters: all on its way down, even those that it has not left."""

    def __init__(self, step: XState5Step) -> None:
        self.step, self.lineage = step, step.run.lineage
        self.states: set[State] = set()
        self.by_default: set[State] = set()  # those that run the actions of their `initial`

    def add(self, rule: Rule) -> None:
        scope = self.step.scope(rule) if rule.targets else None
        for target in rule.targets:
            self.descend(target, enters=not (target is rule.source is scope))
        for target in self.step.resolved(rule.targets):
            self.ascend(target, scope)
            if scope and scope.kind is StateType.PARALLEL:
                self.fill(scope)

    def descend(self, state: State, *, enters: bool = True) -> None:
        if state.is_history:
            targets = self.step.resolved([state])
            if state.parent and not (state.initial or state in self.step.history):
                self.by_default.add(state.parent)
        else:
            targets = state.initial
            self.states |= {state} if enters else set()
            self.by_default |= {state} if enters else set()
        if state.kind is StateType.PARALLEL:
            self.fill(state)
            return
        for target in targets:
            self.descend(target)
        for target in targets:
            self.ascend(target, state.parent if state.is_history else state)

    def ascend(self, state: State, top: State | None) -> None:
        for above in takewhile(lambda s: top not in (s, state), self.lineage[state][1:]):
            self.states.add(above)
            if above.kind is StateType.PARALLEL:
                self.fill(above)

    def fill(self, parallel: State) -> None:
        """Enter the regions into which nothing leads yet."""
        for region in parallel.substates:
            if not any(region in self.lineage[state][1:] for state in self.states):
                self.descend(region)
