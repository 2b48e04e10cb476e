"""The cheapest directed tour that takes at least one arc of each group.

This is the generalised directed rural postman problem, which is NP-hard. A greedy walk gives the
first tour. Fixing one arc per group leaves a rural postman problem, whose answer improves on it.
An integer program then finds the optimum: uses balance at every node, and the start can send one
unit of flow into each group, which is enforced by cuts as they are found violated.
"""

import heapq
import math
import random
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from testgen.core.check import check_tour
from testgen.core.costs import plain, plain_bound
from testgen.core.deadline import Deadline
from testgen.core.engines.cut import min_cut
from testgen.core.engines.dual_bound import ProvingProgram
from testgen.core.engines.lp import Row
from testgen.core.euler import euler_walk
from testgen.core.graph import UNLIMITED, Floats, Graph, Ints
from testgen.core.postman import postman_tour
from testgen.core.reach import strong_components
from testgen.core.result import Walk, Walks
from testgen.errors import CheckFailed, NoSolution, OutOfTime

_FLOW_SCALE = 10**6  # the engine's capacities are whole numbers
# Shares of the time that is left. The integer program gets the rest.
_FIRST_SHARE, _RELAXATION_SHARE, _GUIDED_SHARE = 0.2, 0.5, 0.7
# Failures in a row that end local search: few at first, and more once the program guides it.
_FIRST_PATIENCE, _PATIENCE_PER_GROUP = 8, 4
_MOST_SWAPS, _SWAP_WEIGHT = 3, 1000  # groups in one try; their new arcs outweigh any in use


def group_tour(
    graph: Graph, start: int, groups: Sequence[Sequence[int]], deadline: Deadline, seed: int = 0
) -> Walks:
    """The best closed walk from `start` within the upper bounds. Lower bounds are not used.

    >>> graph = Graph.from_edges([("a", "b", 5), "ba", "ac", "ca"])
    >>> group_tour(graph, 0, [[1, 3]], Deadline()).walks[0].edges
    (2, 3)
    """
    search = _Search(graph.changed(lower=0), start, groups, seed)
    search.offer(search.greedy_walk())
    search.improve(_FIRST_PATIENCE, deadline.share(_FIRST_SHARE))
    program = _Program(search)
    program.raise_bound(deadline.share(_RELAXATION_SHARE), whole=False)
    search.improve(_PATIENCE_PER_GROUP * len(groups), deadline.share(_GUIDED_SHARE))
    program.raise_bound(deadline, whole=True)
    if search.best is None:
        if search.bound == math.inf:
            raise NoSolution("no tour takes an arc of every group")
        raise OutOfTime("the time ran out before a tour was found", "Raise --time-limit.")
    count, bound = search.best.nodes[:-1].count(start), search.bound
    tour = Walks(
        method="group-tour",
        cost=plain(search.cost),
        lower_bound=plain_bound(bound, search.cost),
        optimal=bound == search.cost,
        count=count,
        count_bound=0,
        walks=(search.best,),
    )
    taken = set(search.best.edges)
    if any(taken.isdisjoint(group) for group in groups):
        raise CheckFailed("the tour takes no arc of some group")
    served = np.isin(np.arange(graph.edge_count), [*taken]).astype(np.int64)
    check_tour(graph.changed(lower=served), tour, start, start)
    return tour


class _Search:
    """The best tour and bound so far, and the heuristics that improve the tour."""

    def __init__(
        self, graph: Graph, start: int, groups: Sequence[Sequence[int]], seed: int
    ) -> None:
        self.graph, self.start = graph, start
        self.groups = [np.array(g, dtype=np.int64) for g in dict.fromkeys(map(tuple, groups))]
        self.groups_of: list[list[int]] = [[] for _ in range(graph.edge_count)]
        for position, group in enumerate(self.groups):
            for arc in group.tolist():
                self.groups_of[arc].append(position)
        self.random = random.Random(seed)
        self.promising = np.zeros(graph.edge_count, dtype=bool)  # the arcs that the program uses
        self.best: Walk | None = None
        self.cost: Fraction | float = math.inf
        self.bound: Fraction | float = 0

    def uses(self, walk: Walk) -> Ints:
        return np.bincount(np.array(walk.edges, dtype=np.int64), minlength=self.graph.edge_count)

    def offer(self, walk: Walk | None) -> bool:
        """Keep a walk that is a tour of all the groups, and no dearer. Say if it is cheaper."""
        if walk is None:
            return False
        uses = self.uses(walk)
        valid = (uses <= self.graph.upper).all() and all(uses[g].any() for g in self.groups)
        before = self.cost
        if valid and (cost := self.graph.total(uses)) <= before:  # a change at no cost may lead on
            self.best, self.cost = walk, cost
        return self.cost < before

    def greedy_walk(self) -> Walk | None:
        """Go on to the nearest arc of a group not yet taken, and at last back to the start."""
        graph = self.graph
        # A step that only a limited arc can undo is put off for as long as possible.
        part = strong_components(graph.subgraph(graph.upper == UNLIMITED))
        delay = (part[graph.tail] != part[graph.head]) * (graph.cost.sum() + 1)
        leaving: list[list[tuple[int, int, float]]] = [[] for _ in graph.names]
        rows = zip(
            graph.tail.tolist(), graph.head.tolist(), (graph.cost + delay).tolist(), strict=True
        )
        for arc, (tail, head, cost) in enumerate(rows):
            leaving[tail].append((arc, head, cost))
        missing = set(range(len(self.groups)))

        def path_from(origin: int) -> list[int] | None:
            reached: dict[int, tuple[int, int]] = {}
            queue = [(0.0, True, -1, -1, origin)]
            while queue:
                distance, passing, arc, tail, node = heapq.heappop(queue)
                if not passing:
                    path = [arc]
                    while tail != origin:
                        arc, tail = reached[tail]
                        path.append(arc)
                    return path[::-1]
                if node not in reached:
                    reached[node] = (arc, tail)
                    for arc, head, cost in leaving[node]:
                        serves = not missing.isdisjoint(self.groups_of[arc])
                        aim = serves if missing else head == self.start
                        if aim or head not in reached:
                            heapq.heappush(queue, (distance + cost, not aim, arc, node, head))
            return None

        nodes, arcs = [self.start], list[int]()
        while missing or nodes[-1] != self.start:
            if (path := path_from(nodes[-1])) is None:
                return None
            arcs += path
            nodes += graph.head[path].tolist()
            missing.difference_update(self.groups_of[path[-1]])
        return Walk(tuple(nodes), tuple(arcs))

    @property
    def settled(self) -> bool:
        return self.bound >= self.cost

    def improve(self, patience: int, deadline: Deadline) -> None:
        """Reroute the best tour by other arcs for a few groups, until that keeps failing."""
        graph, failures = self.graph, 0
        while self.best and failures < patience and not self.settled and not deadline.expired:
            weights = self.uses(self.best).astype(float)
            visited = np.isin(np.arange(graph.node_count), self.best.nodes)
            for group in self.random.choices(self.groups, k=self.random.randint(0, _MOST_SWAPS)):
                near = group[visited[graph.tail[group]] | visited[graph.head[group]]]
                pool = self.random.choice([near, group[self.promising[group]]])
                weights[self.random.choice(pool.tolist() or near.tolist())] += _SWAP_WEIGHT
            failures = 0 if self.reroute(weights) else failures + 1

    def reroute(self, uses: Ints | Floats) -> bool:
        """Choose a used arc for each group, the scarcest groups first, and tour those arcs."""
        choices = [group[uses[group] > 1e-6].tolist() for group in self.groups]
        required = np.zeros(self.graph.edge_count, dtype=np.int64)
        for arcs in sorted(choices, key=len):
            if not required[arcs].any():
                required[self.random.choices(arcs, uses[arcs].tolist())] = 1
        try:
            tour = postman_tour(
                self.graph.changed(lower=required), self.start, deadline=Deadline(0)
            )
        except (NoSolution, OutOfTime):
            return False
        return self.offer(tour.walks[0])


class _Program:
    """The integer program, which raises a search's bound and offers it better tours."""

    def __init__(self, search: _Search) -> None:
        self.search, self.graph = search, search.graph
        self.units = self.graph.units.at_most(10**6)
        # A best tour needs no arc twice between one new group and the next.
        limits = np.minimum(self.graph.upper, len(search.groups) + 1)
        self.program = ProvingProgram(self.units.counts, 0, limits)
        no_supply = np.zeros(self.graph.node_count, dtype=np.int64)
        self.program.conserve(self.graph.tail, self.graph.head, no_supply)
        self.program.add_rows([Row(group, lower=1) for group in search.groups])
        # A bound for when time is short: each group pays at least its share of its cheapest arc.
        shares = self.units.counts / np.maximum(list(map(len, search.groups_of)), 1)
        search.bound = self.at_least(sum(shares[g].min(initial=math.inf) for g in search.groups))

    def at_least(self, bound: float) -> Fraction | float:
        """A bound of the program as a cost that a tour can have."""
        if not math.isfinite(bound):
            return bound
        return math.ceil(bound * (1 - 1e-9) - 1e-4) * self.units.unit

    def raise_bound(self, deadline: Deadline, *, whole: bool) -> None:
        """Solve, over fractions or whole numbers, until no cut is violated."""
        search = self.search
        while not search.settled and not deadline.expired:
            if whole:
                known = search.uses(search.best) if search.best else None
                found = self.program.solve_integer(deadline, start=known)
            else:
                found = self.program.solve(deadline)
            search.bound = max(search.bound, self.at_least(found.bound))
            if found.values is None:
                return
            if whole:
                search.offer(euler_walk(self.graph, search.start, found.values.astype(np.int64)))
            search.reroute(found.values)
            search.promising = found.values > 1e-6
            if not self.add_violated_cuts(found.values, deadline):
                return

    def add_violated_cuts(self, uses: Floats, deadline: Deadline) -> bool:
        """A tour leaves any set of nodes around the start, or takes the group's arc within it."""
        graph, sink = self.graph, self.graph.node_count
        used = np.flatnonzero(uses > 1e-7)
        capacity = np.ceil(uses[used] * _FLOW_SCALE).astype(np.int64)
        cuts: dict[bytes, Row] = {}
        for group in self.search.groups:
            if deadline.expired:
                break
            head = graph.head.copy()
            head[group] = sink
            tails, heads, start = graph.tail[used], head[used], self.search.start
            near = min_cut(sink + 1, tails, heads, capacity, start, sink)
            if near.value < 0.99 * _FLOW_SCALE:
                far = min_cut(sink + 1, heads, tails, capacity, sink, start)
                for around in (near.source_side, ~far.source_side):
                    arcs = np.flatnonzero(around[graph.tail] & ~around[head])
                    cuts[arcs.tobytes()] = Row(arcs, lower=1)
        self.program.add_rows(list(cuts.values()))
        return bool(cuts)
