"""The master ring by trying openings, after Shachnai, Zhang and Matsui (2006).

Cut every ring open into a sequence. The sequences have a common supersequence without repeats
exactly if "comes just before" has no cycle, and a topological sort then gives it. `naive` tries
all (2n)^K ways to open K rings of n nodes. `pairing` leaves out those that the openings of
neighbouring rings rule out, which takes it towards (n/√2)^K.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise, product

from testgen.core.master_ring.ring import Order, Ring, openings

MAX_RING_NODES = 500  # all the openings of a ring are held at once

Opened = dict[int, Ring]
"""The opening chosen for each ring, by the ring's position."""

Group = tuple[Ring, ...]
"""One opening, or a pair of which the first starts with the pivot and the second ends with it."""


def supersequence(sequences: Iterable[Ring]) -> Order | None:
    sorter: TopologicalSorter[int] = TopologicalSorter()
    for sequence in sequences:
        for earlier, later in pairwise(sequence):
            sorter.add(later, earlier)
    try:
        return list(sorter.static_order())
    except CycleError:
        return None


def naive_openings(rings: Sequence[Ring], oriented: bool) -> Iterator[Iterable[Ring]]:
    return product(*(openings(ring, oriented) for ring in rings))


def paired_openings(
    rings: Sequence[Ring], oriented: bool, cleared: int | None = None
) -> Iterator[Iterable[Ring] | None]:
    """The ways that the paper's algorithm tries, with None where it rules some out at once.

    In ring clearance, the `cleared` ring meets all others and so dominates them alone.
    """
    neighbours = _intersection_graph(rings)
    low, around_low = _low_degree(rings, neighbours) if cleared is None else ([], [])
    dominating = _dominating_set(neighbours, {*low, *around_low}, cleared)
    free = [*around_low, *dominating]
    rest = sorted(set(range(len(rings))) - {*low, *free})
    ways = [openings(ring, oriented) for ring in rings]
    for choice in product(*(ways[ring] for ring in free)):
        opened = dict(zip(free, choice, strict=True))
        consistent = [
            [way for way in ways[ring] if all(_agree(way, opened[n]) for n in neighbours[ring])]
            for ring in low
        ]
        if not all(consistent):
            yield None
        for low_choice in product(*consistent):
            opened |= dict(zip(low, low_choice, strict=True))
            groups = [
                _paired(ways[ring], next(opened[n] for n in neighbours[ring] if n in opened))
                for ring in rest
            ]
            for group_choice in product(*groups):
                yield from _settle(dict(zip(rest, group_choice, strict=True)), opened, neighbours)


def _intersection_graph(rings: Sequence[Ring]) -> list[list[int]]:
    """Rings are neighbours if they share two nodes. A single shared node says nothing on order."""
    neighbours: list[list[int]] = [[] for _ in rings]
    for (one, nodes), (other, others) in combinations(enumerate(map(set, rings)), 2):
        if len(nodes & others) >= 2:
            neighbours[one].append(other)
            neighbours[other].append(one)
    return neighbours


def _low_degree(rings: Sequence[Ring], neighbours: list[list[int]]) -> tuple[list[int], list[int]]:
    """Phase 1: rings with few neighbours, no two of them adjacent, and those neighbours."""
    low: list[int] = []
    around: set[int] = set()
    for ring, nodes in enumerate(rings):
        if ring not in around and len(neighbours[ring]) < math.log2(len(nodes)) / 3:
            low.append(ring)
            around.update(neighbours[ring])
    return low, sorted(around)


def _dominating_set(neighbours: list[list[int]], taken: set[int], first: int | None) -> list[int]:
    """Phase 2: greedily, rings to open so that every other ring has an open neighbour."""
    chosen = [] if first is None else [first]
    alone = set(range(len(neighbours)))
    for ring in (*taken, *chosen):
        alone -= {ring, *neighbours[ring]}
    while alone:
        chosen.append(max(sorted(alone), key=lambda r: len(alone.intersection(neighbours[r]))))
        alone -= {chosen[-1], *neighbours[chosen[-1]]}
    return chosen


def _agree(one: Ring, other: Ring) -> bool:
    return [node for node in one if node in other] == [node for node in other if node in one]


def _paired(ways: list[Ring], neighbour: Ring) -> list[Group]:
    """Phase 3: the openings that order two nodes as an open neighbour does, in pairs."""
    first, second, *_ = (node for node in neighbour if node in ways[0])
    left = dict.fromkeys(way for way in ways if way.index(first) < way.index(second))
    groups: list[Group] = []
    # Each run of such openings starts with the one that ends in the second node.
    for way in [way for way in left if way[-1] == second]:
        run = []
        while way in left:
            run.append(way)
            way = way[1:] + way[:1]
        groups += [tuple(run[start : start + 2]) for start in range(0, len(run), 2)]
    return groups


def _settle(
    groups: dict[int, Group], opened: Opened, neighbours: list[list[int]]
) -> Iterator[Iterable[Ring]]:
    """Choose within the pairs. A neighbour that holds a pair's pivot decides it.

    So only one ring on each cycle of deciders needs both tries: the paper's circled rings.
    """
    settled = opened | {ring: group[0] for ring, group in groups.items() if len(group) == 1}
    nodes = settled | {ring: group[0] for ring, group in groups.items()}
    decides: dict[int, list[int]] = defaultdict(list)
    decider: dict[int, int] = {}
    for ring in groups.keys() - settled.keys():
        holders = [other for other in neighbours[ring] if nodes[ring][0] in nodes[other]]
        decider[ring] = max(holders, key=settled.__contains__, default=ring)
        decides[decider[ring]].append(ring)
    circled = _one_of_each_cycle(decider)
    for choice in product(*(groups[ring] for ring in circled)):
        chosen = settled | dict(zip(circled, choice, strict=True))
        to_follow = list(chosen)
        for known in to_follow:
            for ring in decides[known]:
                if ring not in chosen:
                    chosen[ring] = _implied(groups[ring], chosen[known])
                    to_follow.append(ring)
        yield chosen.values()


def _one_of_each_cycle(successor: dict[int, int]) -> list[int]:
    reached_from: dict[int, int] = {}
    chosen = []
    for start in sorted(successor):
        ring = start
        while ring in successor and ring not in reached_from:
            reached_from[ring] = start
            ring = successor[ring]
        if reached_from.get(ring) == start:
            chosen.append(ring)
    return chosen


def _implied(pair: Group, neighbour: Ring) -> Ring:
    pivot = pair[0][0]
    return pair[0] if next(node for node in neighbour if node in pair[0]) == pivot else pair[1]
