import numpy as np
import pytest

from testgen.core.deadline import Deadline
from testgen.errors import CheckFailed
from testgen.program.planning import plans
from testgen.program.planning.criteria import Criterion, prime_paths
from testgen.program.planning.plans import plan, replan
from tests.program.graphs import (
    chain_of_ifs,
    contains,
    fewest_paths,
    flowgraph,
    minimum_flow,
    prime_paths_by_definition,
    random_flowgraph,
)


def fewest_to_tour(graph, subpaths):
    def met_by(latest):
        return {subpath for subpath in subpaths if latest[-len(subpath) :] == subpath}

    return fewest_paths(graph, met_by, len(subpaths), max(map(len, subpaths)))


def test_edge_plans_equal_an_independent_minimum_flow():
    for seed in range(60):
        graph = random_flowgraph(seed, blocks=9, edges=16)
        found = plan(graph)
        edges = [(graph.edges[edge].tail, graph.edges[edge].head) for edge in graph.coverable]
        steps = sum(map(len, found.paths))
        assert (found.cost, steps) == minimum_flow(edges, graph.entry, graph.exit)
        assert found.optimal
        assert found.shortest


def test_node_plans_are_as_small_as_a_full_search_finds():
    for seed in range(40):
        graph = random_flowgraph(seed, blocks=7, edges=12)
        found = plan(graph, Criterion.NODE)

        def met_by(latest, graph=graph):
            return {graph.edges[latest[0]].tail, graph.edges[latest[0]].head}

        assert found.cost == found.lower_bound == fewest_paths(graph, met_by, found.requirements, 1)


def test_edge_pair_plans_are_as_small_as_a_full_search_finds():
    for seed in range(30):
        graph = random_flowgraph(seed, edges=6)
        edges = {edge: graph.edges[edge] for edge in graph.coverable}
        pairs = [(a, b) for a in edges for b in edges if edges[a].head == edges[b].tail]
        found = plan(graph, Criterion.EDGE_PAIR)
        expected = fewest_to_tour(graph, pairs + [(edge,) for edge in edges])
        assert found.cost == found.lower_bound == expected


def test_prime_paths_are_those_of_the_definition():
    for seed in range(100):
        graph = random_flowgraph(seed, blocks=6, edges=9)
        assert sorted(prime_paths(graph)) == sorted(prime_paths_by_definition(graph))


def test_prime_path_plans_are_as_small_as_a_full_search_finds():
    for seed in range(30):
        graph = random_flowgraph(seed, edges=6)
        found = plan(graph, Criterion.PRIME_PATH)
        expected = fewest_to_tour(graph, prime_paths_by_definition(graph))
        assert found.cost == found.lower_bound == expected


def test_basis_paths_have_the_full_rank():
    for seed in range(60):
        graph = random_flowgraph(seed, blocks=8, edges=15)
        paths = plan(graph, Criterion.BASIS_PATH).paths
        blocks = {block for path in paths for block in graph.blocks_on(path)}
        uses = [[1, *map(path.count, graph.coverable)] for path in paths]
        assert np.linalg.matrix_rank(uses) == len(paths) == len(graph.coverable) - len(blocks) + 2


def test_too_many_prime_paths_give_way_to_edge_pairs():
    assert plan(chain_of_ifs(6), Criterion.PRIME_PATH).cost == 64
    capped = plan(chain_of_ifs(40), Criterion.PRIME_PATH)
    assert (capped.criterion, capped.cost) == (Criterion.EDGE_PAIR, 4)
    assert capped.capped == "more than 10,000 prime paths"


@pytest.mark.parametrize("criterion", Criterion)
def test_a_function_that_never_ends_has_no_path(criterion):
    assert plan(flowgraph([(0, 1), (1, 1)], last=2), criterion).paths == ()


@pytest.mark.parametrize("criterion", Criterion)
def test_bounds_stay_true_when_there_is_no_time(criterion):
    graph = random_flowgraph(3, blocks=12, edges=20)
    hurried = plan(graph, criterion, Deadline(0))
    assert hurried.lower_bound <= plan(graph, criterion).cost <= hurried.cost


def test_replanning_aims_only_at_what_remains():
    graph = chain_of_ifs(4)
    [path] = replan(graph, [(1,), (4, 7)], Deadline())
    assert 1 in path
    assert contains(path, (4, 7))


@pytest.mark.parametrize("criterion", [Criterion.NODE, Criterion.EDGE, Criterion.PRIME_PATH])
@pytest.mark.parametrize("wrong", [((0, 2),), ((0, 2), (1,))])
def test_a_wrong_plan_is_caught(monkeypatch, criterion, wrong):
    monkeypatch.setattr(plans, "_solve", lambda *_: (wrong, None))
    with pytest.raises(CheckFailed):
        plan(flowgraph([(0, 1), (0, 2), (1, 3), (2, 3)]), criterion)


def test_a_basis_that_was_cut_short_is_refused(monkeypatch):
    whole = plans.basis_paths
    monkeypatch.setattr(plans, "basis_paths", lambda graph: whole(graph)[:1])
    with pytest.raises(CheckFailed, match="too few"):
        plan(chain_of_ifs(2), Criterion.BASIS_PATH)
