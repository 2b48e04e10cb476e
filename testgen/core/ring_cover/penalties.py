"""Local search among many rings, in which a link may stay uncovered at a penalty.

Each ring in turn gives way to the one that now saves most, or to none. The penalty of a link rises
while it is uncovered, and all of them fall while the rings cost as much as the best cover, so the
search keeps to the edge of what is feasible.
"""

from random import Random

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.heuristics import cover_by
from testgen.core.ring_cover.improve import least_overlap
from testgen.core.ring_cover.pool import Pool
from testgen.core.ring_cover.turns import Floats, Ints

_RINGS_PER_LINK = (30, 60)  # to choose from, in a large block and in a small one
_FEW_RINGS = 12_000
# As shares of what a ring costs: a penalty's start above the link's price, and its rise.
_HEAD_START, _RISES = 0.025, (0.03, 0.12)
_FALLS = (0.04, 0.15)  # of all penalties at once
_SWEEPS = 300  # without a better cover, after which the penalties start afresh
_FRUITLESS_STARTS = 0.15  # for each link of the block


def improve_by_penalties(pool: Pool, random: Random, deadline: Deadline) -> None:
    """Lower the cost of the pool's incumbent, until fresh starts stop paying."""
    links = len(pool.best.mesh)
    few, many = (count * links for count in _RINGS_PER_LINK)
    search = _Search(pool, max(few, min(many, _FEW_RINGS)), deadline)
    fruitless = 0
    while fruitless < _FRUITLESS_STARTS * links and not (deadline.expired or pool.best.settled):
        before = pool.best.cost
        search.run(random, deadline)
        fruitless = fruitless + 1 if pool.best.cost == before else 0


class _Search:
    """The rings to choose from, and how often the chosen ones cover each link."""

    def __init__(self, pool: Pool, most: int, deadline: Deadline) -> None:
        self.pool, self.best = pool, pool.best
        self.rings = pool.promising(most, deadline) + pool.turns.table_of(pool.best.rings)
        # A ring that the linear program dislikes seems dearer than it is.
        self.dearness = self.rings.costs + np.maximum(0, self.rings.reduced_costs(pool.prices))
        holds = (self.rings.features @ pool.cuts.link_counts.T).tocsr()
        self.links_of = np.split(holds.indices.astype(np.intp), holds.indptr[1:-1])
        held = holds.tocsc()
        self.rings_on = np.split(held.indices.astype(np.intp), held.indptr[1:-1])
        self.choices = np.diff(held.indptr)

    def run(self, random: Random, deadline: Deadline) -> None:
        pool = self.pool
        lacking = pool.cuts.needs.copy()
        penalties = pool.duals[: len(lacking)] + _HEAD_START * pool.ring_cost
        rise, fall = random.uniform(*_RISES) * pool.ring_cost, random.uniform(*_FALLS)
        chosen: list[int] = []
        sweeps, lowest = 0, np.inf
        while (sweeps := sweeps + 1) < _SWEEPS and not deadline.expired:
            random.shuffle(chosen)
            chosen = self._sweep(chosen, lacking, penalties)
            cost, uncovered = self.rings.costs[chosen].sum(), np.flatnonzero(lacking > 0)
            if cost < lowest and not len(uncovered):
                sweeps, lowest = 0, cost
                if cost < self.best.cost:
                    self.best.offer(pool.turns.rings_of(self.rings[np.array(chosen)]))
            if cost >= lowest:
                penalties *= 1 - fall
            penalties[uncovered] += rise
        if lowest == np.inf and chosen:  # the time ran out first
            rings = pool.turns.rings_of(self.rings[np.array(chosen)])
            left = self.best.mesh.needed.difference(*rings)
            self.best.offer(rings + cover_by(least_overlap, self.best.mesh, left, deadline))

    def _sweep(self, old: list[int], lacking: Ints, penalties: Floats) -> list[int]:
        new = []

        def add_best() -> bool:
            links = np.flatnonzero(lacking > 0)
            if not len(links):
                return False
            rings = np.concatenate([self.rings_on[link] for link in links.tolist()])
            saved = np.bincount(
                rings, penalties[links].repeat(self.choices[links]), len(self.rings)
            )
            ring = int((saved - self.dearness).argmax())
            if gains := bool(saved[ring] > self.dearness[ring]):
                new.append(ring)
                lacking[self.links_of[ring]] -= 1
            return gains

        for ring in old:
            lacking[self.links_of[ring]] += 1
            add_best()
        while add_best():
            pass
        return new
