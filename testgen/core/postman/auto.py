"""Recognise the polynomial cases and solve them exactly; solve the rest anytime."""

import math

import numpy as np

from testgen.core.balance import balance
from testgen.core.deadline import Deadline
from testgen.core.euler import orient
from testgen.core.graph import Graph
from testgen.core.postman.connect import connecting_edges
from testgen.core.reach import on_round_trip
from testgen.core.t_join import t_join
from testgen.core.traversal import Traversal, pieces


def cheapest_circulation(graph: Graph, root: int, deadline: Deadline) -> Traversal:
    """The cheapest balanced traversal, connected or not."""
    if graph.directed.any():
        return balance(graph, deadline)
    join = t_join(graph, graph.degrees(graph.lower) % 2 == 1, deadline)
    bound = math.ceil(graph.total(graph.lower) + join.lower_bound)
    return Traversal(*orient(graph, graph.lower + join.edges), "t-join", bound)


def cheapest_tour(graph: Graph, root: int, deadline: Deadline) -> Traversal:
    """The cheapest traversal that is one closed walk through `root`."""
    usable = np.flatnonzero(on_round_trip(graph, root))
    part = graph.subgraph(usable)
    tour = relaxed = cheapest_circulation(part, root, deadline)
    while (piece := pieces(part, tour.uses, root)).max() > 0:
        lower = part.lower.copy()
        links = connecting_edges(part, piece)
        lower[links] = np.maximum(lower[links], 1)
        part = part.changed(lower=np.maximum(lower, tour.uses > 0))
        tour = cheapest_circulation(part, root, deadline)
    return tour.bounded(relaxed.bound).spread(usable, graph.edge_count)
