"""Each named method against its ratio, and against the paper's worst cases."""

import random

import networkx as nx
import numpy as np
import pytest

from testgen.core.balance import balance
from testgen.core.deadline import Deadline
from testgen.core.graph import Edge, Graph
from testgen.core.postman import planar, postman_tour
from testgen.core.reach import strong_components
from testgen.errors import InputError
from tests.core.brute_force import optimum, random_graph

RATIOS = {"mixed1": 2, "mixed2": 2, "general-mixed": 5 / 3, "planar-mixed": 3 / 2}
TINY = 0.001


def solvable(count, **shape):
    graphs = (random_graph(seed, bounded=False, **shape) for seed in range(count))
    return [(graph, best[1]) for graph in graphs if (best := optimum(graph, 0, 0))]


def test_the_mixed_methods_keep_their_ratios():
    for graph, best in solvable(50, nodes=4, edges=7, arcs=0.4, optional=False):
        for method, ratio in RATIOS.items():
            tour = postman_tour(graph, 0, method=method)
            assert tour.lower_bound <= best <= tour.cost <= ratio * best + 1e-9
            assert tour.method == method


def test_the_rural_approximation_keeps_its_ratio():
    for graph, best in solvable(30, nodes=8, edges=10, arcs=0):
        tour = postman_tour(graph, 0, method="rural-approx")
        assert tour.lower_bound <= best <= tour.cost <= 1.5 * best + 1e-9


@pytest.mark.parametrize("arcs", [0, 1])
def test_the_search_over_components_is_exact(arcs):
    for seed in range(25):
        graph = random_graph(seed, nodes=12, edges=26, arcs=arcs, bounded=False)
        graph = graph.changed(lower=np.arange(26) % 6 == 3)
        if best := optimum(graph, 0, 0):
            tour = postman_tour(graph, 0, method="rural-components")
            assert (tour.cost, tour.optimal) == (best[1], True), seed


def two_way(tail, head, cost):
    return Edge(tail, head, cost, directed=False)


def costs(graph):
    return {method: postman_tour(graph, method=method).cost for method in (*RATIOS, "auto")}


def test_parity_first_can_cost_twice_the_optimum():
    # Evening out doubles two cheap arcs, and the only way back from them is over the dear edges.
    ring = [("a", "b", TINY), two_way("b", "c", 1), ("c", "d", TINY), two_way("d", "a", 1)]
    chords = [two_way("a", "c", 2 * TINY), two_way("b", "d", 2 * TINY)]
    cost = costs(Graph.from_edges([*ring, *chords]))
    assert cost["auto"] == cost["mixed2"] == cost["general-mixed"] == 2.01
    assert cost["mixed1"] > 1.99 * cost["auto"]


def test_balance_first_can_cost_twice_the_optimum():
    # The two arcs balance each other, so the ends of the dear path are paired along it again.
    arcs = [("a", "b", TINY), ("b", "a", TINY)]
    cost = costs(Graph.from_edges([*arcs, two_way("a", "c", 1), two_way("c", "b", 1)]))
    assert cost["auto"] == cost["mixed1"] == cost["general-mixed"] == cost["planar-mixed"] == 2.003
    assert cost["mixed2"] == 4.002


def test_parity_first_is_exact_when_degrees_are_even():
    for graph, _ in solvable(20, nodes=4, edges=5, arcs=0.5, optional=False):
        even = graph.changed(lower=2)
        tour = postman_tour(even, 0, method="mixed1")
        assert (tour.cost, tour.optimal) == (optimum(even, 0, 0)[1], True)


def test_small_cycles_cost_at_most_the_optimum_and_the_cycles():
    mesh = nx.convert_node_labels_to_integers(nx.triangular_lattice_graph(3, 7))
    for seed in range(40):
        rng = random.Random(seed)
        ends = [
            rng.sample(pair, 2) for pair in mesh.edges for _ in range(rng.choice([0, 1, 1, 1, 2]))
        ]
        arcs = [rng.random() < 0.3 for _ in ends]
        cost = [rng.randint(0, 3 if arc else 30) for arc in arcs]
        graph = Graph.from_arrays(len(mesh), *np.transpose(ends), cost=cost, directed=arcs)
        if strong_components(graph).any():
            continue
        balanced = balance(graph, Deadline())
        tour = planar.small_cycles_tour(graph, balanced, planar._embedding(graph), Deadline())
        assert not graph.surplus(tour.net).any() and tour.uses.all()
        assert not tour.backward[graph.directed].any()
        assert tour.cost(graph) <= postman_tour(graph).cost + graph.total(abs(balanced.net)), seed


@pytest.mark.parametrize(
    ("method", "edges", "cause"),
    [
        ("planar-mixed", [(a, b, 1, False) for a in "abc" for b in "xyz"], "needs a planar graph"),
        ("mixed1", ["ab", Edge("b", "a", lower=0)], "every edge to be required"),
        ("mixed2", ["ab", Edge("b", "a", upper=1)], "no upper bounds"),
        ("rural-approx", ["ab", "ba"], "an undirected graph"),
        ("rural-components", ["ab", two_way("a", "b", 1)], "wholly directed or"),
    ],
)
def test_a_method_refuses_a_graph_that_its_guarantee_does_not_cover(method, edges, cause):
    with pytest.raises(InputError, match=cause):
        postman_tour(Graph.from_edges(edges), method=method)
