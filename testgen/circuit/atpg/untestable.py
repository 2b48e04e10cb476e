"""Why a fault has no test: it is redundant, or something puts it out of a tester's reach.

The faults are classified again in *relaxed* circuits, from which those obstacles are lifted.
"""

from collections.abc import Sequence
from itertools import compress

from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.fault_list import FaultList
from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.coverage import Fault
from testgen.circuit.netlist import Netlist, Reason
from testgen.core.deadline import Deadline


def explain(
    netlist: Netlist, faults: Sequence[Fault], deadline: Deadline
) -> dict[Fault, Reason | None]:
    """The reason for each of these faults, which have no test; None for a redundant one.

    It is the first obstacle whose lifting, with those before it, gives the fault a test. Faults
    that the time leaves unexplained are left out.
    """
    obstacles = netlist.obstacles
    if not obstacles:
        return dict.fromkeys(faults)
    left, redundant = _classify(netlist, faults, obstacles, deadline)
    reasons: dict[Fault, Reason | None] = dict.fromkeys(redundant)
    for count, obstacle in enumerate(obstacles[:-1], 1):
        testable, left = _classify(netlist, left, obstacles[:count], deadline)
        reasons |= dict.fromkeys(testable, obstacle)
    return reasons | dict.fromkeys(left, obstacles[-1])


def _classify(
    netlist: Netlist, faults: Sequence[Fault], lifted: Sequence[Reason], deadline: Deadline
) -> tuple[list[Fault], list[Fault]]:
    """The faults that have a test once some obstacles are lifted, and those that have none."""
    if not faults or deadline.expired:
        return [], []
    fault_list = FaultList(Context(FaultModel(netlist, faults, lifted)))
    fault_list.try_vectors(deadline)
    fault_list.classify(deadline)
    testable = compress(faults, fault_list.witness >= 0)
    return list(testable), list(compress(faults, fault_list.redundant))
