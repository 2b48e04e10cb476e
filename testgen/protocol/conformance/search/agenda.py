"""Which transitions to establish next, when there are no extra states.

A separating sequence rules out a state only if we know how that state would answer it. So a short
one is of no use until some transitions of the other states are established. These go first. A
transition whose short sequence is not yet of use can wait.
"""

import random
from collections.abc import Iterator
from typing import NamedTuple

from testgen.protocol.conformance.search.cost_model import CostModel, SeparatingSet
from testgen.protocol.conformance.search.proof import Proof
from testgen.protocol.conformance.sequences import SeparatingSequence
from testgen.protocol.conformance.table import States, members

_TARGETS_WEIGHED, _SETS_WEIGHED = 40, 3  # only the most promising, since weighing is slow
_SETS_PREPARED = 2  # even past the quota, or cheap transitions would crowd them out
_LEAST_USES = 0.1  # ranks the sets that no open transition would be left to use
_NOISE = (1, 1.5)  # lets attempts differ


class Agenda(NamedTuple):
    """The (state, input) pairs to work on, and the sequences rated by what they prove today."""

    transitions: set[tuple[int, int]]
    present: CostModel


def next_agenda(
    proof: Proof, ideal: CostModel, last: CostModel | None, quota: int, rng: random.Random
) -> Agenda:
    """`ideal` rates sequences by what they show in the model, and `last` is the last agenda's."""
    table = proof.table
    provable = [
        [
            sequence
            if last and last.pool[state][at].apart == sequence.apart
            else sequence._replace(apart=_proved(proof, state, sequence))
            for at, sequence in enumerate(sequences)
        ]
        for state, sequences in enumerate(ideal.pool)
    ]
    present = CostModel(proof.questions, provable, ideal.price, ideal.detour)
    open_into = [{(s, x) for s, x in row if proof.open[s][x]} for row in table.entering]
    targets = [state for state in table.states if open_into[state]]
    today = {z: present.total(z, present.separating_sets(z, table.everything)[0]) for z in targets}
    surcharge = {
        z: today[z] - ideal.total(z, ideal.separating_sets(z, table.everything)[0]) for z in targets
    }

    transitions = {move for z in targets if surcharge[z] <= 0 for move in open_into[z]}
    options = []
    targets.sort(key=lambda z: -surcharge[z] * len(open_into[z]))
    for target in targets[:_TARGETS_WEIGHED]:
        for chosen in ideal.separating_sets(target, table.everything)[:_SETS_WEIGHED]:
            if (saving := today[target] - ideal.total(target, chosen)) > 0:
                needed = set(_prerequisites(proof, target, chosen))
                outlay = sum(max(0, surcharge[table.target[s][x]]) for s, x in needed)
                benefit = saving * (len(open_into[target] - needed) + _LEAST_USES)
                options.append((benefit / (outlay + ideal.detour) * rng.uniform(*_NOISE), needed))
    options.sort(key=lambda option: -option[0])
    for taken, (_, needed) in enumerate(options):
        if taken >= _SETS_PREPARED and len(transitions) >= quota:
            break
        transitions |= needed
    return Agenda(transitions or set().union(*open_into), present)


def _proved(proof: Proof, state: int, sequence: SeparatingSequence) -> States:
    chain, states = proof.questions.chains[state], (state, *sequence.states)
    return proof.ruled_out(chain, sequence.word, states, 0, len(sequence.word))[0]


def _prerequisites(proof: Proof, state: int, chosen: SeparatingSet) -> Iterator[tuple[int, int]]:
    """The open transitions that other states take on the sequences of a separating set."""
    table, left = proof.table, proof.table.everything
    for sequence in chosen.sequences:
        others = sequence.apart & left & ~_proved(proof, state, sequence)
        left &= ~sequence.apart
        for here, symbol in zip((state, *sequence.states), sequence.word, strict=False):
            yield from ((other, symbol) for other in members(others) if proof.open[other][symbol])
            others = table.after[symbol][others & table.alike[here][symbol]]
