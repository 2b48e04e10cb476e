"""A chart that is a Mealy machine already, which needs no interpreter to become a model."""

from testgen.protocol.machine import Machine, Transition
from testgen.protocol.model import Model
from testgen.protocol.statechart.actions import Emit
from testgen.protocol.statechart.chart import Chart, Rule, State, StateType


def flat_model(chart: Chart) -> Model | None:
    """What `expand` gives, several times as fast, for one level of states with a rule an input.

    None if the chart has a guard, a variable, or rules of several ranks for one input.
    """
    root = chart.root
    leaving: dict[State, dict[str, list[Rule]]] = {state: {} for state in root.children}
    for rule in chart.rules:
        rivals = leaving[rule.source].setdefault(rule.events[0], [])
        rivals.append(rule)
        if rule.guard or rule.rank != rivals[0].rank:
            return None
    if root.on_entry:
        return None
    states, number = list(root.initial), {root.initial[0]: 0}
    inputs: dict[str, int] = {}
    transitions, fires = [], []
    for source, state in enumerate(states):
        for event, rules in leaving[state].items():
            symbol, cost = inputs.setdefault(event, len(inputs)), chart.costs.get(event, 1)
            for rule in rules:
                (head,) = rule.targets
                if (target := number.setdefault(head, len(states))) == len(states):
                    states.append(head)
                outputs = [a.text for a in (*rule.actions, *head.on_entry) if isinstance(a, Emit)]
                transitions.append(Transition(source, symbol, ", ".join(outputs), target, cost))
                fires.append(rule.arrows)
    model = Model(
        chart.source.stem,
        Machine(tuple(state.name for state in states), tuple(inputs), tuple(transitions)),
        tuple(chart.arrows),
        tuple(fires),
        unreachable=tuple(state.name for state in root.children if state not in number),
        final=frozenset(number[state] for state in states if state.kind is StateType.FINAL),
    )
    return model if any(move.output for move in transitions) else model.observing_states()
