"""Every problem under every objective, against brute force on small graphs."""

import os

import pytest

from testgen.core.paths import covering_paths, minimum_flow
from testgen.core.postman import minimum_circulation, postman_tour
from testgen.core.result import Objective
from testgen.errors import NoSolution
from tests.core.brute_force import optimum, random_graph, random_visits

SEEDS = range(int(os.environ.get("N", 25)))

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
    for seed in SEEDS:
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
