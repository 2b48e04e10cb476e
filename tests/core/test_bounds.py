"""No bound is false, whatever the weights: against brute force in exact arithmetic."""

from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise
from random import Random
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_beside
from testgen.core.engines.dual_bound import ProvingProgram
from testgen.core.engines.lp import Row
from testgen.core.graph import Graph
from testgen.core.postman import postman_tour
from testgen.core.result import Objective
from testgen.core.ring_cover import RingRules, cover_with_rings, last_digits
from testgen.core.ring_cover import solve as ring_solver
from testgen.formats.numbers import MAX_COST
from tests.core.brute_force import optimum, random_graph
from tests.core.ring_cover.meshes import COSTS, every_ring, graph_of
from tests.core.test_closure import PROBLEMS

TOP = int(MAX_COST)
WEIGHTS = st.one_of(
    st.integers(1, 9),
    st.integers(TOP - 30, TOP),
    st.integers(1, TOP),
    st.sampled_from([10**10, 2**24, 2**31]),
)
SEEDS = st.integers(0, 10**6)


def assert_true_to(result, least):
    assert result.lower_bound <= least <= result.cost
    assert not result.optimal or result.cost == least


@pytest.mark.parametrize("problem", PROBLEMS)
@settings(max_examples=15)
@given(seed=SEEDS, costs=st.lists(WEIGHTS, min_size=6, max_size=6))
def test_routes_and_flows(problem, seed, costs):
    solve, question = PROBLEMS[problem]
    graph = random_graph(seed, edges=6).changed(cost=costs)
    if not (cheapest := optimum(graph, 0, **question)):
        return
    assert_true_to(solve(graph, objective=Objective.COST), cheapest[1])
    count, cost = optimum(graph, 0, count_first=True, **question)
    for objective in Objective.COUNT, Objective.COUNT_THEN_COST:
        result = solve(graph, objective=objective)
        assert result.count_bound <= count == result.count
        assert result.lower_bound <= cost
    assert_true_to(result, cost)


def cheapest_cover(graph, rules):
    def price(ring):
        weights = [Fraction(str(graph.cost[link])) for link in ring]
        capacity = sum(weights) if rules.ring_technology == "unidirectional" else max(weights)
        return (
            len(ring) * -(-capacity // rules.unit) if rules.objective == "equipment" else capacity
        )

    prices = {ring: price(ring) for ring in every_ring(graph, rules, [0] * graph.edge_count)}

    @cache
    def cover(links):
        first = min(links, default=None)
        return min((prices[r] + cover(links - r) for r in prices if first in r), default=0)

    return cover(frozenset().union(*prices))


@pytest.mark.parametrize("cost", COSTS, ids=lambda cost: " ".join(map(str, cost.values())))
@settings(max_examples=15)
@given(seed=SEEDS, weights=st.lists(WEIGHTS, min_size=10, max_size=10))
def test_rings(cost, seed, weights):
    graph = graph_of(Random(seed).sample(list(combinations(range(6), 2)), 10), weights)
    rules = RingRules(**cost)
    least = cheapest_cover(graph, rules)
    assert_true_to(cover_with_rings(graph, rules, method="eulerian"), least)
    with patch.object(last_digits, "MAX_CHAINS", 0):
        assert_true_to(cover_with_rings(graph, rules), least)
    cover = cover_with_rings(graph, rules)
    assert (cover.cost, cover.optimal) == (least, True)


def three_long_paths(seed, size):
    """Three paths from node 0 to node 1 with lengths at full precision, and their exact sums."""
    random = Random(seed)
    inner = np.arange(2, 2 + 3 * (size - 1)).reshape(3, -1).tolist()
    pairs = [pair for nodes in inner for pair in pairwise([0, *nodes, 1])]
    lengths = [[random.uniform(90, 100) for _ in range(size)] for _ in inner]
    sums = [sum(Fraction(str(length)) for length in path) for path in lengths]
    return graph_of(pairs, np.ravel(lengths)), sums


@settings(max_examples=2)
@given(seed=SEEDS, size=st.integers(170, 200))
def test_long_paths_at_full_precision(seed, size):
    graph, sums = three_long_paths(seed, size)
    least = sum(sums) + min(sums)
    for result in postman_tour(graph), cover_with_rings(graph, RingRules(max_nodes=0)):
        assert least * (1 - 1e-6) < result.lower_bound <= float(least)
        assert result.cost == float(least)
    assert result.optimal


def test_a_dead_end_at_full_precision_is_walked_twice_and_that_is_proved():
    lengths = [Random(edge).uniform(90, 100) for edge in range(200)]
    tour = postman_tour(graph_of(list(pairwise(range(201))), lengths))
    assert tour.cost == float(2 * sum(Fraction(str(length)) for length in lengths))
    assert tour.optimal


def test_a_bound_just_under_the_cost_is_not_shown_as_the_cost():
    # In all there are more digits than a float holds, and the engine is not given the last.
    graph = Graph.from_edges([("a", "b", 1e12), ("a", "b", 1e12), ("b", "a", 1e-5 / 3)])
    tour = postman_tour(graph)
    assert tour.lower_bound < tour.cost and not tour.optimal


@given(duals=st.lists(st.floats(-1e9, 1e9), min_size=3, max_size=3))
def test_no_prices_from_the_engine_can_prove_too_much(duals):
    program = ProvingProgram([2, 2, 2], 0, 1)
    program.add_rows([Row(pair, lower=1) for pair in ([0, 1], [1, 2], [0, 2])])
    assert program.proved_by(np.array(duals)) <= program.solve(Deadline()).cost == 3


@pytest.mark.parametrize("seed", range(3))
def test_rings_of_a_large_block_whose_cost_and_bound_are_sought_side_by_side(monkeypatch, seed):
    sides = []
    monkeypatch.setattr(ring_solver, "_LARGE_BLOCK", 0)
    monkeypatch.setattr(
        ring_solver, "run_beside", lambda *call: sides.append(1) or run_beside(*call)
    )
    monkeypatch.setattr(last_digits, "MAX_CHAINS", 0)
    random, rules = Random(seed), RingRules("min-max", max_nodes=4)
    graph = graph_of(list(combinations(range(6), 2)), [random.randint(1, 99) for _ in range(15)])
    cover = cover_with_rings(graph, rules)
    assert (cover.cost, cover.optimal, bool(sides)) == (cheapest_cover(graph, rules), True, True)
