"""Classify every fault: find a test for it, or prove that it has none.

Simulation takes the easy faults: of random vectors, which also show how hard each fault is, and
then of vectors that are bred or aimed, for as long as that pays. SAT takes the rest.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from testgen.circuit.atpg.breeding import mutants
from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.logic import Bits, Indices
from testgen.circuit.atpg.merging import Tests
from testgen.circuit.atpg.settling import QUICK_ROUNDS, credited, settle
from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_beside

_RANDOM_VECTORS = 2048
_BRED_VECTORS, _PARENTS = 4096, 300  # in a generation; the latest useful vectors are the parents
_AIMED_VECTORS = 4096
# A generation costs as much as SAT does on so many faults, whatever the size of the circuit.
_BREEDING_COST, _AIMING_COST = 40, 300
_STRETCH = 64  # neighbouring faults that go to the same process
_WORTH_A_PROCESS = 10**6  # faults times nodes
# Faults that will not yield must not take all the time from compaction, once they are few.
_HARD_FAULTS_SHARE, _FEW_PER_NODE = 0.4, 0.002


class FaultList:
    """What is known about each fault.

    `witness[f]` is a position in `vectors` that detects fault `f`, or -1. `testless[f]` says that
    no vector can, and `detectability[f]` is about the share of random vectors that do.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.vectors: list[Bits] = []
        self.witness = np.full(context.fault_count, -1)
        self.testless = np.zeros(context.fault_count, np.bool_)
        self.detectability = np.zeros(context.fault_count)

    @property
    def unclassified(self) -> Indices:
        return np.flatnonzero((self.witness < 0) & ~self.testless)

    def targets(self, implications: Iterable[tuple[int, int]]) -> Indices:
        """Testable faults whose tests detect all the other testable faults too, hardest first."""
        needed = self.witness >= 0
        for fault, implied in implications:
            if self.witness[fault] >= 0:
                needed[implied] = False
        faults = self._context.random.permutation(np.flatnonzero(needed))
        return faults[np.argsort(self.detectability[faults], kind="stable")]

    def tests(self) -> Tests:
        shape = len(self.vectors), self._context.model.logic.input_count
        return Tests(np.array(self.vectors, np.bool_).reshape(shape), self.witness.copy())

    def start_from(self, vectors: Bits, first: Indices) -> None:
        """Take over vectors, with the first of them that detects each fault."""
        self.vectors, self.witness = list(vectors), first.copy()

    def try_random_vectors(self) -> None:
        context, faults = self._context, np.arange(self._context.fault_count)
        vectors = context.random_vectors(_RANDOM_VECTORS)
        words = context.model.logic.evaluate(vectors)
        likely = context.screen.likely(words, context.screen.observed(words), faults)
        self.detectability = np.fromiter(map(int.bit_count, likely), np.intp) / len(vectors)
        self.simulate(vectors)

    def evolve(self, deadline: Deadline) -> None:
        """Simulate generations of whichever kind last gained the most for its cost."""
        gains = {self._breed: np.inf, self._aim: np.inf}
        while len(self.unclassified) > _BREEDING_COST and not deadline.expired:
            method = max(gains, key=gains.__getitem__)
            if gains[method] < 1:
                return
            gains[method] = method()

    def classify(self, deadline: Deadline) -> None:
        """Use SAT on the faults left, on two cores. Those that resist get ever longer searches."""
        context, level, rationed = self._context, 0, None
        near_misses: dict[int, list[Bits]] = {}
        while len(self.unclassified) and not deadline.expired:
            shares: list[dict[int, list[Bits]]] = [{}, {}]
            stretch = min(_STRETCH, len(self.unclassified) // 2 + 1)
            for place, fault in enumerate(context.model.by_locality(self.unclassified.tolist())):
                shares[place // stretch % 2][fault] = near_misses.get(fault, [])
            calls = [partial(settle, context.branch(), share, level, deadline) for share in shares]
            is_quick, work = level < len(QUICK_ROUNDS), len(self.unclassified) * context.model.size
            is_small = is_quick and work <= _WORTH_A_PROCESS
            results = [call() for call in calls] if is_small else run_beside(deadline, *calls)
            for findings in results:
                self._keep(findings.tests)
                self.testless[findings.testless] = True
                near_misses |= findings.near_misses
            level += 1
            are_few = len(self.unclassified) < _FEW_PER_NODE * context.model.size
            if not rationed and (are_few or level == len(QUICK_ROUNDS)):
                deadline = rationed = deadline.share(_HARD_FAULTS_SHARE)

    def _breed(self) -> float:
        random = self._context.random
        parents = np.array(self.vectors[-_PARENTS:] or self._context.random_vectors(1))
        parents = parents[random.integers(len(parents), size=_BRED_VECTORS)]
        return self.simulate(mutants(parents, random)) / _BREEDING_COST

    def _aim(self) -> float:
        if len(self.unclassified) < _AIMING_COST:
            return 0
        random, bases = self._context.random, self._context.random_vectors(_AIMED_VECTORS)
        faults = np.resize(random.permutation(self.unclassified), len(bases))
        vectors = self._context.justifier.aim(bases, faults, random)
        return self.simulate(vectors) / _AIMING_COST

    def simulate(self, vectors: Bits) -> int:
        """Keep those that detect faults which are left, and count these faults."""
        if not len(vectors):
            return 0
        faults = self.unclassified
        rows = self._context.screen.detect(vectors, faults)
        self._keep(credited(vectors, faults, rows))
        return int((rows >= 0).sum())

    def _keep(self, tests: Iterable[tuple[Bits, list[int]]]) -> None:
        for vector, faults in tests:
            self.witness[faults] = len(self.vectors)
            self.vectors.append(vector)
