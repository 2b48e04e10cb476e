"""CaDiCaL and MiniSat, through python-sat. Literals are non-zero integers, negative for "not".

Searches call python-sat's extension module directly. Its wrappers would take over Ctrl-C, and
turn it into an error of their own that leaves the solver broken.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Self

import pysolvers
from pysat.solvers import Cadical195, Minisat22

from testgen.core.deadline import Deadline

# CaDiCaL cannot be interrupted, so it runs in slices and we look at the clock between them.
_CONFLICTS_PER_SLICE = 2_000
_LEAVE_SIGNALS = 0


class Sat:
    """An incremental solver. A `with` block frees its memory at once.

    >>> with Sat() as sat:
    ...     a, b = sat.variable(), sat.variable()
    ...     sat.add([a, b])
    ...     sat.solve([-a]), sat.model(), sat.solve([-a, -b])
    (True, [-1, 2], False)
    """

    _engine: Any = Cadical195

    def __init__(self) -> None:
        self._solver = self._engine()
        self.variable_count = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.delete()

    def variable(self) -> int:
        self.variable_count += 1
        return self.variable_count

    def add(self, clause: Iterable[int]) -> None:
        self._solver.add_clause(clause)

    def add_all(self, clauses: Iterable[Iterable[int]]) -> None:
        self._solver.append_formula(clauses)

    def at_most(self, literals: Sequence[int], most: int) -> list[int]:
        """A sequential counter. Item k of the result holds if more than k of the literals do."""
        over = [self.variable() for _ in range(most + 1)]
        for literal in literals:
            earlier, over = over, [self.variable() for _ in over]
            for k, now in enumerate(over):
                self.add([-earlier[k], now])
                self.add([-literal, now, *([-earlier[k - 1]] if k else [])])
        self.add([-over[most]])
        return over

    def prefer(self, literals: Sequence[int]) -> None:
        """Try these values first."""
        self._solver.set_phases(literals)

    def solve(
        self,
        assumptions: Sequence[int] = (),
        *,
        conflicts: int | None = None,
        deadline: Deadline | None = None,
    ) -> bool | None:
        """Whether the clauses can hold; None if the conflicts or the time ran out first."""
        left = conflicts or math.inf
        while True:
            self._solver.conf_budget(int(min(left, _CONFLICTS_PER_SLICE)))
            verdict = self._solver.status = self._search(assumptions)
            left -= _CONFLICTS_PER_SLICE
            if verdict is not None or left <= 0 or (deadline and deadline.expired):
                return verdict

    def model(self) -> list[int]:
        """After True: the literal of variable v at index v - 1, up to the last one in a clause."""
        return self._solver.get_model() or []

    def core(self) -> list[int]:
        """After False: assumptions that cannot all hold."""
        return self._solver.get_core() or []

    def _search(self, assumptions: Sequence[int]) -> bool | None:
        self._solver.prev_assumps = assumptions
        status = pysolvers.cadical195_solve_lim(self._solver.cadical, assumptions, _LEAVE_SIGNALS)
        return status > 0 if status else None


class QuickSat(Sat):
    """MiniSat: weaker on a hard question, but it costs less to load and to ask an easy one.

    >>> sat = QuickSat()
    >>> sat.add_all([[-1, 2], [-2, -3]])
    >>> sat.implied([1]), sat.implied([1, 3])
    ([1, 2, -3], None)
    """

    _engine = Minisat22

    def add_all(self, clauses: Iterable[Iterable[int]]) -> None:
        add, handle = pysolvers.minisat22_add_cl, self._solver.minisat
        for clause in clauses:
            add(handle, clause)

    def implied(self, assumptions: Sequence[int]) -> list[int] | None:
        """What unit propagation adds to the known facts, or None if it meets a contradiction."""
        handle = self._solver.minisat
        holds, literals = pysolvers.minisat22_propagate(handle, assumptions, 0, _LEAVE_SIGNALS)
        return literals or [] if holds else None

    def _search(self, assumptions: Sequence[int]) -> bool | None:
        handle = self._solver.minisat
        verdict: bool | None = pysolvers.minisat22_solve_lim(handle, assumptions, _LEAVE_SIGNALS, 0)
        return verdict
