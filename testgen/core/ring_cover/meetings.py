"""Covers whose rings meet at two nodes or more, so that traffic between them survives either.

A *single meeting* is a pair of rings with just one node in common. A cover that must survive the
loss of a node has the fewest of them, and then the least cost. Any other has the least cost, and
then the fewest. One search in whole numbers serves both: over all the rings of a small block,
where it ends in a proof, and else over a sample of those that could replace a few neighbours.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from random import Random
from typing import NamedTuple

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.bounds import Incumbent
from testgen.core.ring_cover.heuristics import rings_through
from testgen.core.ring_cover.improve import Cover
from testgen.core.ring_cover.listing import few_rings
from testgen.core.ring_cover.mesh import Mesh, Ring

_RINGS_REBUILT = (2, 4)
_LINKS_SAMPLED, _STEPS = 6, 150  # depth-first searches for the rings of one try, and their length
_NOISE = 1.5  # above 1, so that a covered link often goes before an uncovered one
_PRECISION = 2**20  # of a link's share in the cost of a ring
_MOST_COVERED = 200  # links in one exact search, which recurses once for each ring that it takes


class _Effort(NamedTuple):
    """Work is counted in rings looked at and in tries, so that runs repeat."""

    most_cycles: int  # in the basis of a block whose rings are worth listing
    most_listed: int
    whole_block: int
    one_try: int
    misses_a_ring: int  # tries in a row without a gain, for each ring of the cover
    most_misses: int


_TO_SURVIVE = _Effort(60, 2_000, 3_000_000, 5_000, 60, 5_000)
_FOR_A_TIE = _Effort(8, 200, 30_000, 1_000, 3, 40)


def meet_twice(
    best: Incumbent, kept: Iterable[Iterable[int]], random: Random, deadline: Deadline
) -> None:
    """Lower the single meetings of a cover. `kept` has the sites of the rings that must stay."""
    mesh = best.mesh
    number = {site: node for node, site in enumerate(mesh.sites)}
    beside = [[number[site] for site in ring if site in number] for ring in kept]
    search = _Regrouping(mesh, best.rings, [nodes for nodes in beside if nodes[1:]], random)
    if not search.singles:
        return
    must = mesh.rules.survive == "nodes"
    effort = _TO_SURVIVE if must else _FOR_A_TIE
    small = len(mesh) <= _MOST_COVERED and len(mesh) - len(mesh.sites) < effort.most_cycles
    listed = few_rings(mesh, effort.most_listed, deadline) if small else None
    proved = bool(listed) and search.rebuild(best.rings, listed or [], effort.whole_block, deadline)
    misses = 0
    while not (proved or deadline.expired) and (search.singles or search.cost > best.exact_cost):
        before = search.singles, search.cost
        search.try_some_neighbours(effort.one_try, deadline)
        misses = misses + 1 if before == (search.singles, search.cost) else 0
        if misses > min(effort.most_misses, effort.misses_a_ring * len(best.rings)):
            break
    best.replace(search.cover.rings)
    if proved and must:
        best.raise_bound(best.exact_cost)


class _Option(NamedTuple):
    """A ring, with a bit for each node and for each uncovered link that it has."""

    singles: int  # with the rings that stay
    cost: int
    links: int
    nodes: int
    ring: Ring


class _Regrouping:
    """A cover, and its single meetings as rings are taken out and put in."""

    def __init__(
        self, mesh: Mesh, rings: list[Ring], kept: list[list[int]], random: Random
    ) -> None:
        self.mesh, self.random = mesh, random
        self.cover = Cover(mesh, [])
        self.singles, self.cost = 0, Fraction(0)
        self.at_node: dict[int, list[Ring | int]] = defaultdict(list)
        for number, nodes in enumerate(kept):
            for node in nodes:
                self.at_node[node].append(number)
        self._put(rings)

    def try_some_neighbours(self, budget: int, deadline: Deadline) -> None:
        old = self.cover.any_cluster(self.random.randint(*_RINGS_REBUILT), self.random)
        self.cover.take(old)
        uncovered = self.cover.uncovered(old)
        self.cover.put(old)

        def preference(link: int) -> float:
            return (link not in uncovered) + _NOISE * self.random.random()

        starts = self.random.sample(sorted(uncovered), min(len(uncovered), _LINKS_SAMPLED))
        met = [
            ring for link in starts for ring in rings_through(self.mesh, link, preference, _STEPS)
        ]
        self.rebuild(old, met, budget, deadline)

    def rebuild(self, old: list[Ring], rings: list[Ring], budget: int, deadline: Deadline) -> bool:
        """Replace some rings by the best choice among others. Says whether all were tried."""
        mesh, before = self.mesh, (self.singles, self.cost)
        self._take(old)
        bit = {link: 1 << place for place, link in enumerate(sorted(self.cover.uncovered(old)))}
        options = [
            _Option(
                self._singles_with(nodes := mesh.nodes_of(ring)),
                mesh.steps(ring) * _PRECISION,
                sum(bit.get(link, 0) for link in ring),
                sum(1 << node for node in nodes),
                ring,
            )
            for ring in {frozenset(ring): ring for ring in [*rings, *old]}.values()
        ]
        to_beat = before[0] - self.singles, int((before[1] - self.cost) / mesh.step) * _PRECISION
        choice = _Choice(mesh, bit, options, to_beat, budget, deadline)
        self._put(old if choice.rings is None else choice.rings)
        return choice.budget > 0

    def _singles_with(self, nodes: Sequence[int]) -> int:
        shared = Counter(other for node in nodes for other in self.at_node[node])
        return list(shared.values()).count(1)

    def _put(self, rings: list[Ring]) -> None:
        self.cover.put(rings)
        for ring in rings:
            self.singles += self._singles_with(nodes := self.mesh.nodes_of(ring))
            self.cost += self.mesh.steps(ring) * self.mesh.step
            for node in nodes:
                self.at_node[node].append(ring)

    def _take(self, rings: list[Ring]) -> None:
        self.cover.take(rings)
        for ring in rings:
            for node in (nodes := self.mesh.nodes_of(ring)):
                self.at_node[node].remove(ring)
            self.singles -= self._singles_with(nodes)
            self.cost -= self.mesh.steps(ring) * self.mesh.step


class _Choice:
    """Branch and bound on the ring that takes the heaviest uncovered link.

    `rings` is the best cover that beats the given single meetings and cost, if one was found.
    """

    def __init__(
        self,
        mesh: Mesh,
        bit: dict[int, int],
        options: list[_Option],
        to_beat: tuple[int, int],
        budget: int,
        deadline: Deadline,
    ) -> None:
        self.order = 1 if mesh.rules.survive == "nodes" else -1
        self.best, self.budget, self.deadline = to_beat[:: self.order], budget, deadline
        self.rings: list[Ring] | None = None
        # Each ring's cost is shared out among its links. A link costs its least share, or more.
        shares = defaultdict(list)
        self.through = defaultdict(list)
        for option in options:
            worth = {bit[k]: mesh.whole_weights[k] + 1 for k in option.ring if k in bit}
            total = sum(worth.values())
            for link, part in worth.items():
                shares[link].append(option.cost * part // total)
                self.through[link].append(option)
        self.share = {link: min(parts) for link, parts in shares.items()}
        self.shares_of: dict[int, int] = {0: 0}
        if len(bit) <= _MOST_COVERED:
            self._extend([], 0, 0, sum(self.share), sum(self.share.values()))

    def _extend(self, taken: list[_Option], singles: int, cost: int, left: int, floor: int) -> None:
        if not left:
            self.best, self.rings = (singles, cost)[:: self.order], [each.ring for each in taken]
            return
        options = self.through[1 << left.bit_length() - 1]
        self.budget = 0 if self.deadline.expired else self.budget - len(options)
        ranked = []
        for option in options:
            met = singles + option.singles
            for other in taken:
                met += (option.nodes & other.nodes).bit_count() == 1
            if self.order == 1 and met > self.best[0]:
                continue
            rest = floor - self._shares(option.links & left)
            if (promise := (met, cost + option.cost + rest)[:: self.order]) < self.best:
                ranked.append((promise, met, rest, option))
        for promise, met, rest, option in sorted(ranked):
            if promise < self.best and self.budget > 0:
                self._extend([*taken, option], met, cost + option.cost, left & ~option.links, rest)

    def _shares(self, links: int) -> int:
        if links not in self.shares_of:
            total, rest = 0, links
            while rest:
                total += self.share[rest & -rest]
                rest &= rest - 1
            self.shares_of[links] = total
        return self.shares_of[links]
