"""Break each solver on purpose, and see its check object."""

from dataclasses import replace
from random import Random

import networkx as nx
import numpy as np
import pytest

from testgen.core import balance, certificate, eulerian, master_ring, prices
from testgen.core.check import check_tour
from testgen.core.deadline import Deadline
from testgen.core.engines.flow import min_cost_flow
from testgen.core.graph import Edge, Graph, Visits
from testgen.core.master_ring.check import check_master_ring
from testgen.core.paths import covering_paths
from testgen.core.postman import postman_tour
from testgen.core.ring_cover import RingRules, cover_with_rings, solve
from testgen.errors import CheckFailed
from tests.core.ring_cover.meshes import graph_of
from tests.core.test_closure import PROBLEMS


@pytest.mark.parametrize("passes", [1000, 0], ids=["in rounds", "in turn"])
def test_prices_exist_just_when_networkx_finds_no_negative_cycle(monkeypatch, passes):
    monkeypatch.setattr(prices, "_MOST_PASSES", passes)
    for seed in range(100):
        random = Random(seed)
        arcs = [(*random.choices(range(12), k=2), random.randint(-4, 9)) for _ in range(22)]
        peer = nx.MultiDiGraph()
        peer.add_weighted_edges_from(arcs)
        tail, head, cost = np.array(arcs).T
        price = prices.node_prices(12, tail, head, cost)
        assert (price is None) == nx.negative_edge_cycle(peer)
        assert price is None or (price[head] <= price[tail] + cost).all()


@pytest.fixture
def dear_flows(monkeypatch):
    """The flow engine takes dear arcs for cheap ones."""

    def engine(tail, head, capacity, cost, supply, deadline):
        return min_cost_flow(tail, head, capacity, cost.max() + 1 - cost, supply)

    monkeypatch.setattr(balance, "min_cost_flow", engine)


TWO_WAYS_BACK = Graph.from_edges([Edge("a", "b", lower=9), ("b", "a", 1), ("b", "a", 50)])


@pytest.mark.parametrize("visits", [None, Visits.of(2, cost=3, lower=1)])
@pytest.mark.parametrize("problem", ["tour", "route", "open route", "circulation"])
def test_a_dear_flow_is_refused(dear_flows, problem, visits):
    with pytest.raises(CheckFailed, match="no node prices"):
        PROBLEMS[problem][0](TWO_WAYS_BACK, visits=visits)


@pytest.mark.parametrize("problem", ["paths", "flow"])
def test_too_many_paths_are_refused(monkeypatch, problem):
    def engine(tail, head, capacity, cost, supply, deadline):
        closed = (tail == 3) & (head == 2)  # the way to go round again
        return min_cost_flow(tail, head, capacity * ~closed, cost, supply)

    graph = Graph.from_edges(["sa", Edge("a", "b", lower=3), "ba", "bt"], "stab")
    assert PROBLEMS[problem][0](graph).count == 1
    monkeypatch.setattr(balance, "min_cost_flow", engine)
    with pytest.raises(CheckFailed, match="no node prices"):
        PROBLEMS[problem][0](graph)


def test_the_fewest_paths_are_refused_if_they_are_not_the_cheapest(monkeypatch):
    def engine(tail, head, capacity, cost, supply, deadline):
        return min_cost_flow(tail, head, capacity * (np.arange(len(tail)) != 1), cost, supply)

    graph = Graph.from_edges([Edge("s", "a", lower=3), ("a", "t", 1), ("a", "t", 9)])
    monkeypatch.setattr(balance, "min_cost_flow", engine)
    with pytest.raises(CheckFailed, match="no node prices"):
        covering_paths(graph, 0, 2)


def test_wrong_prices_are_not_believed(dear_flows, monkeypatch):
    monkeypatch.setattr(certificate, "node_prices", lambda count, *_: np.zeros(count, dtype=int))
    with pytest.raises(CheckFailed, match="no node prices"):
        postman_tour(TWO_WAYS_BACK)


def test_a_count_at_its_bound_does_not_make_a_cost_optimal():
    tour = postman_tour(TWO_WAYS_BACK, deadline=Deadline())
    with pytest.raises(CheckFailed, match="called optimal"):
        check_tour(TWO_WAYS_BACK, replace(tour, lower_bound=3, count_bound=tour.count), 0, 0)


def test_new_arcs_are_refused_if_the_orientation_was_skipped(monkeypatch):
    triangle = Graph.from_edges(Edge(*ends, directed=False) for ends in ("ab", "bc", "ac"))
    monkeypatch.setattr(eulerian, "_best_orientation", lambda graph: 0 * graph.lower)
    with pytest.raises(CheckFailed, match="fewer new arcs"):
        eulerian.minimum_eulerian_graph(triangle)


def test_needless_new_arcs_are_refused(monkeypatch):
    monkeypatch.setattr(eulerian, "_new_arcs", lambda *_: (np.array([0, 1]), np.array([1, 0])))
    with pytest.raises(CheckFailed, match="not as few"):
        eulerian.minimum_eulerian_graph(Graph.from_edges(["ab", "ba"]))


def test_a_dear_ring_cover_at_its_bound_is_refused(monkeypatch):
    graph = graph_of(list(nx.complete_graph(5).edges), range(1, 11))
    rules = RingRules("min-max")
    dear = cover_with_rings(graph, rules, method="greedy")
    assert dear.cost > cover_with_rings(graph, rules).cost
    monkeypatch.setattr(solve, "counting_bound", lambda *_: dear.cost)
    with pytest.raises(CheckFailed, match="under the lower bound"):
        cover_with_rings(graph, rules, method="greedy")


def test_rings_that_are_dropped_for_nothing_are_refused(monkeypatch):
    rings = [(0, 1, 2, 3), (0, 2, 1, 3)]
    with pytest.raises(CheckFailed, match="spared"):
        check_master_ring(rings[0], rings, dropped=[1], oriented=False, repeats=False, spared=1)
    monkeypatch.setattr(master_ring.Circle, "broken", lambda *_: [0, 1])
    monkeypatch.setattr(master_ring, "_part_by_part", lambda *_: (list(rings[0]), 2))
    with pytest.raises(CheckFailed, match="keeps its order"):
        master_ring.keep_most(rings)
