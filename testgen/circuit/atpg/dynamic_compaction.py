"""Dynamic compaction: aim each vector at as many undetected faults as it can take."""

from collections.abc import Iterator
from itertools import islice

from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.fault_list import FaultList
from testgen.circuit.atpg.fault_table import FaultTable
from testgen.circuit.atpg.incompatibility import Incompatibility
from testgen.circuit.atpg.logic import Bits
from testgen.circuit.atpg.query import Query
from testgen.core.deadline import Deadline

_CONFLICTS = 200  # a target that takes longer is left for a later vector
_FAILURES = 24  # after so many, a vector is taken to be full
_GIVING_UP = 6  # a search that runs out of conflicts is slow, so it counts as this many failures
_EASY = 0.1  # a fault that this share of random vectors detect will be detected by chance


def pack(query: Query, targets: Iterator[int], deadline: Deadline) -> tuple[Bits, list[int]]:
    """A vector that meets as many targets as come cheaply, the earlier ones first, and those.

    Targets are tried in batches, which double while they succeed.
    """
    vector = query.base
    met: list[int] = []
    size, failures = 1, 0
    while failures < _FAILURES and (batch := list(islice(targets, size))):
        size *= 2
        while batch and not deadline.expired:
            verdict = query.solve(met + batch, _CONFLICTS)
            if verdict:
                vector, met = query.vector(), met + batch
                break
            size = max(1, len(batch) // 2)
            if verdict is None:
                failures += _GIVING_UP
                del batch[len(batch) // 2 :]
            else:
                failures += 1
                core = set(query.core())
                batch.remove(
                    next((target for target in reversed(batch) if target in core), batch[-1])
                )
        if deadline.expired:
            break
    query.load(met)
    return vector, met


def compact_dynamically(
    context: Context,
    fault_list: FaultList,
    incompatibility: Incompatibility,
    table: FaultTable,
    deadline: Deadline,
) -> None:
    """Add vectors until all targets are detected or the time is up."""
    left, query = table.targets, None
    while len(left) and not deadline.expired:
        # Easy faults are left to chance for as long as there are much harder ones.
        worthwhile = left[
            fault_list.detectability[left] <= max(_EASY, 2 * fault_list.detectability[left[0]])
        ]
        query = context.recycled(query, fault_list.vectors[fault_list.witness[left[0]]])
        vector, met = pack(query, incompatibility.sift(worthwhile), deadline)
        detected = context.simulator.detected_by(vector)
        context.encoding.widen(fault for fault in met if not detected[fault])
        if not detected[left[0]]:
            if left[0] in met:
                continue  # a window was too narrow
            vector, detected = query.base, context.simulator.detected_by(query.base)
        table.add(vector, detected)
        left = left[~detected[left]]
