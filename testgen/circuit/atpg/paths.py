"""The fewest paths that cover every wire, and their re-routing to suit a set of vectors."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from testgen.circuit.atpg.faults import wires_of
from testgen.circuit.atpg.logic import Bits, Indices, lowest_lane
from testgen.circuit.atpg.sensitising import Sensitivity
from testgen.circuit.coverage import Path, PathCover
from testgen.circuit.netlist import Net, Netlist
from testgen.core.acyclic import fewest_uses, split_into_paths
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.paths import uncoverable_edges

MAX_LISTED_WIRES = 5_000_000  # more would swell the document past any use
_QUICK_STEPS = 100_000  # of new routes, which are made even when the time is up

_log = logging.getLogger(__name__)


def fewest_paths(netlist: Netlist, affordable: float = math.inf) -> PathCover:
    """Cover the wires by a minimum flow (Aho and Lee), whether the paths are false or not.

    The paths of a deep circuit can be quadratic in its size. Past a limit they are only counted,
    and so they are if they have more wires than are `affordable` in the time.
    """
    wires = wires_of(netlist)
    sink = len(netlist.names)
    heads = [sink if wire.reader is None else wire.reader for wire in wires]
    graph = Graph.from_arrays(sink + 1, [wire.net for wire in wires], heads)
    is_live = np.ones(len(wires), np.bool_)
    is_live[uncoverable_edges(graph, netlist.inputs, sink)] = False
    live, dead = list(compress(wires, is_live)), tuple(compress(wires, ~is_live))
    if not live:
        return PathCover(0, (), dead)
    graph = graph.subgraph(is_live)
    uses = fewest_uses(graph, netlist.inputs, sink)
    count = int(uses[graph.head == sink].sum())
    if uses.sum() > MAX_LISTED_WIRES:
        message = "the covering paths are not listed: they are %s wires long, and the limit is %s"
        _log.warning(message, f"{uses.sum():,}", f"{MAX_LISTED_WIRES:,}")
        return PathCover(count, (), dead)
    if uses.sum() > affordable:
        _log.warning("the covering paths are not listed, as that would pass the time limit")
        return PathCover(count, (), dead)
    paths = sorted(walk.edges for walk in split_into_paths(graph, uses, sink))
    return PathCover(count, tuple(Path(tuple(map(live.__getitem__, p))) for p in paths), dead)


def reroute(
    sensitivity: Sensitivity, planned: Sequence[Path], vectors: Bits, deadline: Deadline
) -> list[Path]:
    """Put each wire on a sensitised path, if any of the vectors allows it, and the time.

    Planned paths that a vector sensitises stay. The wires of the others get new routes. A planned
    path that no vector sensitises stays only where a wire is left that nothing else covers.
    """
    if not planned:
        return []
    router = _Router(sensitivity, vectors)
    routes = [router.sensitise(path) for path in planned]
    false_routes = [route for route in routes if route.vector is None]
    routes = [route for route in routes if route.vector is not None]
    steps = 0
    for wire in dict.fromkeys(chain.from_iterable(route.wires.tolist() for route in false_routes)):
        if not router.is_used[wire] and (route := router.route(wire)):
            routes.append(route)
            steps += len(route.wires)
            if steps > _QUICK_STEPS and deadline.expired:
                break
    wires, uses = list(sensitivity.links), np.zeros(len(sensitivity.links), np.intp)
    return [
        Path(tuple(map(wires.__getitem__, route.wires.tolist())), route.vector)
        for group in (routes, false_routes)
        for route in _without_needless(group, uses)
    ]


class _Route(NamedTuple):
    """A path whose wires are numbered, since a deep circuit has millions of steps to count."""

    wires: Indices
    vector: int | None


def _without_needless(routes: list[_Route], uses: Indices) -> Iterator[_Route]:
    """Drop routes whose wires are all on other routes, or in `uses` already."""
    for route in routes:
        uses[route.wires] += 1
    for route in routes:
        if uses[route.wires].min() > 1:
            uses[route.wires] -= 1
        else:
            yield route


class _Router:
    """Finds paths that the vectors sensitise, and marks their wires as used."""

    def __init__(self, sensitivity: Sensitivity, vectors: Bits) -> None:
        words, links = sensitivity.logic.evaluate(vectors), sensitivity.links
        self.is_used = [False] * len(links)
        self._numbers = {wire: number for number, wire in enumerate(links)}
        self._passes = [words[link.passes] for link in links.values()]
        self._lanes = [link.lanes(words) for link in links.values()]
        into: dict[Net | None, list[int]] = defaultdict(list)
        out_of: dict[Net | None, list[int]] = defaultdict(list)
        for number, wire in enumerate(links):
            into[wire.reader].append(number)
            out_of[wire.net].append(number)
        self._earlier = [into[wire.net] for wire in links]
        self._later = [out_of[wire.reader] for wire in links]
        _shortest_first(self._earlier, range(len(links)))
        _shortest_first(self._later, reversed(range(len(links))))

    def sensitise(self, path: Path) -> _Route:
        """The path with the first vector that sensitises it, if there is one."""
        wires, lanes = list(map(self._numbers.__getitem__, path.wires)), -1
        for wire in wires:
            lanes &= self._passes[wire]
            if not lanes:
                return _Route(np.array(wires), None)
        for wire in wires:
            self.is_used[wire] = True
        return _Route(np.array(wires), lowest_lane(lanes))

    def route(self, start: int) -> _Route | None:
        """A sensitised path through a wire, along unused wires or else the shortest way."""
        own_lanes, is_used, wires = self._lanes, self.is_used, [start]
        if not (lanes := own_lanes[start]):
            return None
        is_used[start] = True
        for neighbours in self._earlier, self._later:
            wires.reverse()
            while choices := neighbours[wires[-1]]:
                chosen = choices[0]
                if len(choices) > 1:
                    ways = [wire for wire in choices if lanes & own_lanes[wire]]
                    chosen = ways[0] if len(ways) == 1 else min(ways, key=is_used.__getitem__)
                    lanes &= own_lanes[chosen]
                is_used[chosen] = True
                wires.append(chosen)
        return _Route(np.array(wires), lowest_lane(lanes))


def _shortest_first(neighbours: list[list[int]], order: Iterable[int]) -> None:
    """Sort each wire's neighbours by how soon their ways end. In `order` they come before it."""
    distances, done = [0] * len(neighbours), set()
    for wire in order:
        if choices := neighbours[wire]:
            if choices[0] not in done:  # the wires of a net share their list
                choices.sort(key=distances.__getitem__)
                done.add(choices[0])
            distances[wire] = 1 + distances[choices[0]]
