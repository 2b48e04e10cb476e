"""Aho and Lee's balancing: the cheapest way to make arrivals equal departures at every node.

Using each arc `lower` times leaves some nodes with a surplus of arrivals. One minimum-cost flow
carries that surplus to the nodes that lack it. If none can, a cut proves so (Hoffman).
"""

import math

import numpy as np

from testgen.core.costs import dot
from testgen.core.deadline import Deadline
from testgen.core.engines.flow import cost_limit, min_cost_flow, min_cut
from testgen.core.graph import Graph, Ints, Mask
from testgen.core.traversal import Traversal


class Unbalanced(Exception):
    """More must enter the nodes `inside` than can leave them. `closure` words it for the user."""

    def __init__(self, inside: Mask) -> None:
        self.inside = inside


def balance(graph: Graph, deadline: Deadline | None = None) -> Traversal:
    """The cheapest circulation within the bounds. It need not be connected.

    An undirected edge meets its lower bound in whichever directions balance best. Where that is
    half a use each way, it is crossed once more: only then can an upper bound be passed, or the
    cost exceed the bound.

    >>> balance(Graph.from_edges(["ab", "ab", "ba"])).uses.tolist()
    [1, 1, 2]
    """
    two_way = np.flatnonzero(~graph.directed)
    turnable = two_way[graph.lower[two_way] > 0]
    supply = graph.surplus(graph.lower * graph.directed)
    spare = np.minimum(graph.upper - graph.lower, supply[supply > 0].sum())
    weights = graph.units.at_most(cost_limit(graph.node_count))
    free = np.zeros(2 * len(turnable), dtype=np.int64)

    # Four kinds of arc: extra uses forward and backward, then required uses in either direction.
    tail, head = graph.tail, graph.head
    tails = np.concatenate([tail, head[two_way], tail[turnable], head[turnable]])
    heads = np.concatenate([head, tail[two_way], head[turnable], tail[turnable]])
    capacity = np.concatenate([spare, spare[two_way], np.tile(graph.lower[turnable], 2)])
    cost = np.concatenate([weights.counts, weights.counts[two_way], free])
    flow = min_cost_flow(tails, heads, capacity, cost, supply) if supply.any() else 0 * cost
    if flow is None:
        raise Unbalanced(_overfull_nodes(tails, heads, capacity, supply))

    extra, back, along, against = np.split(
        flow, np.cumsum([graph.edge_count, len(two_way), len(turnable)])
    )
    net = extra + graph.lower * graph.directed
    net[two_way] -= back
    net[turnable] += along - against
    there_and_back = (np.maximum(graph.lower - np.abs(net), 0) + 1) // 2
    bound = graph.total(graph.lower) + dot(cost, flow) * weights.unit
    forward, backward = np.maximum(net, 0), np.maximum(-net, 0)
    return Traversal(
        forward + there_and_back, backward + there_and_back, "balancing", math.ceil(bound)
    )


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
