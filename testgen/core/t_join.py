"""The cheapest set of edges that meets exactly the given nodes an odd number of times.

Doubling the T-join of a graph's odd nodes solves the undirected postman problem (Edmonds and
Johnson). The matching runs on the sparse graph, with no all-pairs step.
"""

import math
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from testgen.core.bridges import bridges
from testgen.core.costs import Units, dot
from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_until
from testgen.core.engines.matching import PATH_LIMIT, WEIGHT_LIMIT, load, pairing_edges
from testgen.core.graph import Graph, Ints, Mask
from testgen.core.reach import Distances, Forest, cheapest_of_each, components, moves
from testgen.errors import NoSolution, OutOfTime

_USUALLY_QUICK = 30_000  # edges that are matched within a second, unless they meet at hubs
# Odd nodes among so many edges. At a hub the time grows with their cube, to half a second here.
_ALWAYS_QUICK, _INSTANT = 300, 40
_GRACE_SECONDS = 0.7  # a finished matching is far better than what can be had in its place
_DISTRICT_EDGES = 5_000  # well within what is matched quickly
_DISTRICTINGS = 5  # each mends some of what the borders of the last one held


class Join(NamedTuple):
    """No join costs less than `lower_bound`: this one's cost, unless costs or time were cut."""

    edges: Mask
    lower_bound: Fraction


def t_join(graph: Graph, odd: Mask | None = None, deadline: Deadline | None = None) -> Join:
    """Join the `odd` nodes, by default those of odd degree. Directions and bounds are ignored.

    >>> t_join(Graph.from_edges(["ab", "bc", "ca", "cd"])).edges.tolist()
    [False, False, False, True]
    """
    if odd is None:
        odd = graph.degrees() % 2 == 1
    if not odd.any():
        return Join(np.zeros(graph.edge_count, dtype=bool), Fraction(0))
    if unpaired_part(graph, odd).any():
        raise NoSolution("a part of the graph has an odd number of nodes to pair up")

    # The engine is slow on dead ends, and rounds costs. Bridges need neither from it.
    is_bridge, chosen = bridges(graph, odd)
    odd, forced = odd ^ (graph.degrees(chosen) % 2 == 1), graph.total(chosen)
    if not odd.any():
        return Join(chosen, forced)
    rest = _matched_in_time(graph.subgraph(~is_bridge), odd, deadline or Deadline())
    chosen[~is_bridge] = rest.edges
    return Join(chosen, forced + rest.lower_bound)


def unpaired_part(graph: Graph, odd: Mask) -> Mask:
    """The nodes of a component with an odd number of `odd` nodes, which rules out a join."""
    label = components(graph.node_count, graph.tail, graph.head)
    unpaired = np.flatnonzero(np.bincount(label[odd]) % 2)
    return np.isin(label, unpaired[:1])


def _matched_in_time(graph: Graph, odd: Mask, deadline: Deadline) -> Join:
    """The engine cannot be interrupted, so all but small matchings run in a child process."""
    load()
    small = graph.edge_count <= _USUALLY_QUICK
    grace = deadline.overtime(_GRACE_SECONDS) if small else 0
    if small and odd.sum() <= (_ALWAYS_QUICK if grace else _INSTANT):
        return _matched(graph, odd)
    # Matching slows down steeply with size, so have a good answer ready for when time runs out.
    hurried = not small and deadline.remaining < math.inf
    ready = _matched_by_districts(graph, odd, deadline) if hurried else None
    try:
        return run_until(deadline, lambda: _matched(graph, odd), grace)
    except OutOfTime:
        return ready or _along_a_forest(graph, odd)


def _matched(graph: Graph, odd: Mask) -> Join:
    """Match on rounded costs. A few prohibitive ones must not blur the rest, so cap those."""
    weights = _within_range(graph, graph.units)
    while True:
        join = _matched_on(graph, odd, weights)
        cost = graph.total(join.edges)
        if cost == join.lower_bound:
            return join
        finer = _within_range(graph, graph.units.capped(cost))
        if 2 * finer.unit > weights.unit:
            return join
        weights = finer


def _within_range(graph: Graph, costs: Units) -> Units:
    """The costs, rounded down until the engine can take each and add up any shortest path."""
    weights = costs.at_most(WEIGHT_LIMIT)
    if dot(weights.counts, 1) <= PATH_LIMIT:
        return weights
    forest, _ = _spanning_forest(graph.changed(cost=weights.counts))
    longest = 2 * int(forest.distance.max())  # by way of the root
    return weights.coarser(max(1, -(-longest // PATH_LIMIT)))


def _spanning_forest(graph: Graph) -> tuple[Forest, Ints]:
    """Shortest paths from one node of each component, and the edge of each of their arcs."""
    tail, head, edge = moves(graph.changed(directed=False))
    label = components(graph.node_count, graph.tail, graph.head)
    roots = np.unique(label, return_index=True)[1]
    return Distances(graph.node_count, tail, head, graph.cost[edge]).forest(roots), edge


def _along_a_forest(graph: Graph, odd: Mask) -> Join:
    """A quick and dear join. In any join, each odd node pays half of an edge that meets it."""
    forest, edge = _spanning_forest(graph)
    chosen = np.zeros(graph.edge_count, dtype=bool)
    chosen[edge[forest.arc[forest.loads(odd.astype(np.int64)) % 2 == 1]]] = True
    ends = np.append(graph.tail, graph.head)
    cheapest = cheapest_of_each(ends, np.tile(graph.cost, 2))
    halves = cheapest[odd[ends[cheapest]]] % graph.edge_count
    return Join(chosen, graph.total(np.bincount(halves, minlength=graph.edge_count)) / 2)


def _matched_on(graph: Graph, odd: Mask, weights: Units, free: int | None = None) -> Join:
    keys = _keys(graph, graph.tail, graph.head)
    simple = cheapest_of_each(keys, graph.cost)
    simple = simple[graph.tail[simple] != graph.head[simple]]
    pairs = pairing_edges(graph.tail[simple], graph.head[simple], weights.counts[simple], odd, free)
    found = simple[np.searchsorted(keys[simple], _keys(graph, pairs[:, 0], pairs[:, 1]))]
    chosen = np.bincount(found, minlength=graph.edge_count) % 2 == 1
    return Join(chosen, weights.total(chosen))


def _matched_by_districts(graph: Graph, odd: Mask, deadline: Deadline) -> Join:
    """Join along a spanning forest, then make the join optimal within changing districts."""
    tail, head, edge = moves(graph.changed(directed=False))
    distances = Distances(graph.node_count, tail, head, graph.cost[edge])
    chosen, bound = _along_a_forest(graph, odd)
    random = np.random.default_rng(0)
    with suppress(OutOfTime):
        for turn in range(_DISTRICTINGS):
            centres = random.choice(graph.node_count, graph.edge_count // _DISTRICT_EDGES)
            district = distances.forest(centres).source
            inside = district[graph.tail] == district[graph.head]
            part = graph.subgraph(inside)
            match = partial(_matched, part, part.degrees(chosen[inside]) % 2 == 1)
            chosen[inside] = run_until(deadline, match).edges
            if turn == 0:
                bound = max(
                    bound, run_until(deadline, partial(_district_bound, graph, odd, inside))
                )
    return Join(chosen, bound)


def _district_bound(graph: Graph, odd: Mask, inside: Mask) -> Fraction:
    """Cut each edge between districts in half, and let a path end at either half."""
    weights, outside = graph.units.at_most(WEIGHT_LIMIT), graph.node_count
    halves = weights.counts[~inside] // 2
    counts = np.concatenate([weights.counts[inside], halves, halves])
    opened = Graph.from_arrays(
        graph.node_count + 1,
        np.concatenate([graph.tail[inside], graph.tail[~inside], graph.head[~inside]]),
        np.append(graph.head[inside], np.full(2 * len(halves), outside)),
        cost=counts,
    )
    weights = _within_range(opened, Units(counts, weights.unit))
    return _matched_on(opened, np.append(odd, False), weights, free=outside).lower_bound


def _keys(graph: Graph, one: Ints, other: Ints) -> Ints:
    keys: Ints = np.minimum(one, other) * graph.node_count + np.maximum(one, other)
    return keys
