"""Covering paths and minimum flows (Aho and Lee).

A path leads from a source to a sink and may repeat edges. Together the paths use each edge within
its bounds. That takes two minimum-cost flows where the required edges hang together, as they do
when all are required. Otherwise a flow can contain cycles that no path reaches, the problem is
NP-hard, and it is solved anytime.
"""

from collections.abc import Sequence

from testgen.core.check import check_flow, check_paths
from testgen.core.closure import Closure
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph, Visits
from testgen.core.postman.auto import best_traversal
from testgen.core.result import Flow, Objective, Walks
from testgen.errors import InputError

Nodes = int | Sequence[int]


def covering_paths(
    graph: Graph,
    sources: Nodes,
    sinks: Nodes,
    *,
    objective: Objective = Objective.COUNT_THEN_COST,
    visits: Visits | None = None,
    deadline: Deadline | None = None,
    seed: int = 0,
) -> Walks:
    """The fewest or cheapest paths that cover the required edges, checked.

    >>> diamond = Graph.from_edges(["sa", "sb", "at", "bt"])
    >>> [path.edges for path in covering_paths(diamond, 0, 3).walks]
    [(0, 2), (1, 3)]
    """
    sources, sinks = _several(sources), _several(sinks)
    closure = Closure.of_paths(graph, sources, sinks, visits)
    paths = closure.walks(best_traversal, objective, deadline or Deadline(), seed)
    check_paths(graph, paths, sources, sinks, visits, objective)
    return paths


def minimum_flow(
    graph: Graph,
    sources: Nodes,
    sinks: Nodes,
    *,
    objective: Objective = Objective.COUNT_THEN_COST,
    visits: Visits | None = None,
    deadline: Deadline | None = None,
    seed: int = 0,
) -> Flow:
    """The least or cheapest flow within the bounds, checked. Its value is the `count`."""
    sources, sinks = _several(sources), _several(sinks)
    if visits and (both := set(sources) & set(sinks)):
        raise InputError(
            f"{graph.names[min(both)]} is a source and a sink, so a flow would not show its visits",
            "Ask for paths or for a circulation.",
        )
    closure = Closure.of_paths(graph, sources, sinks, visits)
    flow = closure.flow(best_traversal, objective, deadline or Deadline(), seed)
    check_flow(graph, flow, sources, sinks, visits, objective)
    return flow


def uncoverable_edges(graph: Graph, sources: Nodes, sinks: Nodes) -> list[int]:
    """The edges that lie on no path from a source to a sink.

    >>> uncoverable_edges(Graph.from_edges(["st", "sx", "xx"]), 0, 1)
    [1, 2]
    """
    return list(Closure.of_paths(graph, _several(sources), _several(sinks)).out_of_reach().tolist())


def _several(nodes: Nodes) -> list[int]:
    return list(dict.fromkeys(nodes)) if isinstance(nodes, Sequence) else [int(nodes)]
