"""From a graph to its checked ring cover, one block at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from random import Random
from typing import Literal, TypeVar, get_args

import numpy as np

from testgen.core.costs import plain, plain_bound
from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_beside
from testgen.core.graph import Graph
from testgen.core.ring_cover.bounds import Incumbent, counting_bound
from testgen.core.ring_cover.check import check_cover
from testgen.core.ring_cover.check_proofs import check_proofs
from testgen.core.ring_cover.eulerian import eulerian_cover, untangled
from testgen.core.ring_cover.exact import ExactSearch, within_reach
from testgen.core.ring_cover.heuristics import HEURISTICS, cover_by
from testgen.core.ring_cover.improve import improve, least_overlap
from testgen.core.ring_cover.last_digits import settle_last_digits
from testgen.core.ring_cover.listing import few_rings
from testgen.core.ring_cover.meetings import meet_twice
from testgen.core.ring_cover.mesh import Mesh, Ring
from testgen.core.ring_cover.network import Network
from testgen.core.ring_cover.penalties import improve_by_penalties
from testgen.core.ring_cover.pool import Pool
from testgen.core.ring_cover.regions import improve_by_regions
from testgen.core.ring_cover.result import PlannedRing, RingCover, heaviest_first
from testgen.core.ring_cover.rules import RingRules
from testgen.core.t_join import t_join
from testgen.errors import InputError, OutOfTime, require_one_of

Method = Literal["auto", "eulerian", "greedy", "longest", "separated"]
Part = TypeVar("Part")

MAX_LISTED = 100_000

_SMALL_RINGS, _HOP_PRICES = 4, (0.1, 1)  # searches from each link, at random prices in this range
_LARGE_BLOCK = 150  # links; generating rings for the whole of it is slow
_HUGE_BLOCK = 400  # links; the simplex method takes minutes over its first bound
# Shares of the time that is left. Each stage leaves the rest to the exact search.
_FIRST_COVER_SHARE, _LOCAL_SEARCH_SHARE, _REGIONS_SHARE = 0.3, 0.2, 0.7
_POOL_SHARE, _PENALTIES_SHARE = 0.55, 0.75
_HANDOVER_SECONDS = 0.5
_COST_SHARE = {"links": 0.98, "ducts": 0.98, "nodes": 0.4}  # the rest is for the rings' meetings


def cover_with_rings(
    graph: Graph,
    rules: RingRules,
    *,
    lengths: Sequence[float] | None = None,
    ducts: Sequence[Iterable[str]] | None = None,
    kept: Sequence[Sequence[int]] = (),
    method: Method = "auto",
    deadline: Deadline | None = None,
    seed: int = 0,
) -> RingCover:
    """Cover every link that fits in an allowed ring, at the least cost. Directions are ignored.

    The graph's costs are the weights. The problem is NP-hard. `auto` takes the best of the
    methods of Gardner et al. (1994), improves it, and searches until proof or the deadline.
    Each of the `kept` rings, given by its links in order, is in the cover whatever the rules say.

    >>> bow_tie = Graph.from_edges(["ab", "bc", "ca", "cd", "de", "ec", "ef"])
    >>> cover = cover_with_rings(bow_tie, RingRules())
    >>> [ring.links for ring in cover.rings], cover.unprotected, cover.cost, cover.optimal
    ([(0, 1, 2), (3, 4, 5)], (6,), 6, True)
    """
    deadline = deadline or Deadline()
    network = Network(graph, rules, lengths, ducts, kept)
    cover = _assemble(network, cover_blocks(network, method, Random(seed), deadline), method)
    check_cover(network, cover)
    check_proofs(network, cover)
    return cover


def cover_blocks(
    network: Network, method: Method, random: Random, deadline: Deadline
) -> list[Incumbent]:
    """A cover and a bound for each block that has a link which no kept ring holds."""
    require_one_of("method", method, get_args(Method))
    rules = network.rules
    blocks = [block for block in network.blocks(deadline) if any(block.needs)]
    search = deadline.share(_COST_SHARE[rules.survive])
    opening = search.share(_FIRST_COVER_SHARE) if method == "auto" else search
    covers = [_first_cover(block, method, random, opening) for block in blocks]
    if method == "auto":
        _refine_all(covers, random, search)
        if any(best.settled for best in covers):
            _refine_all(covers, random, search)  # with the time that the proved blocks left
        for best in covers:
            settle_last_digits(best, deadline)
        for best in covers if rules.objective == "min-sum" else ():
            best.offer(untangled(best.mesh, best.rings, random, search))
    if method == "auto" or rules.survive == "nodes":
        kept = [network.planned(ring).nodes for ring in network.kept]
        for best, share in by_size(covers, lambda best: len(best.mesh), deadline):
            meet_twice(best, kept, random, share)
    return covers


def by_size(
    parts: Iterable[Part], size: Callable[[Part], int], deadline: Deadline
) -> Iterator[tuple[Part, Deadline]]:
    """Share the time by size, smallest first, so that what one block saves goes to the next."""
    ordered = sorted(parts, key=size)
    left = sum(map(size, ordered))
    for part in ordered:
        if not deadline.expired:
            yield part, deadline.share(size(part) / left)
        left -= size(part)


def list_rings(
    graph: Graph,
    rules: RingRules,
    *,
    lengths: Sequence[float] | None = None,
    ducts: Sequence[Iterable[str]] | None = None,
    deadline: Deadline | None = None,
) -> list[PlannedRing]:
    """Every allowed ring, the smallest first.

    >>> from itertools import combinations
    >>> len(list_rings(Graph.from_edges(combinations("abcdef", 2)), RingRules()))
    197
    """
    deadline = deadline or Deadline()
    network = Network(graph, rules, lengths, ducts)
    rings: list[PlannedRing] = []
    for block in network.blocks(deadline):
        found = few_rings(block, MAX_LISTED - len(rings), deadline)
        if found is None and deadline.expired:
            raise OutOfTime("the time ran out before all rings were listed", "Allow more time.")
        if found is None:
            cause = f"the network has more rings than the limit of {MAX_LISTED:,} for a list"
            raise InputError(cause, "Allow fewer nodes in a ring.")
        rings += (network.planned(block.in_edges(ring)) for ring in found)
    return sorted(rings, key=lambda ring: (len(ring.links), ring.nodes, ring.links))


def small_rings(
    graph: Graph,
    rules: RingRules,
    *,
    lengths: Sequence[float] | None = None,
    ducts: Sequence[Iterable[str]] | None = None,
    deadline: Deadline,
) -> list[PlannedRing]:
    """A few short allowed rings through each link, or through as many as the time allows."""
    network, random, found = Network(graph, rules, lengths, ducts), Random(0), {}
    for block in network.mesh(range(graph.edge_count)).blocks():
        for _ in range(_SMALL_RINGS):
            prices = [random.uniform(*_HOP_PRICES) for _ in block.edges]
            for link in range(len(block)):
                if not deadline.expired and (ring := block.cheapest_ring(link, prices.__getitem__)):
                    found[frozenset(block.in_edges(ring))] = block.in_edges(ring)
    return list(map(network.planned, found.values()))


def protectable_links(
    graph: Graph, rules: RingRules, lengths: Sequence[float], deadline: Deadline
) -> set[int]:
    """Those that lie on some ring within the limits on its nodes and length."""
    blocks = Network(graph, rules, lengths).blocks(deadline)
    return {edge for block in blocks for edge in block.edges}


def _first_cover(mesh: Mesh, method: Method, random: Random, deadline: Deadline) -> Incumbent:
    links = mesh.needed
    best = Incumbent(mesh)
    if len(mesh) == len(mesh.sites):  # the block is one ring
        best.offer(cover_by(least_overlap, mesh, links, deadline))
        best.raise_bound(best.exact_cost)
        return best
    if method == "eulerian" or mesh.rules.ring_technology == "unidirectional":
        join = t_join(graph := mesh.graph(), graph.degrees(mesh.needs) % 2 == 1, deadline)
        best.raise_bound(counting_bound(mesh, join.lower_bound))
        if mesh.rules.objective == "min-sum":
            best.prove(best.bound, "postman")
        if method in ("auto", "eulerian"):
            best.offer(eulerian_cover(mesh, join.edges, random, deadline))
    else:
        best.raise_bound(counting_bound(mesh, Fraction(0)))
    for name, choose in HEURISTICS.items():
        worth_trying = not (best.rings and (best.settled or deadline.expired))
        if method == name or (method == "auto" and worth_trying):
            best.offer(cover_by(choose, mesh, links, deadline))
    return best


def _refine_all(covers: list[Incumbent], random: Random, deadline: Deadline) -> None:
    unsettled = (best for best in covers if not best.settled)
    for best, share in by_size(unsettled, lambda best: len(best.mesh), deadline):
        _refine(best, random, share)


def _refine(best: Incumbent, random: Random, deadline: Deadline) -> None:
    mesh = best.mesh
    settle_last_digits(best, deadline)
    # Under min-sum the first bound is nearly always the best, and prices single out no rings.
    by_prices = mesh.rules.objective != "min-sum" and within_reach(mesh)
    if not (best.settled or (by_prices and len(mesh) > _LARGE_BLOCK)):
        share = deadline.share(_LOCAL_SEARCH_SHARE)
        best.offer(improve(mesh, best.rings, len(mesh), random, share))
    if best.settled or deadline.expired:
        return
    if not within_reach(mesh):
        improve_by_regions(best, random, deadline)
        return
    search = ExactSearch(best, random, deadline)
    is_listed, is_large = search.relaxation.pricing.listed is not None, len(mesh) > _LARGE_BLOCK
    if by_prices and (is_large or not is_listed):
        _refine_by_prices(search, random, deadline)
    elif is_large and not is_listed:
        improve_by_regions(best, random, deadline.share(_REGIONS_SHARE))
    search.run()


def _refine_by_prices(search: ExactSearch, random: Random, deadline: Deadline) -> None:
    """For a block with too many rings to list, or too many links for dives to find good covers."""
    best = search.best
    pool = Pool(best, search.turns, deadline)
    pool.raise_bound(deadline.share(_POOL_SHARE))
    search.relaxation.add_rings(pool.rings[np.flatnonzero(pool.shares)])
    side_by_side = _LARGE_BLOCK < len(best.mesh) <= _HUGE_BLOCK
    share = _LOCAL_SEARCH_SHARE if side_by_side else _PENALTIES_SHARE
    improve_by_penalties(pool, random, deadline.share(share))
    if len(best.mesh) > _HUGE_BLOCK:
        improve_by_regions(best, random, deadline)
    elif side_by_side and not best.settled:
        _branch_beside_penalties(search, pool, random, deadline.reserving(_HANDOVER_SECONDS))
    elif not best.settled:
        search.split_lowest_subproblem()


def _branch_beside_penalties(
    search: ExactSearch, pool: Pool, random: Random, deadline: Deadline
) -> None:
    """A proof is out of reach, so one core raises the bound while another lowers the cost."""
    best = search.best

    def branch() -> list[Ring]:
        while search.open and not (best.settled or deadline.expired):
            search.split_lowest_subproblem()
        return best.rings

    def improve_further() -> list[Ring]:
        improve_by_penalties(pool, random, deadline)
        return best.rings

    for rings in run_beside(deadline, branch, improve_further):
        best.offer(rings)


def _assemble(network: Network, covers: list[Incumbent], method: str) -> RingCover:
    new = [best.mesh.in_edges(ring) for best in covers for ring in best.rings]
    rings = sorted(map(network.planned, [*network.kept, *new]), key=heaviest_first)
    paid = sum(network.cost(len(ring), network.capacity(ring)) for ring in network.kept)
    cost = paid + sum(best.exact_cost for best in covers)
    bound = paid + sum(best.bound for best in covers)
    return RingCover(
        method=method,
        cost=plain(cost),
        lower_bound=plain_bound(bound, cost),
        optimal=bound == cost,
        rings=tuple(rings),
        unprotected=network.links_off(rings),
        proofs=tuple(best.proof for best in covers),
    )
