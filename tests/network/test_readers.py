import json

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testgen.errors import InputError
from testgen.formats.source import Source, read_source
from testgen.network import readers
from testgen.network.readers import read_topology
from tests.fuzzing import mutations, read_or_refuse

# One triangle on the equator, in every format. Its demands make the loads 5, 2 and 0.
PLACES = {"A": (0, 0), "B-1": (1, 0), "C": (1, 1)}
LINKS = [("A", "B-1", 5), ("B-1", "C", 2), ("A", "C", 0)]


def triangle():
    graph = nx.Graph()
    graph.add_nodes_from((n, {"Longitude": x, "Latitude": y}) for n, (x, y) in PLACES.items())
    graph.add_weighted_edges_from(LINKS, weight="load")
    return graph


SAMPLES = {
    "a.topo": """network "Three towns"  # a comment
        node A lon=0 lat=0
        NODE B-1 lon=1 lat=0
        node "C" lon=1 lat=1
        link A--B-1 -- C -- A
        demand A -- B-1 traffic=3
        demand B-1 -- A traffic=2
        demand C -- B-1 traffic=2""",
    "a.csv": "Links\n\nSource;Target;Load (DS3);source lon;source lat;to_lon;to_lat\n"
    "A;B-1;5,0;0;0;1;0\nB-1;C;2;;;1;1\nA;C;0;;;;\n",
    "a.txt": """?SNDlib native format; type: network; version: 1.0
        META (
          origin = somebody (2004)
        )
        NODES ( A ( 0 0 ) B-1 ( 1.0 0 ) C ( 1 1 ) )
        LINKS (
          L1 ( A B-1 ) 10 0 0 0 ( 40 1 )
          L2 ( B-1 C ) 20 0 0 0 ( )
          L3 ( C A ) 30 0 0 0 ( )
        )
        DEMANDS ( D1 ( A B-1 ) 1 5 UNLIMITED  D2 ( C B-1 ) 1 2 UNLIMITED )
        ADMISSIBLE_PATHS ( D1 ( P0 ( L1 ) P1 ( L3 L2 ) ) )""",
    "a.xml": '<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes>'
    + "".join(
        f'<node id="{n}"><coordinates><x>{x}</x><y>{y}</y></coordinates></node>'
        for n, (x, y) in PLACES.items()
    )
    + "</nodes><links>"
    + "".join(f"<link><source>{a}</source><target>{b}</target></link>" for a, b, _ in LINKS)
    + "</links></networkStructure><demands>"
    + "".join(
        f"<demand><source>{a}</source><target>{b}</target><demandValue>{n}</demandValue></demand>"
        for a, b, n in LINKS
    )
    + "</demands></network>",
    "a.gml": "\n".join(nx.generate_gml(triangle())),
    "a.graphml": "\n".join(nx.generate_graphml(triangle())),
    "a.json": json.dumps(nx.node_link_data(triangle(), edges="links")),
    "hub.json": json.dumps(
        {
            "graph": {"demands": {"0": {"1": 5}, "1": {"2": 2}}},
            "nodes": [{"id": k, "name": n, "pos": p} for k, (n, p) in enumerate(PLACES.items())],
            "edges": [{"source": a, "target": b} for a, b in [(0, 1), (1, 2), (0, 2)]],
        }
    ),
}


def read(text, name="a.topo", **options):
    return read_topology(Source(name, text), **options)


def weights(text, name="a.topo", **options):
    return [link.weight for link in read(text, name, **options).links]


def spans(topology):
    named = ((sorted(topology.names[end] for end in link.ends), link) for link in topology.links)
    return sorted((*ends, link.weight, link.length) for ends, link in named)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("by_content", [False, True])
def test_every_format_gives_the_same_network(name, by_content):
    topology = read(SAMPLES[name], "stdin" if by_content else name)
    assert spans(topology) == [("A", "B-1", 5, 111.2), ("A", "C", 0, 157.2), ("B-1", "C", 2, 111.2)]


@pytest.mark.parametrize(
    "pair",
    [
        ("sndlib/polska.txt", "sndlib/polska.xml"),
        ("sndlib/germany50.txt", "sndlib/germany50.xml"),
        ("zoo/Interoute.gml", "zoo/Interoute.graphml"),
    ],
)
def test_published_networks_are_the_same_in_both_their_formats(corpus, pair):
    one, other = (read_topology(read_source(corpus / "networks" / name)) for name in pair)
    assert spans(one) == spans(other)
    assert len(set(one.names)) == len(one.names)


def test_demands_take_the_shortest_path_by_length_and_that_is_said(caplog):
    text = "link A -- B -- C km=1\nlink A -- C km=5\ndemand A -- C load=7"
    assert weights(text) == [7, 7, 0]
    assert "1 demand routed on shortest paths" in caplog.text
    assert weights(text.replace(" km=5", "")) == [0, 0, 7]


def test_a_demand_that_no_path_carries_loads_no_link():
    assert weights("link A -- B\nlink C -- D\ndemand A -- D load=7") == [0, 0]


def test_with_no_traffic_the_weights_are_lengths_or_ones_and_that_is_said(caplog):
    assert weights("from,to,km,fibres\nA,B,3,12\n", "a.csv") == [3]
    assert "the weights are link lengths. --weight can name fibres" in caplog.text
    assert weights("link A -- B -- C km=3\nlink C -- A") == [1, 1, 1]
    assert "1 link has no length, so the weights are 1 for every link" in caplog.text


@pytest.mark.parametrize(
    ("weight", "value"), [(None, 4), ("Fibres", 12), ("distance", 3), ("1", 1)]
)
def test_the_weights_can_be_chosen(weight, value):
    assert weights("from,to,load,km,fibres\nA,B,4,3,12\n", "a.csv", weight=weight) == [value]
    assert weights("link A -- B load=4 km=3 fibres=12", weight=weight) == [value]


def test_a_file_that_lists_both_directions_has_one_link_on_each_span(caplog):
    both_ways = "from,to,load\nA,B,1\nB,C,5\nB,A,2\nC,B,3\n"
    links = read(both_ways, "a.csv").links
    assert [(link.position, link.reverse, link.weight) for link in links] == [(0, 2, 2), (1, 3, 5)]
    assert len(read(both_ways, "a.csv", parallel_rings=True).links) == 4
    assert len(read(both_ways + "C,A,1\n", "a.csv").links) == 3
    assert len(read(both_ways + "C,A,1\nC,D,1\n", "a.csv").links) == 6
    assert "and most are not" in caplog.text


def test_a_link_has_its_name_its_ducts_and_its_fibres():
    text = "Cable ID,from,to,duct,SRLG,fibers\nC-1,A,B,north; old bridge,10 20,48F\n,B,C,-,,\n"
    assert [(link.id, link.ducts, link.fibres) for link in read(text, "a.csv").links] == [
        ("C-1", ("north", "old bridge", "10", "20"), 48),
        (None, (), None),
    ]
    assert read(SAMPLES["a.txt"], "a.txt").links[1].id == "L2"


def test_sites_and_demands_that_no_link_serves_are_kept():
    topology = read(
        "node A\nnode B\nnode C\nlink A -- B\ndemand A -- B load=1\ndemand C -- A load=2"
    )
    assert (len(topology.demands), topology.stranded, topology.unlinked) == (2, ((2, 0, 2),), (2,))


@pytest.mark.parametrize(
    ("heading", "is_traffic"), [("load", True), ("weight", True), ("cost", False), ("km", False)]
)
def test_only_loads_are_traffic(heading, is_traffic):
    assert read(f"from,to,{heading}\nA,B,3\n", "a.csv").weights_are_traffic == is_traffic


@pytest.mark.parametrize(
    ("text", "lengths", "unit"),
    [
        ("length (m)\nA,B,500\nB,C,2", [500, 2], "m"),
        ("miles\nA,B,500\nB,C,2", [500, 2], "mi"),
        ("length\nA,B,500\nB,C,2", [500, 2], None),
        ("length,length unit\nA,B,500,Meters\nB,C,2,km", [0.5, 2], "km"),
    ],
)
def test_units_of_length_are_read(text, lengths, unit):
    topology = read(f"from,to,{text}", "a.csv")
    assert (topology.lengths, topology.length_unit) == (lengths, unit)


def test_a_link_out_of_service_is_left_out_and_the_others_keep_their_numbers(caplog):
    text = "from,to,Status\nA,B,Retired\nB,C,planned\nC,A,active\n"
    assert [link.position for link in read(text, "a.csv").links] == [1, 2]
    assert 'a.csv:2: 1 link is "Retired", and left out' in caplog.text
    assert len(read(text, "a.csv", columns="status=").links) == 3


def test_a_bridge_needs_no_length():
    assert weights("link A -- B -- C -- A km=3\nlink C -- Peer") == [3, 3, 3, 0]


def test_repeated_labels_stay_different_nodes():
    nodes = "".join(f'node [ id {k} label "{n}" ]' for k, n in enumerate(["Hub", "Hub", "End"]))
    topology = read(f"graph [ {nodes} edge [ source 0 target 1 ] ]", "a.gml")
    assert topology.names == ("Hub (0)", "Hub (1)", "End")


def test_accents_match_in_either_form_and_lookalikes_give_a_warning(caplog):
    topology = read("from,to\nK\u00f6ln,Bonn\nbonn,Ko\u0308ln\n", "a.csv")
    assert topology.names == ("Köln", "Bonn", "bonn")
    assert 'different nodes: "Bonn" and "bonn"' in caplog.text


def test_a_name_in_two_forms_is_one_node_where_links_declare_the_nodes():
    links = [{"source": "K\u00f6ln", "target": "b"}, {"source": "b", "target": "Ko\u0308ln"}]
    assert len(read(json.dumps({"links": links}), "a.json").names) == 2
    assert len(read('link K\u00f6ln -- b -- Ko\u0308ln owner="Rhein Netz"').names) == 2


@pytest.mark.parametrize(("given", "guessed"), [(130, 111.2), (69, None), (130_000, None)])
def test_a_great_circle_stands_in_only_beside_kilometres(caplog, given, guessed):
    nodes = "".join(f"node {name} lon={x} lat={y}\n" for name, (x, y) in PLACES.items())
    topology = read(f"{nodes}link A -- B-1 length={given}\nlink B-1 -- C")
    assert (topology.links[1].length, topology.distance(1, 2)) == (guessed, guessed)
    assert ("great circle" in caplog.text) == bool(guessed)


def test_letters_may_head_the_ends_and_a_row_after_a_hash_gives_a_warning(caplog):
    assert weights("A,Z,load\nRome,Bari,3\n#Bari,Pisa,4\n", "a.csv") == [3, 4]
    assert 'a.csv:3: a row that starts with "#" is read too' in caplog.text


def test_pixels_are_not_taken_for_degrees():
    topology = read(
        "NODES ( A ( 300 500 ) B ( 303 504 ) ) LINKS ( L ( A B ) 0 0 0 0 ( ) )", "a.txt"
    )
    assert (topology.geographic, topology.links[0].length) == (False, 5)


def test_old_node_link_files_name_ends_by_position():
    text = '{"nodes": [{"id": "a"}, {"id": "b"}], "links": [{"source": 1.0, "target": 0}]}'
    assert read(text, "a.json").links[0].ends == (1, 0)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.topo", "link A -- B load=1\nlink B -- C", 'a.topo:2:6: B -- C has no "load"'),
        ("a.topo", "link A -- B load=-1", "a.topo:1:6: .*-1 is negative"),
        ("a.topo", "link A -- B load=nan", "not a number"),
        ("a.topo", "link A -- B load=1,234", "ambiguous"),
        ("a.topo", "link A -- B load=1 load=2", "given twice"),
        ("a.topo", "node A\nnode A", "a.topo:2:6: .*declared twice"),
        ("a.topo", "link A -- B\ndemand A -- Z load=1", 'a.topo:2:8: the network has no node "Z"'),
        ("a.topo", "link New York -- B", 'a.topo:1:10: unexpected "York"'),
        ("a.topo", "node A", "has no links"),
        ("a.csv", "from,to,load\nA,B,1e13", "a.csv:2: .*above the limit"),
        ("a.csv", "A,B\nB,C\nC,A", "a.csv:1: this line may be the header or a row"),
        ("a.json", '{"links": [{"source": "a"}]}', "lacks its source or target"),
        ("a.xml", "<html/>", "none of the formats"),
        ("notes", "Dear all", "not a topology in a known format"),
    ],
)
def test_faults_are_named_with_their_place(name, text, message):
    with pytest.raises(InputError, match=message):
        read(text, name)


def test_a_network_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(readers, "MAX_LINKS", 2)
    with pytest.raises(InputError, match="past the limit"):
        read("link A -- B -- C -- A")


@pytest.mark.parametrize("name", SAMPLES)
@given(data=st.data())
def test_damaged_files_are_read_or_refused(name, data):
    topology = read_or_refuse(read_topology, name, data.draw(mutations(SAMPLES[name])))
    assert topology is None or topology.graph.cost.min() >= 0


def test_a_duct_is_one_duct_however_it_is_spelled():
    text = "from,to,Duct name\nA,B,Old Bridge;10\nB,C,OLD  bridge;10.0\nC,D,no\nD,A,Yes\n"
    both = ("Old Bridge", "10")
    assert [link.ducts for link in read(text, "a.csv").links] == [both, both, (), ()]


@pytest.mark.parametrize(("cell", "count"), [("2x24", 48), ("F48", 48), ('"1,728"', 1728)])
def test_fibres_are_counted_as_cable_lists_write_them(cell, count):
    assert read(f"from,to,fibres\nA,B,{cell}\n", "a.csv").links[0].fibres == count


def test_an_unknown_status_gives_a_warning_and_a_state_of_the_union_none(caplog):
    assert len(read("from,to,load,state\nA,B,1,Ohio\n", "a.csv").links) == 1
    assert not caplog.text
    text = "from,to,status\nA,B,Retired (2019)\nB,C,stillgelegt\nC,A,In service\n"
    assert [link.position for link in read(text, "a.csv").links] == [1, 2]
    assert '1 link is "stillgelegt", and planned like any other' in caplog.text


def test_a_demand_runs_against_the_arrows_of_a_directed_file_only_where_it_must():
    graph = nx.DiGraph(["AB", "BC", "CA", "AD"], demands={"B": {"A": 5}, "D": {"A": 7}})
    loads = {link.ends: link.weight for link in read_topology(graph).links}
    assert loads == {(0, 1): 0, (1, 2): 5, (2, 0): 5, (0, 3): 7}
