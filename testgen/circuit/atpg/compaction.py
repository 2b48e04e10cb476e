"""From a complete set of vectors to a short one, with a bound on how short it can be."""

import logging
from typing import NamedTuple

import numpy as np

from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.fault_list import FaultList
from testgen.circuit.atpg.fault_table import FaultTable, SimulatedVector, by_new_detections
from testgen.circuit.atpg.incompatibility import Incompatibility
from testgen.circuit.atpg.independent_faults import IndependentFaults
from testgen.circuit.atpg.logic import Indices, to_bits
from testgen.circuit.atpg.merging import Tests, merge
from testgen.circuit.atpg.static_compaction import EssentialFaultReduction
from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_beside
from testgen.core.set_cover import minimum_cover

# Each round of compaction ends after so many moves without a gain: for each target, and at most.
_PATIENCE = ((0.02, 50), (0.5, 500), (4, 5000))
_LEAST_PATIENCE = 10  # so that a circuit with few targets gets some moves
_BOUND_PATIENCE = 2000  # its steps are far cheaper than moves
_MOST_INPUTS_TO_ENUMERATE = 8  # 256 vectors, whose set cover is quick
_INCOMPATIBILITY_SHARE = 0.3  # of the time; the relation is sound however little of it is known
_HARDEST = 1500  # targets among which a bound is sought beside merging
_MERGING_SHARE = 0.5
_SECONDS_PER_TARGET_AND_NODE = 4e-8  # with less time than so much, SAT would gain little
_SHORTENING_SHARE = 0.95  # the bound gets the last word

_log = logging.getLogger(__name__)


class CompactSet(NamedTuple):
    """`independent` faults prove the `lower_bound`, unless an exact search has raised it."""

    tests: Tests
    independent: list[int]
    lower_bound: int
    method: str = "essential-faults"


def compact_set(
    context: Context, fault_list: FaultList, targets: Indices, deadline: Deadline
) -> CompactSet:
    """Merge cubes. Given time, reduce and raise the bound by turns, until they meet or stall."""
    tests = fault_list.tests().without_idle()
    if not len(targets):
        return CompactSet(tests, [], 0)
    if deadline.expired:
        return _unfinished(fault_list, tests, targets[:1].tolist())
    if _SECONDS_PER_TARGET_AND_NODE * len(targets) * context.model.size > deadline.remaining:
        return _unfinished(fault_list, *_merge_and_bound(context, tests, targets, deadline))
    tests = merge(context, tests, deadline.share(_MERGING_SHARE))
    incompatibility = Incompatibility(context, targets, deadline.share(_INCOMPATIBILITY_SHARE))
    table = FaultTable(targets, context.fault_count)
    for vector in tests.vectors:
        if deadline.expired:
            return _unfinished(fault_list, tests, targets[:1].tolist())
        table.add(vector, context.simulator.detected_by(vector))
    bound = IndependentFaults(context, table, incompatibility)
    shortening = deadline.share(_SHORTENING_SHARE)
    reduction = EssentialFaultReduction(context, table, incompatibility)
    is_tiny = context.model.logic.input_count <= _MOST_INPUTS_TO_ENUMERATE
    for per_target, most in _PATIENCE[:2] if is_tiny else _PATIENCE:
        patience = min(most, int(per_target * len(targets)) + _LEAST_PATIENCE)
        reduction.run(len(bound.faults), patience, shortening)
        bound.improve(reduction.weights, len(reduction.best), _BOUND_PATIENCE + patience, deadline)
    tests = by_new_detections(reduction.best, context.fault_count)
    found = CompactSet(tests, bound.faults, len(bound.faults))
    if is_tiny and found.lower_bound < len(tests.vectors) and not deadline.expired:
        return _among_all_vectors(context, targets, found, deadline)
    return found


def _merge_and_bound(
    context: Context, tests: Tests, targets: Indices, deadline: Deadline
) -> tuple[Tests, list[int]]:
    """Merged tests and, from the other core, independent faults among the hardest."""
    other, hardest = context.branch(), targets[:_HARDEST]

    def bound() -> CompactSet:
        known = Incompatibility(other, hardest, deadline.share(_INCOMPATIBILITY_SHARE))
        search = IndependentFaults(other, FaultTable(hardest, other.fault_count), known)
        search.improve(np.ones_like(tests.rows), len(hardest), _BOUND_PATIENCE, deadline)
        return CompactSet(Tests(tests.vectors[:0], hardest[:0]), search.faults, 0)

    def merged() -> CompactSet:
        return CompactSet(merge(context, tests, deadline), hardest[:1].tolist(), 0)

    results = run_beside(deadline, merged, bound)
    return results[0].tests, results[-1].independent


def _unfinished(fault_list: FaultList, tests: Tests, independent: list[int]) -> CompactSet:
    if not len(fault_list.unclassified):  # aborted faults have a warning of their own
        _log.warning("time ran out before the vectors were fully compacted; raise --time-limit")
    return CompactSet(tests, independent, len(independent))


def _among_all_vectors(
    context: Context, targets: Indices, found: CompactSet, deadline: Deadline
) -> CompactSet:
    """Close the gap by a minimum set cover, where every vector can be tried."""
    inputs = context.model.logic.input_count
    vectors = to_bits(range(2**inputs), inputs).T
    detected = [context.simulator.detected_by(vector) for vector in vectors]
    sets = [np.flatnonzero(faults[targets]).tolist() for faults in detected]
    cover = minimum_cover(sets, deadline=deadline)
    chosen = [SimulatedVector(vectors[v], np.packbits(detected[v])) for v in cover.chosen]
    exact = by_new_detections(chosen, context.fault_count)
    return CompactSet(
        min(found.tests, exact, key=lambda tests: len(tests.vectors)),
        found.independent,
        max(found.lower_bound, int(cover.lower_bound)),
        "set-cover",
    )
