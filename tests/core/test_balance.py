import time
from itertools import chain

import networkx as nx
import numpy as np
import pytest

from testgen.core import balance
from testgen.core.deadline import Deadline
from testgen.core.engines import flow, shallow_flow
from testgen.core.engines.child import run_until
from testgen.core.engines.deep_flow import simplex_flow
from testgen.core.engines.shallow_flow import primal_dual_flow
from testgen.core.graph import Graph
from testgen.core.postman import postman_tour
from testgen.core.reach import depth
from testgen.errors import InputError, OutOfTime


@pytest.fixture
def graph():
    rng, ring = np.random.default_rng(0), np.arange(100)
    tail, head = rng.integers(100, size=(2, 400))
    tail, head = np.append(ring, tail), np.append(np.roll(ring, 1), head)
    return Graph.from_arrays(100, tail, head, cost=rng.integers(50, size=500))


def test_a_directed_tour_costs_what_a_flow_in_networkx_does(graph):
    peer = nx.MultiDiGraph()
    peer.add_weighted_edges_from(
        np.column_stack([graph.tail, graph.head, graph.cost]).astype(int).tolist()
    )
    nx.set_node_attributes(
        peer, {n: peer.out_degree(n) - peer.in_degree(n) for n in peer}, "demand"
    )
    assert postman_tour(graph).cost == graph.cost.sum() + nx.min_cost_flow_cost(peer)


def test_a_large_flow_with_no_time_still_gives_a_tour(graph, monkeypatch):
    best = postman_tour(graph)
    monkeypatch.setattr(flow, "_ALWAYS_QUICK", 0)
    monkeypatch.setattr(flow, "_GRACE_SECONDS", 0)
    assert postman_tour(graph).verdict() == best.verdict()
    hurried = postman_tour(graph, deadline=Deadline(0))
    assert hurried.lower_bound <= best.cost < hurried.cost
    assert not hurried.optimal


def test_a_long_thin_graph_with_no_time_is_balanced_locally(monkeypatch):
    steps = [(n, n + 1) for n in range(600)]
    arcs = steps + [pair[::-1] for pair in steps] + [(n, n + 2) for n in range(0, 598, 3)]
    ladder = Graph.from_arrays(601, *zip(*arcs, strict=True))
    best = postman_tour(ladder)
    monkeypatch.setattr(flow, "_ALWAYS_QUICK", 0)
    monkeypatch.setattr(flow, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(balance, "_NEAREST_SECONDS", 60)
    hurried = postman_tour(ladder, deadline=Deadline(0))
    assert hurried.method == "shortest-path trees"
    assert hurried.cost < 1.5 * best.cost


def test_a_deep_flow_by_simplex_costs_what_cost_scaling_does(graph):
    line = np.arange(1, 200)
    tail, head = np.r_[line, 0 * line, 200, 5], np.r_[line + 1, line, 0, 5]
    cost, capacity = np.arange(400) % 7, np.full(400, 10**5)
    supply = Graph.from_arrays(201, tail, head).surplus()
    assert depth(201, tail, head, 1, 60) == 60 and depth(100, graph.tail, graph.head, 0, 60) < 9
    by_simplex = simplex_flow(tail, head, capacity, cost, supply)
    assert by_simplex @ cost == flow._cost_scaling_flow(tail, head, capacity, cost, supply) @ cost
    assert flow.min_cost_flow(tail, head, capacity // 10**5, cost, supply) is None


def test_a_flow_in_phases_costs_what_cost_scaling_does(graph, monkeypatch):
    monkeypatch.setattr(shallow_flow, "_SLOWEST_FALL", 0.99)
    for seed in range(30):
        rng = np.random.default_rng(seed)
        capacity, cost = rng.integers(seed % 4, 9, size=500), rng.integers(seed + 1, size=500)
        problem = graph.tail, graph.head, capacity, cost, graph.surplus()
        found, least = primal_dual_flow(*problem), flow._cost_scaling_flow(*problem)
        assert (found is None) == (least is None)
        if found is not None:
            assert found @ cost == least @ cost and ((found >= 0) & (found <= capacity)).all()
            assert not graph.surplus(1 + found).any()


def test_a_large_flow_that_needs_wide_arcs_gets_them(monkeypatch):
    monkeypatch.setattr(flow, "_ALWAYS_QUICK", 0)
    # Twenty units come back over one arc, though no node is out of balance by more than one.
    legs = [
        [(f"s{n}", f"t{n}"), (f"t{n}", "a", 1, True, 0), ("b", f"s{n}", 1, True, 0)]
        for n in range(20)
    ]
    bridges = [("a", "b", 1, True, 0), ("a", "b", 9, True, 0)]
    assert postman_tour(Graph.from_edges(chain(*legs, bridges))).cost == 80


def test_a_child_process_is_ended_at_the_deadline():
    with pytest.raises(OutOfTime):
        run_until(Deadline(0.1), lambda: time.sleep(600))


def test_an_error_in_a_child_process_reaches_the_parent():
    with pytest.raises(InputError, match="has a cost that is negative"):
        run_until(Deadline(), lambda: Graph.from_edges([("a", "b", -1)]))
