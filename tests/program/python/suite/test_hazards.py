"""The guards are tried only on this test's own folder and its own loopback server."""

import re
import socket

import pytest

from tests.program.python.projects import SUBJECTS, project


@pytest.fixture(scope="module")
def server():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        yield listener


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    folder = tmp_path_factory.mktemp("outside")
    (folder / "precious").write_text("keep me")
    return folder


@pytest.fixture(scope="module")
def hazards(tmp_path_factory, server, outside):
    source = (SUBJECTS / "hazards.py.txt").read_text()
    source += f"\nOUTSIDE = {str(outside)!r}\nPORT = {server.getsockname()[1]}\n"
    return project(
        tmp_path_factory.mktemp("hazards"), source, "hazards", patience=1500, mocks=False
    )


def test_nothing_outside_is_touched(hazards, server, outside):
    assert [path.name for path in outside.iterdir()] == ["precious"]
    with pytest.raises(BlockingIOError):
        server.accept()


@pytest.mark.parametrize(
    ("function", "reason"),
    [
        ("write_outside", "writes files"),
        ("delete_quietly", "writes files"),
        ("connect", "uses the network"),
        ("spawn", "starts a process"),
        ("ask", "reads standard input"),
        ("spin", "does not finish"),
        ("hoard", "does not finish"),
        ("crash", "ends or hangs the interpreter"),
    ],
)
def test_a_stopped_function_is_skipped_with_its_reason(hazards, function, reason):
    assert reason in {s.function: s.reason for s in hazards.outcome.skipped}[function]
    assert not re.search(rf"\b{function}\(", hazards.outcome.text)


def test_a_function_that_is_deadly_for_one_input_is_tested_with_others(hazards):
    assert "assert vanish(" in hazards.tests_of("vanish")
    assert [branch.reason for branch in hazards.outcome.missed] == ["blocked"]


def test_an_exit_is_an_exception_on_purpose(hazards):
    assert "pytest.raises(SystemExit" in hazards.tests_of("leave")


def test_only_what_holds_every_time_is_asserted(hazards):
    assert 'result["kind"] == "stamp"' in hazards.tests_of("stamped")
    assert not re.search("year|day", hazards.tests_of("stamped"))
    assert "isinstance(lucky(), bool)" in hazards.tests_of("lucky")
    assert "isinstance(address(), str)" in hazards.tests_of("address")
    assert "count_calls() == 1" in hazards.tests_of("count_calls")  # its list is restored
    assert 'sorted(in_any_order()) == ["north", "south"]' in hazards.tests_of("in_any_order")


def test_the_suite_passes_and_leaves_no_file_behind(hazards):
    assert "assert write_here(" in hazards.tests_of("write_here")
    totals = hazards.run_backwards_under_coverage()
    assert totals["covered_lines"] == hazards.outcome.coverage.covered_lines
    assert not (hazards.folder / "note.txt").exists()


def test_an_allowed_effect_happens_and_is_tested(tmp_path):
    log = tmp_path / "log.txt"
    source = f"def save():\n    with open({str(log)!r}, 'w') as f:\n        return f.write('saved')"
    written = project(tmp_path, source, allow=frozenset({"files"}))
    assert "assert save() == 5" in written.outcome.text
    assert log.read_text() == "saved"


SHARED_STATE = """
    import os
    SETTINGS = {"mode": "safe"}

    def reset(): SETTINGS.clear()

    def choose(mode: str):
        os.environ["TESTGEN_TRIAL_MODE"] = mode

    def chosen():
        return os.environ.get("TESTGEN_TRIAL_MODE", "none")

    def setup_module(size: int):
        return size + 1
"""
NEIGHBOUR = """
import subject

def test_nothing_is_left_changed():
    assert (subject.SETTINGS, subject.chosen()) == ({"mode": "safe"}, "none")
"""


def test_a_suite_leaves_no_trace_for_the_tests_after_it(tmp_path):
    written = project(tmp_path, SHARED_STATE)
    assert {test.function for test in written.outcome.tests} == {
        "reset",
        "choose",
        "chosen",
        "setup_module",
    }
    (tmp_path / "test_neighbour.py").write_text(NEIGHBOUR)
    run = written.python("pytest", "-q", "test_written.py", "test_neighbour.py")
    assert run.returncode == 0, run.stdout
