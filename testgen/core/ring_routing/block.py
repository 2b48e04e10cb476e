"""The traffic that one block must carry, and what a way of carrying it costs."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

from testgen.core.ring_cover import RingRules
from testgen.core.ring_cover.mesh import Mesh, Ring
from testgen.core.ring_cover.result import Proof
from testgen.core.ring_cover.rules import ROUNDING

Pair = tuple[int, int]


def canonical(ring: Ring) -> Ring:
    """One way to write a ring, so that it is not taken for two.

    >>> canonical((5, 2, 7, 1)), canonical((2, 5, 1, 7))
    ((1, 5, 2, 7), (1, 5, 2, 7))
    """
    at = ring.index(min(ring))
    rest = ring[at + 1 :] + ring[:at]
    return ring[at], *min(rest, rest[::-1])


class Ride(NamedTuple):
    """A stretch along one ring."""

    ring: Ring
    nodes: tuple[int, ...]
    links: tuple[int, ...]


Part = tuple[int, tuple[Ride, ...]]
"""Some grains of traffic, and their way."""


class Plan(NamedTuple):
    """Rings with their capacities in grains, and the parts of the traffic between each pair."""

    cost: Fraction
    capacities: dict[Ring, int]
    parts: dict[Pair, list[Part]]


@dataclass
class Block:
    """Traffic is counted in *grains*, the smallest amount that may be split off a demand.

    A ring grows by *modules*, each of which costs the ring's `rate`: a unit of equipment at every
    node, or any fixed amount of capacity. In the `mesh`, a ring costs its rate.
    """

    mesh: Mesh
    rules: RingRules
    grain: Fraction
    kept: list[Ring] = field(default_factory=list)
    cover: list[Ring] = field(default_factory=list)  # with the kept ones, these hold every link
    installed: dict[Ring, int] = field(default_factory=dict)  # modules, of the kept rings
    traffic: Counter[Pair] = field(default_factory=Counter)

    @classmethod
    def on(cls, mesh: Mesh, grain: Fraction) -> "Block":
        by_size = mesh.rules.objective == "equipment"
        rates = replace(mesh.rules, objective="min-sum" if by_size else "min-max", technology=None)
        return cls(Mesh((link._replace(weight=1) for link in mesh.links), rates), mesh.rules, grain)

    @property
    def whole_modules(self) -> bool:
        return self.rules.objective == "equipment"

    @property
    def one_way(self) -> bool:
        return self.rules.ring_technology == "unidirectional"

    @cached_property
    def module(self) -> Fraction:
        """In grains."""
        if self.whole_modules:
            return self.rules.exact_unit / self.grain
        return Fraction(max(self.traffic.values(), default=1))

    def rate(self, ring: Ring) -> int:
        return len(ring) if self.whole_modules else 1

    def modules_for(self, grains: Fraction | int) -> Fraction:
        """No fewer carry so much, though each may be overfilled by a rounding error."""
        return grains / self.module / (1 + Fraction(ROUNDING) * self.whole_modules)

    def least_cost(self, at_rates: Fraction) -> Fraction:
        """From a bound on the modules times their rates, one on the cost."""
        if self.whole_modules:
            return Fraction(math.ceil(at_rates))
        return math.ceil(at_rates * self.module) * self.grain

    def proof(self, bound: Fraction) -> Proof:
        """Of a bound that comes with nothing to check."""
        return Proof(tuple(self.mesh.edges), bound)

    @cached_property
    def visits(self) -> list[int]:
        """The fewest whole modules that each node needs, for its own traffic and for its links."""
        ending = [0] * len(self.mesh.sites)
        for pair, grains in self.traffic.items():
            for node in pair:
                ending[node] += grains
        sides = 1 if self.one_way else 2
        return [
            math.ceil(max(self.modules_for(grains) / sides, Fraction(len(ways), 2)))
            for grains, ways in zip(ending, self.mesh.around, strict=True)
        ]

    def plan(self, parts: dict[Pair, list[Part]], spare: Iterable[Ring]) -> Plan:
        """Size the rings for these routes. Links that they miss get some of the `spare` rings."""
        loads: Counter[tuple[Ring, int]] = Counter()
        for grains, rides in _all(parts):
            for ride in rides:
                for link in (-1,) if self.one_way else ride.links:
                    loads[ride.ring, link] += grains
        if self.rules.survive == "nodes" and not self.one_way:
            loads |= self._loads_without_a_node(parts)
        capacities = dict.fromkeys(self.kept, 0)
        for (ring, _), load in loads.items():
            capacities[ring] = max(capacities.get(ring, 0), load)
        times = Counter(link for ring in capacities for link in ring)
        idle = [ring for ring in dict.fromkeys(spare) if ring not in capacities]
        times.update(link for ring in idle for link in ring)
        for ring in sorted(idle, key=len, reverse=True):
            if all(times[link] > 1 for link in ring):
                times.subtract(ring)
            else:
                capacities[ring] = 0
        return Plan(sum(map(self._cost, capacities.items()), Fraction(0)), capacities, parts)

    def _cost(self, sized: tuple[Ring, int]) -> Fraction:
        ring, capacity = sized[0], sized[1] * self.grain
        return (
            Fraction(len(ring) * self.rules.exact_units(capacity))
            if self.whole_modules
            else capacity
        )

    def single_meetings(self, rings: Iterable[Ring]) -> int:
        nodes = (set(self.mesh.nodes_of(ring)) for ring in rings)
        return sum(len(one & other) == 1 for one, other in combinations(nodes, 2))

    def backup(self, ride: Ride, onward: Ride) -> int | None:
        """The nearest other node that two rings share, where traffic could change between them."""
        key = ride.ring, onward.ring, ride.nodes[-1]
        if key not in self._backups:
            one, other = (self._round_from(key[2], ring) for ring in key[:2])

            def hops(node: int) -> int:
                return sum(min(way[node], len(way) - way[node]) for way in (one, other))

            shared = (node for node in one if node in other and node != key[2])
            self._backups[key] = min(shared, key=hops, default=None)
        return self._backups[key]

    @cached_property
    def _backups(self) -> dict[tuple[Ring, Ring, int], int | None]:
        return {}

    def _round_from(self, start: int, ring: Ring) -> dict[int, int]:
        """How many links lie before each node of a ring."""
        nodes = self.mesh.nodes_of(ring)
        at = nodes.index(start)
        return {node: place for place, node in enumerate(nodes[at:] + nodes[:at])}

    def _loads_without_a_node(self, parts: dict[Pair, list[Part]]) -> Counter[tuple[Ring, int]]:
        """Half of the most that a span carries once a node is lost, since protection is as large.

        The ring is then a line, on which traffic has but one way.
        """
        riders: dict[Ring, Counter[tuple[int, int | None, int, int | None]]] = defaultdict(Counter)
        for grains, rides in _all(parts):
            backups = [None, *(self.backup(*change) for change in pairwise(rides)), None]
            for ride, (before, after) in zip(rides, pairwise(backups), strict=True):
                riders[ride.ring][ride.nodes[0], before, ride.nodes[-1], after] += grains
        loads: Counter[tuple[Ring, int]] = Counter()
        for ring, rides_on in riders.items():
            for lost in self.mesh.nodes_of(ring):
                place, change = self._round_from(lost, ring), [0] * len(ring)
                for (on, before, off, after), grains in rides_on.items():
                    a, b = before if on == lost else on, after if off == lost else off
                    if a is not None and b is not None:
                        change[min(place[a], place[b])] += grains
                        change[max(place[a], place[b])] -= grains
                loads[ring, -1] = max(loads[ring, -1], -(-max(accumulate(change)) // 2))
        return loads


def _all(parts: dict[Pair, list[Part]]) -> Iterator[Part]:
    return (part for of_pair in parts.values() for part in of_pair)
