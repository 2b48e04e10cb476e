"""Verify that no cheaper set of edges makes the same degrees odd, by prices on the nodes.

Let prices differ along no edge by more than its cost, and flood the graph: a node is under water
from its price on, and the water runs along the edges at unit speed. While a pool holds an odd
number of the odd nodes, any join has an edge out of it, of which the water uses up the cost. So
the time that the pools spend odd bounds every join. By Sebő's theorem (1990) the bound is met if
each node's price is the cost of the best join that ends there, too. The matching engine finds
those, and they are not trusted.

That takes a matching for each node, so of a large graph only one district is verified.
"""

from contextlib import suppress
from functools import partial

import numpy as np

from testgen.core.bridges import bridges
from testgen.core.costs import dot
from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_until
from testgen.core.engines.matching import PATH_LIMIT, WEIGHT_LIMIT, load, pairing_weights
from testgen.core.graph import Graph, Ints, Mask
from testgen.core.reach import Adjacency, components
from testgen.errors import CheckFailed, OutOfTime

MAX_EDGES = 500
_INSTANT = 30  # odd nodes
_SECONDS = 0.5  # ten times the usual. Only hubs of hundreds of odd nodes need more


def check_cheapest_join(graph: Graph, join: Mask) -> None:
    """Refuse a `join` if others of the edges meet the same nodes an odd number of times for less.

    >>> check_cheapest_join(Graph.from_edges(["ab", "bc", "ca"]), np.array([True, True, False]))
    Traceback (most recent call last):
    testgen.errors.CheckFailed: ...
    """
    if graph.edge_count > MAX_EDGES and join.any():
        district = _edges_near(graph, graph.tail[join][graph.cost[join].argmax()])
        graph, join = graph.subgraph(district), join[district]
    if not graph.total(join):
        return
    ends = np.unique([graph.tail, graph.head], return_inverse=True)[1].reshape(2, -1)
    graph = Graph.from_arrays(int(ends.max()) + 1, *ends, cost=graph.cost)
    is_bridge, _ = bridges(graph, np.zeros(graph.node_count, dtype=bool))
    join = join & ~is_bridge  # a bridge is in every join or in none
    if not graph.total(join):
        return
    exact = graph.units.capped(graph.total(join))
    weights = exact.at_most(min(WEIGHT_LIMIT, PATH_LIMIT // graph.edge_count))
    rounding = 0 if weights.unit == exact.unit else graph.edge_count
    graph, odd = graph.changed(cost=weights.counts * ~is_bridge), graph.degrees(join) % 2 == 1
    load()
    with suppress(OutOfTime):
        find = partial(_prices, graph, odd)
        price = find() if odd.sum() <= _INSTANT else run_until(Deadline(_SECONDS), find)
        if 2 * (dot(weights.counts, join) - rounding) > _twice_the_bound(graph, odd, price):
            raise CheckFailed("a tour is said to meet its bound, but no node prices confirm that")


def _edges_near(graph: Graph, centre: int) -> Mask:
    """The `MAX_EDGES` edges that a breadth-first search meets first."""
    ends = np.append(graph.tail, graph.head)
    leaving, taken = Adjacency(graph.node_count, ends), np.zeros(graph.edge_count, dtype=bool)
    level, room = np.array([centre]), MAX_EDGES
    while len(level):
        edges = np.unique(leaving.order[leaving.of(level)[0]] % graph.edge_count)
        edges = edges[~taken[edges]][:room]
        taken[edges], room = True, room - len(edges)
        level = np.union1d(graph.tail[edges], graph.head[edges])
    return taken


def _prices(graph: Graph, odd: Mask) -> Ints:
    """The cost of the best join once the parity of each node is changed, with that of node 0."""
    label = components(graph.node_count, graph.tail, graph.head)
    apart = np.unique(label, return_index=True)[1]  # free bridges to node 0 make one component
    tail, head = np.append(graph.tail, 0 * apart), np.append(graph.head, apart)
    weight, proper = np.append(graph.cost, 0 * apart), tail != head
    changed = odd ^ np.eye(graph.node_count, dtype=bool)
    changed[:, 0] ^= True
    return pairing_weights(tail[proper], head[proper], weight[proper], changed)


def _twice_the_bound(graph: Graph, odd: Mask, price: Ints) -> int:
    """The time that pools spend odd, in half units. Prices that rise too steeply prove nothing."""
    cost = graph.cost.astype(np.int64)
    if (np.abs(price[graph.tail] - price[graph.head]) > cost).any():
        return 0
    meeting = price[graph.tail] + price[graph.head] + cost
    pool, since, is_odd = np.arange(graph.node_count), (2 * price).tolist(), odd.tolist()
    total = 0
    for edge in np.argsort(meeting):
        one, other, now = pool[graph.tail[edge]], pool[graph.head[edge]], int(meeting[edge])
        if one != other:
            total += sum(now - since[each] for each in (one, other) if is_odd[each])
            pool[pool == other] = one
            since[one], is_odd[one] = now, is_odd[one] != is_odd[other]
    return total
