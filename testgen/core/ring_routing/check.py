"""An independent check of rings and routes, in exact arithmetic."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

import networkx as nx

from testgen.core.ring_cover.check import TooManyPaths, all_rings, check_rings, require, same, sized
from testgen.core.ring_cover.check_proofs import affordable
from testgen.core.ring_cover.network import Network
from testgen.core.ring_cover.result import Proof
from testgen.core.ring_routing.result import Demand, Route, RoutedCover

_OVERFILL = 1 + Fraction(1e-9)  # what a unit of equipment may carry, for the sake of rounding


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
    claimed = sum(proof.bound for proof in cover.proofs)
    require(cover.lower_bound <= float(claimed), "the bound is above those of the blocks")
    decimals = [amount for *_, amount in demands]
    for proof, paths in affordable(cover.proofs):
        with suppress(TooManyPaths):
            proved = _by_tolls(network, proof, _crossing(cover, set(proof.links)), paths)
            step = 1 if network.rules.objective == "equipment" else _last_place(decimals)
            require(proof.bound < proved + step, "the prices bound of a block is too high")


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


def _crossing(cover: RoutedCover, block: set[int]) -> Mapping[tuple[int, int], Fraction]:
    """The traffic that enters a block at one node and leaves it at another."""
    traffic: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for route in cover.routes:
        if inside := [leg for leg in route.legs if leg.links[0] in block]:
            traffic[inside[0].nodes[0], inside[-1].nodes[-1]] += route.traffic
    return traffic


def _last_place(amounts: Sequence[float]) -> Fraction:
    place, common = Fraction(1), math.lcm(*(Fraction(str(each)).denominator for each in amounts))
    while place.denominator % common:
        place /= 10
    return place


def _by_tolls(
    network: Network, proof: Proof, traffic: Mapping[tuple[int, int], Fraction], paths: int
) -> Fraction:
    """What the traffic and the rows pay, over the most that a ring brings in for its cost."""
    by_size, graph = network.rules.objective == "equipment", nx.MultiGraph()
    require(
        min(proof.tolls) >= 0 and all(row.price >= 0 for row in proof.rows),
        "a price is negative",
    )
    worth: dict[int, int] = dict(zip(proof.links, proof.tolls, strict=True))
    graph.add_weighted_edges_from((*network.ends[link], toll) for link, toll in worth.items())
    unit = Fraction(str(network.rules.unit)) * _OVERFILL if by_size else Fraction(1)
    apart = {a: nx.single_source_dijkstra_path_length(graph, a) for a in {a for a, _ in traffic}}
    paid = sum((amount * apart[a][b] for (a, b), amount in traffic.items()), Fraction(0)) / unit
    for row in (row for row in proof.rows if row.price):
        require(by_size, "only whole units of equipment bring rows")
        centres = set.intersection(*(set(network.ends[link]) for link in row.links))
        needs = [len(row.links)]
        for node in (node for node in centres if graph.degree[node] == len(row.links)):
            ending = sum(amount for pair, amount in traffic.items() if node in pair)
            needs += (2 * math.ceil(each / 2) for each in (ending / unit, Fraction(len(row.links))))
        paid += row.price * max(needs)
        worth |= {link: worth[link] + int(row.price) for link in row.links}
    kept = [ring for ring in network.kept if ring[0] in worth]
    rings: list[Collection[int]] = [*all_rings(network, proof.links, paths), *kept]
    most: Fraction = max(
        Fraction(sum(worth[k] for k in ring), len(ring) if by_size else 1) for ring in rings
    )
    unused = sum(
        len(ring) - sum(worth[k] for k in ring) / most for ring in kept if by_size and most
    )
    return paid / most + unused if most else Fraction(0)
