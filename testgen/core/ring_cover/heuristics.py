"""The three depth-first heuristics of Gardner et al. (1994), section 3.

Each takes the node of highest priority, finds a ring there, and repeats until every link is
covered. The paper leaves the priority open; ours is the weight of a node's heaviest uncovered link.
"""

from collections.abc import Callable, Iterator
from typing import Any

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.mesh import Mesh, Ring

Choice = Callable[[Mesh, int, set[int]], Ring | None]
"""Picks a ring through an uncovered link, knowing all the uncovered links."""

_STEPS = 5_000  # of one depth-first search, which could otherwise take exponential time


def greedy(mesh: Mesh, first: int, uncovered: set[int]) -> Ring | None:
    """The first ring found."""
    return next(rings_through(mesh, first, lambda link: -link, _STEPS), None)


def longest_feasible(mesh: Mesh, first: int, uncovered: set[int]) -> Ring | None:
    """The ring with the most links; among those, the one that covers the most uncovered weight."""
    return max(
        _uncovered_first(mesh, first, uncovered),
        key=lambda ring: (len(ring), sum(mesh.weights[k] for k in uncovered.intersection(ring))),
        default=None,
    )


def maximally_separated(mesh: Mesh, first: int, uncovered: set[int]) -> Ring | None:
    """The first ring found when an uncovered link is taken wherever there is one."""
    return next(_uncovered_first(mesh, first, uncovered), None)


def _uncovered_first(mesh: Mesh, first: int, uncovered: set[int]) -> Iterator[Ring]:
    return rings_through(mesh, first, lambda link: (link not in uncovered, -link), _STEPS)


HEURISTICS = {"separated": maximally_separated, "greedy": greedy, "longest": longest_feasible}


def cover_by(choose: Choice, mesh: Mesh, links: set[int], deadline: Deadline) -> list[Ring]:
    """Cover the links, heaviest first. Past the deadline, each gets the nearest ring."""
    uncovered = set(links)
    rings = []
    for link in sorted(links, reverse=True):
        if link in uncovered:
            chosen = None if deadline.expired else choose(mesh, link, uncovered)
            ring = chosen or mesh.tightest_ring(link)
            assert ring, "a block holds only links that lie on an allowed ring"
            rings.append(ring)
            uncovered.difference_update(ring)
    return rings


def rings_through(
    mesh: Mesh, first: int, preference: Callable[[int], Any], steps: int
) -> Iterator[Ring]:
    """The allowed rings through a link that a depth-first search meets in so many steps."""
    home, start = mesh.ends[first]
    hops_home = _hops_to(mesh, home, avoiding=start)

    def ways_on(node: int) -> Iterator[tuple[int, int]]:
        return iter(sorted(mesh.around[node], key=lambda way: preference(way[0])))

    path, visited = [first], {start}
    stack = [(start, mesh.lengths[first], ways_on(start))]
    while stack and steps:
        node, length, ways = stack[-1]
        for link, other in ways:
            further = length + mesh.lengths[link]
            room = mesh.most_links - len(path) - 1
            if other in visited or hops_home.get(other, room + 1) > room or further > mesh.longest:
                continue
            if mesh.ducts[link] and any(mesh.ducts[link] & mesh.ducts[k] for k in path):
                continue
            if other != home:
                path.append(link)
                visited.add(other)
                stack.append((other, further, ways_on(other)))
                steps -= 1
                break
            if link != first and len(path) + 1 >= mesh.rules.fewest_links:
                yield (*path, link)
        else:
            stack.pop()
            path.pop()
            visited.remove(node)


def _hops_to(mesh: Mesh, home: int, avoiding: int) -> dict[int, int]:
    hops = {home: 0}
    queue = [home]
    for node in queue:
        if hops[node] < mesh.most_links - 2:
            for _, other in mesh.around[node]:
                if other not in hops and other != avoiding:
                    hops[other] = hops[node] + 1
                    queue.append(other)
    return hops
