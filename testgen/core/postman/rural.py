"""The rural postman problem: the required edges form several pieces, which makes it NP-hard.

Frederickson (1979) names both methods here and leaves out their details.
"""

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from testgen.core.balance import balance
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph, Ints
from testgen.core.postman.connect import connecting_edges, requiring
from testgen.core.postman.undirected import even_degrees
from testgen.core.problem import Problem
from testgen.core.reach import Distances, moves
from testgen.core.traversal import Traversal


def tree_and_join_tour(problem: Problem, deadline: Deadline) -> Traversal:
    """A tour of an undirected graph at no more than 3/2 of the optimal cost.

    As in Christofides' algorithm: the required edges and a spanning tree of their pieces cost no
    more than the optimum, and the T-join that evens their degrees no more than half of it.
    """
    return _tree_first(problem, deadline).bounded(even_degrees(problem.graph, deadline).bound)


def component_search_tour(problem: Problem, deadline: Deadline) -> Traversal:
    """The optimal tour, in time that is exponential only in the number of pieces.

    If the cheapest balanced traversal falls apart, every tour takes a shortest path from one of
    its parts to the rest. Try each such path as required. That merges two pieces, so with c pieces
    the search is c - 1 levels deep. It takes the lowest bound first, so it can stop at any time.
    """
    graph = problem.graph
    best = _tree_first(problem, deadline)
    relaxed, order = _balanced(graph, deadline).bound, count()
    waiting: list[tuple[int, int, list[int]]] = [(relaxed, next(order), [])]
    settled = best.cost(graph)
    while waiting and waiting[0][0] < best.cost(graph) and not deadline.expired:
        bound, _, paths = heapq.heappop(waiting)
        lower = graph.lower + np.bincount(paths, minlength=graph.edge_count)
        branch = problem.on(graph.changed(lower=lower))
        tour = branch.without_strays(_balanced(branch.graph, deadline))
        part = branch.pieces(tour.uses)
        if part.max() == 0:
            best = min(best, tour, key=lambda way: way.cost(graph))
            settled = min(settled, max(bound, tour.bound))  # below its cost, if that was rounded
            continue
        required, dearest = int(graph.total(lower)), best.cost(graph)
        for path in _ways_out(branch, part):
            if deadline.expired:
                return best.bounded(min(bound, settled))
            least = max(bound, tour.bound, required + int(graph.cost[path].sum()))
            if least < dearest:
                heapq.heappush(waiting, (least, next(order), paths + path))
    return best.bounded(min([settled, *(entry[0] for entry in waiting[:1])]))


def _balanced(graph: Graph, deadline: Deadline) -> Traversal:
    return balance(graph, deadline) if graph.directed.any() else even_degrees(graph, deadline)


def _tree_first(problem: Problem, deadline: Deadline) -> Traversal:
    graph = problem.graph
    tree = connecting_edges(graph, problem.pieces(graph.lower), graph.cost)
    return problem.without_strays(_balanced(requiring(graph, tree), deadline))


def _ways_out(problem: Problem, part: Ints) -> Iterator[list[int]]:
    """The shortest paths from the required nodes of the smallest part to those of the others.

    A path that passes a third required node is not needed: one of its halves is a way out too.
    """
    graph = problem.graph
    required = problem.pieces(graph.lower) >= 0
    inside = required & (part == np.bincount(part[required]).argmin())
    tail, head, edge = moves(graph)
    for origin in np.flatnonzero(inside).tolist():
        arcs = np.flatnonzero(~required[tail] | (tail == origin))
        cost = graph.cost[edge[arcs]]
        tree = Distances(graph.node_count, tail[arcs], head[arcs], cost).forest(origin)
        for target in np.flatnonzero(required & ~inside & (tree.source >= 0)).tolist():
            yield edge[arcs[tree.path_to(target)]].tolist()
