import pytest

from testgen.core.graph import UNLIMITED, Edge, Graph, Visits
from testgen.core.paths import covering_paths
from testgen.core.postman import minimum_circulation, postman_tour
from testgen.errors import NoSolution
from tests.core.brute_force import random_graph


def refusal(solve, *arguments, **options):
    with pytest.raises(NoSolution) as caught:
        solve(*arguments, **options)
    return caught.value


def test_every_infeasible_circulation_comes_with_a_cut_that_adds_up():
    proofs = 0
    for seed in range(150):
        graph = random_graph(seed, nodes=5, edges=8, arcs=1)
        try:
            minimum_circulation(graph)
        except NoSolution as error:
            cut, proofs = error.evidence["cut"], proofs + 1
            inside = {graph.number[name] for name in cut["nodes"]}
            edges = list(zip(graph.tail, graph.head, graph.lower, graph.upper, strict=True))
            enter = sum(low for a, b, low, _ in edges if a not in inside and b in inside)
            leave = sum(high for a, b, _, high in edges if a in inside and b not in inside)
            assert (cut["must_enter"], cut["can_leave"]) == (enter, leave)
            assert enter > leave
    assert proofs > 20


def test_a_bridge_that_may_be_crossed_once_is_an_odd_cut():
    error = refusal(postman_tour, Graph.from_edges([Edge("a", "b", directed=False, upper=1)]))
    assert error.evidence == {"edges": [0], "cut": {"nodes": ["a"], "crossings": 1}}


def test_a_cut_can_pass_through_a_node():
    graph = Graph.from_edges(["sm", "sm", "mt"])
    error = refusal(covering_paths, graph, 0, 2, visits=Visits.of(3, upper=[UNLIMITED, 1, 9]))
    cut = error.evidence["cut"]
    assert (cut["through"], cut["must_enter"], cut["can_leave"]) == (["m"], 2, 1)


def test_edges_that_no_path_can_use_are_named():
    error = refusal(covering_paths, Graph.from_edges(["st", "sx", "xx"]), 0, 1)
    assert error.evidence == {"edges": [1, 2]}
    assert "s -> x, x -> x" in str(error)


def test_a_required_node_out_of_reach_is_named():
    graph = Graph.from_edges(["ab", "ba"], nodes="abz")
    error = refusal(postman_tour, graph, 0, visits=Visits.of(3, lower=1))
    assert error.evidence["nodes"] == ["z"]
