import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from testgen.circuit.api import generate_vectors
from testgen.circuit.outputs.summary import summary
from testgen.resources import EXAMPLES
from tests.circuit.truth import read, respond


@pytest.fixture(autouse=True)
def examples(cli):
    shutil.copytree(EXAMPLES / "circuit", ".", dirs_exist_ok=True)


def test_the_document_speaks_in_the_netlist_s_names(cli):
    document = cli("circuit", "counter.v", "--lib", "cells.lib", "--json").document
    assert document["inputs"] == ["reset_n", "enable", "count[0]", "count[1]"]
    assert document["outputs"] == [
        "count[0]",
        "count[1]",
        "wraps",
        "count[0]~next",
        "count[1]~next",
    ]
    assert document["clocks"] == ["clock"]
    assert list(document["faults"]) == ["total", "detected", "redundant", "aborted", "untestable"]
    assert document["lower_bound"] <= document["cost"] == len(document["vectors"])
    for vector in document["vectors"]:
        reset_n, enable, low, high = map(int, vector["inputs"])
        count = low + 2 * high
        following = (count + enable) % 4 * reset_n
        expected = [low, high, int(count == 3 and enable), following % 2, following // 2]
        assert list(map(int, vector["outputs"])) == expected
    for path in document["paths"]:
        assert path["nets"][0] in document["inputs"]
        assert path["nets"][-1] == document["outputs"][path["pins"][-1]]


def test_liberty_and_verilog_models_of_the_cells_agree():
    text = Path("counter.v").read_text()
    one, other = (read("c.v", text, Path(f).read_text()).netlist for f in ("cells.lib", "cells.v"))
    vectors = [f"{number:04b}" for number in range(16)]
    assert [respond(one, v) for v in vectors] == [respond(other, v) for v in vectors]


def test_a_redundant_fault_is_named(cli):
    Path("a.bench").write_text("INPUT(a) INPUT(b) OUTPUT(y) n = AND(a, b) y = OR(a, n)")
    run = cli("circuit", "a.bench", "-o", "a.json")
    assert "6 of 8 detected, 2 proved redundant" in run.out
    faults = json.loads(Path("a.json").read_text())["undetected_faults"]
    assert {"net": "b", "gate": None, "pin": None, "stuck_at": 1, "status": "redundant"} in faults


def test_a_plan_has_paths_and_no_vectors(cli):
    document = cli("circuit", "full_adder.bench", "--plan", "--json").document
    assert document["cost"] == document["min_paths"] == len(document["paths"]) == 6
    assert (document["optimal"], document["vectors"], "faults" in document) == (True, [], False)
    run = cli("circuit", "full_adder.bench", "--plan", "-o", "tb.v")
    assert (run.status, "Leave out --plan" in run.err) == (2, True)


def test_the_summary_names_the_inputs_that_are_not_tested(cli):
    assert "are not tested: clock\n" in cli("circuit", "counter.v", "--lib", "cells.lib").out


def test_paths_that_are_too_long_to_list_are_not_counted_as_none():
    tests = replace(generate_vectors("full_adder.bench"), paths=())
    assert "Paths: too long to list (the smallest cover has 6)" in summary(tests)


def test_our_own_vectors_grade_as_complete(cli):
    cli("circuit", "alu.v", "-o", "ours.json")
    ours = json.loads(Path("ours.json").read_text())
    graded = cli("circuit", "alu.v", "--grade", "ours.json", "--json").document
    assert graded["faults"] == {**ours["faults"], "missed": 0}
    assert (graded["vectors"], "lower_bound" in graded) == (ours["vectors"], False)


def test_grading_tells_of_missed_faults_and_unexpected_responses(cli):
    Path("mine.txt").write_text("000 00\n111 1x\n100 00\n")
    run = cli("circuit", "full_adder.bench", "--grade", "mine.txt")
    assert run.status == 0
    assert "3 vectors graded" in run.out
    assert "missed by these vectors" in run.out
    assert "1 vector expects: line 3." in run.err


def test_check_follows_the_logic_and_not_the_comments(cli):
    command = ["circuit", "full_adder.bench", "-o", "tb.v", "-o", "dut.v"]
    netlist = Path("full_adder.bench")
    cli(*command)
    netlist.write_text("# a remark\n" + netlist.read_text())
    assert cli(*command, "--check").status == 0
    netlist.write_text(netlist.read_text().replace("= OR", "= XOR"))
    assert cli(*command, "--check").status == 1


@pytest.mark.parametrize("output", ["alu.v", "cells.v"])
def test_no_input_is_overwritten(cli, output):
    run = cli("circuit", "alu.v", "--lib", "cells.v", "-o", output, "--force")
    assert (run.status, "would replace an input" in run.err) == (2, True)


def test_an_untestable_fault_is_given_its_reason(cli):
    Path("and.bench").write_text("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n")
    run = cli("circuit", "and.bench", "--hold", "a=1", "-o", "and.html", "-o", "and.json")
    assert "Untestable: 1 where an input is held" in run.out
    assert "untestable: an input is held" in Path("and.html").read_text()
    assert "Missed or undecided" not in Path("and.html").read_text()
    (fault,) = json.loads(Path("and.json").read_text())["undetected_faults"]
    assert (fault["net"], fault["stuck_at"], fault["reason"]) == ("a", 1, "held")


def test_grading_says_which_vector_detects_which_fault(cli):
    Path("and.bench").write_text("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n")
    Path("own.txt").write_text("11\n10\n")
    run = cli("circuit", "and.bench", "--grade", "own.txt", "-o", "and.html", "--json")
    found = {(f["net"], f["stuck_at"]): f["vector"] for f in run.document["detected_faults"]}
    assert found == {("y", 0): 0, ("y", 1): 1, ("b", 1): 1}
    assert "First vector" in Path("and.html").read_text()
