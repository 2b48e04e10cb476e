"""Confirms a master ring straight from the definition, with nothing from the solvers."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from testgen.errors import CheckFailed


def check_master_ring(
    order: Sequence[int],
    rings: Sequence[Sequence[int]],
    *,
    dropped: Sequence[int],
    oriented: bool,
    repeats: bool,
    spared: int | None = None,
) -> None:
    if set(order) != {node for ring in rings for node in ring}:
        raise CheckFailed("the master ring does not have the nodes of the rings")
    if not repeats and len(set(order)) < len(order):
        raise CheckFailed("a node stands twice on the master ring")
    if spared in dropped:
        raise CheckFailed("the ring that was to be spared is dropped")
    given_up = set(dropped)
    spots = defaultdict(list)
    for spot, node in enumerate(order):
        spots[node].append(spot)
    for number, ring in enumerate(map(list, rings)):
        left = [order[spot] for spot in sorted(spot for node in ring for spot in spots[node])]
        kept = _in_one_lap(ring, left) or (not oriented and _in_one_lap(ring[::-1], left))
        if kept and number in given_up:
            raise CheckFailed(f"ring {number} is dropped, though the master ring keeps its order")
        if not kept and number not in given_up:
            raise CheckFailed(f"the master ring breaks the order of ring {number}")


def check_new_links(order: Sequence[int], links: Collection[tuple[int, int]], bound: int) -> None:
    there = set(map(frozenset, links))
    if bound > sum({order[k - 1], order[k]} not in there for k in range(len(order))):
        raise CheckFailed("the lower bound is above the number of new links")


def _in_one_lap(ring: list[int], circle: list[int]) -> bool:
    starts = (start for start, node in enumerate(circle) if node == ring[0])
    laps = (iter(circle[start:] + circle[:start]) for start in starts)
    return any(all(node in lap for node in ring) for lap in laps)
