"""Recognise the polynomial cases and solve them exactly; solve the rest anytime.

A case is polynomial when the traversal that ignores connection, or parity, happens to satisfy it:
a directed graph, an undirected one or a mixed one with even degrees, whose required edges hang
together. Otherwise that traversal is the first lower bound.
"""

from dataclasses import replace

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.graph import UNLIMITED, Graph, Mask
from testgen.core.postman.heuristics import Incumbent, construct, improve, relaxed_traversal
from testgen.core.problem import Infeasible, Problem
from testgen.core.reach import strong_components
from testgen.core.traversal import Traversal

_MAX_SEARCHED_EDGES = 150_000  # past this, not even the first linear program would be solved
_LOCAL_SEARCH_SHARE = 0.2  # of the time; the exact search improves the tour too
_ALWAYS_SEARCHED_EDGES = 500  # so few are quick to search, even for a last digit
_LAST_DIGITS = 1e-6  # of the bound


def best_traversal(problem: Problem, deadline: Deadline) -> Traversal:
    """The cheapest traversal, or the best one found in time, with a bound."""
    graph = problem.graph
    splittable = problem.limits_visits & (graph.degrees(~graph.directed) == 0)
    if splittable.any():
        return _with_nodes_as_arcs(problem, splittable, deadline)
    relaxed = relaxed_traversal(problem, deadline)
    if relaxed.cost(graph) == relaxed.bound and problem.allows(relaxed):
        return relaxed

    label = strong_components(graph)
    usable = (label[graph.tail] == label[graph.head]) & (graph.upper > 0)
    if problem.connected:
        if (label[problem.pieces(graph.lower) >= 0] != label[problem.root]).any():
            raise Infeasible
        usable &= label[graph.tail] == label[problem.root]
    kept = np.flatnonzero(usable)
    incumbent = Incumbent(problem.on(graph.subgraph(kept)))
    incumbent.offer(
        replace(relaxed, forward=relaxed.forward[kept], backward=relaxed.backward[kept])
    )
    incumbent.raise_bound(relaxed.bound)
    return _anytime(incumbent, deadline).spread(kept, graph.edge_count)


def _anytime(incumbent: Incumbent, deadline: Deadline) -> Traversal:
    from testgen.core.postman.branch_and_cut import branch_and_cut  # a polynomial case loads none

    if not incumbent.proved:
        construct(incumbent, deadline)
    if not _within_rounding(incumbent):
        improve(incumbent, deadline.share(_LOCAL_SEARCH_SHARE))
        problem = incumbent.problem
        worth_searching = problem.exhaustive and problem.graph.edge_count <= _MAX_SEARCHED_EDGES
        if not incumbent.proved and (worth_searching or incumbent.best is None):
            branch_and_cut(incumbent, deadline)
            if incumbent.proved:
                return incumbent.result().named("branch and cut")
    return incumbent.result()


def _within_rounding(incumbent: Incumbent) -> bool:
    """Whether only the last digits of costs keep a large problem from a proof: no search helps."""
    from testgen.core.postman.relaxation import COST_LIMIT

    graph = incumbent.problem.graph
    too_fine = graph.edge_count > _ALWAYS_SEARCHED_EDGES and graph.units.counts.max() > COST_LIMIT
    return bool(too_fine and incumbent.cost <= incumbent.bound * (1 + _LAST_DIGITS))


def _with_nodes_as_arcs(problem: Problem, split: Mask, deadline: Deadline) -> Traversal:
    """Turn the bounds on each `split` node into those of an arc from its entry to a new exit."""
    graph, nodes = problem.graph, np.flatnonzero(split)
    exit_of = np.arange(graph.node_count)
    exit_of[nodes] = graph.node_count + np.arange(len(nodes))
    least, most = problem.least_visits, problem.most_visits
    passages = Graph.from_arrays(
        graph.node_count + len(nodes),
        nodes,
        exit_of[nodes],
        cost=0,
        lower=least[nodes],
        upper=most[nodes],
    )
    on_arcs = replace(
        problem,
        graph=graph.changed(tail=exit_of[graph.tail]).extended(passages),
        least_visits=np.append(np.where(split, 0, least), np.zeros_like(nodes)),
        most_visits=np.append(np.where(split, UNLIMITED, most), np.full_like(nodes, UNLIMITED)),
    )
    try:
        return best_traversal(on_arcs, deadline).of_first(graph.edge_count)
    except Infeasible as proof:
        if proof.inside is not None:
            proof.inside = np.append(proof.inside[: graph.node_count], proof.inside[exit_of])
        raise
