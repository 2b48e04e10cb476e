"""The master ring by SAT: of all rings, or of the most rings that have one."""

from collections import Counter
from collections.abc import Collection, Mapping

from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat
from testgen.core.master_ring.ordering import Ordering, require_ring
from testgen.core.master_ring.ring import Order, Ring, places
from testgen.core.master_ring.sketch import sketch
from testgen.core.set_cover import minimum_cover


class Search:
    """Answers, for any choice among some connected rings, whether it has a master ring."""

    def __init__(self, sat: Sat, rings: Mapping[int, Ring], oriented: bool) -> None:
        self.rings = rings
        self.oriented = oriented
        self._ordering = Ordering(sat)
        self._respected = {
            number: require_ring(sat, ring, self._ordering.before, oriented)
            for number, ring in rings.items()
        }
        busiest = Counter(node for ring in rings.values() for node in ring).most_common(1)[0][0]
        self._ordering.start_at(busiest)
        self._ordering.prefer(sketch(list(rings.values()), busiest))

    @property
    def order(self) -> Order:
        """The last master ring found."""
        return self._ordering.order

    def solvable(self, chosen: Collection[int], deadline: Deadline) -> bool | None:
        """None if the time ran out."""
        literals = [self._respected[number] for number in chosen]
        return self._ordering.search(literals, deadline)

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
        seed = self.rings.get(-1 if spared is None else spared, ())
        best = list(dict.fromkeys(node for ring in (seed, *self.rings.values()) for node in ring))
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

    def _lost(self, order: Order) -> int:
        return sum(places(order, ring, self.oriented) is None for ring in self.rings.values())

    def _blamed(self, chosen: Collection[int]) -> list[int]:
        core = set(self._ordering.sat.core())
        return [number for number in sorted(chosen) if self._respected[number] in core]
