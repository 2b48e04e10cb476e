"""Spend the time on new attempts, and on reworking the best of them."""

import logging
import math
import random
from collections.abc import Iterator
from typing import NamedTuple

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.certificate import Certificate, StepwiseCertificate
from testgen.protocol.conformance.classic import ClassicMethod
from testgen.protocol.conformance.endings import stock_of_endings, with_identifiers
from testgen.protocol.conformance.search.growth import anchored, answer_plainly, build
from testgen.protocol.conformance.search.moves import Effort, MoveSearch
from testgen.protocol.conformance.search.proof import Proof
from testgen.protocol.conformance.search.questions import Questions, question_count
from testgen.protocol.conformance.search.rework import reworked
from testgen.protocol.conformance.search.worth import Worth, state_prices
from testgen.protocol.conformance.separation import Identifiers, harmonised_identifiers
from testgen.protocol.conformance.table import maximal
from testgen.protocol.machine import Word

# Work is counted in inputs read again. Building one takes about 25 times as long.
_WORK_ALLOWED = 4  # times the cube of the model's transitions
_WORK_OF_BUILDING = 25
_WORK_OF_MENDING = 100
_SECONDS_FOR_AN_INPUT = 8e-6  # to add it plainly, or to check and deliver it
_SECONDS_FOR_A_WRONG_TARGET = 2e-6  # to check that it is ruled out

_STOCK_WIDTH = 12
_ATTEMPTS, _ATTEMPTS_SHARE = 8, 0.25
_REWORKS_IN_VAIN = 4  # for each question, before a fresh start
_HASTY = Effort(leads=1, endings=1, patience=1)
_USUAL = Effort(leads=3, endings=1, patience=2)
_THOROUGH = Effort(leads=8, endings=2, patience=4)
_MENDING = Effort(leads=2, endings=6, patience=1)


def smallest_complete_suite(
    classic: ClassicMethod,
    spare: int,
    lower_bound: float,
    deadline: Deadline,
    rng: random.Random,
    most_work: float = math.inf,
) -> tuple[list[Word], Certificate]:
    """The cheapest suite found for `spare` extra states, in a machine whose states are all apart.

    The search ends at the lower bound, in time for the check before the deadline, or after work
    that grows with the cube of the model's size, so that small models are done in a moment.
    `classic` is the HSI method, which serves where there is no time for more.
    """
    max_states = len(classic.access) + spare
    plain_seconds = 2 * classic.size(max_states).steps * _SECONDS_FOR_AN_INPUT
    checking = (
        question_count(classic.table, classic.access, spare)
        * len(classic.access)
        * _SECONDS_FOR_A_WRONG_TARGET
    )
    if deadline.remaining <= plain_seconds + checking:
        logging.getLogger(__name__).warning(
            "There is no time to search, so this is the suite of the method hsi. A --time-limit of"
            f" {math.ceil(5 * (plain_seconds + checking))} or more would give a smaller one."
        )
        return classic.suite(max_states, deadline)
    questions = Questions(classic.table, classic.access, spare)
    deadline = Deadline(deadline.remaining - checking, within=deadline)
    search = _Search(classic, questions, deadline, rng, most_work)
    first = search.first_attempt(plain_seconds)
    best, proofs = first.proof, search.later_proofs(first)
    while best.cost > lower_bound and (proof := next(proofs, None)):
        best = proof if proof.cost < best.cost else best

    runs = [tuple(run.word) for run in best.runs]
    number = {run: position for position, run in enumerate(best.runs)}
    steps = [(number[run], position) for run, position in best.steps]
    access, identifiers = best.questions.access, best.anchors.identifiers
    return maximal(runs), StepwiseCertificate(access, identifiers, runs, steps)


class _Attempt(NamedTuple):
    proof: Proof
    moves: MoveSearch


class _Search:
    def __init__(
        self,
        classic: ClassicMethod,
        questions: Questions,
        deadline: Deadline,
        rng: random.Random,
        most_work: float,
    ) -> None:
        self.classic, self.deadline, self.rng = classic, deadline, rng
        self.table = table = classic.table
        self.questions = questions
        self.stock = stock_of_endings(table, _STOCK_WIDTH, deadline.share(0.15))
        stock = with_identifiers(table, self.stock, classic.identifiers)
        self.prices = state_prices(self.questions, stock, deadline.share(0.1))
        transitions = sum(map(len, table.accepted))
        self.work_left = min(most_work, _WORK_ALLOWED * max(transitions, 12) ** 3)

    def first_attempt(self, plain_seconds: float) -> _Attempt:
        """A finished proof. As the time runs short, the moves get hasty and then plain."""
        proof, moves = attempt = self._begin(self.questions, self.classic.identifiers, 0.6, 2.5)
        while not proof.finished:
            plain = plain_seconds * proof.open_count / self.questions.count
            free = self.deadline.remaining - plain - proof.size * _SECONDS_FOR_AN_INPUT
            if free <= plain / 20:
                break
            moves.effort = _USUAL if free > plain else _HASTY
            build(proof, moves, Deadline(max(free / 2, 0.01), within=self.deadline))
        moves.concentrate(None, moves.worth)
        while question := moves.open_question(proof):
            answer_plainly(proof, *question)
        self.work_left -= _WORK_OF_BUILDING * proof.size
        return attempt

    def later_proofs(self, first: _Attempt) -> Iterator[Proof]:
        """Finished proofs, from rounds of a few attempts whose best is reworked."""
        checking = first.proof.size * _SECONDS_FOR_AN_INPUT
        deadline = Deadline(self.deadline.remaining - checking, within=self.deadline)
        attempts = [first]
        while self.work_left > 0 and not deadline.expired:
            share, work = deadline.share(_ATTEMPTS_SHARE), self.work_left * (1 - _ATTEMPTS_SHARE)
            while len(attempts) < _ATTEMPTS and self.work_left > work and not share.expired:
                if (attempt := self._random_attempt(share)).proof.finished:
                    attempts.append(attempt)
            if attempts:
                yield from self._reworks(min(attempts, key=lambda a: a.proof.cost), deadline)
            attempts = []

    def _random_attempt(self, deadline: Deadline) -> _Attempt:
        rng, identifiers, spare = self.rng, self.classic.identifiers, self.questions.spare
        if not spare and rng.random() < 0.5:
            identifiers = harmonised_identifiers(self.classic.separation, rng)
        questions = Questions(self.table, self.table.access(rng), spare)
        attempt = self._begin(questions, identifiers, rng.uniform(0.2, 1), rng.uniform(1, 4))
        build(*attempt, deadline)
        self.work_left -= _WORK_OF_BUILDING * (attempt.proof.size + 1)
        return attempt

    def _begin(
        self, questions: Questions, identifiers: Identifiers, price_scale: float, detour: float
    ) -> _Attempt:
        stock = with_identifiers(self.table, self.stock, identifiers)
        prices = [price * price_scale for price in self.prices]
        worth = Worth(questions, stock, prices, detour * self.table.typical_cost)
        proof = anchored(questions, identifiers)
        return _Attempt(proof, MoveSearch(worth, proof.anchors, _THOROUGH, self.rng))

    def _reworks(self, attempt: _Attempt, deadline: Deadline) -> Iterator[Proof]:
        """Rework a proof until that stops paying. The cuts get fewer as they fail more often."""
        proof, moves = attempt
        yield proof
        moves.effort = _MENDING
        cuts, in_vain = 1 + len(proof.runs) / 10, 0
        while in_vain < _REWORKS_IN_VAIN * self.questions.count:
            if self.work_left <= 0 or deadline.expired:
                return
            self.work_left -= proof.size + _WORK_OF_MENDING
            trial = reworked(proof, moves, round(cuts), deadline)
            cuts = min(cuts * 1.2, len(proof.runs)) if trial else max(1, cuts * 0.9)
            in_vain += 1
            if trial and trial.cost < proof.cost:
                in_vain = 0
                yield trial
            proof = trial or proof
