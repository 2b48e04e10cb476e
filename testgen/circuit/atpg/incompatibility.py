"""Which faults are known to share no test.

Every test of a fault must set certain nodes: its *necessary assignments*, which unit propagation
finds. Two faults that need opposite values on one node are *incompatible*. That is far cheaper to
look up than to ask SAT, and it finds most such pairs. Those that SAT finds later are noted too.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.logic import Bits, Indices
from testgen.core.deadline import Deadline

_MOST_BYTES = 2**28  # for the table of which fault needs which value
_QUERY_SLACK = 12_000  # faults come in the order of their stems, so a solver stays of use


class Incompatibility:
    """A sound but incomplete relation: other pairs may share no test either."""

    def __init__(self, context: Context, faults: Indices, deadline: Deadline) -> None:
        self._count = context.fault_count
        width = self._count // 8 + 1
        # In a huge circuit only the most-read nodes are tracked. Row 0 stands for the others.
        readers = np.fromiter(map(len, context.model.fanouts), np.intp)
        tracked = np.argsort(-readers, kind="stable")[: _MOST_BYTES // (2 * width)]
        row_of = np.zeros(4 * len(readers), np.int32)
        row_of[2 * tracked] = 2 + 2 * np.arange(len(tracked))
        row_of[2 * tracked + 1] = row_of[2 * tracked] + 1
        self._needed_by = np.zeros((2 + 2 * len(tracked), width), np.uint8)  # a bit per fault
        self._opposed: list[NDArray[np.int32]] = [row_of[:0]] * self._count
        self._noted: dict[int, list[int]] = {}
        query = context.query()
        for fault in sorted(faults.tolist(), key=lambda f: context.model.stem_of(f) or 0):
            if deadline.expired:
                break
            if query.is_bloated(_QUERY_SLACK):
                query = context.query()
                query.load([fault])
            rows = row_of[query.implied([fault]) or []]
            rows = rows[rows > 0]
            self._needed_by[rows, fault >> 3] |= 1 << (fault & 7)
            self._opposed[fault] = rows ^ 1

    def note(self, fault: int, other: int) -> None:
        self._noted.setdefault(fault, []).append(other)
        self._noted.setdefault(other, []).append(fault)

    def of(self, fault: int) -> Bits:
        """For each fault, whether it is incompatible with this one."""
        packed = np.bitwise_or.reduce(self._needed_by.take(self._opposed[fault], axis=0), axis=0)
        incompatible = np.unpackbits(packed, count=self._count, bitorder="little").view(np.bool_)
        incompatible[self._noted.get(fault, [])] = True
        return incompatible

    def secondary_targets(self, group: list[int], faults: list[int]) -> Iterator[int]:
        """A few faults in order, less those incompatible with the group or one already given."""
        members = set(group)
        is_needed = np.zeros(len(self._needed_by), np.bool_)
        is_needed[np.concatenate([self._opposed[member] for member in group]) ^ 1] = True
        for fault in faults:
            is_free = fault not in members and members.isdisjoint(self._noted.get(fault, ()))
            if is_free and not is_needed[self._opposed[fault]].any():
                members.add(fault)
                is_needed[self._opposed[fault] ^ 1] = True
                yield fault
