from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

from testgen.formats.dot import read_dot
from testgen.formats.source import read_source
from testgen.program.api import plan_paths
from testgen.program.outputs import report
from testgen.program.python.suite.outcome import (
    Coverage,
    DroppedTest,
    MissedBranch,
    Outcome,
    WrittenTest,
)
from testgen.program.result import ProgramResult
from testgen.render.templates import Templates
from tests.fuzzing import HOSTILE_NAMES
from tests.program.outputs.results import outcome, result_of

SIGN = (
    "def sign(x):\n    if x < 0:\n        return -1\n    if x > 9:\n        x = 9\n    return x\n"
)


def lit_lines(page):
    return page.eval_on_selector_all(".source .lit", "all => all.map(line => +line.dataset.line)")


def test_choosing_a_test_lights_its_path(page, tmp_path):
    (tmp_path / "sign.py").write_text(SIGN)
    planned = plan_paths(tmp_path / "sign.py")
    [file] = planned.files
    tests = (
        WrittenTest("test_negative", "sign", "assert sign(-5) == -1", ((-1, 2), (2, 3), (3, -1))),
        WrittenTest("test_zero", "sign", "assert sign(0) == 0", ((-1, 2), (2, 4), (4, 6), (6, -1))),
    )
    missed = (MissedBranch(4, 5, "not found"),)
    suite = Outcome(
        file.target.module, "", tests, Coverage(3, 4, 5, 6, (5,)), missed, (), (), 2, False
    )
    result = ProgramResult.of(planned.criterion, (replace(file, suite=suite),))
    page.set_content(report.html(result, Templates()))

    assert lit_lines(page) == [2, 3]
    page.get_by_role("button", name="test_zero").click()
    assert lit_lines(page) == [2, 4, 6]
    assert page.locator("svg .edge.lit").count() == 4
    assert page.locator(".choice:visible").inner_text() == "assert sign(0) == 0"
    assert "x > 9 is true\tnot found" in page.inner_text("#missed")
    assert "3 of 4, 75%" in page.inner_text("header")


def test_a_poor_suite_is_not_praised_and_its_obstacles_are_shown(page, tmp_path):
    dropped = (DroppedTest("test_check_of_3", "KeyError"),)
    poor = outcome(["import", *["network"] * 19], dropped=dropped)
    page.set_content(report.html(result_of(tmp_path, poor), Templates()))

    assert page.locator("header dt").all_inner_texts()[:2] == ["Branches covered", "Mutants killed"]
    assert "optimal" not in page.inner_text("header")
    assert page.locator("header .good").count() == 0
    assert page.locator("#missed h3").all_inner_texts() == [
        "19 branches: the code uses the network",
        "1 branch: decided on import",
    ]
    assert "test_check_of_3\tKeyError" in page.inner_text("#dropped")


def test_hostile_names_stay_text(cli, page):
    quoted = ['"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"' for name in HOSTILE_NAMES]
    edges = "".join(f"start -> {name} -> end: {name}\n" for name in quoted)
    Path("a.cfg").write_text(f"function {quoted[0]}\n{edges}")
    assert cli("program", "a.cfg", *[f"-oa.{k}" for k in ("html", "svg", "dot", "md")]).status == 0

    page.goto(Path("a.html").absolute().as_uri())
    assert page.inner_text("h2").startswith(HOSTILE_NAMES[0])
    assert set(HOSTILE_NAMES) <= set(page.locator("svg .node text").all_text_contents())
    assert set(HOSTILE_NAMES) <= set(ElementTree.parse("a.svg").getroot().itertext())
    assert len(read_dot(read_source("a.dot")).edges) == 2 * len(HOSTILE_NAMES)
    assert "<script>" not in Path("a.md").read_text()


def test_a_large_flowgraph_is_listed_and_not_drawn(cli):
    Path("a.cfg").write_text("".join(f"{n} -> {n + 1}\n" * 2 for n in range(400)))
    assert cli("program", "a.cfg", "-o", "a.html", "-o", "a.dot").status == 0
    assert "401 blocks are not drawn" in Path("a.html").read_text()
    assert "past the limit" in cli("program", "a.cfg", "-o", "a.svg").err
