from pathlib import Path
from xml.etree import ElementTree

from testgen.resources import EXAMPLES
from tests.circuit.outputs.test_testbenches import awkward_design

WIDE = "".join(f"INPUT(a{i}) OUTPUT(y{i}) y{i} = NOT(a{i})\n" for i in range(120))


def show(cli, page, *arguments):
    run = cli("circuit", *arguments, "-o", "report.html", "--json")
    assert run.status == 0, run.err
    page.goto(Path("report.html").resolve().as_uri())
    return run.document


def test_choosing_a_path_lights_its_gates_and_wires(cli, page):
    document = show(cli, page, EXAMPLES / "circuit/alu.v")
    assert page.locator(".figure dd").first.inner_text() == str(document["cost"])
    assert len(page.get_attribute("#curve polyline", "points").split()) == document["cost"] + 1
    assert (
        page.locator("#faults td:text('proved redundant')").count()
        == (document["faults"]["redundant"])
    )
    page.locator("tr[data-path]").nth(2).click()
    page.click("#next")
    nets = document["paths"][3]["nets"]
    labels = page.locator(".node.lit text:last-of-type").all_text_contents()
    assert sorted(labels) == sorted([*nets, nets[-1]])
    assert page.locator(".edge.lit").count() == len(nets)


def test_a_large_circuit_gets_tables_and_a_dot_file_but_no_drawing(cli, page):
    Path("wide.bench").write_text(WIDE)
    show(cli, page, "wide.bench", "--plan", "-o", "wide.dot")
    assert (page.locator("svg").count(), page.locator("#paths tr").count()) == (0, 121)
    assert Path("wide.dot").read_text().count("->") == 240
    assert "past the limit" in cli("circuit", "wide.bench", "-o", "wide.svg").err


def test_names_stay_text(cli, page):
    Path("a.json").write_text(awkward_design())
    show(cli, page, "a.json", "-o", "a.svg")
    assert page.inner_text("h1") == 'Tests for """ */ </script>'
    drawn = {text.strip() for text in ElementTree.parse("a.svg").getroot().itertext()}
    assert {"</script><script>alert(1)</script>", "東京 & Köln", "a\\"} <= drawn
