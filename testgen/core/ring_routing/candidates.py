"""The rings among which a block's traffic is shared out, and the bound that comes with them."""

import math
from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from testgen.core.deadline import Deadline
from testgen.core.graph import Floats
from testgen.core.ring_cover.heuristics import rings_through
from testgen.core.ring_cover.mesh import Ring
from testgen.core.ring_cover.pricing import Pricing
from testgen.core.ring_cover.result import Proof
from testgen.core.ring_cover.turns import Turns
from testgen.core.ring_routing.block import Block, Pair, canonical
from testgen.core.ring_routing.bounds import chain_bound, price_bound
from testgen.core.ring_routing.layers import LinkLayer
from testgen.core.ring_routing.program import TOLERANCE, Design, Program

_BOUND_SHARE = 0.6
_RINGS_A_ROUND = 20
_FEW_RINGS = 100
_SAMPLED, _STEPS = 20_000, 500  # rings in all where they cannot be listed, and a search for them
_MOST_CELLS = 30_000_000  # in the table of which ring has which node


class Candidates(NamedTuple):
    """Rings, the best first, each with the modules that it was found to need, or none."""

    modules: dict[Ring, float]
    proof: Proof


def two_way_rings(
    block: Block, start: dict[Ring, int], random: Random, deadline: Deadline
) -> Candidates:
    """Generate rings on the link layer, and dive for whole modules from `start` and from none."""
    pricing = Pricing(Turns(block.mesh), TOLERANCE, deadline)
    program = Program(block, LinkLayer(block), [*block.kept, *block.cover])

    def new_rings(design: Design, thorough: bool = False) -> list[Ring]:
        worth = design.resource_prices + design.need_prices @ program.links_of_need
        found = pricing.offer(pricing.turns.prices_of(worth), thorough=thorough).rings
        best = found[np.arange(min(len(found), _RINGS_A_ROUND))]
        return list(map(canonical, pricing.turns.rings_of(best)))

    program.new_rings = lambda design: new_rings(design, thorough=True)
    design = program.solve({}, deadline.share(_BOUND_SHARE))
    if design is None:
        return Candidates({}, block.proof(Fraction(0)))
    proof = price_bound(program, design, pricing)
    if block.whole_modules:
        program.new_rings = new_rings
        design = program.search([start, {}], proof.bound, random, deadline) or design
    return Candidates(dict(sorted(design.modules.items(), key=lambda item: -item[1])), proof)


def one_way_rings(block: Block, random: Random, deadline: Deadline) -> Candidates:
    """Few rings among which every demand finds its cheapest chain."""
    mesh, turns = block.mesh, Turns(block.mesh)
    nodes = len(mesh.sites)
    table = listed = Pricing(turns, TOLERANCE, deadline).listed
    if table is None or len(table) * nodes > _MOST_CELLS:
        table, listed = turns.table_of(_sample(block, random, deadline)), None
    table += turns.table_of([*block.kept, *block.cover])
    holds = np.zeros((nodes, len(table)), dtype=bool)
    entries = table.features[:, : turns.count].tocoo()
    holds[turns.head[turns.into[entries.col]], entries.row] = True
    rates = np.full((nodes, nodes), math.inf)
    for rate in np.unique(table.costs)[::-1]:
        alike = holds[:, table.costs == rate].astype(np.float32)
        rates[alike @ alike.T > 0] = rate
    waiting = _steps_of_chains(block, rates)
    chosen = []
    serves = {
        pair: np.flatnonzero(holds[pair[0]] & holds[pair[1]] & (table.costs == rates[pair])).astype(
            np.int32
        )
        for pair in waiting
        if not deadline.expired
    }
    gains = np.zeros(len(table))
    for pair, rings in serves.items():
        gains[rings] += waiting[pair]
    while serves and not deadline.expired:
        chosen.append(ring := int(gains.argmax()))
        served = [p for p in serves if holds[p, ring].all() and table.costs[ring] == rates[p]]
        for pair in served:
            gains[serves.pop(pair)] -= waiting[pair]
    if block.whole_modules and len(table) <= _FEW_RINGS:
        chosen += range(len(table))  # one that is dearer for each demand may suit several together
    found = map(canonical, turns.rings_of(table[np.array(chosen, dtype=int)]))
    bound = chain_bound(block, rates) if listed else Fraction(0)
    return Candidates(dict.fromkeys(found, 0), block.proof(bound))


def _sample(block: Block, random: Random, deadline: Deadline) -> Iterable[Ring]:
    """Rings through each link, small and large."""
    mesh = block.mesh
    for link in range(len(mesh)):
        if not deadline.expired:
            met = sorted(rings_through(mesh, link, lambda _: random.random(), _STEPS), key=len)
            yield from met[:: 1 + len(met) * len(mesh) // _SAMPLED]
            yield from filter(None, [mesh.tightest_ring(link)] if mesh.needs[link] else [])


def _steps_of_chains(block: Block, rates: Floats) -> Counter[Pair]:
    """The pairs of nodes that should share a ring, each with a weight from its traffic."""
    before = dijkstra(csgraph_from_dense(rates, null_value=math.inf), return_predecessors=True)[1]
    steps: Counter[Pair] = Counter()
    heaviest = max(block.traffic.values())
    for (source, target), grains in block.traffic.items():
        chain = [target]
        while chain[-1] != source:
            chain.append(int(before[source, chain[-1]]))
        for step in pairwise(chain):
            steps[min(step), max(step)] += 1 + 1000 * grains // heaviest
    return steps
