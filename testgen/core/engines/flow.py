"""Minimum-cost flow, by OR-Tools, or by another method where the shape of the graph suits one."""

import math

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_until
from testgen.core.engines.cut import too_large
from testgen.core.engines.shallow_flow import MAX_COST, primal_dual_flow
from testgen.core.graph import Ints
from testgen.core.reach import by_node, depth

_NEVER_DEEP = 150  # nodes
_ALWAYS_QUICK = 8_000  # arcs
_LARGE = 40_000  # arcs; on fewer, the phases of the primal-dual method save little
_ROOM_PER_SUPPLY = 8  # narrow arcs that are this wide seldom fill
_GRACE_SECONDS = 0.7  # a finished flow is far better than what can be had in its place


def cost_limits(node_count: int) -> tuple[int, int]:
    """The highest arc cost that cost scaling takes where paths are short, and on any graph.

    It multiplies costs by the number of nodes, and its node prices add them up along paths.
    """
    return 2**54 // (node_count + 1), max(1, 2**58 // (node_count + 1) ** 2)


def min_cost_flow(
    tail: Ints,
    head: Ints,
    capacity: Ints,
    cost: Ints,
    supply: Ints,
    deadline: Deadline | None = None,
) -> Ints | None:
    """The cheapest flow in which node `v` sends out `supply[v]`, or None if there is none.

    Raises OutOfTime if it takes until a moment after the deadline, and OverflowError if the costs
    are too high for paths as long as it needs.
    """
    import ortools.graph.python.min_cost_flow  # noqa: F401  (once here, not in each child process)

    def solve() -> Ints | None:
        flow = _flow_by_shape(tail, head, capacity, cost, supply)
        return _cost_scaling_flow(tail, head, capacity, cost, supply) if flow is None else flow

    if deadline is None or len(tail) <= _ALWAYS_QUICK:
        return solve()
    return run_until(deadline, solve, grace=deadline.overtime(_GRACE_SECONDS))


def _flow_by_shape(tail: Ints, head: Ints, capacity: Ints, cost: Ints, supply: Ints) -> Ints | None:
    """The cheapest flow, if the graph is much deeper than a grid or much shallower."""
    if len(supply) <= _NEVER_DEEP:
        return None
    deep, shallow = 4 * math.isqrt(len(supply)), 2 * len(supply).bit_length()
    steps = depth(len(supply), tail, head, int(supply.argmin()), deep)
    if steps == deep:
        from testgen.core.engines.deep_flow import simplex_flow

        return simplex_flow(tail, head, capacity, cost, supply)
    if steps <= shallow and len(tail) >= _LARGE and 0 <= cost.min() <= cost.max() <= MAX_COST:
        return primal_dual_flow(tail, head, capacity, cost, supply)
    return None


def _cost_scaling_flow(
    tail: Ints, head: Ints, capacity: Ints, cost: Ints, supply: Ints
) -> Ints | None:
    """The engine is quicker in narrow arcs. A flow that fills none of them is the true optimum."""
    if len(tail) <= _ALWAYS_QUICK:
        return _engine_flow(tail, head, capacity, cost, supply)
    order = by_node(len(supply), tail)  # and with each node's arcs side by side
    tail, head, capacity, cost = tail[order], head[order], capacity[order], cost[order]
    narrow = np.minimum(capacity, _ROOM_PER_SUPPLY * np.abs(supply).max())
    flow = _engine_flow(tail, head, narrow, cost, supply)
    narrowed = narrow < capacity
    if narrowed.any() and (flow is None or (flow == narrow)[narrowed].any()):
        flow = _engine_flow(tail, head, capacity, cost, supply)
    return None if flow is None else flow[np.argsort(order)]


def _engine_flow(tail: Ints, head: Ints, capacity: Ints, cost: Ints, supply: Ints) -> Ints | None:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    engine = SimpleMinCostFlow()
    arcs = engine.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, cost)
    engine.set_nodes_supplies(np.arange(len(supply)), supply)
    status = engine.solve()
    if status == engine.INFEASIBLE:
        return None
    if status == engine.BAD_COST_RANGE:
        raise OverflowError
    if status != engine.OPTIMAL:
        raise too_large()
    return np.asarray(engine.flows(arcs), dtype=np.int64)
