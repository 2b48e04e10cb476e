"""Which transitions to establish next, when there are no extra states.

An ending rules out a state only if we know how that state would answer it. So a short ending is of
no use until some transitions of the other states are established. These go first. A transition
whose short ending is not yet of use can wait.
"""

import random
from collections.abc import Iterator
from typing import NamedTuple

from testgen.protocol.conformance.endings import Ending
from testgen.protocol.conformance.search.proof import Proof
from testgen.protocol.conformance.search.worth import Plan, Worth
from testgen.protocol.conformance.table import States, members

_TARGETS_WEIGHED, _PLANS_WEIGHED, _PLANS_PREPARED = 40, 3, 2


class Agenda(NamedTuple):
    """The (state, input) pairs to work on, and the endings rated by what they prove today."""

    transitions: set[tuple[int, int]]
    present: Worth


def next_agenda(
    proof: Proof, ideal: Worth, last: Worth | None, quota: int, rng: random.Random
) -> Agenda:
    """`ideal` rates endings by what they show in the model, and `last` is the last agenda's."""
    table = proof.table
    provable = [
        [
            ending
            if last and last.stock[state][at].apart == ending.apart
            else ending._replace(apart=_proved(proof, state, ending))
            for at, ending in enumerate(endings)
        ]
        for state, endings in enumerate(ideal.stock)
    ]
    present = Worth(proof.questions, provable, ideal.price, ideal.detour)
    open_into = [{(s, x) for s, x in row if proof.open[s][x]} for row in table.entering]
    targets = [state for state in table.states if open_into[state]]
    today = {z: present.total(z, present.plans(z, table.everything)[0]) for z in targets}
    surcharge = {z: today[z] - ideal.total(z, ideal.plans(z, table.everything)[0]) for z in targets}

    transitions = {move for z in targets if surcharge[z] <= 0 for move in open_into[z]}
    options = []
    for target in sorted(targets, key=lambda z: -surcharge[z] * len(open_into[z]))[
        :_TARGETS_WEIGHED
    ]:
        for plan in ideal.plans(target, table.everything)[:_PLANS_WEIGHED]:
            if (saving := today[target] - ideal.total(target, plan)) > 0:
                needed = set(_prerequisites(proof, target, plan))
                outlay = sum(max(0, surcharge[table.target[s][x]]) for s, x in needed)
                benefit = saving * (len(open_into[target] - needed) + 0.1)
                options.append((benefit / (outlay + ideal.detour) * rng.uniform(1, 1.5), needed))
    options.sort(key=lambda option: -option[0])
    for taken, (_, needed) in enumerate(options):
        if taken >= _PLANS_PREPARED and len(transitions) >= quota:
            break
        transitions |= needed
    return Agenda(transitions or set().union(*open_into), present)


def _proved(proof: Proof, state: int, ending: Ending) -> States:
    chain, states = proof.questions.chains[state], (state, *ending.states)
    return proof.ruled_out(chain, ending.word, states, 0, len(ending.word))[0]


def _prerequisites(proof: Proof, state: int, plan: Plan) -> Iterator[tuple[int, int]]:
    """The open transitions that other states take on the endings of a plan."""
    table, left = proof.table, proof.table.everything
    for ending in plan.endings:
        others = ending.apart & left & ~_proved(proof, state, ending)
        left &= ~ending.apart
        for here, symbol in zip((state, *ending.states), ending.word, strict=False):
            yield from ((other, symbol) for other in members(others) if proof.open[other][symbol])
            others = table.after[symbol][others & table.alike[here][symbol]]
