from itertools import pairwise

import networkx as nx
import pytest

from testgen.errors import InputError, NoSolution
from testgen.routing.api import solve


def test_a_tour_comes_back_in_the_nodes_and_edges_of_the_graph():
    grid = nx.MultiGraph(nx.grid_2d_graph(3, 3))
    tour = solve("tour", grid, start=(1, 1))
    (walk,), edges = tour.walks, list(grid.edges())
    assert (tour.cost, tour.optimal, walk.nodes[0]) == (16, True, (1, 1))
    assert [set(edges[edge]) for edge in walk.edges] == list(map(set, pairwise(walk.nodes)))


def test_attributes_give_costs_and_bounds_to_edges_and_nodes():
    graph = nx.DiGraph([("s", "a"), ("s", "b"), ("a", "t"), ("b", "t")])
    nx.set_edge_attributes(graph, False, "required")
    graph.nodes["a"].update(lower=2, cost=0.25)
    flow = solve("flow", graph)
    assert (flow.flow, flow.count, flow.cost) == ((2, 0, 2, 0), 2, 4.5)


@pytest.mark.parametrize("method", ["mixed1", "mixed2", "general-mixed", "planar-mixed"])
def test_a_named_method_serves_the_largest_component(method):
    tour = solve("tour", nx.DiGraph(["xa", "ab", "ba"]), method=method, largest_component=True)
    assert (tour.cost, tour.unserved) == (2, (0,))


def test_every_source_and_sink_is_found():
    assert solve("paths", nx.DiGraph(["am", "bm", "mx", "my", "mz"])).count == 3


def test_the_few_edges_that_are_cut_off_get_the_blame():
    graph = nx.DiGraph(["xa", "ab", "bc", "ca"])
    with pytest.raises(NoSolution, match="--largest-component") as caught:
        solve("tour", graph)
    assert caught.value.evidence == {"edges": [0]}
    tour = solve("tour", graph, largest_component=True)
    assert (tour.cost, tour.unserved) == (3, (0,))


@pytest.mark.parametrize(
    ("problem", "options", "cause"),
    [
        ("walk", {}, "no problem"),
        ("tour", {"objective": "speed"}, "no objective"),
        ("tour", {"method": "magic"}, "no method"),
        ("tour", {"source": 0}, "--source does not apply"),
        ("tour", {"start": 9}, 'no node "9"'),
        ("tour", {"end": 1, "open_end": True}, "anywhere"),
        ("tour", {"end": 1, "method": "mixed1"}, "closed tour"),
        ("paths", {}, "source cannot be told"),
    ],
)
def test_wrong_usage_is_refused(problem, options, cause):
    with pytest.raises(InputError, match=cause):
        solve(problem, nx.path_graph(3), **options)


@pytest.mark.parametrize(
    ("file", "cost"),
    [
        ("trails/edgelist_sleeping_giant.csv", 32.12),
        ("grids/grid20.csv", 37559),
        ("grids/grid40.csv", 152434),
        ("grids/grid60.csv", 346922),
        ("mixed/MA0535.csv", 647383),
        ("rural/UR542.csv", 17830),
    ],
)
def test_known_optima_are_reached_and_proved(corpus, file, cost):
    tour = solve("tour", corpus / "graphs" / file, time_limit=None)
    assert (tour.cost, tour.lower_bound, tour.optimal) == (cost, cost, True)


def test_sleeping_giant_without_its_optional_edges(corpus, tmp_path):
    rows = (corpus / "graphs/trails/edgelist_sleeping_giant.csv").read_text().splitlines()
    (tmp_path / "g.csv").write_text("\n".join(row for row in rows if not row.endswith(",0")))
    assert solve("tour", tmp_path / "g.csv").cost == 33.25


@pytest.mark.parametrize("name", ["network", "piedmont"])
def test_a_street_map_is_served_where_networkx_finds_it_strongly_connected(corpus, name):
    path = corpus / f"graphs/streets/{name}.graphml"
    streets = nx.read_graphml(path)
    inner = streets.subgraph(max(nx.strongly_connected_components(streets), key=len))
    tour = solve("tour", path, largest_component=True, time_limit=None)
    steps = set(pairwise(tour.walks[0].nodes))
    assert tour.optimal and steps <= set(inner.edges())
    assert set(map(frozenset, steps)) == set(map(frozenset, inner.edges()))
