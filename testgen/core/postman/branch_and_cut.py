"""Exact search from a good tour: add cuts to the linear program, then branch."""

import math

from testgen.core.deadline import Deadline
from testgen.core.postman.heuristics import Incumbent, follow
from testgen.core.postman.relaxation import Relaxation, relaxation_of
from testgen.core.problem import Infeasible


def branch_and_cut(incumbent: Incumbent, deadline: Deadline) -> None:
    """Improve the tour and the bound until they meet or the time runs out."""
    if deadline.expired:
        return
    relaxation = relaxation_of(incumbent.problem)
    fixed_rows = relaxation.program.row_count
    while not (incumbent.proved or deadline.expired):
        _cut(relaxation, fixed_rows, incumbent, deadline)
        if incumbent.proved or deadline.expired:
            return
        start = relaxation.values(incumbent.best) if incumbent.best else None
        whole = relaxation.program.solve_integer(deadline, start=start)
        _learn_bound(relaxation, incumbent, whole.bound)
        if whole.values is None:
            return
        incumbent.offer(relaxation.traversal(whole.values))
        cuts = relaxation.cuts(whole.values, deadline)
        if not cuts:
            return
        follow(incumbent, relaxation.extra(whole.values), deadline)
        relaxation.program.add_rows(cuts)
        fixed_rows = relaxation.program.row_count


def _cut(relaxation: Relaxation, fixed_rows: int, incumbent: Incumbent, deadline: Deadline) -> None:
    program = relaxation.program
    rounds = 0
    while not (incumbent.proved or deadline.expired):
        solution = program.solve(deadline)
        _learn_bound(relaxation, incumbent, solution.bound)
        if solution.values is None:
            return
        cuts = relaxation.cuts(solution.values, deadline)
        rounds += 1
        if not cuts or rounds % 5 == 0:
            follow(incumbent, relaxation.extra(solution.values), deadline)
        if not cuts:
            return
        program.add_rows(cuts)


def _learn_bound(relaxation: Relaxation, incumbent: Incumbent, objective: float) -> None:
    if objective == math.inf and incumbent.best is None:
        raise Infeasible
    if math.isfinite(objective):
        incumbent.raise_bound(relaxation.bound(objective))
