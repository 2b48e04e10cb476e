"""The undirected postman problem, exactly: double the cheapest edges that make all degrees even."""

import math

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.euler import orient
from testgen.core.graph import Graph, Mask
from testgen.core.problem import Infeasible
from testgen.core.t_join import t_join, unpaired_part
from testgen.core.traversal import Traversal

# In units of the dearest edge. High tolls blur the costs, so they start low and grow as needed.
_FIRST_TOLL, _TOLL_GROWTH = 4, 8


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


def even_degrees_passing_once(graph: Graph, once: Mask, deadline: Deadline) -> Traversal:
    """The same where some nodes are passed exactly `once`, as the hub of an open route is.

    Edges at those nodes pay a toll, which is raised until none serves as a short cut.
    """
    ends, allowed = once[graph.tail].astype(np.int64) + once[graph.head], 2 * int(once.sum())
    toll, enough = _FIRST_TOLL * int(graph.cost.max()) + 1, min(int(graph.cost.sum()) + 1, 2**50)
    while True:
        toll = min(toll, enough)
        tour = even_degrees(graph.changed(cost=graph.cost + toll * ends), deadline)
        if tour.uses @ ends <= allowed or toll == enough:
            return tour.bounded(tour.bound - allowed * toll)
        toll *= _TOLL_GROWTH
