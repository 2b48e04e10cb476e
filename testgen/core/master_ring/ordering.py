"""Orders as a SAT problem: a variable for "a comes before b", and cycles forbidden as they show.

Three nodes lie clockwise exactly if two of "a before b", "b before c" and "c before a" hold,
wherever the circle is cut. A ring is respected if all its triples turn the same way.
"""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import combinations, count, pairwise

import networkx as nx

from testgen.core.deadline import Deadline
from testgen.core.engines.sat import Sat
from testgen.core.master_ring.ring import Order, Ring

Before = Callable[[int, int], int]
Pair = tuple[int, int]
"""Two items, the lower first."""

_MOST_TRIPLES = 50_000  # of all rings together; the clauses for so many take a second to write
_ALL_TRIPLES_UP_TO = 16  # the triples that follow from others still help the solver, up to a point
_QUICK_ROUNDS, _QUICK_CONFLICTS = 20, 1_000  # a harder question is left to the exact search
_CYCLES_PER_ROUND = 300  # each takes a breadth-first search


def is_large(rings: Iterable[Ring]) -> bool:
    return sum(math.comb(len(ring), 3) for ring in rings) > _MOST_TRIPLES


def require_ring(
    sat: Sat, ring: Ring, before: Before, oriented: bool, lean: bool = False, as_given: int = 0
) -> int:
    """A literal that makes the order respect the ring. `lean` spends the fewest clauses on it.

    Where the literal `as_given` holds, the ring keeps its direction too.
    """
    respected, clockwise = sat.variable(), sat.variable()
    if oriented or as_given:
        sat.add([clockwise] if oriented else [clockwise, -as_given])
    triples: Iterable[tuple[int, int, int]] = combinations(ring, 3)
    if lean or len(ring) > _ALL_TRIPLES_UP_TO:
        fan = [(ring[0], *link) for link in pairwise(ring[1:])]
        triples = [*fan, *zip(ring, ring[1:], ring[2:], strict=False)]
    for a, b, c in triples:
        steps = before(a, b), before(b, c), before(c, a)
        sat.add(steps)
        sat.add([-step for step in steps])
        for one, other in combinations(steps, 2):
            sat.add([-respected, -clockwise, one, other])
            sat.add([-respected, clockwise, -one, -other])
    return respected


class Ordering:
    """The pairs of items whose order some clause speaks of."""

    def __init__(self, sat: Sat) -> None:
        self.sat = sat
        self._pairs: dict[Pair, int] = {}
        self.order: Order = []
        """After a search that ends in True: the items, in an order that the clauses allow."""

    def before(self, one: int, other: int) -> int:
        if one > other:
            return -self.before(other, one)
        if (one, other) not in self._pairs:
            self._pairs[one, other] = self.sat.variable()
        return self._pairs[one, other]

    def start_at(self, item: int) -> None:
        """A circle can be cut anywhere, so the search need not try the other cuts."""
        for (one, other), variable in self._pairs.items():
            if item in (one, other):
                self.sat.add([variable if item == one else -variable])

    def prefer(self, place: Mapping[int, float]) -> None:
        pairs = self._pairs.items()
        self.sat.prefer([v if place[one] < place[other] else -v for (one, other), v in pairs])

    def search(
        self,
        assumptions: Sequence[int],
        deadline: Deadline,
        *,
        among: Collection[Pair] | None = None,
        quick: bool = False,
    ) -> bool | None:
        """None if the time ran out, or if a `quick` search met a hard question.

        With `among`, the order need only agree with the clauses on those pairs.
        """
        pairs = [item for item in self._pairs.items() if among is None or item[0] in among]
        conflicts = _QUICK_CONFLICTS if quick else None
        for _ in range(_QUICK_ROUNDS) if quick else count():
            if deadline.expired:
                break
            verdict = self.sat.solve(assumptions, conflicts=conflicts, deadline=deadline)
            if not verdict:
                return verdict
            model = self.sat.model()
            earlier = nx.DiGraph(
                pair if model[variable - 1] > 0 else pair[::-1] for pair, variable in pairs
            )
            components = [c for c in nx.strongly_connected_components(earlier) if len(c) > 1]
            if not components:
                self.order = list(nx.topological_sort(earlier))
                return True
            for component in components:
                successors = {item: component.intersection(earlier[item]) for item in component}
                for cycle in _short_cycles(successors, deadline):
                    self.sat.add([self.before(b, a) for a, b in pairwise([*cycle, cycle[0]])])
        return None


def _short_cycles(successors: dict[int, set[int]], deadline: Deadline) -> list[list[int]]:
    """A shortest cycle through each of some items of a strongly connected graph."""
    cycles = {}
    for start in sorted(successors)[:_CYCLES_PER_ROUND]:
        if deadline.expired:
            break
        parent = {start: start}
        queue = [start]
        for item in queue:
            if start in successors[item]:
                break
            fresh = successors[item].difference(parent)
            parent.update(dict.fromkeys(fresh, item))
            queue += fresh
        cycle = [item]
        while cycle[-1] != start:
            cycle.append(parent[cycle[-1]])
        cycles[frozenset(cycle)] = cycle[::-1]
    return list(cycles.values())
