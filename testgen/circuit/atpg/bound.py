"""A lower bound on the number of vectors: faults of which no two share a test.

Such *independent* faults are a clique in the graph of clashes. Most of that graph is unknown, so a
tabu search takes every pair to clash until a vector is seen to detect both, and has SAT prove the
pairs that it relies on.
"""

import numpy as np

from testgen.circuit.atpg.clashes import Clashes
from testgen.circuit.atpg.logic import Bits, Indices
from testgen.circuit.atpg.suite import Suite
from testgen.circuit.atpg.workbench import Workbench
from testgen.core.deadline import Deadline

_CANDIDATES = 2000
_CONFLICTS = 300
_TABU_STEPS = 7
_STEPS_PER_VECTOR = 10  # what finding and simulating a vector costs, in plain steps
_LARGEST_QUERY = 10_000


def independent_faults(
    bench: Workbench,
    suite: Suite,
    clashes: Clashes,
    known: list[int],
    ranking: Indices,
    *,
    enough: int,
    patience: int,
    deadline: Deadline,
) -> list[int]:
    """Enlarge a `known` set of independent faults with those that come early in `ranking`."""
    others = ranking[~np.isin(ranking, known)][:_CANDIDATES]
    faults = np.concatenate([np.array(known, np.intp), others])
    search = _CliqueSearch(bench, clashes, faults, deadline)
    for _, packed in suite.history:
        search.note_vector(np.unpackbits(packed).view(np.bool_))
    for member in range(len(known)):
        search.join(member)
    best, last_gain = known, 0
    while len(best) < enough and search.work - last_gain < patience and not deadline.expired:
        search.step()
        if search.members.sum() > len(best):
            best, last_gain = faults[search.members].tolist(), search.work
    return best


class _CliqueSearch:
    """`members` marks candidates that are proved independent."""

    def __init__(
        self, bench: Workbench, clashes: Clashes, faults: Indices, deadline: Deadline
    ) -> None:
        self._bench = bench
        self._clashes = clashes
        self._faults = faults
        self._deadline = deadline
        count = len(faults)
        self.members = np.zeros(count, np.bool_)
        self.work = self._steps = 0
        self._together = np.zeros((count, (count + 7) // 8), np.uint8)  # a bit for each pair
        self._apart: dict[int, Bits] = {}
        self._obstacles = np.zeros(count, np.int32)  # the members that share a test with each
        self._tabu_until = np.zeros(count, np.int64)
        self._query = bench.query()
        self._query_limit = _LARGEST_QUERY

    def note_vector(self, detected: Bits) -> None:
        detected = detected[self._faults]
        self._together[detected] |= np.packbits(detected)

    def join(self, candidate: int) -> None:
        friends = self._friends(candidate)
        for member in np.flatnonzero(friends & self.members).tolist():
            self.members[member] = False
            self._obstacles -= self._friends(member)
            self._tabu_until[member] = self._steps + _TABU_STEPS + self._bench.random.integers(8)
        self.members[candidate] = True
        self._obstacles += friends

    def step(self) -> None:
        """Try a candidate that displaces the fewest members."""
        self._steps += 1
        self.work += 1
        allowed = np.flatnonzero(~self.members & (self._tabu_until < self._steps))
        if not len(allowed):
            return
        obstacles = self._obstacles[allowed]
        fewest = allowed[obstacles == obstacles.min()]
        if obstacles.min() == 0:
            candidate = fewest[np.bitwise_count(self._together[fewest]).sum(axis=1).argmin()]
        else:
            candidate = fewest[self._bench.random.integers(len(fewest))]
        if self._prove(int(candidate)):
            self.join(int(candidate))

    def _friends(self, candidate: int) -> Bits:
        return np.unpackbits(self._together[candidate], count=len(self._faults)).view(np.bool_)

    def _prove(self, candidate: int) -> bool:
        """Whether a candidate clashes with all the members that it is not known to go with."""
        fault = int(self._faults[candidate])
        if candidate not in self._apart:
            self._apart[candidate] = self._clashes.of(fault)[self._faults]
        unknown = self.members & ~self._apart[candidate] & ~self._friends(candidate)
        for member in np.flatnonzero(unknown).tolist():
            if self._deadline.expired:
                return False
            pair = [fault, int(self._faults[member])]
            verdict = self._ask(pair)
            if verdict is not False:
                self._note_pair(pair, is_found=bool(verdict))
                return False
            self._clashes.note(*pair)
            self._apart[candidate][member] = True
            if member in self._apart:
                self._apart[member][candidate] = True
        return True

    def _ask(self, pair: list[int]) -> bool | None:
        if self._query.size > self._query_limit:
            self._query = self._bench.query()
            self._query.load(self._faults[self.members].tolist())
            self._query_limit = 2 * self._query.size + _LARGEST_QUERY
        self.work += 1
        return self._query.solve(pair, _CONFLICTS)

    def _note_pair(self, pair: list[int], *, is_found: bool) -> None:
        """Learn from a pair that could not be proved to clash."""
        self.work += _STEPS_PER_VECTOR
        if is_found:
            vector = self._query.fill(self._bench.random_vectors(1)[0])
            detected = self._bench.simulator.detected_by(vector)
            self._bench.encoding.widen(fault for fault in pair if not detected[fault])
        else:
            detected = np.zeros(self._bench.fault_count, np.bool_)
            detected[pair] = True
        self.note_vector(detected)
        rows = np.unpackbits(self._together[self.members], axis=1, count=len(self._faults))
        self._obstacles = rows.sum(axis=0, dtype=np.int32)
