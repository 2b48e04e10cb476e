"""The master ring by SAT: of all rings, or of the most rings that have one."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from functools import partial
from itertools import chain

from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat
from testgen.core.master_ring.initial_order import initial_order
from testgen.core.master_ring.ordering import Ordering, Pair, is_large, require_ring
from testgen.core.master_ring.ring import Circle, Order, Ring, woven
from testgen.core.set_cover import minimum_cover

_GIVEN_SHARE = 0.4  # of the time, for the directions in which the rings are listed
_GROWTH_SHARE = 0.6  # of the time; on many rings the exact search raises only the bound


class Search:
    """Answers, for any choice among some connected rings, whether it has a master ring."""

    def __init__(
        self, sat: Sat, rings: Mapping[int, Ring], oriented: bool, deadline: Deadline
    ) -> None:
        self.rings = rings
        self.oriented = oriented
        self._ordering = Ordering(sat)
        lean, self._as_given = is_large(rings.values()), sat.variable()
        self._pairs_of: dict[int, set[Pair]] = defaultdict(set)
        self._respected = {
            number: require_ring(
                sat, ring, partial(self._before, number), oriented, lean, self._as_given
            )
            for number, ring in rings.items()
        }
        self._busiest = Counter(chain(*rings.values())).most_common(1)[0][0]
        self._ordering.start_at(self._busiest)
        self._initial_order = initial_order(list(rings.values()), self._busiest, deadline)
        self._start_from(self._initial_order)

    @property
    def order(self) -> Order:
        """The last master ring found, with the nodes of the rings that were not asked for."""
        return woven(self._ordering.order, self.rings.values())

    def solvable(
        self, chosen: Collection[int], deadline: Deadline, *, quick: bool = False
    ) -> bool | None:
        """None if the time ran out, or a `quick` search gave up."""
        wanted = set(chosen)
        literals = [holds if n in wanted else -holds for n, holds in self._respected.items()]
        among = set().union(*(self._pairs_of[number] for number in chosen))
        return self._ordering.search(literals, deadline, among=among, quick=quick)

    def solvable_as_given(self, deadline: Deadline) -> bool:
        """Rings are often listed the same way round, and then far less is left to search."""
        literals = [self._as_given, *self._respected.values()]
        worth_it = not self.oriented and self._lost(self._initial_order)
        if worth_it and self._ordering.search(literals, deadline.share(_GIVEN_SHARE)):
            return True
        self._ordering.sat.add([-self._as_given])
        self._start_from(self._initial_order)
        return False

    def conflict(self, chosen: Collection[int], deadline: Deadline) -> tuple[list[int], bool]:
        """Once `chosen` proved unsolvable: some of them that conflict, and whether all must."""
        conflict = self._blamed(chosen)
        for number in list(conflict):
            if number in conflict:
                others = [other for other in conflict if other != number]
                verdict = self.solvable(others, deadline)
                if verdict is None:
                    return conflict, False
                if not verdict:
                    conflict = self._blamed(others)
        return conflict, True

    def keep_most(self, spared: int | None, deadline: Deadline) -> tuple[Order, int]:
        """The master ring that respects the most rings, and how many any must give up.

        Some ring of every conflict has to go. So we give up the fewest rings that meet all
        conflicts known so far, and either the rest is solvable or it shows a new conflict.
        """
        if self.solvable_as_given(deadline.share(_GROWTH_SHARE)):
            return self.order, 0
        best = self._grown(spared, deadline.share(_GROWTH_SHARE))
        in_conflicts: dict[int, list[int]] = {n: [] for n in self.rings if n != spared}
        candidates, conflicts, fewest = list(in_conflicts), 0, 0
        while self._lost(best) > fewest and not deadline.expired:
            cover = minimum_cover(list(in_conflicts.values()), deadline=deadline)
            fewest = max(fewest, round(cover.lower_bound))
            kept = self.rings.keys() - {candidates[position] for position in cover.chosen}
            while (verdict := self.solvable(kept, deadline)) is False:
                conflict = [n for n in self.conflict(kept, deadline)[0] if n != spared]
                for number in conflict:
                    in_conflicts[number].append(conflicts)
                conflicts += 1
                kept.remove(max(conflict, key=lambda number: len(in_conflicts[number])))
            if verdict:
                best = min(best, self.order, key=self._lost)
        return best, fewest

    def _grown(self, spared: int | None, deadline: Deadline) -> Order:
        """A good order to begin with: a guess, and then each ring that is easy to take in."""
        first = {number for number in self.rings if number == spared}
        in_turn = woven([], (self.rings[number] for number in (*first, *self.rings)))
        guesses = self._initial_order, in_turn
        best = min((order for order in guesses if first <= self._kept(order)), key=self._lost)
        kept = self._kept(best)
        self._start_from(best)
        for number in self.rings:
            if deadline.expired:
                break
            if number not in kept and self.solvable({*kept, number}, deadline, quick=True):
                best = self.order
                kept = self._kept(best)
                self._start_from(best)
        return best

    def _start_from(self, order: Order) -> None:
        cut = order.index(self._busiest)
        self._ordering.prefer({node: (at - cut) % len(order) for at, node in enumerate(order)})

    def _before(self, number: int, one: int, other: int) -> int:
        self._pairs_of[number].add((min(one, other), max(one, other)))
        return self._ordering.before(one, other)

    def _kept(self, order: Order) -> set[int]:
        circle = Circle(order)
        return {n for n, ring in self.rings.items() if circle.places(ring, self.oriented)}

    def _lost(self, order: Order) -> int:
        return len(self.rings) - len(self._kept(order))

    def _blamed(self, chosen: Collection[int]) -> list[int]:
        core = set(self._ordering.sat.core())
        return [number for number in sorted(chosen) if self._respected[number] in core]
