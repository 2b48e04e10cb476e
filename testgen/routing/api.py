"""The job: read a graph, and answer a question about it."""

import os
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from testgen.core.deadline import Deadline
from testgen.formats.source import Source, read_source
from testgen.routing.question import Problem, Question
from testgen.routing.readers import read_map
from testgen.routing.readers.edge_list import with_node_list
from testgen.routing.result import Route, Solution
from testgen.routing.route_map import RouteMap
from testgen.routing.solving import answer

__all__ = ["answer", "read", "solve"]


def solve(
    problem: Problem,
    graph: Any,
    *,
    objective: str | None = None,
    method: str = "auto",
    source: Hashable | list[Hashable] | None = None,
    sink: Hashable | list[Hashable] | None = None,
    start: Hashable | None = None,
    end: Hashable | None = None,
    open_end: bool = False,
    largest_component: bool = False,
    directed: bool = False,
    weight: str | None = None,
    nodes: str | os.PathLike[str] | None = None,
    ignore_oneway: bool = False,
    columns: str | Mapping[str, str] | None = None,
    tolerance: float | None = None,
    time_limit: float | None = 60,
    seed: int = 0,
    encoding: str | None = None,
) -> Solution:
    """Solve a routing problem on a networkx graph, or on the graph in a file.

    Attributes of a networkx graph mean what the columns of a file do. The solution has the graph's
    own nodes, and numbers edges in the order of `graph.edges`.

    >>> import networkx as nx
    >>> tour = solve("tour", nx.path_graph(3))
    >>> tour.walks[0].nodes, tour.cost, tour.optimal
    ((0, 1, 2, 1, 0), 4, True)
    """
    deadline = Deadline(time_limit)
    first, last = (None if node is None else str(node) for node in (start, end))
    sources, sinks = _names(source), _names(sink)
    question = Question(
        problem, objective, method, sources, sinks, first, last, open_end, largest_component
    )
    in_file = isinstance(graph, str | os.PathLike)
    given = read_source(graph, encoding) if in_file else graph
    node_list = None if nodes is None else read_source(nodes, encoding)
    route_map = read(
        given,
        node_list,
        directed=directed,
        weight=weight,
        ignore_oneway=ignore_oneway,
        columns=columns,
        tolerance=tolerance,
    )
    solution = answer(route_map, question, deadline, seed)
    return solution if in_file else _with_nodes(solution, {str(node): node for node in graph})


def read(graph: Any, nodes: Source | None, **options: Any) -> RouteMap:
    """The map of a `Source` or a networkx graph, with what a list of its `nodes` adds."""
    route_map = read_map(graph, **options)
    return route_map if nodes is None else with_node_list(route_map, nodes)


def _names(nodes: Hashable | list[Hashable] | None) -> tuple[str, ...]:
    if nodes is None:
        return ()
    return tuple(map(str, nodes)) if isinstance(nodes, list | set) else (str(nodes),)


def _with_nodes(solution: Solution, node: dict[Hashable, Hashable]) -> Solution:
    walks = (Route(tuple(node[name] for name in walk.nodes), walk.edges) for walk in solution.walks)
    added = ((node[tail], node[head]) for tail, head in solution.added)
    return replace(solution, walks=tuple(walks), added=tuple(added))
