"""An independent check of rings and routes, in exact arithmetic."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import networkx as nx

from testgen.core.ring_cover.check import check_rings, require, same, sized
from testgen.core.ring_cover.network import Network
from testgen.core.ring_routing.result import Demand, Route, RoutedCover


def check_routed_cover(network: Network, demands: Sequence[Demand], cover: RoutedCover) -> None:
    """Raise CheckFailed unless all traffic that has a path arrives, and each ring has room."""
    check_rings(network, cover)
    on_rings = nx.utils.UnionFind()
    for ring in cover.rings:
        on_rings.union(*ring.nodes)
    links_of = [set(ring.links) for ring in cover.rings]
    arrived: dict[int, Fraction] = defaultdict(Fraction)
    for route in cover.routes:
        _check_way(network, demands[route.demand], route)
        arrived[route.demand] += route.traffic
        for leg in route.legs:
            if leg.ring is None:
                needed = all(on_rings[a] != on_rings[b] for a, b in pairwise(leg.nodes))
                require(needed, "a route leaves the rings where it need not")
            else:
                require(links_of[leg.ring].issuperset(leg.links), "a leg strays from its ring")
    joined = nx.utils.UnionFind()
    for ends in network.ends:
        joined.union(*ends)
    for position, (source, target, traffic) in enumerate(demands):
        due = Fraction(str(traffic)) if source != target and joined[source] == joined[target] else 0
        require(arrived[position] == due, f"demand {position} does not arrive whole")
    _check_sizes(network, cover)


def _check_way(network: Network, demand: Demand, route: Route) -> None:
    require(route.traffic > 0, "a route carries nothing")
    at = demand[0]
    for leg in route.legs:
        require(leg.nodes[0] == at and len(leg.nodes) == len(leg.links) + 1, "a route has a gap")
        for hop, link in zip(pairwise(leg.nodes), leg.links, strict=True):
            require(network.ends[link] in (hop, hop[::-1]), "a route has a gap")
        at = leg.nodes[-1]
    require(at == demand[1], "a route ends in the wrong place")


def _check_sizes(network: Network, cover: RoutedCover) -> None:
    """To survive the loss of a node, a ring may be larger than its working traffic."""
    rules = network.rules
    finest = max((route.traffic.denominator for route in cover.routes), default=1)
    scale = 10 ** finest.bit_length()  # every denominator divides a power of ten
    loads = [Counter[int]() for _ in cover.rings]
    for route in cover.routes:
        amount = int(route.traffic * scale)
        for leg in route.legs:
            for span in leg.links if rules.ring_technology == "bidirectional" else [0]:
                if leg.ring is not None:
                    loads[leg.ring][span] += amount
    for ring, spans in zip(cover.rings, loads, strict=True):
        load = Fraction(max(spans.values(), default=0), scale)
        if rules.survive == "nodes" and ring.capacity > float(load):
            load = Fraction(str(ring.capacity))
        capacity, units, cost = sized(rules, len(ring.links), load)
        require(same(capacity, ring.capacity), "a ring has the wrong capacity")
        require(units == ring.units, "a ring has the wrong equipment")
        require(same(cost, ring.cost), "a ring has the wrong cost")
