"""Aho and Lee's balancing: the cheapest way to make arrivals equal departures at every node.

Using each arc `lower` times leaves some nodes with a surplus of arrivals. One minimum-cost flow
carries that surplus to the nodes that lack it. If none can, a cut proves so (Hoffman).
"""

import math

import numpy as np

from testgen.core.costs import dot
from testgen.core.deadline import Deadline
from testgen.core.engines.cut import min_cut
from testgen.core.engines.flow import cost_limits, min_cost_flow
from testgen.core.graph import UNLIMITED, Graph, Ints, Mask
from testgen.core.problem import Infeasible
from testgen.core.reach import Distances, Forest, moves
from testgen.core.traversal import Traversal
from testgen.errors import OutOfTime

_NEAREST_SECONDS = 0.3  # past the deadline


def balance(graph: Graph, deadline: Deadline) -> Traversal:
    """The cheapest circulation within the bounds. It need not be connected.

    An undirected edge meets its lower bound in whichever directions balance best, which makes
    this Frederickson's INOUTDEGREE. Where a use is left with no direction, the edge is crossed
    there and back: only then can an upper bound be passed, or the cost exceed the bound.

    >>> balance(Graph.from_edges(["ab", "ab", "ba"]), Deadline()).uses.tolist()
    [1, 1, 2]
    """
    usual, safe = cost_limits(graph.node_count)
    try:
        return _balance(graph, usual, deadline)
    except OverflowError:
        return _balance(graph, safe, deadline)


def _balance(graph: Graph, cost_limit: int, deadline: Deadline) -> Traversal:
    required = graph.lower * graph.directed
    supply = graph.surplus(required)
    bound = graph.total(graph.lower)
    if not supply.any():
        return Traversal.of_net(graph, required, "balancing", math.ceil(bound))

    # Four kinds of arc: extra uses forward and backward, then required uses in either direction.
    two_way = np.flatnonzero(~graph.directed)
    turnable = two_way[graph.lower[two_way] > 0]
    edge = np.concatenate([np.arange(graph.edge_count), two_way, turnable, turnable])
    sizes = [graph.edge_count, len(two_way), len(turnable), len(turnable)]
    sign, extra = np.repeat([1, -1, 1, -1], sizes), np.repeat([True, True, False, False], sizes)
    tail = np.where(sign > 0, graph.tail[edge], graph.head[edge])
    head = np.where(sign > 0, graph.head[edge], graph.tail[edge])
    spare = np.minimum(graph.upper - graph.lower, supply[supply > 0].sum())
    capacity = np.where(extra, spare[edge], graph.lower[edge])
    weights = graph.units.at_most(cost_limit)
    cost = _discourage_free_laps(weights.counts, graph.node_count, cost_limit)[edge] * extra

    try:
        flow = min_cost_flow(tail, head, capacity, cost, supply, deadline)
    except OutOfTime:
        if (net := _balance_along_trees(graph)) is None:
            raise
        return Traversal.of_net(graph, net, "shortest-path trees", math.ceil(bound))
    if flow is None:
        raise Infeasible(_overfull_nodes(tail, head, capacity, supply))
    np.add.at(required, edge, sign * flow)
    bound += dot(weights.counts[edge] * extra, flow) * weights.unit
    return Traversal.of_net(graph, required, "balancing", math.ceil(bound))


def _discourage_free_laps(cost: Ints, node_count: int, cost_limit: int) -> Ints:
    """Charge free edges a trifle, less on any cycle than one unit of true cost.

    The engine would otherwise send flow round free cycles for nothing, and walks would swell.
    """
    scale = min(int((cost == 0).sum()), node_count) + 1
    if int(cost.max()) * scale > cost_limit:
        return cost
    return np.maximum(cost * scale, 1)


def _balance_along_trees(graph: Graph) -> Ints | None:
    """A quick net flow: from the nearest surplus for some rounds, then by way of one node."""
    net, supply = graph.lower.copy(), graph.surplus(graph.lower)
    tail, head, edge = moves(graph)
    sign = np.where(np.arange(len(edge)) < graph.edge_count, 1, -1)
    free = np.flatnonzero(graph.upper[edge] == UNLIMITED)
    onwards, back = (
        Distances(graph.node_count, near[free], far[free], graph.cost[edge[free]])
        for near, far in ((tail, head), (head, tail))
    )

    def send(tree: Forest, demand: Ints) -> None:
        arcs = free[tree.arc[tree.arc >= 0]]
        np.add.at(net, edge[arcs], sign[arcs] * tree.loads(demand)[tree.arc >= 0])

    rounds = Deadline(_NEAREST_SECONDS)
    while supply.any() and not rounds.expired:
        tree = onwards.forest(np.flatnonzero(supply > 0))
        if not (drawn := _drawn_from_nearest(tree, supply)).any():
            return None
        send(tree, drawn)
        supply += drawn
        np.subtract.at(supply, tree.source[drawn > 0], drawn[drawn > 0])
    for distances, demand in ((back, supply), (onwards, -supply)) if supply.any() else ():
        tree = distances.forest(supply.argmax())
        if (tree.source[demand > 0] < 0).any():
            return None
        send(tree, np.maximum(demand, 0))
    return net


def _drawn_from_nearest(tree: Forest, supply: Ints) -> Ints:
    """What each node that lacks can get from its source, which serves the nearer ones first."""
    nodes = np.flatnonzero((supply < 0) & (tree.source >= 0))
    nodes = nodes[np.lexsort((tree.distance[nodes], tree.source[nodes]))]
    source, wanted = tree.source[nodes], -supply[nodes]
    before = wanted.cumsum() - wanted
    before -= before[np.searchsorted(source, source)]
    drawn = np.zeros_like(supply)
    drawn[nodes] = np.clip(supply[source] - before, 0, wanted)
    return drawn


def _overfull_nodes(tail: Ints, head: Ints, capacity: Ints, supply: Ints) -> Mask:
    """Nodes whose joint supply is more than the arcs out of them can carry."""
    nodes = np.arange(len(supply))
    source, sink = len(supply), len(supply) + 1
    cut = min_cut(
        len(supply) + 2,
        np.concatenate([tail, np.where(supply > 0, source, nodes)]),
        np.concatenate([head, np.where(supply > 0, nodes, sink)]),
        np.concatenate([capacity, np.abs(supply)]),
        source,
        sink,
    )
    return cut.source_side[:-2]
