"""Which rings would lower the cost of the linear program, and the proof that no other would."""

import math
from typing import NamedTuple

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.search import find_rings
from testgen.core.ring_cover.turns import Floats, RingTable, Turns

_LISTED_TURNS = 2_000_000  # in all the rings of a list; past this, a search is the quicker
_BEAMS = (300, 3_000)
_MOST_FOUND = 5_000
_X = 1
_PER_ROOT = 4  # rings of one root are alike, and the program gains more from variety


class Offer(NamedTuple):
    """No ring at all has a reduced cost under `floor`, which is not positive."""

    rings: RingTable
    floor: float


class Pricing:
    """Prices a list of all rings where there are few enough, and searches where there are not."""

    def __init__(self, turns: Turns, tolerance: float, deadline: Deadline) -> None:
        self._turns, self._tolerance, self._deadline = turns, tolerance, deadline
        found = find_rings(turns, deadline, most=_LISTED_TURNS // turns.mesh.most_links)
        self.listed = found.rings if found.complete else None

    def offer(self, prices: Floats, *, thorough: bool) -> Offer:
        """A search that is not `thorough` may miss rings, and then proves no floor."""
        if self.listed is not None:
            return self._best_of(self.listed, prices, ceiling=0)
        ceiling = -self._tolerance / 10_000
        for beam in (*_BEAMS, None) if thorough else _BEAMS[:1]:
            found = find_rings(
                self._turns,
                self._deadline,
                most=_MOST_FOUND,
                prices=prices,
                ceiling=ceiling,
                beam=beam,
            )
            offer = self._best_of(found.rings, prices, ceiling if found.complete else -math.inf)
            if offer.rings or found.complete:
                break
        return offer

    def _best_of(self, rings: RingTable, prices: Floats, ceiling: float) -> Offer:
        """Choose among rings that include every one whose reduced cost is under the ceiling."""
        reduced = rings.reduced_costs(prices)
        gainful = np.flatnonzero(reduced < -self._tolerance)
        gainful = gainful[np.lexsort((reduced[gainful], rings.roots[gainful]))]
        roots = rings.roots[gainful]
        rank = np.arange(len(roots)) - np.searchsorted(roots, roots)
        varied = gainful[rank < _PER_ROOT]
        chosen = varied[
            np.argsort(reduced[varied], kind="stable")[: int(_X * len(self._turns.mesh))]
        ]
        return Offer(rings[chosen], float(reduced.min(initial=ceiling)))
