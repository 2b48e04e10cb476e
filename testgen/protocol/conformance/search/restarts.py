"""Spend the time on new attempts, and on reworking the best of them."""

import random
from collections.abc import Iterator

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.certificate import StepwiseCertificate
from testgen.protocol.conformance.classic import ClassicMethod
from testgen.protocol.conformance.endings import stock_of_endings, with_identifiers
from testgen.protocol.conformance.search.growth import answer_plainly, build
from testgen.protocol.conformance.search.moves import Effort, MoveSearch
from testgen.protocol.conformance.search.proof import Anchors, Proof
from testgen.protocol.conformance.search.questions import Questions
from testgen.protocol.conformance.search.rework import reworked
from testgen.protocol.conformance.search.worth import Worth, state_prices
from testgen.protocol.conformance.separation import harmonised_identifiers
from testgen.protocol.conformance.table import maximal
from testgen.protocol.machine import Word

_WORK = 400  # inputs that the search may build, for each pair of transitions in the model
_BUILDING_WORK = 25  # building an input is about this many times the work of reading it again
_ATTEMPTS_SHARE = 0.25
_MOST_ATTEMPTS = 8
_STALL = 4  # reworks in vain, for each question, before a fresh start
_LARGE = 3_000  # questions
_QUICK, _THOROUGH, _REPAIR = Effort(2, 1, 1), Effort(6, 3, 4), Effort(3, 3, 2)
_SECONDS_TO_CHECK_A_STEP = 1e-5
LOG = []


def smallest_complete_suite(
    classic: ClassicMethod, spare: int, lower_bound: float, deadline: Deadline, rng: random.Random
) -> tuple[list[Word], StepwiseCertificate]:
    """The cheapest suite found for `spare` extra states, in a machine whose states are all apart.

    The search ends at the lower bound, at the deadline, or after an amount of work that grows
    with the square of the model's size, so that small models are done in a moment.
    """
    steps = classic.estimated_steps(len(classic.access) + spare)
    deadline = Deadline(deadline.remaining - steps * _SECONDS_TO_CHECK_A_STEP, within=deadline)
    best = None
    for proof in _Search(classic, spare, deadline, rng).proofs():
        if best is None or proof.cost < best.cost:
            best = proof
        if best.cost <= lower_bound:
            break
    assert best is not None  # the first proof is always finished
    runs = [tuple(run.word) for run in best.runs]
    number = {run: position for position, run in enumerate(best.runs)}
    proof_steps = [(number[run], position) for run, position in best.steps]
    access, identifiers = best.questions.access, best.anchors.identifiers
    return maximal(runs), StepwiseCertificate(access, identifiers, runs, proof_steps)


class _Search:
    def __init__(
        self, classic: ClassicMethod, spare: int, deadline: Deadline, rng: random.Random
    ) -> None:
        self.classic, self.deadline, self.rng = classic, deadline, rng
        self.table = table = classic.table
        self.questions = Questions(table, classic.access, spare)
        self.stock = stock_of_endings(table, 12, deadline.share(0.15))
        full_stock = with_identifiers(table, self.stock, classic.identifiers)
        self.prices = state_prices(self.questions, full_stock, deadline.share(0.1))
        self.work_left = _WORK * sum(map(len, table.accepted)) ** 2

    @property
    def over(self) -> bool:
        return self.work_left <= 0 or self.deadline.expired

    def proofs(self) -> Iterator[Proof]:
        """Finished proofs, one at least."""
        share, work = self.deadline.share(_ATTEMPTS_SHARE), self.work_left * (1 - _ATTEMPTS_SHARE)
        effort = _QUICK if self.questions.count > _LARGE else _THOROUGH
        proof, search = self._attempt(
            self.questions, self.classic.identifiers, effort, 0.7, 2, self.deadline
        )
        search.concentrate(None, search.worth)
        while question := search.open_question(proof):  # the time ran out
            answer_plainly(proof, *question)
        LOG.append(("first", proof.cost, round(self.deadline.remaining, 1)))
        yield proof
        attempts = [(proof, search)]
        while not self.over:
            while len(attempts) < _MOST_ATTEMPTS and not share.expired and self.work_left > work:
                if (attempt := self._random_attempt(share))[0].finished:
                    attempts.append(attempt)
            if not attempts:
                return
            LOG.append([a[0].cost for a in attempts])
            yield from self._reworks(*min(attempts, key=lambda attempt: attempt[0].cost))
            attempts = []
            share, work = (
                self.deadline.share(_ATTEMPTS_SHARE),
                self.work_left * (1 - _ATTEMPTS_SHARE),
            )

    def _random_attempt(self, deadline: Deadline) -> tuple[Proof, MoveSearch]:
        rng, identifiers = self.rng, self.classic.identifiers
        if not self.questions.spare and rng.random() < 0.5:
            identifiers = harmonised_identifiers(self.classic.separation, rng)
        questions = Questions(self.table, self.table.access(rng), self.questions.spare)
        return self._attempt(
            questions, identifiers, _THOROUGH, rng.uniform(0.3, 1), rng.uniform(1, 3), deadline
        )

    def _attempt(
        self, questions, identifiers, effort, thrift, detour, deadline
    ) -> tuple[Proof, MoveSearch]:
        stock = with_identifiers(self.table, self.stock, identifiers)
        prices = [price * thrift for price in self.prices]
        worth = Worth(questions, stock, prices, detour * self.table.typical_cost)
        proof = Proof(questions, Anchors(self.table, identifiers))
        search = MoveSearch(worth, proof.anchors, effort, self.rng)
        build(proof, search, deadline)
        self.work_left -= _BUILDING_WORK * proof.size
        return proof, search

    def _reworks(self, proof: Proof, search: MoveSearch) -> Iterator[Proof]:
        """Rework a proof until that stops paying. The cuts get fewer as they fail more often."""
        yield proof
        search.effort = _REPAIR
        cuts, in_vain = 1 + len(proof.runs) / 10, 0
        it = 0
        while in_vain < _STALL * self.questions.count and not self.over:
            self.work_left -= proof.size
            trial = reworked(proof, search, round(cuts), self.deadline)
            it += 1
            if it & (it - 1) == 0 and it > 2:
                LOG.append((it, proof.cost, round(cuts)))
            if trial and trial.cost < proof.cost:
                cuts, in_vain = min(cuts * UP, len(proof.runs)), 0
                yield trial
            else:
                cuts, in_vain = max(1, cuts * (SAME if trial else DOWN)), in_vain + 1
            proof = trial or proof
        LOG.append((it, proof.cost, "end"))


UP, SAME, DOWN = 1.25, 1.1, 0.85
