import io
import json
import re
import shutil
from pathlib import Path

import pytest

from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.program import api
from testgen.program.api import generate_tests, plan_paths
from testgen.program.outputs import suites
from testgen.program.planning.plans import plan
from testgen.program.tasks import task
from testgen.render.stamp import Comment, fingerprint, stamped
from testgen.resources import EXAMPLES

GCD = "def gcd(a, b):\n    while b:\n        a, b = b, a % b\n    return a\n"
SIGN = "def sign(x: int):\n    if x < 0:\n        return -1\n    return 1\n"


def write(**files):
    for name, text in files.items():
        path = Path(name.replace("__", "/") + ".py")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)


def test_the_document_of_a_plan(cli):
    write(gcd="raise SystemExit('imported')\n" + GCD)
    document = cli("program", "gcd", "--plan", "--json").document
    [gcd] = document["functions"]
    assert (gcd["name"], gcd["entry"], gcd["exit"], gcd["uncoverable"]) == ("gcd", "0", "4", [])
    assert gcd["paths"] == [["0", "1", "2", "1", "3", "4"]]
    assert [gcd["edges"][edge][1] for edge in gcd["path_edges"][0]] == gcd["paths"][0][1:]
    assert gcd["decisions"][1] == {"line": 3, "text": "b is true"}
    assert (document["cost"], document["lower_bound"], document["optimal"]) == (1, 1, True)
    assert "tests" not in document


def test_the_summary_shows_paths_as_decisions(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(GCD.encode("utf-16"))))
    out = cli("program", "-").out
    assert "1. line 2: b is true; line 2: b is false" in out
    assert "1 path for edge coverage of 1 function: the fewest possible" in out


def test_a_cap_is_told(cli):
    write(wide="def wide(x):\n" + "    if x():\n        x = x()\n" * 20)
    run = cli("program", "wide.py", "--criterion", "prime-path", "--json")
    assert "wide has more than 10,000 prime paths" in run.err
    assert run.document["functions"][0]["criterion"] == "edge-pair"


def test_a_plan_too_long_to_hold_is_refused(cli, monkeypatch):
    monkeypatch.setattr("testgen.core.euler.MAX_STEPS", 100)
    write(wide="def wide(x):\n" + "    if x():\n        x = x()\n" * 20)
    run = cli("program", "wide.py", "--criterion", "basis-path")
    assert run.status == 2
    assert "wide.py: in wide, the walks would take" in run.err


def test_a_bad_file_fails_the_run_only_if_it_was_named(cli):
    write(code__good=GCD, code__bad="def f(:")
    in_folder = cli("program", "code", "--json")
    assert (in_folder.status, in_folder.document["cost"]) == (0, 1)
    assert "bad.py:1:7" in in_folder.err
    assert "error" in in_folder.document["files"][0]
    assert cli("program", "code/good.py", "code/bad.py").status == 2
    assert cli("program", "code", "code/bad.py").status == 2
    assert cli("program", "code/bad.py", "--json").out == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("a.py --plan -o test_a.py", "--plan never runs the code"),
        ("a.py b.py -o test_a.py", "cannot hold the suites of 2 modules"),
        ("a.py -o a.py", "would replace an input"),
        ("a.py -o b.py", "was not written by testgen"),
        ("a.py -o own/", "pass --existing own"),
        ("a.py --allow files,rockets", "does not know rockets"),
        ("a.py --python ./nothing", "no Python to run"),
        ("a.cfg -o tests/", "no Python function to test"),
        ("a-b.py -o tests/", "no import statement can name a-b"),
        ("a.ll", "dot-cfg"),
        ("a.c.015t.cfg", "give a.c.015t.cfg.dot"),
        ("missing.py", "cannot be read"),
    ],
)
def test_wrong_usage_is_explained(cli, arguments, message):
    write(a=GCD, b=GCD, own__test_a="x = 1", **{"a-b": GCD})
    Path("a.cfg").write_text("a -> b")
    Path("a.c.015t.cfg").write_text(";; Function main")
    Path("a.ll").write_text("define void @f()")
    run = cli("program", *arguments.split())
    assert run.status == 2
    assert message in run.err


def test_a_bug_of_ours_in_one_file_keeps_the_others_and_fails_the_run(cli, monkeypatch):
    monkeypatch.delenv("TESTGEN_TRACEBACK")
    monkeypatch.setattr(
        task, "plan", lambda graph, *_: plan(graph) if graph.name == "gcd" else 1 / 0
    )
    write(a=GCD, b=SIGN)
    run = cli("program", ".", "--json")
    assert (run.status, run.document["cost"]) == (70, 1)
    assert "b.py: ZeroDivisionError" in run.err


def test_jobs_side_by_side_give_the_same_bytes(cli):
    write(a=GCD, b=SIGN, c="def f(:")
    assert cli("program", ".", "--json", "--jobs", 2) == cli("program", ".", "--json")


def test_a_stopped_run_starts_nothing_new(cli):
    write(a=GCD)
    run = api.read(["a.py"])
    with pytest.raises(InputError, match="stopped"):
        api.solve(run, Deadline(0))


def test_the_library_refuses_an_unknown_criterion():
    with pytest.raises(InputError, match="Choose from node, edge"):
        plan_paths(EXAMPLES / "program", criterion="mcdc")


def test_the_example_is_covered_but_for_a_branch_that_is_proved_infeasible(cli):
    shutil.copy(EXAMPLES / "program/shipping.py", ".")
    run = cli("program", "shipping.py", "-o", "test_shipping.py", "-o", "a.json")
    document = json.loads(Path("a.json").read_text())
    assert document["coverage"]["covered_branches"] == document["coverage"]["num_branches"] - 1
    assert document["tests"] == Path("test_shipping.py").read_text().count("\ndef test_")
    assert "Missed 1 branch: proved infeasible\n  line 41: turn == 2 is false" in run.out


def test_a_folder_gets_a_suite_for_each_module_that_imports(cli):
    write(pkg__sign=SIGN, pkg__broken="import not_installed\n" + SIGN)
    Path("pkg/__init__.py").touch()
    run = cli("program", "pkg", "-o", "tests/")
    assert run.status == 0
    assert "warning: pkg/broken.py: this module cannot be imported" in run.err
    assert "Run them with: PYTHONPATH=. pytest tests/test_pkg_sign.py" in run.out
    assert [path.name for path in Path("tests").iterdir()] == ["test_pkg_sign.py"]

    Path("pkg/broken.py").unlink()
    assert cli("program", "pkg", "-o", "tests/", "--check").status == 0
    write(pkg__broken="def f(:")
    assert "broken.py:1:7" in cli("program", "pkg", "-o", "tests/", "--check").err
    write(pkg__sign=SIGN.replace("<", "<="))
    assert cli("program", "pkg", "-o", "tests/", "--check").status == 1


def test_files_that_fail_alike_share_a_warning(cli):
    write(code__good=GCD, **{f"code__bad{n}": "def f(:" for n in range(9)})
    err = cli("program", "code").err
    assert err.count("warning:") == 1
    assert "The same goes for code/bad1.py" in err


def test_many_files_are_counted_and_not_listed(cli):
    write(a=GCD)
    out = cli("program", "a.py", *(f"-oplans/{n}.md" for n in range(9)), "-oa.md").out
    assert out.endswith("Wrote 9 files in plans\nWrote a.md\n")


def test_adding_to_a_suite_counts_the_users_tests_and_not_those_that_it_replaces(cli):
    own = "from sign import sign\n\ndef test_one():\n    assert sign(1) == 1\n"
    write(sign=SIGN, tests__test_sign=own)
    earlier = Path("tests/test_sign_generated.py")
    earlier.write_text(stamped(own.replace("(1) == 1", "(-1) < 0"), Comment.HASH, fingerprint()))
    run = cli("program", "sign.py", "-o", "tests", "--existing", "tests", "--json")
    assert (run.document["tests"], run.document["coverage"]["covered_branches"]) == (1, 2)
    assert Path("tests/test_sign.py").read_text() == own
    assert "== -1" in earlier.read_text()


def test_existing_tests_are_not_sought_in_an_environment(cli):
    write(test_old="", test_own="", env__test_vendored="")
    Path("env/pyvenv.cfg").touch()
    staying = suites.tests_that_stay([Path()], [Path("test_old.py")])
    assert staying == (Path("test_own.py").resolve(),)


def test_a_module_named_like_a_standard_one_gets_a_warning(cli):
    write(code__token=SIGN)
    run = cli("program", "code", "-o", "tests/", "--check")
    assert "standard library also has a module named token" in run.err


def test_untested_code_with_no_branch_is_not_called_covered(cli):
    write(ask="def ask():\n    return input()\ndef broken():\n    return undefined\n")
    out = cli("program", "ask.py", "-o", "tests/", "--no-mocks").out
    assert re.match(r"ask: no test: [a-z ]+\. 2 of 4 lines covered \(50%\), 0 tests\n", out)
    assert "reads standard input\n  no test runs ask\n  Leave out --no-mocks" in out
    assert "no test runs broken; it fails with NameError\n" in out
    assert "--time-limit" not in out


def test_the_library_returns_suites_and_writes_nothing(cli):
    write(sign=SIGN)
    [suite] = generate_tests("sign.py").suites
    assert (len(suite.tests), suite.coverage.covered_branches) == (2, 2)
    assert [path.name for path in Path().iterdir()] == ["sign.py"]
