"""Why a fault has no test: it is redundant, or an obstacle puts it out of a tester's reach.

To tell which, the faults are classified in *relaxed* circuits, from which obstacles are lifted.
"""

import numpy as np

from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.fault_list import FaultList
from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.logic import Indices
from testgen.circuit.netlist import Reason
from testgen.core.deadline import Deadline

_REDUNDANCY_SHARE, _TESTS_SHARE = 0.8, 0.7  # of the time that is left at each point


def classify(
    model: FaultModel, fault_list: FaultList, deadline: Deadline
) -> dict[int, Reason | None]:
    """Settle the faults left, and give the reason of each that has no test; None if redundant.

    It is the first obstacle whose lifting, with those before it, gives the fault a test. Faults
    that the time leaves unexplained are left out.
    """
    obstacles, left = model.netlist.obstacles, fault_list.unclassified
    if not obstacles or not len(left) or deadline.expired:
        fault_list.classify(deadline)
        return dict.fromkeys(np.flatnonzero(fault_list.testless).tolist())
    # Proofs of redundancy are the dearest, and hold in every circuit. So they come first.
    free = _relaxed(model, left, obstacles, deadline.share(_REDUNDANCY_SHARE))
    reasons: dict[int, Reason | None] = dict.fromkeys(left[free.testless].tolist())
    fault_list.testless[left[free.testless]] = True
    vectors = free.tests().vectors[:, : model.logic.input_count].copy()
    for net, value in model.netlist.held:
        vectors[:, net] = value
    fault_list.simulate(vectors)
    fault_list.classify(deadline.share(_TESTS_SHARE))
    left = left[(free.witness >= 0) & fault_list.testless[left]]
    for count, obstacle in enumerate(obstacles[:-1], 1):
        if not len(left) or deadline.expired:
            return reasons
        relaxed = _relaxed(model, left, obstacles[:count], deadline)
        reasons |= dict.fromkeys(left[relaxed.witness >= 0].tolist(), obstacle)
        left = left[relaxed.testless]
    return reasons | dict.fromkeys(left.tolist(), obstacles[-1])


def _relaxed(
    model: FaultModel, faults: Indices, lifted: list[Reason], deadline: Deadline
) -> FaultList:
    own = [model.faults[fault] for fault in faults]
    fault_list = FaultList(Context(FaultModel(model.netlist, own, lifted)))
    fault_list.try_random_vectors()
    fault_list.classify(deadline)
    return fault_list
