"""Classify every fault: find a test for it, or prove that it has none.

Random vectors take the easy faults and show how hard each is. SAT takes the rest.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.logic import Bits, Indices, Word, lowest_lane
from testgen.circuit.atpg.query import CONFLICT_GROWTH
from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat

_FIRST_VECTORS = 96  # simulated one by one against all faults, which detects most
_RANDOM_VECTORS = 2048  # simulated together against the rest, to tell hard from very hard
_OFTEN = 4  # a fault that this many of the first vectors detect is not simulated further
_BATCH = 128  # faults between simulations, which spare SAT those detected by chance
_FILLS = 8  # random fillings of each test, since some may be blocked beyond the window
_QUICK_CONFLICTS = 500  # enough for nearly all faults, which then share a light solver
_QUERY_SLACK = 3000  # small, since each fault needs little of the logic
_HARD_FAULTS_SHARE = 0.7  # one fault that will not yield must not take all the time from compaction


class FaultList:
    """What is known about each fault.

    `witness[f]` is a position in `vectors` that detects fault `f`, or -1. `detectability[f]` is
    the share of random vectors that detect it.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.vectors: list[Bits] = []
        self.witness = np.full(context.fault_count, -1)
        self.redundant = np.zeros(context.fault_count, np.bool_)
        self.detectability = np.zeros(context.fault_count)

    @property
    def unclassified(self) -> Indices:
        return np.flatnonzero((self.witness < 0) & ~self.redundant)

    def targets(self, implications: Iterable[tuple[int, int]]) -> Indices:
        """Testable faults whose tests detect all the other testable faults too, hardest first."""
        needed = self.witness >= 0
        for fault, implied in implications:
            if self.witness[fault] >= 0:
                needed[implied] = False
        faults = self._context.random.permutation(np.flatnonzero(needed))
        return faults[np.argsort(self.detectability[faults], kind="stable")]

    def complete(self, vectors: Bits, first: Indices) -> tuple[list[Bits], Indices]:
        """These vectors less those that detect nothing new, and their `first` detections.

        Where there was no time to simulate them all, a fault's own witness stands in.
        """
        pool = {vector.tobytes(): vector for vector in [*vectors, *self.vectors]}
        numbers = {key: number for number, key in enumerate(pool)}

        def renumbered(positions: Indices, among: Iterable[Bits]) -> Indices:
            return np.array([*(numbers[vector.tobytes()] for vector in among), -1])[positions]

        witness = renumbered(self.witness, self.vectors)
        first = np.where(first < 0, witness, renumbered(first, vectors))
        useful, rows = np.unique(first[first >= 0]), list(pool.values())
        return [rows[i] for i in useful], np.where(first < 0, -1, np.searchsorted(useful, first))

    def start_from(self, vectors: Bits, first: Indices) -> None:
        """Take over vectors, with the first of them that detects each fault."""
        self.vectors, self.witness = list(vectors), first.copy()

    def try_random_vectors(self, deadline: Deadline) -> None:
        counts = np.zeros(len(self.detectability))
        for vector in self._context.random_vectors(_FIRST_VECTORS):
            detected = self._context.simulator.detected_by(vector)
            counts += detected
            self._keep(vector, np.flatnonzero(detected & (self.witness < 0)))
            if deadline.expired:
                return
        self.detectability = counts / _FIRST_VECTORS
        rare = np.flatnonzero(counts < _OFTEN).tolist()
        words = self._simulate(self._context.random_vectors(_RANDOM_VECTORS), rare, deadline)
        self.detectability[rare] = [word.bit_count() / _RANDOM_VECTORS for word in words]

    def classify(self, deadline: Deadline) -> None:
        """Use SAT on the faults left. The few that resist get ever longer searches."""
        self._try_each(_QUICK_CONFLICTS, deadline)
        deadline, conflicts = deadline.share(_HARD_FAULTS_SHARE), _QUICK_CONFLICTS
        while len(self.unclassified) and not deadline.expired:
            conflicts *= CONFLICT_GROWTH
            self._try_each(conflicts, deadline)

    def _try_each(self, conflicts: int, deadline: Deadline) -> None:
        """Try each unclassified fault, for at most this many conflicts."""
        resists = np.zeros_like(self.redundant)
        while not deadline.expired:
            faults = self.unclassified[~resists[self.unclassified]][:_BATCH].tolist()
            if not faults:
                return
            answers = self._ask(faults, conflicts, deadline)
            resists[[fault for fault in faults if fault not in answers]] = True
            if answers:
                vectors = np.concatenate(list(answers.values()))
                self._simulate(vectors, self.unclassified.tolist(), deadline)
            if not deadline.expired:
                self._context.encoding.widen(f for f in answers if self.witness[f] < 0)

    def _ask(self, faults: list[int], conflicts: int, deadline: Deadline) -> dict[int, Bits]:
        """Likely tests of each fault that SAT finds one for. Notes the redundant ones."""
        answers = {}
        query = None
        for fault in sorted(faults, key=lambda fault: self._context.model.stem_of(fault) or 0):
            if deadline.expired:
                break
            if conflicts > _QUICK_CONFLICTS:
                query = self._context.query(sat=Sat())
            elif query is None or query.is_bloated(_QUERY_SLACK):
                query = self._context.query()
                query.load([fault])
            verdict = query.solve([fault], conflicts, deadline)
            if verdict:
                answers[fault] = query.fill(self._context.random_vectors(_FILLS))
            self.redundant[fault] = verdict is False
        return answers

    def _simulate(self, vectors: Bits, faults: Sequence[int], deadline: Deadline) -> list[Word]:
        """Keep few of these vectors, which detect all that they do among the faults left."""
        words = self._context.simulator.detections(vectors, faults, deadline)
        new = [(w, f) for w, f in zip(words, faults, strict=True) if w and self.witness[f] < 0]
        kept = 0
        credited: dict[int, list[int]] = {}
        for word, fault in sorted(new, key=lambda pair: pair[0].bit_count()):
            lane = lowest_lane(word & kept or word)
            kept |= 1 << lane
            credited.setdefault(lane, []).append(fault)
        for lane, detected in credited.items():
            self._keep(vectors[lane].copy(), np.array(detected))
        return words

    def _keep(self, vector: Bits, faults: Indices) -> None:
        if len(faults):
            self.witness[faults] = len(self.vectors)
            self.vectors.append(vector)
