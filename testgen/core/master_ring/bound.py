"""A lower bound on a master ring's new links, from the most links that it could use.

An integer program picks links, at most two at a node. Where they close a short cycle, or make a
path that skips a node of a ring, that set is forbidden and it picks again.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import networkx as nx

from testgen.core.deadline import Deadline
from testgen.core.engines.lp import LinearProgram, Row
from testgen.core.master_ring.ordering import Pair
from testgen.core.master_ring.ring import Ring

_ROUNDS = 20  # later ones take seconds each, and seldom raise the bound
_BRANCHES = 200


def new_links_bound(
    size: int, links: Sequence[Pair], rings: Sequence[Ring], enough: int, deadline: Deadline
) -> int:
    """No ring through the nodes 0 to `size` that keeps the `rings` has fewer. Stops at `enough`.

    >>> new_links_bound(4, [(0, 1), (0, 2), (0, 3)], [], 4, Deadline())
    2
    """
    number = {frozenset(link): position for position, link in enumerate(links)}
    at_node = defaultdict(list)
    for position, link in enumerate(links):
        for node in link:
            at_node[node].append(position)
    bound = math.ceil(size - sum(min(2, len(meeting)) for meeting in at_node.values()) / 2)
    program = LinearProgram([-1] * len(links), upper=1)
    program.add_rows([Row(meeting, upper=2) for meeting in at_node.values()])
    for _ in range(_ROUNDS):
        if bound >= enough or deadline.expired:
            break
        found = program.solve_integer(deadline, nodes=_BRANCHES)
        if math.isfinite(found.bound):
            bound = max(bound, math.ceil(size + found.bound - 1e-6))
        chosen = () if found.values is None else found.values.nonzero()[0].tolist()
        faults = list(_faults(nx.Graph(links[position] for position in chosen), size, rings))
        if not faults:
            break
        sets = ([number[frozenset(pair)] for pair in pairwise(path)] for path in faults)
        program.add_rows([Row(forbidden, upper=len(forbidden) - 1) for forbidden in sets])
    return bound


def _faults(chosen: nx.Graph, size: int, rings: Sequence[Ring]) -> Iterator[list[int]]:
    """The paths and cycles among the chosen links that no master ring has."""
    places = defaultdict(list)
    for number, ring in enumerate(rings):
        for place, node in enumerate(ring):
            places[node].append((number, place))
    for part in nx.connected_components(chosen):
        start = min(part, key=lambda node: (chosen.degree[node], node))
        path = list(nx.dfs_preorder_nodes(chosen, start))
        if chosen.degree[start] == 2:
            if len(part) < size:
                yield [*path, start]
            path += path
        last: dict[int, tuple[int, int]] = {}
        for step, node in enumerate(path):
            for number, place in places[node]:
                then, there = last.get(number, (step, place))
                if 1 < abs(place - there) < len(rings[number]) - 1:
                    yield path[then : step + 1]
                last[number] = step, place
