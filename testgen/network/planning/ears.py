"""Rings that share no link, cut one at a time from rings that may: an ear decomposition.

A ring that touches the earlier ears in at most one node stays closed. Of any other, a stretch
between two earlier nodes becomes an open ear. Its *parents* are one earlier ear that has both its
ends, or failing that one for each end. An ear of one link would be blocked for ever, and is *idle*.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count, pairwise
from random import Random
from typing import NamedTuple

_ORDERS, _LINKS_IN_ALL_ORDERS = 40, 20_000  # the orders that are tried, in a small plan or in all
_MOST_NEIGHBOURS = 30  # of one node, that are looked at for the links that an ear would leave idle
# What speaks against an ear. The lowest goes first.
_EXISTS, _IDLE, _TWO_PARENTS, _CLOSED, _APART = -1_000, 1, 2, 100, 10_000
_NOISE = 2.0  # so that now and then a worse ear goes first


class Ear(NamedTuple):
    """Nodes, and the links between them. A closed one ends where it starts.

    One that `exists` already goes first. If it also has a `name`, it is taken whole or not at all.
    """

    nodes: tuple[str, ...]
    links: tuple[int, ...]
    exists: bool = False
    name: str | None = None

    @property
    def closed(self) -> bool:
        return self.nodes[0] == self.nodes[-1]


def decompose(rings: Sequence[Ear]) -> "Decomposition":
    """Try several orders, for the fewest ears that are idle or have two parents."""
    best = Decomposition(rings, None)
    size = sum(len(ring.links) for ring in rings)
    for seed in range(1, min(_ORDERS, _LINKS_IN_ALL_ORDERS // (size + 1))):
        if best.faults[-1]:
            best = min(best, Decomposition(rings, Random(seed)), key=lambda each: each.faults)
    return best


class Decomposition:
    """The `ears` in one order, each the best that fits the earlier ones, and their `parents`."""

    def __init__(self, rings: Sequence[Ear], random: Random | None) -> None:
        self.ears: list[Ear] = []
        self.parents: list[tuple[int, ...]] = []
        self._random = random
        self._on: dict[str, list[int]] = {}  # the ears at each node
        self._taken: set[int] = set()
        self._queue: list[tuple[float, int, float, Ear]] = []
        self._offered: set[Ear] = set()
        self._ticket = count()
        self._named = {
            ring.name: place / len(rings) for place, ring in enumerate(rings) if ring.name
        }
        self._through: dict[str, list[Ear]] = defaultdict(list)
        self._around: dict[str, dict[int, str]] = defaultdict(dict)
        for ring in rings:
            for node in dict.fromkeys(ring.nodes):
                self._through[node].append(ring)
            for (a, b), link in zip(pairwise(ring.nodes), ring.links, strict=True):
                if max(len(self._around[a]), len(self._around[b])) < _MOST_NEIGHBOURS:
                    self._around[a][link], self._around[b][link] = b, a
        self._offer(rings)
        while self._queue:
            rank, _, noise, ear = heapq.heappop(self._queue)
            if self._fits(ear) and (now := self._rank(ear) + noise) > rank:
                heapq.heappush(self._queue, (now, next(self._ticket), noise, ear))
            elif self._fits(ear):
                self._add(ear)

    @property
    def faults(self) -> tuple[int, int, float]:
        idle = sum(len(ear.links) == 1 for ear in self.ears)
        return (
            -sum(ear.name is not None for ear in self.ears),
            sum(ear.closed for ear in self.ears),
            _IDLE * idle + _TWO_PARENTS * sum(len(parents) > 1 for parents in self.parents),
        )

    def _fits(self, ear: Ear) -> bool:
        if not self._taken.isdisjoint(ear.links):
            return False
        if ear.closed:
            return sum(node in self._on for node in ear.nodes[1:]) <= 1
        return [node for node in ear.nodes if node in self._on] == [ear.nodes[0], ear.nodes[-1]]

    def _offer(self, rings: Iterable[Ear]) -> None:
        """Queue the ears into which the earlier nodes cut some rings."""
        for ring in rings:
            cuts = [place for place, node in enumerate(ring.nodes[:-1]) if node in self._on]
            ears = [ring]
            if len(cuts) > 1 and ring.name is None:
                nodes, links = ring.nodes[:-1] * 2, ring.links * 2
                ends = pairwise([*cuts, cuts[0] + len(ring.links)])
                ears = [Ear(nodes[a : b + 1], links[a:b], ring.exists) for a, b in ends]
            for ear in ears:
                if (ear.closed or ear not in self._offered) and self._fits(ear):
                    self._offered.add(ear)
                    noise = _NOISE * self._random.random() if self._random and not ear.name else 0
                    entry = self._rank(ear) + noise, next(self._ticket), noise, ear
                    heapq.heappush(self._queue, entry)

    def _rank(self, ear: Ear) -> float:
        """An ear also answers for the links from its new nodes that it leaves idle."""
        rank: float = _EXISTS * ear.exists
        if ear.name:  # in their old order, so that they keep their parents
            touches = any(node in self._on for node in ear.nodes)
            return 2 * rank + self._named[ear.name] + (0 if touches else _APART)
        if ear.closed:
            rank += _CLOSED if any(node in self._on for node in ear.nodes) else _APART
        else:
            rank += _TWO_PARENTS * (len(self._parents_of(ear)) > 1)
        for node in ear.nodes[1:]:
            for link, other in self._around[node].items() if node not in self._on else ():
                if link in ear.links:
                    continue
                if other in ear.nodes:
                    rank += _IDLE if other in self._on else _IDLE / 2  # seen from both ends
                elif other in self._on:
                    rank += _IDLE + _TWO_PARENTS
        return rank

    def _parents_of(self, ear: Ear) -> tuple[int, ...]:
        if ear.closed:
            return ()
        one, other = sorted((ear.nodes[0], ear.nodes[-1]), key=lambda node: len(self._on[node]))
        for earlier in self._on[one]:
            if other in self.ears[earlier].nodes:
                return (earlier,)
        return self._on[ear.nodes[0]][0], self._on[ear.nodes[-1]][0]

    def _add(self, ear: Ear) -> None:
        self.parents.append(self._parents_of(ear))
        new = [node for node in dict.fromkeys(ear.nodes) if node not in self._on]
        for node in dict.fromkeys(ear.nodes):
            self._on.setdefault(node, []).append(len(self.ears))
        self.ears.append(ear)
        self._taken.update(ear.links)
        self._offer(dict.fromkeys(ring for node in new for ring in self._through[node]))
