"""Minimum-cost flow and minimum cut, by OR-Tools."""

from typing import NamedTuple

import numpy as np

from testgen.core.graph import Ints, Mask
from testgen.errors import InputError


class Cut(NamedTuple):
    """A minimum cut, and the maximum flow that fills it."""

    value: int
    source_side: Mask
    flow: Ints


def cost_limit(node_count: int) -> int:
    """The highest arc cost that cost scaling takes with no overflow of its node prices."""
    return 2**59 // (node_count + 3) ** 2 if node_count < 30 else 2**54 // node_count


def min_cost_flow(tail: Ints, head: Ints, capacity: Ints, cost: Ints, supply: Ints) -> Ints | None:
    """The cheapest flow in which node `v` sends out `supply[v]`, or None if there is none."""
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    engine = SimpleMinCostFlow()
    arcs = engine.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, cost)
    engine.set_nodes_supplies(np.arange(len(supply)), supply)
    status = engine.solve()
    if status == engine.INFEASIBLE:
        return None
    if status != engine.OPTIMAL:
        raise _too_large()
    return np.asarray(engine.flows(arcs), dtype=np.int64)


def min_cut(node_count: int, tail: Ints, head: Ints, capacity: Ints, source: int, sink: int) -> Cut:
    """The cut of least capacity between two nodes that has the smallest source side."""
    from ortools.graph.python.max_flow import SimpleMaxFlow

    engine = SimpleMaxFlow()
    arcs = engine.add_arcs_with_capacity(tail, head, capacity)
    engine.add_arc_with_capacity(source, sink, 0)  # the engine knows nodes only by their arcs
    if engine.solve(source, sink) != engine.OPTIMAL:
        raise _too_large()
    side = np.zeros(node_count, dtype=bool)
    side[engine.get_source_side_min_cut()] = True
    return Cut(engine.optimal_flow(), side, np.asarray(engine.flows(arcs), dtype=np.int64))


def _too_large() -> InputError:
    return InputError("the costs and bounds overflow 64-bit arithmetic", "Use smaller ones.")
