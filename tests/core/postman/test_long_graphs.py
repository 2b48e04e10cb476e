"""Graphs whose paths are so long that lengths at full precision add up past an engine's range."""

import math

import numpy as np
import pytest

from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.postman import heuristics, postman_tour
from testgen.core.postman.undirected import even_degrees_passing_once


def test_a_flow_goes_all_the_way_round_a_one_way_ring():
    nodes, length = np.arange(1000), np.random.default_rng(0).random(1001) * 99
    ring = Graph.from_arrays(1000, [*nodes, 0], [*np.roll(nodes, -1), 1], cost=length)
    tour, best = postman_tour(ring), math.fsum([*length, *length[1:-1]])
    assert tour.cost == pytest.approx(best, rel=1e-14)
    assert best * (1 - 1e-9) < tour.lower_bound <= tour.cost


def test_a_toll_outweighs_a_long_road_of_the_dearest_edges():
    """Both ends of the road lead to the hub, which the required edge has passed already."""
    nodes, length = np.arange(100), 2**48 - 1
    tail, head = [*nodes[:-1], 100, 100, 100, 100], [*nodes[1:], 50, 50, 0, 99]
    lower, cost = [1] * 101 + [0] * 2, [length] * 99 + [0] * 4
    graph = Graph.from_arrays(101, tail, head, cost=cost, lower=lower, directed=False)
    tour = even_degrees_passing_once(graph, np.arange(101) == 100, Deadline())
    assert tour.uses.tolist() == [2] * 99 + [1, 1, 0, 0]
    assert 0.999 * 198 * length < tour.bound <= 198 * length


def test_a_rural_tour_of_a_tree_is_proved_with_no_search(monkeypatch):
    monkeypatch.setattr(heuristics, "follow", lambda *_: pytest.fail("a search was needed"))
    tree = Graph.from_edges(["ab", "bc", "cd", "ce", "ef"])
    tour = postman_tour(tree.changed(directed=False, lower=np.array([1, 0, 1, 0, 0])))
    assert (tour.cost, tour.optimal) == (6, True)
