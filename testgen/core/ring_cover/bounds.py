"""The best cover and bound of a block so far, and the bounds that need no search."""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import compress, pairwise
from typing import Literal

from testgen.core.ring_cover.mesh import Mesh, Ring
from testgen.core.ring_cover.result import PricedRow, Proof
from testgen.core.ring_cover.rules import ROUNDING


class Incumbent:
    """The cheapest cover found, and a cost that no cover is under.

    The searches steer by `cost`, a float. What is proved rests on `exact_cost` and `bound`.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.rings: list[Ring] = []
        self.cost = math.inf
        self.exact_cost = self.bound = Fraction(0)
        self._proof = Proof(tuple(mesh.edges), self.bound)

    def offer(self, rings: Iterable[Ring]) -> None:
        """Keep a cover that is no dearer: equal ones give the search somewhere new to go."""
        kept = self.mesh.without_spares(rings)
        cost = sum(map(self.mesh.steps, kept)) * self.mesh.step
        if self.cost == math.inf or cost <= self.exact_cost:
            self.rings, self.cost, self.exact_cost = kept, float(cost), cost

    def replace(self, rings: Iterable[Ring]) -> None:
        """Keep a cover that is better in some other way, whatever it costs."""
        self.cost = math.inf
        self.offer(rings)

    def raise_bound(self, bound: Fraction | float) -> None:
        self.bound = max(self.bound, self._rounded_up(bound))

    def prove(
        self,
        bound: Fraction | float,
        basis: Literal["postman", "prices"],
        rows: Iterable[PricedRow] = (),
    ) -> None:
        """Raise the bound, and keep what the check needs in order to confirm it."""
        self.raise_bound(bound)
        if self._proof.bound < self._rounded_up(bound):
            self._proof = Proof(self._proof.links, self._rounded_up(bound), basis, tuple(rows))

    @property
    def proof(self) -> Proof:
        return (
            self._proof if self._proof.bound == self.bound else Proof(self._proof.links, self.bound)
        )

    def beatable(self, bound: Fraction | float) -> bool:
        """Whether a search in floats could find a cheaper cover that costs `bound` or more."""
        return bound < self.cost and self._rounded_up(bound) < self.cost * (1 - ROUNDING)

    @property
    def settled(self) -> bool:
        """Whether the bound meets the cost, but perhaps for digits that floats cannot settle."""
        return not self.beatable(self.bound)

    def _rounded_up(self, bound: Fraction | float) -> Fraction:
        """Every cover costs a whole number of steps."""
        return math.ceil(Fraction(bound) / self.mesh.step) * self.mesh.step


def counting_bound(mesh: Mesh, overlap: Fraction) -> Fraction:
    """A bound from degrees and ring sizes, given one on the weight that is covered twice."""
    rules, unit = mesh.rules, mesh.weight_unit
    load = sum(compress(mesh.whole_weights, mesh.needs)) * unit + overlap
    if rules.objective == "min-sum":
        return load
    levels = list(_levels(mesh))
    if rules.objective == "min-max":
        return _stacked(mesh.whole_weights, [rings for _, rings in levels]) * unit
    units = {weight: rules.exact_units(weight * unit) for weight in set(mesh.whole_weights)}
    heights = [units[weight] for weight in mesh.whole_weights]
    by_nodes = Fraction(_stacked(heights, [visits for visits, _ in levels]))
    if rules.ring_technology == "bidirectional":
        return by_nodes
    return max(by_nodes, rules.fewest_links * load / rules.exact_unit * (1 - Fraction(ROUNDING)))


def _levels(mesh: Mesh) -> Iterator[tuple[int, int]]:
    """How many ring nodes and rings the heaviest link needs, the heaviest two, and so on.

    A ring that visits a node takes two of its links.
    """
    degree = [0] * len(mesh.sites)
    visits = rings = 0
    length = 0.0
    for link in reversed(range(len(mesh))):
        for node in mesh.ends[link] if mesh.needs[link] else ():
            degree[node] += 1
            visits += degree[node] % 2
            rings = max(rings, (degree[node] + 1) // 2)
        length += mesh.lengths[link] * mesh.needs[link]
        rings = max(rings, math.ceil(visits / mesh.most_links), math.ceil(length / mesh.longest))
        yield visits, rings


def _stacked(heights: Sequence[int], counts: list[int]) -> int:
    """Each time the count rises, the new items are as high as the link that made it rise."""
    rises = (after - before for before, after in pairwise([0, *counts]))
    return sum(rise * height for rise, height in zip(rises, reversed(heights), strict=True))
