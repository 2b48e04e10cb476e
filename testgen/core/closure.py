"""Every routing problem as one: the cheapest closed tour through a root.

Paths become a tour through a hub, a new node that leads to each source and follows each sink. A
route with another end does too, and passes the hub once. A flow is a tour that may fall apart.

The count is minimised by the same solver, with the count as the cost. To put it first, each unit
of count is then charged a penalty. Whatever the penalty, a bound on the penalised cost less the
penalty for count k bounds the cost of all tours that count k or less.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from testgen.core.bridges import bridges
from testgen.core.costs import Units, dot, exact_units, plain, plain_bound
from testgen.core.deadline import Deadline
from testgen.core.euler import MAX_STEPS, euler_walk, require_walkable, split_at
from testgen.core.graph import UNLIMITED, Graph, Ints, Visits
from testgen.core.infeasible import cut_proof, out_of_reach_proof
from testgen.core.problem import Infeasible, Problem
from testgen.core.reach import on_round_trip
from testgen.core.result import Flow, Objective, Walk, Walks
from testgen.core.traversal import Traversal
from testgen.errors import OutOfTime

Solver = Callable[[Problem, Deadline], Traversal]

_MAX_COST = 2**48  # floats hold whole numbers up to 2**53, and penalties and tolls come on top
# The count's share of the time: half if the cost must be proved after it, else nearly all.
_SHARE_BEFORE_COST, _SHARE_OF_COUNT = 0.5, 0.9
_PENALTY_GROWTH = 64  # each step is a whole solve, so there must be few


@dataclass(frozen=True, eq=False)
class Closure:
    """The user's graph, `given`, and a `graph` that starts with the same nodes and edges."""

    given: Graph
    graph: Graph
    visits: Visits  # of the given nodes
    root: int
    start: int  # the node whose departures are counted
    walk: str  # what is asked for, in the words of a message

    @classmethod
    def of_tour(
        cls, graph: Graph, start: int | None, end: int | None, visits: Visits | None = None
    ) -> "Closure":
        """One walk from `start` to `end`. None is anywhere."""
        visits = visits or Visits.of(graph.node_count)
        first, last = ("anywhere" if node is None else graph.names[node] for node in (start, end))
        if start is not None and end == start:
            return cls(graph, graph, visits, start, start, f"tour from {first}")

        # A route gains nothing by going on past the last thing that it has to serve.
        needed = (graph.degrees(graph.lower) > 0) | (visits.lower > 0)
        if start is not None:
            needed[start] = True
        places = np.flatnonzero(needed).tolist() or list(range(graph.node_count))
        opened = graph
        if start is None:
            opened, start = graph.extended(_hub(graph, places, [])), graph.node_count
        closed = opened.extended(_hub(opened, [start], places if end is None else [end]))

        added = np.arange(closed.edge_count) >= graph.edge_count
        hub = opened.node_count
        fixed = (closed.tail == hub) | (closed.head == hub) & (end is not None)
        two_way = added & (not graph.directed.any())  # stay undirected, the easier problem
        closed = closed.changed(
            directed=closed.directed & ~two_way,
            lower=np.where(fixed, 1, closed.lower),
            upper=np.where(fixed | two_way, 1, closed.upper),
        )
        return cls(graph, closed, visits, hub, start, f"route from {first} to {last}")

    @classmethod
    def of_paths(
        cls,
        graph: Graph,
        sources: Sequence[int],
        sinks: Sequence[int],
        visits: Visits | None = None,
    ) -> "Closure":
        """Any number of walks, each from a source to a sink."""
        visits = visits or Visits.of(graph.node_count)
        closed, hub = graph.extended(_hub(graph, sources, sinks)), graph.node_count
        return cls(graph, closed, visits, hub, hub, "path from source to sink")

    def out_of_reach(self) -> Ints:
        """The given edges that no walk can use."""
        return np.flatnonzero(~on_round_trip(self.graph, self.root)[: self.given.edge_count])

    def walks(self, solver: Solver, objective: Objective, deadline: Deadline, seed: int) -> Walks:
        require_walkable(max(dot(self.given.lower, 1), dot(self.visits.lower, 1)))
        best, fields = self._solve(solver, self._problem(True, seed), objective, deadline)
        if deadline.expired and not fields["optimal"] and dot(best.uses, 1) > MAX_STEPS:
            cause = "the time ran out before a walk was found that is short enough to write"
            raise OutOfTime(cause, "Raise the time limit.")
        tour = euler_walk(self.graph, self.root, best.forward, best.backward)
        walks = (tour,) if self.graph is self.given else split_at(tour, self.root)
        if self._is_route and self.start >= self.given.node_count:  # it came from anywhere
            walks = (Walk(walks[0].nodes[1:], walks[0].edges[1:]),)
            fields.update(count=walks[0].nodes[:-1].count(walks[0].nodes[0]))
        return Walks(walks=walks, **fields)

    def flow(self, solver: Solver, objective: Objective, deadline: Deadline, seed: int) -> Flow:
        best, fields = self._solve(solver, self._problem(False, seed), objective, deadline)
        best = best.of_first(self.given.edge_count)
        return Flow(
            flow=tuple(best.uses.tolist()), backward=tuple(best.backward.tolist()), **fields
        )

    @property
    def _is_route(self) -> bool:
        return self.root != self.start

    def _problem(self, connected: bool, seed: int) -> Problem:
        least, most = self.visits.lower, self.visits.upper
        if self.graph is not self.given:
            hubs = np.zeros(self.graph.node_count - self.given.node_count, dtype=np.int64)
            once = self._is_route and not self.graph.directed.any()
            least, most = np.append(least, hubs), np.append(most, hubs + (1 if once else UNLIMITED))
        return Problem(self.graph, self.root, least, most, connected, seed=seed)

    @cached_property
    def _units(self) -> Units:
        """The cost of each edge, with half the cost of a visit to each of its ends."""
        graph = self.graph
        if not self.visits.cost.any():
            return graph.units
        both = exact_units(np.concatenate([graph.cost, self.visits.cost, [0.0, 0.0]]))
        edge, node = np.split(both.counts.astype(object), [graph.edge_count])
        return Units(2 * edge + node[graph.tail] + node[graph.head], both.unit / 2)

    def _solve(
        self, solver: Solver, problem: Problem, objective: Objective, deadline: Deadline
    ) -> tuple[Traversal, dict[str, Any]]:
        """The best traversal, and the fields of a `Counted` result that describe it."""
        whole = self._units.at_most(_MAX_COST)

        def solve(cost: Ints, until: Deadline, exhaustive: bool = True) -> Traversal:
            graph = self.graph.changed(cost=cost)
            return solver(replace(problem, graph=graph, exhaustive=exhaustive), until)

        try:
            if objective == Objective.COST:
                best, count_bound = solve(whole.counts, deadline), 0
            else:
                best, count_bound = self._count_first(solve, whole.counts, objective, deadline)
        except Infeasible as proof:
            missed = problem.connected and out_of_reach_proof(self.given, problem, self.walk)
            raise missed or cut_proof(self.given, problem, proof.inside) from None
        if self._is_route and best.backward[self.graph.tail == self.root].any():
            best = replace(best, forward=best.backward, backward=best.forward)

        cost = self._units.total(best.uses)
        bound = self._exact_bound(best.bound, whole)
        count = self._count(dot(self._ends, best.uses))
        fewest, cheapest = count == count_bound, cost == bound
        proved = {Objective.COST: cheapest, Objective.COUNT: fewest}
        return best, {
            "method": best.method,
            "cost": plain(cost),
            "lower_bound": plain_bound(bound, cost),
            "optimal": proved.get(objective, fewest and cheapest),
            "count": count,
            "count_bound": count_bound,
        }

    def _exact_bound(self, bound: int, whole: Units) -> Fraction:
        """A bound on the `whole` costs, with what rounding took off the uses that are certain."""
        graph, certain = self.graph, self.graph.lower
        if whole.unit != self._units.unit and not graph.directed.all():
            is_bridge, _ = bridges(graph, np.zeros(graph.node_count, dtype=bool))
            certain = certain + certain % 2 * is_bridge  # what goes over a bridge comes back
        return max(bound * whole.unit - whole.total(certain), Fraction(0)) + self._units.total(
            certain
        )

    def _count_first(
        self, solve: Callable[..., Traversal], cost: Ints, objective: Objective, deadline: Deadline
    ) -> tuple[Traversal, int]:
        """The cheapest of the traversals with the lowest count, and a bound on the count."""
        ends, exhaustive = self._ends, objective == Objective.COUNT_THEN_COST
        best = solve(ends, deadline.share(_SHARE_BEFORE_COST if exhaustive else _SHARE_OF_COUNT))
        count_bound = max(0, self._count(best.bound))
        # At a penalty above the cost of a known answer, a higher count can no longer pay.
        enough = min(dot(cost, best.uses) + 1, _MAX_COST * 4)
        penalty = min(dot(cost, 1) + 1, enough)
        while True:
            try:
                found = solve(cost + penalty * ends, deadline, exhaustive)
            except OutOfTime:
                return best.bounded(0), count_bound
            overcounts = dot(ends, found.uses) > dot(ends, best.uses)
            best = min(found, best, key=lambda way: (dot(ends, way.uses), dot(cost, way.uses)))
            if not overcounts or penalty == enough or deadline.expired:
                return best.bounded(found.bound - penalty * dot(ends, best.uses)), count_bound
            penalty = min(penalty * _PENALTY_GROWTH, enough)

    @cached_property
    def _ends(self) -> Ints:
        """What a use of each edge adds to twice the count: its ends at the start.

        A route's last edge, into the hub, is no departure. It adds the same wherever it comes from.
        """
        graph = self.graph
        ends: Ints = (graph.tail == self.start).astype(np.int64) + (graph.head == self.start)
        if self._is_route:
            ends[(graph.head == self.root) & (graph.tail != self.start)] = 2
        return ends

    def _count(self, ends: int) -> int:
        return (ends + 1) // 2 - self._is_route


def _hub(graph: Graph, sources: Sequence[int], sinks: Sequence[int]) -> Graph:
    """Free, optional arcs from a new node to the sources, and then from the sinks to it."""
    hub = graph.node_count
    tail, head = [*[hub] * len(sources), *sinks], [*sources, *[hub] * len(sinks)]
    return Graph.from_arrays((*graph.names, "(hub)"), tail, head, cost=0, lower=0)
