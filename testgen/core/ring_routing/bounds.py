"""What any rings and routes must cost. All sums here are exact.

Bidirectional rings: put any prices on the links. The traffic pays at least its cheapest paths, and
a module supplies its ring's links and no more. So if no ring's links are worth more than its rate,
no plan costs less than the traffic pays. Unidirectional rings: traffic pays the rate of each ring
that it enters, so at least that of the cheapest chain of rings between its ends.
"""

import math
from fractions import Fraction

import numpy as np
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra

from testgen.core.costs import dot
from testgen.core.graph import Floats, Ints
from testgen.core.ring_cover.pricing import Pricing
from testgen.core.ring_cover.result import PricedRow, Proof
from testgen.core.ring_routing.block import Block, Pair
from testgen.core.ring_routing.layers import LinkLayer
from testgen.core.ring_routing.program import Design, Program

_TICKS = 2**30  # in a price of 1. Floats add up whole ticks without error


def hop_bound(block: Block) -> Fraction:
    """From the fewest links between each pair, and from the traffic that ends at each node."""
    layer = LinkLayer(block)
    hops = _distances(block, layer, np.ones(len(block.mesh)))
    largest = max([block.mesh.most_links, *map(len, block.kept)])
    if not block.one_way:
        paid = {
            pair: Fraction(n, 1 if block.whole_modules else largest) for pair, n in hops.items()
        }
    elif block.whole_modules:  # a ring through two nodes has two ways between them
        paid = {pair: Fraction(max(2 * n, block.rules.fewest_links)) for pair, n in hops.items()}
    else:
        paid = {pair: Fraction(math.ceil(n / (largest // 2))) for pair, n in hops.items()}
    by_hops = block.modules_for(sum(block.traffic[pair] * paid[pair] for pair in paid))
    by_nodes = max(sum(block.visits), sum(map(len, block.kept))) if block.whole_modules else 0
    return block.least_cost(max(by_hops, Fraction(by_nodes)))


def price_bound(program: Program, design: Design, pricing: Pricing) -> Proof:
    """From the duals of a program on the link layer, scaled until no ring is worth too much."""
    block = program.block
    tolls, need_prices = (
        np.floor(prices * _TICKS).astype(np.int64)
        for prices in (design.resource_prices, design.need_prices)
    )
    worth = tolls + (need_prices @ program.links_of_need).astype(np.int64)
    kept = [(int(worth[list(ring)].sum()), block.rate(ring)) for ring in block.kept]
    ticks = max([_most_for_a_rate(block, worth, pricing), *(Fraction(*ring) for ring in kept)])
    if not ticks:
        return block.proof(Fraction(0))
    distance = _distances(block, LinkLayer(block), tolls.astype(float))
    paid = block.modules_for(sum(block.traffic[pair] * distance[pair] for pair in distance))
    paid += dot(need_prices, program.needs) if program.needs else 0
    unused = sum(rate - value / ticks for value, rate in kept) if block.whole_modules else 0
    links_of = program.links_of_need.tolil().rows
    rows = tuple(
        PricedRow("star" if links[1:] else "link", block.mesh.in_edges(links), Fraction(price))
        for links, price in zip(links_of, need_prices.tolist(), strict=True)
    )
    bound = block.least_cost(paid / ticks + unused)
    return Proof(tuple(block.mesh.edges), bound, "prices", rows, tuple(tolls.tolist()))


def _most_for_a_rate(block: Block, worth: Ints, pricing: Pricing) -> Fraction:
    """No allowed ring's links are worth more than this times its rate."""
    dearest = np.sort(worth)[-1 if block.whole_modules else -block.mesh.most_links :]
    floor = pricing.offer(pricing.turns.prices_of(worth / _TICKS), thorough=True).floor
    if floor == -math.inf:
        return Fraction(int(dearest.sum()))
    least_rate = block.rules.fewest_links if block.whole_modules else 1
    return min(Fraction(int(dearest.sum())), _TICKS * (1 - Fraction(floor) / least_rate))


def chain_bound(block: Block, rates: Floats) -> Fraction:
    """Given for any two nodes the least rate of a ring that has both, or infinity."""
    cheapest = dijkstra(csgraph_from_dense(rates, null_value=math.inf))
    paid = sum(grains * int(cheapest[pair]) for pair, grains in block.traffic.items())
    return block.least_cost(block.modules_for(paid))


def _distances(block: Block, layer: LinkLayer, prices: Floats) -> dict[Pair, int]:
    forests = layer.forests(sorted(block.traffic), prices[layer.resource])
    return {pair: int(forest.distance[pair[1]]) for pair, forest in forests}
