"""Euler walks, with no recursion: from how often each edge is used to the order of the uses."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from testgen.core.graph import Graph, Ints
from testgen.core.reach import by_node
from testgen.core.result import Walk
from testgen.errors import InputError

MAX_STEPS = 20_000_000


def require_walkable(steps: int) -> None:
    """Refuse walks that are too long to hold in memory."""
    if steps > MAX_STEPS:
        raise InputError(
            f"the walks would take {steps:,} steps or more, and the limit is {MAX_STEPS:,}",
            "Lower the bounds, or ask for a flow or a circulation, which only counts the steps.",
        )


def orient(graph: Graph, uses: ArrayLike = 1) -> tuple[Ints, Ints]:
    """Split the uses of each edge into forward and backward, so that every node is balanced.

    The edges' own directions are ignored. A node of odd degree is out of balance by one.
    """
    times = np.broadcast_to(np.asarray(uses, dtype=np.int64), graph.tail.shape)
    single = np.flatnonzero(times % 2)
    # Edge i of these has the ends 2i and 2i + 1. A trail that arrives by one end at a node leaves
    # by that end's partner there.
    at = np.column_stack([graph.tail[single], graph.head[single]]).ravel()
    ends = by_node(graph.node_count, at)
    place = np.arange(len(ends)) - np.searchsorted(at[ends], at[ends])
    second = np.flatnonzero(place % 2)
    partners = np.full(len(ends), -1)
    partners[ends[second]], partners[ends[second - 1]] = ends[second - 1], ends[second]

    partner = partners.tolist()
    left_by = [-1] * len(single)
    for end in [*np.flatnonzero(partners < 0).tolist(), *range(0, len(ends), 2)]:
        while end >= 0 and left_by[end >> 1] < 0:
            left_by[end >> 1] = end & 1
            end = partner[end ^ 1]
    backward = times // 2
    backward[single] += np.array(left_by, dtype=np.int64)
    return times - backward, backward


def euler_walk(graph: Graph, start: int, forward: ArrayLike = 1, backward: ArrayLike = 0) -> Walk:
    """Walk from `start` over edge `e` `forward[e]` times one way and `backward[e]` the other.

    Hierholzer's algorithm, in linear time. The uses must be balanced, except that the walk may
    end elsewhere. Edges that are not connected to `start` are left out.

    >>> euler_walk(Graph.from_edges(["ab", "ba", "bb"]), start=0)
    Walk(nodes=(0, 1, 1, 0), edges=(0, 2, 1))
    """
    uses = np.concatenate([np.broadcast_to(way, graph.tail.shape) for way in (forward, backward)])
    require_walkable(int(uses.sum()))
    tail = np.concatenate([graph.tail, graph.head])
    head = np.concatenate([graph.head, graph.tail])
    used = np.flatnonzero(uses)
    by_tail = used[by_node(graph.node_count, tail[used])]
    steps = np.repeat(by_tail, uses[by_tail])
    walked = steps[_in_walking_order(graph.node_count, tail[steps], head[steps], start)]
    edges = walked % max(1, graph.edge_count)
    return Walk((start, *head[walked].tolist()), tuple(edges.tolist()))


def _in_walking_order(node_count: int, tail: Ints, head: Ints, start: int) -> Ints:
    """Walk until stuck, go back to the last node with a step left, and so on. `tail` is sorted."""
    first = np.searchsorted(tail, np.arange(node_count + 1))
    # Views hold plain numbers side by side, which suits random access better than lists.
    leads_to, next_step, past_last = head.data, first[:-1].copy().data, first[1:].data
    trail: list[int] = []
    finished: list[int] = []
    comes_from, node = tail.data, start
    while True:
        while (step := next_step[node]) < past_last[node]:
            next_step[node] = step + 1
            trail.append(step)
            node = leads_to[step]
        if not trail or len(trail) + len(finished) == len(tail):
            return np.array(trail + finished[::-1], dtype=np.int64)
        while trail:
            finished.append(step := trail.pop())
            node = comes_from[step]
            if next_step[node] < past_last[node]:
                break


def split_at(walk: Walk, hub: int) -> tuple[Walk, ...]:
    """The pieces of a closed walk between its visits to `hub`, without the hub and its edges."""
    visits = [place for place, node in enumerate(walk.nodes) if node == hub]
    return tuple(
        Walk(walk.nodes[left + 1 : back], walk.edges[left + 1 : back - 1])
        for left, back in pairwise(visits)
    )
