"""Branch and price: the search that ends in a proof, or in a bound.

The tree is searched lowest bound first, so that its bound rises steadily. Between its steps,
*dives* look for better covers: fix the ring with the largest share, solve again, and repeat.
After the first, each starts from the best cover with a few of its rings taken out.
"""

import heapq
import math
from fractions import Fraction
from itertools import count
from random import Random

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.bounds import Incumbent
from testgen.core.ring_cover.branching import WHOLE, branches, fraction
from testgen.core.ring_cover.cuts import Row
from testgen.core.ring_cover.improve import Cover
from testgen.core.ring_cover.mesh import Mesh
from testgen.core.ring_cover.relaxation import Relaxation
from testgen.core.ring_cover.rules import ROUNDING
from testgen.core.ring_cover.turns import RingTable

# Pricing holds tables over all links and turns. Larger blocks are improved by regions.
MAX_LINKS = 3_000
MAX_TURNS = 50_000

# Work is counted in solves of the linear program, not in seconds, so that runs repeat exactly.
_SHARE_OF_DIVES = 0.5  # the cost and the bound get equal effort
_RINGS_FREED = (3, 6)  # enough to change the cover, and few enough for a short dive
_NOISE = 0.5  # on the shares, so that two dives from one start part ways

_Subproblem = tuple[Row, ...]


def within_reach(mesh: Mesh) -> bool:
    turns = sum(len(ways) * (len(ways) - 1) for ways in mesh.around)
    return len(mesh) <= MAX_LINKS and turns <= MAX_TURNS


class ExactSearch:
    """Lowers an incumbent's cost and raises its bound."""

    def __init__(self, best: Incumbent, random: Random, deadline: Deadline) -> None:
        self.best, self.random, self.deadline = best, random, deadline
        self.relaxation = Relaxation(best, deadline)
        self.turns = self.relaxation.turns
        self.no_rings = self.turns.table([])
        self.newest_first = count(0, -1)
        self.open: list[tuple[Fraction | float, int, _Subproblem]] = [(0, 1, ())]
        self.undecided: Fraction | float = math.inf  # the lowest bound that was left unsplit

    def run(self) -> None:
        """Search until the cost meets the bound, or until the deadline."""
        if self.best.settled or self.deadline.expired:
            return
        self.relaxation.add_rings(self.turns.table_of(self.best.rings))
        self.dive()
        diving = self.relaxation.solves
        while self.open and not self.best.settled and not self.deadline.expired:
            before = self.relaxation.solves
            if diving >= before * _SHARE_OF_DIVES:
                self.split_lowest_subproblem()
            else:
                self.dive(self.most_of_the_best())
                diving += self.relaxation.solves - before

    def split_lowest_subproblem(self) -> None:
        bound, _, subproblem = heapq.heappop(self.open)
        bound = max(bound, self.best.bound)
        cover = self.relaxation.solve(subproblem, self.no_rings, proving=True)
        if cover is not None:
            bound = max(bound, cover.bound)
            self.offer(cover.rings[np.flatnonzero(cover.shares > 0.5)])
        limits: tuple[Row, ...] = ()
        if self.best.beatable(bound):
            # With no proof of its bound, a subproblem is still split only if it shows promise.
            promising = cover is not None and self.best.beatable(cover.cost * (1 - WHOLE))
            limits = branches(self.turns, cover.use) if cover and promising else ()
        for limit in limits:
            heapq.heappush(self.open, (bound, next(self.newest_first), (*subproblem, limit)))
        if not limits:
            self.undecided = min(self.undecided, bound)
        lowest = self.open[0][0] if self.open else math.inf
        self.best.raise_bound(min(self.undecided, lowest, self.best.exact_cost))

    def most_of_the_best(self) -> RingTable:
        rings = self.best.rings
        size = min(len(rings), self.random.randint(*_RINGS_FREED))
        freed = Cover(self.best.mesh, rings).any_cluster(size, self.random)
        return self.turns.table_of(ring for ring in rings if ring not in freed)

    def dive(self, fixed: RingTable | None = None) -> None:
        fixed = fixed or self.no_rings
        while cover := self.relaxation.solve((), fixed, proving=False):
            if cover.cost > self.best.cost * (1 + ROUNDING):
                return
            self.offer(fixed + cover.rings[np.flatnonzero(cover.shares > 0.5)])
            if not fraction(cover.shares).any():
                return
            chosen = cover.shares > 1 - WHOLE
            noisy = cover.shares * [1 + _NOISE * self.random.random() for _ in chosen]
            chosen[np.where(chosen, 0, noisy).argmax()] = True
            fixed += cover.rings[np.flatnonzero(chosen)]

    def offer(self, rings: RingTable) -> None:
        cuts = self.relaxation.cuts
        if (cuts.link_counts @ rings.features.sum(axis=0) >= cuts.needs).all():
            self.best.offer(self.turns.rings_of(rings))
