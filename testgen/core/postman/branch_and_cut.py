"""Exact search from a good tour: tighten the linear program with cuts, and branch where it stalls.

The search is our own because cuts must be added to every subproblem, and HiGHS has no hook for
that. It takes the subproblem with the lowest bound first, so the bound rises all the time.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.engines.lp import Solution
from testgen.core.postman.branching import StrongBranching, fractional
from testgen.core.postman.heuristics import Incumbent, follow
from testgen.core.postman.relaxation import relaxation_of
from testgen.core.problem import Infeasible

_ROUNDS_PER_HEURISTIC = 5  # of cuts; one round moves the solution too little for a new tour
# Cutting has stalled when this many rounds close less than this share of the gap.
_ROOT_ROUNDS, _BRANCH_ROUNDS, _STALLED_SHARE = 25, 2, 0.05


class Branch(NamedTuple):
    """Narrower bounds for one column."""

    column: int
    lower: float = 0
    upper: float = math.inf


def branch_and_cut(incumbent: Incumbent, deadline: Deadline) -> None:
    """Improve the tour and the bound until they meet or the time runs out."""
    if not deadline.expired:
        _BranchAndCut(incumbent, deadline).run()


class _BranchAndCut:
    """The tree of subproblems, which share one linear program and all its cuts."""

    def __init__(self, incumbent: Incumbent, deadline: Deadline) -> None:
        self.incumbent, self.deadline = incumbent, deadline
        self.relaxation = relaxation_of(incumbent.problem, incumbent.best)
        self.program = self.relaxation.program
        self.program.expect_many_solves()
        self.rounds = 0

    def run(self) -> None:
        branching, newest_first = StrongBranching(self.program, self.deadline), count(0, -1)
        waiting: list[tuple[float, int, tuple[Branch, ...]]] = [(0, next(newest_first), ())]
        unsettled = math.inf  # the lowest bound that rounded costs kept from reaching its tour
        while waiting and not (self.pruned(waiting[0][0]) or self.incumbent.proved):
            bound, _, branches = heapq.heappop(waiting)
            self.report(min(bound, unsettled))
            self.restrict(branches)
            solution = self.cut(at_root=not branches)
            if self.deadline.expired or solution.bound == -math.inf:
                return
            if solution.values is None or self.pruned(solution.bound):
                continue
            if not len(fractional(solution.values)):
                unsettled = min(unsettled, solution.bound)
                continue
            column = branching.choose(solution.values, solution.bound, self.cutoff)
            below = math.floor(solution.values[column])
            for branch in Branch(column, upper=below), Branch(column, lower=below + 1):
                heapq.heappush(waiting, (solution.bound, next(newest_first), (*branches, branch)))
        if min(unsettled, self.cutoff) == math.inf:
            raise Infeasible
        if not self.incumbent.proved:
            self.report(unsettled)

    @property
    def cutoff(self) -> float:
        """The objective value of the best tour."""
        best = self.incumbent.best
        return self.relaxation.objective(best) if best else math.inf

    def pruned(self, bound: float) -> bool:
        return _proved_by(bound) >= self.cutoff

    def report(self, bound: float) -> None:
        """No tour but the best one has an objective value below `bound`."""
        objective = int(min(_proved_by(bound), self.cutoff))
        self.incumbent.raise_bound(self.relaxation.bound(objective))

    def restrict(self, branches: tuple[Branch, ...]) -> None:
        """Set the bounds of a subproblem."""
        upper = self.relaxation.upper.astype(float)
        lower = np.zeros_like(upper)
        for column, least, most in branches:
            lower[column], upper[column] = max(lower[column], least), min(upper[column], most)
        self.program.set_bounds(np.arange(len(upper)), lower, upper)

    def cut(self, *, at_root: bool) -> Solution:
        """Add cuts until the subproblem is settled, or until branching promises more."""
        relaxation, incumbent = self.relaxation, self.incumbent
        patience = _ROOT_ROUNDS if at_root else _BRANCH_ROUNDS
        bounds = [-math.inf] * patience
        while True:
            solution = self.program.solve(self.deadline)
            if solution.values is None:
                return solution
            if at_root:
                self.report(solution.bound)
            whole = not len(fractional(solution.values))
            if whole:
                incumbent.offer(relaxation.traversal(solution.values))
            if self.pruned(solution.bound) or self.deadline.expired:
                return solution
            cuts = relaxation.cuts(solution.values, self.deadline)
            self.rounds += 1
            if not cuts or self.rounds % _ROUNDS_PER_HEURISTIC == 0:
                follow(incumbent, relaxation.extra(solution.values), self.deadline)
            gain, gap = solution.bound - bounds[-patience], self.cutoff - solution.bound
            if not cuts or self.deadline.expired or (not whole and gain < _STALLED_SHARE * gap):
                return solution
            bounds.append(solution.bound)
            self.program.add_rows(cuts)


def _proved_by(bound: float) -> float:
    """Every tour's objective value is whole, so a proved bound can be rounded up."""
    return float(np.ceil(bound))
