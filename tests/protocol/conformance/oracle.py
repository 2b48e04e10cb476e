"""Small random machines, and a SAT search for a faulty machine that passes a suite."""

import random
from itertools import combinations, islice, product

from pysat.formula import IDPool
from pysat.solvers import Cadical153

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.equivalence import equivalent_states
from testgen.protocol.conformance.methods import conformance_suite
from testgen.protocol.machine import Machine, Transition
from testgen.protocol.suite import Request


def random_machine(rng, states, inputs, *, gaps=0.0, costs=(1,)):
    """Protocols have many loops and dull outputs, and so do these. They may be far from minimal."""
    loops, dull = rng.choice((0, 0.3, 0.6)), rng.choice((0.5, 0.7))
    moves = []
    for state, symbol in product(range(states), range(inputs)):
        target = state if rng.random() < loops else rng.randrange(states)
        if symbol == state % inputs and state + 1 < states:
            target = state + 1
        elif rng.random() < gaps:
            continue
        output = "0" if rng.random() < dull else rng.choice("12")
        moves.append(Transition(state, symbol, output, target, rng.choice(costs)))
    return Machine(tuple("abcdefghijkl"[:states]), tuple("xyzuv"[:inputs]), tuple(moves))


def machines(count, states, inputs):
    """The same minimal machines on every run."""
    rng = random.Random(f"{states} {inputs}")
    drawn = iter(lambda: random_machine(rng, states, inputs), None)
    return list(islice((machine for machine in drawn if not equivalent_states(machine)), count))


def answer(machine, state, word):
    """The outputs on a word, up to an input that is not accepted."""
    outputs = []
    for symbol in word:
        if symbol not in machine.leaving[state]:
            break
        move = machine.transitions[machine.leaving[state][symbol][0]]
        outputs.append(move.output)
        state = move.target
    return outputs


def suite_by(machine, method, deadline=None, seed=0, **request):
    return conformance_suite(machine, Request(method, **request), deadline or Deadline(), seed)


def words_of(suite):
    return [tuple(suite.machine.transitions[move].input for move in walk) for walk in suite.walks]


def fault_can_hide(machine, words, max_states):
    """Whether a machine with at most `max_states` states passes the tests and does not conform."""
    var = IDPool().id
    states, symbols = range(max_states), range(len(machine.inputs))
    outputs = sorted({move.output for move in machine.transitions})
    clauses = []
    for state, symbol in product(states, symbols):
        targets = [var(("to", state, symbol, target)) for target in states]
        answers = [var(("says", state, symbol, output)) for output in outputs]
        clauses.append(targets)
        clauses += [[-a, -b] for group in (targets, answers) for a, b in combinations(group, 2)]

    # It passes the tests.
    clauses.append([var(("at", (), 0))])
    prefixes = {walk[: end + 1] for walk in map(machine.walk, words) for end in range(len(walk))}
    for walk, state in product(sorted(prefixes), states):
        move, here = machine.transitions[walk[-1]], var(("at", walk[:-1], state))
        clauses.append([-here, var(("says", state, move.input, move.output))])
        clauses += [
            [-here, -var(("to", state, move.input, target)), var(("at", walk, target))]
            for target in states
        ]

    # A fault is reachable. "wrong": from this pair of states, within so many more inputs.
    longest = len(machine.states) * max_states
    if not machine.partial:
        longest = len(machine.states) + max_states - 1
    clauses.append([var(("wrong", longest, machine.initial, 0))])
    for steps, model_state, state in product(
        range(longest + 1), range(len(machine.states)), states
    ):
        ways = []
        for move in machine.transitions:
            if steps and move.source == model_state:
                ways.append(way := var(("by", steps, move, state)))
                right = var(("says", state, move.input, move.output))
                for target in states:
                    later = var(("wrong", steps - 1, move.target, target))
                    clauses.append([-way, -right, -var(("to", state, move.input, target)), later])
        clauses.append([-var(("wrong", steps, model_state, state)), *ways])

    # Number its states in the order in which the table first names them.
    cells = list(product(states, symbols))
    for place, (state, symbol) in enumerate(cells):
        for target in range(2, max_states):
            earlier = [var(("to", *cell, target - 1)) for cell in cells[:place]]
            clauses.append([-var(("to", state, symbol, target)), *earlier])

    with Cadical153(bootstrap_with=clauses) as solver:
        return solver.solve()
