import csv
import importlib
import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import pytest

from testgen.resources import EXAMPLES
from tests.fuzzing import HOSTILE_NAMES
from tests.protocol.samples import SAMPLES


@pytest.fixture(autouse=True)
def examples(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    shutil.copytree(EXAMPLES / "protocol", "models")


def run_pytest(*paths, **variables):
    environment = os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", **variables}
    command = [sys.executable, "-m", "pytest", "-q", *paths]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_the_document_adds_up(cli):
    run = cli(
        "protocol", "models/turnstile.fsm", "--reset-cost", 2.5, "--cost", "service=3", "--json"
    )
    tests = run.document["tests"]
    inputs = [symbol for test in tests for symbol in test["inputs"]]
    assert run.document["cost"] == len(inputs) + 2 * inputs.count("service") + 2.5 * len(tests)
    assert run.document["optimal"]
    assert run.document["coverage"] == {"covered": 16, "total": 16}


def test_the_smtp_suite_passes_under_pytest_and_explains_a_seeded_fault(cli):
    cli(
        "protocol",
        "models/smtp.fsm",
        "--adapter",
        "smtp_adapter:Adapter",
        "-o",
        "tests/test_smtp.py",
    )
    assert run_pytest("tests").returncode == 0
    faulty = run_pytest("tests", TESTGEN_ADAPTER="smtp_adapter:OutputFault")
    assert faulty.returncode == 1
    assert all(
        s in faulty.stdout for s in ("state:    sender", "expected: '503'", "actual:   '250'")
    )


@pytest.mark.parametrize(
    ("method", "adapter", "status"),
    [("complete", "Adapter", 0), ("tour", "TransferFault", 0), ("complete", "TransferFault", 1)],
)
def test_only_the_complete_smtp_suite_finds_the_transfer_fault(cli, method, adapter, status):
    options = ["--method", method, "--adapter", f"smtp_adapter:{adapter}", "--time-limit", 1]
    run = cli("protocol", "models/smtp.fsm", *options, "--json")
    assert (run.status, bool(run.document["run"]["failed"])) == (status, bool(status))
    assert run.document["complete"] == (method == "complete")


@pytest.mark.parametrize(
    "adapter", ["turnstile:Adapter", f"exec:{sys.executable} models/turnstile.py"]
)
def test_the_turnstile_conforms(cli, adapter):
    run = cli("protocol", "models/turnstile.fsm", "--adapter", adapter)
    assert (run.status, "passed" in run.out) == (0, True)


def test_a_suite_needs_testgen_only_for_a_program_or_a_server(cli):
    cli("protocol", "models/turnstile.fsm", "--adapter", "turnstile:Adapter", "-o", "t/test_t.py")
    program = f"exec:{sys.executable} models/turnstile.py"
    assert run_pytest("t", TESTGEN_ADAPTER=program).returncode == 0
    Path("t/conftest.py").write_text("import sys\nsys.modules['testgen'] = None")
    assert run_pytest("t").returncode == 0


def test_a_skeleton_fails_until_it_is_filled_in_and_is_never_replaced(cli):
    Path("lamp.fsm").write_text("off -> on : press [powered] / light")
    assert "fill in" in cli("protocol", "lamp.fsm", "-o", "test_lamp.py").out
    skeleton = Path("lamp_adapter.py")
    assert (
        "fill in Adapter.reset"
        in cli("protocol", "lamp.fsm", "--adapter", "lamp_adapter:Adapter").out
    )
    skeleton.write_text(
        re.sub("raise NotImplementedError.*", "return 'light'", skeleton.read_text())
    )
    cli("protocol", "lamp.fsm", "-o", "test_lamp.py")
    assert "1 passed" in run_pytest("test_lamp.py").stdout


def test_hostile_names_stay_text_and_every_form_can_be_graded(cli):
    names = [*HOSTILE_NAMES, "two\nlines"]
    quoted = [json.dumps(name) for name in names]
    ends = zip(quoted, quoted[1:] + quoted[:1], strict=True)
    Path('m""".fsm').write_text("\n".join(f"{a} -> {b} : {a} / {b}" for a, b in ends))
    suites = ["s.py", "s.csv", "s.feature", "s.json"]
    cli("protocol", 'm""".fsm', *(f"-o{name}" for name in [*suites, "s.svg", "s.dot"]))
    for name in suites:
        assert cli("protocol", 'm""".fsm', "--grade", name, "--json").document["uncovered"] == []
    cells = [cell for row in csv.reader(Path("s.csv").read_text().splitlines(True)) for cell in row]
    assert "'=1+1" in cells
    assert "=1+1" not in cells
    compile(Path("m_adapter.py").read_text(), "skeleton", "exec")
    assert names[0] in "".join(ElementTree.parse("s.svg").getroot().itertext())


def test_the_summary_says_whether_a_suite_is_complete(cli):
    Path("twice.fsm").write_text("a -> b : x / 1\na -> b : x / 1\nb -> a : x / 0")
    summary = cli("protocol", "twice.fsm", "--method", "wp", "--extra-states", 1).out
    assert "It covers 3 of 3" in summary
    assert "It is complete: it detects every faulty implementation with at most 3 states" in summary
    Path("endless.fsm").write_text("var n = 0\na -> a : x / 1 {n++}\na -> a : y [n > 0] / 2 {n--}")
    assert "not proved complete" in cli("protocol", "endless.fsm", "--method", "wp").out


def test_grading_shows_what_a_tour_misses(cli):
    scores = {}
    for method in ("tour", "wp"):
        cli("protocol", "models/smtp.fsm", "--method", method, "-o", "s.json")
        marks = cli("protocol", "models/smtp.fsm", "--grade", "s.json", "--json").document
        scores[method] = [
            marks[k]["killed"] == marks[k]["total"] for k in ("output_faults", "transfer_faults")
        ]
    assert scores == {"tour": [True, False], "wp": [True, True]}


def test_since_covers_just_the_change_and_check_notices_it(cli):
    new = Path(shutil.copy("models/turnstile.fsm", "new.fsm"))
    assert cli("protocol", new, "--since", "models/turnstile.fsm", "--json").document["tests"] == []
    cli("protocol", new, "-o", "s.feature")
    assert cli("protocol", new, "-o", "s.feature", "--check").status == 0
    new.write_text(new.read_text().replace("force   / beep", "force / buzz"))
    assert cli("protocol", new, "-o", "s.feature", "--check").status == 1
    (test,) = cli("protocol", new, "--since", "models/turnstile.fsm", "--json").document["tests"]
    assert (test["inputs"], test["outputs"]) == (["force"], ["buzz"])


def test_no_reset_gives_one_walk_or_the_reason(cli):
    assert len(cli("protocol", "models/q931.fsm", "--no-reset", "--json").document["tests"]) == 1
    run = cli("protocol", "models/smtp.fsm", "--no-reset", "--json")
    assert (run.status, len(run.document["conflict"])) == (1, 2)


def test_unspecified_inputs_can_be_tested_by_the_state_that_stays(cli):
    Path("m.fsm").write_text("a -> b : x / 1\nb -> a : y / 2")
    (test,) = cli(
        "protocol", "m.fsm", "--ignore-unspecified", "--observe-states", "--json"
    ).document["tests"]
    assert (
        sorted(zip(test["inputs"], test["outputs"], strict=True))
        == [("x", "b")] * 2 + [("y", "a")] * 2
    )


def test_a_graphwalker_model_gives_an_altwalker_path(cli):
    Path("m.json").write_text(SAMPLES["walker.json"])
    cli("protocol", "m.json", "-o", "m.steps")
    steps = json.loads(Path("m.steps").read_text())
    assert [step["name"] for step in steps] == ["e_enter", "v_shut", "e_pull", "v_open", "v_shut"]
    assert steps[0] == {"id": "e0", "name": "e_enter", "modelName": "Door"}


@pytest.mark.parametrize(
    "options",
    [
        "--extra-states 1",
        "--reset-cost nan",
        "--reset-cost -1",
        "--cost coin",
        "--cost kick=1",
        "--method w --no-reset",
        "--method w --only coin",
        "--run",
        "--adapter nonsense -o s.py",
        "--adapter turnstile:Missing",
        "--adapter builtins:object",
        "--timeout 0",
        "-o s.steps",
        "--grade s.json --method w",
    ],
)
def test_wrong_usage_writes_nothing(cli, options):
    run = cli("protocol", "models/turnstile.fsm", *options.split())
    assert (run.status, run.out, list(Path().glob("s.*"))) == (2, "", [])


def test_the_report_steps_through_a_test_on_the_diagram(cli, page):
    hostile = json.dumps(HOSTILE_NAMES[0])
    Path("m.fsm").write_text(f"a -> {hostile} : {hostile} / 0\n{hostile} -> a : {hostile} / 1")
    cli("protocol", "m.fsm", "-o", "report.html")
    page.goto(Path("report.html").resolve().as_uri())
    assert page.get_attribute(".node.current", "id") == "state-0"
    page.click("#next")
    assert page.get_attribute(".edge.current", "id") == "edge-0-1"
    assert page.inner_text("#position") == f"Step 1 of 2, in {HOSTILE_NAMES[0]}"
    assert "complete" in page.inner_text("#sizes")


def test_the_report_of_a_large_machine_has_tables_alone(cli, page):
    Path("m.fsm").write_text("\n".join(f"s{n} -> s{n + 1} : x / {n}" for n in range(600)))
    cli("protocol", "m.fsm", "-o", "report.html", "--time-limit", 0)
    page.goto(Path("report.html").resolve().as_uri())
    page.evaluate("show(450)")
    assert page.locator("svg").count() == 0
    assert page.inner_text("#steps .selected").split() == ["450", "x", "449", "s450"]


def test_a_plain_dot_diagram_is_tested_by_its_states(cli):
    Path("m.dot").write_text("digraph { a -> b [label=go] }")
    assert cli("protocol", "m.dot", "--json").document["tests"][0]["outputs"] == ["b"]


def test_a_written_suite_imports_only_the_public_address_of_testgen(cli):
    assert cli("protocol", EXAMPLES / "protocol/turnstile.fsm", "-o", "test_x.py").status == 0
    imported = re.findall(r"(?:from|import) (testgen\S*)", Path("test_x.py").read_text())
    assert imported == ["testgen.protocol.line_adapters"]


FTP = r"tcp://127.0.0.1:{}?eol=crlf&greeting=1&last=^\d{{3}}\s&take=^\d{{3}}"


@pytest.fixture
def ftp_server():
    pytest.importorskip("pyftpdlib")
    sys.path.insert(0, str(Path("models").resolve()))
    return importlib.import_module("ftp_server")


@pytest.mark.filterwarnings("ignore:.*asyn(core|chat)")
@pytest.mark.parametrize(
    ("handler", "suspects"),
    [("FTPHandler", []), ("ThreeFaults", ["in RNTO a", "out PASS demo", "renaming PWD"])],
)
def test_a_real_ftp_server_needs_no_adapter(cli, ftp_server, handler, suspects):
    with closing(ftp_server.Server(getattr(ftp_server, handler))) as server:
        options = ["--method", "uio", "--adapter", FTP.format(server.port), "--json"]
        run = cli("protocol", "models/ftp.fsm", *options)
    arrows = [run.document["transitions"][f["transition"]] for f in run.document["run"]["faults"]]
    assert sorted(f"{arrow['from']} {arrow['input']}" for arrow in arrows) == suspects
    assert run.status == bool(suspects)


@pytest.mark.filterwarnings("ignore:.*asyn(core|chat)")
@pytest.mark.parametrize(("adapter", "status"), [("Adapter", 0), ("SwappedGuard", 1)])
def test_guards_are_arranged_on_a_real_server(cli, ftp_server, adapter, status):
    run = cli("protocol", "models/ftp_guards.puml", "--adapter", f"ftp_server:{adapter}")
    assert run.status == status


def test_each_form_has_the_conditions_of_each_step_and_can_be_graded(cli):
    Path("m.fsm").write_text('a -> a : pay [card ok] / yes\na -> a : pay [is "bad"] / no')
    forms = ["s.py", "s.csv", "s.feature", "s.json"]
    cli("protocol", "m.fsm", *(f"-o{name}" for name in forms))
    (test,) = json.loads(Path("s.json").read_text())["tests"]
    assert dict(zip(test["outputs"], test["given"], strict=True)) == {
        "yes": {"card ok": True, 'is "bad"': False},
        "no": {"card ok": False, 'is "bad"': True},
    }
    for name in forms:
        assert cli("protocol", "m.fsm", "--grade", name, "--json").document["uncovered"] == []
    Path("bare.txt").write_text("pay")
    assert "single out no branch" in cli("protocol", "m.fsm", "--grade", "bare.txt").err


def test_a_lone_guard_is_also_tested_failing_where_inputs_are_ignored(cli):
    Path("m.fsm").write_text("a -> a : x [ready] / 1")
    (test,) = cli("protocol", "m.fsm", "--ignore-unspecified", "--json").document["tests"]
    steps = sorted(zip(test["outputs"], test["given"], strict=True))
    assert steps == [("", {"ready": False}), ("1", {"ready": True})]


def test_a_tour_says_which_copies_it_leaves_out_and_can_take_them_all(cli):
    lines = ["var on = false", "s -> s : up [!on] / 1 {on = true}", "s -> s : up [on] / 2"]
    Path("m.fsm").write_text("\n".join([*lines, "s -> s : nop / 3"]))
    assert "takes 3 of the 4" in cli("protocol", "m.fsm").out
    assert "expanded" not in cli("protocol", "m.fsm", "--every-copy", "-o", "s.json").out
    faults = cli("protocol", "m.fsm", "--grade", "s.json", "--json").document["output_faults"]
    assert (faults["killed"], faults["total"]) == (4, 4)


def test_the_summary_says_what_each_step_checks(cli):
    said = {"": "the state reached.", "/ 1": "the output. In 1 of 2, that is none, or else"}
    for output, words in said.items():
        Path("m.fsm").write_text(f"a -> b : x {output}\nb -> a : x")
        assert f"Each step checks {words}" in cli("protocol", "m.fsm").out


def test_ctrl_c_in_a_run_keeps_the_verdicts_so_far(cli):
    Path("m.fsm").write_text("a -> b : x / 1\na -> c : y / 1\na -> d : z / 1")
    Path("impatient.py").write_text(
        "import signal\nclass Adapter:\n  answers = ['1', '2']\n  def reset(self): pass\n"
        "  def step(self, _): return self.answers.pop() if self.answers else signal.raise_signal(2)"
    )
    run = cli("protocol", "m.fsm", "--adapter", "impatient:Adapter", "--json")
    assert (run.status, run.document["run"]["interrupted"]) == (130, True)
    assert run.document["run"]["verdicts"] == ["failed", "passed", "not_run"]


def test_the_report_of_a_run_marks_the_failing_step(cli, page):
    Path("m.fsm").write_text("a -> b : x / x\nb -> a : <b> [ok] / no".replace("<b>", '"<b>"'))
    Path("parrot.py").write_text("class Adapter:\n  reset = list\n  step = staticmethod(str)")
    assert cli("protocol", "m.fsm", "--adapter", "parrot:Adapter", "-o", "r.html").status == 1
    page.goto(Path("r.html").resolve().as_uri())
    assert "1 failed" in page.inner_text("#verdicts")
    assert page.get_attribute(".edge.wrong.suspect", "id") == "edge-1-0"
    assert page.inner_text("#steps .actual") == "but got: '<b>'"


def test_a_feature_file_spells_backslashes_as_cucumber_reads_them(cli):
    Path("m.fsm").write_text(r'a -> a : "C:\\tmp" / "say \"a\\b\""')
    cli("protocol", "m.fsm", "-o", "s.feature")
    assert r'send "C:\tmp"' in Path("s.feature").read_text()
    assert r'is "say \"a\b\""' in Path("s.feature").read_text()
    assert cli("protocol", "m.fsm", "--grade", "s.feature").status == 0
