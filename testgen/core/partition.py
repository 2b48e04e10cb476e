"""Split items into a given number of groups, so that no group holds all the items of a conflict.

This is the colouring of a hypergraph. Conflicts may be added as they are found.
"""

from collections.abc import Collection, Iterable, Sequence

from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat

_CONFLICTS_PER_QUERY = 20_000


class Partition:
    """
    >>> with Sat() as sat:
    ...     halves = Partition(sat, [1, 2, 3], 2, apart=[1, 2])
    ...     halves.forbid([[1, 3]])
    ...     halves.solve(Deadline()), halves.groups()
    (True, [[1], [2, 3]])
    """

    def __init__(
        self, sat: Sat, items: Sequence[int], size: int, apart: Sequence[int] = ()
    ) -> None:
        """The items `apart` must conflict in pairs. Placing them first spares the search much."""
        self._sat, self._size = sat, size
        self._is_in = {item: [sat.variable() for _ in range(size)] for item in items}
        sat.add_all(self._is_in.values())
        for group, item in enumerate(apart):
            sat.add(self._is_in[item][group : group + 1])
        self.forbid((one, other) for at, one in enumerate(apart) for other in apart[:at])

    def forbid(self, conflicts: Iterable[Collection[int]]) -> None:
        self._sat.add_all(
            [-self._is_in[item][group] for item in conflict]
            for conflict in conflicts
            for group in range(self._size)
        )

    def solve(self, deadline: Deadline) -> bool | None:
        """Whether there is a partition. None if that is still open."""
        return self._sat.solve(conflicts=_CONFLICTS_PER_QUERY, deadline=deadline)

    def groups(self) -> list[list[int]]:
        """After True."""
        model, groups = self._sat.model(), [list[int]() for _ in range(self._size)]
        for item, variables in self._is_in.items():
            groups[next(at for at, each in enumerate(variables) if model[each - 1] > 0)].append(
                item
            )
        return [group for group in groups if group]
