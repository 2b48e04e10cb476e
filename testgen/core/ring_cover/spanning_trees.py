"""Gardner's Theorem 1: with two edge-disjoint spanning trees, a postman tour splits into rings.

The links outside one tree close cycles with it, whose exclusive-or is an even subgraph that holds
them all. No link is in both trees, so the two even subgraphs so made hold every link between them.
With their exclusive-or they make three, in which each link lies twice. Take the exclusive-or of
each with the links that the tour walks once: those then lie in one of the three, the others still
in two, and none twice in the same. So no ring that is cut from them runs out and back on one link.
"""

from collections import Counter
from collections.abc import Iterator

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.mesh import Mesh


def even_subgraphs(mesh: Mesh, tour: list[int], deadline: Deadline) -> list[list[int]]:
    """Split the links of a postman tour into even subgraphs, in none of which a link repeats.

    Returns none if the block has no two such trees, or the time runs out before they are found.
    """
    trees = disjoint_spanning_trees(mesh, deadline)
    if not trees:
        return []
    one, other = (_closing_all(mesh, tree) for tree in trees)
    once = {link for link, times in Counter(tour).items() if times == 1}
    return [sorted(even ^ once) for even in (one, other, one ^ other) if even != once]


def disjoint_spanning_trees(mesh: Mesh, deadline: Deadline) -> list["_Forest"]:
    """Two of them or none, by Edmonds' method for the union of matroids."""
    wanted = 2 * (len(mesh.sites) - 1)
    forests = [_Forest(mesh), _Forest(mesh)]
    held = 0
    for link in range(len(mesh)):
        if held + len(mesh) - link < wanted or deadline.expired:
            break
        held += _make_room(link, forests)
        if held == wanted:
            return forests
    return []


class _Forest:
    """Rooted trees. `up` gives the link from a node to its parent, and that parent."""

    def __init__(self, mesh: Mesh) -> None:
        self.ends = mesh.ends
        self.links: set[int] = set()
        self.up: dict[int, tuple[int, int]] = {}

    def to_root(self, node: int) -> Iterator[tuple[int, int]]:
        while node in self.up:
            yield self.up[node]
            node = self.up[node][1]

    def cycle(self, link: int) -> set[int] | None:
        """The links with which this one would close a cycle."""
        one, other = ([(link, end), *self.to_root(end)] for end in self.ends[link])
        return {k for k, _ in one} ^ {k for k, _ in other} if one[-1][1] == other[-1][1] else None

    def add(self, link: int) -> None:
        """Hang the tree of one end from the other end."""
        self.links.add(link)
        node, parent = self.ends[link]
        for step, above in [*self.to_root(node), (link, node)]:
            self.up[node] = link, parent
            link, parent, node = step, node, above

    def remove(self, link: int) -> None:
        self.links.remove(link)
        del self.up[next(end for end in self.ends[link] if self.up.get(end, (-1,))[0] == link)]


def _make_room(new: int, forests: list[_Forest]) -> bool:
    """Put a link into a forest, by the shortest chain of links that push each other across."""
    pushed_by: dict[int, int | None] = {new: None}
    queue = [(new, 0), (new, 1)]
    for link, side in queue:
        cycle = forests[side].cycle(link)
        if cycle is None:
            chain = [link]
            while (pusher := pushed_by[chain[-1]]) is not None:
                chain.append(pusher)
            for place, moved in enumerate(chain[:-1]):
                forests[(side + place + 1) % 2].remove(moved)
            for place, moved in enumerate(chain):
                forests[(side + place) % 2].add(moved)
            return True
        for blocker in sorted(cycle.difference(pushed_by)):
            pushed_by[blocker] = link
            queue.append((blocker, 1 - side))
    return False


def _closing_all(mesh: Mesh, tree: _Forest) -> set[int]:
    """The even subgraph that holds every link outside a spanning tree."""
    even = set(range(len(mesh))) - tree.links
    for link in sorted(even):
        even ^= tree.cycle(link) or set()
    return even
