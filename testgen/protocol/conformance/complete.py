"""The `complete` method."""

import heapq
from itertools import count

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.certificate import StepwiseCertificate
from testgen.protocol.conformance.moves import MoveSearch
from testgen.protocol.conformance.proof import Proof
from testgen.protocol.conformance.table import maximal
from testgen.protocol.conformance.worth import P


def lay_anchors(proof: Proof) -> None:
    access, identifiers = proof.questions.access, proof.anchors.identifiers
    for word in maximal(
        access[path[0]] + path[1::2] + ending
        for path in proof.questions.inner_paths
        for ending in identifiers[path[-1]] or [()]
    ):
        run = proof.blank()
        run.fixed = len(word)
        proof.extend(run, word)


def grow(proof: Proof, search: MoveSearch, deadline: Deadline) -> None:
    order = count()
    queue = []
    queued = set()

    def offer(run, rate):
        if run not in queued:
            queued.add(run)
            heapq.heappush(queue, (rate, -next(order), run))

    offer(proof.blank(), P["fresh"])
    for run in proof.runs:
        offer(run, 0)
    while not proof.finished:
        if not queue or deadline.expired:
            ask_plainly(proof)
            offer(proof.blank(), 0)
            continue
        _, _, run = heapq.heappop(queue)
        queued.remove(run)
        move = search.best_move(run)
        if move is None:
            continue
        if queue and move.rate > queue[0][0] * P["tol"] and move.rate > P["ok"]:
            offer(run, move.rate)
            continue
        if not run.word:
            offer(proof.blank(), move.rate * P["fm"])
        proof.extend(run, move.word)
        for other in proof.freed:
            offer(other, 0)
        offer(run, 0)
        proof.freed.clear()


def ask_plainly(proof: Proof) -> None:
    table = proof.table
    chain = next(chain for chains in proof.open_from for chain in chains)
    for symbol, doubts in enumerate(proof.doubts[chain.number]):
        target = table.target[chain.end][symbol]
        for ending in (proof.anchors.identifiers[target] or [()]) if doubts else ():
            if proof.doubts[chain.number][symbol] & (
                table.told_apart(target, ending) | 1 << target
            ):
                word = (*proof.questions.access[chain.start], *chain.word, symbol, *ending)
                proof.extend(proof.blank(), word)


def certified(proof: Proof):
    runs = [tuple(run.word) for run in proof.runs]
    number = {run: position for position, run in enumerate(proof.runs)}
    steps = [(number[run], position) for run, position in proof.steps]
    return maximal(runs), StepwiseCertificate(
        proof.questions.access, proof.anchors.identifiers, runs, steps
    )


def smallest_complete_suite(classic, spare, lower_bound, deadline, rng):
    from testgen.protocol.conformance import endings, moves, proof, questions, worth

    table = classic.table
    stock = endings.stock_of_endings(table, classic.identifiers, 8)
    asked = questions.Questions(table, classic.access, spare)
    done = Proof(asked, proof.Anchors(table, classic.identifiers))
    value = worth.Worth(table, stock, worth.state_prices(asked, stock, 1), 1)
    lay_anchors(done)
    grow(done, MoveSearch(done, value, moves.Effort(3, 2, 2), rng), deadline)
    return certified(done)
