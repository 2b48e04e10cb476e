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

from testgen.core.costs import Units
from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_until
from testgen.core.engines.matching import WEIGHT_LIMIT, pairing_edges
from testgen.core.graph import Graph, Ints, Mask
from testgen.core.reach import Distances, cheapest_of_each, components, moves
from testgen.errors import NoSolution, OutOfTime

_ALWAYS_QUICK = 30_000  # edges that are matched within a second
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
    if graph.edge_count <= _ALWAYS_QUICK or deadline is None:
        return _matched(graph, odd)

    # Matching slows down steeply with size, so have a good answer ready for when time runs out.
    ready = _matched_by_districts(graph, odd, deadline) if deadline.remaining < math.inf else None
    try:
        return run_until(deadline, lambda: _matched(graph, odd))
    except OutOfTime:
        return ready or _matched_by_districts(graph, odd, deadline)


def unpaired_part(graph: Graph, odd: Mask) -> Mask:
    """The nodes of a component with an odd number of `odd` nodes, which rules out a join."""
    label = components(graph.node_count, graph.tail, graph.head)
    unpaired = np.flatnonzero(np.bincount(label[odd]) % 2)
    return np.isin(label, unpaired[:1])


def _matched(graph: Graph, odd: Mask) -> Join:
    """Match on rounded costs. A few prohibitive ones must not blur the rest, so cap those."""
    weights = graph.units.at_most(WEIGHT_LIMIT)
    while True:
        join = _matched_on(graph, odd, weights)
        cost = graph.total(join.edges)
        finer = graph.units.capped(cost).at_most(WEIGHT_LIMIT)
        if cost == join.lower_bound or 2 * finer.unit > weights.unit:
            return join
        weights = finer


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
    label = components(graph.node_count, graph.tail, graph.head)
    forest = distances.forest(np.unique(label, return_index=True)[1])
    chosen = np.zeros(graph.edge_count, dtype=bool)
    chosen[edge[forest.arc[forest.loads(odd.astype(np.int64)) % 2 == 1]]] = True

    random, bound = np.random.default_rng(0), Fraction(0)
    with suppress(OutOfTime):
        for turn in range(_DISTRICTINGS):
            centres = random.choice(graph.node_count, graph.edge_count // _DISTRICT_EDGES)
            district = distances.forest(centres).source
            inside = district[graph.tail] == district[graph.head]
            part = graph.subgraph(inside)
            match = partial(_matched, part, part.degrees(chosen[inside]) % 2 == 1)
            chosen[inside] = run_until(deadline, match).edges
            if turn == 0:
                bound = run_until(deadline, partial(_district_bound, graph, odd, inside))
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
    join = _matched_on(opened, np.append(odd, False), Units(counts, weights.unit), free=outside)
    return join.lower_bound


def _keys(graph: Graph, one: Ints, other: Ints) -> Ints:
    keys: Ints = np.minimum(one, other) * graph.node_count + np.maximum(one, other)
    return keys
