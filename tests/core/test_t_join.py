from itertools import combinations

import networkx as nx
import numpy as np
import pytest

from testgen.core import t_join as module
from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.t_join import t_join
from testgen.errors import NoSolution, OutOfTime
from tests.core.brute_force import random_graph


def test_a_join_costs_what_shortest_paths_and_matching_in_networkx_do():
    for seed in range(30):
        graph = random_graph(seed, nodes=16, edges=34)
        peer = nx.MultiGraph()
        peer.add_weighted_edges_from(zip(graph.tail, graph.head, graph.cost, strict=True))
        far = dict(nx.all_pairs_dijkstra_path_length(peer))
        odd = [node for node, degree in peer.degree if degree % 2]
        pairs = nx.Graph(
            (a, b, {"weight": far[a][b]}) for a, b in combinations(odd, 2) if b in far[a]
        )
        join = t_join(graph)
        assert not (graph.degrees(1 + join.edges) % 2).any()
        assert graph.total(join.edges) == join.lower_bound
        assert join.lower_bound == pytest.approx(
            sum(far[a][b] for a, b in nx.min_weight_matching(pairs))
        )


def test_an_odd_number_of_nodes_has_no_join():
    with pytest.raises(NoSolution):
        t_join(Graph.from_edges(["ab", "cd"]), np.array([True, False, True, False]))


def test_a_large_join_that_runs_out_of_time_is_valid_and_near(monkeypatch):
    tail, head = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30)).edges).T
    rng = np.random.default_rng(0)
    graph = Graph.from_arrays(900, tail, head, cost=rng.integers(1, 99, len(tail)), directed=False)
    odd = rng.permutation(900) < 400
    least = t_join(graph, odd).lower_bound

    def districts_only(deadline, call, grace=0):
        if not hasattr(call, "func"):
            raise OutOfTime("too slow")
        return call()

    monkeypatch.setattr(module, "_USUALLY_QUICK", 0)
    monkeypatch.setattr(module, "_DISTRICT_EDGES", 300)
    assert t_join(graph, odd, Deadline(60)).lower_bound == least
    hurried = t_join(graph, odd, Deadline(0))
    monkeypatch.setattr(module, "run_until", districts_only)
    patient = t_join(graph, odd, Deadline(60))
    for join in hurried, patient:
        assert (graph.degrees(join.edges) % 2 == odd).all()
    assert hurried.lower_bound < least * 0.8 < patient.lower_bound <= least
    assert graph.total(patient.edges) <= least * 1.05 < graph.total(hurried.edges)
