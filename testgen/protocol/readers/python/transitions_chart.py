"""From what a machine of `transitions` was told to the rules of its chart."""

from typing import Any

from testgen.protocol.model import Arrow
from testgen.protocol.readers.python.callbacks import Callbacks, name_of
from testgen.protocol.readers.python.statements import Program
from testgen.protocol.readers.python.values import Namespace
from testgen.protocol.statechart.actions import Raise
from testgen.protocol.statechart.chart import Chart, Rule, Semantics, State, StateType


class Definition:
    """`moves` has the trigger, source, destination and settings of each transition."""

    def __init__(self, program: Program, settings: dict[str, Any], model: Namespace | None) -> None:
        self.program, self.source = program, program.source
        self.settings, self.model = settings, model
        self.chart = Chart(self.source, semantics=Semantics.TRANSITIONS)
        self.states: dict[str, State] = {}
        self.details: dict[State, dict[str, Any]] = {}
        self.moves: list[tuple[str, str, str | None, dict[str, Any]]] = []

    def add_rules(self) -> None:
        chart, jumps = self.chart, {f"to_{name}": state for name, state in self.states.items()}
        triggers = {move[0] for move in self.moves}
        callbacks = Callbacks(self.program, self, self.model, triggers | jumps.keys())
        afterwards = self.settings.get("after_state_change"), self.settings.get("finalize_event")
        for trigger, tail, head, row in self.moves:
            guard = callbacks.guard(row.get("conditions"), row.get("unless"), (tail, trigger), head)
            arrows = chart.draw(
                Arrow(tail, trigger, head or tail, f"[{guard.text}]" if guard else "")
            )
            targets = [self.states[head]] if head else []
            actions = callbacks.actions(row.get("before"), row.get("after"), *afterwards)
            chart.rules.append(
                Rule(
                    self.states[tail], (trigger,), targets, guard, actions, arrows, len(chart.rules)
                )
            )
        for state, details in self.details.items():
            state.on_entry, state.on_exit = (
                callbacks.actions(
                    details.get(f"on_{m}"), f"on_{m}_{state.name}", details.get(f"more_{m}")
                )
                for m in ("enter", "exit")
            )
            if actions := callbacks.actions(details.get("on_timeout")):
                event = f"after {name_of(details.get('timeout'))} in {state.name}"
                arrows = chart.draw(Arrow(state.name, event, state.name))
                chart.rules.append(Rule(state, (event,), [], None, actions, arrows))
        callbacks.warn_of_constructor()
        left = {rule.source for rule in chart.rules}
        for state in chart.root.children:
            if self.details[state].get("final") is True and state not in left:
                state.kind = StateType.FINAL
        chart.inputs = list({rule.events[0]: None for rule in chart.rules})
        # The automatic "to_STATE" methods are no inputs, but a callback may use one.
        for event in {a.event for a in chart.actions() if isinstance(a, Raise)} - triggers:
            chart.rules.append(Rule(chart.root, (event,), [jumps[event]]))
