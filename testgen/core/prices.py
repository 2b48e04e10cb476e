"""Node prices that no arc undercuts. They exist just when no cycle has a negative cost.

The flow engine gives none, so they are found afterwards, as shortest distances from anywhere.
"""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testgen.core.graph import Ints

_FEW_NODES = 50  # a round over so few is slower in arrays than in a loop
_MOST_PASSES = 40  # over all arcs; a graph that needs more is deep, or has a negative cycle


def node_prices(node_count: int, tail: Ints, head: Ints, cost: NDArray[Any]) -> NDArray[Any] | None:
    """Prices with `price[head] <= price[tail] + cost`, or None. Costs are whole, of any size.

    Bellman and Ford's method: in rounds while many prices fall, and then one node at a time.

    >>> node_prices(2, np.array([0, 1]), np.array([1, 0]), np.array([-2, 3])).tolist()
    [0, -2]
    """
    order = np.argsort(tail, kind="stable")
    tail, head, cost = tail[order], head[order], cost[order]
    first = np.searchsorted(tail, np.arange(node_count + 1))
    price = np.zeros(node_count, dtype=cost.dtype)
    fallen, work = np.flatnonzero(np.bincount(tail[cost < 0])), 0
    while len(fallen) > _FEW_NODES and work < _MOST_PASSES * len(tail):
        counts = first[fallen + 1] - first[fallen]
        arcs = np.repeat(first[fallen + 1] - np.cumsum(counts), counts) + np.arange(counts.sum())
        before = price.copy()
        np.minimum.at(price, head[arcs], price[tail[arcs]] + cost[arcs])
        fallen, work = np.flatnonzero(price < before), work + len(arcs) + node_count
    prices = price.tolist()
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
