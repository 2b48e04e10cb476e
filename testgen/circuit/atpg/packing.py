"""Build a short complete set: aim each vector at as many undetected faults as it can take."""

from collections.abc import Iterator

from testgen.circuit.atpg.clashes import Clashes
from testgen.circuit.atpg.logic import Indices
from testgen.circuit.atpg.query import Query
from testgen.circuit.atpg.suite import Suite
from testgen.circuit.atpg.survey import Survey
from testgen.circuit.atpg.workbench import Workbench
from testgen.core.deadline import Deadline

_CONFLICTS = 200
_REFUSALS = 40
_GIVING_UP = 10  # a search that runs out of conflicts counts as this many refusals
_EASY = 0.1


def pack(query: Query, wishes: Iterator[int], deadline: Deadline) -> list[int]:
    """Make a query meet as many targets as come cheaply, the earlier ones first.

    Wishes are tried in batches, which double while they succeed.
    """
    granted: list[int] = []
    size, refusals = 1, 0
    while refusals < _REFUSALS and not deadline.expired:
        batch = [wish for _, wish in zip(range(size), wishes, strict=False)]
        if not batch:
            break
        size *= 2
        while batch and not (verdict := query.solve(batch, _CONFLICTS)):
            size = max(1, len(batch) // 2)
            if verdict is None:
                refusals += _GIVING_UP
                del batch[len(batch) // 2 :]
            else:
                refusals += 1
                batch.remove(max(query.core() or batch, key=batch.index))
        query.require(batch)
        granted += batch
    return granted


def pack_suite(
    bench: Workbench, survey: Survey, clashes: Clashes, suite: Suite, deadline: Deadline
) -> None:
    """Add vectors until all targets are detected or the time is up (dynamic compaction)."""
    left = suite.targets
    while len(left) and not deadline.expired:
        # Easy faults are left to chance for as long as there are much harder ones.
        worthwhile = left[survey.ease[left] <= max(_EASY, 2 * survey.ease[left[0]])]
        query = bench.query(survey.vectors[survey.witness[left[0]]])
        granted = pack(query, _compatible(worthwhile, clashes), deadline)
        vector = query.vector() if granted and query.solve([], 10 * _CONFLICTS) else query.base
        detected = bench.simulator.detected_by(vector)
        widenings = bench.encoding.widenings
        bench.encoding.widen(fault for fault in granted if not detected[fault])
        if not detected[left[0]]:
            if bench.encoding.widenings > widenings:
                continue
            vector, detected = query.base, bench.simulator.detected_by(query.base)
        suite.add(vector, detected)
        left = left[~detected[left]]


def _compatible(faults: Indices, clashes: Clashes) -> Iterator[int]:
    """The faults in order, less those that clash with one already given."""
    while len(faults):
        fault, faults = int(faults[0]), faults[1:]
        yield fault
        faults = faults[~clashes.of(fault)[faults]]
