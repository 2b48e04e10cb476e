"""The traffic on Ethernet rings, which flows on the tree that their blocked links leave.

A cut in one ring opens that ring's blocked link. This changes the traffic only on the cycle that
the link closes in the tree, and each link of that cycle then carries all the traffic between the
two arcs into which it and the cut divide the cycle. So one table serves both to choose the link
to block, and to size the links for any cut.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from testgen.core.costs import exact_units, plain
from testgen.core.graph import Floats, Ints
from testgen.network.planning.ears import Ear

Traffic = Sequence[tuple[str, str, float]]

MAX_WORK = 5_000_000  # the links, times the links and demands together
_PASSES = 2  # in which each ring may move its block
_MOST_RINGS_MOVED = 600  # in all passes together, so that a large plan is not held up


class _Cycle(NamedTuple):
    """Link i joins node i to the next. The first links are the ring's own.

    `loads[f, g]` is the traffic on link g while the ring's own link f is out.
    """

    nodes: list[int]
    top: int  # the place of the node that is nearest to the tree's root
    loads: Floats


class TreeLoads:
    """Moves each ring's block, unless it must stay, to where the peak on its cycle is lowest."""

    def __init__(
        self,
        rings: Sequence[Ear],
        blocks: Sequence[tuple[int, bool]],
        other_links: Sequence[tuple[str, str]],
        traffic: Traffic | None,
    ) -> None:
        self.blocked = [place for place, _ in blocks]
        self._usual: list[Floats] = []
        links = len(other_links) + sum(len(ring.nodes) - 1 for ring in rings)
        if not traffic or not rings or links * (links + len(traffic)) > MAX_WORK:
            return
        number: dict[str, int] = defaultdict(lambda: len(number))
        self._rings = [[number[node] for node in ring.nodes] for ring in rings]
        others = [(number[a], number[b]) for a, b in other_links]
        self._ends = np.array([(number[a], number[b]) for a, b, _ in traffic]).T
        units = exact_units(np.array([amount for _, _, amount in traffic], dtype=float))
        self._amounts, self._unit = units.counts.astype(float), units.unit
        self._parent = self._rooted(len(number), others)
        for _ in range(min(_PASSES, _MOST_RINGS_MOVED // len(rings))):
            for ring, (_, stays) in enumerate(blocks):
                if not stays:
                    self._move_block(ring)
        self._most: dict[frozenset[int], float] = defaultdict(float)
        for ring, place in enumerate(self.blocked):
            cycle = self._cycle(ring)
            self._usual.append(cycle.loads[place, : len(cycle.loads)])
            hops = nx.utils.pairwise(cycle.nodes, cyclic=True)
            for hop, most in zip(
                map(frozenset, hops), cycle.loads.max(axis=0).tolist(), strict=True
            ):
                self._most[hop] = max(self._most[hop], most)

    def loads_of(self, ring: int) -> tuple[tuple[float, ...] | None, float | None]:
        """The traffic on each of a ring's links, and the most on any of them after any one cut."""
        if not self._usual:
            return None, None
        most = max(self._most[frozenset(hop)] for hop in pairwise(self._rings[ring]))
        *usual, capacity = (plain(round(load) * self._unit) for load in [*self._usual[ring], most])
        return tuple(usual), capacity

    def _rooted(self, count: int, others: Iterable[tuple[int, int]]) -> Ints:
        """Each node's parent. Links on no ring join the tree where they close no loop."""
        tree, parts = nx.Graph(), nx.utils.UnionFind()
        own = (
            hop
            for nodes, blocked in zip(self._rings, self.blocked, strict=True)
            for place, hop in enumerate(pairwise(nodes))
            if place != blocked
        )
        for a, b in [*own, *others]:
            if parts[a] != parts[b]:
                parts.union(a, b)
                tree.add_edge(a, b)
        parent = np.arange(count)
        for above, node in nx.dfs_edges(tree):
            parent[node] = above
        return parent

    def _cycle(self, ring: int) -> _Cycle:
        own, blocked = self._rings[ring], self.blocked[ring]
        back, forth = self._to_root(own[blocked]), self._to_root(own[blocked + 1])
        while back[-2:-1] == forth[-2:-1] != []:
            del back[-1], forth[-1]
        nodes = back[::-1] + forth[:-1]
        start = nodes.index(own[0])
        nodes, size = nodes[start:] + nodes[:start], len(nodes)
        # Each node's traffic reaches the cycle at its nearest ancestor there, or else at the top.
        reaches = self._parent.copy()
        reaches[nodes] = nodes
        while ((higher := reaches[reaches]) != reaches).any():
            reaches = higher
        place = np.full(len(reaches), top := -start % size)
        place[nodes] = np.arange(size)
        a, b = place[reaches][self._ends]
        between = np.bincount(a * size + b, self._amounts, size * size).reshape(size, size)
        sums = (between + between.T).cumsum(axis=0).cumsum(axis=1)
        f, g = np.ogrid[: len(own) - 1, :size]
        within = sums[f, f] + sums[g, g] - 2 * sums[f, g]
        return _Cycle(nodes, top, np.maximum(0, np.abs(sums[g, -1] - sums[f, -1]) - within))

    def _to_root(self, node: int) -> list[int]:
        path = [node]
        while (node := self._parent.item(node)) != path[-1]:
            path.append(node)
        return path

    def _move_block(self, ring: int) -> None:
        nodes, top, loads = self._cycle(ring)
        moves = np.arange(len(loads)) != self.blocked[ring]
        self.blocked[ring] = best = int(
            np.lexsort((moves, loads.sum(axis=1), loads.max(axis=1)))[0]
        )
        from_top, before = nodes[top:] + nodes[: top + 1], (best - top) % len(nodes)
        for place, node in enumerate(from_top[1:-1], 1):
            self._parent[node] = from_top[place - 1 if place <= before else place + 1]
