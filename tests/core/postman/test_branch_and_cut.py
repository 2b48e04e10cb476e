import numpy as np
import pytest

from testgen.core.deadline import Deadline
from testgen.core.graph import Graph, Visits
from testgen.core.paths import covering_paths
from testgen.core.postman import postman_tour
from testgen.core.result import Objective
from testgen.errors import NoSolution, OutOfTime
from tests.core.brute_force import optimum, random_graph


def petersen(**columns):
    outer = np.arange(5)
    tail = np.concatenate([outer, outer, outer + 5])
    head = np.concatenate([(outer + 1) % 5, outer + 5, (outer + 2) % 5 + 5])
    return Graph.from_arrays(10, tail, head, directed=False, **columns)


@pytest.mark.parametrize("arcs", [0, 0.4, 1])
def test_scattered_required_edges_equal_brute_force(arcs):
    for seed in range(10):
        graph = random_graph(seed, nodes=16, edges=36, arcs=arcs, bounded=False)
        rng = np.random.default_rng(seed)
        graph = graph.changed(cost=rng.integers(10, 30, 36), lower=rng.permutation(36) < 6)
        if best := optimum(graph, 0, 0):
            tour = postman_tour(graph, 0)
            assert (tour.cost, tour.optimal) == (best[1], True), seed
            hurried = postman_tour(graph, 0, deadline=Deadline(0))
            assert hurried.lower_bound <= best[1] <= hurried.cost, seed


def test_branching_shows_that_the_petersen_graph_has_no_hamiltonian_cycle():
    graph, once = petersen(lower=0), Visits.of(10, lower=1, upper=1)
    assert postman_tour(graph, 0, visits=Visits.of(10, lower=1)).verdict()["lower_bound"] == 11
    with pytest.raises(NoSolution, match="exhaustive search"):
        postman_tour(graph, 0, visits=once)
    with pytest.raises(OutOfTime):
        postman_tour(graph, 0, visits=once, deadline=Deadline(0))


def test_the_fewest_paths_need_no_search_even_with_optional_edges():
    for seed in range(40):
        graph = random_graph(seed, nodes=8, edges=16, arcs=1, bounded=False)
        forward = graph.changed(
            tail=np.minimum(graph.tail, graph.head),
            head=np.maximum(graph.tail, graph.head),
            lower=0,
        )
        loops = Graph.from_arrays(graph.names, [2, 3, 4, 6], [2, 4, 3, 6])
        graph = forward.extended(loops)
        if best := optimum(graph, 0, 7, paths=True, count_first=True):
            paths = covering_paths(graph, 0, 7, objective=Objective.COUNT, deadline=Deadline(0))
            assert (paths.count, paths.optimal) == (best[0], True), seed
