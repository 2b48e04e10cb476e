"""The two ways to list the rings of a block."""

from collections.abc import Iterator

import networkx as nx

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.mesh import Mesh, Ring
from testgen.core.ring_cover.search import find_rings
from testgen.core.ring_cover.turns import Turns

_SMALL_BASIS = 10  # cycles, of which there are 2 ** 10 combinations


def few_rings(mesh: Mesh, most: int, deadline: Deadline) -> list[Ring] | None:
    """Every allowed ring, unless there are more than `most` or the time runs out."""
    if len(mesh) - len(mesh.sites) + 1 <= _SMALL_BASIS:
        rings = [ring for ring in rings_from_basis(mesh) if mesh.allows(ring)]
        return rings if len(rings) <= most else None
    turns = Turns(mesh)
    found = find_rings(turns, deadline, most=most)
    return turns.rings_of(found.rings) if found.complete else None


def rings_from_basis(mesh: Mesh) -> Iterator[Ring]:
    """Every ring, as an exclusive-or of basic cycles (Gardner et al. 1994, section 1)."""
    basis = _basic_cycles(mesh)
    links: set[int] = set()
    for combination in range(1, 2 ** len(basis)):
        links ^= basis[(combination & -combination).bit_length() - 1]  # a Gray code
        if ring := _as_ring(mesh, links):
            yield ring


def _basic_cycles(mesh: Mesh) -> list[set[int]]:
    """Each link outside a depth-first spanning tree closes one cycle with the tree."""
    spans = nx.Graph((a, b, {"link": link}) for link, (a, b) in enumerate(mesh.ends))
    up = {child: (spans[parent][child]["link"], parent) for parent, child in nx.dfs_edges(spans)}

    def to_top(node: int) -> set[int]:
        links = set()
        while node in up:
            link, node = up[node]
            links.add(link)
        return links

    tree = {link for link, _ in up.values()}
    return [
        {link} | (to_top(a) ^ to_top(b))
        for link, (a, b) in enumerate(mesh.ends)
        if link not in tree
    ]


def _as_ring(mesh: Mesh, links: set[int]) -> Ring | None:
    """The links in order, unless they touch a node twice or fall into several rings."""
    ring = [max(links)]
    home, node = mesh.ends[ring[0]]
    while node != home:
        onward = [way for way in mesh.around[node] if way[0] in links and way[0] != ring[-1]]
        if len(onward) > 1:
            return None
        link, node = onward[0]
        ring.append(link)
    return tuple(ring) if len(ring) == len(links) else None
