"""Improvement of a large block, by solving one region of it at a time."""

from random import Random

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.bounds import Incumbent
from testgen.core.ring_cover.exact import ExactSearch, within_reach
from testgen.core.ring_cover.improve import Cover
from testgen.core.ring_cover.mesh import Ring
from testgen.core.ring_cover.rules import ROUNDING

_SMALLEST, _LARGEST = 30, 80  # links in a region
_GROWTH = 1.03  # after a miss
_SHRINKAGE = _GROWTH**3  # after a gain, so that regions settle where one try in four pays


def improve_by_regions(best: Incumbent, random: Random, deadline: Deadline) -> None:
    """Take out neighbouring rings, and dive for better ones on the links among their nodes.

    Small regions are quick, so regions grow only as they stop paying.
    """
    mesh, cover = best.mesh, Cover(best.mesh, best.rings)
    links, misses = float(_SMALLEST), 0
    while not (
        deadline.expired or best.settled or (links == _LARGEST and misses > len(best.rings))
    ):
        old = cover.any_cluster(max(2, round(links * len(best.rings) / len(mesh))), random)
        cover.take(old)
        new = _solved_again(cover, old, random, deadline)
        cover.put(new)
        if mesh.total(new) < mesh.total(old) * (1 - ROUNDING):
            best.offer(cover.rings)
            links, misses = max(_SMALLEST, links / _SHRINKAGE), 0
        else:
            links, misses = min(_LARGEST, links * _GROWTH), misses + 1


def _solved_again(cover: Cover, old: list[Ring], random: Random, deadline: Deadline) -> list[Ring]:
    mesh = cover.mesh
    nodes = {node for ring in old for node in mesh.nodes_of(ring)}
    links = sorted({link for node in nodes for link, other in mesh.around[node] if other in nodes})
    region = mesh.part(links)
    region.needs = [0 if cover.on_link[link] else mesh.needs[link] for link in links]
    inside = {link: number for number, link in enumerate(links)}
    best = Incumbent(region)
    best.offer(tuple(inside[link] for link in ring) for ring in old)
    if best.cost and within_reach(region):
        ExactSearch(best, random, deadline).dive()
    return [tuple(links[link] for link in ring) for ring in best.rings]
