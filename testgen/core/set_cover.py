"""The cheapest choice of sets that covers all that they cover together."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

from testgen.core.deadline import Deadline
from testgen.core.engines.lp import LinearProgram, Row

Options = tuple[int, ...]
"""The sets that hold one element."""

_SEARCH_NODES = 2_000  # of branch and bound; a count and not seconds, so that runs repeat


@dataclass(frozen=True)
class SetCover:
    """The positions of the `chosen` sets. No cover costs less than `lower_bound`."""

    chosen: tuple[int, ...]
    cost: float
    lower_bound: float

    @property
    def optimal(self) -> bool:
        return self.lower_bound >= self.cost


def minimum_cover(
    sets: Sequence[Iterable[Hashable]],
    costs: Sequence[float] | None = None,
    deadline: Deadline | None = None,
) -> SetCover:
    """Choose sets by position: the indispensable ones, then greedily, then by exact search.

    The result does not depend on the order of the elements within a set.

    >>> minimum_cover(["abcd", "abe", "cdf"])
    SetCover(chosen=(1, 2), cost=2, lower_bound=2)
    """
    prices = [1] * len(sets) if costs is None else costs
    holders: dict[Hashable, list[int]] = defaultdict(list)
    for position, elements in enumerate(sets):
        for element in set(elements):
            holders[element].append(position)
    needs = sorted(set(map(tuple, holders.values())))
    essential = {options[0] for options in needs if len(options) == 1}
    needs = [options for options in needs if essential.isdisjoint(options)]
    rest = _greedy(needs, prices)
    gap = 0.0
    if needs:
        rest, gap = _exact(needs, prices, rest, deadline or Deadline())
    chosen = tuple(sorted(essential | rest))
    cost = sum(prices[position] for position in chosen)
    return SetCover(chosen, cost, cost - gap if gap else cost)


def _greedy(needs: list[Options], prices: Sequence[float]) -> set[int]:
    """Take the lowest price per new element each time, then drop what became needless."""
    serves: dict[int, set[int]] = defaultdict(set)
    for need, options in enumerate(needs):
        for option in options:
            serves[option].add(need)
    unmet = set(range(len(needs)))
    queue = sorted((prices[option] / len(served), option) for option, served in serves.items())
    chosen = []
    while unmet:
        rate, option = heapq.heappop(queue)
        if new := serves[option] & unmet:
            if prices[option] / len(new) > rate:
                heapq.heappush(queue, (prices[option] / len(new), option))
            else:
                chosen.append(option)
                unmet -= new
    times_met = Counter(need for option in chosen for need in serves[option])
    kept = set(chosen)
    for option in chosen:
        if all(times_met[need] > 1 for need in serves[option]):
            kept.remove(option)
            times_met.subtract(serves[option])
    return kept


def _exact(
    needs: list[Options], prices: Sequence[float], start: set[int], deadline: Deadline
) -> tuple[set[int], float]:
    """A cover no dearer than `start`, and how far above the optimum it may be."""
    best, bound, proved = start, 0.0, False
    if not deadline.expired:
        program = LinearProgram(prices, upper=1)
        program.add_rows([Row(options, lower=1) for options in needs])
        known = [position in start for position in range(len(prices))]
        solution = program.solve_integer(deadline, start=known, nodes=_SEARCH_NODES)
        bound, proved = max(0.0, solution.bound), solution.optimal
        if solution.values is not None and solution.cost < sum(prices[p] for p in start) - 1e-9:
            taken = set(solution.values.nonzero()[0].tolist())
            best = _greedy([tuple(taken.intersection(options)) for options in needs], prices)
    if all(price == int(price) for price in prices):
        bound = math.ceil(bound - 1e-6)
    return best, 0.0 if proved else max(0.0, sum(prices[position] for position in best) - bound)
