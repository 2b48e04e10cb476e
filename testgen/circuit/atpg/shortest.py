"""From a complete set of vectors to a short one, with a bound on how short it can be."""

import logging
from typing import NamedTuple

import numpy as np

from testgen.circuit.atpg.bound import Bound
from testgen.circuit.atpg.clashes import Clashes
from testgen.circuit.atpg.compaction import Compactor
from testgen.circuit.atpg.logic import Bits, Indices, to_bits
from testgen.circuit.atpg.packing import pack_suite
from testgen.circuit.atpg.suite import Simulated, Suite, steepest_first
from testgen.circuit.atpg.survey import Survey
from testgen.circuit.atpg.workbench import Workbench
from testgen.core.deadline import Deadline
from testgen.core.set_cover import minimum_cover

# Each round of compaction ends after so many moves without a gain: for each target, and at most.
_PATIENCE = ((0.02, 50), (0.5, 500), (4, 5000))
_BOUND_PATIENCE = 2000
_MOST_INPUTS_TO_ENUMERATE = 8

_log = logging.getLogger(__name__)


class Shortest(NamedTuple):
    """`independent` faults prove the `lower_bound`, unless an exact search has raised it."""

    vectors: list[Bits]
    independent: list[int]
    lower_bound: int
    method: str = "essential-faults"


def shortest_set(bench: Workbench, survey: Survey, deadline: Deadline) -> Shortest:
    """Pack, then compact and raise the bound by turns, until they meet or both stall."""
    targets = survey.targets()
    if not len(targets):
        return Shortest([], [], 0)
    if deadline.expired:
        return _unfinished(survey, survey.vectors, targets[:1].tolist())
    clashes = Clashes(bench, targets, deadline.share(0.3))
    suite = Suite(targets, bench.fault_count)
    bound = Bound(bench, suite, clashes)
    shortening = deadline.share(0.95)  # the bound gets the last word
    pack_suite(bench, survey, clashes, suite, shortening)
    if len(left := suite.homeless()):
        bound.improve(np.ones_like(survey.witness), len(targets), _BOUND_PATIENCE, deadline)
        spare = [survey.vectors[position] for position in np.unique(survey.witness[left])[::-1]]
        packed = [vector for vector, _ in suite.slots.values()]
        return _unfinished(survey, packed + spare, bound.faults)
    suite.drop_needless(shortening)
    compactor = Compactor(bench, suite, clashes)
    is_tiny = bench.model.logic.input_count <= _MOST_INPUTS_TO_ENUMERATE
    for per_target, most in _PATIENCE[:2] if is_tiny else _PATIENCE:
        patience = min(most, int(per_target * len(targets)) + 10)
        compactor.run(len(bound.faults), patience, shortening)
        bound.improve(compactor.weights, len(compactor.best), _BOUND_PATIENCE + patience, deadline)
    found = Shortest(steepest_first(compactor.best), bound.faults, len(bound.faults))
    if is_tiny and found.lower_bound < len(found.vectors) and not deadline.expired:
        return _among_all_vectors(bench, targets, found, deadline)
    return found


def _unfinished(survey: Survey, vectors: list[Bits], independent: list[int]) -> Shortest:
    if not len(survey.unsettled):  # aborted faults have a warning of their own
        _log.warning("time ran out before the vectors were compacted; raise --time-limit for fewer")
    return Shortest(vectors, independent, len(independent))


def _among_all_vectors(
    bench: Workbench, targets: Indices, found: Shortest, deadline: Deadline
) -> Shortest:
    """Close the gap by a minimum set cover, where every vector can be tried."""
    inputs = bench.model.logic.input_count
    vectors = to_bits(range(2**inputs), inputs).T
    detected = [bench.simulator.detected_by(vector) for vector in vectors]
    sets = [np.flatnonzero(faults[targets]).tolist() for faults in detected]
    cover = minimum_cover(sets, deadline=deadline)
    chosen = [Simulated(vectors[v], np.packbits(detected[v])) for v in cover.chosen]
    return Shortest(
        min(found.vectors, steepest_first(chosen), key=len),
        found.independent,
        max(found.lower_bound, int(cover.lower_bound)),
        "set-cover",
    )
