from dataclasses import replace
from itertools import product
from random import Random

import networkx as nx
import numpy as np
import pytest

from testgen.core import join_certificate, t_join
from testgen.core.check import check_tour
from testgen.core.engines.matching import pairing_edges
from testgen.core.graph import Edge, Graph
from testgen.core.join_certificate import check_cheapest_join
from testgen.core.postman import postman_tour
from testgen.core.result import Walk
from testgen.errors import CheckFailed


def accepts(graph, join):
    try:
        check_cheapest_join(graph, join)
    except CheckFailed:
        return False
    return True


def test_just_the_joins_that_brute_force_finds_cheapest_are_accepted():
    joins = np.array(list(product([False, True], repeat=10)))
    for seed in range(60):
        random = Random(seed)
        tail, head = np.array([random.choices(range(7), k=2) for _ in range(10)]).T
        cost = np.array(random.choices([0, 1, 1, 2, 3, 5, 40], k=10))
        graph = Graph.from_arrays(7, tail, head, cost=cost, directed=False)
        parity = joins @ (np.eye(7, dtype=int)[tail] + np.eye(7, dtype=int)[head]) % 2
        alike = joins[(parity == random.choice(parity)).all(axis=1)]
        for join in alike[np.argsort(alike @ cost)[:4]]:
            assert accepts(graph, join) == (join @ cost == (alike @ cost).min())


def grid(side, costs):
    random = Random(side)
    streets = [ends for ends in nx.grid_2d_graph(side, side).edges if random.random() < 0.9]
    return Graph.from_edges(Edge(str(u), str(v), random.choice(costs), False) for u, v in streets)


@pytest.mark.parametrize("side", [5, 14, 30], ids=["small", "in a child", "one district"])
def test_a_dear_matching_is_refused(monkeypatch, side):
    def engine(tail, head, weight, odd, free):
        return pairing_edges(tail, head, weight.max() + 1 - weight, odd, free)

    monkeypatch.setattr(join_certificate, "_SECONDS", 60)
    graph = grid(side, range(1, 100))
    assert postman_tour(graph).optimal
    monkeypatch.setattr(t_join, "pairing_edges", engine)
    with pytest.raises(CheckFailed, match="no node prices"):
        postman_tour(graph)


def test_costs_too_fine_for_the_engine_still_tell_a_dear_join():
    graph = Graph.from_edges([("a", "b", 1e9 + 1), ("b", "c", 1e9), ("c", "a", 1e9 + 2)])
    assert accepts(graph, np.array([False, False, True]))
    assert not accepts(graph, np.array([True, True, False]))


def test_wrong_prices_are_not_believed(monkeypatch):
    monkeypatch.setattr(join_certificate, "_prices", lambda *_: np.array([0, 0, 99]))
    assert not accepts(Graph.from_edges(["ab", "bc", "ca"]), np.array([True, True, False]))


def test_a_needless_detour_at_its_bound_is_refused():
    graph = Graph.from_edges([Edge("a", "b", directed=False)])
    twice = (Walk((0, 1, 0, 1, 0), (0, 0, 0, 0)),)
    forged = replace(postman_tour(graph), walks=twice, cost=4, lower_bound=4, count=2)
    with pytest.raises(CheckFailed, match="to and fro"):
        check_tour(graph, forged, 0, 0)
