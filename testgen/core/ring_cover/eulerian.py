"""The Eulerian Ring Cover of Gardner et al. (1994), section 2.

Double the cheapest links that make every degree even, walk them all, and cut a ring off the walk
whenever it returns to a node. No cover has a smaller sum of weights. But a ring so cut may be too
large, or run out and back on one span. The paper has no remedy for that in general. Ours is to walk
such a ring and its neighbours again in another order, and to replace it only if that fails.
"""

from random import Random

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.euler import euler_walk, orient
from testgen.core.graph import Mask
from testgen.core.ring_cover.heuristics import cover_by
from testgen.core.ring_cover.improve import Cover, least_overlap
from testgen.core.ring_cover.mesh import Mesh, Ring

_ROUNDS = 12  # how often a ring is walked again, each time in a random order
_MOST_TRIES = 1_000  # to shorten detours, which must not hold up a large plan
_RINGS_WALKED = (2, 3)  # together: one ring alone has no other walk


def eulerian_cover(mesh: Mesh, doubled: Mask, random: Random, deadline: Deadline) -> list[Ring]:
    """Cover a block, given the T-join of its odd nodes."""
    links = [*range(len(mesh)), *np.flatnonzero(doubled).tolist()]
    cover = Cover(mesh, _split_into_rings(mesh, links))
    for _ in range(_ROUNDS):
        for ring in cover.rings:
            if not mesh.allows(ring) and ring in cover.on_link[ring[0]] and not deadline.expired:
                _walk_again(cover, ring, random)
    allowed = [ring for ring in cover.rings if mesh.allows(ring)]
    uncovered = set(range(len(mesh))).difference(*allowed)
    return allowed + cover_by(least_overlap, mesh, uncovered, deadline)


def untangled(mesh: Mesh, rings: list[Ring], random: Random, deadline: Deadline) -> list[Ring]:
    """The same links in smaller rings, which have the same sum of weights and shorter detours."""
    cover = Cover(mesh, rings)
    for _ in range(min(_ROUNDS * len(rings), _MOST_TRIES) if rings[1:] else 0):
        if not deadline.expired:
            _walk_again(cover, cover.any_cluster(1, random)[0], random)
    return cover.rings


def _walk_again(cover: Cover, ring: Ring, random: Random) -> None:
    mesh = cover.mesh

    def faults(rings: list[Ring]) -> tuple[int, int]:
        """The links in rings that are not allowed, and then the links in all detours."""
        refused = sum(len(ring) for ring in rings if not mesh.allows(ring))
        return refused, 0 if refused else sum(len(ring) ** 2 for ring in rings)

    old = cover.cluster(ring, random.randint(*_RINGS_WALKED), random)
    links = [link for member in old for link in member]
    random.shuffle(links)
    new = _split_into_rings(mesh, links)
    if faults(new) <= faults(old):
        cover.take(old)
        cover.put(new)


def _split_into_rings(mesh: Mesh, links: list[int]) -> list[Ring]:
    """Decompose connected links that meet every node an even number of times."""
    graph = mesh.graph(links)
    walk = euler_walk(graph, int(graph.tail[0]), *orient(graph))
    rings = []
    path: list[int] = []
    place = {walk.nodes[0]: 0}
    for edge, node in zip(walk.edges, walk.nodes[1:], strict=True):
        path.append(links[edge])
        start = place.setdefault(node, len(path))
        if start < len(path):
            rings.append(tuple(path[start:]))
            del path[start:]
            while len(place) > start + 1:
                place.popitem()
    return rings
