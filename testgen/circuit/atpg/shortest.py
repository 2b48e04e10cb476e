"""From a complete set of vectors to a short one, with a bound on how short it can be."""

from typing import NamedTuple

import numpy as np

from testgen.circuit.atpg.bound import independent_faults
from testgen.circuit.atpg.clashes import Clashes
from testgen.circuit.atpg.compaction import Compactor
from testgen.circuit.atpg.logic import Bits
from testgen.circuit.atpg.packing import pack_suite
from testgen.circuit.atpg.suite import Suite, steepest_first
from testgen.circuit.atpg.survey import Survey
from testgen.circuit.atpg.workbench import Workbench
from testgen.core.deadline import Deadline

# Moves without a gain that end each round of the search, for each target and at most.
_PATIENCE = ((0.02, 50), (0.5, 500), (4, 5000))


class Shortest(NamedTuple):
    vectors: list[Bits]
    independent: list[int]


def shortest_set(bench: Workbench, survey: Survey, deadline: Deadline) -> Shortest:
    """Pack, then compact and raise the bound by turns, until they meet or both stall."""
    targets = survey.targets()
    independent = targets[:1].tolist()
    if deadline.expired or not independent:
        return Shortest(survey.vectors[::-1], independent)
    clashes = Clashes(bench, targets, deadline.share(0.3))
    suite = Suite(targets, bench.fault_count)
    pack_suite(bench, survey, clashes, suite, deadline)
    if len(left := suite.homeless()):
        spare = [survey.vectors[position] for position in np.unique(survey.witness[left])[::-1]]
        return Shortest([vector for vector, _ in suite.slots.values()] + spare, independent)
    suite.drop_needless(deadline)
    compactor = Compactor(bench, suite, clashes)
    compacting = deadline.share(0.95)  # the bound gets the last word
    for per_target, most in _PATIENCE:
        patience = min(most, int(per_target * len(targets)) + 10)
        compactor.run(len(independent), patience, compacting)
        if len(independent) == len(compactor.best) or deadline.expired:
            break
        ranking = targets[np.lexsort((-compactor.weights[targets], suite.counts[targets].clip(1)))]
        independent = independent_faults(
            bench,
            suite,
            clashes,
            independent,
            ranking,
            enough=len(compactor.best),
            patience=1000 + 2 * patience,
            deadline=deadline,
        )
    return Shortest(steepest_first(compactor.best), independent)
