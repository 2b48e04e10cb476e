"""Frederickson's approximations for the mixed postman problem, which is NP-hard.

A mixed graph has an Euler tour if every degree is even and the arcs are balanced. Either can be
had at least cost, by a T-join or by a flow. The two methods differ in which comes first.
"""

import numpy as np

from testgen.core.balance import balance
from testgen.core.deadline import Deadline
from testgen.core.euler import orient
from testgen.core.graph import UNLIMITED, Graph, Ints
from testgen.core.postman.undirected import even_degrees
from testgen.core.traversal import Traversal


def parity_first_tour(graph: Graph, deadline: Deadline) -> Traversal:
    """Cover a mixed graph at no more than twice the optimal cost.

    MIXED1 in Frederickson (1979). Best when few edges are one-way, and exact if degrees are even.
    """
    even = even_degrees(graph, deadline)
    tour = balance_evenly(graph, even.uses, deadline)
    return tour if (even.uses == graph.lower).all() else tour.bounded(even.bound)


def balance_first_tour(graph: Graph, deadline: Deadline) -> Traversal:
    """Cover a mixed graph at no more than twice the optimal cost.

    MIXED2 in Frederickson (1979). Best when most edges are one-way.
    """
    return pair_up_leftovers(graph, balance(graph, deadline), deadline)


def general_mixed_tour(graph: Graph, deadline: Deadline) -> Traversal:
    """The better of the two tours, which costs at most 5/3 of the optimum: GENERALMIXED."""
    tours = parity_first_tour(graph, deadline), balance_first_tour(graph, deadline)
    return min(tours, key=lambda tour: tour.cost(graph)).bounded(max(t.bound for t in tours))


def balance_evenly(graph: Graph, even: Ints, deadline: Deadline) -> Traversal:
    """The cheapest traversal with at least the uses in `even`, which make every degree even.

    INOUTDEGREE and then EVENPARITY. The flow spoils the parity of some edges, and those form
    cycles. One more unit round each cycle directs an edge, adds a copy or takes one away. That is
    free, or else going round one way or the other would have made the flow cheaper.
    """
    upper = np.where(graph.upper < UNLIMITED, graph.upper - (graph.upper - even) % 2, UNLIMITED)
    evened = graph.changed(lower=even, upper=upper)
    balanced = balance(evened, deadline)
    forward, backward = orient(graph, (balanced.net - even) % 2)
    bound = balanced.bound if (upper == graph.upper).all() else 0
    return Traversal.of_net(evened, balanced.net + forward - backward, "mixed1", bound)


def leftovers(graph: Graph, balanced: Traversal) -> Ints:
    """1 for each edge with a required use that balancing gave no direction: the paper's set U."""
    return np.maximum(graph.lower - np.abs(balanced.net), 0) % 2


def pair_up_leftovers(graph: Graph, balanced: Traversal, deadline: Deadline) -> Traversal:
    """Complete a balanced traversal by a postman tour of the edges left undirected: LARGECYCLES."""
    two_way = np.flatnonzero(~graph.directed)
    left = leftovers(graph, balanced)
    spare = (graph.upper > balanced.uses - left).astype(np.int64)
    rest = graph.changed(lower=left, upper=left + spare).subgraph(two_way)
    cycles = even_degrees(rest, deadline).spread(two_way, graph.edge_count)
    return Traversal.of_net(graph, balanced.net + cycles.net, "mixed2", balanced.bound)
