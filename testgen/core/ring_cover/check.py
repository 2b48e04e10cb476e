"""An independent check of a ring cover. It shares no logic with the solvers."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence, Set
from fractions import Fraction
from functools import cache

import networkx as nx

from testgen.core.graph import Graph
from testgen.core.ring_cover.network import Network
from testgen.core.ring_cover.result import PlannedRing, RingCover
from testgen.core.ring_cover.rules import RingRules
from testgen.errors import CheckFailed

_ROUNDING = 1e-9  # by which a ring may pass a limit
_SLACK = 1 + _ROUNDING
_FLOAT_ERROR = 4e-15  # of a sum of a few costs
_FEW_LINKS = 12  # all covers of so few are tried in a moment


class TooManyPaths(Exception):
    """A part of the check would take too long."""


def check_cover(network: Network, cover: RingCover) -> None:
    """Raise CheckFailed unless the rings are allowed, cover all they can, and cost what is said."""
    check_rings(network, cover)
    for ring in cover.rings:
        capacity, units, cost = _priced(network, ring.links)
        require(same(capacity, ring.capacity), "a ring has the wrong capacity")
        require(units == ring.units, "a ring has the wrong equipment")
        require(same(cost, ring.cost), "a ring has the wrong cost")
    _check_bound(network, cover)


def check_rings(network: Network, cover: RingCover) -> None:
    """All that does not depend on what the rings carry."""
    kept = set(map(frozenset, network.kept))
    require(kept <= {frozenset(ring.links) for ring in cover.rings}, "a kept ring is missing")
    for ring in cover.rings:
        _check_ring(network, ring, is_kept=frozenset(ring.links) in kept)
    covered = {link for ring in cover.rings for link in ring.links}
    require(
        sorted([*covered, *cover.unprotected]) == list(range(network.graph.edge_count)),
        "some link is both or neither on a ring and listed as unprotected",
    )
    ways = _ways_on_cycles(network.graph) if cover.unprotected else {}
    for link in cover.unprotected:
        require(not _has_ring(network, ways, link), f"link {link} fits in a ring")
    total = math.fsum(ring.cost for ring in cover.rings)
    require(same(total, cover.cost), "the rings' costs do not add up to the total")
    require(0 <= cover.lower_bound <= cover.cost, "the lower bound is above the cost")
    require(
        cover.optimal == (cover.lower_bound == cover.cost), "the bound does not fit the verdict"
    )


def _check_bound(network: Network, cover: RingCover) -> None:
    """No cover that is easy to find is under the bound. In a small network, that is any cover."""
    kept = set(map(frozenset, network.kept))
    new = [ring for ring in cover.rings if frozenset(ring.links) not in kept]
    times = Counter(link for ring in cover.rings for link in ring.links)
    spare = [ring.cost for ring in new if all(times[link] > 1 for link in ring.links)]
    known = cover.cost - max(spare, default=0)
    if len(times) <= _FEW_LINKS and network.rules.survive != "nodes":
        paid = math.fsum(_priced(network, ring)[2] for ring in network.kept)
        costs = {ring: _priced(network, ring)[2] for ring in all_rings(network, list(times))}
        known = paid + _least_cost(frozenset(times).difference(*kept), costs)
    require(cover.lower_bound <= known * (1 + _FLOAT_ERROR), "some cover is under the lower bound")


def all_rings(
    network: Network, links: Sequence[int], most_paths: float = math.inf
) -> Iterator[frozenset[int]]:
    """Each allowed ring on these links, found by trying every path."""
    rules, ways = network.rules, defaultdict(list)
    for link in links:
        a, b = network.ends[link]
        ways[a].append((link, b))
        ways[b].append((link, a))
    paths = [([link], [*network.ends[link]]) for link in links]
    while paths:
        path, nodes = paths.pop()
        if (most_paths := most_paths - 1) < 0:
            raise TooManyPaths
        if nodes[-1] == nodes[0]:
            if len(path) >= rules.fewest_links and _within_limits(network, path):
                yield frozenset(path)
        elif len(path) != rules.max_nodes:
            onward = ((k, node) for k, node in ways[nodes[-1]] if k > path[0])
            paths += [([*path, k], [*nodes, node]) for k, node in onward if node not in nodes[1:]]


def _within_limits(network: Network, links: Sequence[int]) -> bool:
    short = sum(network.lengths[link] for link in links) <= network.rules.max_length * _SLACK
    return short and not _cut_together(network, links)


def _cut_together(network: Network, links: Sequence[int]) -> list[int]:
    """The links in some duct that holds more than one of them."""
    held = Counter(duct for link in links for duct in network.ducts[link])
    shared = min((duct for duct in held if held[duct] > 1), default=None)
    return [link for link in links if shared in network.ducts[link]]


def _least_cost(links: frozenset[int], costs: dict[frozenset[int], float]) -> float:
    @cache
    def least(left: frozenset[int]) -> float:
        if not left:
            return 0
        first = min(left)
        options = (cost + least(left - ring) for ring, cost in costs.items() if first in ring)
        return min(options, default=math.inf)

    return least(links)


def _priced(network: Network, links: Collection[int]) -> tuple[float, int, float]:
    """The capacity, equipment and cost of a ring."""
    return sized(network.rules, len(links), _capacity(network, links))


def exact_cost(network: Network, links: Collection[int]) -> Fraction:
    if network.rules.objective == "equipment":
        return Fraction(_priced(network, links)[2])
    return _capacity(network, links)


def _capacity(network: Network, links: Collection[int]) -> Fraction:
    exact = network.graph.units
    weights: list[int] = exact.counts[list(links)].tolist()
    one_way = network.rules.ring_technology == "unidirectional"
    return (sum(weights) if one_way else max(weights)) * exact.unit


def sized(rules: RingRules, size: int, capacity: Fraction) -> tuple[float, int, float]:
    """The capacity, equipment and cost of a ring of so many nodes."""
    units = max(1, math.ceil(capacity / Fraction(str(rules.unit)) - Fraction(_ROUNDING)))
    cost = size * units if rules.objective == "equipment" else float(capacity)
    return float(capacity), units, cost


def _check_ring(network: Network, ring: PlannedRing, is_kept: bool) -> None:
    size, rules = len(ring.links), network.rules
    require(len(set(ring.nodes)) == len(ring.nodes) == size, "a ring repeats a node")
    require(len(set(ring.links)) == size, "a ring repeats a link")
    require(size > 2 or (size == 2 and rules.parallel_rings), "a ring lies on one span")
    for place, link in enumerate(ring.links):
        joined = {ring.nodes[place], ring.nodes[(place + 1) % size]}
        require(set(network.ends[link]) == joined, f"link {link} breaks its ring")
    require(not _cut_together(network, ring.links), "a ring has two links in one duct")
    if not is_kept:
        require(size <= (rules.max_nodes or size), "a ring has too many nodes")
        require(_within_limits(network, ring.links), "a ring is too long")


_Ways = dict[int, dict[int, list[int]]]
"""By node and neighbour, the links between them."""


def _ways_on_cycles(graph: Graph) -> _Ways:
    ways: _Ways = defaultdict(lambda: defaultdict(list))
    for link, (a, b) in enumerate(zip(graph.tail.tolist(), graph.head.tolist(), strict=True)):
        if a != b:
            ways[a][b].append(link)
            ways[b][a].append(link)
    # Searching from every bridge of a large tree would take quadratic time.
    for a, b, *others in nx.biconnected_components(nx.from_dict_of_lists(ways)):
        if not others and len(ways[a][b]) == 1:
            del ways[a][b], ways[b][a]
    return ways


def _has_ring(network: Network, ways: _Ways, cut: int) -> bool:
    """Whether a detour fits the limits. Of the links in one duct, it may take one at most."""
    bans: list[frozenset[int]] = [frozenset()]
    tried = set(bans)
    while bans:
        banned = bans.pop()
        if ring := _shortest_ring(network, ways, cut, banned):
            together = _cut_together(network, ring)
            if not together:
                return True
            bans += (new := {banned | {link} for link in together[:2]} - tried)
            tried |= new
    return False


def _shortest_ring(network: Network, ways: _Ways, cut: int, banned: Set[int]) -> list[int]:
    """Dijkstra's method on pairs of links used and length."""
    rules, lengths, ducts = network.rules, network.lengths, network.ducts
    start, goal = network.ends[cut]
    queue = [(1, lengths[cut], start, 0)] if goal in ways[start] else []
    steps = [(cut, -1)]  # each with its link, and the step before it
    shortest: dict[int, float] = {}
    while queue:
        size, length, node, step = heapq.heappop(queue)
        if size > (rules.max_nodes or size) or length > rules.max_length * _SLACK:
            continue
        if node == goal:
            ring = []
            while step >= 0:
                link, step = steps[step]
                ring.append(link)
            return ring
        if length < shortest.get(node, math.inf):
            shortest[node] = length
            for other, links in ways[node].items():
                for link in links if rules.parallel_rings or (node, other) != (start, goal) else ():
                    if link != cut and link not in banned and not ducts[link] & ducts[cut]:
                        heapq.heappush(queue, (size + 1, length + lengths[link], other, len(steps)))
                        steps.append((link, step))
    return []


def same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_FLOAT_ERROR)


def require(holds: bool, fault: str) -> None:
    if not holds:
        raise CheckFailed(f"the ring cover is wrong: {fault}")
