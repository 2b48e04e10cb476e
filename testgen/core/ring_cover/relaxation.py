"""The linear program that covers the links with fractions of rings, grown by rows and columns.

Its bound does not rest on the engine's accuracy. Any duals y >= 0 give one (Lagrange): a cover
costs at least y times the rows' needs, plus the reduced costs of its rings, and a cheapest cover
has no more rings than there are links.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from testgen.core.costs import rounding_error
from testgen.core.deadline import Deadline
from testgen.core.engines import lp
from testgen.core.ring_cover.bounds import Incumbent
from testgen.core.ring_cover.cuts import Cuts, Row, matrix_of
from testgen.core.ring_cover.mesh import Mesh
from testgen.core.ring_cover.pricing import Pricing
from testgen.core.ring_cover.result import PricedRow
from testgen.core.ring_cover.turns import Floats, RingTable, Turns

_TOLERANCE = 1e-6
_NO_NEED = -(10**6)  # of a limit's row, in the subproblems that do not have that limit
# A larger program is slower to solve than to grow again from its cheapest columns.
_COLUMNS_PER_LINK, _COLUMNS_IN_ANY_CASE, _KEPT_PER_LINK = 8, 200, 3


class Fractional(NamedTuple):
    """Shares of rings that cover the links, beside any fixed rings."""

    bound: float  # true for every cover within the limits that has the fixed rings
    cost: float
    rings: RingTable
    shares: Floats
    use: Floats  # of each feature, the fixed rings included


class Relaxation:
    """One program for a whole search. Limits and fixed rings hold for one `solve` only."""

    def __init__(self, best: Incumbent, deadline: Deadline) -> None:
        self._best, self._deadline = best, deadline
        self._scale = best.cost / len(best.rings) / 100  # the engine likes costs near 100
        self.turns = Turns(best.mesh)
        self.cuts = Cuts(self.turns, deadline)
        self.pricing = Pricing(self.turns, _TOLERANCE * self._scale, deadline)
        self.solves = 0
        self._build(self.cuts.covering, self.turns.table_of(best.rings))

    def solve(self, limits: Sequence[Row], fixed: RingTable, *, proving: bool) -> Fractional | None:
        """Add cuts and rings until neither helps, or until the bound passes the incumbent.

        Unless it is `proving`, the search for rings is quick, and may give no bound.
        Returns None if the time ran out before the first solution.
        """
        self._shed()
        self._add_rows([limit._replace(least=_NO_NEED) for limit in limits])
        fixed_use, fixed_cost = fixed.features.sum(axis=0), fixed.costs.sum()
        needs = self._set_needs(limits, fixed_use)
        bound, result = -math.inf, None
        while not self._deadline.expired:
            self.solves += 1
            solution = self._program.solve(self._deadline)
            if solution.values is None or solution.duals is None:
                break
            duals = self._duals = np.maximum(solution.duals, 0) * self._scale
            used = np.flatnonzero(solution.values[1:] > _TOLERANCE)
            rings, shares = self._rings[used], solution.values[1:][used]
            use = fixed_use + shares @ rings.features
            cost = fixed_cost + solution.cost * self._scale
            offer = self.pricing.offer(duals @ self._matrix, thorough=proving)
            mesh, matrix = self._best.mesh, self._matrix
            proved = lagrangian_bound(mesh, matrix, duals, needs, offer.floor, fixed_cost)
            bound = max(bound, proved)
            if proving and not limits and proved > 0:
                self._best.prove(proved, "prices", self._priced_rows(duals))
            result = Fractional(bound, cost, rings, shares, use)
            if self._settles(bound, proving):
                break
            self.add_rings(offer.rings)
            if solution.values[0] < _TOLERANCE and self._add_rows(self.cuts.broken_by(use)):
                needs = self._set_needs(limits, fixed_use)
            elif not offer.rings:
                break
        return result

    def _priced_rows(self, duals: Floats) -> Iterator[PricedRow]:
        for row, price in zip(self._rows, duals.tolist(), strict=True):
            if price:
                yield PricedRow(row.kind, self._best.mesh.in_edges(row.links), Fraction(price))

    def _settles(self, bound: float, proving: bool) -> bool:
        """A dive goes on at the incumbent's cost, since an equal cover is a fresh start."""
        if proving:
            return not self._best.beatable(max(bound, 0))
        return bound > self._best.cost * (1 + _TOLERANCE)

    def _build(self, rows: Sequence[Row], rings: RingTable) -> None:
        # Column 0 makes up any shortfall in every row, at a price that no cover reaches.
        self._program = lp.LinearProgram([100 * self._best.cost / self._scale])
        self._rows: list[Row] = []
        self._position: dict[tuple[tuple[int, ...], int], int] = {}
        self._matrix = matrix_of([], self.turns)
        self._rings = rings[np.arange(0)]
        self._duals = np.zeros(0)
        self._add_rows(rows)
        self.add_rings(rings)

    def _shed(self) -> None:
        """Start again from the rows and rings that mattered last, once there are too many."""
        links = len(self._best.mesh)
        if len(self._rings) > _COLUMNS_PER_LINK * links + _COLUMNS_IN_ANY_CASE:
            duals = np.pad(self._duals, (0, len(self._rows) - len(self._duals)))
            reduced = self._rings.reduced_costs(duals @ self._matrix)
            binding = [self._rows[row] for row in np.flatnonzero(duals)]
            cheapest = np.argsort(reduced, kind="stable")[: _KEPT_PER_LINK * links]
            self._build([*self.cuts.covering, *binding], self._rings[cheapest])

    def _add_rows(self, rows: Sequence[Row]) -> bool:
        """Add the rows that are new, or ask more than before. Says whether there were any."""
        new, stronger = [], False
        for row in rows:
            place = self._position.setdefault((row.features, row.sign), len(self._rows))
            if place == len(self._rows):
                self._rows.append(row)
                new.append(row)
            elif row.least > self._rows[place].least:
                self._rows[place], stronger = row, True
        if new:
            matrix = matrix_of(new, self.turns)
            self._matrix = sparse.vstack([self._matrix, matrix], format="csr")
            entries = _entries(matrix @ self._rings.features.T)
            self._program.add_rows(
                [lp.Row(np.append(where + 1, 0), np.append(values, 1)) for where, values in entries]
            )
        return stronger or bool(new)

    def add_rings(self, rings: RingTable) -> None:
        if rings:
            entries = _entries(rings.features @ self._matrix.T)
            self._program.add_columns(
                [
                    lp.Column(cost, *entry)
                    for cost, entry in zip(rings.costs / self._scale, entries, strict=True)
                ]
            )
            self._rings += rings

    def _set_needs(self, limits: Sequence[Row], fixed_use: Floats) -> Floats:
        needs: Floats = np.array([row.least for row in self._rows], dtype=float)
        for limit in limits:
            place = self._position[limit.features, limit.sign]
            needs[place] = max(needs[place], limit.least)
        needs -= self._matrix @ fixed_use
        self._program.set_row_bounds(np.arange(len(needs)), needs, math.inf)
        return needs


def lagrangian_bound(
    mesh: Mesh,
    matrix: sparse.csr_array,
    duals: Floats,
    needs: Floats,
    floor: float,
    paid: float = 0,
) -> float:
    """What duals prove if no reduced cost is under `floor`, less all that rounding can add."""
    dearest_ring = (mesh.most_links + 1) * (duals @ abs(matrix)).max()
    magnitude = paid + duals @ np.abs(needs) + len(mesh) * (2 * dearest_ring - floor)
    error = rounding_error(np.count_nonzero(duals) + 2 * mesh.most_links, magnitude)
    return float(paid + duals @ needs + len(mesh) * floor - error)


def _entries(matrix: sparse.csr_array) -> list[tuple[Floats, Floats]]:
    return [(matrix.indices[a:b], matrix.data[a:b]) for a, b in pairwise(matrix.indptr)]
