"""The fewest new links that bring the unprotected links into allowed rings.

A new link between the ends of a path closes that path into a ring, so the choice is a set cover.
Every dead end of the network needs an end of a new link, which gives the bound.
"""

import math
from collections import Counter
from collections.abc import Iterator
from random import Random
from statistics import median

import numpy as np

from testgen.core.costs import plain
from testgen.core.deadline import Deadline
from testgen.core.reach import components
from testgen.core.ring_cover import RingRules
from testgen.core.set_cover import minimum_cover
from testgen.network.result import NewLink
from testgen.network.topology import Topology, distance

# Both are shared out among the unprotected links, so that the work does not grow with their number.
_PATHS = 200_000  # to look at
_CANDIDATES = 20_000  # for the set cover to choose from
_FEWEST_PATHS = 3  # from each link in any case, since a ring takes three nodes
_COUNT_SHARE = 0.5  # of the time goes to the fewest links, and the rest to the shortest

_Pair = tuple[int, int]


def suggest_links(
    topology: Topology, rules: RingRules, exposed: set[int], deadline: Deadline, seed: int
) -> tuple[tuple[NewLink, ...], int]:
    """New links for the exposed ones, and a number under which no others protect the same."""
    if not exposed:
        return (), 0
    closes = _CandidateSearch(topology, rules, exposed, Random(seed)).candidates()
    new = _fewest_then_shortest(topology, closes, deadline)
    closed = set().union(*(closes[pair] for pair in new))
    suggestions = tuple(
        NewLink(
            (topology.names[a], topology.names[b]),
            None if (length := topology.distance(a, b)) is None else plain(length),
            tuple(topology.links[link].position for link in sorted(closes[a, b])),
        )
        for a, b in sorted(new)
    )
    return suggestions, _dead_end_bound(topology, closed)


class _CandidateSearch:
    """Finds the pairs of nodes worth joining, and the unprotected links that each would close."""

    def __init__(
        self, topology: Topology, rules: RingRules, exposed: set[int], random: Random
    ) -> None:
        self.topology, self.rules, self.exposed, self.random = topology, rules, exposed, random
        self.lengths = topology.lengths
        self.ducts = [
            frozenset(k.ducts if rules.survive == "ducts" else ()) for k in topology.links
        ]
        self.around: list[list[_Pair]] = [[] for _ in topology.names]
        for number, link in enumerate(topology.links):
            a, b = link.ends
            if a != b:
                self.around[a].append((number, b))
                self.around[b].append((number, a))

    def candidates(self) -> dict[_Pair, set[int]]:
        # A path loses nothing by starting on an unprotected link.
        starts = [
            (node, link, other)
            for node, ways in enumerate(self.around)
            for link, other in ways
            if link in self.exposed
        ]
        closes: dict[_Pair, set[int]] = {}
        for start, first, second in starts:
            most = _PATHS // len(starts) + _FEWEST_PATHS
            found = list(self._closures(start, first, second, most))
            self.random.shuffle(found)
            found.sort(key=lambda closure: -len(closure[1]))
            for end, links in found[: _CANDIDATES // len(starts) + 1]:
                closes.setdefault((min(start, end), max(start, end)), set()).update(links)
        return closes

    def _closures(
        self, start: int, first: int, second: int, most: int
    ) -> Iterator[tuple[int, tuple[int, ...]]]:
        """The far ends of shortest paths that begin with one link, with their unprotected links."""
        seen = {start, second}
        queue: list[tuple[int, int, float, tuple[int, ...], frozenset[str]]] = [
            (second, 2, self.lengths[first], (first,), self.ducts[first])
        ]
        for node, size, length, exposed, ducts in queue:
            around = length + (self.topology.distance(start, node) or 0)
            if size >= self.rules.fewest_links and around <= self.rules.max_length:
                yield node, exposed
            if size != self.rules.max_nodes:
                ways = self.around[node]
                for link, other in self.random.sample(
                    ways, min(len(ways), max(0, most - len(queue)))
                ):
                    if other not in seen and ducts.isdisjoint(self.ducts[link]):
                        seen.add(other)
                        further = (*exposed, link) if link in self.exposed else exposed
                        longer = length + self.lengths[link]
                        queue.append((other, size + 1, longer, further, ducts | self.ducts[link]))


def _fewest_then_shortest(
    topology: Topology, closes: dict[_Pair, set[int]], deadline: Deadline
) -> list[_Pair]:
    pairs, sets = list(closes), list(closes.values())
    chosen = minimum_cover(sets, deadline=deadline.share(_COUNT_SHARE)).chosen
    places = topology.positions  # they tell near from far, even if not in the unit of the links
    distances = [distance(places[a], places[b], topology.geographic) for a, b in pairs]
    if known := list(filter(None, distances)):
        usual, longest = median(known), max(known)
        lengths = [usual if length is None else length for length in distances]
        # Together, the lengths of a choice must weigh less than one more link.
        costs = [1 + length / (longest * (len(chosen) + 1)) for length in lengths]
        shorter = minimum_cover(sets, costs, deadline).chosen
        chosen = min(chosen, shorter, key=lambda choice: sum(costs[pair] for pair in choice))
    return [pairs[pair] for pair in chosen]


def _dead_end_bound(topology: Topology, closed: set[int]) -> int:
    graph = topology.graph
    cut = {frozenset(topology.links[link].ends) for link in closed} & topology.bridges
    stays = np.array([frozenset(link.ends) not in cut for link in topology.links])
    part = components(graph.node_count, graph.tail[stays], graph.head[stays])
    bridges_at = Counter(part[node] for span in cut for node in span)
    return max(math.ceil(sum(count == 1 for count in bridges_at.values()) / 2), int(bool(closed)))
