"""Spend the time on new attempts, and on improving the best of them."""

import logging
import math
import random
from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.certificate import Certificate, StepwiseCertificate
from testgen.protocol.conformance.classic import ClassicMethod
from testgen.protocol.conformance.search.cost_model import CostModel, state_prices
from testgen.protocol.conformance.search.extensions import Effort, ExtensionSearch
from testgen.protocol.conformance.search.greedy import build, initial_proof, settle_as_hsi
from testgen.protocol.conformance.search.proof import Proof
from testgen.protocol.conformance.search.questions import Questions, question_count
from testgen.protocol.conformance.search.ruin_and_recreate import ruin_and_recreate
from testgen.protocol.conformance.separation import Identifiers, harmonised_identifiers
from testgen.protocol.conformance.sequences import sequence_pool, with_identifiers
from testgen.protocol.conformance.table import maximal
from testgen.protocol.machine import Word

# Work is counted in inputs read again. Building one takes about 25 times as long.
_WORK_ALLOWED = 4  # times the cube of the model's transitions
_WORK_OF_BUILDING = 25
_WORK_OF_RECREATING = 100
_SECONDS_FOR_AN_INPUT = 8e-6  # to add it plainly, or to check and deliver it
_SECONDS_FOR_A_WRONG_TARGET = 2e-6  # to check that it is ruled out

_FEWEST_TRANSITIONS = 12  # a smaller model gets as much work, which is still a moment
_POOL_WIDTH = 12  # enough for a choice of end states
_POOL_SHARE, _PRICING_SHARE = 0.15, 0.1  # of the time; both are of use when cut short
_ATTEMPTS, _ATTEMPTS_SHARE = 8, 0.25  # in each round; ruin and recreate gets the rest
# No one setting suits all machines. The first attempt takes the middle, and the others draw.
_PRICE_SCALES, _DETOURS = (0.2, 1), (1, 4)
_NEW_IDENTIFIERS = 0.5  # the chance that an attempt draws those too
_RUNS_PER_CUT, _MORE_CUTS, _FEWER_CUTS = 10, 1.2, 0.9  # settles where a third of the ruins succeed
_SHORTEST_STINT = 0.01  # seconds of building between two looks at the time
_ADVISED = 5  # times the least time limit, so that most of it goes to the search
_CLOSING_SHARE = 0.05  # with less to spare than this of the time for HSI's tests, only those follow
_RUINS_IN_VAIN = 4  # for each question, before a fresh start
# The first attempt is quick, so that there is a suite. Recreating has few questions to settle.
_HASTY = Effort(leads=1, sequences=1, patience=1)
_USUAL = Effort(leads=3, sequences=1, patience=2)
_THOROUGH = Effort(leads=8, sequences=2, patience=4)
_RECREATING = Effort(leads=2, sequences=6, patience=1)


def smallest_complete_suite(
    classic: ClassicMethod,
    extra: int,
    lower_bound: float,
    deadline: Deadline,
    rng: random.Random,
    most_work: float = math.inf,
) -> tuple[list[Word], Certificate]:
    """The cheapest suite found for `extra` extra states, in a machine whose states are all apart.

    The search ends at the lower bound, in time for the check before the deadline, or after work
    that grows with the cube of the model's size, so that small models are done in a moment.
    `classic` is the HSI method, which serves where there is no time for more.
    """
    max_states = len(classic.access) + extra
    plain_seconds = 2 * classic.size(max_states).steps * _SECONDS_FOR_AN_INPUT
    candidates = question_count(classic.table, classic.access, extra) * len(classic.access)
    checking = candidates * _SECONDS_FOR_A_WRONG_TARGET
    if deadline.remaining <= plain_seconds + checking:
        logging.getLogger(__name__).warning(
            "There is no time to search, so this is the suite of the method hsi. A --time-limit of"
            f" {math.ceil(_ADVISED * (plain_seconds + checking))} or more would give a smaller one."
        )
        return classic.suite(max_states, deadline)
    questions = Questions(classic.table, classic.access, extra)
    deadline = deadline.reserving(checking, at_most=1)
    search = _Search(classic, questions, deadline, rng, most_work)
    first = search.first_attempt(plain_seconds)
    best, proofs = first.proof, search.later_proofs(first)
    while best.cost > lower_bound and (proof := next(proofs, None)):
        best = proof if proof.cost < best.cost else best

    runs = [tuple(run.word) for run in best.runs]
    number = {run: position for position, run in enumerate(best.runs)}
    steps = [(number[run], position) for run, position in best.steps]
    access, identifiers = best.questions.access, best.trie.identifiers
    return maximal(runs), StepwiseCertificate(access, identifiers, runs, steps)


class _Attempt(NamedTuple):
    proof: Proof
    search: ExtensionSearch


class _Search:
    """Makes proofs until the time or the allowed work is used up."""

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
        self.pool = sequence_pool(table, _POOL_WIDTH, deadline.share(_POOL_SHARE))
        pool = with_identifiers(table, self.pool, classic.identifiers)
        self.prices = state_prices(self.questions, pool, deadline.share(_PRICING_SHARE))
        transitions = len(table.transitions)
        self.work_left = min(most_work, _WORK_ALLOWED * max(transitions, _FEWEST_TRANSITIONS) ** 3)

    def first_attempt(self, plain_seconds: float) -> _Attempt:
        """A finished proof. As the time runs short, it gets hasty, then does as HSI does."""
        settings = fmean(_PRICE_SCALES), fmean(_DETOURS)
        proof, search = attempt = self._begin(self.questions, self.classic.identifiers, *settings)
        while not proof.finished:
            plain = plain_seconds * proof.open_count / self.questions.count
            free = self.deadline.remaining - plain - proof.size * _SECONDS_FOR_AN_INPUT
            if free <= plain * _CLOSING_SHARE:
                break
            search.effort = _USUAL if free > plain else _HASTY
            build(proof, search, Deadline(max(free / 2, _SHORTEST_STINT), within=self.deadline))
        search.concentrate(None, search.costs)
        while question := search.open_question(proof):
            settle_as_hsi(proof, *question)
        self.work_left -= _WORK_OF_BUILDING * proof.size
        return attempt

    def later_proofs(self, first: _Attempt) -> Iterator[Proof]:
        """Finished proofs, from rounds of a few attempts whose best is improved."""
        checking = first.proof.size * _SECONDS_FOR_AN_INPUT
        deadline = self.deadline.reserving(checking, at_most=1)
        attempts = [first]
        while self.work_left > 0 and not deadline.expired:
            share, work = deadline.share(_ATTEMPTS_SHARE), self.work_left * (1 - _ATTEMPTS_SHARE)
            while len(attempts) < _ATTEMPTS and self.work_left > work and not share.expired:
                if (attempt := self._random_attempt(share)).proof.finished:
                    attempts.append(attempt)
            if attempts:
                yield from self._improvements(min(attempts, key=lambda a: a.proof.cost), deadline)
            attempts = []

    def _random_attempt(self, deadline: Deadline) -> _Attempt:
        rng, identifiers, extra = self.rng, self.classic.identifiers, self.questions.extra
        if not extra and rng.random() < _NEW_IDENTIFIERS:
            identifiers = harmonised_identifiers(self.classic.separation, rng)
        questions = Questions(self.table, self.table.access(rng), extra)
        settings = rng.uniform(*_PRICE_SCALES), rng.uniform(*_DETOURS)
        attempt = self._begin(questions, identifiers, *settings)
        build(*attempt, deadline)
        self.work_left -= _WORK_OF_BUILDING * (attempt.proof.size + 1)
        return attempt

    def _begin(
        self, questions: Questions, identifiers: Identifiers, price_scale: float, detour: float
    ) -> _Attempt:
        pool = with_identifiers(self.table, self.pool, identifiers)
        prices = [price * price_scale for price in self.prices]
        costs = CostModel(questions, pool, prices, detour * self.table.typical_cost)
        proof = initial_proof(questions, identifiers)
        return _Attempt(proof, ExtensionSearch(costs, proof.trie, _THOROUGH, self.rng))

    def _improvements(self, attempt: _Attempt, deadline: Deadline) -> Iterator[Proof]:
        """Ruin and recreate until that stops paying. The cuts get fewer as they fail more often."""
        proof, search = attempt
        yield proof
        search.effort = _RECREATING
        cuts, in_vain = 1 + len(proof.runs) / _RUNS_PER_CUT, 0
        while in_vain < _RUINS_IN_VAIN * self.questions.count:
            if self.work_left <= 0 or deadline.expired:
                return
            self.work_left -= proof.size + _WORK_OF_RECREATING
            trial = ruin_and_recreate(proof, search, round(cuts), deadline)
            cuts = min(cuts * _MORE_CUTS, len(proof.runs)) if trial else max(1, cuts * _FEWER_CUTS)
            in_vain += 1
            if trial and trial.cost < proof.cost:
                in_vain = 0
                yield trial
            proof = trial or proof
