"""One macrostep of a statechart: an input, and all that follows until the chart has settled.

The order of exits, actions and entries is that of the W3C's SCXML algorithm. Where a guard cannot
be interpreted, or several rules compete, the step has several outcomes.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from testgen.protocol.machine import Conditions
from testgen.protocol.statechart.actions import Action
from testgen.protocol.statechart.chart import Rule, State, StateType, descriptors
from testgen.protocol.statechart.execution import Abandoned, Execution
from testgen.protocol.statechart.interpreter import Configuration, Interpreter

MAX_MICROSTEPS = 1000
MAX_OUTCOMES = 1000


class Outcome(NamedTuple):
    """Where a macrostep ends, what it gives and covers, and what it had to assume."""

    configuration: Configuration
    outputs: tuple[str, ...]
    arrows: tuple[int, ...]
    conditions: Conditions
    ignored: bool = False  # no guard held, so nothing happened


def outcomes(
    semantics: type["Macrostep"],
    run: Interpreter,
    configuration: Configuration | None,
    event: str = "",
) -> Iterator[Outcome]:
    """Each way in which the chart can answer an input, or start when it has no configuration."""
    scripts: list[list[int]] = [[]]
    for script in scripts:
        if len(scripts) > MAX_OUTCOMES:
            raise run.chart.source.error(
                f'the input "{event}" has more than the limit of {MAX_OUTCOMES:,} outcomes',
                "Give the competing transitions guards over booleans and integers.",
            )
        step = semantics(run, configuration, script, scripts)
        try:
            step.execute(() if configuration else run.chart.on_start)
            if outcome := step.take(event) if configuration else step.start():
                yield outcome
        except Abandoned:
            continue


class Macrostep(Execution):
    """One outcome in the making: the rules that it fires, and the states left and entered."""

    def __init__(
        self,
        run: Interpreter,
        before: Configuration | None,
        script: list[int],
        scripts: list[list[int]],
    ) -> None:
        super().__init__(run, before, script, scripts)
        self.history = dict(before.history if before else ())
        self.turns = list(before.turns if before else ())
        self.arrows: list[int] = []

    def start(self) -> Outcome:
        self.enter({self.run.chart.root: []}, {self.run.chart.root})
        return self.settle()

    def inputs(self) -> list[str]:
        """The inputs that may bring something about."""
        chart = self.run.chart
        if self.run.is_done(chart.root, self.active):
            return []
        events = [e for state in self.run.sorted(self.active) for e in self.run.rules[state] if e]
        if chart.inputs is not None:
            events = [name for event in events for name in self.run.matching.get(event, ())]
        if self.is_waiting():
            events += [name for name in chart.inputs or () if name not in chart.bound_inputs]
        return list(dict.fromkeys(events))

    def is_waiting(self) -> bool:
        """Whether an eventless rule holds in a chart at rest, so that any event fires it again."""
        return False

    def take(self, event: str) -> Outcome | None:
        if not (rules := self.select(event)) and not self.is_waiting():
            conditions = self.assumed.conditions()
            return Outcome(self.configuration(), (), (), conditions, True) if conditions else None
        self.fire(rules)
        return self.settle()

    def settle(self) -> Outcome:
        """Fire eventless rules and the chart's own events until there are none left."""
        seen: set[object] = set()
        while not self.run.is_done(self.run.chart.root, self.active):
            rules = self.select(None)
            if not rules and not self.raised and not self.sent:
                break
            moment = (self.configuration(), tuple(self.raised), tuple(self.sent))
            if moment in seen and rules and not any(rule.targets for rule in rules):
                rules = []  # they stayed put and changed nothing, so they have had their turn
            elif moment in seen or len(seen) > MAX_MICROSTEPS:
                raise self.restless()
            seen.add(moment)
            if not rules and not (queue := self.raised or self.sent):
                break
            self.fire(rules or self.select(queue.popleft()))
        else:
            for state in reversed(self.run.sorted(self.active)):
                self.execute(state.on_exit)
        return self.outcome()

    def outcome(self) -> Outcome:
        if self.assumed.given and any(state.transient for state in self.active):
            raise Abandoned  # one of a choice's guards is meant to hold
        arrows, conditions = tuple(dict.fromkeys(self.arrows)), self.assumed.conditions()
        return Outcome(self.configuration(), tuple(self.outputs), arrows, conditions)

    def restless(self) -> Exception:
        if self.assumed.given:
            return Abandoned()  # some guard is meant to end the loop
        names = ", ".join(state.name for state in self.run.leaves(self.active))
        return self.run.chart.source.error(
            f"the model never comes to rest: around {names}, transitions keep firing with no input",
            "Give one of them an event, or a guard that ends the loop.",
        )

    def configuration(self) -> Configuration:
        return Configuration(
            frozenset(self.active), frozenset(self.history.items()), tuple(self.values)
        )

    def select(self, event: str | None) -> list[Rule]:
        """For each innermost active state, the nearest rule that the event enables."""
        listeners = self.listeners(event)
        picked: dict[State, Rule | None] = {}
        for leaf in self.leaves() if len(listeners) > 1 else listeners:
            for state in self.run.lineage[leaf]:
                if state in listeners and state not in picked:
                    picked[state] = self.pick(listeners[state])
                if picked.get(state):
                    break
        return self.without_conflicts([rule for rule in picked.values() if rule])

    def leaves(self) -> list[State]:
        return self.run.leaves(self.active)

    def in_turn(self, states: Iterable[State]) -> list[State]:
        """Those that have a turn come first, and the rest in the order of the document."""
        place = {state: at for at, state in enumerate(self.turns)}
        return sorted(states, key=lambda s: (place.get(s, len(place)), self.run.order[s]))

    def listeners(self, event: str | None) -> dict[State, list[Rule]]:
        """Take up an event: the active states that have rules for it, each with those."""
        if event is not None:
            self.event = event
        keys = descriptors(event) if event and self.run.chart.inputs is not None else [event]
        states = {s for key in keys for s in self.active & self.run.listening.get(key, set())}
        rules = self.run.rules
        return {s: list({r: 0 for key in keys for r in rules[s].get(key, ())}) for s in states}

    def pick(self, rules: list[Rule]) -> Rule | None:
        ready = [
            rule
            for rule in sorted(rules, key=lambda rule: rule.rank)
            if self.active.issuperset(rule.joins)
            and (not rule.when_done or self.run.is_done(rule.source, self.active))
        ]
        for _, group in groupby(ready, key=lambda rule: rule.rank):
            competing = list(group)
            guards = [rule.guard for rule in competing]
            if (position := self.one_that_holds(guards, competing[0].source.name)) is not None:
                return competing[position]
        return None

    def without_conflicts(self, rules: list[Rule]) -> list[Rule]:
        """Of two rules that leave the same state, keep the inner one, or else the earlier."""
        if len(rules) < 2:
            return rules
        kept: dict[Rule, set[State]] = {}
        for rule in rules:
            left = self.left_by(rule)
            competing = [other for other, states in kept.items() if states & left]
            if all(other.source in self.run.lineage[rule.source] for other in competing):
                kept = {other: kept[other] for other in kept if other not in competing} | {
                    rule: left
                }
        return list(kept)

    def domain(self, rule: Rule) -> State:
        """The innermost state that a rule neither leaves nor enters."""
        lineage, targets = self.run.lineage, self.resolved(rule.targets)
        if rule.internal and all(rule.source in lineage[target] for target in targets):
            return rule.source
        for state in lineage[rule.source][1:]:
            holds_all = all(state in lineage[end][1:] for end in [*targets, *rule.joins])
            if holds_all and state.kind is not StateType.PARALLEL:
                return state
        return self.run.chart.root

    def resolved(self, targets: Iterable[State]) -> list[State]:
        """The targets, with what each history state stands for in its place."""
        states: list[State] = []
        for target in targets:
            if target.is_history and (owner := target.parent):
                usual = [state for state in owner.initial if not state.is_history] or [owner]
                states += self.run.sorted(self.history.get(target, ())) or target.initial or usual
            else:
                states.append(target)
        return states

    def left_by(self, rule: Rule) -> set[State]:
        if not rule.targets:
            return set()
        domain, lineage = self.domain(rule), self.run.lineage
        if domain is rule.source or domain.kind is StateType.PARALLEL:
            return {state for state in self.active if domain in lineage[state][1:]}
        # After a fork, siblings are active side by side. Only those of the sources are left.
        tops = {s for end in [rule.source, *rule.joins] for s in lineage[end] if s.parent is domain}
        if not any(top.children for top in tops):
            return tops
        return {state for state in self.active if not tops.isdisjoint(lineage[state])}

    def fire(self, rules: list[Rule]) -> None:
        left = self.run.sorted({state for rule in rules for state in self.left_by(rule)})
        aims = self.aims(rules)
        self.leave(left, rules)
        self.enter({domain: aims[domain] for domain in aims if domain in self.active}, set())

    def aims(self, rules: list[Rule]) -> dict[State, list[State]]:
        """The targets below each domain."""
        aims: dict[State, list[State]] = {}
        for rule in rules:
            if rule.targets:
                aims.setdefault(self.domain(rule), []).extend(rule.targets)
        return aims

    def leave(self, left: list[State], rules: list[Rule]) -> None:
        """Leave the states, the last first, and then run the actions of the rules."""
        for state in left:
            for history in self.run.histories[state]:
                self.history[history] = self.remembered(state, history.kind)
        for state in reversed(left):
            self.execute(state.on_exit)
            self.active.remove(state)
        for rule in rules:
            self.execute(rule.actions)
            self.arrows += rule.arrows

    def remembered(self, state: State, kind: StateType) -> frozenset[State]:
        if kind is StateType.SHALLOW_HISTORY:
            return frozenset(child for child in self.active if child.parent is state)
        return frozenset(
            s for s in self.run.leaves(self.active) if state in self.run.lineage[s][1:]
        )

    def enter(self, aims: dict[State, list[State]], entering: set[State]) -> None:
        """Enter the targets below each domain, the states above them, and the defaults below."""
        defaults: dict[State, list[Action]] = {}
        waiting = [*aims, *self.run.sorted(entering)]

        def aim(domain: State, targets: list[State]) -> None:
            for target in targets:
                if target.is_history and target.parent and target not in self.history:
                    defaults.setdefault(target.parent, []).extend(target.on_initial)
            for target in self.resolved(targets):
                lineage = self.run.lineage[target]
                path = [s for s in lineage[: lineage.index(domain)] if s not in self.active]
                waiting.extend(state for state in path if state not in entering)
                entering.update(path)

        for domain, targets in aims.items():
            aim(domain, targets)
        for state in waiting:
            if state.kind is StateType.PARALLEL:
                aim(state, state.substates)
            elif state.initial and not any(s.parent is state for s in entering | self.active):
                defaults.setdefault(state, []).extend(state.on_initial)
                aim(state, state.initial)
        self.arrive(entering, defaults)

    def arrive(self, entering: set[State], defaults: Mapping[State, list[Action]]) -> None:
        for state in self.run.sorted(entering):
            self.active.add(state)
            self.execute([*state.on_entry, *defaults.get(state, ())])
            if state.kind is StateType.FINAL:
                self.announce_completion(state)
        self.run.entered |= entering

    def announce_completion(self, final: State) -> None:
        for depth, state in enumerate(self.run.lineage[final][1:-1]):
            if (depth and state.kind is not StateType.PARALLEL) or not self.run.is_done(
                state, self.active
            ):
                return
            self.raised.append(f"done.state.{state.id or state.name}")
