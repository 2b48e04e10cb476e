"""A vector set under change, which knows at all times who detects each fault."""

from collections import deque
from collections.abc import Sequence
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from testgen.circuit.atpg.logic import Bits, Indices
from testgen.circuit.atpg.merging import Tests

_HISTORY = 2048  # past vectors, which show the bound which faults are compatible


class SimulatedVector(NamedTuple):
    """A vector and the faults that it detects, packed eight to a byte."""

    vector: Bits
    packed: NDArray[np.uint8]


class FaultTable:
    """Vectors in numbered slots, against the targets that they are to detect."""

    def __init__(self, targets: Indices, fault_count: int) -> None:
        self.targets = targets
        self.slots: dict[int, SimulatedVector] = {}
        self.history: deque[SimulatedVector] = deque(maxlen=_HISTORY)
        # Faults that are no targets start high, so that they never look undetected or essential.
        self.counts = np.full(fault_count, 2, np.int32)
        self.counts[targets] = 0
        self._slot_count = 0
        self._slot_sums = np.zeros(fault_count, np.int32)  # the slot itself, where the count is 1
        self._essential: Indices | None = None

    def __len__(self) -> int:
        return len(self.slots)

    def add(self, vector: Bits, detected: Bits) -> None:
        self._slot_count += 1
        self._put(self._slot_count - 1, vector, detected)

    def replace(self, slot: int, vector: Bits, detected: Bits) -> None:
        self.drop(slot)
        self._put(slot, vector, detected)

    def drop(self, slot: int) -> None:
        self._count(slot, -1)
        del self.slots[slot]

    def undetected(self) -> Indices:
        """The targets that no vector detects."""
        return np.flatnonzero(self.counts == 0)

    def essential(self, slot: int | None = None) -> Indices:
        """The targets that only one vector detects: any one, or that in a slot."""
        if self._essential is None:
            self._essential = np.flatnonzero(self.counts == 1)
        faults = self._essential
        return faults if slot is None else faults[self._slot_sums[faults] == slot]

    def loads(self, weights: NDArray[np.int64]) -> NDArray[np.int64]:
        """For each slot, the weight of its essential faults."""
        faults = self.essential()
        sums = np.bincount(self._slot_sums[faults], weights[faults], self._slot_count)
        return sums.astype(np.int64)

    def _put(self, slot: int, vector: Bits, detected: Bits) -> None:
        self.slots[slot] = SimulatedVector(vector, np.packbits(detected))
        self.history.append(self.slots[slot])
        self._count(slot, 1)

    def _count(self, slot: int, step: int) -> None:
        detected = np.unpackbits(self.slots[slot].packed, count=len(self.counts)).view(np.bool_)
        self.counts += detected * np.int32(step)
        self._slot_sums += detected * np.int32(step * slot)
        self._essential = None


def by_new_detections(simulated: Sequence[SimulatedVector], fault_count: int) -> Tests:
    """The vectors so ordered that each detects the most faults that the earlier ones do not."""
    # Ties go by the bits, so that the order does not depend on how the search found the set.
    simulated = sorted(simulated, key=lambda each: each.vector.tobytes())
    words = [int.from_bytes(packed.tobytes()) for _, packed in simulated]
    queue = sorted((-word.bit_count(), position) for position, word in enumerate(words))
    ordered, left = [], -1
    while queue:
        _, position = heappop(queue)
        entry = (-(words[position] & left).bit_count(), position)
        if queue and entry > queue[0]:
            heappush(queue, entry)
        else:
            ordered.append(simulated[position])
            left &= ~words[position]
    rows = np.full(fault_count, -1)
    for row, (_, packed) in reversed(list(enumerate(ordered))):
        rows[np.unpackbits(packed, count=fault_count).view(np.bool_)] = row
    return Tests(np.array([vector for vector, _ in ordered]), rows).without_idle()
