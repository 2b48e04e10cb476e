from collections import Counter
from itertools import product

import networkx as nx

from testgen.core.eulerian import minimum_eulerian_graph
from testgen.core.graph import Graph
from tests.core.brute_force import random_graph


def fewest_new_arcs(graph):
    """Over all orientations: each component needs its imbalance, and one if there are others."""
    edges = list(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))
    parts = list(nx.connected_components(nx.MultiGraph(edges)))
    ways = [
        [e] if one_way else [e, e[::-1]] for e, one_way in zip(edges, graph.directed, strict=True)
    ]
    needs = []
    for arcs in product(*ways):
        surplus = Counter(head for _, head in arcs) - Counter(tail for tail, _ in arcs)
        needs.append(sum(max(sum(map(surplus.__getitem__, p)), len(parts) > 1) for p in parts))
    return min(needs)


def test_the_number_of_new_arcs_equals_brute_force():
    for seed in range(150):
        graph = random_graph(seed, nodes=6, edges=12, optional=False, bounded=False)
        graph = graph.subgraph(slice(12 - (3 + seed % 7), None))
        completion = minimum_eulerian_graph(graph)
        assert len(completion.added) == completion.cost == fewest_new_arcs(graph), seed
        assert sorted(completion.walks[0].edges) == list(range(graph.edge_count + completion.cost))


def test_even_degrees_do_not_make_a_mixed_graph_eulerian():
    two_way = [("a", "c", 1, False), ("c", "a", 1, False)]
    assert minimum_eulerian_graph(Graph.from_edges(["ab", "ba", *two_way])).added == ()
    assert minimum_eulerian_graph(Graph.from_edges(["ab", "ab", *two_way])).added == ((1, 0),) * 2
