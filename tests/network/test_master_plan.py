import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest
from hypothesis import given, settings

from testgen import find_master_ring, plan_rings
from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.network.master.readers import read_network, read_rings
from tests.core.test_master_ring import respects
from tests.fuzzing import HOSTILE_NAMES, mutations, read_or_refuse

PAPER = "a b c d e f\na c h g\ng h c d i\n"
CLASH = "one: a b c d\nfine: a x b\ntwo: a c b d\nthree: d c b a\n"


def run(cli, text, *options):
    Path("in.rings").write_text(text)
    return cli("master-ring", "in.rings", *options)


@pytest.mark.parametrize("method", ["auto", "pairing", "naive"])
def test_the_papers_example_gets_a_master_ring(cli, method):
    document = run(cli, PAPER, "--method", method, "--json").document
    order = document["master_ring"]
    assert sorted(order) == list("abcdefghi")
    assert all(respects(order, line.split(), False) for line in PAPER.splitlines())
    old = {"ab", "bc", "cd", "de", "ef", "af", "ac", "ch", "gh", "ag", "di", "gi"}
    links = zip(order, order[1:] + order[:1], strict=True)
    assert document["new_links"] == [[*link] for link in links if "".join(sorted(link)) not in old]


def test_no_link_is_built_where_those_of_the_rings_will_do(cli):
    document = run(cli, "p q r s\nq p t\nr s u", "--json").document
    assert (document["master_ring"], document["new_links"]) == (list("ptqrus"), [])
    assert (document["new_links_bound"], document["new_length"]) == (0, None)


def test_a_plan_brings_its_spurs_and_places_and_the_new_link_is_drawn(cli):
    sites = "node a lon=0 lat=0\nnode b lon=1 lat=0\nnode c lon=0 lat=1\nnode spur lon=2 lat=0\n"
    Path("net.topo").write_text(f"{sites}node new lon=5 lat=5\nlink c -- a -- b -- c -- spur")
    cli("rings", "net.topo", "-o", "plan.json")
    ended = cli("master-ring", "plan.json", "-o", "m.svg", "-o", "m.md", "-o", "m.html", "--json")
    assert sorted(*ended.document["new_links"]) == ["b", "spur"]
    assert (ended.document["new_links_bound"], ended.document["new_length"]) == (1, 111.195)
    assert "the sites that have no link: new" in ended.err
    kinds = [path.get("class") for path in ElementTree.parse("m.svg").iter() if path.get("d")]
    assert sorted(kinds) == ["idle", "new", "used", "used", "used"]
    assert "111.2 km" in Path("m.md").read_text()


def test_a_networkx_graph_goes_through_both_functions():
    plan = plan_rings(nx.ladder_graph(4))
    master = find_master_ring(plan)
    assert find_master_ring(plan.document()) == master
    assert (len(master.nodes), master.new_links) == (8, ())
    for function in (plan_rings, find_master_ring):
        with pytest.raises(InputError, match="a list "):
            function([("a", "b")])


def test_a_conflict_is_named_with_status_1(cli):
    result = run(cli, CLASH, "--json")
    assert (result.status, result.document["master_ring"]) == (1, None)
    assert result.document["conflict"] in (["one", "two"], ["two", "three"])
    assert "--keep-most" in result.err


def test_the_two_ways_out_of_a_conflict(cli):
    most = run(cli, CLASH, "--keep-most", "--json").document
    assert (most["dropped"], most["cost"], most["optimal"]) == (["two"], 1, True)
    repeating = run(cli, CLASH, "--allow-repeats", "--json").document
    assert (len(repeating["master_ring"]), repeating["optimal"]) == (6, True)


def test_direction_counts_only_for_oriented_rings(cli):
    assert run(cli, "a b c\nc b a").status == 0
    assert run(cli, "a b c\nc b a", "--oriented").status == 1


def test_a_cleared_ring_is_kept_and_rerouted(cli):
    document = run(cli, "a p b c d\nold: d c b a", "--clear", "old", "--json").document
    assert document["rerouted"] == [["d", "c"], ["c", "b"], ["b", "p", "a"], ["a", "d"]]
    most = run(cli, CLASH, "--clear", "two", "--keep-most", "--json").document
    assert most["dropped"] == ["one", "three"]


@pytest.mark.parametrize(
    "text",
    [
        "west ring : a b  c # note\n\n",
        '"west ring":a,b, "c",,\n,,,',
        "west ring:\ta - b - c - a",
        '{"rings": [{"name": "west ring", "nodes": ["a", "b", "c"]}]}',
    ],
)
def test_a_ring_reads_alike_however_it_is_written(text):
    (ring,) = read_rings(Source("in", text))
    assert (ring.name, ring.nodes) == ("west ring", ("a", "b", "c"))


@pytest.mark.parametrize("gap", ["\t", " > ", " | ", ";"])
def test_a_name_keeps_its_spaces_between_separators_and_its_accents_in_either_form(gap):
    (ring,) = read_rings(Source("in", gap.join(["New York", "Ko\u0308ln", "Rome"])))
    assert ring.nodes == ("New York", "K\u00f6ln", "Rome")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("x: [a, b, c]", 'marks and all: "[a", "c]"'),
        ("x: 'New York' b", 'marks and all: "\'New"'),
        ("R1,a,b,c\nR2,b,c,d", 'If it is a name, write "R2:"'),
        ("My rings\nx: a b c", "If the line is a title"),
    ],
)
def test_another_notation_gives_a_warning(caplog, text, warning):
    read_rings(Source("in", PAPER + "Hub (1), O'Hare, a"))
    assert not caplog.text
    read_rings(Source("in", text))
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b c\nabcdef", "in:2: the ring R2 has fewer than two nodes"),
        ("a b a c", 'in:1: the ring R1 passes "a" 2 times'),
        ("x: a b\nx: b c", 'in:2: two rings are called "x"'),
        ("x: a b: c", "in:1:7: unexpected"),
        ("# nothing", "there is no ring"),
        ('{"rings": 3}', 'no list "rings"'),
    ],
)
def test_a_bad_ring_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read_rings(Source("in", text))


@settings(max_examples=150)
@given(
    mutations(
        CLASH,
        '{"rings": [{"name": "x", "nodes": ["a", 2, "c"]}],'
        ' "links": [{"ends": ["a", "d"]}], "places": {"a": [1, 2]}}',
    )
)
def test_damaged_input_is_read_or_refused(text):
    network = read_or_refuse(read_network, "in", text)
    for ring in network.rings if network else ():
        assert len(set(ring.nodes)) == len(ring.nodes) >= 2


def test_names_stay_text_and_a_chosen_ring_stands_out(cli, page):
    rings = [{"name": name, "nodes": HOSTILE_NAMES} for name in HOSTILE_NAMES[:2]]
    outputs = [f"-om.{kind}" for kind in ("html", "csv", "svg", "md", "dot")]
    assert run(cli, json.dumps({"rings": rings}), *outputs).status == 0
    assert "'=1+1" in [row["from"] for row in csv.DictReader(Path("m.csv").read_text().split("\n"))]
    assert "*/" in [element.text for element in ElementTree.parse("m.svg").iter()]
    assert "<script>" not in Path("m.md").read_text()
    page.goto(Path("m.html").resolve().as_uri())
    assert page.locator(".card strong").all_inner_texts() == HOSTILE_NAMES[:2]
    page.locator(".card").first.click()
    assert page.locator("polygon.faded").get_attribute("data-ring") == "1"
