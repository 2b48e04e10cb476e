"""Which rings would lower the cost of the linear program, and the proof that no other would."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.search import find_rings
from testgen.core.ring_cover.turns import Floats, RingTable, Turns

_LISTED_TURNS = 2_000_000  # in all the rings of a list; past this, a search is the quicker
_BEAM = 2_000  # paths of each size in the quick search, which is enough for most rounds
_PATIENCE = 0.25  # of the time left, for one exhaustive search; after that, covers come first
_MOST_FOUND = 5_000  # in one search, of which only the best go into the program
_PER_ROOT = 4  # rings that go into the program in one round


class PricedRings(NamedTuple):
    """No ring at all has a reduced cost under `floor`, which is not positive."""

    rings: RingTable
    floor: float


class Pricing:
    """Prices a list of all rings where there are few enough, and searches where there are not."""

    def __init__(self, turns: Turns, tolerance: float, deadline: Deadline) -> None:
        self.turns, self._tolerance, self._deadline = turns, tolerance, deadline
        most = _LISTED_TURNS // turns.mesh.most_links
        found = find_rings(turns, deadline.share(_PATIENCE), most=most)
        self.listed = found.rings if found.complete else None
        self._can_prove = True

    def offer(self, prices: Floats, *, thorough: bool) -> PricedRings:
        """Search quickly first. If no ring turns up, a `thorough` search goes on to a proof."""
        if self.listed is not None:
            return self._best_of(self.listed, prices, ceiling=0)
        ceiling = -self._tolerance / 10_000
        search = partial(find_rings, self.turns, most=_MOST_FOUND, prices=prices, ceiling=ceiling)
        for beam in (_BEAM, None) if thorough and self._can_prove else (_BEAM,):
            deadline = self._deadline if beam else self._deadline.share(_PATIENCE)
            found = search(deadline, beam=beam)
            offer = self._best_of(found.rings, prices, ceiling if found.complete else -math.inf)
            self._can_prove &= not deadline.expired
            if offer.rings or found.complete:
                break
        return offer

    def _best_of(self, rings: RingTable, prices: Floats, ceiling: float) -> PricedRings:
        """Choose among rings that include every one whose reduced cost is under the ceiling."""
        reduced = rings.reduced_costs(prices)
        gainful = np.flatnonzero(reduced < -self._tolerance)
        varied = gainful[rings[gainful].best_of_each_root(reduced[gainful], _PER_ROOT)]
        best_first = varied[np.argsort(reduced[varied], kind="stable")]
        chosen = best_first[: len(self.turns.mesh)]
        return PricedRings(rings[chosen], float(reduced.min(initial=ceiling)))
