"""Every problem under every objective, against brute force on small graphs."""

import pytest

from testgen.core.graph import Edge, Graph, Visits
from testgen.core.paths import covering_paths, minimum_flow
from testgen.core.postman import minimum_circulation, postman_tour
from testgen.core.result import Objective
from testgen.errors import InputError, NoSolution
from tests.core.brute_force import optimum, random_graph, random_visits

GRAPHS = 20

# Each problem: how to ask testgen, and how to ask brute force.
PROBLEMS = {
    "tour": (lambda g, **o: postman_tour(g, 0, **o), {"end": 0}),
    "route": (lambda g, **o: postman_tour(g, 0, end=1, **o), {"end": 1}),
    "open route": (lambda g, **o: postman_tour(g, 0, open_end=True, **o), {"end": None}),
    "paths": (lambda g, **o: covering_paths(g, 0, 1, **o), {"end": 1, "paths": True}),
    "flow": (
        lambda g, **o: minimum_flow(g, 0, 1, **o),
        {"end": 1, "paths": True, "connected": False},
    ),
    "circulation": (lambda g, **o: minimum_circulation(g, 0, **o), {"end": 0, "connected": False}),
    "open circulation": (
        lambda g, **o: minimum_circulation(g, 0, open_end=True, **o),
        {"end": None, "connected": False},
    ),
}


@pytest.mark.parametrize("on_nodes", [False, True], ids=["edges", "edges and nodes"])
@pytest.mark.parametrize("problem", PROBLEMS)
def test_each_objective_equals_brute_force(problem, on_nodes):
    solve, question = PROBLEMS[problem]
    first = 100 * list(PROBLEMS).index(problem)
    for seed in range(first, first + GRAPHS):
        graph = random_graph(seed)
        visits = random_visits(seed, graph) if on_nodes else None
        best = optimum(graph, 0, visits=visits, **question)
        if best is None:
            with pytest.raises(NoSolution):
                solve(graph, visits=visits)
            continue
        cheapest, fewest, both = (
            solve(graph, visits=visits, objective=objective) for objective in Objective
        )
        count, cost = optimum(graph, 0, visits=visits, count_first=True, **question)
        assert cheapest.cost == best[1], seed
        assert fewest.count == count, seed
        assert (both.count, both.cost) == (count, cost), seed
        assert cheapest.optimal and fewest.optimal and both.optimal, seed
        assert fewest.lower_bound <= both.cost, seed


def test_an_open_route_with_no_start_takes_the_best_one():
    for seed in range(40):
        graph = random_graph(seed)
        costs = [best[1] for start in range(4) if (best := optimum(graph, start, None))]
        if not costs:
            with pytest.raises(NoSolution):
                postman_tour(graph, open_end=True)
            continue
        route = postman_tour(graph, open_end=True)
        assert (route.cost, route.optimal) == (min(costs), True), seed


def test_decimal_costs_add_up_exactly():
    tour = postman_tour(Graph.from_edges([("a", "b", 0.1), ("b", "a", 0.2)]))
    assert (tour.cost, tour.lower_bound, tour.optimal) == (0.3, 0.3, True)


@pytest.mark.parametrize(
    "costs",
    [[1e12, 1, 2, 3], [1e12, 1e12 - 1, 1e12 - 3], [1e12, 0.001, 0.002], [1 / 3, 2 / 7, 1e-9 / 7]],
)
def test_costs_that_the_engines_must_round_give_no_false_bound(costs):
    for seed in range(15):
        graph = random_graph(seed, edges=6, bounded=False)
        graph = graph.changed(cost=[costs[(seed + e * e) % len(costs)] for e in range(6)])
        if best := optimum(graph, 0, 0):
            tour = postman_tour(graph, 0)
            assert tour.lower_bound <= best[1] <= tour.cost <= best[1] * (1 + 1e-8), seed
            assert tour.cost == best[1] or not tour.optimal, seed


def test_a_prohibitive_cost_does_not_blur_the_small_ones():
    edges = [("a", "b", 5, False), ("a", "c", 1, False, 0), ("c", "b", 1, False, 0)]
    tour = postman_tour(Graph.from_edges([*edges, ("a", "b", 1e12, False, 0)]))
    assert (tour.cost, tour.optimal) == (7, True)


def test_a_flow_may_leave_a_cycle_apart_and_paths_may_not():
    optional = [Edge(*ends, lower=0) for ends in ("st", "sa", "at")]
    graph = Graph.from_edges([*optional, "ab", "ba"])
    assert minimum_flow(graph, 0, 1).flow == (0, 0, 0, 1, 1)
    assert [path.edges for path in covering_paths(graph, 0, 1).walks] == [(1, 3, 4, 2)]


def test_huge_lower_bounds_are_refused_for_walks_and_fine_for_flows():
    graph = Graph.from_edges([Edge("a", "b", lower=10**9), "ba"])
    assert minimum_circulation(graph).flow == (10**9, 10**9)
    with pytest.raises(InputError, match="1,000,000,001 steps"):
        postman_tour(graph)


def test_free_cycles_are_not_walked_for_nothing():
    free = [Edge(a, b, cost=0, lower=0) for a in "abcd" for b in "abcd" if a != b]
    tour = postman_tour(Graph.from_edges([Edge("a", "b", lower=5), *free]))
    assert len(tour.walks[0].edges) == 10


def test_impossible_values_are_refused():
    with pytest.raises(InputError, match=r"edge 0 \(a -> b\) has a cost that is negative"):
        Graph.from_edges([("a", "b", -1)])
    with pytest.raises(InputError, match="node 1 has a lower bound above"):
        Visits.of(2, lower=[0, 2], upper=1)


def test_an_open_route_with_nothing_to_serve_stays_at_the_cheapest_node():
    graph, visits = Graph.from_edges(["ab", "bc", "ca"]).changed(lower=0), Visits.of(3)
    visits.cost[:] = 5, 3, 4
    route = postman_tour(graph, open_end=True, visits=visits)
    assert (route.walks[0].nodes, route.cost, route.optimal) == ((1,), 3, True)
