"""Settle every fault: find a test for it, or prove that it has none.

Random vectors take the easy faults and show how hard each is. SAT takes the rest.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from testgen.circuit.atpg.logic import Bits, Indices, Word, lowest_lane
from testgen.circuit.atpg.workbench import Workbench
from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat

_FIRST_VECTORS = 96
_RANDOM_VECTORS = 2048
_OFTEN = 4  # a fault that this many of the first vectors detect is not simulated further
_BATCH = 128
_FILLS = 8
_QUICK_CONFLICTS = 500
_QUERY_SLACK = 3000


class Survey:
    """What is known about each fault.

    `witness[f]` is a position in `vectors` that detects fault `f`, or -1. `ease[f]` is the share
    of random vectors that detect it.
    """

    def __init__(self, bench: Workbench) -> None:
        self._bench = bench
        self.vectors: list[Bits] = []
        self.witness = np.full(bench.fault_count, -1)
        self.redundant = np.zeros(bench.fault_count, np.bool_)
        self.ease = np.zeros(bench.fault_count)

    @property
    def unsettled(self) -> Indices:
        return np.flatnonzero((self.witness < 0) & ~self.redundant)

    def targets(self) -> Indices:
        """Testable faults whose tests detect all the other testable faults too, hardest first."""
        needed = self.witness >= 0
        for fault, implied in self._bench.model.implications:
            if self.witness[fault] >= 0:
                needed[implied] = False
        faults = self._bench.random.permutation(np.flatnonzero(needed))
        return faults[np.argsort(self.ease[faults], kind="stable")]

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
        counts = np.zeros(len(self.ease))
        for vector in self._bench.random_vectors(_FIRST_VECTORS):
            detected = self._bench.simulator.detected_by(vector)
            counts += detected
            self._keep(vector, np.flatnonzero(detected & (self.witness < 0)))
            if deadline.expired:
                return
        self.ease = counts / _FIRST_VECTORS
        rare = np.flatnonzero(counts < _OFTEN).tolist()
        words = self._simulate(self._bench.random_vectors(_RANDOM_VECTORS), rare, deadline)
        self.ease[rare] = [word.bit_count() / _RANDOM_VECTORS for word in words]

    def settle(self, deadline: Deadline) -> None:
        """Use SAT on the faults left. The few that resist get ever longer searches."""
        self._sweep(_QUICK_CONFLICTS, deadline)
        # One fault that will not yield must not take all the time from compaction.
        deadline, conflicts = deadline.share(0.7), _QUICK_CONFLICTS
        while len(self.unsettled) and not deadline.expired:
            conflicts *= 8
            self._sweep(conflicts, deadline)

    def _sweep(self, conflicts: int, deadline: Deadline) -> None:
        """Try each unsettled fault until it is settled or has used up this many conflicts."""
        resists = np.zeros_like(self.redundant)
        while not deadline.expired:
            faults = self.unsettled[~resists[self.unsettled]][:_BATCH].tolist()
            if not faults:
                return
            answers = self._ask(faults, conflicts, deadline)
            resists[[fault for fault in faults if fault not in answers]] = True
            if answers:
                vectors = np.concatenate(list(answers.values()))
                self._simulate(vectors, self.unsettled.tolist(), deadline)
            if not deadline.expired:
                self._bench.encoding.widen(f for f in answers if self.witness[f] < 0)

    def _ask(self, faults: list[int], conflicts: int, deadline: Deadline) -> dict[int, Bits]:
        """Likely tests of each fault that SAT finds one for. Notes the redundant ones."""
        answers = {}
        query = None
        for fault in sorted(faults, key=lambda fault: self._bench.model.stem_of(fault) or 0):
            if deadline.expired:
                break
            if conflicts > _QUICK_CONFLICTS:
                query = self._bench.query(sat=Sat())
            elif query is None or query.is_bloated(_QUERY_SLACK):
                query = self._bench.query()
                query.load([fault])
            verdict = query.solve([fault], conflicts, deadline)
            if verdict:
                answers[fault] = query.fill(self._bench.random_vectors(_FILLS))
            self.redundant[fault] = verdict is False
        return answers

    def _simulate(self, vectors: Bits, faults: Sequence[int], deadline: Deadline) -> list[Word]:
        """Keep few of these vectors, which detect all that they do among the faults left."""
        words = self._bench.simulator.detections(vectors, faults, deadline)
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
