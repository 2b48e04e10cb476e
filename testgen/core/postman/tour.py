"""The entry points: from a user's question to a closed tour, and back to a checked answer."""

from testgen.core.check import check_tour
from testgen.core.closure import Closure
from testgen.core.costs import dot
from testgen.core.deadline import Deadline
from testgen.core.euler import euler_walk, require_walkable, split_at
from testgen.core.graph import Graph
from testgen.core.postman.auto import cheapest_tour
from testgen.core.result import Objective, Walks


def postman_tour(
    graph: Graph,
    start: int | None = None,
    *,
    end: int | None = None,
    open_end: bool = False,
    objective: Objective = Objective.COST,
    deadline: Deadline | None = None,
) -> Walks:
    """The best walk from `start` that uses each edge within its bounds, checked.

    It returns to `start`, unless it is to stop at `end` or, with `open_end`, anywhere.

    >>> postman_tour(Graph.from_edges(["ab", "ab", "ba"])).walks[0].edges
    (0, 2, 1, 2)
    """
    require_walkable(dot(graph.lower, 1))
    if start is None:
        start = int(graph.tail[(graph.lower > 0).argmax()]) if graph.edge_count else 0
    ends = range(graph.node_count) if open_end else [start if end is None else end]
    closure = Closure.of_tour(graph, start, ends)
    closure.require_in_reach(f"route from {graph.names[start]}", "Make them optional.")
    best, fields = closure.solve(cheapest_tour, objective, deadline or Deadline())
    walk = euler_walk(closure.graph, closure.root, best.forward, best.backward)
    if closure.root != start:
        (walk,) = split_at(walk, closure.root)
    tour = Walks(walks=(walk,), **fields)
    check_tour(graph, tour, start, None if open_end else ends[0])
    return tour
