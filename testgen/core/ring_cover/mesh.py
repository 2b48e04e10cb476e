"""A network as the ring solvers see it, and its division into independent blocks."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

import networkx as nx
import numpy as np

from testgen.core.costs import exact_units
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.ring_cover.rules import ROUNDING, RingRules
from testgen.errors import OutOfTime

Ring = tuple[int, ...]
"""Links in their order round the ring."""


class Mesh:
    """Links, numbered from the lightest to the heaviest, under the rules for rings.

    So the highest-numbered link of a ring, its *root*, gives the ring's peak weight.
    `edges[link]` and `sites[node]` lead back to the numbers in the input.
    """

    def __init__(
        self, links: Iterable[tuple[int, int, int, float, float]], rules: RingRules
    ) -> None:
        """Take each link as its edge number, its two ends, its weight and its length."""
        self._links = sorted(links, key=lambda link: (link[3], link[0]))
        number: dict[int, int] = {}
        self.ends = [
            (number.setdefault(a, len(number)), number.setdefault(b, len(number)))
            for _, a, b, _, _ in self._links
        ]
        self.sites = list(number)
        self._names = tuple(map(str, number))
        self.edges = [link[0] for link in self._links]
        self.weights = [link[3] for link in self._links]
        self.lengths = [link[4] for link in self._links]
        self.rules = rules
        exact = exact_units(np.array(self.weights, dtype=float))
        self.whole_weights: list[int] = exact.counts.tolist()
        self.weight_unit = exact.unit
        self.step = Fraction(1) if rules.objective == "equipment" else exact.unit
        self.needs = [1] * len(self.ends)  # 0 in a region, for a link that an outside ring covers
        self.most_links = min(rules.max_nodes or len(number), len(number))
        self.longest = rules.max_length * (1 + ROUNDING)
        self.around: list[list[tuple[int, int]]] = [[] for _ in number]
        for link, (a, b) in enumerate(self.ends):
            self.around[a].append((link, b))
            self.around[b].append((link, a))

    def __len__(self) -> int:
        return len(self.ends)

    def graph(self, links: Sequence[int] | None = None) -> Graph:
        """The core's graph of all links, or of some, which may repeat."""
        chosen = range(len(self)) if links is None else links
        tails, heads = zip(*(self.ends[link] for link in chosen), strict=True)
        costs = [self.weights[link] for link in chosen]
        return Graph.from_arrays(self._names, tails, heads, cost=costs, directed=False)

    def part(self, links: Iterable[int]) -> "Mesh":
        return Mesh((self._links[link] for link in links), self.rules)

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
        )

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
        """The allowed ring through a link at the least price, if the cheapest is not too long.

        Bellman and Ford's method, stopped at the limit on nodes. Prices are not negative.
        """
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
        ring = _links_of(closed)
        return ring if self.allows(ring) else None

    def tightest_ring(self, link: int) -> Ring | None:
        """An allowed ring through the link, or None if there is none."""
        if self.longest < math.inf:
            return self.cheapest_ring(link, self.lengths.__getitem__)
        return self.cheapest_ring(link, lambda _: 0.0)  # with no prices, a breadth-first search

    def protectable(self, deadline: Deadline) -> set[int]:
        """The links of a block that lie on some allowed ring."""
        if (
            self.rules.fewest_links <= self.most_links == len(self.sites)
            and self.longest == math.inf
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
