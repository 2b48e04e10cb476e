"""The undirected postman problem, exactly: double the cheapest edges that make all degrees even."""

import math

import numpy as np

from testgen.core.costs import dot
from testgen.core.deadline import Deadline
from testgen.core.euler import orient
from testgen.core.graph import Graph, Mask
from testgen.core.problem import Infeasible
from testgen.core.t_join import t_join, unpaired_part
from testgen.core.traversal import Traversal

# In units of the dearest edge. High tolls blur the costs, so they start low and grow as needed.
_FIRST_TOLL, _TOLL_GROWTH = 4, 8
_MAX_TOLL = 2**50  # floats hold whole numbers up to 2**53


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
    toll, enough = _FIRST_TOLL * int(graph.cost.max()) + 1, dot(graph.cost, 1) + 1
    while True:
        toll = min(toll, enough)
        step = -(-toll // _MAX_TOLL)  # the unit in which floats hold a cost with its toll
        cost, charge = graph.cost // step, -(-toll // step)
        tour = even_degrees(graph.changed(cost=cost + charge * ends), deadline)
        if tour.uses @ ends <= allowed or toll == enough:
            rounded_off = dot(graph.cost % step, graph.lower)
            return tour.bounded((tour.bound - allowed * charge) * step + rounded_off)
        toll = enough if deadline.expired else toll * _TOLL_GROWTH
