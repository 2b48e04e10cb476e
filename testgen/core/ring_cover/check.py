"""An independent check of a ring cover. It shares no logic with the solvers."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

import networkx as nx

from testgen.core.graph import Graph
from testgen.core.ring_cover.result import PlannedRing, RingCover
from testgen.core.ring_cover.rules import RingRules
from testgen.errors import CheckFailed

_ROUNDING = 1e-9  # by which a ring may pass a limit
_SLACK = 1 + _ROUNDING
_FLOAT_ERROR = 4e-15  # of a sum of a few costs
_FEW_LINKS = 12  # all covers of so few are tried in a moment


def check_cover(graph: Graph, lengths: Sequence[float], rules: RingRules, cover: RingCover) -> None:
    """Raise CheckFailed unless the rings are allowed, cover all they can, and cost what is said."""
    for ring in cover.rings:
        _check_ring(graph, lengths, rules, ring)
    covered = {link for ring in cover.rings for link in ring.links}
    _require(
        sorted([*covered, *cover.unprotected]) == list(range(graph.edge_count)),
        "some link is both or neither on a ring and listed as unprotected",
    )
    ways = _ways_on_cycles(graph) if cover.unprotected else {}
    for link in cover.unprotected:
        _require(not _has_ring(graph, ways, lengths, rules, link), f"link {link} fits in a ring")
    total = math.fsum(ring.cost for ring in cover.rings)
    _require(_same(total, cover.cost), "the rings' costs do not add up to the total")
    _require(0 <= cover.lower_bound <= cover.cost, "the lower bound is above the cost")
    _require(
        cover.optimal == (cover.lower_bound == cover.cost), "the bound does not fit the verdict"
    )
    _check_bound(graph, lengths, rules, cover)


def _check_bound(
    graph: Graph, lengths: Sequence[float], rules: RingRules, cover: RingCover
) -> None:
    """No cover that is easy to find is under the bound. In a small network, that is any cover."""
    times = Counter(link for ring in cover.rings for link in ring.links)
    spare = [ring.cost for ring in cover.rings if all(times[link] > 1 for link in ring.links)]
    known = cover.cost - max(spare, default=0)
    if len(times) <= _FEW_LINKS:
        known = _least_cost(frozenset(times), _all_rings(graph, lengths, rules, list(times)))
    _require(cover.lower_bound <= known * (1 + _FLOAT_ERROR), "some cover is under the lower bound")


def _all_rings(
    graph: Graph, lengths: Sequence[float], rules: RingRules, links: list[int]
) -> dict[frozenset[int], float]:
    """The cost of each allowed ring on these links, found by trying every path."""
    ends = {link: {int(graph.tail[link]), int(graph.head[link])} for link in links}
    paths = [([link], [*ends[link]]) for link in links]
    costs = {}
    for path, nodes in paths:
        if len(path) > (rules.max_nodes or len(path)):
            continue
        if nodes[-1] != nodes[0]:
            for link in links:
                if link > path[0] and link not in path and nodes[-1] in ends[link]:
                    onward = ends[link].difference(nodes[1:])
                    paths += [([*path, link], [*nodes, node]) for node in onward]
        elif len(path) >= rules.fewest_links and sum(lengths[k] for k in path) <= rules.max_length:
            costs[frozenset(path)] = _priced(graph, rules, path)[2]
    return costs


def _least_cost(links: frozenset[int], costs: dict[frozenset[int], float]) -> float:
    @cache
    def least(left: frozenset[int]) -> float:
        if not left:
            return 0
        first = min(left)
        options = (cost + least(left - ring) for ring, cost in costs.items() if first in ring)
        return min(options, default=math.inf)

    return least(links)


def _priced(graph: Graph, rules: RingRules, links: Sequence[int]) -> tuple[float, int, float]:
    """The capacity, equipment and cost of a ring."""
    weights = graph.units.counts[list(links)].tolist()
    load = sum(weights) if rules.ring_technology == "unidirectional" else max(weights)
    capacity = load * graph.units.unit
    units = max(1, math.ceil(capacity / Fraction(str(rules.unit)) - Fraction(_ROUNDING)))
    return (
        float(capacity),
        units,
        len(links) * units if rules.objective == "equipment" else float(capacity),
    )


def _check_ring(
    graph: Graph, lengths: Sequence[float], rules: RingRules, ring: PlannedRing
) -> None:
    size = len(ring.links)
    _require(len(set(ring.nodes)) == len(ring.nodes) == size, "a ring repeats a node")
    _require(len(set(ring.links)) == size, "a ring repeats a link")
    _require(size > 2 or (size == 2 and rules.parallel_rings), "a ring lies on one span")
    _require(size <= (rules.max_nodes or size), "a ring has too many nodes")
    for place, link in enumerate(ring.links):
        joined = {ring.nodes[place], ring.nodes[(place + 1) % size]}
        _require({graph.tail[link], graph.head[link]} == joined, f"link {link} breaks its ring")
    length = sum(lengths[link] for link in ring.links)
    _require(length <= rules.max_length * _SLACK, "a ring is too long")

    capacity, units, cost = _priced(graph, rules, ring.links)
    _require(_same(capacity, ring.capacity), "a ring has the wrong capacity")
    _require(units == ring.units, "a ring has the wrong equipment")
    _require(_same(cost, ring.cost), "a ring has the wrong cost")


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


def _has_ring(
    graph: Graph, ways: _Ways, lengths: Sequence[float], rules: RingRules, cut: int
) -> bool:
    """Whether a detour fits the limits: Dijkstra's method on pairs of links used and length."""
    start, goal = int(graph.tail[cut]), int(graph.head[cut])
    if goal not in ways[start]:
        return False
    queue = [(1, lengths[cut], start)]
    shortest: dict[int, float] = {}
    while queue:
        size, length, node = heapq.heappop(queue)
        if size > (rules.max_nodes or size) or length > rules.max_length * _SLACK:
            continue
        if node == goal:
            return True
        if length < shortest.get(node, math.inf):
            shortest[node] = length
            for other, links in ways[node].items():
                if rules.parallel_rings or (node, other) != (start, goal):
                    for link in set(links) - {cut}:
                        heapq.heappush(queue, (size + 1, length + lengths[link], other))
    return False


def _same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_FLOAT_ERROR)


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise CheckFailed(f"the ring cover is wrong: {fault}")
