"""What a file could be misread in is read alike by every command, or is pointed out."""

import gzip
import json
from pathlib import Path

import pytest

from testgen.formats import grammar

JOINED, APART = "Z\xfcrich", "Zu\u0308rich"
TOUR, RINGS, MASTER = ("solve", "tour"), ("rings",), ("master-ring",)
PROTOCOL, PROGRAM = ("protocol",), ("program",)
OWN_LANGUAGES = [
    (RINGS, "a.topo", "link {0} -- b -- c\nlink c -- {1}"),
    (MASTER, "a.rings", "x: {0} b c\ny: {1} d b"),
    (PROTOCOL, "a.fsm", "b -> {0} : go / ok\n{1} -> b : back / ok"),
    (PROGRAM, "a.cfg", "entry b\nb -> {0} -> c\nb -> {1} -> c"),
]
OTHERS = [
    (TOUR, "a.csv", "from,to\n{0},b\nb,c\nc,{1}"),
    (RINGS, "a.csv", "from,to\n{0},b\nb,c\nc,{1}"),
    (PROTOCOL, "a.dot", 'digraph {{ b -> {0} [label="i/o"]; {1} -> b [label="j/o"] }}'),
    (PROTOCOL, "a.puml", "@startuml\n[*] --> b\nb --> {0} : go\n{1} --> b : back\n@enduml"),
]
CIRCUIT = (("circuit", "--plan"), "a.bench", "INPUT({0})\nOUTPUT(y)\ny = NOT({1})")


@pytest.fixture
def run(cli):
    def on_file(command, name, text, *options):
        Path(name).write_text(text, "utf-8")
        return cli(*command, name, "--json", *options)

    return on_file


@pytest.mark.parametrize(("command", "name", "text"), [*OWN_LANGUAGES, *OTHERS, CIRCUIT])
def test_a_name_in_two_unicode_forms_is_one(run, command, name, text):
    plain = run(command, name, text.format(JOINED, JOINED))
    assert (plain.status, run(command, name, text.format(JOINED, APART))) == (0, plain)


def test_so_it_is_in_the_escapes_of_json(run):
    def machine(target):
        states = {"b": {"on": {"go": target}}, JOINED: {"on": {"back": "b"}}}
        return run(PROTOCOL, "a.json", json.dumps({"initial": "b", "states": states}))

    assert machine(APART).document["cost"] == machine(JOINED).document["cost"]


def test_so_it_is_in_an_option_and_in_a_second_file(run):
    Path("nodes.csv").write_text(f"node,cost\n{JOINED},10", "utf-8")
    text = f"from,to\nb,{APART}\nb,c\nc,{APART}"
    assert (
        run(TOUR, "a.csv", text, "--start", JOINED, "--nodes", "nodes.csv").document["cost"] == 13
    )


@pytest.mark.parametrize(("command", "name", "text"), [*OWN_LANGUAGES, *OTHERS])
def test_names_that_differ_in_case_are_pointed_out(run, command, name, text):
    assert '"Bern" and "bern"' in run(command, name, text.format("Bern", "bern")).err


@pytest.mark.parametrize(("command", "name", "text"), OWN_LANGUAGES)
def test_curly_quotes_are_quotes(run, command, name, text):
    plain = run(command, name, text.format('"La Paz"', '"La Paz"'))
    assert (plain.status, run(command, name, text.format("“La Paz”", "„La Paz“"))) == (0, plain)


@pytest.mark.parametrize("command", [TOUR, RINGS])
def test_a_column_that_looks_like_a_rule_is_named(run, command):
    text = "from,to,length,isOptional,colour\nx,y,1,no,red\ny,z,1,no,red\nz,x,1,yes,red"
    assert 'a.csv: "isOptional" is not read' in run(command, "a.csv", text).err
    text = text.replace("isOptional", "optional").replace("no", "1").replace("yes", "2")
    assert "not read" not in run(command, "a.csv", text, "--weight", "optional").err


@pytest.mark.parametrize("command", [TOUR, RINGS])
def test_so_is_an_attribute(run, command):
    edge = '<edge source="{}" target="{}"><data key="k">1</data></edge>'
    text = (
        '<graphml><key id="k" for="edge" attr.name="closed"/><graph edgedefault="undirected">'
        + "".join(f'<node id="{node}"/>' for node in "xyz")
        + "".join(edge.format(*ends) for ends in ("xy", "yz", "zx"))
        + "</graph></graphml>"
    )
    assert '"closed" is not read' in run(command, "a.graphml", text).err


@pytest.mark.parametrize(
    ("rows", "cost", "message"),
    [
        (["3.100\t1", "700\t1"], None, "ambiguous"),
        (["3.100\t1,5", "700\t1"], 3800, ""),
        (["3.100\t1.5", "700\t1"], 703.1, ""),
        (["3.125\t1", "700\t1"], 703.125, "read as a fraction"),
        (["3.100\t1", "7.000\t1"], 10.1, ""),
    ],
)
def test_a_point_between_tabs_may_group_thousands(run, rows, cost, message):
    text = "from\tto\tlength\twidth\nx\ty\t{}\ny\tx\t{}".format(*rows)
    ended = run(TOUR, "a.tsv", text, "--directed")
    assert message in ended.err if message else not ended.err
    assert ended.document["cost"] == pytest.approx(cost) if cost else ended.status == 2


def test_a_netlist_and_its_library_may_be_compressed(cli):
    cell = "module inv(a, y); input a; output y; not (y, a); endmodule"
    top = "module top(p, q); input p; output q; inv u(.a(p), .y(q)); endmodule"
    Path("cells.v.gz").write_bytes(gzip.compress(cell.encode()))
    Path("top.v.gz").write_bytes(gzip.compress(top.encode()))
    assert cli("circuit", "top.v.gz", "--lib", "cells.v.gz", "--json").document["cost"] == 2


def test_a_compressed_module_has_a_plan_and_no_suite(cli):
    Path("m.py.gz").write_bytes(gzip.compress(b"def f(x):\n    return 1 if x else 2\n"))
    assert cli("program", "m.py.gz").status == 0
    assert "Unpack it" in cli("program", "m.py.gz", "-o", "test_m.py").err


@pytest.mark.parametrize(
    ("command", "name", "text", "line"),
    [
        (RINGS, "a.topo", "link a -- b\n" * 9, 4),
        (RINGS, "a.gml", "graph [\n" + "edge [ source 1 target 2 ]\n" * 9 + "]", 5),
        (RINGS, "a.txt", "NODES ( a b )\nLINKS (\n" + "L ( a b ) 0 0 0 0 ( )\n" * 9 + ")", 6),
        (("circuit",), "a.bench", "INPUT(a)\nq = DFF(a)\n# x = y\n" + "b = NOT(a)\n" * 9, 7),
        (("circuit",), "a.blif", ".model m\n" + ".names a b\n1 1\n" * 9, 8),
        (("circuit",), "a.v", "module m;\n" + "not (b, a);\n" * 9 + "endmodule", 5),
        (PROTOCOL, "a.dot", "digraph {\n" + "a -> b\n" * 9 + "}", 5),
        (MASTER, "a.rings", "# Rings\n" + "a b\n" * 10_001, 10_002),
        (RINGS, "a.topo", "# -- -- -- --\nlink a" + " -- b" * 9, 2),
        (PROTOCOL, "a.dot", 'digraph { x [label="-> -> -> ->"]\n' + "a -> " * 9 + "b }", 2),
        (MASTER, "a.rings", "a " * 200_001, 1),
    ],
    ids=["topo", "gml", "sndlib", "bench", "blif", "verilog", "dot", "rings", *["one line"] * 3],
)
def test_input_past_a_limit_is_refused_with_no_parse(run, monkeypatch, command, name, text, line):
    for limit in (
        "network.readers.MAX_LINKS",
        "circuit.readers.MAX_GATES",
        "formats.dot.MAX_EDGES",
    ):
        monkeypatch.setattr(f"testgen.{limit}", 3)
    monkeypatch.delattr(grammar, "_parser")
    ended = run(command, name, text)
    assert (ended.status, ended.err.partition(": ")[0]) == (2, f"{name}:{line}")
