"""Minimum-cost flow on long, thin graphs, by the simplex method of HiGHS.

Cost scaling nudges flow along one arc at a time. On a chain of a few thousand nodes it takes a
hundred times as long as simplex, which in turn is far the slower on a well-connected graph.
"""

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.engines.lp import LinearProgram
from testgen.core.graph import Ints

_EXACT = 2**50  # floats add up whole numbers of this size with no error


def simplex_flow(tail: Ints, head: Ints, capacity: Ints, cost: Ints, supply: Ints) -> Ints | None:
    """The cheapest flow, or None unless its node prices prove it so in whole numbers."""
    if max(int(np.abs(cost).max()) * len(supply), int(np.abs(supply).sum())) > _EXACT:
        return None
    program = LinearProgram(cost, 0, capacity)
    program.conserve(tail, head, supply)
    solution = program.solve(Deadline())
    if solution.values is None or solution.duals is None:
        return None

    flow, price = (np.rint(part).astype(np.int64) for part in (solution.values, solution.duals))
    sent = np.zeros_like(supply)
    np.add.at(sent, np.append(tail, head), np.append(flow, -flow))
    reduced = cost - price[tail] + price[head]
    valid = (sent == supply).all() and ((flow >= 0) & (flow <= capacity)).all()
    improvable = ((reduced > 0) & (flow > 0)) | ((reduced < 0) & (flow < capacity))
    return flow if valid and not improvable.any() else None
