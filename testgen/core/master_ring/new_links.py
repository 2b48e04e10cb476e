"""The master ring with the fewest new links, and among those the shortest. Anytime.

Annealing improves any ring that it is given, but seldom finds that a ring should run the other way.
SAT does. It is asked for one new link fewer until there is none, and then for other rings with as
few, which annealing shortens. So the number has a bound, and the length has none.
"""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat
from testgen.core.master_ring import exact
from testgen.core.master_ring.annealing import Annealing
from testgen.core.master_ring.bound import new_links_bound
from testgen.core.master_ring.ordering import Pair
from testgen.core.master_ring.ring import Circle, Order, Ring

# In annealing a new link costs 1, and the longest a share of that more. Each run draws its own
# share and first temperature from these ranges, since no one choice suits every network.
_LENGTH_SHARES, _FIRST_HEATS = (0.1, 1.0), (0.1, 0.35)
_LAST_HEAT = 0.01  # of the share
_MOVES_A_NODE = 400
_BRIEFLY = 0.2  # of the moves, for a run from an order that already has the fewest new links
_ANNEALINGS, _RESTARTS = 4, 30  # in a row that bring nothing, before a stage ends
_RESTART_CONFLICTS, _PROOF_CONFLICTS = 2_000, 200_000
_COSTS_KEPT = 200_000
_EARLY_SHARE, _EXACT_SHARE = 0.2, 0.7  # of the time that is left


@dataclass(frozen=True)
class Sites:
    """The nodes, numbered from 0, with the `links` that exist and the `length` of a new one."""

    count: int
    links: Collection[Pair]
    length: Callable[[int, int], float] | None = None
    nearest: Sequence[Sequence[int]] = ()
    """For each node, a few others to which a new link would be short."""


class _Score(NamedTuple):
    dropped: int
    new_links: int
    length: float


class NewLinkSearch:
    """The `best` order so far, and a `bound` on the new links of any that keeps as many rings.

    >>> rings = [(0, 1, 2, 3), (0, 1, 4), (2, 3, 5)]
    >>> sites = Sites(6, {(0, 1), (1, 2), (2, 3), (0, 3), (0, 4), (1, 4), (2, 5), (3, 5)})
    >>> search = NewLinkSearch([0, 1, 4, 2, 3, 5], rings, sites, False, spared=None, seed=0)
    >>> search.score.new_links, search.run(Deadline()), search.score.new_links
    (2, None, 0)
    """

    def __init__(
        self,
        order: Order,
        rings: Sequence[Ring],
        sites: Sites,
        oriented: bool,
        spared: int | None,
        seed: int,
    ) -> None:
        self._rings, self._sites, self._oriented, self._spared = rings, sites, oriented, spared
        self._chance = random.Random(seed)
        self._linked: dict[int, set[int]] = defaultdict(set)
        for a, b in sites.links:
            self._linked[a].add(b)
            self._linked[b].add(a)
        self._length = sites.length or (lambda a, b: 0.0)
        self.best, self.score, self.bound = order, self._scored(order), 0

    def run(self, deadline: Deadline) -> None:
        if len(self.best) <= 3:  # there is one ring, and its mirror image
            self.bound = self.score.new_links
            return
        self._anneal(self.best, deadline.share(_EARLY_SHARE))
        if len(self.best) == self._sites.count and not self._is_done:  # no node is passed twice
            self._prove(deadline)
        fruitless = 0
        while fruitless < _ANNEALINGS and not self._is_done and not deadline.expired:
            fruitless = 0 if self._anneal(self.best, deadline) else fruitless + 1

    @property
    def _is_done(self) -> bool:
        return self.score.new_links <= self.bound and not self.score.length

    def _anneal(self, order: Order, deadline: Deadline, effort: float = 1) -> bool:
        """Whether a better order than the best came of this one."""
        before = self.score
        self._offer(order)
        if self._is_done or deadline.expired:
            return self.score < before
        # An order may pass a node twice, so it is its stops that are moved.
        circle, stops_at = Circle(order), defaultdict(list)
        for stop, node in enumerate(order):
            stops_at[node].append(stop)
        kept = [tuple(s) for ring in self._rings if (s := circle.places(ring, self._oriented))]
        near = [[stop for other in self._near[node] for stop in stops_at[other]] for node in order]
        share = math.exp(self._chance.uniform(*map(math.log, _LENGTH_SHARES)))
        weight = share / self._reach
        heat = self._chance.uniform(*_FIRST_HEATS) * min(1, 2 * effort), share * _LAST_HEAT

        @lru_cache(maxsize=_COSTS_KEPT)
        def cost(one: int, other: int) -> float:
            a, b = order[one], order[other]
            return 0 if b in self._linked[a] else 1 + weight * self._length(a, b)

        annealing = Annealing(list(range(len(order))), kept, self._oriented, near)
        for stops in annealing.run(
            cost, heat, int(effort * _MOVES_A_NODE * len(order)), self._chance, deadline
        ):
            self._offer([order[stop] for stop in stops])
        return self.score < before

    def _prove(self, deadline: Deadline) -> None:
        size, links = self._sites.count, sorted(self._sites.links)
        certain = () if self.score.dropped else self._rings
        clock = deadline.share(_EARLY_SHARE)
        self.bound = new_links_bound(size, links, certain, self.score.new_links, clock)
        if size <= exact.MAX_NODES and not self._is_done:
            with Sat() as sat:
                clock = deadline.share(_EXACT_SHARE)
                tours = exact.Tours(sat, size, links, self.score.new_links, clock)
                tours.keep(self._rings, self._oriented, self._spared, but=self.score.dropped)
                self._lessen(tours, clock)
                self._anneal(self.best, deadline)
                self._shorten(tours, deadline.share(_EXACT_SHARE))

    def _lessen(self, tours: exact.Tours, deadline: Deadline) -> None:
        while self.score.new_links > self.bound:
            verdict, order = tours.find(self.score.new_links - 1, deadline, _PROOF_CONFLICTS)
            if not verdict:
                self.bound = self.bound if verdict is None else self.score.new_links
                return
            self._offer(order)

    def _shorten(self, tours: exact.Tours, deadline: Deadline) -> None:
        """Anneal from orders that use a link which the best does not, or that differ by chance."""
        links, fruitless = sorted(self._sites.links), 0
        for link in self._chance.sample(links, len(links)) * 3:
            if fruitless == _RESTARTS or not self.score.length or deadline.expired:
                return
            is_idle = (
                1 < abs(self.best.index(link[0]) - self.best.index(link[1])) < len(self.best) - 1
            )
            a, b, c = self._chance.sample(range(1, len(self.best)), 3)
            wish = [tours.using(link)] if is_idle else [tours.before(a, b), tours.before(b, c)]
            verdict, order = tours.find(self.score.new_links, deadline, _RESTART_CONFLICTS, wish)
            if verdict:
                fruitless = 0 if self._anneal(order, deadline, _BRIEFLY) else fruitless + 1

    def _offer(self, order: Order) -> None:
        if (score := self._scored(order)) < self.score:
            self.best, self.score = order, score

    def _scored(self, order: Order) -> _Score:
        new = self._new_links(order)
        length = round(sum(self._length(*link) for link in new), 6)
        return _Score(len(Circle(order).broken(self._rings, self._oriented)), len(new), length)

    def _new_links(self, order: Order) -> list[Pair]:
        return self._new(pairwise([*order, order[0]]))

    def _new(self, pairs: Iterable[Pair]) -> list[Pair]:
        return [(min(a, b), max(a, b)) for a, b in pairs if b not in self._linked[a]]

    @cached_property
    def _near(self) -> list[list[int]]:
        nearest = self._sites.nearest or [()] * self._sites.count
        return [[*sorted(self._linked[node]) * 3, *others] for node, others in enumerate(nearest)]

    @cached_property
    def _reach(self) -> float:
        """About the longest that a new link could be."""
        return max(self._length(0, node) for node in range(self._sites.count)) or 1
