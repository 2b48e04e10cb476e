"""Shrink a complete vector set by moving essential faults.

A fault is *essential* to the one vector that detects it. Drop a vector and its essential faults
are homeless. Each move takes one of them and has SAT rewrite another vector, to detect it as well
as that vector's own essential faults (Hamzaoglu and Patel's essential fault reduction). Where no
vector can, the move evicts the lightest faults that stand in the way, as the unsatisfiable cores
name them. A fault gains weight while it is homeless, so the hard ones settle and the easy ones go
round. When none is homeless, the set is one shorter.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush

import numpy as np

from testgen.circuit.atpg.clashes import Clashes
from testgen.circuit.atpg.encoding import FaultQuery
from testgen.circuit.atpg.logic import Indices
from testgen.circuit.atpg.suite import Suite
from testgen.circuit.atpg.workbench import Workbench
from testgen.core.deadline import Deadline

_CONFLICTS = 300
_SEARCHES_PER_MOVE = 30
_COMPANIONS = 200
_COMPANION_SEARCHES = 12
_MOST_VARIABLES = 2_000_000  # in all the solvers that are kept; about 400 bytes each


@dataclass(order=True)
class _Offer:
    """A vector that might take a homeless fault, and the least weight that it must evict."""

    price: int
    tie: float
    slot: int = field(compare=False)
    kept: list[int] | None = field(default=None, compare=False)


class Compactor:
    """A local search that can be paused. `best` is the shortest complete set so far."""

    def __init__(self, bench: Workbench, suite: Suite, clashes: Clashes) -> None:
        self._bench = bench
        self._suite = suite
        self._clashes = clashes
        self.best = list(suite.slots.values())
        self.weights = np.ones(bench.fault_count, np.int64)
        self._queries: dict[int, FaultQuery] = {}  # the most recently used last
        self._cores: dict[int, list[list[int]]] = defaultdict(list)
        self._moves = 0

    def run(self, bound: int, patience: int, deadline: Deadline) -> None:
        """Search until the bound is met, or `patience` moves in a row have gained nothing."""
        suite, last_gain = self._suite, self._moves
        while len(self.best) > max(bound, 1) and not deadline.expired:
            homeless = suite.homeless()
            if not len(homeless):
                if len(suite) < len(self.best):
                    self.best, last_gain = list(suite.slots.values()), self._moves
                self._drop_lightest()
            elif self._moves - last_gain >= patience:
                return
            else:
                self._moves += 1
                self._move(int(self._bench.random.choice(homeless)), homeless, deadline)
                self.weights[suite.homeless()] += 1

    def _drop_lightest(self) -> None:
        loads = self._suite.loads(self.weights)
        slot = min(self._suite.slots, key=lambda slot: loads[slot])
        self._suite.drop(slot)
        self._queries.pop(slot, None)

    def _move(self, fault: int, homeless: Indices, deadline: Deadline) -> None:
        """Put a fault where it evicts the least weight, by best-first search over the vectors."""
        clashing = self._clashes.of(fault)
        prices = self._suite.loads(self.weights * clashing).tolist()
        slots = self._suite.slots
        ties = self._bench.random.random(len(slots)).tolist()
        offers = [_Offer(prices[slot], tie, slot) for slot, tie in zip(slots, ties, strict=True)]
        heapify(offers)
        searches = 0
        while offers and not deadline.expired:
            offer = heappop(offers)
            if offer.kept is None:
                essential = self._suite.essential(offer.slot)
                essential = essential[~clashing[essential]]
                offer.kept = essential[np.argsort(-self.weights[essential], kind="stable")].tolist()
            core = self._known_core(fault, offer.kept)
            if core is None:
                searches += 1
                query = self._query(offer.slot, offer.kept)
                verdict = query.solve([fault, *offer.kept], _CONFLICTS)
                if verdict:
                    self._rewrite(offer.slot, query, [fault, *offer.kept], homeless)
                    return
                if verdict is None:
                    if searches >= _SEARCHES_PER_MOVE:
                        return
                    continue
                core = self._learn(fault, query.core())
            evicted = min(core, key=self.weights.__getitem__)
            offer.kept.remove(evicted)
            offer.price += self.weights[evicted]
            if searches >= _SEARCHES_PER_MOVE:
                offers.clear()  # enough looking round: see this offer through
            heappush(offers, offer)

    def _known_core(self, fault: int, kept: list[int]) -> list[int] | None:
        """Some of the kept faults that together are known to leave no room for this one."""
        cores = self._cores.get(fault, [])
        present = set(kept) if cores else set()
        return next((core for core in cores if present.issuperset(core)), None)

    def _learn(self, fault: int, core: list[int]) -> list[int]:
        """Remember a core, and return the faults in it that stand in this one's way."""
        others = [other for other in core if other != fault]
        if len(others) == 1:
            self._clashes.note(fault, others[0])
        else:
            self._cores[fault].append(others)
        return others

    def _rewrite(self, slot: int, query: FaultQuery, aims: list[int], homeless: Indices) -> None:
        """Take the vector found, after trying to fit more homeless faults into it."""
        vector = query.vector()
        others = self._bench.random.permutation(homeless)[:_COMPANIONS].tolist()
        others = list(self._clashes.companions(aims, others))
        for _ in range(_COMPANION_SEARCHES):
            if not others:
                break
            verdict = query.solve(aims + others, _CONFLICTS)
            if verdict:
                vector, aims = query.vector(), aims + others
                break
            refused = set(others[len(others) // 2 :] if verdict is None else query.core())
            others = [other for other in others if other not in refused]
        detected = self._bench.simulator.detected_by(vector)
        missed = [fault for fault in aims if not detected[fault]]
        if missed:
            self._bench.encoding.widen(missed)
        else:
            self._suite.replace(slot, vector, detected)

    def _query(self, slot: int, essential: list[int]) -> FaultQuery:
        """A vector's own solver. When memory is short, it takes over the one longest unused."""
        query = self._queries.pop(slot, None)
        if query is None or query.is_bloated():
            while self._is_short_of_memory():
                query = self._queries.pop(next(iter(self._queries)))
            query = self._bench.recycled(query, self._suite.slots[slot].vector)
            query.load(essential)
        self._queries[slot] = query
        return query

    def _is_short_of_memory(self) -> bool:
        """Where only a few vectors could keep a solver anyway, all share one."""
        sizes = [query.size for query in self._queries.values()]
        needed = len(self._suite) * sum(sizes) / max(1, len(sizes))
        return sum(sizes) > _MOST_VARIABLES or needed > 2 * _MOST_VARIABLES
