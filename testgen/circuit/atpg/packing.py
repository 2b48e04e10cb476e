"""Build a short complete set: aim each vector at as many undetected faults as it can take."""

from collections.abc import Iterator
from itertools import islice

from testgen.circuit.atpg.clashes import Clashes
from testgen.circuit.atpg.logic import Bits
from testgen.circuit.atpg.query import Query
from testgen.circuit.atpg.suite import Suite
from testgen.circuit.atpg.survey import Survey
from testgen.circuit.atpg.workbench import Workbench
from testgen.core.deadline import Deadline

_CONFLICTS = 200
_REFUSALS = 24
_GIVING_UP = 6  # a search that runs out of conflicts counts as this many refusals
_EASY = 0.1


def pack(query: Query, wishes: Iterator[int], deadline: Deadline) -> tuple[Bits, list[int]]:
    """A vector that meets as many targets as come cheaply, the earlier ones first, and those.

    Wishes are tried in batches, which double while they succeed.
    """
    vector = query.base
    granted: list[int] = []
    size, refusals = 1, 0
    while refusals < _REFUSALS and (batch := list(islice(wishes, size))):
        size *= 2
        while batch and not deadline.expired:
            verdict = query.solve(granted + batch, _CONFLICTS)
            if verdict:
                vector, granted = query.vector(), granted + batch
                break
            size = max(1, len(batch) // 2)
            if verdict is None:
                refusals += _GIVING_UP
                del batch[len(batch) // 2 :]
            else:
                refusals += 1
                core = set(query.core())
                batch.remove(next((wish for wish in reversed(batch) if wish in core), batch[-1]))
        if deadline.expired:
            break
    query.load(granted)
    return vector, granted


def pack_suite(
    bench: Workbench, survey: Survey, clashes: Clashes, suite: Suite, deadline: Deadline
) -> None:
    """Add vectors until all targets are detected or the time is up (dynamic compaction)."""
    left, query = suite.targets, None
    while len(left) and not deadline.expired:
        # Easy faults are left to chance for as long as there are much harder ones.
        worthwhile = left[survey.ease[left] <= max(_EASY, 2 * survey.ease[left[0]])]
        query = bench.recycled(query, survey.vectors[survey.witness[left[0]]])
        vector, granted = pack(query, clashes.sift(worthwhile), deadline)
        detected = bench.simulator.detected_by(vector)
        bench.encoding.widen(fault for fault in granted if not detected[fault])
        if not detected[left[0]]:
            if left[0] in granted:
                continue  # a window was too narrow
            vector, detected = query.base, bench.simulator.detected_by(query.base)
        suite.add(vector, detected)
        left = left[~detected[left]]
