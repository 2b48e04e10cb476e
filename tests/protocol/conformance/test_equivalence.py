import random
from itertools import product

from testgen.protocol.conformance.equivalence import equivalent_states
from testgen.protocol.machine import Machine
from tests.protocol.conformance.oracle import answer, random_machine


def test_equivalent_states_are_those_that_answer_all_words_alike():
    rng, found = random.Random(0), 0
    words = list(product(range(2), repeat=6))
    for _ in range(150):
        machine = random_machine(rng, 6, 2, gaps=rng.choice((0, 0.3)))
        groups = {}
        for state in range(6):
            groups.setdefault(str([answer(machine, state, w) for w in words]), []).append(state)
        expected = [group for group in groups.values() if len(group) > 1]
        assert equivalent_states(machine) == expected
        found += bool(expected)
    assert found > 10


def test_a_long_counter_has_no_equivalent_states():
    size = 20_000
    rows = ((str(s), "tick", str(s == 0), str((s + 1) % size)) for s in range(size))
    assert equivalent_states(Machine.of(rows)) == []
