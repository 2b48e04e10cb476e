"""The entry points: from a user's question to a closed tour, and back to a checked answer."""

from dataclasses import replace
from operator import eq

from testgen.core.check import check_circulation, check_tour
from testgen.core.closure import Closure
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph, Visits
from testgen.core.postman.auto import best_traversal
from testgen.core.postman.methods import solver_for
from testgen.core.result import Flow, Objective, Walks

_STEPS_A_U_TURN = 10_000  # rarer ones are not worth another pass over a vast tour
_U_TURN_SECONDS = 0.5  # a search that has used all its time still leaves a tour to drive


def postman_tour(
    graph: Graph,
    start: int | None = None,
    *,
    end: int | None = None,
    open_end: bool = False,
    objective: Objective = Objective.COST,
    method: str = "auto",
    visits: Visits | None = None,
    few_u_turns: bool = False,
    deadline: Deadline | None = None,
    seed: int = 0,
) -> Walks:
    """The best walk from `start` that uses each edge within its bounds, checked.

    It returns to `start`, unless it is to stop at `end` or, with `open_end`, anywhere. With no
    `start`, the cheapest open route starts where it is best to.

    >>> postman_tour(Graph.from_edges(["ab", "ab", "ba"])).walks[0].edges
    (0, 2, 1, 2)
    """
    if start is not None or not open_end or objective != Objective.COST:
        start, end = _ends(graph, start, end, open_end, visits)
    solver = solver_for(method, closed=not open_end and end == start, objective=objective)
    closure = Closure.of_tour(graph, start, end, visits)
    deadline = deadline or Deadline()
    tour = closure.walks(solver, objective, deadline, seed)
    nodes = tour.walks[0].nodes
    if few_u_turns and sum(map(eq, nodes, nodes[2:])) > len(nodes) // _STEPS_A_U_TURN:
        from testgen.core.u_turns import with_few_u_turns

        clock = deadline.at_least(_U_TURN_SECONDS)
        tour = replace(tour, walks=(with_few_u_turns(graph, tour.walks[0], clock, seed),))
    check_tour(
        graph, tour, tour.walks[0].nodes[0] if start is None else start, end, visits, objective
    )
    return tour


def minimum_circulation(
    graph: Graph,
    start: int | None = None,
    *,
    end: int | None = None,
    open_end: bool = False,
    objective: Objective = Objective.COST,
    visits: Visits | None = None,
    deadline: Deadline | None = None,
    seed: int = 0,
) -> Flow:
    """The best circulation, checked: a tour that may fall into several cycles."""
    start, end = _ends(graph, start, end, open_end, visits)
    closure = Closure.of_tour(graph, start, end, visits)
    flow = closure.flow(best_traversal, objective, deadline or Deadline(), seed)
    check_circulation(graph, flow, start, end, visits, objective)
    return flow


def default_start(graph: Graph, visits: Visits | None = None) -> int:
    """The tail of the first required edge: every tour passes it, so starting there is free."""
    if graph.lower.any():
        return int(graph.tail[(graph.lower > 0).argmax()])
    return int((visits.lower > 0).argmax()) if visits else 0


def _ends(
    graph: Graph, start: int | None, end: int | None, open_end: bool, visits: Visits | None
) -> tuple[int, int | None]:
    start = default_start(graph, visits) if start is None else start
    return start, None if open_end else start if end is None else end
