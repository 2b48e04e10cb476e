"""The fewest paths that cover every wire, and their re-routing to suit a set of vectors."""

import logging
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import chain, compress

import numpy as np

from testgen.circuit.atpg.faults import wires_of
from testgen.circuit.atpg.logic import Bits, Word, lowest_lane
from testgen.circuit.atpg.sensitising import Sensitivity
from testgen.circuit.coverage import Path, PathCover, Wire
from testgen.circuit.netlist import Net, Netlist
from testgen.core.acyclic import fewest_uses, split_into_paths
from testgen.core.graph import Graph
from testgen.core.paths import uncoverable_edges

MAX_LISTED_WIRES = 5_000_000  # more would swell the document past any use

_log = logging.getLogger(__name__)


def fewest_paths(netlist: Netlist) -> PathCover:
    """Cover the wires by a minimum flow (Aho and Lee), whether the paths are false or not.

    The paths of a deep circuit can be quadratic in its size. Past a limit they are only counted.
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
    paths = sorted(walk.edges for walk in split_into_paths(graph, uses, sink))
    return PathCover(count, tuple(Path(tuple(map(live.__getitem__, p))) for p in paths), dead)


def reroute(sensitivity: Sensitivity, planned: Sequence[Path], vectors: Bits) -> list[Path]:
    """Put each wire on a sensitised path, if any of the vectors allows it.

    Planned paths that a vector sensitises stay. The wires of the others get new routes. A planned
    path that no vector sensitises stays only where a wire is left that nothing else covers.
    """
    router = _Router(sensitivity, vectors)
    paths = [router.sensitise(path) for path in planned]
    false_paths = [path for path in paths if path.vector is None]
    paths = [path for path in paths if path.vector is not None]
    for wire in dict.fromkeys(chain.from_iterable(path.wires for path in false_paths)):
        if not router.uses[wire] and (route := router.route(wire)):
            paths.append(route)
    return _without_needless(paths, Counter()) + _without_needless(false_paths, router.uses)


def _without_needless(paths: list[Path], uses: Counter[Wire]) -> list[Path]:
    """Drop paths whose wires are all on other paths, or in `uses` already."""
    for path in paths:
        uses.update(path.wires)
    kept = []
    for path in paths:
        if all(uses[wire] > 1 for wire in path.wires):
            uses.subtract(path.wires)
        else:
            kept.append(path)
    return kept


class _Router:
    """Finds paths that the vectors sensitise. `uses` counts those on each wire."""

    def __init__(self, sensitivity: Sensitivity, vectors: Bits) -> None:
        self.uses: Counter[Wire] = Counter()
        words, links = sensitivity.logic.evaluate(vectors), sensitivity.links
        self._passes = {wire: words[link.passes] for wire, link in links.items()}
        self._lanes = {wire: link.lanes(words) for wire, link in links.items()}
        self._into: dict[Net | None, list[Wire]] = defaultdict(list)
        self._out_of: dict[Net, list[Wire]] = defaultdict(list)
        for wire in links:
            self._into[wire.reader].append(wire)
            self._out_of[wire.net].append(wire)

    def sensitise(self, path: Path) -> Path:
        """The path with the first vector that sensitises it, if there is one."""
        lanes = -1
        for wire in path.wires:
            lanes &= self._passes[wire]
            if not lanes:
                return path
        self.uses.update(path.wires)
        return Path(path.wires, lowest_lane(lanes))

    def route(self, wire: Wire) -> Path | None:
        """A sensitised path through a wire, along the least used wires on either side."""
        lanes = self._lanes[wire]
        if not lanes:
            return None
        wires = [wire]
        while choices := self._into.get(wires[-1].net):
            lanes = self._extend(wires, choices, lanes)
        wires.reverse()
        while (reader := wires[-1].reader) is not None:
            lanes = self._extend(wires, self._out_of[reader], lanes)
        return self.sensitise(Path(tuple(wires)))

    def _extend(self, wires: list[Wire], choices: list[Wire], lanes: Word) -> Word:
        """Add a wire that is sensitised by one of the vectors still in the running."""
        if len(choices) == 1:
            wires.append(choices[0])
            return lanes
        wires.append(min((w for w in choices if lanes & self._lanes[w]), key=self.uses.__getitem__))
        return lanes & self._lanes[wires[-1]]
