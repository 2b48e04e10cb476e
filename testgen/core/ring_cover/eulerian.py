"""The Eulerian Ring Cover of Gardner et al. (1994), section 2.

Double the cheapest links that make every degree even, walk them all, and cut a ring off the walk
whenever it returns to a node. No cover has a smaller sum of weights. But a ring so cut may be too
large, or run out and back on one span. Such a ring and its neighbours are walked again in another
order. Where that fails, two edge-disjoint spanning trees give a split with no ring on one span, as
the paper's Theorem 1 promises. Only a ring that is then still not allowed is replaced.
"""

from random import Random

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.euler import euler_walk, orient
from testgen.core.graph import Mask
from testgen.core.reach import components
from testgen.core.result import Walk
from testgen.core.ring_cover.heuristics import cover_by
from testgen.core.ring_cover.improve import Cover, least_overlap
from testgen.core.ring_cover.mesh import Mesh, Ring
from testgen.core.ring_cover.spanning_trees import even_subgraphs

_ROUNDS = 12  # how often a ring is walked again, each time in a random order
_MOST_TRIES = 1_000  # to shorten detours, which must not hold up a large plan
_RINGS_WALKED = (2, 3)  # together: one ring alone has no other walk


def eulerian_cover(mesh: Mesh, doubled: Mask, random: Random, deadline: Deadline) -> list[Ring]:
    """Cover a block, given the T-join of the odd nodes of the links that need a ring."""
    links = [*sorted(mesh.needed), *np.flatnonzero(doubled).tolist()]
    splits = [_mended(mesh, _split_into_rings(mesh, links), random, deadline)]
    if not all(map(mesh.allows, splits[0])) and (parts := even_subgraphs(mesh, links, deadline)):
        rings = [ring for part in parts for ring in _split_into_rings(mesh, part)]
        splits.append(_mended(mesh, rings, random, deadline))
    covers = []
    for split in splits:
        allowed = list(filter(mesh.allows, split))
        uncovered = mesh.needed.difference(*allowed)
        covers.append(allowed + cover_by(least_overlap, mesh, uncovered, deadline))
    return min(covers, key=lambda rings: sum(map(mesh.steps, mesh.without_spares(rings))))


def _mended(mesh: Mesh, rings: list[Ring], random: Random, deadline: Deadline) -> list[Ring]:
    cover = Cover(mesh, rings)
    for _ in range(_ROUNDS):
        for ring in cover.rings:
            if not mesh.allows(ring) and ring in cover.on_link[ring[0]] and not deadline.expired:
                _walk_again(cover, ring, random)
    return cover.rings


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
    """Decompose links that meet every node an even number of times."""
    graph = mesh.graph(links)
    ways = orient(graph)
    rings = _cut_up(euler_walk(graph, int(graph.tail[0]), *ways), links)
    if sum(map(len, rings)) < len(links):
        part = components(graph.node_count, graph.tail, graph.head)[graph.tail]
        for first in np.unique(part, return_index=True)[1].tolist():
            rings += (
                _cut_up(euler_walk(graph, int(graph.tail[first]), *ways), links) if first else []
            )
    return rings


def _cut_up(walk: Walk, links: list[int]) -> list[Ring]:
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
