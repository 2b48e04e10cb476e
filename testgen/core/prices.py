"""Node prices that no arc undercuts. They exist just when no cycle has a negative cost.

The flow engine gives none, so they are found afterwards, as shortest distances from anywhere.
"""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testgen.core.graph import Ints
from testgen.core.reach import Adjacency

_MOST_PASSES = 60  # over all arcs; a graph that needs more is deep, or has a negative cycle
_ROUND, _NODES_PER_ARC = 1000, 16  # the work of any round, in arcs, and of its look at all nodes


def node_prices(node_count: int, tail: Ints, head: Ints, cost: NDArray[Any]) -> NDArray[Any] | None:
    """Prices with `price[head] <= price[tail] + cost`, or None. Costs are whole, of any size.

    Bellman and Ford's method: in rounds, and if those are many then one node at a time.

    >>> node_prices(2, np.array([0, 1]), np.array([1, 0]), np.array([-2, 3])).tolist()
    [0, -2]
    """
    leaving = Adjacency(node_count, tail)
    price, fallen = np.zeros(node_count, cost.dtype), np.flatnonzero(np.bincount(tail[cost < 0]))
    head, cost, work = head[leaving.order], cost[leaving.order], 0
    while len(fallen) and work < _MOST_PASSES * len(tail):
        arcs, counts = leaving.of(fallen)
        before = price.copy()
        np.minimum.at(price, head[arcs], price[fallen].repeat(counts) + cost[arcs])
        fallen, work = (
            np.flatnonzero(price < before),
            work + len(arcs) + _ROUND + node_count // _NODES_PER_ARC,
        )
    if not len(fallen):
        return price
    prices, first = price.tolist(), np.append(0, leaving.past_last)
    if not _lower_in_turn(prices, fallen.tolist(), first.tolist(), head.tolist(), cost.tolist()):
        return None
    return np.array(prices, dtype=cost.dtype)


def _lower_in_turn(
    price: list[int], fallen: list[int], first: list[int], head: list[int], cost: list[int]
) -> bool:
    """Pass each fall in price on, and tell whether that ends.

    Tarjan's subtree disassembly: when a price falls, those that rested on it will fall too, so
    they wait. A price that rests on itself has gone round a negative cycle.
    """
    queue, waiting = deque(fallen), set(fallen)
    rests_on: dict[int, int] = {}
    bears: dict[int, list[int]] = {}
    while queue:
        node = queue.popleft()
        if node not in waiting:
            continue
        waiting.remove(node)
        for arc in range(first[node], first[node + 1]):
            other, offer = head[arc], price[node] + cost[arc]
            if offer >= price[other]:
                continue
            subtree = [other]
            for above in subtree:
                if above == node:
                    return False
                for below in bears.pop(above, ()):
                    if rests_on.get(below) == above:
                        del rests_on[below]
                        waiting.discard(below)
                        subtree.append(below)
            price[other], rests_on[other] = offer, node
            bears.setdefault(node, []).append(other)
            if other not in waiting:
                waiting.add(other)
                queue.append(other)
    return True
