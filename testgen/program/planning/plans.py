"""The fewest entry-to-exit paths that meet a criterion, and the shortest among those."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.paths import covering_paths
from testgen.core.result import Result, Walks
from testgen.errors import CheckFailed
from testgen.program.flowgraph import Flowgraph, Path
from testgen.program.planning.automaton import Network, touring, visiting
from testgen.program.planning.basis import Span, basis_paths
from testgen.program.planning.criteria import Criterion, Required, Subpaths, required_subpaths

# Most functions share one of a few small shapes, so each such shape is solved only once.
_SMALL = 24


@dataclass(frozen=True, kw_only=True)
class Plan(Result):
    """Test paths for one function. The `cost` is their number."""

    flowgraph: Flowgraph
    criterion: Criterion
    requirements: int
    paths: tuple[Path, ...]
    shortest: bool
    """It is proved that no other plan with as few paths has fewer steps."""
    capped: str = ""
    """What the function has too many of, if a weaker criterion took the place of the one asked."""

    def heading(self, number: int) -> str:
        """What there is to say of a path besides its decisions."""
        return ""

    def in_words(self, number: int) -> list[str]:
        return self.flowgraph.decisions_on(self.paths[number])

    def left_out(self) -> dict[str, list[str]]:
        """The edges that no path takes, under the reason."""
        edges = list(map(self.flowgraph.describe, self.flowgraph.uncoverable))
        return {"On no path from entry to exit": edges} if edges else {}

    def fields(self) -> dict[str, Any]:
        """What a kind of plan adds to its record in the document."""
        return {}


def plan(
    graph: Flowgraph, criterion: Criterion = Criterion.EDGE, deadline: Deadline | None = None
) -> Plan:
    """Plan test paths, and check them.

    >>> from testgen.formats.source import Source
    >>> from testgen.program.readers.cfg import read_cfg
    >>> [two_ifs] = read_cfg(Source("f.cfg", "a -> b -> c -> d -> e\\na -> c -> e"))
    >>> {str(criterion): plan(two_ifs, criterion).cost for criterion in Criterion}
    {'node': 1, 'edge': 2, 'edge-pair': 4, 'prime-path': 4, 'basis-path': 3}
    """
    deadline = deadline or Deadline()
    if not graph.coverable:
        return _proved(graph, criterion, "no-path", [], shortest=True)
    if criterion is Criterion.BASIS_PATH:
        paths = basis_paths(graph)
        check_walks(graph, paths)
        if not all(map(Span(graph).extend, paths)):
            raise CheckFailed(f"the basis paths of {graph.name} are not independent")
        blocks = {graph.entry, *(graph.edges[edge].head for edge in graph.coverable)}
        if len(paths) != len(graph.coverable) - len(blocks) + 2:
            raise CheckFailed(f"the basis paths of {graph.name} are too few to span all paths")
        return _proved(graph, criterion, "baseline", paths, shortest=False)
    if criterion is Criterion.NODE:
        return _plan_blocks(graph, deadline)
    return _plan_subpaths(graph, required_subpaths(graph, criterion), deadline)


def replan(graph: Flowgraph, remaining: Sequence[Path], deadline: Deadline) -> tuple[Path, ...]:
    """Paths that tour the subpaths that remain, and take whatever other edges they need."""
    return _solve(touring(graph, Subpaths(remaining)), deadline)[0] if remaining else ()


def plan_edges(graph: Flowgraph, edges: Collection[int], deadline: Deadline) -> Plan:
    """Paths through some coverable edges: Aho and Lee's problem with lower bounds of 0 and 1."""
    subpaths = Subpaths([(edge,) for edge in sorted(edges)])
    return _plan_subpaths(graph, Required(Criterion.EDGE, subpaths, ""), deadline)


def _plan_blocks(graph: Flowgraph, deadline: Deadline) -> Plan:
    blocks = {graph.entry, *(graph.edges[edge].head for edge in graph.coverable)}
    paths, walks = _solve(visiting(graph, blocks), deadline)
    check_walks(graph, paths)
    if blocks.difference(*map(graph.blocks_on, paths)):
        raise CheckFailed(f"the paths of {graph.name} leave out a block")
    return _bounded(graph, Criterion.NODE, len(blocks), paths, walks)


def _plan_subpaths(graph: Flowgraph, required: Required, deadline: Deadline) -> Plan:
    criterion, subpaths, capped = required
    paths, walks = _solve(touring(graph, subpaths), deadline)
    check_walks(graph, paths)
    if set(subpaths.paths).difference(*map(subpaths.within, paths)):
        raise CheckFailed(f"the paths of {graph.name} do not meet the {criterion} criterion")
    return _bounded(graph, criterion, len(subpaths.paths), paths, walks, capped)


def _solve(network: Network, deadline: Deadline) -> tuple[tuple[Path, ...], Walks]:
    walks = _cover_small(network) if len(network.moves) <= _SMALL else _cover(network, deadline)
    edges = [move.edge for move in network.moves]
    paths = (
        tuple(edge for move in walk.edges if (edge := edges[move]) is not None)
        for walk in walks.walks
    )
    return tuple(sorted(paths)), walks


def _cover(network: Network, deadline: Deadline) -> Walks:
    tails, heads, edges, required = zip(*network.moves, strict=True)
    steps = [edge is not None for edge in edges]
    graph = Graph.from_arrays(network.node_count, tails, heads, cost=steps, lower=required)
    return covering_paths(graph, 0, network.sinks, deadline=deadline)


@lru_cache(maxsize=4096)
def _cover_small(network: Network) -> Walks:
    return _cover(network, Deadline())


def check_walks(graph: Flowgraph, paths: Sequence[Path]) -> None:
    """The core checks its answer on the network. This checks what it means for the flowgraph."""
    for path in paths:
        if graph.blocks_on(path) != [*(graph.edges[edge].tail for edge in path), graph.exit]:
            raise CheckFailed(f"a path of {graph.name} does not lead from its entry to its exit")


def _bounded(
    graph: Flowgraph,
    criterion: Criterion,
    requirements: int,
    paths: tuple[Path, ...],
    walks: Walks,
    capped: str = "",
) -> Plan:
    return Plan(
        method=walks.method,
        cost=walks.count,
        lower_bound=walks.count_bound,
        optimal=walks.count == walks.count_bound,
        flowgraph=graph,
        criterion=criterion,
        requirements=requirements,
        paths=paths,
        shortest=walks.optimal,
        capped=capped,
    )


def _proved(
    graph: Flowgraph, criterion: Criterion, method: str, paths: list[Path], *, shortest: bool
) -> Plan:
    """A plan in which each path is a requirement of its own."""
    return Plan(
        method=method,
        cost=len(paths),
        lower_bound=len(paths),
        optimal=True,
        flowgraph=graph,
        criterion=criterion,
        requirements=len(paths),
        paths=tuple(paths),
        shortest=shortest,
    )
