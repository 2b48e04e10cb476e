"""CaDiCaL, through python-sat. Literals are non-zero integers, negative for "not"."""

from collections.abc import Iterable, Sequence
from typing import Self

from testgen.core.deadline import Deadline

# CaDiCaL cannot be interrupted, so it runs in slices and we look at the clock between them.
_CONFLICTS_PER_SLICE = 2_000


class Sat:
    """An incremental solver. Use it in a `with` block, which frees its memory.

    >>> with Sat() as sat:
    ...     a, b = sat.variable(), sat.variable()
    ...     sat.add([a, b])
    ...     sat.solve([-a]), sat.model(), sat.solve([-a, -b])
    (True, [-1, 2], False)
    """

    def __init__(self) -> None:
        from pysat.solvers import Cadical195

        self._solver = Cadical195()
        self._variables = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._solver.delete()

    def variable(self) -> int:
        self._variables += 1
        return self._variables

    def add(self, clause: Iterable[int]) -> None:
        self._solver.add_clause(clause)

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
        while True:
            self._solver.conf_budget(conflicts or _CONFLICTS_PER_SLICE)
            verdict: bool | None = self._solver.solve_limited(assumptions)
            if verdict is not None or conflicts or (deadline and deadline.expired):
                return verdict

    def model(self) -> list[int]:
        """After True: the literal of variable v at index v - 1, up to the last one in a clause."""
        return self._solver.get_model() or []

    def core(self) -> list[int]:
        """After False: assumptions that cannot all hold."""
        return self._solver.get_core() or []
