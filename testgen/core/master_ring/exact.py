"""Master rings with few new links, by SAT on the order of every pair of nodes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise

from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat
from testgen.core.master_ring.ordering import Ordering, Pair, is_large, require_ring
from testgen.core.master_ring.ring import Order, Ring

MAX_NODES = 200  # the clauses that make an order grow with the cube of this


class Tours:
    """The orders of some nodes that need no more than `most` links beside the given ones."""

    def __init__(
        self, sat: Sat, size: int, links: Iterable[Pair], most: int, deadline: Deadline
    ) -> None:
        """Past the deadline it is left unfinished, and finds nothing."""
        self._sat, self._size = sat, size
        self._ordering = Ordering(sat)
        self._before = [
            [a != b and self._ordering.before(a, b) for b in range(size)] for a in range(size)
        ]
        self._ordering.start_at(0)
        for a, b in combinations(range(1, size), 2):
            if deadline.expired:
                break
            ab, from_a, from_b = self._before[a][b], self._before[a], self._before[b]
            sat.add_all([ab, from_b[c], -from_a[c]] for c in range(b + 1, size))
            sat.add_all([-ab, -from_b[c], from_a[c]] for c in range(b + 1, size))
        self._at_node: dict[int, list[int]] = defaultdict(list)
        self._used = {link: self._side_by_side(*link) for link in links if not deadline.expired}
        open_ends = [end for node in range(size) for end in self._lacks(node)]
        self._more_ends_than = sat.at_most(open_ends, 2 * most)
        self._finished = not deadline.expired

    def keep(self, rings: Sequence[Ring], oriented: bool, spared: int | None, but: int) -> None:
        """All the rings `but` so many, of which the `spared` one is none."""
        lean = is_large(rings)
        kept = [require_ring(self._sat, r, self._ordering.before, oriented, lean) for r in rings]
        self._sat.at_most([-literal for literal in kept], but)
        if spared is not None:
            self._sat.add([kept[spared]])

    def using(self, link: Pair) -> int:
        """A literal to `wish` for."""
        return self._used[link]

    def before(self, one: int, other: int) -> int:
        """Another. The order begins at node 0."""
        return self._before[one][other]

    def find(
        self, new_links: int, deadline: Deadline, conflicts: int, wish: Iterable[int] = ()
    ) -> tuple[bool | None, Order]:
        """Whether so few new links will do, and with what order. None if that is not found out."""
        if deadline.expired or not self._finished:
            return None, []
        assumed = [-self._more_ends_than[2 * new_links], *wish]
        if not (verdict := self._sat.solve(assumed, conflicts=conflicts, deadline=deadline)):
            return verdict, []
        true = set(self._sat.model())
        earlier = [sum(row[node] in true for row in self._before) for node in range(self._size)]
        return True, sorted(range(self._size), key=earlier.__getitem__)

    def _side_by_side(self, one: int, other: int) -> int:
        """A literal that leaves no node between the two. Node 0 is first, and follows the last."""
        used, before = self._sat.variable(), self._before
        third = [node for node in range(self._size) if node not in (one, other)]
        if one:
            pairs = [(before[node][one], before[node][other]) for node in third]
        else:
            pairs = [(before[a][other], before[b][other]) for a, b in pairwise(third)]
        self._sat.add_all([-used, sign * a, -sign * b] for a, b in pairs for sign in (1, -1))
        self._at_node[one].append(used)
        self._at_node[other].append(used)
        return used

    def _lacks(self, node: int) -> tuple[int, int]:
        """Literals that hold if a node uses fewer than two of its links, and if it uses none."""
        one, both, links = self._sat.variable(), self._sat.variable(), self._at_node[node]
        self._sat.add_all([[both, *links], [one, -both]])
        self._sat.add_all([one, *(other for other in links if other != link)] for link in links)
        self._sat.at_most(links, 2)
        return one, both
