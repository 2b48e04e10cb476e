"""The readers that rings and routes share, through both of them."""

import json
import struct
from itertools import pairwise

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from testgen.errors import InputError
from testgen.formats.source import Source, read_source
from testgen.network.readers import read_topology
from testgen.routing.readers import read_map
from tests.fuzzing import mutations, read_or_refuse

# A square on the equator, with sides of 1,112 m.
CORNERS = {"N": (0, 0.01), "E": (0.01, 0.01), "S": (0.01, 0), "W": (0, 0)}
SIDES = ["NE", "ES", "SW", "WN"]
METRE = 0.01 / 1112


def rows(header, row):
    return "\n".join([header, *(row.format(a=a, b=b) for a, b in SIDES)])


def geojson(*lines, sites=(), **properties):
    shapes = [("LineString", line, properties) for line in lines]
    shapes += [("Point", CORNERS.get(site, (5, 5)), {"Name": site}) for site in sites]
    features = [
        {"properties": about, "geometry": {"type": kind, "coordinates": at}}
        for kind, at, about in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def line(*names):
    return [CORNERS[name] for name in names]


def placemark(name, shape, points):
    listed = " ".join(f"{x}, {y},0" for x, y in points)
    drawn = f"<{shape}><coordinates>{listed}</coordinates></{shape}>"
    return f"<Placemark><name>{name}</name>{drawn}</Placemark>\n"


def gnpy():
    elements = [
        {"uid": f"{kind} {n}", "type": kind.title()}
        for n in CORNERS
        for kind in ("roadm", "transceiver")
    ]
    paths = [[f"transceiver {n}", f"roadm {n}", f"transceiver {n}"] for n in CORNERS]
    for way in (*SIDES, *(side[::-1] for side in SIDES)):
        elements += [
            {"uid": f"{way} 1", "type": "Fiber", "params": {"length": 1, "length_units": "km"}},
            {"uid": f"{way} amp", "type": "Edfa"},
            {"uid": f"{way} 2", "type": "Fiber", "params": {"length": 112, "length_units": "m"}},
        ]
        paths.append([f"roadm {way[0]}", f"{way} 1", f"{way} amp", f"{way} 2", f"roadm {way[1]}"])
    steps = [{"from_node": a, "to_node": b} for p in paths for a, b in pairwise(p)]
    return json.dumps({"elements": elements, "connections": steps})


def wkb(a, b):
    return struct.pack("<BIII4d", 1, 2 | 1 << 29, 4326, 2, *CORNERS[a], *CORNERS[b]).hex()


MEASURED = {
    "a.geojson": geojson(*(line(*side) for side in SIDES), sites=CORNERS),
    "one line.geojson": geojson(line(*"NESWN"), sites=CORNERS),
    "a.kml": "<?xml version='1.0'?><!-- a > b --><kml><Folder>"
    + "".join(placemark(name, "Point", [at]) for name, at in CORNERS.items())
    + "".join(placemark(side, "LineString", line(*side)) for side in SIDES)
    + "</Folder></kml>",
    "a.osm": "<osm>"
    + "".join(f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in CORNERS.items())
    + "".join(
        f'<way><nd ref="{a}"/><nd ref="{b}"/><tag k="highway" v="path"/></way>' for a, b in SIDES
    )
    + '<way><nd ref="N"/><nd ref="S"/><tag k="barrier" v="fence"/></way></osm>',
    "gnpy.json": gnpy(),
    "esri.json": json.dumps(
        {
            "features": [
                {"attributes": {"FROM_NODE": a, "TO_NODE": b}, "geometry": {"paths": [line(a, b)]}}
                for a, b in SIDES
            ]
        }
    ),
    "ofds.json": json.dumps(
        {
            "networks": [
                {
                    "nodes": [{"id": n.lower(), "name": n} for n in CORNERS],
                    "spans": [
                        {
                            "start": a.lower(),
                            "end": b.lower(),
                            "route": {"type": "LineString", "coordinates": line(b, a)},
                        }
                        for a, b in SIDES
                    ],
                }
            ]
        }
    ),
    "netbox.csv": rows(
        "Termination A,Termination B,Device A,Device B,Length", "e1,e2,{a},{b},1112 Meters"
    ),
    "netbox import.csv": rows(
        "side_a_site,side_a_device,side_a_name,side_b_site,side_b_device,side_b_name,length,length_unit",
        "HQ,{a},e1,HQ,{b},e2,1.112,km",
    ),
    "netbox.json": json.dumps(
        {
            "results": [
                {
                    f"{side}_terminations": [
                        {"object": {"name": "e1", "device": {"id": 7, "name": n}}}
                    ]
                    for side, n in zip("ab", ends, strict=True)
                }
                | {"length": 1112, "length_unit": {"value": "m", "label": "Meters"}}
                for ends in SIDES
            ]
        }
    ),
    "postgis.csv": "source,target,the_geom\n" + "\n".join(f"{a},{b},{wkb(a, b)}" for a, b in SIDES),
    "matrix.csv": "Distances\nkm;N;E;S;W\nN;-;1,1120;;1,1120\nE;;-;1,1120;\nS;;;-;1,1120\nW;;;;-",
}
UNMEASURED = {
    "lldp.csv": rows(
        "Hostname,Local Port,Neighbor,Neighbor Port",
        "{a},e1,{b}.example.net,e2\n{b},e2,{a},e1\n{a},e9,,",
    ),
    "lab.clab.yml": "topology:\n  nodes: {N: , E: , S: , W: }\n  links:\n"
    + "".join(f'    - endpoints: ["{a}:e1", "{b}:e2"]\n' for a, b in SIDES[1:])
    + "    - {type: veth, endpoints: [{node: N, interface: e1}, {node: E, interface: e2}]}\n"
    + '    - endpoints: ["N:e3", "host:n"]\n',
    "r.txt": "N E S W\nN 0 1 0 1\nE 1 0 1 0\nS 0 1 0 1\nW 1 0 1 0",
    "a.gml": "graph [ "
    + "".join(f'node [ id "{name}" ] ' for name in CORNERS)
    + "".join(f'edge [ source "{a}" target "{b}" ] ' for a, b in SIDES)
    + "]",
    "arcinfo.csv": rows("FNODE_,TNODE_", "{a},{b}"),
}
SAMPLES = MEASURED | UNMEASURED


def rings(text, name="a", **options):
    return read_topology(Source(name, text), **options)


def spans(topology):
    return sorted(
        "".join(sorted(topology.names[end] for end in link.ends)) for link in topology.links
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_every_format_gives_both_commands_the_square(name):
    topology, graph = rings(SAMPLES[name]), read_map(Source(name, SAMPLES[name])).graph
    assert spans(topology) == ["EN", "ES", "NW", "SW"]
    assert (sorted(graph.names), graph.edge_count) == (list("ENSW"), 4)
    if name in MEASURED:
        metres = sum(topology.lengths) * {"km": 1000, "m": 1}[topology.length_unit]
        assert metres == pytest.approx(4448, abs=1)
        assert graph.cost.sum() in (pytest.approx(4448, abs=1), pytest.approx(4.448))


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("gnpy_conus.json", (75, 99)),
        ("gnpy_global.xlsx", (100, 136)),
        ("clos02.clab.yml", (14, 16)),
        ("gmns_arlington_link.csv", (20, 27)),
        ("ofds_package.json", (2, 1)),
        ("ofds_spans.geojson", (2, 1)),
    ],
)
def test_published_files_have_their_nodes_and_links(corpus, name, counts):
    source = read_source(corpus / "planners" / name)
    topology, graph = read_topology(source), read_map(source).graph
    assert (
        (len(topology.names), len(topology.links)) == (graph.node_count, graph.edge_count) == counts
    )


def with_gap(metres):
    return geojson(line(*"NES"), line(*"SW"), [(0, metres * METRE), CORNERS["N"]])


def test_ends_are_joined_within_the_stated_tolerance_and_no_further(caplog):
    joined = rings(with_gap(15))
    assert len(joined.names) == 3
    assert "within 20 m (--tolerance): 1 end across a gap" in joined.notes[0]
    assert len(rings(with_gap(15), tolerance=10).names) == 4
    assert "2 loose ends lie 15 m or more from another node. --tolerance 15 " in caplog.text


def test_a_tolerance_is_in_metres_far_from_the_equator_too():
    lines = [(10, 70), (10, 70.01)], [(10 + 30 * METRE, 70.01), (10.1, 70.01)]  # 10.3 m apart
    assert [len(rings(geojson(*lines), tolerance=t).names) for t in (10, 11)] == [4, 3]


def test_a_line_shorter_than_the_tolerance_is_not_drawn_together():
    short = [(0, 0), (METRE, 0)]
    assert spans(rings(geojson(short, [(METRE, 0), CORNERS["S"]], line(*"WN")))) == [
        "J1J2",
        "J1J4",
        "J2J3",
    ]


def test_a_branch_cuts_the_line_that_it_ends_on_and_shares_its_stated_length():
    topology = rings(geojson(line(*"WS"), [(0.0025, METRE), (0.0025, 0.01)], km=1.2))
    assert topology.lengths == [0.3, 0.9, 1.2]


def test_streets_meet_where_they_share_a_point_and_cables_do_not():
    cross = geojson(
        [CORNERS["W"], (0.005, 0.005), CORNERS["E"]], [CORNERS["N"], (0.005, 0.005), CORNERS["S"]]
    )
    assert (len(rings(cross).links), read_map(Source("a", cross)).graph.edge_count) == (2, 4)


def test_a_site_on_no_line_is_kept_for_rings():
    topology = rings(geojson(line(*"NESWN"), sites=[*CORNERS, "Far"]))
    assert [topology.names[node] for node in topology.unlinked] == ["Far"]


def test_properties_name_the_ends_only_if_the_lines_agree():
    def named(*pairs):
        document = json.loads(geojson(*(line(*side) for side in SIDES)))
        for feature, (a, b) in zip(document["features"], pairs, strict=True):
            feature["properties"] = {"from": a, "to": b}
        return sorted(rings(json.dumps(document)).names)

    assert named("ne", "se", "sw", "wn") == list("ensw")
    assert named("ab", "cd", "ab", "cd") == ["J1", "J2", "J3", "J4"]  # the streets that they cross


def test_the_lines_tell_the_unit_of_a_length(caplog):
    assert rings(geojson(line(*"WS"), length=3700)).length_unit == "ft"
    assert rings(geojson(line(*"WS"), fibreLength=1200)).lengths == [1.2]
    assert "by the lines it is in metres" in caplog.text


def test_a_way_is_cut_at_junctions_and_at_the_edge_of_the_map(caplog):
    nodes = "".join(f'<node id="{k}" lon="{k % 3}" lat="{k // 3}"/>' for k in range(6))
    ways = [(0, 1, 2, 5, 9), (1, 4, 3)]
    text = "".join("<way>" + "".join(f'<nd ref="{k}"/>' for k in way) + "</way>" for way in ways)
    assert spans(rings(f"<osm>{nodes}{text}</osm>")) == ["01", "13", "15"]
    assert "1 way leaves the map" in caplog.text


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in text.split("\n"):
            sheet.append(row.split(","))
    book.save(path / "a.xlsx")
    return read_topology(read_source(path / "a.xlsx"))


def test_a_workbook_gives_its_sites_and_demands_too(tmp_path):
    topology = workbook(
        tmp_path,
        Demands="From,To,Gbps\nN,S,7",
        Sites="Site,Latitude,Longitude\nN,1,0\nE,1,1\nS,0,1\nW,0,0\nNew,2,2",
        Fibre=rows("Site A,Site B", "{a},{b}"),
    )
    assert (topology.demands, topology.unlinked, topology.lengths[1]) == (((0, 2, 7),), (4,), 111.2)


def test_the_links_of_a_gnpy_workbook_run_through_its_amplifiers(tmp_path):
    topology = workbook(
        tmp_path,
        Nodes="City,Type\nA,ROADM\nHut,ILA\nB,ROADM\nC,",
        Links="Node A,Node Z,Distance (km),Cable id,Distance (km)\n"
        "Hut,A,30,F1,\nHut,B,45,F2,\nB,C,9,F2,",
    )
    assert (spans(topology), topology.lengths) == (["AB", "BC"], [75, 9])
    assert [link.ducts for link in topology.links] == [("F1", "F2"), ("F2",)]


def test_a_matrix_may_have_no_names_a_stand_in_for_no_link_or_directions():
    assert spans(rings("0,4,0\n4,0,5\n0,5,0")) == ["12", "23"]
    assert rings("0,5,6,7\n5,0,8,9\n6,8,0,2\n7,9,2,0").names == ("1", "2", "3", "4")
    spaced = ",a,,b,,c\na,,,1,,\nb,,,,1,\n,,,,,1\nc,,,,,"
    assert spans(rings(spaced)) == ["(no name)b", "(no name)c", "ab"]
    far = ",a,b,c,d\na,0,1,999,999\nb,1,0,2,999\nc,999,2,0,3\nd,999,999,3,0"
    assert spans(rings(far)) == ["ab", "bc", "cd"]
    cycle = read_map(Source("a", ",a,b,c\na,0,1,0\nb,0,0,2\nc,3,0,0")).graph
    assert (cycle.directed.all(), cycle.cost.tolist()) == (True, [1, 2, 3])


@pytest.mark.parametrize(
    "columns",
    [
        "from=Hier,to=Dort,id=Nr,km=load",
        {"source": "hier", "to": "dort", "id": "nr", "length": "load"},
    ],
)
def test_columns_say_which_is_which_though_a_heading_suggests_otherwise(columns):
    text = "Nr,Hier,Dort,to,load\nK7,a,b,x,5"
    (link,) = rings(text, columns=columns).links
    assert (spans(rings(text, columns=columns)), link.id, link.length) == (["ab"], "K7", 5)
    route_map = read_map(Source("a", text), columns="from=Hier,to=Dort,id=Nr,cost=load")
    assert (route_map.graph.names, route_map.labels, route_map.graph.cost[0]) == (
        ("a", "b"),
        ["K7"],
        5,
    )


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("Hier,Dort\na,b", None, "among Hier, Dort\n.*\n.*--columns from="),
        ("Hier,Dort\na,b", "from=Hier,to=Da", 'no column "Da"\nUse one of Hier, Dort'),
        ("from,to\na,b", "id=Nr", 'no column "Nr"'),
        ("from,to\na,b", "colour=x", 'does not know "colour"'),
        ("from,to\na,b", "from", 'has no "="'),
        ("Termination A,Termination B\ne1,e2", None, '"Device A" and "Device B"'),
        ("Router A,Router B\nRouter B,Router C", None, "may be the header or a row"),
        (",a,b,c\na,0,1,1\nb,1,0,1", None, "2 rows and 3 columns"),
        (geojson(sites="N"), None, "1 point and no lines"),
        (geojson([(0, 0), (0, "x")]), None, "feature 1 has bad coordinates"),
        ("topology:\n  links:\n  - endpoints: [a:1, b:1]", None, 'a:3: .* the node "a"'),
    ],
)
def test_what_cannot_be_read_says_what_to_do(text, columns, message):
    with pytest.raises(InputError, match=message):
        rings(text, columns=columns)


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=15)
@given(data=st.data())
def test_damaged_files_are_read_or_refused(name, data):
    text = data.draw(mutations(SAMPLES[name]))
    topology, route_map = (read_or_refuse(read, name, text) for read in (read_topology, read_map))
    assert topology is None or topology.graph.cost.min() >= 0
    assert route_map is None or route_map.graph.edge_count == len(route_map.positions)
