"""Cheaper master rings from one that is known, by simulated annealing on three cuts at a time.

Three cuts part the ring into three segments, and a move reverses some of them. A ring keeps its
order if none of those holds two of its nodes. It is mirrored if none of the others does, and one
segment holds none. Sums of packed counters tell that for all rings at once.
"""

import math
import random
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise

from testgen.core.deadline import Deadline
from testgen.core.master_ring.ring import Order, Ring

Cost = Callable[[int, int], float]

_MOVES_BETWEEN_LOOKS = 20  # at the clock
_DRAWS_FOR_A_NEW_LINK = 20
_RANDOM_CUTS = 0.4  # the others let the node at the last cut meet one that is near it
_RECORDS = 20
_REVERSALS = [(bool(n & 1), bool(n & 2), bool(n & 4)) for n in range(1, 8)]


class Annealing:
    """`near` lists, for each node, the others that it is cheap to join it to."""

    def __init__(
        self, order: Order, rings: Sequence[Ring], oriented: bool, near: Sequence[Sequence[int]]
    ) -> None:
        self.order = list(order)
        self._oriented, self._near = oriented, near
        rings = [ring for ring in rings if len(ring) > (2 if oriented else 3)]
        width = max(map(len, rings), default=1).bit_length() + 1
        self._counters = [0] * len(order)
        for number, ring in enumerate(rings):
            for node in ring:
                self._counters[node] += 1 << number * width
        ones = sum(1 << number * width for number in range(len(rings)))
        self._tops = ones << width - 1
        self._one_short, self._two_short = self._tops - ones, self._tops - 2 * ones
        self._index()

    def run(
        self,
        cost: Cost,
        heat: tuple[float, float],
        moves: int,
        chance: random.Random,
        deadline: Deadline,
    ) -> list[Order]:
        """Cool from one temperature to the other. Gives the last orders to be the cheapest yet."""
        total = least = sum(cost(*pair) for pair in pairwise([*self.order, self.order[0]]))
        records = [self.order]
        for move in range(moves):
            if move % _MOVES_BETWEEN_LOOKS == 0:
                if deadline.expired:
                    break
                temperature = heat[0] * (heat[1] / heat[0]) ** (move / moves)
            slack = -temperature * math.log(1 - chance.random())
            total += self._move(self._cuts(cost, chance), cost, slack)
            if total < least - 1e-9:
                least = total
                records = [*records[-_RECORDS:], self.order]
        return records

    def _cuts(self, cost: Cost, chance: random.Random) -> list[int]:
        """Three places, each before a node of the order."""
        order, size, draw = self.order, len(self.order), chance.random

        def anywhere() -> int:
            for _ in range(_DRAWS_FOR_A_NEW_LINK if draw() < 0.5 else 1):
                cut = int(draw() * size)
                if cost(order[cut - 1], order[cut]):
                    break
            return cut

        cuts, side = [anywhere()], draw() < 0.5
        for _ in range(2):
            near = self._near[order[cuts[-1] - side]]
            if near and draw() > _RANDOM_CUTS:
                side = draw() < 0.5
                cuts.append((self._place[near[int(draw() * len(near))]] + (not side)) % size)
            else:
                cuts.append(anywhere())
        return sorted(cuts)

    def _move(self, cuts: list[int], cost: Cost, slack: float) -> float:
        """Make the cheapest move at the cuts, if it adds at most `slack`. Gives what it adds."""
        i, j, k = cuts
        if i == j or j == k:
            return 0
        order, sums, tops = self.order, self._sums, self._tops
        counts = sums[j] - sums[i], sums[k] - sums[j], sums[-1] - sums[k] + sums[i]
        twice = [(count + self._two_short) & tops for count in counts]
        everywhere = tops
        for count in counts:
            everywhere &= count + self._one_short
        ends = (order[i], order[j - 1]), (order[j], order[k - 1]), (order[k], order[i - 1])
        before = (
            cost(ends[0][1], ends[1][0])
            + cost(ends[1][1], ends[2][0])
            + cost(ends[2][1], ends[0][0])
        )
        best = None
        for a, b, c in _REVERSALS:
            turned = (a and twice[0]) | (b and twice[1]) | (c and twice[2])
            unturned = (
                (not a and twice[0]) | (not b and twice[1]) | (not c and twice[2]) | everywhere
            )
            if (turned and unturned) if self._oriented else (turned & unturned):
                continue
            change = cost(ends[0][not a], ends[1][b]) + cost(ends[1][not b], ends[2][c])
            change += cost(ends[2][not c], ends[0][a]) - before
            idle = not any(flip and x != y for flip, (x, y) in zip((a, b, c), ends, strict=True))
            if change <= slack and not idle:
                slack, best = change, (a, b, c, turned)
        if best is None:
            return 0
        segments = order[i:j], order[j:k], order[k:] + order[:i]
        first, second, third = (
            s[::-1] if flip else s for s, flip in zip(segments, best, strict=False)
        )
        self.order = (first + second + third)[:: -1 if self._oriented and best[3] else 1]
        self._index()
        return slack

    def _index(self) -> None:
        self._place = dict(zip(self.order, range(len(self.order)), strict=True))
        self._sums = [0, *accumulate(map(self._counters.__getitem__, self.order))]
