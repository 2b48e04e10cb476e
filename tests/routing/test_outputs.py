import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from testgen.render.drawing import to_svg
from testgen.resources import EXAMPLES
from testgen.routing.outputs import drawing
from tests.fuzzing import HOSTILE_NAMES

PARK, NODES, CHECKOUT, VILLAGE = (
    EXAMPLES / "routing" / name
    for name in ("park.csv", "park_nodes.csv", "checkout.csv", "village.graphml")
)


def rows(name):
    with Path(name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_table_lists_the_steps_of_the_document(cli):
    document = cli("solve", "tour", PARK, "--json", "-o", "route.csv").document
    steps, (walk,) = rows("route.csv"), document["walks"]
    assert [step["to"] for step in steps] == walk["nodes"][1:]
    assert [int(step["edge"]) for step in steps] == walk["edges"]
    assert float(steps[-1]["total"]) == document["cost"] == document["lower_bound"]
    assert sum(int(step["serves"]) for step in steps) == 10


def test_a_flow_has_a_number_for_each_edge_and_no_walks(cli):
    document = cli("solve", "flow", CHECKOUT, "--json", "-o", "flow.csv").document
    assert [int(row["flow"]) for row in rows("flow.csv")] == document["flow"]
    assert (len(document["flow"]), document["count"], "walks" in document) == (12, 3, False)


def test_eulerian_gives_the_added_arcs_and_numbers_them_last(cli):
    Path("g.csv").write_text("from,to\na,b\nb,c\n")
    document = cli("solve", "eulerian", "g.csv", "--directed", "--json", "-o", "g.html").document
    assert (document["eulerian"], document["added"], document["cost"]) == (False, [["c", "a"]], 1)
    assert document["walks"] == [{"nodes": ["a", "b", "c", "a"], "edges": [0, 1, 2]}]


def test_a_map_that_is_not_strongly_connected_names_its_edges_by_position(cli):
    run = cli("solve", "tour", VILLAGE, "--json")
    assert (run.status, run.document["edges"]) == (1, [7])
    assert "3 -> 5" in run.err and "--largest-component" in run.err


def test_gpx_and_geojson_follow_the_bends_of_the_streets(cli):
    cli("solve", "tour", VILLAGE, "--largest-component", "-o", "r.gpx", "-o", "r.geojson")
    points = ElementTree.parse("r.gpx").iterfind(".//{http://www.topografix.com/GPX/1/1}trkpt")
    track = [[float(point.get("lon")), float(point.get("lat"))] for point in points]
    (feature,) = json.loads(Path("r.geojson").read_text())["features"]
    assert feature["geometry"]["coordinates"] == track
    assert track[0] == track[-1] == [8.67, 50.12] and [8.669, 50.121] in track


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["tour", PARK, "-o", "r.gpx"], "coordinates"),
        (["circulation", PARK, "--nodes", NODES, "-o", "r.gpx"], "gives a flow"),
    ],
)
def test_an_impossible_output_is_refused(cli, arguments, cause):
    run = cli("solve", *arguments)
    assert run.status == 2 and cause in run.err


def test_check_notices_a_changed_graph(cli):
    Path("g.csv").write_text("from,to,cost\na,b,1\n")
    cli("solve", "tour", "g.csv", "-o", "g.dot")
    assert cli("solve", "tour", "g.csv", "-o", "g.dot", "--check").status == 0
    Path("g.csv").write_text("from,to,cost\na,b,2\n")
    assert cli("solve", "tour", "g.csv", "-o", "g.dot", "--check").status == 1


def test_hostile_names_stay_text(cli, page):
    with Path("g.csv").open("w", encoding="utf-8", newline="") as file:
        edges = [("hub", name, name) for name in HOSTILE_NAMES]
        csv.writer(file).writerows([("from", "to", "name"), *edges])
    cli("solve", "tour", "g.csv", "-o", "r.csv", "-o", "r.html", "-o", "r.svg", "-o", "r.dot")
    assert {step["name"].removeprefix("'") for step in rows("r.csv")} == set(HOSTILE_NAMES)
    assert not any(step["to"].startswith("=") for step in rows("r.csv"))
    for svg in Path("r.svg").read_text("utf-8"), to_svg(Path("r.dot").read_text("utf-8")):
        assert set(HOSTILE_NAMES) <= set(ElementTree.fromstring(svg).itertext())
    page.goto(Path("r.html").absolute().as_uri())
    assert set(HOSTILE_NAMES) <= set(page.locator("td").all_text_contents())


def test_the_report_lights_the_chosen_path_step_by_step(cli, page):
    document = cli("solve", "paths", CHECKOUT, "--json", "-o", "r.html").document
    page.goto(Path("r.html").absolute().as_uri())
    lit = page.locator("#map .edge:not(.ahead)")
    assert "optimal" in page.inner_text(".figures") and lit.count() == 12
    page.select_option("#walk", "1")
    assert lit.count() == len(set(document["walks"][1]["edges"]))
    page.fill("#step", "1")
    assert lit.count() == 1 and "basket →" in page.inner_text("#now")


def test_a_graph_too_large_to_draw_gets_a_table(cli, monkeypatch):
    monkeypatch.setattr(drawing, "MAX_UNPLACED_NODES", 3)
    assert cli("solve", "tour", PARK, "-o", "r.svg").status == 2
    cli("solve", "tour", PARK, "-o", "r.html")
    report = Path("r.html").read_text("utf-8")
    assert "too large to draw" in report and "Willow Walk" in report and "<svg" not in report
