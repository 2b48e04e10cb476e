import re

import pytest

from testgen.program.outputs.summary import summary
from testgen.program.python.runtime.messages import Obstacle
from testgen.program.python.suite.outcome import DroppedTest, SuspectedBug
from tests.program.outputs.results import outcome, result_of

SCREEN_LINES, SCREEN_COLUMNS = 36, 100


@pytest.fixture
def said(tmp_path):
    return lambda *outcomes: summary(result_of(tmp_path, *outcomes), {}, None, adding=False)


def test_the_summary_of_a_large_and_troubled_package_fits_a_screen(said):
    obstacles = [obstacle.name.lower() for obstacle in Obstacle]
    bugs = (SuspectedBug("check", 2, "TypeError: " + "long " * 50, f"check({'1' * 200})"),)
    dropped = (DroppedTest("test_check", "KeyError"),)
    troubled = outcome(obstacles, suspected_bugs=bugs, dropped=dropped)
    lines = said(*[troubled] * 40).splitlines()
    assert len(lines) <= SCREEN_LINES
    assert max(map(len, lines)) <= SCREEN_COLUMNS
    assert "Dropped 40 tests that failed under pytest: test_check and 39 more" in lines


def test_it_leads_with_branches_and_mutants(said):
    first = said(outcome(["no input"] * 4), outcome()).splitlines()[0]
    assert (
        first
        == "2 modules: 76 of 80 branches covered (95%), 60 of 100 mutants killed (60%), 2 tests"
    )


def test_obstacles_come_largest_first_each_with_its_remedy(said):
    text = said(outcome(["import", "network"]), outcome(["network", "fails", "fails", "network"]))
    groups = re.findall(r"Missed (\d) branch.*: (.*)\n  in (.*)\n  (.*)", text)
    assert [int(size) for size, *_ in groups] == [3, 2, 1]
    _, title, files, advice = groups[0]
    assert (title, files) == ("the code uses the network", "part01.py, part00.py")
    assert "--allow network" in advice


def test_a_module_with_no_test_comes_first_with_its_obstacle(said):
    text = said(*[outcome(["no input"] * 9)] * 9, outcome(["thread"], tests=0))
    assert text.splitlines()[3] == "  part09  no test: the code leaves a thread running"


@pytest.mark.parametrize(
    ("obstacle", "search_was_cut_short", "helps"),
    [("no input", True, True), ("no input", False, False), ("database", True, False)],
)
def test_more_time_is_suggested_only_where_it_could_help(
    said, obstacle, search_was_cut_short, helps
):
    text = said(outcome([obstacle], cut_short=True, search_was_cut_short=search_was_cut_short))
    assert ("--time-limit" in text) is helps


def test_the_document_has_mutants_dropped_tests_and_obstacles(tmp_path):
    troubled = outcome(["network"], dropped=(DroppedTest("test_check", "KeyError"),))
    document = result_of(tmp_path, troubled, outcome()).document()
    assert (document["mutants"], document["dropped"]) == ({"killed": 60, "total": 100}, 1)
    assert [file["dropped"] for file in document["files"]] == [1, 0]
    assert document["files"][0]["missed"][0]["obstacle"] == "network"
