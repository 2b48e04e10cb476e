"""From a complete set of vectors to a short one, with a bound on how short it can be."""

import logging
from typing import NamedTuple

import numpy as np

from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.dynamic_compaction import compact_dynamically
from testgen.circuit.atpg.fault_list import FaultList
from testgen.circuit.atpg.fault_table import FaultTable, SimulatedVector, by_new_detections
from testgen.circuit.atpg.incompatibility import Incompatibility
from testgen.circuit.atpg.independent_faults import IndependentFaults
from testgen.circuit.atpg.logic import Bits, Indices, to_bits
from testgen.circuit.atpg.static_compaction import EssentialFaultReduction
from testgen.core.deadline import Deadline
from testgen.core.set_cover import minimum_cover

# Each round of compaction ends after so many moves without a gain: for each target, and at most.
_PATIENCE = ((0.02, 50), (0.5, 500), (4, 5000))
_LEAST_PATIENCE = 10  # so that a circuit with few targets gets some moves
_BOUND_PATIENCE = 2000  # its steps are far cheaper than moves
_MOST_INPUTS_TO_ENUMERATE = 8  # 256 vectors, whose set cover is quick
_INCOMPATIBILITY_SHARE = 0.3  # of the time; the relation is sound however little of it is known
_SHORTENING_SHARE = 0.95  # the bound gets the last word

_log = logging.getLogger(__name__)


class CompactSet(NamedTuple):
    """`independent` faults prove the `lower_bound`, unless an exact search has raised it."""

    vectors: list[Bits]
    independent: list[int]
    lower_bound: int
    method: str = "essential-faults"


def compact_set(
    context: Context, fault_list: FaultList, targets: Indices, deadline: Deadline
) -> CompactSet:
    """Compact dynamically, then reduce and raise the bound by turns, until they meet or stall."""
    if not len(targets):
        return CompactSet([], [], 0)
    if deadline.expired:
        return _unfinished(fault_list, fault_list.vectors, targets[:1].tolist())
    incompatibility = Incompatibility(context, targets, deadline.share(_INCOMPATIBILITY_SHARE))
    table = FaultTable(targets, context.fault_count)
    bound = IndependentFaults(context, table, incompatibility)
    shortening = deadline.share(_SHORTENING_SHARE)
    compact_dynamically(context, fault_list, incompatibility, table, shortening)
    if len(left := table.undetected()):
        bound.improve(np.ones_like(fault_list.witness), len(targets), _BOUND_PATIENCE, deadline)
        witnesses = np.unique(fault_list.witness[left])[::-1]
        spare = [fault_list.vectors[position] for position in witnesses]
        packed = [vector for vector, _ in table.slots.values()]
        return _unfinished(fault_list, packed + spare, bound.faults)
    reduction = EssentialFaultReduction(context, table, incompatibility)
    is_tiny = context.model.logic.input_count <= _MOST_INPUTS_TO_ENUMERATE
    for per_target, most in _PATIENCE[:2] if is_tiny else _PATIENCE:
        patience = min(most, int(per_target * len(targets)) + _LEAST_PATIENCE)
        reduction.run(len(bound.faults), patience, shortening)
        bound.improve(reduction.weights, len(reduction.best), _BOUND_PATIENCE + patience, deadline)
    found = CompactSet(by_new_detections(reduction.best), bound.faults, len(bound.faults))
    if is_tiny and found.lower_bound < len(found.vectors) and not deadline.expired:
        return _among_all_vectors(context, targets, found, deadline)
    return found


def _unfinished(fault_list: FaultList, vectors: list[Bits], independent: list[int]) -> CompactSet:
    if not len(fault_list.unclassified):  # aborted faults have a warning of their own
        _log.warning("time ran out before the vectors were compacted; raise --time-limit for fewer")
    return CompactSet(vectors, independent, len(independent))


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
    return CompactSet(
        min(found.vectors, by_new_detections(chosen), key=len),
        found.independent,
        max(found.lower_bound, int(cover.lower_bound)),
        "set-cover",
    )
