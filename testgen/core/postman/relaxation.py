"""The linear program of a routing problem, and the cuts that tighten it.

Its columns count *extra* uses of edges, beyond the lower bounds. Two families of cuts hold for
every tour. A tour crosses each cut an even number of times, so a cut with an odd number of
required uses needs an extra one (odd cuts). And it crosses each cut that parts two required
pieces at least twice (connectivity cuts).

An undirected graph needs no directions, and no edge more than twice. Each extra use is then a 0/1
column of its own, which allows the stronger cocircuit form of the odd cuts (Ghiani and Laporte).
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from testgen.core.costs import Units, dot
from testgen.core.cuts import odd_cuts, separating_cuts
from testgen.core.deadline import Deadline
from testgen.core.engines.dual_bound import ProvingProgram
from testgen.core.engines.lp import Row
from testgen.core.euler import orient
from testgen.core.graph import UNLIMITED, Floats, Ints, Mask
from testgen.core.postman.connect import connecting_edges
from testgen.core.problem import Problem
from testgen.core.reach import grouped
from testgen.core.traversal import Traversal

COST_LIMIT = 2**30  # dearer columns would drown the cheap ones in rounding errors


class Relaxation(ABC):
    """What both forms share. Column `c` counts extra uses of `edge[c]`; others may follow."""

    def __init__(self, problem: Problem, weights: Units, edge: Ints, upper: Ints) -> None:
        self.problem, self.graph, self.edge = problem, problem.graph, edge
        self.tail, self.head = self.graph.tail[edge], self.graph.head[edge]
        self.odd: Mask = self.graph.degrees(self.graph.lower) % 2 == 1
        self.piece = problem.pieces(self.graph.lower)
        self.weights = weights
        self.required_cost = self.graph.total(self.graph.lower)
        self.upper = upper
        cost = np.zeros(len(upper))
        cost[: len(edge)] = self.weights.counts[edge]
        self.program = ProvingProgram(cost, 0, upper)
        self.program.add_rows(self._visit_rows())

    def bound(self, objective: int) -> int:
        """The cost of a tour with this objective value, at least."""
        return math.ceil(self.required_cost + objective * self.weights.unit)

    def objective(self, traversal: Traversal) -> int:
        return dot(self.weights.counts, traversal.uses - self.graph.lower)

    def extra(self, values: Floats) -> Floats:
        """The extra uses of each edge."""
        uses = values[: len(self.edge)]
        return np.bincount(self.edge, weights=uses, minlength=self.graph.edge_count).astype(float)

    def cuts(self, values: Floats, deadline: Deadline) -> list[Row]:
        """Rows that every tour satisfies and `values` do not."""
        uses = np.maximum(values[: len(self.edge)], 0)
        return self._connectivity_cuts(uses, deadline) + self._odd_cuts(uses, deadline)

    @abstractmethod
    def traversal(self, values: Floats) -> Traversal:
        """What whole values mean."""

    @abstractmethod
    def _odd_cuts(self, uses: Floats, deadline: Deadline) -> list[Row]: ...

    def _connectivity_cuts(self, uses: Floats, deadline: Deadline) -> list[Row]:
        if not self.problem.connected or self.piece.max() == 0:
            return []
        graph, required = self.graph, self.graph.lower > 0
        cuts = separating_cuts(
            np.append(self.tail, graph.tail[required]),
            np.append(self.head, graph.head[required]),
            np.append(uses, np.full(required.sum(), 2.0)),
            self.piece >= 0,
            2,
            deadline,
        )
        return [Row(border, lower=2) for border in self._borders(cuts)]

    def _borders(self, cuts: list[Ints]) -> list[Ints]:
        """For each set of nodes, the columns with just one end in it."""
        from scipy.sparse import csr_array

        if not cuts:
            return []
        nodes, starts = np.concatenate(cuts), np.cumsum([0, *map(len, cuts)])
        shape = len(cuts), self.graph.node_count
        crossings = csr_array((np.ones(len(nodes)), nodes, starts), shape) @ self._incidence
        crossings.eliminate_zeros()  # the two ends of a column inside the set have cancelled
        return np.split(crossings.indices, crossings.indptr[1:-1])

    @cached_property
    def _incidence(self) -> Any:
        from scipy.sparse import csr_array

        count = len(self.edge)
        places = np.append(self.tail, self.head), np.tile(np.arange(count), 2)
        return csr_array((np.repeat([1.0, -1.0], count), places), (self.graph.node_count, count))

    def _visit_rows(self) -> list[Row]:
        problem, required = self.problem, self.graph.degrees(self.graph.lower)
        ends_at = grouped(np.concatenate([self.tail, self.head, [self.graph.node_count]]))
        rows = []
        for node in np.flatnonzero(problem.limits_visits).tolist():
            columns, ends = np.unique(ends_at[node] % max(1, len(self.edge)), return_counts=True)
            least, most = problem.least_visits[node], problem.most_visits[node]
            upper = math.inf if most == UNLIMITED else 2 * most - required[node]
            rows.append(Row(columns, ends, 2 * least - required[node], upper))
        return rows


class DirectedRelaxation(Relaxation):
    """Extra uses in each direction, and how many required uses of an edge go backward."""

    def __init__(self, problem: Problem, weights: Units) -> None:
        graph = problem.graph
        two_way = np.flatnonzero(~graph.directed)
        self.turnable = two_way[graph.lower[two_way] > 0]
        edge = np.append(np.arange(graph.edge_count), two_way)
        # A best tour joins its required steps by simple paths, each of which uses an edge once.
        paths = dot(graph.lower, 1) + dot(problem.least_visits, 1) + 1
        spare = np.minimum(graph.upper - graph.lower, paths)
        super().__init__(problem, weights, edge, np.append(spare[edge], graph.lower[self.turnable]))

        every = np.append(edge, self.turnable)
        step = np.repeat([1, -1, -2], [graph.edge_count, len(two_way), len(self.turnable)])
        moving = np.flatnonzero(graph.tail[every] != graph.head[every])
        self.program.add_equations(
            np.append(graph.tail[every[moving]], graph.head[every[moving]]),
            np.tile(moving, 2),
            np.append(step[moving], -step[moving]),
            graph.surplus(graph.lower),
        )
        self.program.add_rows(
            [
                Row([shared, graph.edge_count + at], upper=spare[shared])
                for at, shared in enumerate(two_way.tolist())
                if graph.upper[shared] < UNLIMITED
            ]
        )

    def traversal(self, values: Floats) -> Traversal:
        graph, whole = self.graph, np.rint(values).astype(np.int64)
        along, against, turned = np.split(whole, [graph.edge_count, len(self.edge)])
        backward = np.zeros(graph.edge_count, dtype=np.int64)
        backward[self.turnable] = turned
        forward = graph.lower - backward + along
        backward[~graph.directed] += against
        return Traversal(forward, backward, "branch and cut")

    def _odd_cuts(self, uses: Floats, deadline: Deadline) -> list[Row]:
        if not len(self.turnable) and self.piece.max() == 0:
            return []  # the program is a flow problem, whose solutions are whole as they are
        cuts = odd_cuts(self.tail, self.head, uses, self.odd, deadline)
        return [Row(border, lower=1) for border in self._borders(cuts)]


class UndirectedRelaxation(Relaxation):
    """A first and a second extra use of each edge, and how many pairs of them meet each node."""

    def __init__(self, problem: Problem, weights: Units) -> None:
        graph = problem.graph
        first = np.flatnonzero(graph.upper > graph.lower)
        second = np.flatnonzero(_worth_doubling(problem))
        edge = np.append(first, second)
        degrees = graph.degrees(np.bincount(edge, minlength=graph.edge_count))
        super().__init__(problem, weights, edge, np.append(np.ones_like(edge), degrees // 2))

        moving, nodes = np.flatnonzero(self.tail != self.head), np.arange(graph.node_count)
        self.program.add_equations(
            np.concatenate([self.tail[moving], self.head[moving], nodes]),
            np.concatenate([moving, moving, len(edge) + nodes]),
            np.repeat([1, -2], [2 * len(moving), len(nodes)]),
            self.odd.astype(np.int64),
        )
        columns = enumerate(np.searchsorted(first, second).tolist(), start=len(first))
        self.program.add_rows([Row([once, twice], [1, -1], lower=0) for twice, once in columns])

    def traversal(self, values: Floats) -> Traversal:
        uses = self.graph.lower + np.rint(self.extra(values)).astype(np.int64)
        return Traversal(*orient(self.graph, uses), "branch and cut")

    def _odd_cuts(self, uses: Floats, deadline: Deadline) -> list[Row]:
        """If the columns that round to 1 leave a cut odd, one column on it must change."""
        high = uses > 0.5
        ends = np.append(self.tail[high], self.head[high])
        odd = self.odd ^ (np.bincount(ends, minlength=len(self.odd)) % 2 == 1)
        slack = np.maximum(np.minimum(uses, 1 - uses), 0)
        borders = self._borders(odd_cuts(self.tail, self.head, slack, odd, deadline))
        return [Row(at, np.where(high[at], -1, 1), lower=1 - high[at].sum()) for at in borders]


def relaxation_of(problem: Problem, known: Traversal | None) -> Relaxation:
    """An edge that is dearer than all extra uses of a `known` tour is just that: dearer."""
    graph = problem.graph
    units = graph.units.capped(graph.total(known.uses - graph.lower)) if known else graph.units
    weights = units.at_most(COST_LIMIT)
    laps_may_pay = problem.least_visits.max() > (1 if problem.connected else 0)
    if graph.directed.any() or laps_may_pay:
        return DirectedRelaxation(problem, weights)
    return UndirectedRelaxation(problem, weights)


def _worth_doubling(problem: Problem) -> Mask:
    """The optional edges that a best tour may have to use twice.

    Such an edge is a bridge of the tour. If it joins two pieces directly, a path of their minimum
    spanning tree can take its place.
    """
    graph, piece = problem.graph, problem.pieces(problem.graph.lower)
    optional: Mask = (graph.lower == 0) & (graph.upper > 1) & problem.connected
    if (graph.upper < UNLIMITED).any() or problem.limits_visits.any():
        return optional
    worth = (piece[graph.tail] < 0) | (piece[graph.head] < 0)
    worth[connecting_edges(graph, piece, graph.cost)] = True
    return optional & worth
