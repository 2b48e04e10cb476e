"""Two graphs on which traffic finds its way, and uses up the capacity that rings supply.

Bidirectional rings pass traffic to each other at any node, so in choosing them it is enough that
each link has room on all its rings together. That is the *link layer*. The *ring layer* has a copy
of each node for each ring, and so tells which ring carries what.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from testgen.core.graph import Floats
from testgen.core.reach import Distances, Forest
from testgen.core.ring_cover.mesh import Ring
from testgen.core.ring_routing.block import Block, Pair, Ride

Arc = tuple[int, int, int, float]
"""Its tail and head, the resource that it uses or -1, and its toll."""

# Tolls, as shares of a module's rate, make routes short and plain where that costs nothing.
_A_HOP, _A_CHANGE = 1e-5, 3e-5
_NEXT_TO_NOTHING = 2.0**-40


class Layer:
    """Arcs between the block's nodes and perhaps others."""

    def __init__(self, node_count: int, resource_count: int, arcs: Sequence[Arc]) -> None:
        self.node_count, self.resource_count = node_count, resource_count
        self.tail, self.head, self.resource, self.toll = map(np.array, zip(*arcs, strict=True))

    def supplied_by(self, ring: Ring) -> Sequence[int]:
        raise NotImplementedError

    def forests(self, pairs: Iterable[Pair], costs: Floats) -> Iterator[tuple[Pair, Forest]]:
        """Each of the sorted pairs, with the cheapest ways from its first node."""
        distances = Distances(self.node_count, self.tail, self.head, costs)
        for source, of_source in groupby(pairs, key=lambda pair: pair[0]):
            forest = distances.forest(source)
            yield from ((pair, forest) for pair in of_source)

    def costs_at(self, prices: Floats) -> Floats:
        """Of each arc, given the prices of the resources."""
        costs: Floats = self.toll + np.append(prices, 0)[self.resource]
        return costs


class LinkLayer(Layer):
    """The resources are the links."""

    def __init__(self, block: Block) -> None:
        ends = list(enumerate(block.mesh.ends))
        arcs = [(*way, k, _NEXT_TO_NOTHING) for k, (a, b) in ends for way in ((a, b), (b, a))]
        super().__init__(len(block.mesh.sites), len(ends), arcs)

    def supplied_by(self, ring: Ring) -> Sequence[int]:
        return ring


class RingLayer(Layer):
    """The resources are the spans of bidirectional rings, or unidirectional rings as a whole."""

    def __init__(self, block: Block, rings: Iterable[Ring]) -> None:
        mesh = block.mesh
        self._supplies: dict[Ring, Sequence[int]] = {}
        self._hops: dict[int, tuple[Ring, int, int, int]] = {}  # by arc: ring, link, from and to
        arcs: list[Arc] = []
        copies, resources = len(mesh.sites), 0
        usual = sum(mesh.lengths) / len(mesh) or 1
        for ring in rings:
            nodes = mesh.nodes_of(ring)
            for place, link in enumerate(ring):
                after = (place + 1) % len(ring)
                here, there = copies + place, copies + after
                entry, span = (resources, -1) if block.one_way else (-1, resources + place)
                toll = _A_HOP * (1 + mesh.lengths[link] / usual) / 2
                self._hops[len(arcs)] = ring, link, nodes[place], nodes[after]
                self._hops[len(arcs) + 1] = ring, link, nodes[after], nodes[place]
                arcs += [(here, there, span, toll), (there, here, span, toll)]
                arcs += [(nodes[place], here, entry, _A_CHANGE), (here, nodes[place], -1, 0)]
            self._supplies[ring] = range(resources, resources + (1 if block.one_way else len(ring)))
            copies, resources = copies + len(ring), resources + len(self._supplies[ring])
        super().__init__(copies, resources, arcs)

    @property
    def rings(self) -> list[Ring]:
        return list(self._supplies)

    def supplied_by(self, ring: Ring) -> Sequence[int]:
        return self._supplies[ring]

    def rides(self, path: Sequence[int]) -> tuple[Ride, ...]:
        rides = []
        for on_ring, arcs in groupby(path, key=self._hops.__contains__):
            if on_ring:
                rings, links, starts, ends = zip(*map(self._hops.__getitem__, arcs), strict=True)
                rides.append(Ride(rings[0], (starts[0], *ends), links))
        return tuple(rides)
