"""A lower bound on the number of vectors: faults of which no two share a test.

Such *independent* faults are a clique in the incompatibility graph. Most of that graph is unknown,
so a tabu search takes every pair to be incompatible until a vector is seen to detect both, and has
SAT prove the pairs that it relies on.
"""

import numpy as np
from numpy.typing import NDArray

from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.fault_table import FaultTable
from testgen.circuit.atpg.incompatibility import Incompatibility
from testgen.circuit.atpg.logic import Bits, Indices
from testgen.core.deadline import Deadline

_CANDIDATES = 2000  # the table of their pairs is quadratic
_CONFLICTS = 300  # a pair that takes SAT longer is taken to be compatible
_QUERY_SLACK = 10_000  # pairs have much logic in common, so a solver is kept long
_STEPS_PER_CANDIDATE = 8  # caps the patience, so that a small circuit ends quickly
_TABU_STEPS = 7  # a displaced member stays out for up to twice as long, or it would swap back
_STALLED_STEPS = 20  # without a larger clique, before a kick
_KICKS_PER_RESTART = 4  # kicks keep most of the clique, so they cannot leave its part of the graph
_PROOF_WORK, _VECTOR_WORK = 0.25, 10  # what each answer of SAT costs, in steps


class IndependentFaults:
    """A search that can be paused. `faults` is the largest independent set so far."""

    def __init__(
        self, context: Context, table: FaultTable, incompatibility: Incompatibility
    ) -> None:
        self._context = context
        self._table = table
        self._incompatibility = incompatibility
        self.faults: list[int] = table.targets[:1].tolist()

    def improve(
        self, weights: NDArray[np.int64], enough: int, patience: int, deadline: Deadline
    ) -> None:
        """Search until there are `enough`, or `patience` steps in a row have gained nothing."""
        if len(self.faults) >= enough or deadline.expired:
            return
        candidates = self._candidates(weights)
        pairs = _Pairs(self._context, self._incompatibility, candidates)
        for _, packed in self._table.history:
            pairs.note_vector(np.unpackbits(packed).view(np.bool_))
        members = np.arange(len(candidates)) < len(self.faults)
        search = _CliqueSearch(pairs, members, self._context.random, deadline)
        last_gain, patience = 0.0, min(patience, _STEPS_PER_CANDIDATE * len(candidates))
        while len(self.faults) < enough and not deadline.expired:
            search.step()
            work = search.steps + pairs.work
            if search.members.sum() > len(self.faults):
                self.faults, last_gain = candidates[search.members].tolist(), work
            elif work - last_gain > patience:
                return

    def _candidates(self, weights: NDArray[np.int64]) -> Indices:
        """The faults so far, then essential ones: those that were hardest to move come first."""
        others = self._table.targets[~np.isin(self._table.targets, self.faults)]
        order = np.lexsort((-weights[others], self._table.counts[others].clip(1)))
        return np.concatenate([self.faults, others[order[:_CANDIDATES]]])


class _Pairs:
    """What is known of each pair of candidates: compatible, incompatible, or nothing yet."""

    def __init__(self, context: Context, incompatibility: Incompatibility, faults: Indices) -> None:
        self._context = context
        self._incompatibility = incompatibility
        self._faults = faults
        self._compatible = np.zeros((len(faults), (len(faults) + 7) // 8), np.uint8)  # a bit each
        self._incompatible: dict[int, Bits] = {}
        self._query = context.query()
        self.work = 0.0

    def note_vector(self, detected: Bits) -> None:
        detected = detected[self._faults]
        self._compatible[detected] |= np.packbits(detected)

    def compatible(self, candidates: int | Bits) -> Bits:
        """Those that are known to share a test with a candidate, or with each of several."""
        rows = self._compatible[candidates]
        return np.unpackbits(rows, axis=-1, count=len(self._faults)).view(np.bool_)

    def compatible_counts(self, candidates: Indices, among: Bits) -> NDArray[np.int64]:
        counts = np.bitwise_count(self._compatible[candidates] & np.packbits(among))
        return np.asarray(counts.sum(axis=1, dtype=np.int64))

    def prove(self, candidate: int, members: Bits, deadline: Deadline) -> bool:
        """Whether a candidate is incompatible with all members not known to be compatible."""
        fault = int(self._faults[candidate])
        if candidate not in self._incompatible:
            self._incompatible[candidate] = self._incompatibility.of(fault)[self._faults]
        unknown = members & ~self._incompatible[candidate] & ~self.compatible(candidate)
        for member in np.flatnonzero(unknown).tolist():
            if deadline.expired or not self._are_incompatible(
                [fault, int(self._faults[member])], members
            ):
                return False
            self._incompatible[candidate][member] = True
            if member in self._incompatible:
                self._incompatible[member][candidate] = True
        return True

    def _are_incompatible(self, pair: list[int], members: Bits) -> bool:
        if self._query.is_bloated(_QUERY_SLACK):
            self._query = self._context.query()
            self._query.load(self._faults[members].tolist())
        verdict = self._query.solve(pair, _CONFLICTS)
        self.work += _PROOF_WORK if verdict is False else _VECTOR_WORK
        if verdict:
            vector = self._query.fill(self._context.random_vectors(1)[0])
            detected = self._context.simulator.detected_by(vector)
            self._context.encoding.widen(fault for fault in pair if not detected[fault])
            self.note_vector(detected)
        elif verdict is None:
            self.note_vector(np.isin(np.arange(self._context.fault_count), pair))  # never ask again
        else:
            self._incompatibility.note(*pair)
        return verdict is False


class _CliqueSearch:
    """A tabu search for a large clique. `members` marks candidates that are proved independent."""

    def __init__(
        self, pairs: _Pairs, members: Bits, random: np.random.Generator, deadline: Deadline
    ) -> None:
        self._pairs = pairs
        self._random = random
        self._deadline = deadline
        self.members = members
        self.steps = self._kicks = self._record = self._record_step = 0
        self._obstacles = self._count_obstacles()
        self._tabu_until = np.zeros(len(members), np.int64)
        self._tries = np.zeros(len(members), np.int64)

    def step(self) -> None:
        """Try a candidate that displaces the fewest members."""
        self.steps += 1
        if self.steps - self._record_step > _STALLED_STEPS:
            self._kick()
        allowed = np.flatnonzero(~self.members & (self._tabu_until < self.steps))
        if not len(allowed):
            return
        obstacles = self._obstacles[allowed]
        best = allowed[obstacles == obstacles.min()]
        if obstacles.min() == 0 and self.members.any():
            self._try(best[self._pairs.compatible_counts(best, self._obstacles == 0).argmin()])
        else:
            self._try(best[self._tries[best].argmin()])
        if (size := int(self.members.sum())) > self._record:
            self._record, self._record_step = size, self.steps

    def _kick(self) -> None:
        """Force an outsider in, or start afresh: the best clique may lie in another part."""
        self._kicks += 1
        self._record, self._record_step = 0, self.steps
        outsiders = np.flatnonzero(~self.members & (self._obstacles > 1))
        if self._kicks % _KICKS_PER_RESTART == 0 or not len(outsiders):
            self.members[:] = self._obstacles[:] = 0
            return
        prices = self._obstacles[outsiders] * (1 + self._tries[outsiders])
        outsider = outsiders[(prices * self._random.random(len(outsiders))).argmin()]
        if self._try(outsider):
            self._tabu_until[self._pairs.compatible(outsider)] = self.steps + _STALLED_STEPS

    def _try(self, candidate: int) -> bool:
        """Let a candidate in, in place of compatible members, if all others are incompatible."""
        self._tries[candidate] += 1
        if not self._pairs.prove(candidate, self.members, self._deadline):
            self._obstacles = self._count_obstacles()
            return False
        compatible = self._pairs.compatible(candidate)
        for member in np.flatnonzero(compatible & self.members).tolist():
            self.members[member] = False
            self._obstacles -= self._pairs.compatible(member)
            self._tabu_until[member] = self.steps + _TABU_STEPS + self._random.integers(_TABU_STEPS)
        self.members[candidate] = True
        self._obstacles += compatible
        return True

    def _count_obstacles(self) -> NDArray[np.int64]:
        """For each candidate, how many members are compatible with it."""
        return np.asarray(self._pairs.compatible(self.members).sum(axis=0, dtype=np.int64))
