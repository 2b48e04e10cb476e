"""Rings as sequences, and the nodes and rings that cannot stand in a master ring's way."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from networkx.utils import UnionFind

Ring = tuple[int, ...]
Order = list[int]
"""The nodes around a master ring, from any one of them."""


def openings(ring: Ring, oriented: bool) -> list[Ring]:
    """The sequences that cutting a ring open gives: clockwise, then the other way round.

    >>> openings((1, 2, 3), oriented=True)
    [(1, 2, 3), (2, 3, 1), (3, 1, 2)]
    """
    ways = [ring] if oriented else [ring, ring[::-1]]
    return [way[cut:] + way[:cut] for way in ways for cut in range(len(ring))]


class Circle:
    """An order, indexed so that a question about a ring takes only that ring's time."""

    def __init__(self, order: Order) -> None:
        self._size = len(order)
        self._spots: dict[int, list[int]] = defaultdict(list)
        for place, node in enumerate(order):
            self._spots[node].append(place)

    def places(self, ring: Ring, oriented: bool) -> list[int] | None:
        """Where each node of a ring stands, if one lap of the order passes them in turn."""
        for step in (1,) if oriented else (1, -1):
            first, *others = ring[::step]
            for start in self._spots[first]:
                lap = [start]
                for node in others:
                    spots = self._spots[node]
                    laps, place = divmod(lap[-1], self._size)
                    wraps, following = divmod(bisect_right(spots, place), len(spots))
                    lap.append((laps + wraps) * self._size + spots[following])
                if lap[-1] < start + self._size:
                    return [place % self._size for place in lap[::step]]
        return None

    def first_places(self, ring: Ring) -> list[int]:
        """Where each node of a ring first stands, for a ring that fits neither way."""
        return [self._spots[node][0] for node in ring]

    def broken(self, rings: Iterable[Ring], oriented: bool) -> list[int]:
        """The positions of the rings that the order does not respect."""
        return [n for n, ring in enumerate(rings) if self.places(ring, oriented) is None]


def woven(order: Order, rings: Iterable[Ring]) -> Order:
    """Add the new nodes of one ring after another, each behind its neighbour on that ring.

    A ring is then respected if those of its nodes that were there already stand in its order.
    """
    nodes, present = np.array(order, dtype=np.int32), set(order)
    for ring in rings:
        anchors = tuple(node for node in ring if node in present)
        if not anchors:
            nodes = np.append(nodes, np.array(ring, dtype=np.int32))
        elif len(anchors) < len(ring):
            held = np.flatnonzero(np.isin(nodes, anchors))
            among = Circle(nodes[held].tolist())
            if not among.places(anchors, oriented=True):
                ring, anchors = ring[::-1], anchors[::-1]
            spots = among.places(anchors, oriented=True) or among.first_places(anchors)
            behind = dict(zip(anchors, (held[spots] + 1).tolist(), strict=True))
            start, gaps, new = ring.index(anchors[0]), [], []
            for node in ring[start:] + ring[:start]:
                if node in present:
                    gap = behind[node]
                else:
                    gaps.append(gap)
                    new.append(node)
            nodes = np.insert(nodes, gaps, new)
        present.update(ring)
    longer: Order = nodes.tolist()
    return longer


@dataclass(frozen=True)
class Kernel:
    """What is left without the nodes on only one ring, and the rings that any order respects.

    Any choice of the rings has a master ring exactly if what is left of them has one.
    """

    rings: dict[int, Ring]
    _shortened: list[Ring]
    """Each ring as it was just before it lost nodes."""

    @classmethod
    def of(cls, rings: Sequence[Ring], oriented: bool) -> "Kernel":
        left = dict(enumerate(rings))
        holders: dict[int, set[int]] = defaultdict(set)
        for number, ring in left.items():
            for node in ring:
                holders[node].add(number)
        shortened = []
        to_visit = dict.fromkeys(left)
        while to_visit:
            number, _ = to_visit.popitem()
            ring = left[number]
            if singletons := {node for node in ring if len(holders[node]) == 1}:
                shortened.append(ring)
                ring = left[number] = tuple(node for node in ring if node not in singletons)
            if len(ring) <= (2 if oriented else 3):
                del left[number]
                for node in ring:
                    holders[node].remove(number)
                    if len(holders[node]) == 1:
                        to_visit.update(dict.fromkeys(holders[node]))
        return cls(left, shortened)

    def parts(self) -> Iterator[dict[int, Ring]]:
        """The groups of rings that share no node. Their master rings can follow one another."""
        joined = UnionFind()
        for ring in self.rings.values():
            joined.union(*ring)
        parts: dict[int, dict[int, Ring]] = defaultdict(dict)
        for number, ring in self.rings.items():
            parts[joined[ring[0]]][number] = ring
        return iter(parts.values())

    def restore(self, order: Order) -> Order:
        """Put the removed nodes back."""
        return woven(order, reversed(self._shortened))
