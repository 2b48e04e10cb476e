"""Every routing problem as one: the cheapest closed tour through a root.

Paths become a tour through a hub, a new node that leads to each source and follows each sink. A
route with another end does too, and passes the hub once. A flow is a tour that may fall apart.

The count is minimised by the same solver, with the count as the cost. To put it first, each unit
of count is then charged a penalty. Whatever the penalty, a bound on the penalised cost less the
penalty for count k bounds the cost of all tours that count k or less.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from testgen.core.balance import Unbalanced
from testgen.core.costs import dot, plain
from testgen.core.deadline import Deadline
from testgen.core.graph import UNLIMITED, Graph, Ints, Mask
from testgen.core.reach import on_round_trip
from testgen.core.result import Objective
from testgen.core.traversal import Traversal
from testgen.errors import NoSolution, counted, listing

Solver = Callable[[Graph, int, Deadline], Traversal]

_WHOLE_FLOATS = 2**53


@dataclass(frozen=True, eq=False)
class Closure:
    """The user's graph, `given`, and a `graph` that starts with the same nodes and edges."""

    given: Graph
    graph: Graph
    root: int
    start: int  # the node whose departures are counted

    @classmethod
    def of_tour(cls, graph: Graph, start: int, ends: Sequence[int]) -> "Closure":
        """One walk from `start` to any of `ends`."""
        closed = graph if list(ends) == [start] else _with_hub(graph, [start], ends, 1, 1)
        root = start if closed is graph else graph.node_count
        return cls(graph, closed, root, start)

    @classmethod
    def of_paths(cls, graph: Graph, sources: Sequence[int], sinks: Sequence[int]) -> "Closure":
        """Any number of walks, each from a source to a sink."""
        closed, hub = _with_hub(graph, sources, sinks, 0, UNLIMITED), graph.node_count
        return cls(graph, closed, hub, hub)

    def out_of_reach(self) -> Ints:
        """The given edges that no walk can use."""
        return np.flatnonzero(~on_round_trip(self.graph, self.root)[: self.given.edge_count])

    def require_in_reach(self, walks: str, remedy: str) -> None:
        """Raise NoSolution for required edges that lie on none of the `walks`."""
        edges = self.out_of_reach()
        edges = edges[self.given.lower[edges] > 0].tolist()
        if edges:
            named = listing(map(self.given.describe, edges))
            cause = f"no {walks} can use {counted(len(edges), 'required edge')}: {named}"
            raise NoSolution(cause, remedy, edges=edges)

    def solve(
        self, solver: Solver, objective: Objective, deadline: Deadline
    ) -> tuple[Traversal, dict[str, Any]]:
        """The best traversal, and the fields of a `Counted` result that describe it."""
        limit = _WHOLE_FLOATS if objective == Objective.COST else _WHOLE_FLOATS // 2**10
        units = self.graph.units.at_most(limit)
        try:
            if objective == Objective.COST:
                best = solver(self.graph.changed(cost=units.counts), self.root, deadline)
                count_bound = 0
            else:
                best, count_bound = self._count_first(solver, units.counts, deadline)
        except Unbalanced as proof:
            raise self._explain(proof.inside) from None
        cost = self.graph.total(best.uses)
        bound = max(best.bound * units.unit, self.graph.total(self.graph.lower))
        count = self._count(dot(self._ends(), best.uses))
        fewest, cheapest = count == count_bound, cost == bound
        proved = {Objective.COST: cheapest, Objective.COUNT: fewest}
        return best, {
            "method": best.method,
            "cost": plain(cost),
            "lower_bound": plain(bound),
            "optimal": proved.get(objective, fewest and cheapest),
            "count": count,
            "count_bound": count_bound,
        }

    def _count_first(self, solver: Solver, cost: Ints, deadline: Deadline) -> tuple[Traversal, int]:
        """The cheapest of the traversals with the lowest count, and a bound on the count."""
        ends = self._ends()
        best = solver(self.graph.changed(cost=ends), self.root, deadline.share(0.5))
        count_bound = max(0, self._count(best.bound))
        enough = dot(cost, best.uses) + 1
        ceiling = (_WHOLE_FLOATS - int(cost.max(initial=0))) // 2
        penalty = min(dot(cost, 1) + 1, enough, ceiling)
        while True:
            found = solver(self.graph.changed(cost=cost + penalty * ends), self.root, deadline)
            best = min(found, best, key=lambda way: (dot(ends, way.uses), dot(cost, way.uses)))
            if best is found or penalty >= min(enough, ceiling) or deadline.expired:
                return best.bounded(found.bound - penalty * dot(ends, best.uses)), count_bound
            penalty = min(penalty * 64, enough, ceiling)

    def _ends(self) -> Ints:
        """What a use of each edge adds to twice the count: its ends at the start.

        A route's last arc, into the hub, is no departure. It adds the same wherever it comes from.
        """
        graph = self.graph
        ends = (graph.tail == self.start).astype(np.int64) + (graph.head == self.start)
        if self.root != self.start:
            ends[(graph.head == self.root) & (graph.tail != self.start)] = 2
        return ends

    def _count(self, ends: int) -> int:
        return (ends + 1) // 2 - (self.root != self.start)

    def _explain(self, inside: Mask) -> NoSolution:
        graph, given = self.graph, self.given
        enters = ~inside[graph.tail] & inside[graph.head]
        leaves = inside[graph.tail] & ~inside[graph.head]
        must = dot(graph.lower, enters & graph.directed)
        can = dot(graph.upper, leaves | (enters & ~graph.directed))
        nodes = [given.names[node] for node in np.flatnonzero(inside[: given.node_count])]
        edges = np.flatnonzero((enters | leaves)[: given.edge_count]).tolist()
        return NoSolution(
            f"the bounds cannot be met: at least {must:,} must enter {{{listing(nodes)}}}, "
            f"and at most {can:,} can leave",
            f"Loosen the bounds on the edges of this cut: {listing(map(given.describe, edges))}.",
            edges=edges,
            cut={"nodes": nodes, "must_enter": must, "can_leave": can},
        )


def _with_hub(
    graph: Graph, sources: Sequence[int], sinks: Sequence[int], lower: int, upper: int
) -> Graph:
    """Add a hub, with arcs from the sinks and arcs to the sources. The latter have the bounds."""
    hub = graph.node_count
    out = np.arange(len(sources) + len(sinks)) < len(sources)
    arcs = Graph.from_arrays(
        (*graph.names, "(hub)"),
        [*[hub] * len(sources), *sinks],
        [*sources, *[hub] * len(sinks)],
        cost=0,
        lower=np.where(out, lower, 0),
        upper=np.where(out, upper, UNLIMITED),
    )
    return graph.extended(arcs)
