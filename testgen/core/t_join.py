"""The cheapest set of edges that meets exactly the given nodes an odd number of times.

Doubling the T-join of a graph's odd nodes solves the undirected postman problem (Edmonds and
Johnson). The matching runs on the sparse graph, with no all-pairs step.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.engines.matching import WEIGHT_LIMIT, pairing_edges
from testgen.core.graph import Graph, Ints, Mask
from testgen.core.reach import cheapest_of_each, components
from testgen.errors import NoSolution


class Join(NamedTuple):
    """No join costs less than `lower_bound`: this one's cost, unless costs had to be rounded."""

    edges: Mask
    lower_bound: Fraction


def t_join(graph: Graph, odd: Mask | None = None, deadline: Deadline | None = None) -> Join:
    """Join the `odd` nodes, by default those of odd degree. Directions and bounds are ignored.

    >>> t_join(Graph.from_edges(["ab", "bc", "ca", "cd"])).edges.tolist()
    [False, False, False, True]
    """
    if odd is None:
        odd = graph.degrees() % 2 == 1
    chosen = np.zeros(graph.edge_count, dtype=bool)
    if not odd.any():
        return Join(chosen, Fraction(0))
    if (np.bincount(components(graph.node_count, graph.tail, graph.head)[odd]) % 2).any():
        raise NoSolution("a part of the graph has an odd number of nodes to pair up")

    keys = _keys(graph, graph.tail, graph.head)
    simple = cheapest_of_each(keys, graph.cost)
    simple = simple[graph.tail[simple] != graph.head[simple]]
    weights = graph.units.at_most(WEIGHT_LIMIT)
    pairs = pairing_edges(graph.tail[simple], graph.head[simple], weights.counts[simple], odd)
    found = simple[np.searchsorted(keys[simple], _keys(graph, pairs[:, 0], pairs[:, 1]))]
    chosen = np.bincount(found, minlength=graph.edge_count) % 2 == 1
    return Join(chosen, weights.total(chosen))


def _keys(graph: Graph, one: Ints, other: Ints) -> Ints:
    return np.minimum(one, other) * graph.node_count + np.maximum(one, other)
