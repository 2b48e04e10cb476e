"""The same network as ITU-T G.8032 sees it: major rings, and sub-rings that hang from them.

Ethernet rings cannot share a link. So they are cut from the plan's rings one at a time. A ring that
touches the earlier ones in at most one node stays closed, as a major ring. Of any other, a stretch
between two earlier nodes becomes an open sub-ring. Every one blocks one link, its ring protection
link (RPL), and what stays unblocked has no loop. Parallel links make one bundle, and act as one.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import count, pairwise
from random import Random
from typing import NamedTuple

from testgen.core.ring_cover import RingRules
from testgen.network.planning.kept import KeptEthernetRing
from testgen.network.planning.tree_loads import Traffic, TreeLoads
from testgen.network.result import EthernetRing, LinkPlan, Ring
from testgen.network.topology import Topology

_ORDERS, _LINKS_IN_ALL_ORDERS = 200, 10_000  # the orders that are tried, in a small plan or in all
_NOISE = 2.5  # on the ranks below, so that now and then a worse stretch goes first
_KEPT, _ONE_PARENT, _TWO_PARENTS, _MAJOR, _ONE_LINK, _APART = -10, 0, 2, 5, 10, 20


class _Stretch(NamedTuple):
    """Nodes, and the first link of each bundle between them. A closed one ends where it starts."""

    nodes: tuple[str, ...]
    links: tuple[int, ...]
    source: str  # the name of the ring that it is cut from
    kept: bool = False

    @property
    def closed(self) -> bool:
        return self.nodes[0] == self.nodes[-1]


def ethernet_rings(
    rings: Sequence[Ring],
    links: Sequence[LinkPlan],
    rules: RingRules,
    traffic: Traffic | None,
    kept: Sequence[KeptEthernetRing] = (),
) -> tuple[EthernetRing, ...]:
    """The view with the fewest sub-rings of two parents, and then of one link, that was found."""
    bundles = _bundles(links, rules)
    whole = [
        _Stretch((*ring.nodes, ring.nodes[0]), tuple(bundles[k][0] for k in ring.links), ring.name)
        for ring in rings
    ]
    old = list(_still_there(kept, bundles))
    first = {ring.name for ring in rings if ring.kept and not old}
    orders = min(_ORDERS, _LINKS_IN_ALL_ORDERS // (sum(len(ring.links) for ring in rings) + 1))
    growths = (_Growth(whole, old, first, Random(n) if n else None) for n in range(max(1, orders)))
    best = min(growths, key=lambda growth: growth.faults)
    by_position = {link.link: link for link in links}
    owners = {bundles[ring.rpl][0]: ring.owner for ring in kept if ring.rpl in bundles}
    blocked = [_first_block(stretch, by_position, owners) for stretch in best.stretches]
    tree = TreeLoads(best.stretches, blocked, [k.ends for k in links if k.reason], traffic)
    names = list(_names(best.stretches, {ring.name for ring in kept}))
    view = []
    for number, (stretch, place) in enumerate(zip(best.stretches, tree.blocked, strict=True)):
        nodes, own = stretch.nodes, stretch.links
        owned = (
            (owners[own[place]],) if own[place] in owners else nodes[1:-1]
        )  # off the earlier rings
        owner, neighbour = sorted(by_position[own[place]].ends, key=lambda end: end not in owned)
        view.append(
            EthernetRing(
                names[number],
                "major" if stretch.closed else "sub",
                nodes[:-1] if stretch.closed else nodes,
                own,
                tuple(names[parent] for parent in best.parents[number]),
                *(own[place], owner, neighbour),
                tuple(bundles[link] for link in own),
                *tree.loads_of(number),
            )
        )
    return tuple(view)


def ethernet_traffic(topology: Topology, links: Sequence[LinkPlan]) -> Traffic | None:
    """The demands, or failing those each link's load as traffic between its ends."""
    if not topology.demands:
        loads = [(*link.ends, link.weight) for link in links if link.rings]
        return loads if topology.weights_are_traffic else None
    names, lost = topology.names, set(topology.stranded)
    carried = (d for d in topology.demands if d.source != d.target and d not in lost)
    return [(names[source], names[target], traffic) for source, target, traffic in carried]


def _bundles(links: Sequence[LinkPlan], rules: RingRules) -> dict[int | None, tuple[int, ...]]:
    """Each protected link with those beside it, unless they are known to run apart."""
    beside: dict[Hashable, list[int]] = defaultdict(list)
    for link in links:
        ducts = frozenset(link.ducts if rules.survive == "ducts" else ())
        if link.rings:
            beside[link.link if rules.parallel_rings else (frozenset(link.ends), ducts)].append(
                link.link
            )
    return {link: bundle for bundle in map(tuple, beside.values()) for link in bundle}


def _still_there(
    kept: Sequence[KeptEthernetRing], bundles: Mapping[int | None, tuple[int, ...]]
) -> Iterator[_Stretch]:
    for old in kept:
        links = tuple(bundles[link][0] for link in old.links if link in bundles)
        if len(set(links)) == len(set(old.nodes[1:])) == len(set(old.nodes[:-1])) == len(old.links):
            yield _Stretch(old.nodes, links, old.name, kept=True)


class _Growth:
    """One order of the Ethernet rings. Each is the best stretch that fits the earlier ones."""

    def __init__(
        self, whole: list[_Stretch], old: list[_Stretch], first: set[str], random: Random | None
    ) -> None:
        self.stretches: list[_Stretch] = []
        self.parents: list[tuple[int, ...]] = []
        self._first, self._random = first, random
        self._on: dict[str, list[int]] = {}  # the Ethernet rings at each node
        self._taken: set[int] = set()
        self._queue: list[tuple[float, int, _Stretch]] = []
        self._ticket = count()
        self._through = defaultdict(list)
        for ring in [*old, *whole]:
            self._offer(ring)
            for node in dict.fromkeys(ring.nodes):
                self._through[node].append(ring)
        while self._queue:
            *_, stretch = heapq.heappop(self._queue)
            if self._fits(stretch):
                self._add(stretch)

    @property
    def faults(self) -> tuple[int, ...]:
        return (
            -sum(stretch.kept for stretch in self.stretches),
            sum(stretch.closed for stretch in self.stretches),
            sum(len(parents) > 1 for parents in self.parents),
            sum(len(stretch.links) == 1 for stretch in self.stretches),
        )

    def _fits(self, stretch: _Stretch) -> bool:
        if not self._taken.isdisjoint(stretch.links):
            return False
        if stretch.closed:
            return sum(node in self._on for node in stretch.nodes[1:]) <= 1
        return [n for n in stretch.nodes if n in self._on] == [stretch.nodes[0], stretch.nodes[-1]]

    def _offer(self, ring: _Stretch) -> None:
        """Queue the stretches into which the earlier nodes cut a ring."""
        cuts = [place for place, node in enumerate(ring.nodes[:-1]) if node in self._on]
        stretches = [ring]
        if len(cuts) > 1 and not ring.kept:
            nodes, links = ring.nodes[:-1] * 2, ring.links * 2
            ends = pairwise([*cuts, cuts[0] + len(ring.links)])
            stretches = [_Stretch(nodes[a : b + 1], links[a:b], ring.source) for a, b in ends]
        for stretch in filter(self._fits, stretches):
            rank = _KEPT * bool(stretch.kept or stretch.source in self._first) + self._rank(
                stretch, bool(cuts)
            )
            noise = _NOISE * self._random.random() if self._random else 0
            heapq.heappush(self._queue, (rank + noise, next(self._ticket), stretch))

    def _rank(self, stretch: _Stretch, touches: bool) -> int:
        if stretch.closed:
            return _MAJOR if touches else _APART - 2 * _KEPT
        if len(stretch.links) == 1:
            return _ONE_LINK
        return _ONE_PARENT if len(self._parents_of(stretch)) == 1 else _TWO_PARENTS

    def _parents_of(self, stretch: _Stretch) -> tuple[int, ...]:
        if stretch.closed:
            return ()
        one, other = sorted((stretch.nodes[0], stretch.nodes[-1]), key=lambda n: len(self._on[n]))
        both = (ring for ring in self._on[one] if other in self.stretches[ring].nodes)
        if (parent := next(both, None)) is not None:
            return (parent,)
        return self._on[stretch.nodes[0]][0], self._on[stretch.nodes[-1]][0]

    def _add(self, stretch: _Stretch) -> None:
        self.parents.append(self._parents_of(stretch))
        new = [node for node in dict.fromkeys(stretch.nodes) if node not in self._on]
        for node in dict.fromkeys(stretch.nodes):
            self._on.setdefault(node, []).append(len(self.stretches))
        self.stretches.append(stretch)
        self._taken.update(stretch.links)
        for ring in dict.fromkeys(ring for node in new for ring in self._through[node]):
            self._offer(ring)


def _first_block(
    stretch: _Stretch, links: Mapping[int, LinkPlan], owners: Mapping[int, str]
) -> tuple[int, bool]:
    """The place of the RPL, and whether it must stay. At first it is the lightest link."""
    ranks = [(link not in owners, links[link].weight) for link in stretch.links]
    return ranks.index(min(ranks)), not min(ranks)[0]


def _names(stretches: Sequence[_Stretch], used: set[str]) -> Iterator[str]:
    """A ring's only stretch has its name, and others are numbered: R2.1, R2.2."""
    cut_from = Counter(stretch.source for stretch in stretches if not stretch.kept)
    for stretch in stretches:
        name, parts = stretch.source, count(1)
        while not stretch.kept and (name in used or (name in cut_from and cut_from[name] > 1)):
            name = f"{stretch.source}.{next(parts)}"
        used.add(name)
        yield name
