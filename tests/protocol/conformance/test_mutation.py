import random
from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import pytest

from testgen.core.deadline import Deadline
from testgen.protocol.conformance import mutation
from testgen.protocol.conformance.mutation import mutation_scores
from tests.protocol.conformance.oracle import answer, machines, random_machine, suite_by, words_of


def mutants(machine, extra):
    """Whole machines, in which a path of `extra` transitions leads through copies to a fault."""
    moves, size = machine.transitions, len(machine.states)
    for path in product(moves, repeat=extra + 1):
        if any(move.target != after.source for move, after in pairwise(path)):
            continue
        faults = [path[-1]._replace(target=s) for s in range(size) if s != path[-1].target]
        for fault in faults + [path[-1]._replace(output="wrong")] * bool(extra):
            ways = [move._replace(target=size + at) for at, move in enumerate(path[:-1])] + [fault]
            changed = [ways[0] if move == path[0] else move for move in moves]
            changed += [
                (ways[at] if move == path[at] else move)._replace(source=size + at - 1)
                for at in range(1, len(path))
                for move in moves
                if move.source == path[at].source
            ]
            yield replace(machine, states=("",) * (size + extra), transitions=tuple(changed))


def fails(mutant, machine, words):
    expected = ((word, answer(machine, 0, word)) for word in words)
    return any(answer(mutant, 0, word[: len(outputs)]) != outputs for word, outputs in expected)


@pytest.mark.parametrize("extra", [1, 2])
def test_scores_equal_those_of_running_whole_mutants(extra):
    rng, seen = random.Random(extra), Counter()
    all_words = list(product(range(2), repeat=8))
    for _ in range(12):
        machine = random_machine(rng, 3, 2, gaps=rng.choice((0, 0.2)))
        words = [tuple(rng.choices(range(2), k=12)) for _ in range(2)]
        words = [word[: len(machine.walk(word))] for word in words]
        result = mutation_scores(machine, words, extra, Deadline())
        assert result["output_faults"].killed == len({m for w in words for m in machine.walk(w)})
        for score, copies in (
            (result["transfer_faults"], 0),
            (result["extra_state_faults"], extra),
        ):
            fates = Counter(
                (fails(mutant, machine, words), fails(mutant, machine, all_words))
                for mutant in mutants(machine, copies)
            )
            assert score.killed == fates[True, True]
            assert score.total - score.killed == fates[False, True]
            assert score.equivalent == fates[False, False]
            seen += fates
    assert len(seen) == 3


@pytest.mark.usefixtures("short_search")
def test_a_complete_suite_kills_every_mutant():
    (machine,) = machines(1, 8, 4)
    words = words_of(suite_by(machine, "complete", extra_states=1))
    for score in mutation_scores(machine, words, 1, Deadline()).values():
        assert score.killed == score.total > 0
        assert not score.survivors


def test_too_many_mutants_are_sampled(monkeypatch):
    monkeypatch.setattr(mutation, "MOST_MUTANTS", 40)
    (machine,) = machines(1, 8, 4)
    score = mutation_scores(machine, [], 50, Deadline())["extra_state_faults"]
    assert (score.sampled, score.killed, score.total) == (True, 0, 40)
