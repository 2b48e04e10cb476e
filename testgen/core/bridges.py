"""The bridges of a graph, and which of them a T-join must take.

A join crosses a cut an odd number of times just when one side has an odd number of its nodes. A
bridge is a whole cut, so that settles it. Dead ends and trees are nothing but bridges.
"""

import numpy as np

from testgen.core.graph import Graph, Mask
from testgen.core.reach import Adjacency


def bridges(graph: Graph, odd: Mask) -> tuple[Mask, Mask]:
    """The bridges, and those with an odd number of `odd` nodes beyond them.

    Tarjan's depth-first search, in linear time. Directions are ignored.

    >>> graph = Graph.from_edges(["ab", "ba", "bc", "cd"])
    >>> [edges.tolist() for edges in bridges(graph, np.array([True, False, True, False]))]
    [[False, False, True, True], [False, False, True, False]]
    """
    near, far = np.append(graph.tail, graph.head), np.append(graph.head, graph.tail)
    leaving = Adjacency(graph.node_count, near)
    order, first = leaving.order, [0, *leaving.past_last.tolist()]
    ways = list(zip(far[order].tolist(), (order % graph.edge_count).tolist(), strict=True))

    is_bridge, is_taken = np.zeros((2, graph.edge_count), dtype=bool)
    odd_below = odd.tolist()
    depth = [0] * graph.node_count  # 0 until the search arrives
    highest = depth.copy()  # the least depth that an edge leads to from a node's subtree
    for root in range(graph.node_count):
        if depth[root]:
            continue
        depth[root] = highest[root] = 1
        trail = [(root, -1, iter(ways[first[root] : first[root + 1]]))]
        while trail:
            node, entry, onward = trail[-1]
            for other, edge in onward:
                if not depth[other]:
                    depth[other] = highest[other] = len(trail) + 1
                    trail.append((other, edge, iter(ways[first[other] : first[other + 1]])))
                    break
                if depth[other] < highest[node] and edge != entry:
                    highest[node] = depth[other]
            else:
                trail.pop()
                if trail:
                    parent = trail[-1][0]
                    odd_below[parent] ^= odd_below[node]
                    if highest[node] == depth[node]:
                        is_bridge[entry], is_taken[entry] = True, odd_below[node]
                    elif highest[node] < highest[parent]:
                        highest[parent] = highest[node]
    return is_bridge, is_taken
