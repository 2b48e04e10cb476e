"""From a graph to its checked ring cover, one block at a time."""

from collections.abc import Sequence
from fractions import Fraction
from random import Random
from typing import Literal, get_args

from testgen.core.costs import plain, plain_bound
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.ring_cover.bounds import Incumbent, counting_bound
from testgen.core.ring_cover.check import check_cover
from testgen.core.ring_cover.eulerian import eulerian_cover, untangled
from testgen.core.ring_cover.exact import ExactSearch, within_reach
from testgen.core.ring_cover.heuristics import HEURISTICS, cover_by
from testgen.core.ring_cover.improve import improve, least_overlap
from testgen.core.ring_cover.last_digits import settle_last_digits
from testgen.core.ring_cover.listing import rings_of_block
from testgen.core.ring_cover.mesh import Mesh, Ring
from testgen.core.ring_cover.regions import improve_by_regions
from testgen.core.ring_cover.result import PlannedRing, RingCover
from testgen.core.ring_cover.rules import RingRules
from testgen.core.t_join import t_join
from testgen.errors import InputError, require_one_of

Method = Literal["auto", "eulerian", "greedy", "longest", "separated"]

MAX_LISTED = 100_000

_LARGE_BLOCK = 150  # links; generating rings for the whole of it is slow
# Shares of the time that is left. Each stage leaves the rest to the exact search.
_FIRST_COVER_SHARE, _LOCAL_SEARCH_SHARE, _REGIONS_SHARE = 0.3, 0.2, 0.7
_GRACE = 1.5  # seconds past the deadline for the one step without which there is no result


def cover_with_rings(
    graph: Graph,
    rules: RingRules,
    *,
    lengths: Sequence[float] | None = None,
    method: Method = "auto",
    deadline: Deadline | None = None,
    seed: int = 0,
) -> RingCover:
    """Cover every link that fits in an allowed ring, at the least cost. Directions are ignored.

    The graph's costs are the weights. The problem is NP-hard. `auto` takes the best of the
    methods of Gardner et al. (1994), improves it, and searches until proof or the deadline.

    >>> bow_tie = Graph.from_edges(["ab", "bc", "ca", "cd", "de", "ec", "ef"])
    >>> cover = cover_with_rings(bow_tie, RingRules())
    >>> [ring.links for ring in cover.rings], cover.unprotected, cover.cost, cover.optimal
    ([(0, 1, 2), (3, 4, 5)], (6,), 6, True)
    """
    require_one_of("method", method, get_args(Method))
    deadline = deadline or Deadline()
    lengths = lengths or [0.0] * graph.edge_count
    blocks = _protectable_blocks(graph, lengths, rules, deadline)
    random = Random(seed)
    opening = deadline.share(_FIRST_COVER_SHARE) if method == "auto" else deadline
    covers = [_first_cover(block, method, random, opening) for block in blocks]
    if method == "auto":
        _refine_all(covers, random, deadline)
        if any(best.settled for best in covers):
            _refine_all(covers, random, deadline)  # with the time that the proved blocks left
        for best in covers:
            settle_last_digits(best, deadline)
        for best in covers if rules.objective == "min-sum" else ():
            best.offer(untangled(best.mesh, best.rings, random, deadline))
    cover = _assemble(graph, covers, method)
    check_cover(graph, lengths, rules, cover)
    return cover


def list_rings(
    graph: Graph,
    rules: RingRules,
    *,
    lengths: Sequence[float] | None = None,
    deadline: Deadline | None = None,
) -> list[PlannedRing]:
    """Every allowed ring, the smallest first.

    >>> from itertools import combinations
    >>> len(list_rings(Graph.from_edges(combinations("abcdef", 2)), RingRules()))
    197
    """
    deadline = deadline or Deadline()
    rings: list[PlannedRing] = []
    for block in _protectable_blocks(graph, lengths or [0.0] * graph.edge_count, rules, deadline):
        found = rings_of_block(block, MAX_LISTED, deadline)
        if len(rings) + len(found) > MAX_LISTED:
            cause = f"the network has more rings than the limit of {MAX_LISTED:,} for a list"
            raise InputError(cause, "Allow fewer nodes in a ring.")
        rings += (_planned(block, ring) for ring in found)
    return sorted(rings, key=lambda ring: (len(ring.links), ring.nodes, ring.links))


def _protectable_blocks(
    graph: Graph, lengths: Sequence[float], rules: RingRules, deadline: Deadline
) -> list[Mesh]:
    """Split at cut nodes, drop the links that fit in no ring, and split again."""
    deadline = deadline.with_grace(_GRACE)
    columns = (graph.tail.tolist(), graph.head.tolist(), graph.cost.tolist(), lengths)
    whole = Mesh(zip(range(graph.edge_count), *columns, strict=True), rules)
    blocks = []
    for block in whole.blocks():
        links = block.protectable(deadline)
        blocks += [block] if len(links) == len(block) else block.part(links).blocks()
    return blocks


def _first_cover(mesh: Mesh, method: Method, random: Random, deadline: Deadline) -> Incumbent:
    links = set(range(len(mesh)))
    best = Incumbent(mesh)
    if len(mesh) == len(mesh.sites):  # the block is one ring
        best.offer(cover_by(least_overlap, mesh, links, deadline))
        best.raise_bound(best.exact_cost)
        return best
    if method == "eulerian" or mesh.rules.ring_technology == "unidirectional":
        join = t_join(mesh.graph(), deadline=deadline)
        best.raise_bound(counting_bound(mesh, join.lower_bound))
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
    """Share the time by size, smallest first, so that what one block saves goes to the next."""
    unsettled = sorted((best for best in covers if not best.settled), key=lambda b: len(b.mesh))
    links_left = sum(len(best.mesh) for best in unsettled)
    for best in unsettled:
        if not deadline.expired:
            _refine(best, random, deadline.share(len(best.mesh) / links_left))
        links_left -= len(best.mesh)


def _refine(best: Incumbent, random: Random, deadline: Deadline) -> None:
    mesh = best.mesh
    settle_last_digits(best, deadline)
    if not best.settled:
        best.offer(
            improve(mesh, best.rings, len(mesh), random, deadline.share(_LOCAL_SEARCH_SHARE))
        )
    if best.settled or deadline.expired:
        return
    if not within_reach(mesh):
        improve_by_regions(best, random, deadline)
        return
    search = ExactSearch(best, random, deadline)
    if len(mesh) > _LARGE_BLOCK and search.relaxation.pricing.listed is None:
        improve_by_regions(best, random, deadline.share(_REGIONS_SHARE))
    search.run()


def _assemble(graph: Graph, covers: list[Incumbent], method: str) -> RingCover:
    rings = [_planned(best.mesh, ring) for best in covers for ring in best.rings]
    rings.sort(key=lambda ring: (-ring.capacity, ring.links))
    covered = {link for ring in rings for link in ring.links}
    cost, bound = sum(best.exact_cost for best in covers), sum(best.bound for best in covers)
    return RingCover(
        method=method,
        cost=plain(cost),
        lower_bound=plain_bound(bound, cost),
        optimal=bound == cost,
        rings=tuple(rings),
        unprotected=tuple(link for link in range(graph.edge_count) if link not in covered),
    )


def _planned(mesh: Mesh, ring: Ring) -> PlannedRing:
    """The ring in the input's numbers, from its lowest node along the lower of its two links."""
    nodes = [mesh.sites[node] for node in mesh.nodes_of(ring)]
    links = [mesh.edges[link] for link in ring]
    start = nodes.index(min(nodes))
    nodes, links = nodes[start:] + nodes[:start], links[start:] + links[:start]
    if links[-1] < links[0]:
        nodes, links = nodes[:1] + nodes[:0:-1], links[::-1]
    capacity, cost = mesh.capacity(ring) * mesh.weight_unit, mesh.steps(ring) * mesh.step
    units = mesh.rules.exact_units(capacity)
    return PlannedRing(tuple(nodes), tuple(links), plain(capacity), units, plain(cost))
