import random
from collections import defaultdict

from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.protocol.model import Arrow
from testgen.protocol.statechart import variables
from testgen.protocol.statechart.actions import Emit, Guard, read_script
from testgen.protocol.statechart.chart import Chart, Rule, StateType
from testgen.protocol.statechart.expand import expand
from tests.protocol.samples import read

SCRIPTS = [
    "",
    "n = 0",
    "n = 1",
    "m = 0",
    "n = 0",
    "n = 1",
    "m = 1",
    "m = n",
    "n = m",
    "n = 1 - n",
    "m = 0; n = m",
]


def random_chart(seed):
    rng, chart = random.Random(seed), Chart(Source("m", ""))
    states = [chart.root]
    for number in range(7):
        parent = rng.choice([chart.root, *states[:3]])
        states.append(parent.add(f"s{number}"))
    for state in states:
        state.on_entry, state.on_exit, state.on_initial = (
            read_script(rng.choice(SCRIPTS)) * (rng.random() < 0.4) for _ in range(3)
        )
        if state.parent and len(state.children) > 1 and rng.random() < 0.4:
            state.kind = StateType.PARALLEL
        else:
            state.initial = state.children[:1]
    chart.root.on_entry = read_script("n = 0; m = 0")
    memory = [s.add("h", StateType.DEEP_HISTORY) for s in states[1:] if s.initial and seed % 2][:1]
    for number in range(12):
        guard = Guard.read(rng.choice(["n == 1", "m == 0"])) if rng.random() < 0.15 else None
        actions = [Emit(str(number)), *read_script(rng.choice(SCRIPTS))]
        ends = rng.choice(states[1:]), (rng.choice("xyz"),), [rng.choice(states[1:] + memory)]
        arrows, internal = chart.draw(Arrow("", "", "")), rng.random() < 0.3
        chart.rules.append(Rule(*ends, guard, actions, arrows, number, internal))
    return chart


def assert_same_behaviour(one, other):
    def moves(machine, state):
        own = (machine.transitions[p] for group in machine.leaving[state].values() for p in group)
        return {(machine.inputs[m.input], m.output): m.target for m in own}

    pairs = [(one.initial, other.initial)]
    for state, twin in pairs:
        here, there = moves(one, state), moves(other, twin)
        assert here.keys() == there.keys()
        pairs += {(here[key], there[key]) for key in here}.difference(pairs)


def test_forgetting_changes_no_answer(monkeypatch):
    saved = 0
    for seed in [*range(40), 1199]:  # the last returns to a state by history without entering it
        with monkeypatch.context() as patch:
            patch.setattr(variables, "live_variables", lambda _: defaultdict(lambda: {"n", "m"}))
            try:
                whole = expand(random_chart(seed)).machine
            except InputError:
                continue
        small = expand(random_chart(seed)).machine
        assert_same_behaviour(whole, small)
        saved += len(whole.states) - len(small.states)
    assert saved > 10


def test_counters_of_phases_that_are_over_do_not_multiply():
    lines = [f"var n{at} = 0" for at in range(6)]
    for at in range(6):
        lines += [f"p{at} -> p{at} : try [n{at} < 9] {{ n{at}++ }}", f"p{at} -> p{at + 1} : next"]
    states = read("m.fsm", "\n".join(lines)).machine.states
    assert (len(states), "p6" in states) == (61, True)
