"""Local improvement: take out a few neighbouring rings, and cover their links afresh."""

from collections.abc import Iterable
from random import Random

from testgen.core.deadline import Deadline
from testgen.core.ring_cover.heuristics import cover_by, rings_through
from testgen.core.ring_cover.mesh import Mesh, Ring

_STEPS = 60  # of a depth-first search, which is run for each ring of each try
_NOISE = 1.2  # above 1, so that a covered link now and then goes before an uncovered one
_LEAST_WORTH = 0.01  # of the heaviest weight, so that a weightless link is worth covering
_RINGS_REBUILT = (1, 3)  # in one try, which is greedy and so must be small


class Cover:
    """Rings that can be taken out and put in at a cost that does not grow with the network."""

    def __init__(self, mesh: Mesh, rings: Iterable[Ring]) -> None:
        self.mesh = mesh
        self.on_link: list[list[Ring]] = [[] for _ in range(len(mesh))]
        self.put(rings)

    @property
    def rings(self) -> list[Ring]:
        return list(dict.fromkeys(ring for held in self.on_link for ring in held))

    def put(self, rings: Iterable[Ring]) -> None:
        for ring in rings:
            for link in ring:
                self.on_link[link].append(ring)

    def take(self, rings: Iterable[Ring]) -> None:
        for ring in rings:
            for link in ring:
                self.on_link[link].remove(ring)

    def cluster(self, ring: Ring, size: int, random: Random) -> list[Ring]:
        """The ring and others that touch it or each other: the more contact, the likelier."""
        chosen = [ring]
        while len(chosen) < size:
            touching = [
                other
                for node in self.mesh.nodes_of(random.choice(chosen))
                for link, _ in self.mesh.around[node]
                for other in self.on_link[link]
                if other not in chosen
            ]
            if touching:
                chosen.append(random.choice(touching))
            else:
                size -= 1
        return chosen

    def any_cluster(self, size: int, random: Random) -> list[Ring]:
        while not (held := random.choice(self.on_link)):
            pass  # a link that needs no ring may have none
        return self.cluster(random.choice(held), size, random)

    def uncovered(self, rings: Iterable[Ring]) -> set[int]:
        """The links that need a ring since these were taken out."""
        return {k for ring in rings for k in ring if self.mesh.needs[k] and not self.on_link[k]}


def least_overlap(mesh: Mesh, first: int, uncovered: set[int]) -> Ring | None:
    """The ring that takes the least weight of links that are covered already."""
    return mesh.cheapest_ring(first, lambda link: 0.0 if link in uncovered else mesh.weights[link])


def improve(
    mesh: Mesh, rings: list[Ring], tries: int, random: Random, deadline: Deadline
) -> list[Ring]:
    """Rebuild small clusters of rings, and keep each change that costs no more."""

    def best_value(mesh: Mesh, first: int, uncovered: set[int]) -> Ring | None:
        def preference(link: int) -> float:
            return (link not in uncovered) + _NOISE * random.random()

        def cost_per_gain(ring: Ring) -> float:
            return mesh.cost(ring) / sum(worth[link] for link in ring if link in uncovered)

        met = rings_through(mesh, first, preference, _STEPS)
        found = [*met, least_overlap(mesh, first, uncovered)]
        return min(filter(None, found), key=cost_per_gain, default=None)

    worth = [weight + (mesh.weights[-1] or 1) * _LEAST_WORTH for weight in mesh.weights]
    cover = Cover(mesh, rings)
    for _ in range(tries):
        if deadline.expired:
            break
        old = cover.any_cluster(random.randint(*_RINGS_REBUILT), random)
        cover.take(old)
        new = cover_by(best_value, mesh, cover.uncovered(old), deadline)
        cover.put(new if mesh.total(new) <= mesh.total(old) else old)
    return mesh.without_spares(cover.rings)
