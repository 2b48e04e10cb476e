"""HiGHS: minimise a linear cost, over fractions or whole numbers, adding rows and columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from testgen.core.deadline import Deadline
from testgen.core.graph import Ints
from testgen.core.reach import grouped

_PROBE_STEPS = 40  # of the simplex method: enough to rank the columns to branch on
_DEVEX = 1  # pricing that is cheap to set up again after each change
_EITHER_SIMPLEX = 0
_STEPS_BETWEEN_LOOKS = 2000  # at the deadline
_NO_LIMIT = 2**31 - 1
_THREADS_AS_THEY_ARE = 0


class Row(NamedTuple):
    """lower <= the sum of coefficient times column <= upper. No column may stand twice."""

    columns: ArrayLike
    coefficients: ArrayLike = 1.0
    lower: float = -math.inf
    upper: float = math.inf


class Column(NamedTuple):
    """A variable: its cost, and its coefficients in the rows that exist."""

    cost: float
    rows: ArrayLike
    coefficients: ArrayLike = 1.0
    lower: float = 0.0
    upper: float = math.inf


@dataclass(frozen=True)
class Solution:
    """`values` is None if no feasible point is known; `bound` is infinite if there is none."""

    values: NDArray[np.float64] | None
    cost: float
    bound: float
    optimal: bool
    duals: NDArray[np.float64] | None = None


class LinearProgram:
    """A program that keeps its basis from one solve to the next.

    >>> program = LinearProgram([1, 1, 1])
    >>> program.add_rows([Row(pair, lower=1) for pair in ([0, 1], [1, 2], [0, 2])])
    >>> program.solve(Deadline()).cost, program.solve_integer(Deadline()).cost
    (1.5, 2.0)
    """

    def __init__(
        self, costs: ArrayLike = (), lower: ArrayLike = 0.0, upper: ArrayLike = math.inf
    ) -> None:
        import highspy

        self._highspy: Any = highspy
        self._highs = self._highspy.Highs()
        self._deadline = Deadline()
        self._steps_between_looks = _NO_LIMIT
        self._set(output_flag=False, threads=1, mip_rel_gap=0.0)
        # The callback also lets Python see Ctrl-C during a long search.
        self._highs.cbMipInterrupt += self._stop_when_expired
        costs = np.asarray(costs, dtype=float)
        count = len(costs)
        self._highs.addVars(count, _spread(lower, count), _spread(upper, count))
        self._highs.changeColsCost(count, np.arange(count, dtype=np.int32), costs)

    @property
    def column_count(self) -> int:
        return int(self._highs.getNumCol())

    def add_rows(self, rows: Sequence[Row]) -> None:
        if rows:
            entries = packed([(row.columns, row.coefficients) for row in rows])
            self._check(self._highs.addRows(len(rows), *limits_of(rows), *entries))

    def add_equations(self, row: Ints, column: Ints, coefficient: Ints, total: Ints) -> None:
        """From entries in any order, such as the ends of arcs: each row sums to its `total`."""
        sums = zip(grouped(np.append(row, len(total))), total.tolist(), strict=False)
        self.add_rows([Row(column[at], coefficient[at], amount, amount) for at, amount in sums])

    def conserve(self, tail: Ints, head: Ints, supply: Ints) -> None:
        """Make the columns a flow along these arcs, in which each node sends out its `supply`."""
        moving = np.flatnonzero(tail != head)
        ends, sign = np.append(tail[moving], head[moving]), np.repeat([1, -1], len(moving))
        self.add_equations(ends, np.tile(moving, 2), sign, supply)

    def add_columns(self, columns: Sequence[Column]) -> None:
        if columns:
            costs = np.array([column.cost for column in columns], dtype=float)
            entries = packed([(column.rows, column.coefficients) for column in columns])
            self._check(self._highs.addCols(len(columns), costs, *limits_of(columns), *entries))

    def set_row_bounds(self, rows: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        positions = np.asarray(rows, dtype=np.int32)
        count = len(positions)
        limits = _spread(lower, count), _spread(upper, count)
        self._check(self._highs.changeRowsBounds(count, positions, *limits))

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        positions = np.asarray(columns, dtype=np.int32)
        count = len(positions)
        limits = _spread(lower, count), _spread(upper, count)
        self._check(self._highs.changeColsBounds(count, positions, *limits))

    def solve(self, deadline: Deadline) -> Solution:
        """The optimum over fractions, with its duals, or no values if the time ran out."""
        self._set(time_limit=self._highs.getRunTime() + deadline.remaining)
        self._set(simplex_iteration_limit=self._steps_between_looks)
        while (status := self._run(deadline)) == "kIterationLimit" and not deadline.expired:
            pass
        self._set(simplex_iteration_limit=_NO_LIMIT)
        if status != "kOptimal":
            return Solution(
                None, math.inf, math.inf if status == "kInfeasible" else -math.inf, False
            )
        solution, cost = self._highs.getSolution(), self._highs.getObjectiveValue()
        return Solution(np.array(solution.col_value), cost, cost, True, np.array(solution.row_dual))

    def expect_many_solves(self) -> None:
        """Tune for branch and cut, and let a long solve notice a stopped deadline."""
        self._set(simplex_dual_edge_weight_strategy=_DEVEX, presolve="off")
        self._steps_between_looks = _STEPS_BETWEEN_LOOKS

    def expect_new_columns(self) -> None:
        """Let the engine take the primal simplex method, which goes on from a feasible point."""
        self._set(simplex_strategy=_EITHER_SIMPLEX)
        self._steps_between_looks = _STEPS_BETWEEN_LOOKS

    def probe(self, column: int, lower: float, upper: float, deadline: Deadline) -> float:
        """Roughly the optimum if one column had these bounds too, from a few simplex steps."""
        _, _, *before, _ = self._highs.getCol(column)
        basis = self._highs.getBasis()
        self._highs.changeColBounds(column, max(lower, before[0]), min(upper, before[1]))
        self._set(simplex_iteration_limit=_PROBE_STEPS)
        infeasible = self._run(deadline) == "kInfeasible"
        objective = math.inf if infeasible else self._highs.getInfo().objective_function_value
        self._set(simplex_iteration_limit=_NO_LIMIT)
        self._highs.changeColBounds(column, *before)
        self._highs.setBasis(basis)
        return float(objective)

    def solve_integer(
        self, deadline: Deadline, *, start: ArrayLike | None = None, nodes: int | None = None
    ) -> Solution:
        """The best point found in whole numbers.

        `nodes` limits the search by work, which unlike time gives the same result every run.
        """
        self._set_whole(True)
        if start is not None:
            known = self._highspy.HighsSolution()
            known.col_value = np.asarray(start, dtype=float)
            self._highs.setSolution(known)
        self._set(time_limit=deadline.remaining, mip_max_nodes=nodes or _NO_LIMIT)
        status = self._run(deadline)
        info = self._highs.getInfo()
        feasible = info.primal_solution_status == self._highspy.kSolutionStatusFeasible
        values = np.array(self._highs.getSolution().col_value).round() if feasible else None
        cost = info.objective_function_value if feasible else math.inf
        searched = status in ("kOptimal", "kTimeLimit", "kInterrupt", "kSolutionLimit")
        bound = info.mip_dual_bound if searched and info.valid else -math.inf
        self._set_whole(False)
        bound = math.inf if status == "kInfeasible" else bound
        return Solution(values, cost, bound, status == "kOptimal")

    def _run(self, deadline: Deadline) -> str:
        self._deadline = deadline
        if self._highs.run() == self._highspy.HighsStatus.kError:
            # HiGHS refuses any other number of threads than its first user asked for.
            self._set(threads=_THREADS_AS_THEY_ARE)
            self._highs.run()
        return str(self._highs.getModelStatus().name)

    def _stop_when_expired(self, event: Any) -> None:
        event.data_in.user_interrupt = self._deadline.expired

    def _set_whole(self, whole: bool) -> None:
        count = self.column_count
        kinds = np.full(count, whole, dtype=np.uint8)
        self._highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), kinds)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value))

    def _check(self, status: object) -> None:
        if status == self._highspy.HighsStatus.kError:
            raise ValueError("HiGHS rejected a change to the program")


def _spread(values: ArrayLike, count: int) -> NDArray[np.float64]:
    return np.full(count, values, dtype=float)


def limits_of(lines: Sequence[Row] | Sequence[Column]) -> tuple[NDArray[np.float64], ...]:
    return tuple(np.array([(line.lower, line.upper) for line in lines], float).T.copy())


def packed(lines: list[tuple[ArrayLike, ArrayLike]]) -> tuple[Any, ...]:
    """Sparse rows or columns as HiGHS takes them: the count, starts, indices and values."""
    indices = [np.asarray(where, dtype=np.int32) for where, _ in lines]
    values = [_spread(line[1], len(where)) for line, where in zip(lines, indices, strict=True)]
    starts = np.cumsum([0, *map(len, indices)], dtype=np.int32)
    return starts[-1], starts[:-1], np.concatenate(indices), np.concatenate(values)
