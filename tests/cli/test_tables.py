"""A new format or output takes one row, as CONTRIBUTING.md shows."""

from pathlib import Path

import pytest

from testgen.formats.detection import Format
from testgen.formats.dot import is_dot, read_dot
from testgen.formats.networks.network import Network
from testgen.network import outputs
from testgen.network.readers import FORMATS
from testgen.render.output import Output
from testgen.render.stamp import Comment


@pytest.fixture
def triangle(cli):
    Path("links.csv").write_text("from,to,load\na,b,1\nb,c,2\nc,a,4\n")
    return "links.csv"


def test_detection_help_and_errors_follow_from_the_row_of_a_format(cli, monkeypatch):
    Path("net.txt").write_text("graph { p -- q -- r -- p [load=2] }")
    Path("letter.txt").write_text("Dear all")
    assert cli("rings", "net.txt").status == 2

    row = Format("Graphviz", (".gv",), is_dot, lambda source, _: Network(source, read_dot(source)))
    monkeypatch.setattr(FORMATS, "rows", (*FORMATS.rows, row))
    assert cli("rings", "net.txt", "--json").document["cost"] == 6
    assert "Graphviz." in cli("rings", "--help").out.partition("Options")[0]
    assert "or Graphviz." in cli("rings", "letter.txt").err


def test_writing_help_errors_and_stamps_follow_from_the_row_of_an_output(
    cli, triangle, monkeypatch
):
    row = Output(".yaml", "the cost", lambda v, _: f"cost: {v[1].cost}", Comment.HASH, suite=True)
    monkeypatch.setattr(outputs, "OUTPUTS", (*outputs.OUTPUTS, row))
    assert ".yaml" in cli("rings", "--help").out
    assert ".yaml" in cli("rings", triangle, "-o", "x.unknown").err

    cli("rings", triangle, "-o", "x.yaml")
    written = Path("x.yaml").read_text()
    assert written.startswith("cost: 7\n\n# testgen stamp")
    assert cli("rings", triangle, "-o", "x.yaml", "--check").status == 0
    Path("x.yaml").write_text(written.replace("7", "8", 1))
    assert "was edited" in cli("rings", triangle, "-o", "x.yaml").err
