"""The exact optimum of a block with few rings, where floats cannot tell the best covers apart.

Links that lie on the same rings, as those of a path do, count as one *chain*. Dynamic programming
in whole numbers then finds the cheapest cover of every subset of the chains.
"""

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.bounds import Incumbent
from testgen.core.ring_cover.listing import rings_from_basis
from testgen.core.ring_cover.mesh import Ring

MAX_CHAINS = 18  # each ring takes one pass over all their subsets
_MAX_BASIS = 12  # cycles, all combinations of which are listed
_LAST_DIGITS = 1e-6  # of the cost


def settle_last_digits(best: Incumbent, deadline: Deadline) -> None:
    """Make a nearly proved cover optimal and prove it, if the block is simple enough."""
    mesh = best.mesh
    if deadline.expired or not 0 < best.exact_cost - best.bound < _LAST_DIGITS * best.cost:
        return
    branching = sum(len(ways) for ways in mesh.around if len(ways) > 2) // 2
    if branching > MAX_CHAINS or len(mesh) - len(mesh.sites) + 1 > _MAX_BASIS:
        return
    rings = [
        ring
        for ring in rings_from_basis(mesh)
        if mesh.allows(ring) and mesh.steps(ring) * mesh.step <= best.exact_cost
    ]
    costs = [mesh.steps(ring) for ring in rings]
    needed = [tuple(link for link in ring if mesh.needs[link]) for ring in rings]
    if chosen := _cheapest_cover(_as_chains(needed, len(mesh)), costs, deadline):
        best.offer(rings[number] for number in chosen)
        best.raise_bound(sum(costs[number] for number in chosen) * mesh.step)


def _as_chains(rings: list[Ring], link_count: int) -> list[int]:
    """Each ring with a bit for each of its chains."""
    rings_on = [0] * link_count
    for number, ring in enumerate(rings):
        for link in ring:
            rings_on[link] |= 1 << number
    bit = {chain: 1 << place for place, chain in enumerate(dict.fromkeys(rings_on))}
    return [sum({bit[rings_on[link]] for link in ring}) for ring in rings]


def _cheapest_cover(sets: list[int], costs: list[int], deadline: Deadline) -> list[int]:
    """The positions of the cheapest sets that hold all bits, or none if the time ran out."""
    subsets, too_dear = np.arange(1 << max(sets).bit_length()), sum(costs) + 1
    cheapest = np.full(len(subsets), too_dear, dtype=np.int64 if too_dear < 2**62 else object)
    cheapest[0] = 0
    for bits, cost in zip(sets, costs, strict=True):
        if deadline.expired:
            return []
        cheapest = np.minimum(cheapest, cheapest[subsets & ~bits] + cost)

    left, chosen = len(subsets) - 1, []
    for position, (bits, cost) in enumerate(zip(sets, costs, strict=True)):
        if left & bits and cheapest[left & ~bits] + cost == cheapest[left]:
            left &= ~bits
            chosen.append(position)
    return chosen
