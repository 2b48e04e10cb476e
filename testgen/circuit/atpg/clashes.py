"""Which faults are known to share no test.

Every test of a fault must set certain nodes: its *necessary assignments*, which unit propagation
finds. Two faults that need opposite values on one node clash. That is far cheaper to look up than
to ask SAT, and it finds most clashes. Those that SAT finds later are noted too.
"""

import numpy as np
from numpy.typing import NDArray

from testgen.circuit.atpg.logic import Bits, Indices
from testgen.circuit.atpg.workbench import Workbench
from testgen.core.deadline import Deadline

_MOST_BYTES = 2**28
_LARGEST_QUERY = 12_000


class Clashes:
    """A sound but incomplete relation: faults that do not clash may still share no test."""

    def __init__(self, bench: Workbench, faults: Indices, deadline: Deadline) -> None:
        self._count = bench.fault_count
        width = self._count // 8 + 1
        # In a huge circuit only the most-read nodes are tracked. The others share two idle rows.
        readers = np.fromiter(map(len, bench.model.fanouts), np.intp)
        tracked = np.argsort(-readers, kind="stable")[: _MOST_BYTES // (2 * width)]
        self._row = np.zeros(2 * len(readers), np.int32)
        self._row[2 * tracked] = 2 + 2 * np.arange(len(tracked))
        self._row[2 * tracked + 1] = self._row[2 * tracked] + 1
        self._needed_by = np.zeros((2 + 2 * len(tracked), width), np.uint8)  # a bit per fault
        self._opposed: dict[int, NDArray[np.int32]] = {}
        self._noted: dict[int, list[int]] = {}
        query = bench.query()
        for fault in sorted(faults.tolist(), key=lambda f: bench.model.stem_of(f) or 0):
            if deadline.expired:
                break
            if query.size > _LARGEST_QUERY:
                query = bench.query()
            self.note_needs(fault, query.implied([fault]) or [])

    def note_needs(self, fault: int, literals: list[int]) -> None:
        rows = self._row[literals]
        self._needed_by[rows, fault >> 3] |= 1 << (fault & 7)
        self._opposed[fault] = rows[rows > 0] ^ 1

    def note(self, fault: int, other: int) -> None:
        self._noted.setdefault(fault, []).append(other)
        self._noted.setdefault(other, []).append(fault)

    def of(self, fault: int) -> Bits:
        """For each fault, whether it clashes with this one."""
        packed = np.bitwise_or.reduce(self._needed_by[self._opposed.get(fault, [])], axis=0)
        clashing = np.unpackbits(packed, count=self._count, bitorder="little").view(np.bool_)
        clashing[self._noted.get(fault, [])] = True
        return clashing
