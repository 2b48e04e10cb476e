"""A network as the ring solvers see it, and its division into independent blocks."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import networkx as nx
import numpy as np

from testgen.core.costs import exact_units
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.ring_cover.rules import ROUNDING, RingRules
from testgen.errors import InputError, OutOfTime

Ring = tuple[int, ...]
"""Links in their order round the ring."""

_MOST_DUCT_CHOICES = 2_000  # in the search for one ring, which could take exponential time


class Link(NamedTuple):
    """A link in the numbers of the input. No ring may have two links in one of their `ducts`."""

    edge: int
    a: int
    b: int
    weight: float
    length: float
    ducts: frozenset[str] = frozenset()
    need: int = 1  # 0 if a ring outside the search covers it


class Mesh:
    """Links, numbered from the lightest to the heaviest, under the rules for rings.

    So the highest-numbered link of a ring, its *root*, gives the ring's peak weight.
    `edges[link]` and `sites[node]` lead back to the numbers in the input.
    """

    def __init__(self, links: Iterable[Link], rules: RingRules) -> None:
        self.links = sorted(links, key=lambda link: (link.weight, link.edge))
        number: dict[int, int] = {}
        self.ends = [
            (number.setdefault(link.a, len(number)), number.setdefault(link.b, len(number)))
            for link in self.links
        ]
        self.sites = list(number)
        self._names = tuple(map(str, number))
        self.edges = [link.edge for link in self.links]
        self.weights = [link.weight for link in self.links]
        self.lengths = [link.length for link in self.links]
        self.ducts = [link.ducts for link in self.links]
        self.has_ducts = any(self.ducts)
        self.rules = rules
        exact = exact_units(np.array(self.weights, dtype=float))
        self.whole_weights: list[int] = exact.counts.tolist()
        self.weight_unit = exact.unit
        self.step = Fraction(1) if rules.objective == "equipment" else exact.unit
        self.needs = [link.need for link in self.links]
        self.most_links = min(rules.max_nodes or len(number), len(number))
        self.longest = rules.max_length * (1 + ROUNDING)
        self.around: list[list[tuple[int, int]]] = [[] for _ in number]
        for link, (a, b) in enumerate(self.ends):
            self.around[a].append((link, b))
            self.around[b].append((link, a))

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def needed(self) -> set[int]:
        return {link for link, need in enumerate(self.needs) if need}

    def graph(self, links: Sequence[int] | None = None) -> Graph:
        """The core's graph of all links, or of some, which may repeat."""
        chosen = range(len(self)) if links is None else links
        tails, heads = zip(*(self.ends[link] for link in chosen), strict=True)
        costs = [self.weights[link] for link in chosen]
        return Graph.from_arrays(self._names, tails, heads, cost=costs, directed=False)

    def in_edges(self, links: Iterable[int]) -> tuple[int, ...]:
        return tuple(self.edges[link] for link in links)

    def part(self, links: Iterable[int]) -> "Mesh":
        return Mesh((self.links[link] for link in links), self.rules)

    def blocks(self) -> list["Mesh"]:
        """Split at the cut nodes, which no ring can cross. Loops and bridges are left out."""
        on_span: dict[frozenset[int], list[int]] = {}
        for link, (a, b) in enumerate(self.ends):
            if a != b:
                on_span.setdefault(frozenset((a, b)), []).append(link)
        spans = nx.Graph(self.ends[links[0]] for links in on_span.values())
        blocks = (
            [link for span in block for link in on_span[frozenset(span)]]
            for block in nx.biconnected_component_edges(spans)
        )
        return [
            self if len(links) == len(self) else self.part(links)
            for links in blocks
            if len(links) >= self.rules.fewest_links
        ]

    def allows(self, ring: Ring) -> bool:
        return (
            self.rules.fewest_links <= len(set(ring)) <= self.most_links
            and sum(self.lengths[link] for link in ring) <= self.longest
            and not self.shared_duct(ring)
        )

    def shared_duct(self, ring: Sequence[int]) -> tuple[int, ...]:
        """Two links of the ring that one cut would take, if there are any."""
        first_in: dict[str, int] = {}
        for link in ring if self.has_ducts else ():
            for duct in sorted(self.ducts[link]):
                if first_in.setdefault(duct, link) != link:
                    return first_in[duct], link
        return ()

    def cost(self, ring: Ring) -> float:
        load = sum(self.weights[link] for link in ring)
        return float(self.rules.cost(len(ring), load, self.weights[max(ring)]))

    def capacity(self, ring: Ring) -> int:
        """The traffic that a ring must carry, in units of weight."""
        weights = [self.whole_weights[link] for link in ring]
        return int(self.rules.capacity(sum(weights), max(weights)))

    def steps(self, ring: Ring) -> int:
        """The exact cost of a ring, as a whole number of `step`s."""
        if self.rules.objective != "equipment":
            return self.capacity(ring)
        return len(ring) * self.rules.exact_units(self.capacity(ring) * self.weight_unit)

    def total(self, rings: Iterable[Ring]) -> float:
        return math.fsum(map(self.cost, rings))

    def nodes_of(self, ring: Ring) -> list[int]:
        """The nodes in order: link i of the ring leaves node i."""
        a, b = self.ends[ring[0]]
        nodes = [a if b in self.ends[ring[1]] else b]
        for link in ring[:-1]:
            nodes.append(sum(self.ends[link]) - nodes[-1])
        return nodes

    def without_spares(self, rings: Iterable[Ring]) -> list[Ring]:
        """Drop, dearest first, the rings that no link needs."""
        dearest_first = sorted(rings, key=self.cost, reverse=True)
        times = Counter(link for ring in dearest_first for link in ring)
        kept = []
        for ring in dearest_first:
            if all(times[link] > self.needs[link] for link in ring):
                times.subtract(ring)
            else:
                kept.append(ring)
        return kept

    def cheapest_ring(self, first: int, price_of: Callable[[int], float]) -> Ring | None:
        """The ring through a link at the least price, if that one is allowed."""
        ring = self._cheapest_cycle(first, price_of)
        return ring if self.allows(ring) else None

    def _cheapest_cycle(self, first: int, price_of: Callable[[int], float]) -> Ring:
        """Bellman and Ford's method, stopped at the limit on nodes. Prices are not negative."""
        home, start = self.ends[first]
        best = {start: 0.0, home: math.inf}
        frontier: dict[int, tuple[float, _Trail]] = {start: (0.0, (first, None))}
        closed = None
        for _ in range(self.most_links - 1):
            reached: dict[int, tuple[float, _Trail]] = {}
            for node, (price, trail) in frontier.items():
                for link, other in self.around[node] if price < best[home] else ():
                    doubles_back = node == start and other == home and not self.rules.parallel_rings
                    offer = price + price_of(link)
                    if offer < best.get(other, math.inf) and link != first and not doubles_back:
                        best[other], reached[other] = offer, (offer, (link, trail))
            if home in reached:
                _, closed = reached.pop(home)
            frontier = reached
            if not frontier:
                break
        return _links_of(closed)

    def tightest_ring(self, first: int) -> Ring | None:
        """An allowed ring through the link, or None if there is none.

        Where the shortest has two links in one duct, an allowed ring does without the one, or
        without all that share a duct with it. Both are tried.
        """
        prices = self.lengths if self.longest < math.inf else None  # else a breadth-first search
        choices: list[tuple[set[int], set[int]]] = [(set(), {first})]

        def price_of(link: int) -> float:
            if self.has_ducts and link not in taken and (link in barred or self.ducts[link] & full):
                return math.inf
            return prices[link] if prices else 0.0

        for _ in range(_MOST_DUCT_CHOICES):
            if not choices:
                return None
            barred, taken = choices.pop()
            full = {duct for link in taken for duct in self.ducts[link]}
            ring = self._cheapest_cycle(first, price_of)
            if self.allows(ring):
                return ring
            if sum(self.lengths[link] for link in ring) <= self.longest:
                for link in self.shared_duct(ring)[:1]:
                    choices += [(barred | {link}, taken), (barred, taken | {link})]
        raise InputError(
            "the links share ducts in too many ways to tell which of them fit in a ring",
            "Allow fewer nodes in a ring.",
        )

    def protectable(self, deadline: Deadline) -> set[int]:
        """The links of a block that lie on some allowed ring."""
        if (
            self.rules.fewest_links <= self.most_links == len(self.sites)
            and self.longest == math.inf
            and not self.has_ducts
        ):
            return set(range(len(self)))
        found: set[int] = set()
        for link in range(len(self)):
            if link not in found:
                found.update(self.tightest_ring(link) or ())
            if deadline.expired:
                raise OutOfTime("the time ran out before every link had a ring", "Allow more time.")
        return found


_Trail = tuple[int, "_Trail | None"]


def _links_of(trail: _Trail | None) -> Ring:
    links = []
    while trail:
        link, trail = trail
        links.append(link)
    return tuple(reversed(links))
