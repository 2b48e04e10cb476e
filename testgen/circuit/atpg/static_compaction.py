"""Static compaction: shrink a complete vector set by moving essential faults.

A fault is *essential* to the one vector that detects it. Drop a vector and its essential faults
are undetected. Each move takes one of them and has SAT rewrite another vector, to detect it as well
as that vector's own essential faults (Hamzaoglu and Patel's essential fault reduction). Where no
vector can, the move evicts the lightest faults that stand in the way, as the unsatisfiable cores
name them. A fault gains weight while it is undetected, so the hard ones settle and the easy ones go
round. When all are detected, the set is one shorter.
"""

from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush

import numpy as np

from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.encoding import FaultQuery
from testgen.circuit.atpg.fault_table import FaultTable
from testgen.circuit.atpg.incompatibility import Incompatibility
from testgen.circuit.atpg.logic import Indices
from testgen.core.deadline import Deadline

_CONFLICTS = 300  # trying another vector is cheaper than a longer search
_SEARCHES_PER_MOVE = 30  # so that a move does not cost a search for each vector
_SECONDARY_TARGETS, _SECONDARY_SEARCHES = 200, 12  # a rewritten vector often has room for more
_MOST_VARIABLES = 2_000_000  # in all the solvers that are kept; about 400 bytes each


@dataclass(order=True)
class _Host:
    """A vector that might take an undetected fault, and the least weight that it must evict."""

    price: int
    tie: float
    slot: int = field(compare=False)
    kept: list[int] | None = field(default=None, compare=False)


class EssentialFaultReduction:
    """A local search that can be paused. `best` is the shortest complete set so far."""

    def __init__(
        self, context: Context, table: FaultTable, incompatibility: Incompatibility
    ) -> None:
        self._context = context
        self._table = table
        self._incompatibility = incompatibility
        self.best = list(table.slots.values())
        self.weights = np.ones(context.fault_count, np.int64)
        self._queries: dict[int, FaultQuery] = {}  # the most recently used last
        self._moves = 0

    def run(self, bound: int, patience: int, deadline: Deadline) -> None:
        """Search until the bound is met, or `patience` moves in a row have gained nothing."""
        table, last_gain = self._table, self._moves
        while len(self.best) > max(bound, 1) and not deadline.expired:
            undetected = table.undetected()
            if not len(undetected):
                if len(table) < len(self.best):
                    self.best, last_gain = list(table.slots.values()), self._moves
                self._drop_lightest()
            elif self._moves - last_gain >= patience:
                return
            else:
                self._moves += 1
                self._move(int(self._context.random.choice(undetected)), undetected, deadline)
                self.weights[table.undetected()] += 1

    def _drop_lightest(self) -> None:
        loads = self._table.loads(self.weights)
        slot = min(self._table.slots, key=lambda slot: loads[slot])
        self._table.drop(slot)
        self._queries.pop(slot, None)

    def _move(self, fault: int, undetected: Indices, deadline: Deadline) -> None:
        """Put a fault where it evicts the least weight, by best-first search over the vectors."""
        incompatible = self._incompatibility.of(fault)
        prices = self._table.loads(self.weights * incompatible).tolist()
        slots = self._table.slots
        ties = self._context.random.random(len(slots)).tolist()
        hosts = [_Host(prices[slot], tie, slot) for slot, tie in zip(slots, ties, strict=True)]
        heapify(hosts)
        searches = 0
        while hosts and not deadline.expired:
            host = heappop(hosts)
            if host.kept is None:
                essential = self._table.essential(host.slot)
                essential = essential[~incompatible[essential]]
                host.kept = essential[np.argsort(-self.weights[essential], kind="stable")].tolist()
            searches += 1
            query = self._query(host.slot, host.kept)
            verdict = query.solve([fault, *host.kept], _CONFLICTS)
            if verdict:
                self._rewrite(host.slot, query, [fault, *host.kept], undetected)
                return
            if verdict is None:
                if searches >= _SEARCHES_PER_MOVE:
                    return
                continue
            core = [other for other in query.core() if other != fault]
            if len(core) == 1:
                self._incompatibility.note(fault, core[0])
            evicted = min(core, key=self.weights.__getitem__)
            host.kept.remove(evicted)
            host.price += self.weights[evicted]
            if searches >= _SEARCHES_PER_MOVE:
                hosts.clear()  # enough looking round: see this offer through
            heappush(hosts, host)

    def _rewrite(
        self, slot: int, query: FaultQuery, targets: list[int], undetected: Indices
    ) -> None:
        """Take the vector found, after trying to fit more undetected faults into it."""
        vector = query.vector()
        others = self._context.random.permutation(undetected)[:_SECONDARY_TARGETS].tolist()
        others = list(self._incompatibility.secondary_targets(targets, others))
        for _ in range(_SECONDARY_SEARCHES):
            if not others:
                break
            verdict = query.solve(targets + others, _CONFLICTS)
            if verdict:
                vector, targets = query.vector(), targets + others
                break
            refused = set(others[len(others) // 2 :] if verdict is None else query.core())
            others = [other for other in others if other not in refused]
        detected = self._context.simulator.detected_by(vector)
        missed = [fault for fault in targets if not detected[fault]]
        if missed:
            self._context.encoding.widen(missed)
        else:
            self._table.replace(slot, vector, detected)

    def _query(self, slot: int, essential: list[int]) -> FaultQuery:
        """A vector's own solver. When memory is short, it takes over the one longest unused."""
        query = self._queries.pop(slot, None)
        if query is None or query.is_bloated():
            while self._is_short_of_memory():
                query = self._queries.pop(next(iter(self._queries)))
            base = self._table.slots[slot].vector
            if query is None or query.is_bloated():
                query = self._context.query(base)
            else:  # loading is dear
                query.rebase(base, self._context.simulator.sweep.truth(base))
            query.load(essential)
        self._queries[slot] = query
        return query

    def _is_short_of_memory(self) -> bool:
        """Where only a few vectors could keep a solver anyway, all share one."""
        sizes = [query.size for query in self._queries.values()]
        needed = len(self._table) * sum(sizes) / max(1, len(sizes))
        return sum(sizes) > _MOST_VARIABLES or needed > 2 * _MOST_VARIABLES
