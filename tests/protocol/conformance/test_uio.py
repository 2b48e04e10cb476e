import random
from itertools import product

import pytest

from testgen.errors import NoSolution
from testgen.protocol.machine import Machine
from tests.protocol.conformance.oracle import answer, machines, random_machine, suite_by, words_of


def told_apart(machine, state, word):
    ours = answer(machine, state, word)
    theirs = (answer(machine, other, word) for other in range(len(machine.states)))
    return {
        other
        for other, outputs in enumerate(theirs)
        if any(a != b for a, b in zip(ours, outputs, strict=False))
    }


def test_each_transition_is_followed_by_a_uio_or_else_a_separating_set():
    rng, without_uio = random.Random(0), 0
    all_words = list(product(range(2), repeat=7))
    for _ in range(25):
        machine = random_machine(rng, 4, 2, gaps=rng.choice((0, 0, 0.2)))
        suite = suite_by(machine, "uio")
        assert not suite.complete
        for position, move in enumerate(machine.transitions):
            possible = [told_apart(machine, move.target, word) for word in all_words]
            shown = [
                told_apart(machine, move.target, word[step + 1 :])
                for walk, word in zip(suite.walks, words_of(suite), strict=True)
                for step, taken in enumerate(walk)
                if taken == position
            ]
            others = set().union(*possible)
            assert shown
            assert others in shown if others in possible else others == set().union(*shown)
            without_uio += others not in possible
    assert without_uio


def test_uios_overlap():
    """Each output names its state, so any next input is a UIO."""
    rows = ((state, x, state, to) for state in "abc" for x, to in zip("xyz", "abc", strict=True))
    assert suite_by(Machine.of(rows), "uio").cost <= 1 + 9 + 4  # apart, they take 1 + 18


def test_without_resets_there_is_one_walk():
    (machine,) = machines(1, 3, 2)
    back = [(state, "home", "", "a") for state in machine.states]
    rows = [
        ("abc"[m.source], "xy"[m.input], m.output, "abc"[m.target]) for m in machine.transitions
    ]
    assert len(suite_by(Machine.of(rows + back), "uio", resets=False).walks) == 1


def test_segments_overlap_on_a_transition_that_one_walk_can_take_only_once():
    rows = [("a", "x", "1", "b"), ("b", "y", "2", "a"), ("b", "x", "0", "c"), ("c", "y", "0", "c")]
    (word,) = words_of(suite_by(Machine.of(rows), "uio", resets=False))
    assert word[:2] == (0, 1)  # tells b from c
    assert word[-4:] == (0, 0, 1, 1)  # tells b from a, and c from b twice


def test_two_dead_ends_need_a_reset():
    fork = Machine.of([("start", "x", "0", "left"), ("start", "y", "1", "right")])
    with pytest.raises(NoSolution, match="one walk"):
        suite_by(fork, "uio", resets=False)
