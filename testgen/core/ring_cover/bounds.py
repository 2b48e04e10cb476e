"""The best cover and bound of a block so far, and the bounds that need no search."""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property

import numpy as np

from testgen.core.ring_cover.mesh import Mesh, Ring
from testgen.core.ring_cover.rules import ROUNDING


class Incumbent:
    """The cheapest cover found, and a cost that no cover is under."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh
        self.rings: list[Ring] = []
        self.cost = math.inf
        self.bound = 0.0

    def offer(self, rings: Iterable[Ring]) -> None:
        """Keep a cover that is no dearer: equal ones give the search somewhere new to go."""
        kept = self.mesh.without_spares(rings)
        if (cost := self.mesh.total(kept)) <= self.cost:
            self.rings, self.cost = kept, cost

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def beatable(self, bound: float) -> bool:
        """Whether a cover that costs `bound` or more could be cheaper than this one."""
        return bound < self.cost and self._rounded_up(bound) < self.cost * (1 - ROUNDING)

    @property
    def proved(self) -> bool:
        return not self.beatable(self.bound)

    @property
    def gap(self) -> Fraction:
        if self.proved:
            return Fraction(0)
        return round(Fraction(self.cost) / self._step) * self._step - self._rounded_up(self.bound)

    @cached_property
    def _step(self) -> Fraction:
        """Every cover costs a whole number of steps, so a bound can be rounded up to one."""
        mesh = self.mesh
        return Fraction(1) if mesh.rules.objective == "equipment" else mesh.graph().units.unit

    def _rounded_up(self, bound: float) -> Fraction:
        return math.ceil(Fraction(bound * (1 - ROUNDING / 10)) / self._step) * self._step


def counting_bound(mesh: Mesh, postman: float) -> float:
    """A bound from degrees and ring sizes, given one on the sum of weights of any cover."""
    rules = mesh.rules
    if rules.objective == "min-sum":
        return postman
    levels = list(_levels(mesh))
    if rules.objective == "min-max":
        return _stacked(mesh.weights, [rings for _, rings in levels])
    units = rules.units(np.array(mesh.weights)).tolist()
    by_nodes = _stacked(units, [visits for visits, _ in levels])
    if rules.ring_technology == "bidirectional":
        return by_nodes
    return max(by_nodes, rules.fewest_links * postman / rules.unit * (1 - ROUNDING))


def _levels(mesh: Mesh) -> Iterator[tuple[int, int]]:
    """How many ring nodes and rings the heaviest link needs, the heaviest two, and so on.

    A ring that visits a node takes two of its links.
    """
    degree = [0] * len(mesh.sites)
    visits = rings = 0
    length = 0.0
    for link in reversed(range(len(mesh))):
        for node in mesh.ends[link]:
            degree[node] += 1
            visits += degree[node] % 2
            rings = max(rings, (degree[node] + 1) // 2)
        length += mesh.lengths[link]
        rings = max(rings, math.ceil(visits / mesh.most_links), math.ceil(length / mesh.longest))
        yield visits, rings


def _stacked(heights: list[float], counts: list[int]) -> float:
    """Each time the count rises, the new items are as high as the link that made it rise."""
    return float(np.diff(counts, prepend=0) @ heights[::-1])
