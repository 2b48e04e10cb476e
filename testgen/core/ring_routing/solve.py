"""From demands to rings and routes, one block at a time."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from random import Random

from testgen.core.costs import plain, plain_bound
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.ring_cover import Method, RingRules
from testgen.core.ring_cover.bounds import Incumbent
from testgen.core.ring_cover.exact import within_reach
from testgen.core.ring_cover.mesh import Ring
from testgen.core.ring_cover.network import Network
from testgen.core.ring_cover.result import heaviest_first
from testgen.core.ring_cover.solve import by_size, cover_blocks
from testgen.core.ring_routing.block import Block, Plan, canonical
from testgen.core.ring_routing.bounds import hop_bound
from testgen.core.ring_routing.candidates import one_way_rings, two_way_rings
from testgen.core.ring_routing.check import check_routed_cover
from testgen.core.ring_routing.layers import RingLayer
from testgen.core.ring_routing.program import Program
from testgen.core.ring_routing.result import Demand, RoutedCover
from testgen.core.ring_routing.rounding import in_grains
from testgen.core.ring_routing.traffic import Traffic, grain_of

MAX_PAIRS = 20_000  # with traffic between them, in a block whose routes are optimised
# Shares of the time that is left.
_COVER_SHARE, _CANDIDATES_SHARE, _SHARING_SHARE = 0.2, 0.7, 0.8
_GRACE = 1.2  # seconds after Ctrl-C for routes over the rings that were found, lest they be lost


def route_over_rings(
    graph: Graph,
    rules: RingRules,
    demands: Sequence[Demand],
    *,
    lengths: Sequence[float] | None = None,
    ducts: Sequence[Iterable[str]] | None = None,
    kept: Sequence[Sequence[int]] = (),
    installed: Sequence[int | None] = (),
    method: Method = "auto",
    deadline: Deadline | None = None,
    seed: int = 0,
) -> RoutedCover:
    """Cover the links with rings and route the demands over them, at the least cost.

    A ring's capacity is the most on one of its spans if it is bidirectional, and else all that
    enters it. The graph's costs only steer the first cover. Methods other than `auto` keep theirs.
    The search starts from the units of equipment that are `installed` on the kept rings.

    >>> square = Graph.from_edges(["ab", "bc", "cd", "da"])
    >>> plan = route_over_rings(square, RingRules("min-max"), [(0, 1, 10)])
    >>> plan.cost, plan.optimal, [route.legs[0].nodes for route in plan.routes]
    (5, True, [(0, 1), (0, 3, 2, 1)])
    """
    deadline, random = deadline or Deadline(), Random(seed)
    network = Network(graph, rules, lengths, ducts, kept)
    covers = cover_blocks(network, method, random, deadline.share(_COVER_SHARE))
    unit = [rules.unit] if rules.objective == "equipment" else []
    grain = grain_of([*unit, *(traffic for _, _, traffic in demands)])
    blocks = _blocks(network, covers, installed, grain)
    traffic = Traffic(network, blocks, demands, grain)
    searches = [_Search(block) for block in blocks]
    for search, share in by_size(searches, lambda search: len(search.block.mesh), deadline):
        search.run(method == "auto", random, share)
    cover = _assemble(network, traffic, searches, method)
    check_routed_cover(network, demands, cover)
    return cover


def _blocks(
    network: Network, covers: list[Incumbent], installed: Sequence[int | None], grain: Fraction
) -> list[Block]:
    """The blocks of the links that lie on a ring, which a kept ring may have joined."""
    cover = [best.mesh.in_edges(ring) for best in covers for ring in best.rings]
    edges = sorted(set().union(*cover, *network.kept))
    blocks = [Block.on(mesh, grain) for mesh in network.mesh(edges).blocks()]
    home = {edge: (block, k) for block in blocks for k, edge in enumerate(block.mesh.edges)}

    def located(ring: Ring) -> tuple[Block, Ring]:
        return home[ring[0]][0], canonical(tuple(home[edge][1] for edge in ring))

    for block, ring in map(located, cover):
        block.cover.append(ring)
    for block, ring in map(located, network.kept):
        block.kept.append(ring)
    for (block, ring), units in zip(map(located, network.kept), installed, strict=False):
        if units and units > 0:
            block.installed[ring] = math.ceil(units)
    return blocks


class _Search:
    """The best plan of a block, and its bound. The first takes short routes over the cover."""

    def __init__(self, block: Block) -> None:
        self.block, self.proof = block, block.proof(hop_bound(block))
        layer = RingLayer(block, [*block.kept, *block.cover])
        parts = {
            pair: [(block.traffic[pair], layer.rides(forest.path_to(pair[1])))]
            for pair, forest in layer.forests(sorted(block.traffic), layer.toll)
        }
        self.best = block.plan(parts, block.cover)

    def run(self, new_rings: bool, random: Random, deadline: Deadline) -> None:
        block = self.block
        if self.best.cost == self.proof.bound or not 0 < len(block.traffic) <= MAX_PAIRS:
            return
        start = block.installed or {
            ring: block.rules.exact_units(grains * block.grain)
            for ring, grains in self.best.capacities.items()
        }
        found: dict[Ring, float] = {}
        if new_rings and within_reach(block.mesh):
            share = deadline.share(_CANDIDATES_SHARE)
            if block.one_way:
                found, proof = one_way_rings(block, random, share)
            else:
                found, proof = two_way_rings(block, start, random, share)
            self.proof = max(proof, self.proof, key=lambda each: each.bound)
        if found and deadline.expired:
            deadline = Deadline(deadline.overtime(_GRACE))
        if found and not block.one_way and block.rules.survive != "nodes":
            self._share_out(list(found), found, random, deadline)
        else:
            self._share_out(self._with_the_cover(found), None, random, deadline)

    def _with_the_cover(self, found: Iterable[Ring]) -> list[Ring]:
        """To survive the loss of a node, a ring may join only if it makes no single meeting."""
        block = self.block
        rings = {ring: set(block.mesh.nodes_of(ring)) for ring in [*block.kept, *block.cover]}
        for ring in found:
            nodes = set(block.mesh.nodes_of(ring))
            if block.rules.survive != "nodes" or all(len(nodes & o) != 1 for o in rings.values()):
                rings.setdefault(ring, nodes)
        return list(rings)

    def _share_out(
        self,
        rings: list[Ring],
        modules: dict[Ring, float] | None,
        random: Random,
        deadline: Deadline,
    ) -> None:
        """Route on the ring layer, with the modules that were found or else by a search."""
        block = self.block
        rings = list(dict.fromkeys([*rings, *block.kept]))
        if len(set().union(*rings)) < len(block.mesh):
            rings = self._with_the_cover(rings)
        layer = RingLayer(block, rings)
        program, search = Program(block, layer, rings), deadline.share(_SHARING_SHARE)
        if not block.whole_modules:
            design = program.solve({}, search)
        elif modules:
            least = {ring: int(amount) for ring, amount in modules.items()}
            design = program.dive(least, math.inf, random, search)
        else:
            starts = [block.installed, {}] if block.installed else [{}]
            design = program.search(starts, self.proof.bound, random, search)
        if design:
            parts = {
                pair: [(grains, layer.rides(path)) for path, grains in paths.most_common()]
                for pair, paths in in_grains(program, design, deadline).items()
            }
            plan = block.plan(parts, design.modules if block.whole_modules else block.cover)
            self.best = min(self.best, plan, key=lambda plan: plan.cost)


def _assemble(
    network: Network, traffic: Traffic, searches: list[_Search], method: str
) -> RoutedCover:
    plans: list[Plan] = [search.best for search in searches]
    rings = {
        (at, ring): network.planned(search.block.mesh.in_edges(ring), grains * traffic.grain)
        for at, search in enumerate(searches)
        for ring, grains in search.best.capacities.items()
    }
    order = sorted(rings, key=lambda ring: heaviest_first(rings[ring]))
    cost, bound = sum(plan.cost for plan in plans), sum(search.proof.bound for search in searches)
    return RoutedCover(
        method=method,
        cost=plain(cost),
        lower_bound=plain_bound(bound, cost),
        optimal=bound == cost,
        rings=tuple(rings[ring] for ring in order),
        unprotected=network.links_off(rings.values()),
        proofs=tuple(search.proof for search in searches),
        routes=tuple(traffic.routes(plans, {ring: place for place, ring in enumerate(order)})),
    )
