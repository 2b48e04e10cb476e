"""What each coverage criterion asks of the paths through a flowgraph (Ammann and Offutt).

Edge, edge-pair and prime-path coverage all require *subpaths*: runs of edges that some path must
contain unbroken. Only what lies between the entry and the exit is required.
"""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from typing import NamedTuple

from testgen.core.graph import Graph
from testgen.core.reach import strong_components
from testgen.program.flowgraph import Flowgraph, Path

MAX_PRIME_PATHS = 10_000
MAX_EDGE_PAIRS = 200_000
_MAX_SEARCH_STEPS = 1_000_000


class Criterion(StrEnum):
    """What the paths of a plan must cover."""

    NODE = "node"
    EDGE = "edge"
    EDGE_PAIR = "edge-pair"
    PRIME_PATH = "prime-path"
    BASIS_PATH = "basis-path"


class _TooMany(Exception):
    """A criterion asks for too much. The message says of what."""


class Subpaths:
    """Subpaths of which none contains another, as a trie. State 0 is the empty prefix."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.paths = paths
        self.longer: list[dict[int, int]] = [{}]
        """For each prefix, the prefix that each edge extends it to."""
        self.complete: dict[int, Path] = {}
        for path in paths:
            state = 0
            for edge in path:
                if edge not in self.longer[state]:
                    self.longer[state][edge] = len(self.longer)
                    self.longer.append({})
                state = self.longer[state][edge]
            self.complete[state] = path

    def within(self, walk: Path) -> set[Path]:
        """The subpaths that a walk contains."""
        found: set[Path] = set()
        begun: list[int] = []
        for edge in walk:
            begun = [
                self.longer[state][edge] for state in (0, *begun) if edge in self.longer[state]
            ]
            found.update(self.complete[state] for state in begun if state in self.complete)
        return found


class Required(NamedTuple):
    """The test requirements of one flowgraph."""

    criterion: Criterion
    subpaths: Subpaths
    capped: str
    """What there are too many of, if a weaker criterion took the place of the one asked."""


def required_subpaths(graph: Flowgraph, criterion: Criterion) -> Required:
    """What a criterion requires, or else the strongest one that keeps within its cap."""
    capped = ""
    if criterion is Criterion.PRIME_PATH:
        try:
            return Required(criterion, Subpaths(prime_paths(graph)), capped)
        except _TooMany as excess:
            criterion, capped = Criterion.EDGE_PAIR, str(excess)
    if criterion is Criterion.EDGE_PAIR:
        try:
            return Required(criterion, Subpaths(edge_pairs(graph)), capped)
        except _TooMany as excess:
            capped = capped or str(excess)
    return Required(Criterion.EDGE, Subpaths([(edge,) for edge in graph.coverable]), capped)


def edge_pairs(graph: Flowgraph) -> list[Path]:
    """Each two edges in a row, and each edge that is in no such pair."""
    onward = graph.onward
    heads = {edge: graph.edges[edge].head for edge in graph.coverable}
    if sum(len(onward[head]) for head in heads.values()) > MAX_EDGE_PAIRS:
        raise _TooMany(f"more than {MAX_EDGE_PAIRS:,} edge pairs")
    pairs: list[Path] = [(first, second) for first in heads for second in onward[heads[first]]]
    paired = {edge for pair in pairs for edge in pair}
    return pairs + [(edge,) for edge in heads if edge not in paired]


def prime_paths(graph: Flowgraph) -> list[Path]:
    """The simple paths and cycles that are part of no longer one.

    There can be exponentially many, so the search stops at `MAX_PRIME_PATHS`.
    """
    before: list[set[int]] = [set() for _ in graph.blocks]
    for edge in graph.coverable:
        before[graph.edges[edge].head].add(graph.edges[edge].tail)
    primes: list[Path] = []
    steps = 0
    for start in _prime_starts(graph):
        for path, visited in _simple_paths(graph, start):
            end = graph.edges[path[-1]].head
            stuck = all(
                graph.edges[edge].head in visited and graph.edges[edge].head != start
                for edge in graph.onward[end]
            )
            if end == start or (stuck and before[start] <= visited):
                primes.append(tuple(path))
                steps += len(path)
            steps += 1
            if len(primes) > MAX_PRIME_PATHS:
                raise _TooMany(f"more than {MAX_PRIME_PATHS:,} prime paths")
            if steps > _MAX_SEARCH_STEPS:
                raise _TooMany(f"prime paths of more than {_MAX_SEARCH_STEPS:,} steps in all")
    return primes


def _prime_starts(graph: Flowgraph) -> list[int]:
    """The entry and the blocks on cycles. A path from any other can be extended backwards."""
    edges = [graph.edges[edge] for edge in graph.coverable]
    if all(edge.tail < edge.head for edge in edges):
        return [graph.entry]
    tails, heads = [edge.tail for edge in edges], [edge.head for edge in edges]
    component = strong_components(Graph.from_arrays(len(graph.blocks), tails, heads))
    on_cycles = {edge.tail for edge in edges if component[edge.tail] == component[edge.head]}
    return sorted({graph.entry, *on_cycles})


def _simple_paths(graph: Flowgraph, start: int) -> Iterator[tuple[list[int], set[int]]]:
    """Each path from `start` that repeats no block, unless it ends at `start`, with its blocks."""
    path: list[int] = []
    visited = {start}
    choices = [iter(graph.onward[start])]
    while choices:
        edge = next(choices[-1], None)
        if edge is None:
            choices.pop()
            if path:
                visited.remove(graph.edges[path.pop()].head)
        elif (head := graph.edges[edge].head) == start:
            yield [*path, edge], visited
        elif head not in visited:
            path.append(edge)
            visited.add(head)
            choices.append(iter(graph.onward[head]))
            yield path, visited
