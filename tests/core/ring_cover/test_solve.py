import csv
from itertools import combinations
from random import Random

import networkx as nx
import pytest

from testgen.core.deadline import Deadline
from testgen.core.graph import Graph
from testgen.core.ring_cover import RingRules, cover_with_rings, exact, pricing, regions
from testgen.errors import InputError
from tests.core.ring_cover.meshes import COSTS, graph_of, optimum, untidy_case

HEURISTICS = ["eulerian", "greedy", "longest", "separated"]


@pytest.mark.parametrize("seed", range(40))
def test_every_method_brackets_the_optimum_and_auto_proves_it(seed):
    graph, rules, lengths = untidy_case(seed)
    least, unprotected = optimum(graph, rules, lengths)
    for method in [*HEURISTICS, "auto"]:
        cover = cover_with_rings(graph, rules, lengths=lengths, method=method)
        assert cover.unprotected == unprotected
        assert cover.lower_bound - 1e-6 <= least <= cover.cost + 1e-6
    assert cover.optimal


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("seed", range(2))
def test_column_generation_proves_the_optimum_without_a_list(monkeypatch, cost, seed):
    monkeypatch.setattr(pricing, "_LISTED_TURNS", 0)
    monkeypatch.setattr(pricing, "_BEAM", 2)  # so narrow that only the full search can prove
    random = Random(seed)
    pairs = list(nx.random_regular_graph(3, 14, seed=seed).edges)
    graph = graph_of(pairs, [random.randint(1, 40) for _ in pairs])
    rules, lengths = (
        RingRules(**cost, max_nodes=9, max_length=30),
        [random.randint(1, 6) for _ in pairs],
    )
    cover = cover_with_rings(graph, rules, lengths=lengths)
    assert cover.optimal
    assert cover.cost == pytest.approx(optimum(graph, rules, lengths)[0])


def test_the_petersen_graph_costs_one_more_than_its_postman_tour():
    graph = graph_of(list(nx.petersen_graph().edges))
    assert cover_with_rings(graph, RingRules(), method="eulerian").lower_bound == 20
    cover = cover_with_rings(graph, RingRules())
    assert (cover.cost, cover.optimal) == (21, True)


def test_the_eulerian_method_covers_an_even_network_with_no_overlap():
    graph = graph_of(list(combinations(range(7), 2)), range(1, 22))
    cover = cover_with_rings(graph, RingRules(), method="eulerian")
    assert (cover.cost, cover.optimal) == (231, True)


def test_each_heuristic_picks_the_ring_that_its_name_says():
    # The heavy triangle 0-1-2, and two light ways round from 0 to 1, of three and four links.
    pairs = [(0, 1), (1, 2), (2, 0), (0, 3), (3, 4), (4, 1), (0, 5), (5, 6), (6, 7), (7, 1)]
    graph = graph_of(pairs, [9, 8, 8, 5, 5, 5, 1, 1, 1, 1])

    def rings(method):
        cover = cover_with_rings(graph, RingRules("min-max"), method=method)
        return [set(ring.nodes) for ring in cover.rings]

    assert rings("greedy") == [{0, 1, 2}, {0, 1, 3, 4}, {0, 1, 5, 6, 7}]
    assert rings("longest") == [{0, 1, 5, 6, 7}, {0, 1, 2, 5, 6, 7}, {0, 1, 3, 4, 5, 6, 7}]
    assert rings("separated") == [{0, 1, 2}, {0, 1, 3, 4, 5, 6, 7}]


def test_parallel_links_make_a_ring_only_when_allowed():
    graph = graph_of([(0, 1), (0, 1)])
    assert cover_with_rings(graph, RingRules()).unprotected == (0, 1)
    assert cover_with_rings(graph, RingRules(parallel_rings=True)).rings[0].links == (0, 1)


def test_decimal_costs_add_up_exactly():
    cover = cover_with_rings(graph_of([(0, 1), (1, 2), (2, 0)], [0.1, 0.2, 0.4]), RingRules())
    assert (cover.cost, cover.lower_bound) == (0.7, 0.7)


def test_no_time_still_gives_a_cover_and_a_true_bound():
    graph = graph_of(list(nx.petersen_graph().edges), range(1, 16))
    rules = RingRules("min-max")
    cover = cover_with_rings(graph, rules, deadline=Deadline(0))
    assert 0 < cover.lower_bound <= optimum(graph, rules, [0] * 15)[0] < cover.cost


def test_a_block_too_large_for_the_exact_search_is_improved_by_regions(monkeypatch):
    monkeypatch.setattr(exact, "MAX_LINKS", 24)
    monkeypatch.setattr(regions, "_SMALLEST", 15)
    monkeypatch.setattr(regions, "_LARGEST", 22)
    pairs = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 5)).edges)
    graph, rules = graph_of(pairs, Random(0).sample(range(99), 31)), RingRules("min-max", 8)
    start = min(cover_with_rings(graph, rules, method=method).cost for method in HEURISTICS[1:])
    cover = cover_with_rings(graph, rules)
    assert cover.lower_bound <= round(optimum(graph, rules, [0] * 31)[0]) <= cover.cost < start


def test_a_ring_of_thousands_of_nodes_needs_no_recursion():
    cover = cover_with_rings(graph_of(list(nx.cycle_graph(3000).edges)), RingRules(max_nodes=0))
    assert (len(cover.rings), cover.cost, cover.optimal) == (1, 3000, True)


@pytest.mark.parametrize("name", ["polska", "nobel-us", "abilene", "nobel-eu", "cost266"])
def test_the_reference_optima_are_reached_and_proved(corpus, name):
    def rows(path, **options):
        return list(
            csv.DictReader((corpus / "networks" / path).read_text().splitlines(), **options)
        )

    file = f"loaded/{name}.csv"
    reference = next(row for row in rows("reference.tsv", delimiter="\t") if row["file"] == file)
    graph = Graph.from_edges((row["from"], row["to"], int(row["weight"])) for row in rows(file))
    for objective in ("min-sum", "min-max"):
        cover = cover_with_rings(graph, RingRules(objective))
        known = reference[objective.replace("-", "_")]
        assert cover.optimal
        assert cover.cost <= int(known[2:]) if known.startswith("<=") else cover.cost == int(known)


@pytest.mark.parametrize(
    "options",
    [
        {"objective": "cheapest"},
        {"max_nodes": 2},
        {"max_length": float("nan")},
        {"unit": 0},
        {"objective": "min-sum", "technology": "bidirectional"},
    ],
)
def test_rules_that_make_no_sense_are_refused(options):
    with pytest.raises(InputError):
        RingRules(**options)
