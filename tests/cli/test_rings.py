import csv
import json
import os
import subprocess
import sys
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import pytest

from testgen.network.outputs import layout
from testgen.render.drawing import to_svg
from testgen.resources import EXAMPLES
from tests.fuzzing import HOSTILE_NAMES

IBERIA = EXAMPLES / "network/iberia.topo"
REGION = EXAMPLES / "network/region.topo"
KINDS = ["html", "md", "csv", "bom.csv", "sites.csv", "svg", "dot", "json"]
EVERY_OUTPUT = [word for kind in KINDS for word in ("-o", f"plan.{kind}")]


def rows(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines()))


def write_links(pairs):
    with Path("links.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("from", "to"), *pairs])
    return "links.csv"


def test_the_document_has_the_promised_fields(cli):
    run = cli("rings", write_links(["AB", "BC", "CA", "CD"]), "--json")
    assert run.status == 0
    assert "1 link is unprotected" in run.err
    expected = {"schema": 1, "method": "auto", "cost": 3, "lower_bound": 3, "optimal": True}
    assert run.document.items() >= (expected | {"unprotected": [3]}).items()
    ring = {"name": "R1", "nodes": ["A", "B", "C"], "links": [0, 1, 2], "cost": 3}
    assert run.document["rings"][0].items() >= ring.items()


def test_the_outputs_agree_with_the_document(cli):
    run = cli("rings", IBERIA, "--objective", "equipment", *EVERY_OUTPUT)
    document = json.loads(Path("plan.json").read_text("utf-8"))
    assert f"Cost {document['cost']} (equipment)" in run.out
    bought = [row for row in rows("plan.bom.csv") if row["item"] == "add-drop multiplexer"]
    assert sum(int(row["quantity"]) for row in bought) == document["cost"]
    for ring in document["rings"]:
        assert [r["from"] for r in rows("plan.csv") if r["ring"] == ring["name"]] == ring["nodes"]
        assert ", ".join(ring["nodes"]) in Path("plan.md").read_text("utf-8")
    assert [row["to"] for row in rows("plan.csv") if not row["ring"]] == ["Palma"]


def test_rings_on_a_shared_link_differ_in_colour(cli):
    document = cli("rings", IBERIA, "--max-nodes", 7, "-o", "map.svg", "--json").document
    paths = ElementTree.parse("map.svg").findall("{*}path")
    colour = {path.get("data-ring"): path.get("class").split()[1] for path in paths}
    shared = [link["rings"] for link in document["links"] if len(link["rings"]) > 1]
    assert shared
    assert all(len({colour[name] for name in rings}) == len(rings) for rings in shared)


def test_hostile_names_stay_text_in_every_output(cli, page):
    names = [*HOSTILE_NAMES, "two\nlines"]
    cli(
        "rings",
        write_links([*zip(names, names[1:] + names[:1], strict=True), (names[0], "x")]),
        *EVERY_OUTPUT,
    )
    assert json.loads(Path("plan.json").read_text("utf-8"))["rings"][0]["nodes"] == names
    for drawing in (
        Path("plan.svg").read_text("utf-8"),
        to_svg(Path("plan.dot").read_text("utf-8")),
    ):
        texts = {element.text for element in ElementTree.fromstring(drawing).iter()}
        assert texts >= set(HOSTILE_NAMES)
    assert "<script>" not in Path("plan.md").read_text("utf-8")
    for sheet in ("plan.csv", "plan.bom.csv", "plan.sites.csv"):
        assert not any(cell.startswith("=") for row in rows(sheet) for cell in row.values())
    page.goto(Path("plan.html").resolve().as_uri())
    page.click('tr[data-link="0"]')
    assert page.inner_text("#status").startswith(f"{names[0]} – {names[1]} is cut.")


def test_clicking_a_link_shows_its_detour(cli, page):
    link = cli("rings", IBERIA, "-o", "plan.html", "--json").document["links"][16]
    page.goto(Path("plan.html").resolve().as_uri())
    assert "0%, optimal" in page.inner_text(".figures")
    page.click('line[data-link="16"]')
    assert " → ".join(link["detour"]) in page.inner_text("#status")
    lit = [int(line.get_attribute("data-link")) for line in page.locator("line.detour").all()]
    assert lit == sorted(link["detour_links"])
    page.click('line[data-link="23"]')
    assert "Barcelona – Palma is unprotected" in page.inner_text("#status")


def test_clicking_a_demand_lights_its_route_and_its_detour(cli, page):
    document = cli(
        "rings", REGION, "--route", "--objective", "equipment", "-o", "plan.html", "--json"
    ).document
    rings = {ring["name"]: ring for ring in document["rings"]}
    place, legs = next((n, d["route"]) for n, d in enumerate(document["demands"]) if d["route"][1:])
    page.goto(Path("plan.html").resolve().as_uri())

    def lit(kind):
        return {int(line.get_attribute("data-link")) for line in page.locator(f"line.{kind}").all()}

    page.locator("tr[data-legs]").nth(place).click()
    assert lit("route") == {link for leg in legs for link in leg["links"]}
    for leg in legs:
        page.dispatch_event(f'line[data-link="{leg["links"][-1]}"]', "click")
        assert lit("detour") == set(rings[leg["ring"]]["links"]) - set(leg["links"])
    bars = page.locator('tr[data-ring="R1"] .load i').all()
    assert [int(bar.get_attribute("title").split()[-1]) for bar in bars] == rings["R1"]["loads"]


def test_the_files_own_link_names_and_unit_are_in_every_output(cli):
    Path("n.csv").write_text("id,from,to,load,length_m\nK1,a,b,1,70\nK2,b,c,1,70\nK3,c,a,1,70\n")
    assert "420 m of fibre" in cli("rings", "n.csv", *EVERY_OUTPUT).out
    assert all("K2" in Path(f"plan.{kind}").read_text("utf-8") for kind in KINDS)
    assert {row["length_unit"] for row in rows("plan.csv")} == {"m"}
    assert "Length (m)" in Path("plan.md").read_text("utf-8")
    Path("n.csv").write_text(Path("n.csv").read_text().replace("K2", "K9"))
    assert cli("rings", "n.csv", "-o", "plan.md", "--check").status == 1


def test_the_site_sheets_face_each_other_and_leave_no_site_out(cli):
    nodes = "".join(f"node {name}\n" for name in ["a", "b", "c", "Spur", "Planned"])
    text = nodes + "link a -- b -- c -- a -- Spur\ndemand Planned -- a traffic=5"
    Path("n.topo").write_text(text)
    run = cli("rings", "n.topo", *EVERY_OUTPUT)
    assert "Planned to a" in run.err
    sheets = rows("plan.sites.csv")
    east = {(row["site"], row["east"], row["east_link"]) for row in sheets if row["units"]}
    assert east == {(row["west"], row["site"], row["west_link"]) for row in sheets if row["units"]}
    notes = {row["site"]: row["note"] for row in sheets}
    assert (notes["Spur"], notes["Planned"]) == ("unprotected link", "no link")
    for kind in ("md", "html"):
        assert "The demand Planned – a of 5 is lost" in Path(f"plan.{kind}").read_text("utf-8")
    assert cli("rings", "n.topo", *EVERY_OUTPUT).status == 0  # each is known for ours


def test_hostile_names_of_kept_rings_and_links_stay_text(cli, page):
    with Path("links.csv").open("w", newline="", encoding="utf-8") as file:
        sides = [
            (f"{a}{n}", f"{b}{n}", name)
            for n, name in enumerate(HOSTILE_NAMES)
            for a, b in ("ab", "bc", "ca")
        ]
        csv.writer(file).writerows([("from", "to", "id"), *sides])
    kept = [
        {"name": name, "nodes": [f"{a}{n}" for a in "abc"]} for n, name in enumerate(HOSTILE_NAMES)
    ]
    Path("kept.json").write_text(json.dumps({"rings": kept}))
    assert cli("rings", "links.csv", "--keep", "kept.json", *EVERY_OUTPUT).status == 0
    ElementTree.fromstring(to_svg(Path("plan.dot").read_text("utf-8")))
    assert "<script>" not in Path("plan.md").read_text("utf-8")
    for sheet in ("plan.csv", "plan.bom.csv", "plan.sites.csv"):
        assert not any(cell.startswith("=") for row in rows(sheet) for cell in row.values())
    page.goto(Path("plan.html").resolve().as_uri())
    for row in page.locator("tr[data-ring]").all():
        row.click()
        assert page.locator("path.ring.selected").count() == 1


def test_a_large_network_gets_tables_and_no_drawing(cli, monkeypatch):
    monkeypatch.setattr(layout, "MAX_DRAWN_LINKS", 5)
    assert cli("rings", IBERIA, "-o", "plan.html", "-o", "plan.dot").status == 0
    assert "too large to draw" in Path("plan.html").read_text("utf-8")
    assert cli("rings", IBERIA, "-o", "plan.svg").status == 2


@pytest.mark.parametrize("pairs", [["aa"], ["ab"], ["ab", "ab", "cd"]])
def test_a_network_with_hardly_a_ring_still_gets_every_output(cli, pairs):
    assert cli("rings", write_links(pairs), "--parallel-rings", *EVERY_OUTPUT).status == 0
    assert "nan" not in Path("plan.svg").read_text("utf-8").replace("dominant", "")


def test_the_rings_of_k6_are_listed(cli):
    document = cli("rings", write_links(combinations("abcdef", 2)), "--list", "--json").document
    assert document["count"] == len(document["rings"]) == 197


def test_check_notices_a_changed_option(cli):
    cli("rings", IBERIA, "-o", "plan.md")
    assert cli("rings", IBERIA, "-o", "plan.md", "--check").status == 0
    for option in (["--max-nodes", 8], ["--survive", "nodes"], ["--keep", "kept.rings"]):
        Path("kept.rings").write_text("south: Lisboa Badajoz Sevilla Faro")
        assert cli("rings", IBERIA, "-o", "plan.md", "--check", *option).status == 1


def test_the_bytes_do_not_depend_on_the_hash_seed(tmp_path):
    def written(seed):
        command = [sys.executable, "-m", "testgen", "rings", IBERIA, "--objective", "min-max"]
        environment = os.environ | {"PYTHONHASHSEED": seed}
        subprocess.run([*command, "-o", f"{seed}.html"], cwd=tmp_path, env=environment, check=True)
        return (tmp_path / f"{seed}.html").read_bytes()

    assert written("1") == written("2")
