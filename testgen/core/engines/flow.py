"""Minimum-cost flow and minimum cut, by OR-Tools."""

from typing import NamedTuple

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_until
from testgen.core.engines.deep_flow import is_deep, simplex_flow
from testgen.core.graph import Ints, Mask
from testgen.errors import InputError

_NEVER_DEEP = 150  # nodes
_ALWAYS_QUICK = 8_000  # arcs
_ROOM_PER_SUPPLY = 8  # narrow arcs that are this wide seldom fill
_GRACE_SECONDS = 0.7  # a finished flow is far better than what can be had in its place


class Cut(NamedTuple):
    """A minimum cut, and the maximum flow that fills it."""

    value: int
    source_side: Mask
    flow: Ints


def cost_limit(node_count: int) -> int:
    """The highest arc cost that cost scaling takes with no overflow of its node prices."""
    return 2**54 // (node_count + 1)


def min_cost_flow(
    tail: Ints,
    head: Ints,
    capacity: Ints,
    cost: Ints,
    supply: Ints,
    deadline: Deadline | None = None,
) -> Ints | None:
    """The cheapest flow in which node `v` sends out `supply[v]`, or None if there is none.

    Raises OutOfTime if it takes until a moment after the deadline.
    """
    import ortools.graph.python.min_cost_flow  # noqa: F401  (once here, not in each child process)

    def solve() -> Ints | None:
        deep = len(supply) > _NEVER_DEEP and is_deep(tail, head, supply)
        flow = simplex_flow(tail, head, capacity, cost, supply) if deep else None
        return _cost_scaling_flow(tail, head, capacity, cost, supply) if flow is None else flow

    if deadline is None or len(tail) <= _ALWAYS_QUICK:
        return solve()
    return run_until(deadline, solve, grace=_GRACE_SECONDS)


def _cost_scaling_flow(
    tail: Ints, head: Ints, capacity: Ints, cost: Ints, supply: Ints
) -> Ints | None:
    """The engine is quicker in narrow arcs. A flow that fills none of them is the true optimum."""
    if len(tail) <= _ALWAYS_QUICK:
        return _engine_flow(tail, head, capacity, cost, supply)
    order = np.argsort(tail, kind="stable")  # and with each node's arcs side by side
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
    if status != engine.OPTIMAL:
        raise _too_large()
    return np.asarray(engine.flows(arcs), dtype=np.int64)


class Network:
    """Arcs with capacities, to be cut between one pair of nodes after another."""

    def __init__(self, node_count: int, tail: Ints, head: Ints, capacity: Ints) -> None:
        from ortools.graph.python.max_flow import SimpleMaxFlow

        self._node_count = node_count
        self._engine = SimpleMaxFlow()
        self._arcs = self._engine.add_arcs_with_capacity(tail, head, capacity)
        self._engine.add_arc_with_capacity(0, node_count - 1, 0)  # it knows nodes only by arcs

    def cut(self, source: int, sink: int) -> tuple[int, Mask]:
        """The least capacity of a cut, and the smallest source side that has it."""
        if self._engine.solve(source, sink) != self._engine.OPTIMAL:
            raise _too_large()
        side = np.zeros(self._node_count, dtype=bool)
        side[self._engine.get_source_side_min_cut()] = True
        return self._engine.optimal_flow(), side

    def flow(self) -> Ints:
        """The maximum flow that fills the last cut."""
        return np.asarray(self._engine.flows(self._arcs), dtype=np.int64)


def min_cut(node_count: int, tail: Ints, head: Ints, capacity: Ints, source: int, sink: int) -> Cut:
    """The cut of least capacity between two nodes that has the smallest source side."""
    network = Network(node_count, tail, head, capacity)
    return Cut(*network.cut(source, sink), network.flow())


def _too_large() -> InputError:
    return InputError("the costs and bounds overflow 64-bit arithmetic", "Use smaller ones.")
