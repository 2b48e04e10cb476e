import ast
import re
import time

import pytest

from testgen.errors import InputError
from tests.program.python.projects import SUBJECTS, project


@pytest.fixture(scope="module")
def features(tmp_path_factory):
    source = (SUBJECTS / "features.py.txt").read_text()
    return project(tmp_path_factory.mktemp("features"), source, "features")


def test_the_suite_passes_and_covers_what_the_outcome_says(features):
    totals = features.run_backwards_under_coverage()
    said = features.outcome.coverage
    assert (said.covered_branches, said.num_branches) == (totals["covered_branches"], 26)
    assert (said.covered_lines, said.num_statements) == (
        totals["covered_lines"],
        totals["num_statements"],
    )
    assert totals["missing_branches"] == totals["missing_lines"] == 0


@pytest.mark.parametrize(
    "command", [["check"], ["check", "--config", "src=[]"], ["format", "--check"]]
)
def test_ruff_has_no_complaint(features, command):
    run = features.python("ruff", *command, "--isolated", "--no-cache", "test_written.py")
    assert run.returncode == 0, run.stdout + run.stderr


def test_every_test_asserts_something_and_has_a_name_of_its_own(features):
    tests = features.outcome.tests
    assert all("assert " in test.source or "pytest.raises" in test.source for test in tests)
    assert len({test.name for test in tests}) == len(tests) == features.outcome.fewest_tests
    assert not re.search(r"var_?\d|xfail|testgen", features.outcome.text)
    assert "record what the code does today" in ast.get_docstring(ast.parse(features.outcome.text))


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("price", r"Decimal\("),
        ("price", r"Size\.(SMALL|LARGE)"),
        ("price", r"== pytest\.approx\("),
        ("area_of", r'area_of\("OSL-\d{4}"\) == "home"'),
        ("area_of", r'raises\(ValueError, match="not a code"\)'),
        ("unlock", r'unlock\(30000, 30012\) == "open"'),
        ("greet", r'"age": 18'),
        ("add_total", r"add_total\(numbers\)\n    assert numbers == \["),
        ("Stack.push", r"raises\(OverflowError"),
        ("Stack.__add__", r"_ = stack \+ "),
        ("naturals", r"list\(islice\(naturals\("),
        ("later", r"asyncio\.run\(later\("),
        ("countdown", r"asyncio\.run\(collect\(countdown\("),
        ("first", r"lambda|abs|str|len"),
        ("adder", r"adder\(-?\d+\)\(-?\d+\) == "),
        ("opened", r"enter_and_exit\(opened\("),
        ("test_connection", r'capsys\.readouterr\(\)\.out == "checking \d'),
    ],
)
def test_the_suite_shows(features, function, expected):
    assert re.search(expected, features.tests_of(function))


def test_a_private_helper_is_reached_through_its_caller(features):
    assert "_far" not in features.outcome.text


def test_a_crash_on_well_typed_input_is_reported_and_not_enshrined(features):
    [bug] = features.outcome.suspected_bugs
    assert (bug.function, bug.call) == ("average", "average([])")
    assert bug.error.startswith("ZeroDivisionError")
    assert "ZeroDivisionError" not in features.outcome.text


GRADES = """
    from . import PASS_MARK

    def grade(score: int) -> str:
        if score < PASS_MARK:
            return "fail"
        if score >= 90:
            if score < 20:
                return "never"
            return "top"
        return "pass"
"""


def grades(folder, **settings):
    (folder / "school").mkdir(parents=True, exist_ok=True)
    (folder / "school/__init__.py").write_text("PASS_MARK = 50\n")
    return project(folder, GRADES, "school.grades", **settings)


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    return grades(tmp_path_factory.mktemp("grades"))


def test_there_is_one_test_for_each_way_out_and_they_pin_the_boundaries(graded):
    assert len(graded.outcome.tests) == 3
    assert 'grade(50) == "pass"' in graded.outcome.text
    assert 'grade(90) == "top"' in graded.outcome.text
    assert [(m.line, m.to, m.reason) for m in graded.outcome.missed] == [(8, 9, "infeasible")]


def test_the_same_seed_gives_the_same_text(graded, tmp_path):
    again = grades(tmp_path).outcome
    assert again.text == graded.outcome.text or again.cut_short or graded.outcome.cut_short


def test_only_what_an_existing_suite_misses_gets_a_test(tmp_path):
    existing = tmp_path / "test_old.py"
    existing.write_text(
        "from school.grades import grade\ndef test_old():\n    grade(0), grade(60)\n"
    )
    outcome = grades(tmp_path, existing=(existing,)).outcome
    [test] = outcome.tests
    assert '== "top"' in test.source
    assert (outcome.coverage.covered_branches, outcome.coverage.num_branches) == (5, 6)


def test_a_stronger_criterion_keeps_its_paths(tmp_path):
    source = """
        def sign_pair(a: int, b: int):
            first = second = "+"
            if a < 0:
                first = "-"
            if b < 0:
                second = "-"
            return first + second
    """
    text = project(tmp_path, source, criterion="prime-path").outcome.text
    assert set(re.findall(r'== "(..)"', text)) == {"++", "+-", "-+", "--"}


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("import os; os._exit(1)", "ends the interpreter"),
        ("input()", "reads standard input"),
    ],
)
def test_a_module_that_cannot_be_imported_is_an_input_error(tmp_path, source, cause):
    with pytest.raises(InputError, match=cause):
        project(tmp_path, source)


def test_a_default_of_stdout_brings_no_class_of_ours_into_the_suite(tmp_path):
    source = "import sys\ndef show(n: int, file=sys.stdout):\n    print(n, file=file)\n"
    assert "StringIO(" in project(tmp_path, source).tests_of("show")


def test_a_hurried_suite_does_not_rely_on_the_order_of_a_set(tmp_path):
    source = "".join(f"def f{n}():\n    return list({{'a{n}', 'b'}})\n" for n in range(8))
    assert project(tmp_path, source, time_limit=0).outcome.text.count("assert sorted(") == 8


def test_an_attribute_is_assigned_to_reach_the_branch_that_it_guards(tmp_path):
    source = """
        class Greeter:
            def __init__(self):
                self.volume = 0
            def greet(self):
                if self.volume > 2:
                    return "HELLO"
                return "hello"
    """
    written = project(tmp_path, source)
    assert "greeter.volume = " in written.tests_of("Greeter.greet")
    assert "assert greeter.volume" not in written.outcome.text
    assert "setter" not in written.outcome.text
    assert written.run_backwards_under_coverage()["missing_branches"] == 0


def test_an_endless_import_is_waited_for_beyond_a_short_time_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("testgen.program.python.suite.workers._LEAST_PATIENCE", 1.0)
    start = time.monotonic()
    with pytest.raises(InputError, match="does not finish in time"):
        project(tmp_path, "while True: pass", time_limit=0.1)
    assert time.monotonic() - start >= 1.0
