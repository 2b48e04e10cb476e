"""Prices on the links of a block with too many rings to list, and the rings that they favour.

The simplex method slows down on such a block long before it has its rings. Here the same linear
program is solved only roughly, by the primal-dual method of Pock and Chambolle, which needs nothing
but products with a sparse matrix. Rough prices still give a true bound, once they are lowered
until an exhaustive search finds no ring that is worth more than it costs.
"""

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.bounds import Incumbent
from testgen.core.ring_cover.cuts import Cuts, matrix_of
from testgen.core.ring_cover.relaxation import lagrangian_bound
from testgen.core.ring_cover.search import find_rings
from testgen.core.ring_cover.turns import Floats, RingTable, Turns

_ROUNDS_SHARE, _LAST_STEPS_SHARE = 0.75, 0.2  # of the time that is left
_PATIENCE = 0.5  # of that time for one exhaustive search, after which there is no other
_QUICK_ROUNDS = 6  # while the prices are far off, an exhaustive search would find too much
_ROUNDS = 14  # of new rings; the prices hardly move after the last
_STEPS, _LAST_STEPS = 200, 1_000  # between two searches for rings, and before a proof
_BEAM, _WIDE_BEAM = 2_000, 10_000
_MOST_FOUND = 300_000
_PER_ROOT, _KEPT_PER_LINK = 8, 8  # rings added in a round, and carried over to the next
_FIRST_SHARE = 0.6  # of the first cover's cost is what the first prices add up to
_GAINFUL, _PROMISING = -1e-4, 0.1  # reduced costs, as shares of what a ring of the cover costs
_REPAIRS = (0.2, 0.3, 0.3, 0.5, 0.5, 1)  # a price that falls a little may spare the others


class Pool:
    """Rings with their shares in a fractional cover, and the dual prices of its rows."""

    def __init__(self, best: Incumbent, turns: Turns, deadline: Deadline) -> None:
        self.best, self.turns = best, turns
        self.cuts = Cuts(turns, deadline)
        rows = [*self.cuts.covering, *self.cuts.stars]
        self.matrix = matrix_of(rows, turns)
        self.needs = np.array([row.least for row in rows], dtype=float)
        self.ring_cost = best.cost / len(best.rings)
        self.rings = turns.table_of(best.rings)
        self.shares = np.zeros(len(self.rings))
        # The heavy links decide what a ring costs.
        worth = (turns.weights + turns.weights.mean() / 100 + 1e-9) ** 2 * self.cuts.needs
        first = worth * (_FIRST_SHARE * best.cost / worth.sum())
        self.duals: Floats = np.pad(first, (0, len(self.cuts.stars)))

    @property
    def prices(self) -> Floats:
        """Of each feature."""
        prices: Floats = self.duals @ self.matrix
        return prices

    def raise_bound(self, deadline: Deadline) -> None:
        """Add rings in rounds, and then turn the prices into a bound."""
        rounds, can_prove = deadline.share(_ROUNDS_SHARE), True
        for done in range(_ROUNDS):
            if not rounds.expired:
                beam = None if can_prove and done >= _QUICK_ROUNDS else _BEAM
                search = deadline if beam else deadline.share(_PATIENCE)
                self._add_rings(beam, search)
                can_prove &= not search.expired
                self._iterate(_STEPS, deadline)
        self._iterate(_LAST_STEPS, deadline.share(_LAST_STEPS_SHARE))
        if can_prove:
            self._prove(deadline)

    def promising(self, most: int, deadline: Deadline) -> RingTable:
        """The rings with the lowest reduced costs, among which the good covers lie."""
        ceiling = _PROMISING * self.ring_cost
        found = find_rings(
            self.turns,
            deadline,
            most=_MOST_FOUND,
            prices=self.prices,
            ceiling=ceiling,
            beam=_WIDE_BEAM,
        )
        rings = found.rings if found.complete else found.rings + self.rings
        return rings[np.argsort(rings.reduced_costs(self.prices), kind="stable")[:most]]

    def _add_rings(self, beam: int | None, deadline: Deadline) -> None:
        prices, ceiling = self.prices, _GAINFUL * self.ring_cost
        found = find_rings(
            self.turns, deadline, most=_MOST_FOUND, prices=prices, ceiling=ceiling, beam=beam
        ).rings
        new = found[found.best_of_each_root(found.reduced_costs(prices), _PER_ROOT)]
        rank = self.rings.reduced_costs(prices).argsort(kind="stable").argsort()
        kept = np.flatnonzero((self.shares > 0) | (rank < _KEPT_PER_LINK * len(self.turns.mesh)))
        self.rings, self.shares = self.rings[kept] + new, np.pad(self.shares[kept], (0, len(new)))

    def _iterate(self, steps: int, deadline: Deadline) -> None:
        """Each share moves by its reduced cost, and each dual price by its row's shortfall."""
        features, matrix, needs = self.rings.features, self.matrix, self.needs
        by_feature, by_row = features.T.tocsr(), matrix.T.tocsr()
        share_step = 1 / (self.ring_cost * (features @ matrix.sum(axis=0)))
        dual_step = self.ring_cost / np.maximum(1, matrix @ features.sum(axis=0))
        for _ in range(steps):
            if deadline.expired:
                return
            reduced = self.rings.costs - features @ (by_row @ self.duals)
            before, self.shares = self.shares, np.maximum(0, self.shares - share_step * reduced)
            short = needs - matrix @ (by_feature @ (2 * self.shares - before))
            self.duals = np.maximum(0, self.duals + dual_step * short)

    def _prove(self, deadline: Deadline) -> None:
        """Lower the prices on the rings that are worth too much. No other ring gains by that."""
        found = find_rings(self.turns, deadline, most=_MOST_FOUND, prices=self.prices, ceiling=0)
        if not found.complete:
            return
        duals, costs = self.duals.copy(), found.rings.costs
        counts = (found.rings.features @ self.matrix.T).tocoo()
        for part in _REPAIRS:
            excess = 1 - costs / np.maximum(counts @ duals, np.maximum(costs, 1e-300))
            worst = np.zeros(len(duals))
            np.maximum.at(worst, counts.col, excess[counts.row])
            duals *= 1 - part * worst
        floor = float((costs - counts @ duals).min(initial=0))
        self.best.raise_bound(
            lagrangian_bound(self.best.mesh, self.matrix, duals, self.needs, floor)
        )
