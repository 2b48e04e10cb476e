"""Which nodes reach which, and by what shortest way."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from testgen.core.graph import Floats, Graph, Ints, Mask


def moves(graph: Graph) -> tuple[Ints, Ints, Ints]:
    """Tail, head and edge of each way to cross an edge: all forwards, then two-way ones back."""
    back = np.flatnonzero(~graph.directed)
    return (
        np.concatenate([graph.tail, graph.head[back]]),
        np.concatenate([graph.head, graph.tail[back]]),
        np.concatenate([np.arange(graph.edge_count), back]),
    )


class Adjacency:
    """The arcs out of each node. They go by their place in `order`, which sorts them by tail."""

    def __init__(self, node_count: int, tail: Ints) -> None:
        self.order = by_node(node_count, tail)
        self.degree = np.bincount(tail, minlength=node_count)
        self.past_last = self.degree.cumsum()

    def of(self, nodes: Ints) -> tuple[Ints, Ints]:
        """The arcs out of some nodes, of which there is one at least, and how many each has."""
        counts = self.degree[nodes]
        ends = counts.cumsum()
        return (self.past_last[nodes] - ends).repeat(counts) + np.arange(ends[-1]), counts


def by_node(node_count: int, ends: Ints) -> Ints:
    """The stable order of the ends of arcs. numpy sorts numbers of 16 bits in linear time."""
    return np.argsort(ends.astype(np.min_scalar_type(node_count)), kind="stable")


def depth(node_count: int, tail: Ints, head: Ints, root: int, most: int) -> int:
    """The steps between `root` and the node furthest from it or to it, or `most`."""
    deepest = 0
    for near, far in (tail, head), (head, tail):
        leaving, seen = Adjacency(node_count, near), np.zeros(node_count, dtype=bool)
        neighbours, level, steps = far[leaving.order], np.array([root]), -1
        while len(level):
            if (steps := steps + 1) == most:
                return most
            seen[level] = True
            reached = neighbours[leaving.of(level)[0]]
            fresh = np.sort(reached[~seen[reached]])
            level = fresh[np.diff(fresh, prepend=-1) > 0]
        deepest = max(deepest, steps)
    return deepest


def components(node_count: int, tail: Ints, head: Ints) -> Ints:
    """A label from 0 for each node, the same for nodes that edges join, whatever their direction.

    Written out because importing scipy takes longer than most runs that need no more than this.

    >>> components(4, np.array([3, 1]), np.array([0, 2])).tolist()
    [0, 1, 1, 0]
    """
    leader = np.arange(node_count)
    while (apart := tail != head).any():
        tail, head = tail[apart], head[apart]
        np.minimum.at(leader, np.maximum(tail, head), np.minimum(tail, head))
        while ((higher := leader[leader]) != leader).any():
            leader = higher
        tail, head = leader[tail], leader[head]
    label: Ints = np.cumsum(leader == np.arange(node_count))[leader] - 1
    return label


def strong_components(graph: Graph) -> Ints:
    """A label from 0 for each node, the same for nodes that can reach each other."""
    usable = graph.upper > 0
    if not graph.directed.any():
        return components(graph.node_count, graph.tail[usable], graph.head[usable])

    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    tail, head, _ = moves(graph.subgraph(usable))
    matrix = csr_array((np.ones(len(tail)), (tail, head)), shape=(graph.node_count,) * 2)
    return np.asarray(connected_components(matrix, connection="strong")[1], dtype=np.int64)


def grouped(label: Ints) -> list[Ints]:
    """The positions that hold each label, for the labels from 0 to the highest."""
    return np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label))[:-1])


def cheapest_of_each(key: Ints, cost: Floats | Ints) -> Ints:
    """The position of the cheapest item with each key, in order of the keys."""
    order = np.lexsort((cost, key))
    return order[np.flatnonzero(np.diff(key[order], prepend=-1))]


@dataclass(frozen=True, eq=False)
class Forest:
    """Shortest paths from the nearest source. `arc` leads in from `parent`; both are -1 at none."""

    distance: Floats
    source: Ints
    parent: Ints
    arc: Ints

    def path_to(self, node: int) -> list[int]:
        """The arcs from the nearest source to `node`, in order."""
        arcs = []
        while self.parent[node] >= 0:
            arcs.append(int(self.arc[node]))
            node = self.parent[node]
        return arcs[::-1]

    def loads(self, demand: Ints) -> Ints:
        """What each node's `arc` carries when every node draws its demand from its source."""
        load, parent = demand.tolist(), self.parent.tolist()
        children = np.bincount(self.parent[self.parent >= 0], minlength=len(parent))
        done, waiting = np.flatnonzero(children == 0).tolist(), children.tolist()
        for node in done:
            if (above := parent[node]) >= 0:
                load[above] += load[node]
                waiting[above] -= 1
                if not waiting[above]:
                    done.append(above)
        return np.array(load, dtype=np.int64)


class Distances:
    """Shortest paths over a fixed set of arcs."""

    def __init__(self, node_count: int, tail: Ints, head: Ints, cost: Floats) -> None:
        from scipy.sparse import csr_array

        keys = tail * node_count + head
        self._arcs = cheapest_of_each(keys, cost)
        self._keys = keys[self._arcs]
        starts = np.searchsorted(tail[self._arcs], np.arange(node_count + 1))
        self._matrix: Any = csr_array(
            (cost[self._arcs], head[self._arcs].astype(np.int32), starts.astype(np.int32)),
            shape=(node_count, node_count),
        )

    def forest(self, sources: ArrayLike) -> Forest:
        from scipy.sparse.csgraph import dijkstra

        distance, parent, source = dijkstra(
            self._matrix, indices=np.atleast_1d(sources), return_predecessors=True, min_only=True
        )
        parent = np.maximum(parent, -1).astype(np.int64)
        reached = np.flatnonzero(parent >= 0)
        arc = np.full(len(parent), -1)
        keys = parent[reached] * len(parent) + reached
        arc[reached] = self._arcs[np.searchsorted(self._keys, keys)]
        return Forest(distance, np.maximum(source, -1).astype(np.int64), parent, arc)


def on_round_trip(graph: Graph, root: int) -> Mask:
    """The edges that some closed walk through `root` can use."""
    label = strong_components(graph)
    inside: Mask = label == label[root]
    return inside[graph.tail] & inside[graph.head] & (graph.upper > 0)
