"""The methods of Frederickson's paper by name, each with the graphs that its guarantee covers."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from testgen.core.closure import Solver
from testgen.core.deadline import Deadline
from testgen.core.graph import UNLIMITED, Graph
from testgen.core.postman import mixed, planar, rural
from testgen.core.postman.auto import best_traversal
from testgen.core.problem import Infeasible, Problem
from testgen.core.reach import on_round_trip
from testgen.core.result import Objective
from testgen.core.traversal import Traversal
from testgen.errors import InputError, require_one_of

_USE_AUTO = "Use the method auto, which has no such limit."


class _Method(NamedTuple):
    """A solver, the graphs that its guarantee `applies` to, and what it `needs` in words."""

    solve: Solver
    applies: Callable[[Graph], object]
    needs: str


def _mixed(solve: Callable[[Graph, Deadline], Traversal]) -> _Method:
    return _Method(
        lambda problem, deadline: solve(problem.graph, deadline),
        lambda graph: graph.lower.all(),
        "every edge to be required",
    )


_METHODS = {
    "mixed1": _mixed(mixed.parity_first_tour),
    "mixed2": _mixed(mixed.balance_first_tour),
    "general-mixed": _mixed(mixed.general_mixed_tour),
    "planar-mixed": _mixed(planar.planar_mixed_tour),
    "rural-approx": _Method(
        rural.tree_and_join_tour, lambda graph: not graph.directed.any(), "an undirected graph"
    ),
    "rural-components": _Method(
        rural.component_search_tour,
        lambda graph: graph.directed.all() or not graph.directed.any(),
        "a graph that is wholly directed or wholly undirected",
    ),
}


def solver_for(method: str, *, closed: bool, objective: Objective) -> Solver:
    if method == "auto":
        return best_traversal
    require_one_of("method", method, ["auto", *_METHODS])
    if not closed or objective != Objective.COST:
        raise InputError(f"the method {method} only minimises the cost of a closed tour", _USE_AUTO)
    return partial(_solve_by, method)


def _solve_by(name: str, problem: Problem, deadline: Deadline) -> Traversal:
    graph, method = problem.graph, _METHODS[name]
    if (graph.upper < UNLIMITED).any() or problem.limits_visits.any():
        raise InputError(f"the method {name} takes no upper bounds or bounds on nodes", _USE_AUTO)
    usable = on_round_trip(graph, problem.root)
    if graph.lower[~usable].any():
        raise Infeasible
    within_reach = graph.subgraph(usable)
    if not method.applies(within_reach):
        raise InputError(f"the method {name} needs {method.needs}", _USE_AUTO)
    tour = method.solve(problem.on(within_reach), deadline)
    return tour.named(name).spread(np.flatnonzero(usable), graph.edge_count)
