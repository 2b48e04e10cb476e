"""`testgen solve` as a function."""

import os
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.formats.source import read_source
from testgen.routing.edge_list import with_node_list
from testgen.routing.question import Problem, Question, answer
from testgen.routing.readers import from_networkx, read_map
from testgen.routing.solution import Route, Solution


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
    if in_file:
        route_map = read_map(read_source(graph, encoding), directed=directed, weight=weight)
    elif hasattr(graph, "is_directed"):
        route_map = from_networkx(graph, directed=directed, weight=weight)
    else:
        raise InputError(
            f"a {type(graph).__name__} is no graph", "Give a networkx graph or a path."
        )
    if nodes is not None:
        route_map = with_node_list(route_map, read_source(nodes, encoding))
    solution = answer(route_map, question, deadline, seed)
    return solution if in_file else _with_nodes(solution, {str(node): node for node in graph})


def _names(nodes: Hashable | list[Hashable] | None) -> tuple[str, ...]:
    if nodes is None:
        return ()
    return tuple(map(str, nodes)) if isinstance(nodes, list | set) else (str(nodes),)


def _with_nodes(solution: Solution, node: dict[Hashable, Hashable]) -> Solution:
    walks = (Route(tuple(node[name] for name in walk.nodes), walk.edges) for walk in solution.walks)
    added = ((node[tail], node[head]) for tail, head in solution.added)
    return replace(solution, walks=tuple(walks), added=tuple(added))
