"""The undirected postman problem, exactly: double the cheapest edges that make all degrees even."""

import math

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.euler import orient
from testgen.core.graph import Graph
from testgen.core.problem import Infeasible, Problem
from testgen.core.t_join import t_join, unpaired_part
from testgen.core.traversal import Traversal


def even_degrees(graph: Graph, deadline: Deadline) -> Traversal:
    """The cheapest balanced traversal, with directions ignored. It need not be connected.

    The algorithm of Edmonds and Johnson, and EVENDEGREE in Frederickson (1979).
    """
    odd = graph.degrees(graph.lower) % 2 == 1
    spare = graph.upper > graph.lower
    part = graph.subgraph(spare)
    if (unpaired := unpaired_part(part, odd)).any():
        raise Infeasible(unpaired)
    join = t_join(part, odd, deadline)
    uses = graph.lower.copy()
    uses[spare] += join.edges
    bound = math.ceil(graph.total(graph.lower) + join.lower_bound)
    return Traversal(*orient(graph, uses), "t-join", bound)


def even_degrees_passing_root_once(problem: Problem, deadline: Deadline) -> Traversal:
    """The same for an open route, whose hub must not serve as a short cut.

    Edges at the hub pay a toll, which is raised until only two of them are used.
    """
    graph = problem.graph
    at_root = ((graph.tail == problem.root) | (graph.head == problem.root)).astype(np.int64)
    toll, enough = 4 * int(graph.cost.max()) + 1, min(int(graph.cost.sum()) + 1, 2**51)
    while True:
        toll = min(toll, enough)
        tour = even_degrees(graph.changed(cost=graph.cost + toll * at_root), deadline)
        if tour.uses @ at_root <= 2 or toll == enough:
            return tour.bounded(tour.bound - 2 * toll)
        toll *= 8
