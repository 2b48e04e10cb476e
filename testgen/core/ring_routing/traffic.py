"""Demands, cut up into what each block must carry, and put together again as routes.

No ring crosses a cut node, so each block is planned alone. Traffic takes a link that is on no ring
only where it must, along the path with the fewest such links.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from testgen.core.reach import Distances, moves
from testgen.core.ring_cover.mesh import Ring
from testgen.core.ring_cover.network import Network
from testgen.core.ring_routing.block import Block, Pair, Part, Plan, Ride
from testgen.core.ring_routing.result import Demand, Leg, Route

_Legs = tuple[Leg, ...]


class Crossing(NamedTuple):
    """The passage of a demand through the block at some position, between two of its nodes."""

    block: int
    entry: int
    exit: int

    @property
    def pair(self) -> Pair:
        return min(self.entry, self.exit), max(self.entry, self.exit)


def grain_of(amounts: Sequence[float]) -> Fraction:
    """The last decimal place that any of the amounts has, and at most 1.

    >>> grain_of([10, 2.5]), grain_of([200])
    (Fraction(1, 10), Fraction(1, 1))
    """
    places = (-int(Decimal(str(amount)).normalize().as_tuple().exponent) for amount in set(amounts))
    return Fraction(1, 10 ** max([0, *places]))


class Traffic:
    """Gives each block its traffic."""

    def __init__(
        self, network: Network, blocks: Sequence[Block], demands: Sequence[Demand], grain: Fraction
    ) -> None:
        self.blocks, self.grain = blocks, grain
        self.grains = [int(Fraction(str(traffic)) / grain) for _, _, traffic in demands]
        self.stages = dict(sorted(_stages(network, blocks, demands)))
        for demand, stages in self.stages.items():
            for stage in stages:
                if isinstance(stage, Crossing):
                    blocks[stage.block].traffic[stage.pair] += self.grains[demand]

    def routes(
        self, plans: Sequence[Plan], number: Mapping[tuple[int, Ring], int]
    ) -> Iterator[Route]:
        """`number` gives the position in the result of each block's rings."""
        left = [{pair: deque(parts) for pair, parts in plan.parts.items()} for plan in plans]
        for demand, stages in self.stages.items():
            grains = self.grains[demand]
            while grains:
                queues = {s: left[s.block][s.pair] for s in stages if isinstance(s, Crossing)}
                part = min([grains, *(queue[0][0] for queue in queues.values())])
                legs: list[Leg] = []
                for stage in stages:
                    if isinstance(stage, Crossing):
                        legs += self._legs(stage, _draw(queues[stage], part), number)
                    else:
                        legs.append(stage)
                yield Route(demand, part * self.grain, tuple(legs))
                grains -= part

    def _legs(
        self, crossing: Crossing, rides: Sequence[Ride], number: Mapping[tuple[int, Ring], int]
    ) -> Iterator[Leg]:
        block = self.blocks[crossing.block]
        sites = block.mesh.sites
        if rides[0].nodes[0] != crossing.entry:
            rides = [Ride(ring, nodes[::-1], links[::-1]) for ring, nodes, links in rides[::-1]]
        for ride, onward in pairwise([*rides, None]):
            assert ride
            backup = block.backup(ride, onward) if onward else None
            yield Leg(
                number[crossing.block, ride.ring],
                tuple(sites[node] for node in ride.nodes),
                block.mesh.in_edges(ride.links),
                None if backup is None else sites[backup],
            )


def _draw(parts: deque[Part], grains: int) -> tuple[Ride, ...]:
    held, rides = parts.popleft()
    if held > grains:
        parts.appendleft((held - grains, rides))
    return rides


def _stages(
    network: Network, blocks: Sequence[Block], demands: Sequence[Demand]
) -> Iterator[tuple[int, list[Crossing | Leg]]]:
    """Each demand that has traffic and a path, with its crossings and its legs off the rings."""
    graph = network.graph
    block_of = np.full(graph.edge_count, -1)
    for position, block in enumerate(blocks):
        block_of[block.mesh.edges] = position
    local = [{site: node for node, site in enumerate(block.mesh.sites)} for block in blocks]
    lengths = np.array(network.lengths) / (sum(network.lengths) or 1) + 1 / graph.edge_count
    tail, head, edge = moves(graph.changed(directed=False))
    distances = Distances(graph.node_count, tail, head, (lengths + 3 * (block_of < 0))[edge])
    block_of_arc, from_node = block_of[edge].tolist(), defaultdict(list)
    for position, (source, target, traffic) in enumerate(demands):
        if traffic and source != target:
            from_node[source].append((position, target))
    for source, wanted in from_node.items():
        forest = distances.forest(source)
        for position, target in wanted:
            stages: list[Crossing | Leg] = []
            for at, run in groupby(forest.path_to(target), key=block_of_arc.__getitem__):
                arcs = list(run)
                nodes = (int(tail[arcs[0]]), *head[arcs].tolist())
                if at < 0:
                    stages.append(Leg(None, nodes, tuple(edge[arcs].tolist())))
                else:
                    stages.append(Crossing(at, local[at][nodes[0]], local[at][nodes[-1]]))
            if stages:
                yield position, stages
