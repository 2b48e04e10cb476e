"""Papadimitriou's Minimum Eulerian Graph: the fewest new arcs that make a mixed graph Eulerian.

Once the undirected edges have directions, each node needs one new arc for each unit that it is out
of balance. Turning an edge round moves two units from one end to the other, so the best
orientation is a maximum flow from the nodes with a surplus to those that lack. An edge is there
`lower` times. Costs and upper bounds play no part.
"""

import numpy as np

from testgen.core.check import check_completion
from testgen.core.costs import dot
from testgen.core.engines.flow import min_cost_flow
from testgen.core.euler import euler_walk, require_walkable
from testgen.core.graph import Graph, Ints
from testgen.core.reach import components
from testgen.core.result import Completion


def minimum_eulerian_graph(graph: Graph, start: int | None = None) -> Completion:
    """The new arcs and an Euler tour, which gives the orientation. Its cost is their number.

    The graph is Eulerian as it stands just when that is 0.

    >>> minimum_eulerian_graph(Graph.from_edges(["ab", "bc"])).added
    ((2, 0),)
    """
    require_walkable(dot(graph.lower, 1))
    start = int(graph.tail[(graph.lower > 0).argmax()]) if start is None else start
    backward = _best_orientation(graph)
    tail, head = _new_arcs(graph, graph.surplus(graph.lower - 2 * backward), start)

    arcs = Graph.from_arrays(graph.names, tail, head, upper=1)
    completed = graph.changed(cost=0, upper=graph.lower).extended(arcs)
    backward = np.append(backward, np.zeros_like(tail))
    walk = euler_walk(completed, start, completed.lower - backward, backward)
    completion = Completion(
        method="minimum eulerian graph",
        cost=len(tail),
        lower_bound=len(tail),
        optimal=True,
        count=walk.nodes[:-1].count(start),
        count_bound=0,
        walks=(walk,),
        added=tuple(zip(tail.tolist(), head.tolist(), strict=True)),
    )
    check_completion(graph, completion, start)
    return completion


def _best_orientation(graph: Graph) -> Ints:
    """How many copies of each edge go backward when the nodes are least out of balance.

    A turn at a node that is out by just 1 leaves it out by 1. It gains nothing itself, so it is
    only there to serve the other end of a path: the paper's long chain at each odd node.
    """
    surplus = graph.surplus(graph.lower)
    turnable = np.flatnonzero(~graph.directed)
    nodes, outside = np.tile(np.arange(graph.node_count), 2), graph.node_count
    gives = surplus[nodes] > 0
    flow = min_cost_flow(
        np.append(graph.head[turnable], np.where(gives, outside, nodes)),
        np.append(graph.tail[turnable], np.where(gives, nodes, outside)),
        np.concatenate([graph.lower[turnable], *np.divmod(np.abs(surplus), 2)]),
        np.repeat([0, -1, 0], [len(turnable), graph.node_count, graph.node_count]),
        np.zeros(graph.node_count + 1, dtype=np.int64),
    )
    assert flow is not None, "sending nothing is a flow"
    backward = np.zeros(graph.edge_count, dtype=np.int64)
    backward[turnable] = flow[: len(turnable)]
    return backward


def _new_arcs(graph: Graph, surplus: Ints, start: int) -> tuple[Ints, Ints]:
    """Arcs from the nodes with a surplus to those that lack, which also link all components."""
    present = graph.lower > 0
    label = components(graph.node_count, graph.tail[present], graph.head[present])
    members = np.union1d(graph.tail[present], [start])
    members = members[np.unique(label[members], return_index=True)[1]]
    # A balanced component, if it is not the only one, needs an arc in and an arc out all the same.
    balanced = members[~np.isin(label[members], label[surplus != 0]) & (len(members) > 1)]
    nodes = np.arange(graph.node_count)
    tail = np.append(np.repeat(nodes, np.maximum(surplus, 0)), balanced)
    head = np.append(np.repeat(nodes, np.maximum(-surplus, 0)), balanced)
    # Shifted by one, the last arc out of each component leads into the next.
    tail, head = (ends[np.argsort(label[ends], kind="stable")] for ends in (tail, head))
    return tail, np.roll(head, -1)
