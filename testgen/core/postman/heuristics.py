"""Good tours, quickly: from nothing, from the best tour so far, or from a fractional one."""

import math
from contextlib import suppress

import numpy as np

from testgen.core.balance import balance
from testgen.core.costs import dot
from testgen.core.deadline import Deadline
from testgen.core.graph import UNLIMITED, Floats, Graph, Ints
from testgen.core.postman.connect import connecting_edges, requiring, unavoidable_bridges
from testgen.core.postman.mixed import balance_evenly, pair_up_leftovers, parity_first_tour
from testgen.core.postman.undirected import even_degrees, even_degrees_passing_once
from testgen.core.problem import Infeasible, Problem
from testgen.core.reach import cheapest_of_each, strong_components
from testgen.core.traversal import Traversal
from testgen.errors import OutOfTime

_PATIENCE = 3  # tries in a row that may fail before local improvement ends
_MIXED2_SHARE, _MIXED1_SHARE = 0.3, 0.7  # of the time left; MIXED1 has the larger matching
_TIE_BREAK = 0.01  # of a cost: orders free and equal edges, and overturns little else
_GUIDE_SCALE = 2**20  # the matching needs whole costs


class Incumbent:
    """The best valid traversal and the highest true bound so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.random = np.random.default_rng(problem.seed)
        self.best: Traversal | None = None
        self.cost: float = math.inf
        self.bound = 0

    @property
    def proved(self) -> bool:
        return self.cost <= self.bound

    def offer(self, traversal: Traversal) -> bool:
        """Keep a traversal if it is valid and cheaper."""
        traversal = self.problem.without_strays(traversal)
        cost = traversal.cost(self.problem.graph)
        if cost >= self.cost or not self.problem.allows(traversal):
            return False
        self.best, self.cost = traversal, cost
        return True

    def raise_bound(self, bound: int) -> None:
        self.bound = max(self.bound, bound)

    def result(self) -> Traversal:
        if self.best is None:
            raise OutOfTime(
                "the time ran out before a solution, or a proof that there is none, was found",
                "Raise the time limit, or loosen the upper bounds.",
            )
        return self.best.bounded(self.bound)


def relaxed_traversal(problem: Problem, deadline: Deadline) -> Traversal:
    """A balanced traversal with a true bound. It may fall apart, or break a bound on visits."""
    graph = problem.graph
    if graph.directed.any():
        return balance(graph, deadline)
    if (once := (problem.most_visits == 1) & (graph.degrees(graph.lower) > 0)).any():
        return even_degrees_passing_once(graph, once, deadline)
    return even_degrees(graph, deadline)


def construct(incumbent: Incumbent, deadline: Deadline) -> None:
    """Connect the required edges by a tree, then balance them: the papers' approximations."""
    problem, graph = incumbent.problem, incumbent.problem.graph
    if incumbent.best and deadline.expired and graph.directed.all():
        return  # one more hurried flow would be no better than the first
    apart = problem.connected and problem.pieces(graph.lower).max() > 0
    if not apart:
        _offer_balanced(incumbent, graph, deadline, bounds_hold=True)
        return
    if not deadline.expired:  # the bound so far ignores connection, so it counts none of these
        crossed = unavoidable_bridges(graph, problem.pieces(graph.lower))
        incumbent.raise_bound(incumbent.bound + 2 * dot(graph.cost, crossed))
    block = _blocks(problem)
    entered = _entering_every_block(incumbent, block, deadline)
    weight = np.where(block[graph.tail] == block[graph.head], graph.cost, np.inf)
    weight[graph.upper < UNLIMITED] = np.inf
    tree = connecting_edges(graph, problem.pieces(entered.lower), weight)
    _offer_balanced(incumbent, requiring(entered, tree), deadline)


def improve(incumbent: Incumbent, deadline: Deadline) -> None:
    """Keep only what makes the best tour valid, choose the rest afresh, and repeat."""
    graph, failures = incumbent.problem.graph, 0
    while incumbent.best and failures < _PATIENCE and not (incumbent.proved or deadline.expired):
        before = incumbent.cost
        follow(incumbent, (incumbent.best.uses - graph.lower).astype(float), deadline)
        failures = 0 if incumbent.cost < before else failures + 1


def follow(incumbent: Incumbent, extra: Floats, deadline: Deadline) -> None:
    """Build a tour that prefers the edges with `extra` uses in some guide, whole or fractional."""
    problem, graph = incumbent.problem, incumbent.problem.graph
    noise = incumbent.random.random(graph.edge_count) * _TIE_BREAK
    cost = graph.cost + _TIE_BREAK * graph.cost.mean() + 1e-6
    weight = cost * (1 - np.clip(extra, 0, 1) + noise)
    piece = problem.pieces(graph.lower)
    linked = graph
    if problem.connected and piece.max() > 0:
        linked = requiring(graph, connecting_edges(graph, piece, weight))
    with suppress(Infeasible):
        if graph.directed.all() or not graph.directed.any():
            tour = relaxed_traversal(problem.on(linked), deadline)
        else:
            guided = linked.changed(cost=np.rint(weight * (_GUIDE_SCALE / weight.max())))
            tour = balance_evenly(linked, even_degrees(guided, deadline).uses, deadline)
            tour = _redirected(linked, tour, incumbent.random, deadline)
        incumbent.offer(tour.named("local search"))


def _offer_balanced(
    incumbent: Incumbent, graph: Graph, deadline: Deadline, *, bounds_hold: bool = False
) -> None:
    """Offer the approximations for `graph`, which is the problem's with more edges required."""
    if graph.directed.all() or not graph.directed.any():
        if not bounds_hold:  # or else this is the relaxed traversal, which has been offered
            with suppress(Infeasible):
                tour = relaxed_traversal(incumbent.problem.on(graph), deadline)
                incumbent.offer(tour.named("spanning tree"))
        return
    with suppress(Infeasible):
        balanced = balance(graph, deadline)
        incumbent.offer(pair_up_leftovers(graph, balanced, deadline.share(_MIXED2_SHARE)))
    if incumbent.proved or (incumbent.best and deadline.expired):
        return
    with suppress(Infeasible):
        tour = parity_first_tour(graph, deadline.share(_MIXED1_SHARE))
        incumbent.offer(tour)
        incumbent.raise_bound(tour.bound if bounds_hold else 0)


def _redirected(
    graph: Graph, tour: Traversal, random: "np.random.Generator", deadline: Deadline
) -> Traversal:
    """Fix a direction for each required use, as in `tour`, and balance again while that pays.

    The flow can then drop copies that were only there for parity.
    """
    failures = 0
    while failures < _PATIENCE and not deadline.expired:
        # Of an edge that is used both ways, either use can count as the required one.
        most = np.minimum(tour.forward, graph.lower)
        least = np.maximum(graph.lower - tour.backward, 0)
        forward = np.where(random.random(graph.edge_count) < 0.5, most, least)
        spare = np.where(graph.upper < UNLIMITED, graph.upper - graph.lower, UNLIMITED)
        along = graph.changed(directed=True, lower=forward, upper=forward)
        backward = graph.lower - forward
        against = along.changed(tail=graph.head, head=graph.tail, lower=backward, upper=backward)
        fixed = graph.changed(lower=0, upper=spare).extended(along.extended(against))
        net = balance(fixed, deadline).net[: graph.edge_count] + forward - backward
        found = Traversal.of_net(graph, net, tour.method)
        failures = 0 if found.cost(graph) < tour.cost(graph) else failures + 1
        tour = found
    return tour


def _blocks(problem: Problem) -> Ints:
    """Label the parts within which a walk can go anywhere, with no new arrival at the root."""
    graph = problem.graph
    free = (graph.upper == UNLIMITED) & ~(graph.directed & (graph.head == problem.root))
    return strong_components(graph.subgraph(free))


def _entering_every_block(incumbent: Incumbent, block: Ints, deadline: Deadline) -> Graph:
    """Require an arc into each block that has required edges and could be passed by.

    A flow can serve such a block with a cycle that no walk reaches. So lead all arcs into the
    block through one gate that must be passed. That gives a bound, and the least count exactly.
    """
    problem, graph = incumbent.problem, incumbent.problem.graph
    crossing = block[graph.tail] != block[graph.head]
    settled = crossing & (~graph.directed | (graph.lower > 0))
    needed = block[problem.pieces(graph.lower) >= 0]
    gated = np.setdiff1d(
        needed, [block[problem.root], *block[graph.tail[settled]], *block[graph.head[settled]]]
    )
    if not len(gated):
        return graph
    entries = np.flatnonzero(crossing & np.isin(block[graph.head], gated))
    gate = np.searchsorted(gated, block[graph.head[entries]])
    before = graph.node_count + np.arange(len(gated))
    after = before + len(gated)
    gates = Graph.from_arrays(
        graph.node_count + 2 * len(gated),
        np.append(before, after[gate]),
        np.append(after, graph.head[entries]),
        cost=0,
        lower=np.arange(len(gated) + len(entries)) < len(gated),
    )
    head = graph.head.copy()
    head[entries] = before[gate]
    try:
        flow = balance(graph.changed(head=head).extended(gates), deadline)
    except Infeasible:
        raise Infeasible from None  # its cut runs through the gates, which mean nothing to a user
    incumbent.raise_bound(flow.bound)
    return requiring(graph, entries[cheapest_of_each(gate, -flow.uses[entries])])
