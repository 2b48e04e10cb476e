"""The problem as it is given, in the numbers of its graph."""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction

from testgen.core.costs import plain
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.ring_cover.mesh import Link, Mesh, Ring
from testgen.core.ring_cover.result import PlannedRing
from testgen.core.ring_cover.rules import RingRules

_GRACE = 1.5  # seconds past the deadline for the one step without which there is no result


class Network:
    """A graph whose costs are the links' weights, the rules for rings, and the rings that stay."""

    def __init__(
        self,
        graph: Graph,
        rules: RingRules,
        lengths: Sequence[float] | None = None,
        ducts: Sequence[Iterable[str]] | None = None,
        kept: Sequence[Sequence[int]] = (),
    ) -> None:
        self.graph, self.rules = graph, rules
        self.ends = list(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))
        self.lengths = lengths or [0.0] * graph.edge_count
        self.kept = [tuple(ring) for ring in kept]
        self.ducts: list[frozenset[str]] = [frozenset()] * graph.edge_count
        """Those that hold two links or more, if their cut is to be survived."""
        if ducts and rules.survive == "ducts":
            links_in = Counter(duct for each in ducts for duct in set(each))
            self.ducts = [frozenset(d for d in each if links_in[d] > 1) for each in ducts]
        self._weights: list[int] = graph.units.counts.tolist()

    def mesh(self, edges: Iterable[int]) -> Mesh:
        covered, weights = set().union(*self.kept), self.graph.cost.tolist()
        links = (
            Link(
                k, *self.ends[k], weights[k], self.lengths[k], self.ducts[k], int(k not in covered)
            )
            for k in edges
        )
        return Mesh(links, self.rules)

    def blocks(self, deadline: Deadline) -> list[Mesh]:
        """Split at cut nodes, drop the links that fit in no ring, and split again."""
        deadline = deadline.with_grace(_GRACE)
        blocks = []
        for block in self.mesh(range(self.graph.edge_count)).blocks():
            links = block.protectable(deadline)
            blocks += [block] if len(links) == len(block) else block.part(links).blocks()
        return blocks

    def capacity(self, ring: Ring) -> Fraction:
        """What a ring needs in order to carry the weights of all its links."""
        weights = [self._weights[link] for link in ring]
        return int(self.rules.capacity(sum(weights), max(weights))) * self.graph.units.unit

    def cost(self, size: int, capacity: Fraction) -> Fraction:
        if self.rules.objective == "equipment":
            return Fraction(size * self.rules.exact_units(capacity))
        return capacity

    def planned(self, ring: Ring, capacity: Fraction | None = None) -> PlannedRing:
        """The ring from its lowest node along the lower of its two links."""
        a, b = self.ends[ring[0]]
        nodes = [a if b in self.ends[ring[1]] else b]
        for link in ring[:-1]:
            nodes.append(sum(self.ends[link]) - nodes[-1])
        start = nodes.index(min(nodes))
        nodes, links = nodes[start:] + nodes[:start], ring[start:] + ring[:start]
        if links[-1] < links[0]:
            nodes, links = nodes[:1] + nodes[:0:-1], links[::-1]
        capacity = self.capacity(ring) if capacity is None else capacity
        units, cost = self.rules.exact_units(capacity), self.cost(len(ring), capacity)
        return PlannedRing(tuple(nodes), links, plain(capacity), units, plain(cost))

    def links_off(self, rings: Iterable[PlannedRing]) -> tuple[int, ...]:
        covered = {link for ring in rings for link in ring.links}
        return tuple(link for link in range(self.graph.edge_count) if link not in covered)
