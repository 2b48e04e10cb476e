"""Minimum-cost flow on well-connected graphs with small costs, by the primal-dual method.

Each phase raises the node prices by the distance from the nodes that still have supply, or in turn
towards those that still lack it. A maximum flow then fills the arcs that cost just the rise in
price (Ford and Fulkerson). Where many paths tie, each phase places a good share of what is left.
"""

import numpy as np

from testgen.core.engines.cut import Network
from testgen.core.graph import Ints, Mask
from testgen.core.reach import Adjacency, components

MAX_COST = 256  # with a wider range too few paths tie
_FULL_REACH = 2 * MAX_COST
_REACH_GROWTH = 1.5  # a phase seldom needs to look further than this many times as far as the last
_SLOWEST_FALL = 0.85  # of the supply left, on average over the phases; else cost scaling is quicker


def primal_dual_flow(
    tail: Ints, head: Ints, capacity: Ints, cost: Ints, supply: Ints
) -> Ints | None:
    """The cheapest flow, or None if the phases gain too little. No cost may be negative."""
    flow, price, left = np.zeros_like(tail), np.zeros_like(supply), supply.copy()
    allowed, way, reach = float(np.abs(supply).sum()), 1, _FULL_REACH
    while left.any():
        if np.abs(left).sum() > allowed:
            return None
        # No price moves by more than `reach`, so an arc with more slack plays no part.
        slack = cost + price[tail] - price[head]
        more, fewer = np.flatnonzero((slack <= reach) & (flow < capacity)), np.flatnonzero(flow > 0)
        arcs, sign = np.append(more, fewer), np.repeat([1, -1], [len(more), len(fewer)])
        near, far = np.append(tail[more], head[fewer]), np.append(head[more], tail[fewer])
        # An arc that is used but not full has no slack either way, so its ends are one place.
        free = fewer[flow[fewer] < capacity[fewer]]
        place = components(len(supply), tail[free], head[free])
        length, ends = sign * slack[arcs], (place[near], place[far])[::way]
        roots = np.bincount(place, way * left > 0) > 0
        distance = _distances(ends[0], ends[1], length, roots, reach)[place]
        price += way * distance
        reach = min(int(_REACH_GROWTH * distance[way * left < 0].max()) + 1, _FULL_REACH)

        tight = np.flatnonzero(length == way * (distance[far] - distance[near]))
        arcs, sign = arcs[tight], sign[tight]
        room = np.where(sign > 0, capacity[arcs] - flow[arcs], flow[arcs])
        sent, placed = _most_placed(near[tight], far[tight], room, left)
        np.add.at(flow, arcs, sign * sent)
        left, way, allowed = left - placed, -way, allowed * _SLOWEST_FALL
    return flow


def _distances(tail: Ints, head: Ints, length: Ints, roots: Mask, most: int) -> Ints:
    """How far each node is from the nearest root, or `most`. Bellman and Ford's method."""
    apart = np.flatnonzero(tail != head)
    leaving = Adjacency(len(roots), tail[apart])
    head, length = head[apart[leaving.order]], length[apart[leaving.order]]
    distance, fallen = np.where(roots, 0, most), np.flatnonzero(roots)
    while len(fallen):
        arcs, counts = leaving.of(fallen)
        before = distance.copy()
        np.minimum.at(distance, head[arcs], distance[fallen].repeat(counts) + length[arcs])
        (fallen,) = (distance < before).nonzero()
    return distance


def _most_placed(tail: Ints, head: Ints, room: Ints, supply: Ints) -> tuple[Ints, Ints]:
    """A maximum flow from supply to demand, and what it takes off each node's supply."""
    source, sink = len(supply), len(supply) + 1
    nodes = np.flatnonzero(supply)
    gives = supply[nodes] > 0
    network = Network(
        len(supply) + 2,
        np.append(tail, np.where(gives, source, nodes)),
        np.append(head, np.where(gives, nodes, sink)),
        np.append(room, np.abs(supply[nodes])),
    )
    flow = network.fill(source, sink).flow()
    placed = np.zeros_like(supply)
    placed[nodes] = flow[len(tail) :] * np.sign(supply[nodes])
    return flow[: len(tail)], placed
