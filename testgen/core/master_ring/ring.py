"""Rings as sequences, and the nodes and rings that cannot stand in a master ring's way."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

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


def places(order: Order, ring: Ring, oriented: bool) -> list[int] | None:
    """Where each node of a ring stands, if one lap of the order passes them in turn."""
    spots: dict[int, list[int]] = {node: [] for node in ring}
    for place, node in enumerate(order):
        if node in spots:
            spots[node].append(place)
    if not ring:
        return []
    for step in (1,) if oriented else (1, -1):
        first, *others = ring[::step]
        for start in spots[first]:
            lap = [start]
            for node in others:
                laps, place = divmod(lap[-1], len(order))
                wraps, following = divmod(bisect_right(spots[node], place), len(spots[node]))
                lap.append((laps + wraps) * len(order) + spots[node][following])
            if lap[-1] < start + len(order):
                return [place % len(order) for place in lap[::step]]
    return None


@dataclass(frozen=True)
class Kernel:
    """What is left without the nodes on only one ring, and the rings that any order respects.

    Any choice of the rings has a master ring exactly if what is left of them has one.
    """

    rings: dict[int, Ring]
    oriented: bool
    _removals: list[tuple[Ring, set[int]]]

    @classmethod
    def of(cls, rings: Sequence[Ring], oriented: bool) -> "Kernel":
        left = dict(enumerate(rings))
        holders: dict[int, set[int]] = defaultdict(set)
        for number, ring in left.items():
            for node in ring:
                holders[node].add(number)
        removals = []
        to_visit = dict.fromkeys(left)
        while to_visit:
            number, _ = to_visit.popitem()
            ring = left[number]
            if singletons := {node for node in ring if len(holders[node]) == 1}:
                removals.append((ring, singletons))
                ring = left[number] = tuple(node for node in ring if node not in singletons)
            if len(ring) <= (2 if oriented else 3):
                del left[number]
                for node in ring:
                    holders[node].remove(number)
                    if len(holders[node]) == 1:
                        to_visit.update(dict.fromkeys(holders[node]))
        return cls(left, oriented, removals)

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
        """Put the removed nodes back, each behind its neighbour on its ring."""
        for ring, singletons in reversed(self._removals):
            order = self._insert(order, ring, singletons)
        return order

    def _insert(self, order: Order, ring: Ring, singletons: set[int]) -> Order:
        anchors = tuple(node for node in ring if node not in singletons)
        if not anchors:
            return [*order, *ring]
        spots = places(order, anchors, oriented=True)
        if spots is None:
            ring, anchors = ring[::-1], anchors[::-1]
            # A ring that was given up fits neither way, and its nodes may go anywhere.
            spots = places(order, anchors, oriented=True) or list(map(order.index, anchors))
        start = ring.index(anchors[0])
        runs: list[list[int]] = []
        for node in ring[start:] + ring[:start]:
            if node not in singletons:
                runs.append([])
            runs[-1].append(node)
        longer = list(order)
        for spot, run in sorted(zip(spots, runs, strict=True), reverse=True):
            longer[spot : spot + 1] = run
        return longer
