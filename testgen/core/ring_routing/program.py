"""The linear program that buys modules of rings, and sends traffic along paths that have room.

Paths are added as the prices of the resources call for them. On the link layer, so are rings.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from random import Random
from typing import NamedTuple

import numpy as np
from scipy import sparse

from testgen.core.deadline import Deadline
from testgen.core.engines import lp
from testgen.core.graph import Floats
from testgen.core.ring_cover.mesh import Ring
from testgen.core.ring_routing.block import Block, Pair
from testgen.core.ring_routing.layers import Layer

Path = tuple[int, ...]
"""Arcs of a layer."""

TOLERANCE = 1e-6
_NOISE = 0.6  # on the fractions of modules, so that two dives from one start part ways
_PATIENCE = 100  # dives in a row that save nothing
_CLOSE_ENOUGH = 1.0005  # times the bound; what is left is not worth a planner's wait
_MODULES_FREED, _RINGS_FREED = (1, 3), (2, 6)


class Design(NamedTuple):
    """A solution. The prices are those of each resource, and of each row of `Program.needs`."""

    cost: float
    modules: dict[Ring, float]
    flows: Floats  # in modules, on the program's paths, as many as it then had
    resource_prices: Floats
    need_prices: Floats


class Program:
    """Its rows are the pairs with traffic, the resources, and the modules that some links need."""

    def __init__(self, block: Block, layer: Layer, rings: Iterable[Ring]) -> None:
        self.block, self.layer = block, layer
        self.new_rings: Callable[[Design], list[Ring]] = lambda _: []
        self.pairs = {pair: row for row, pair in enumerate(sorted(block.traffic))}
        self.paths: dict[tuple[Pair, Path], int] = {}  # each with its column, like the rings
        self.rings: dict[Ring, int] = {}
        self.needs, self.links_of_need = _needs(block)
        self._needs_of_link = self.links_of_need.T.tolil().rows
        amounts = [float(block.traffic[pair] / block.module) for pair in self.pairs]
        least = [*amounts, *[0] * layer.resource_count, *self.needs]
        self._lp = lp.LinearProgram()
        self._lp.expect_new_columns()
        self._lp.add_rows([lp.Row([], lower=amount) for amount in least])
        self.add_rings(rings)
        self._add_paths(np.zeros(layer.resource_count), np.full(len(self.pairs), math.inf))

    def add_rings(self, rings: Iterable[Ring]) -> bool:
        new = [ring for ring in dict.fromkeys(rings) if ring not in self.rings]
        first_need, columns = len(self.pairs) + self.layer.resource_count, []
        for column, ring in enumerate(new, self._lp.column_count):
            self.rings[ring] = column
            entries = Counter(len(self.pairs) + each for each in self.layer.supplied_by(ring))
            entries.update(first_need + need for link in ring for need in self._needs_of_link[link])
            columns.append(lp.Column(self.block.rate(ring), [*entries], [*entries.values()]))
        self._lp.add_columns(columns)
        return bool(new)

    def _add_paths(self, prices: Floats, worth: Floats) -> bool:
        """Add each pair's cheapest path, if that costs less than its traffic is worth."""
        layer, columns = self.layer, list[lp.Column]()
        first = self._lp.column_count
        for pair, forest in layer.forests(self.pairs, layer.costs_at(prices)):
            row = self.pairs[pair]
            if forest.distance[pair[1]] < worth[row] - TOLERANCE:
                path = forest.path_to(pair[1])
                if self.paths.setdefault((pair, tuple(path)), first + len(columns)) >= first:
                    used = Counter(len(self.pairs) + r for r in layer.resource[path] if r >= 0)
                    entries = [row, *used], [1, *(-times for times in used.values())]
                    columns.append(lp.Column(layer.toll[path].sum(), *entries))
        self._lp.add_columns(columns)
        return bool(columns)

    def solve(self, least: dict[Ring, int], deadline: Deadline) -> Design | None:
        """The cheapest design with so many modules or more, or the last one before the deadline."""
        if self.block.whole_modules:
            least = dict.fromkeys(self.block.kept, 1) | {r: n for r, n in least.items() if n > 0}
        lower = [least.get(ring, 0) for ring in self.rings]
        self._lp.set_bounds(list(self.rings.values()), lower, math.inf)
        design = None
        while not deadline.expired:
            solution = self._lp.solve(deadline)
            if solution.values is None or solution.duals is None:
                break
            ends = len(self.pairs), len(self.pairs) + self.layer.resource_count
            worth, prices, need_prices = np.split(np.maximum(solution.duals, 0), ends)
            amounts = zip(self.rings, solution.values[[*self.rings.values()]].tolist(), strict=True)
            modules = {ring: amount for ring, amount in amounts if amount > TOLERANCE}
            cost = sum(self.block.rate(ring) * amount for ring, amount in modules.items())
            flows = solution.values[[*self.paths.values()]]
            design = Design(cost, modules, flows, prices, need_prices)
            if not self._add_paths(prices, worth) | self.add_rings(self.new_rings(design)):
                break
        return design

    def dive(
        self, least: dict[Ring, int], ceiling: float, random: Random, deadline: Deadline
    ) -> Design | None:
        """Round up the ring that is nearest to another module, solve again, and repeat.

        Gives up once the cost passes the ceiling. At the deadline, all the rest are rounded up.
        """
        design = None
        while found := self.solve(least, deadline):
            design = found
            if design.cost > ceiling + TOLERANCE:
                return None
            least = {ring: int(amount + TOLERANCE) for ring, amount in design.modules.items()}
            begun = {r: n - least[r] for r, n in design.modules.items() if n > least[r] + TOLERANCE}
            if not begun:
                break
            least[max(begun, key=lambda ring: begun[ring] * (1 + _NOISE * random.random()))] += 1
        if design is None:
            return None
        whole = {ring: math.ceil(amount - TOLERANCE) for ring, amount in design.modules.items()}
        cost = sum(len(ring) * amount for ring, amount in whole.items())
        return design._replace(cost=cost, modules=dict[Ring, float](whole))

    def search(
        self, starts: Iterable[dict[Ring, int]], bound: Fraction, random: Random, deadline: Deadline
    ) -> Design | None:
        """Dive from each start, and improve the cheapest design, or among equals the first."""
        dives = (self.dive(least, math.inf, random, deadline) for least in starts)
        best = min(filter(None, dives), key=lambda design: design.cost, default=None)
        return best and self._improve(best, bound * _CLOSE_ENOUGH, random, deadline)

    def _improve(self, best: Design, floor: float, random: Random, deadline: Deadline) -> Design:
        """Take a few modules away and dive again, until many tries in a row save nothing.

        At equal cost the search moves on. The best of those changes the fewest installed rings, and
        then has the fewest pairs of rings that meet at one node only.
        """
        block = self.block

        def rank(design: Design) -> tuple[float, int, int]:
            changed = sum(design.modules.get(ring) != n for ring, n in block.installed.items())
            return design.cost, changed, block.single_meetings(design.modules)

        current, misses = best, 0
        while misses < _PATIENCE and best.cost > floor and not deadline.expired:
            least = {ring: round(amount) for ring, amount in current.modules.items()}
            for ring in random.sample(list(least), min(len(least), random.randint(*_RINGS_FREED))):
                least[ring] -= random.randint(*_MODULES_FREED)
            found = self.dive(least, best.cost, random, deadline)
            misses = 0 if found and found.cost < best.cost else misses + 1
            if found and found.cost <= best.cost:
                current, best = found, min(best, found, key=rank)
        return best


def _needs(block: Block) -> tuple[list[int], sparse.csr_array]:
    """Each link needs a whole module, and a module that visits a node takes two of its links."""
    mesh = block.mesh
    if not block.whole_modules:
        return [], sparse.csr_array((0, len(mesh)))
    links = np.arange(len(mesh))
    rows = np.concatenate([links, *(len(mesh) + np.array(mesh.ends).T)])
    matrix = sparse.csr_array((np.ones(len(rows)), (rows, np.tile(links, 3))))
    return [1] * len(mesh) + [2 * visits for visits in block.visits], matrix
