"""A lower bound on the number of vectors: faults of which no two share a test.

Such *independent* faults are a clique in the graph of clashes. Most of that graph is unknown, so a
tabu search takes every pair to clash until a vector is seen to detect both, and has SAT prove the
pairs that it relies on.
"""

import numpy as np
from numpy.typing import NDArray

from testgen.circuit.atpg.clashes import Clashes
from testgen.circuit.atpg.logic import Bits, Indices
from testgen.circuit.atpg.suite import Suite
from testgen.circuit.atpg.workbench import Workbench
from testgen.core.deadline import Deadline

_CANDIDATES = 2000
_CONFLICTS = 300
_QUERY_SLACK = 10_000
_STEPS_PER_CANDIDATE = 8
_TABU_STEPS = 7
_STALLED_STEPS = 20
_KICKS_PER_RESTART = 4
# What a question to SAT costs, in steps, and what a vector costs if one is found.
_QUESTION_WORK = 0.25
_VECTOR_WORK = 10


class Bound:
    """`faults` is the largest set of independent faults found so far."""

    def __init__(self, bench: Workbench, suite: Suite, clashes: Clashes) -> None:
        self._bench = bench
        self._suite = suite
        self._clashes = clashes
        self.faults: list[int] = suite.targets[:1].tolist()

    def improve(
        self, weights: NDArray[np.int64], enough: int, patience: int, deadline: Deadline
    ) -> None:
        """Search until there are `enough`, or `patience` steps in a row have gained nothing."""
        if len(self.faults) >= enough or deadline.expired:
            return
        candidates = self._candidates(weights)
        pairs = _Pairs(self._bench, self._clashes, candidates)
        for _, packed in self._suite.history:
            pairs.note_vector(np.unpackbits(packed).view(np.bool_))
        members = np.arange(len(candidates)) < len(self.faults)
        search = _CliqueSearch(pairs, members, self._bench.random, deadline)
        last_gain, patience = 0.0, min(patience, _STEPS_PER_CANDIDATE * len(candidates))
        while len(self.faults) < enough and not deadline.expired:
            search.step()
            work = search.steps + pairs.work
            if search.members.sum() > len(self.faults):
                self.faults, last_gain = candidates[search.members].tolist(), work
            elif work - last_gain > patience:
                return

    def _candidates(self, weights: NDArray[np.int64]) -> Indices:
        """The faults so far, then essential ones: those that were hardest to house come first."""
        others = self._suite.targets[~np.isin(self._suite.targets, self.faults)]
        order = np.lexsort((-weights[others], self._suite.counts[others].clip(1)))
        return np.concatenate([self.faults, others[order[:_CANDIDATES]]])


class _Pairs:
    """What is known of each pair of candidates: that they share a test, that they clash, or not."""

    def __init__(self, bench: Workbench, clashes: Clashes, faults: Indices) -> None:
        self._bench = bench
        self._clashes = clashes
        self._faults = faults
        self._together = np.zeros((len(faults), (len(faults) + 7) // 8), np.uint8)  # a bit each
        self._apart: dict[int, Bits] = {}
        self._query = bench.query()
        self.work = 0.0

    def note_vector(self, detected: Bits) -> None:
        detected = detected[self._faults]
        self._together[detected] |= np.packbits(detected)

    def friends(self, candidates: int | Bits) -> Bits:
        """Those that are known to share a test with a candidate, or with each of several."""
        rows = self._together[candidates]
        return np.unpackbits(rows, axis=-1, count=len(self._faults)).view(np.bool_)

    def friend_counts(self, candidates: Indices, among: Bits) -> NDArray[np.int64]:
        counts = np.bitwise_count(self._together[candidates] & np.packbits(among))
        return np.asarray(counts.sum(axis=1, dtype=np.int64))

    def prove(self, candidate: int, members: Bits, deadline: Deadline) -> bool:
        """Whether a candidate clashes with all the members that are not its friends."""
        fault = int(self._faults[candidate])
        if candidate not in self._apart:
            self._apart[candidate] = self._clashes.of(fault)[self._faults]
        unknown = members & ~self._apart[candidate] & ~self.friends(candidate)
        for member in np.flatnonzero(unknown).tolist():
            if deadline.expired or not self._clash([fault, int(self._faults[member])], members):
                return False
            self._apart[candidate][member] = True
            if member in self._apart:
                self._apart[member][candidate] = True
        return True

    def _clash(self, pair: list[int], members: Bits) -> bool:
        if self._query.is_bloated(_QUERY_SLACK):
            self._query = self._bench.query()
            self._query.load(self._faults[members].tolist())
        verdict = self._query.solve(pair, _CONFLICTS)
        self.work += _QUESTION_WORK if verdict is False else _VECTOR_WORK
        if verdict:
            vector = self._query.fill(self._bench.random_vectors(1)[0])
            detected = self._bench.simulator.detected_by(vector)
            self._bench.encoding.widen(fault for fault in pair if not detected[fault])
            self.note_vector(detected)
        elif verdict is None:
            self.note_vector(np.isin(np.arange(self._bench.fault_count), pair))  # never ask again
        else:
            self._clashes.note(*pair)
        return verdict is False


class _CliqueSearch:
    """`members` marks candidates that are proved independent."""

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
            self._try(best[self._pairs.friend_counts(best, self._obstacles == 0).argmin()])
        else:
            self._try(best[self._tries[best].argmin()])
        if (size := int(self.members.sum())) > self._record:
            self._record, self._record_step = size, self.steps

    def _kick(self) -> None:
        """Force a stranger in, or start afresh: the best clique may lie in another part."""
        self._kicks += 1
        self._record, self._record_step = 0, self.steps
        strangers = np.flatnonzero(~self.members & (self._obstacles > 1))
        if self._kicks % _KICKS_PER_RESTART == 0 or not len(strangers):
            self.members[:] = self._obstacles[:] = 0
            return
        prices = self._obstacles[strangers] * (1 + self._tries[strangers])
        stranger = strangers[(prices * self._random.random(len(strangers))).argmin()]
        if self._try(stranger):
            self._tabu_until[self._pairs.friends(stranger)] = self.steps + _STALLED_STEPS

    def _try(self, candidate: int) -> bool:
        """Let a candidate in, in place of its friends, if it clashes with all the others."""
        self._tries[candidate] += 1
        if not self._pairs.prove(candidate, self.members, self._deadline):
            self._obstacles = self._count_obstacles()
            return False
        friends = self._pairs.friends(candidate)
        for member in np.flatnonzero(friends & self.members).tolist():
            self.members[member] = False
            self._obstacles -= self._pairs.friends(member)
            self._tabu_until[member] = self.steps + _TABU_STEPS + self._random.integers(_TABU_STEPS)
        self.members[candidate] = True
        self._obstacles += friends
        return True

    def _count_obstacles(self) -> NDArray[np.int64]:
        """For each candidate, how many members are its friends."""
        return np.asarray(self._pairs.friends(self.members).sum(axis=0, dtype=np.int64))
