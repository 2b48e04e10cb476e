"""A linear program whose bound does not rest on the engine's tolerances.

Any prices on the rows give a true bound, if every column has limits (Neumaier and Shcherbina):
each row is at its cheaper limit, and so is each column, at what the prices leave of its cost.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from testgen.core.costs import rounding_error
from testgen.core.deadline import Deadline
from testgen.core.engines.lp import LinearProgram, Row, Solution, limits_of, packed
from testgen.core.graph import Floats, Ints


class ProvingProgram(LinearProgram):
    """Keeps its own copy of the program. Only rows may be added, and only columns rebounded.

    >>> program = ProvingProgram([1, 1, 1], 0, 1)
    >>> program.add_rows([Row(pair, lower=1) for pair in ([0, 1], [1, 2], [0, 2])])
    >>> 1.4999 < program.solve(Deadline()).bound <= 1.5
    True
    """

    def __init__(self, costs: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        super().__init__(costs, lower, upper)
        self._costs = np.asarray(costs, dtype=float)
        self._lower, self._upper = (np.full_like(self._costs, limit) for limit in (lower, upper))
        self._row_limits = np.zeros((2, 0))
        self._row: Ints = np.zeros(0, dtype=np.int64)
        self._column = self._row.copy()
        self._value = np.zeros(0)

    def add_rows(self, rows: Sequence[Row]) -> None:
        if rows:
            entries = packed([(row.columns, row.coefficients) for row in rows])
            limits = limits_of(rows)
            self._check(self._highs.addRows(len(rows), *limits, *entries))
            count, starts, columns, values = entries
            numbers = self._row_limits.shape[1] + np.arange(len(rows))
            self._row = np.append(self._row, np.repeat(numbers, np.diff(starts, append=count)))
            self._column = np.append(self._column, columns)
            self._value = np.append(self._value, values)
            self._row_limits = np.hstack([self._row_limits, limits])

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        super().set_bounds(columns, lower, upper)
        self._lower[np.asarray(columns)], self._upper[np.asarray(columns)] = lower, upper

    def solve(self, deadline: Deadline) -> Solution:
        solution = super().solve(deadline)
        if solution.duals is None:
            return solution
        return replace(solution, bound=self.proved_by(solution.duals))

    def proved_by(self, duals: Floats) -> float:
        """The bound from these prices, less all that rounding can have added to it."""
        limit = np.where(duals > 0, self._row_limits[0], self._row_limits[1])
        duals, limit = (np.where(np.isfinite(limit), part, 0) for part in (duals, limit))
        priced = np.flatnonzero(duals[self._row])
        column, charge = self._column[priced], self._value[priced] * duals[self._row[priced]]
        terms, charged, size = (
            np.bincount(column, weights, len(self._costs))
            for weights in (None, charge, np.abs(charge))
        )
        left = self._costs - charged - rounding_error(terms + 1, size + np.abs(self._costs))
        parts = np.append(duals * limit, np.minimum(left * self._lower, left * self._upper))
        parts = parts[parts != 0]
        return float(math.fsum(parts.tolist()) - rounding_error(1, np.abs(parts).sum()))
