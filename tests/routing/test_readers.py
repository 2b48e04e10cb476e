import networkx as nx
import pytest
from hypothesis import given

from testgen.core.graph import UNLIMITED
from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.resources import EXAMPLES
from testgen.routing.readers import read_map
from testgen.routing.readers.edge_list import with_node_list
from tests.fuzzing import mutations, read_or_refuse

PARK, NODES, VILLAGE = (
    (EXAMPLES / "routing" / name).read_text()
    for name in ("park.csv", "park_nodes.csv", "village.graphml")
)


def read(text, **options):
    return read_map(Source("g", text), **options)


def columns(graph):
    return [getattr(graph, name).tolist() for name in ("cost", "directed", "lower", "upper")]


def test_the_defaults_are_a_required_two_way_edge_of_cost_one():
    assert columns(read("from,to\na,b\n").graph) == [[1], [False], [1], [UNLIMITED]]


def test_a_spreadsheet_with_synonyms_reads_like_the_plain_file():
    plain = read("from,to,cost,directed,lower,upper\na,b,1.5,1,0,\nb,a,2,0,2,3\n")
    saved = read(
        "Roads\n\nSource; Target;Length (km);OneWay;Required;Capacity\n"
        "a;b;1,5;yes;no;inf\n;;\nb;a;2;no;2;3,0\n"
    )
    assert columns(saved.graph) == columns(plain.graph)


def test_directed_is_only_the_default():
    graph = read("from,to,directed\na,b,\nb,a,0\n", directed=True).graph
    assert graph.directed.tolist() == [True, False]


def test_an_unknown_cost_column_is_pointed_out_and_can_be_named(caplog):
    text = "from,to,minutes\na,b,7\n"
    assert read(text, weight="Minutes").graph.cost.tolist() == [7]
    assert read(text).graph.cost.tolist() == [1]
    assert "from minutes, name it with --weight" in caplog.text


@pytest.mark.parametrize(
    ("kinds", "directed"),
    [(("Directed", "Undirected"), [True, False]), (("directed", "road"), [False, False])],
)
def test_the_type_column_of_gephi_gives_directions(kinds, directed):
    graph = read("Source,Target,Type\na,b,{}\nb,c,{}\n".format(*kinds)).graph
    assert graph.directed.tolist() == directed


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("u,v,oneway\na,b,False\nb,c,True\nb,a,False\n", "listed in both directions"),
        ("from,to,cost,direction\na,b,1,north\n", '"direction" is not read'),
        ("from,to,cost,direction\na,b,1,F\nb,c,1,B\n", '"direction" is not read'),
        ("from,to,required\na,b,x\nb,c,\n", "every edge is required"),
        ("from,to,required\na,b,0\nb,a,\nb,c,\n", ""),
    ],
)
def test_a_table_that_may_mean_another_graph_is_pointed_out(caplog, text, warning):
    read(text)
    assert len(caplog.messages) == bool(warning)
    assert warning in caplog.text


def edges(text, **options):
    graph = read(text, **options).graph
    return [graph.describe(edge).replace(" ", "") for edge in range(graph.edge_count)]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("oneway", ["yes", "-1", "no"]),
        ("ONE_WAY", ["FT", "TF", ""]),
        ("oneway", ["F", "T", "B"]),
        ("oneway", ["t", "reverse", "f"]),
        ("Direction", ["Forward", "backward", "two-way"]),
        ("cost,reverse_cost", ["5,-1", "-5,5", "5,5"]),
        ("cost,rcost", ["5,1000000", "Infinity,5", "5,"]),
        ("cost,reverse_cost,one_way,oneway", ["5,-5,1,YES", "-5,5,-1,REVERSED", "5,5,2,NO"]),
        ("highway,junction,oneway", ["primary,roundabout,", "primary,,-1", "motorway,,no"]),
    ],
)
def test_every_way_of_saying_one_way_is_understood_or_ignored_on_request(caplog, heading, cells):
    text = "from,to,{}\na,b,{}\nb,c,{}\nc,d,{}\n".format(heading, *cells)
    assert edges(text) == ["a->b", "c->b", "c--d"]
    assert edges(text, ignore_oneway=True) == ["a--b", "b--c", "c--d"]
    assert "is not read" not in caplog.text


def test_a_street_that_is_closed_both_ways_is_left_out_and_the_others_keep_their_numbers(caplog):
    assert read("from,to,oneway\na,b,N\nb,c,FT\nc,b,\n").positions.tolist() == [1, 2]
    assert "g:2: 1 edge is closed both ways" in caplog.text


def test_a_cost_that_depends_on_the_direction_is_refused_until_one_is_chosen():
    text = "from,to,cost,cost_back,km\na,b,2,7,4\n"
    with pytest.raises(InputError, match='g:2: "cost" and "cost_back" differ'):
        read(text)
    assert read(text, columns="reverse_cost=").graph.cost.tolist() == [2]
    assert read(text, weight="km").graph.cost.tolist() == [4]


def test_the_tables_of_osmnx_and_gmns_list_a_street_twice():
    assert edges("u,v,osmid,oneway\n1,2,9,False\n2,1,9,False\n2,3,8,True") == ["1--2", "2->3"]
    gmns = "link_id,from_node_id,to_node_id,length,cost,capacity\n1,a,b,4,0,0\n2,b,a,4,0,0"
    assert (edges(gmns), edges(gmns, ignore_oneway=True)) == (["a->b", "b->a"], ["a--b"])
    assert columns(read(gmns).graph)[::3] == [[4, 4], [UNLIMITED] * 2]


def test_lengths_are_found_under_other_headings_and_in_one_unit():
    assert read("from,to,Segment Length\na,b,70\n").graph.cost.tolist() == [70]
    mixed = read("from,to,length,length_unit\na,b,500,m\nb,c,2,km\n")
    assert (mixed.graph.cost.tolist(), mixed.notes[0][-6:]) == ([0.5, 2], "in km.")


def test_an_undirected_street_map_that_has_lost_its_directions_says_so(caplog):
    assert not read_map(nx.Graph([(1, 2, {"oneway": True, "osmid": 7})])).graph.directed.any()
    assert "the directions of 1 one-way street are lost" in caplog.text


def test_an_edge_that_lacks_the_cost_of_the_others_is_pointed_out(caplog):
    graph = nx.Graph([("a", "b", {"weight": 7}), ("b", "c")])
    assert read_map(graph).graph.cost.tolist() == [7, 1]
    assert "no cost is given for 1 edge" in caplog.text


def test_an_empty_cost_is_pointed_out(caplog):
    assert read("from,to,cost\na,b,7\nb,a,\n").graph.cost.tolist() == [7, 1]
    assert "g:3: no cost is given for 1 edge" in caplog.text


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,b,-1,1,", "negative"),
        ("a,b,nan,1,", "not a number"),
        ("a,b,1,1.5,", "not a whole number"),
        ("a,b,1,1.000,", "ambiguous"),
        ("a,b,1,1e30,", "not a whole number"),
        ("a,b,1,3,2", "lower bound 3 is above"),
        ("a,,1,1,", "empty"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(row, cause):
    with pytest.raises(InputError, match=f"g:3: .*{cause}"):
        read(f"from,to,cost,lower,upper\nx,y,1,1,\n{row}\n")


def test_a_two_way_street_is_one_edge_at_the_place_of_its_first_arc():
    village = read(VILLAGE)
    assert (village.input_edges, village.graph.directed.sum()) == (10, 2)
    assert village.positions.tolist() == [0, 1, 2, 4, 5, 7]
    assert village.labels[:3] == ["Market Street", "Crescent", "Cross Way"]


def test_parallel_streets_and_loops_are_paired_by_their_lengths():
    arcs = [(1, 2, 5), (1, 2, 9), (2, 1, 9), (2, 1, 5.000000000000001), (2, 2, 3), (2, 2, 3)]
    streets = nx.MultiDiGraph((a, b, {"length": length, "oneway": False}) for a, b, length in arcs)
    assert read_map(streets).graph.cost.tolist() == [5, 9, 3]


def test_an_undirected_street_map_keeps_the_way_of_its_one_way_streets():
    graph = read_map(nx.MultiGraph([(1, 2, {"oneway": True, "from": 2, "to": 1})])).graph
    assert graph.describe(0) == "2 -> 1"


def test_a_line_places_the_nodes_at_its_ends():
    street = read_map(nx.DiGraph([(1, 2, {"geometry": "LINESTRING (0 1, 2 3, 4 5)"})]))
    assert street.line(0, leaving=1) == [(4, 5), (2, 3), (0, 1)]


def test_a_bad_attribute_is_refused_with_its_line():
    with pytest.raises(InputError, match=r'g:\d+: the edge from 1 to 2 has a bad "length"'):
        read(VILLAGE.replace("214.1", "far"))


def test_a_node_list_may_not_require_a_stranger_or_repeat_itself():
    for rows, cause in ("Moon,1", "is required, but"), ("Gate,1\nGate,2", "listed twice"):
        with pytest.raises(InputError, match=cause):
            with_node_list(read(PARK), Source("n", f"id,lower\n{rows}\n"))


@given(mutations(PARK, VILLAGE))
def test_a_damaged_graph_is_read_or_refused(text):
    route_map = read_or_refuse(read_map, "g", text)
    assert route_map is None or route_map.graph.edge_count == len(route_map.positions) > 0


@given(mutations(NODES, "id,cost,lower,upper\nGate,1.5,1,2\nPond,0,0,\n"))
def test_a_damaged_node_list_is_read_or_refused(text):
    route_map = read_or_refuse(lambda source: with_node_list(read(PARK), source), "n", text)
    assert route_map is None or route_map.points.shape == (7, 2)
