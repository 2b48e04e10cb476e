"""The life of a suite after its first day."""

import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import testgen
from testgen.program.python.changes.suite_files import restamped, with_record
from testgen.render.stamp import fingerprint
from testgen.resources import EXAMPLES

FEES = """\
import os
import subprocess

SEEN = []

def fee(amount: int, member: bool):
    if amount < 0:
        raise ValueError("below zero")
    return 2 if member else 5

def band(age: int):
    SEEN.append(age)
    return "child"

def day():
    return "Friday"

def tell(mailer):
    mailer.send("hello")

def token():
    return "none"

class Till:
    def total(self):
        return 0

    def reset(self):
        return None
"""
WRITTEN = """\
\"""Tests for fees.\"""

import os
from unittest.mock import Mock, patch

import pytest

# isort: split
from fees import SEEN, Till, band, day, fee, tell, token


def restored(*holders):
    return patch.dict({})


@pytest.fixture(autouse=True)
def isolated(monkeypatch):
    monkeypatch.setattr("fees.SEEN", [])
    with patch.dict(os.environ), restored(SEEN):
        yield


@pytest.mark.parametrize(("member", "expected"), [(True, 2), (False, 5)])
def test_fee(member, expected):
    assert fee(3, member) == expected


def test_fee_with_member():
    assert fee(100, True) == 2


def test_fee_raises_value_error():
    with pytest.raises(ValueError, match="below zero"):
        fee(-1, True)


def test_band():
    assert band(3) == "child"


def test_day_returns_friday():
    assert day() == "Friday"


def test_tell():
    mailer = Mock()
    tell(mailer)
    mailer.send.assert_called_once_with("hello")


def test_token():
    assert token() == "none"


def test_till_total():
    result = Till().total()
    assert result == 0


def test_till_reset():
    assert Till().reset() is None
"""
BY_HAND = """

class TestByHand:
    def test_café(self):  # stays
        assert fee( 7,False )==5

    def test_with_a_process(self):
        __import__("subprocess").run(["true"])
"""
SUITE = Path("test_fees.py")


def edit(path, edits):
    text = Path(path).read_bytes().decode()
    for old, new in edits.items():
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    Path(path).write_bytes(text.encode())


def passes(suite):
    command = [sys.executable, "-B", "-m", "pytest", "-p", "no:cacheprovider", "--assert=plain"]
    environment = os.environ | {"PYTEST_DEBUG_TEMPROOT": str(Path.cwd())}
    return subprocess.run([*command, suite], env=environment).returncode == 0


@pytest.fixture
def update(cli):
    Path("fees.py").write_text(FEES)
    SUITE.write_text(restamped(with_record(WRITTEN), fingerprint(), is_edited=False))
    return lambda *more: cli("program", "fees.py", "-o", SUITE, "--update", *more)


def test_a_change_is_shown_and_written_only_when_accepted_and_no_edit_is_lost(
    cli, update, monkeypatch
):
    monkeypatch.setenv("SHOP_TOKEN", "sk-live-0123456789")
    edit(SUITE, {"    assert fee(100": "    # Agreed with sales.\n    assert fee(100"})
    SUITE.write_bytes((SUITE.read_text("utf-8") + BY_HAND).replace("\n", "\r\n").encode())
    gone = FEES[FEES.index("def band") : FEES.index("def day")]
    edit(
        "fees.py",
        {
            "2 if": "20 if",
            "below zero": "is negative (a refund?)",
            "Friday": "Monday",
            '"hello"': '"bye"',
            '"none"': 'os.environ.get("SHOP_TOKEN", "unset")[::-1]',
            "return 0": "return [0.5]",
            "\n    def reset(self):\n        return None\n": "",
            "SEEN = []\n": "",
            gone: "def twice(count: int): return 2 * count\n\n",
        },
    )
    before = SUITE.read_bytes()
    run = update("--json")
    assert (run.status, SUITE.read_bytes()) == (1, before)
    assert [tuple(change.values()) for change in run.document["changed"]] == [
        ("fee", "test_fee", "fee(3, True)", "2", "20"),
        ("fee", "test_fee_with_member", "fee(100, True)", "2", "20"),
        (
            *("fee", "test_fee_raises_value_error", "fee(-1, True)"),
            *("raises ValueError: below zero", "raises ValueError: is negative (a refund?)"),
        ),
        ("day", "test_day_returns_friday", "day()", '"Friday"', '"Monday"'),
        (
            *("tell", "test_tell", "mailer = Mock(); tell(mailer); mailer.send"),
            *("called with ('hello')", "called with ('bye')"),
        ),
        ("token", "test_token", "token()", '"none"', '"tesnu"'),
        ("Till.total", "test_till_total", "Till().total()", "0", "[0.5]"),
    ]
    assert "1 test cannot run under the guards" in run.err

    run = update("--accept")
    text = SUITE.read_bytes().decode()
    assert (run.status, text.count("\n")) == (0, text.count("\r\n"))
    text = text.replace("\r\n", "\n")
    assert BY_HAND in text
    assert "    # Agreed with sales.\n    assert fee(100, True) == 20  # was 2\n" in text
    assert "[(True, 20), (False, 5)]" in text
    assert 'match=r"is negative \\(a refund\\?\\)"' in text
    assert "from fees import Till, day, fee, tell, token, twice\n" in text
    assert all(new in text for new in ('day() == "Monday"', '("bye")', "assert twice("))
    assert not any(old in text for old in ("band", "reset", "SEEN", "friday", "9876543210"))
    assert passes(SUITE)
    assert "Pass --update to keep its tests" in cli("program", "fees.py", "-o", SUITE).err


def test_a_test_of_somebodys_own_is_never_removed(update):
    edit(SUITE, {'band(3) == "child"': 'band(4) == "child"'})
    shared = 'assert day() == "Sunday"; assert token() == "none"'
    edit(SUITE, {'assert token() == "none"': shared})
    edit("fees.py", {"def band": "def _band"})
    run = update("--accept", "--exclude", "_band", "--exclude", "fee")
    assert run.status == 1
    assert "now raises NameError: name 'band' is not defined" in run.out
    assert "still failing, and yours to mend: test_band, test_token" in run.out
    assert shared in SUITE.read_text()
    assert 'band(4) == "child"' in SUITE.read_text()


SERVED = """\
import fees
from fees import Till

def test_day():
    assert fees.day().title() == "Friday"

def test_fee_with_member():
    assert fees.fee(len(fees.band(3)), True) == 2

def test_till_total():
    till = Till()
    till.reset()
    assert till.total() == 0

def test_till_reset():
    assert Till().reset() is None
"""


def test_a_test_is_not_dropped_in_silence_while_its_own_function_is_there(update):
    SUITE.write_text(restamped(with_record(SERVED), fingerprint(), is_edited=False))
    edit("fees.py", {'"Friday"': "None", "def reset": "def clear"})
    run = update("--json")
    assert run.status == 1
    assert {change["function"]: change["now"] for change in run.document["changed"]} == {
        "day": "raises AttributeError: 'NoneType' object has no attribute 'title'",
        "Till.total": "raises AttributeError: 'Till' object has no attribute 'reset'",
    }


def test_a_check_that_is_lost_to_a_rename_fails_the_run(update):
    SUITE.write_text(restamped(with_record(SERVED), fingerprint(), is_edited=False))
    edit("fees.py", {"def band": "def group"})
    run = update()
    assert (run.status, "now cannot be checked: band is gone" in run.out) == (1, True)


def test_since_runs_the_suite_of_a_module_whose_functions_have_all_moved_out(cli, commit):
    suite = "from shop.fees import fee\ndef test_fee():\n    assert fee() == 2\n"
    files = {"shop/__init__.py": "", "shop/fees.py": "def fee(): return 2"}
    commit(files | {"tests/test_shop_fees.py": suite})
    Path("shop/new.py").write_text("def fee(): return 20")
    Path("shop/fees.py").write_text("from shop.new import fee")
    run = cli("program", "shop", "-o", "tests/", "--update", "--since=HEAD", "--exclude=new")
    assert (run.status, "was 2\n    now 20" in run.out) == (1, True)


def test_the_suite_of_the_first_release_is_kept_and_grows(cli):
    [released] = Path(__file__).parents[3].glob("release/0.1.0/*/test_shipping.py")
    suite = Path(shutil.copyfile(released, released.name))
    shutil.copyfile(EXAMPLES / "program/shipping.py", "shipping.py")
    run = cli("program", "shipping.py", "-o", suite, "--update")
    assert (run.status, suite.read_bytes()) == (0, released.read_bytes())
    assert "nothing to update" in run.out

    edit(
        "shipping.py", {"def dispatch_day": "def is_heavy(grams: int): return grams > 9\ndef _day"}
    )
    result = testgen.generate_tests("shipping.py", update=suite, exclude=["_day"])
    [new], old = result.suites, released.read_text()
    assert (result.changed, suite.read_text()) == ([], old)
    assert old[old.index("def test_postage") : old.index("def test_dispatch")] in new.text
    assert "dispatch_day" not in new.text
    assert '@pytest.mark.usefixtures("isolated")\ndef test_is_heavy' in new.text


RESTORING = """\
from importlib import import_module

import pytest


@pytest.fixture(autouse=True)
def with_globals_restored(monkeypatch):
    module = import_module("fees")
    monkeypatch.setattr(module, "COUNT", module.COUNT)


def test_nothing():
    assert True
"""


def test_an_old_fixture_lets_go_of_a_global_that_is_gone(update):
    Path("fees.py").write_text("def fee(): pass")
    SUITE.write_text(restamped(RESTORING, fingerprint(), is_edited=False))
    assert update().status == 0
    assert ("test_nothing" in SUITE.read_text(), "COUNT" in SUITE.read_text()) == (True, False)


def test_a_broken_fixture_is_no_change_of_behaviour_to_accept(update):
    edit(SUITE, {'"fees.SEEN", []': '"os.nothing", []'})
    run = update("--accept")
    assert run.status == 2
    assert "test_fees.py:18: the fixture isolated raises AttributeError" in run.err


def test_a_suite_that_is_skipped_does_not_count_as_passing(update):
    edit(SUITE, {"import pytest\n": "import pytest\npytest.importorskip('not_installed')\n"})
    run = update()
    assert (run.status, "pytest skips every test" in run.err) == (2, True)


def test_a_plain_run_says_what_it_writes_over(cli):
    Path("fees.py").write_text("def fee():\n    return 20\n")
    old = "from fees import fee\ndef test_fee():\n    assert fee() == 2\n"
    SUITE.write_text(restamped(old, fingerprint(), is_edited=False))
    run = cli("program", "fees.py", "-o", SUITE)
    assert run.status == 0
    assert "  fee()   in test_fee\n    was 2\n    now 20\n" in run.out
    assert "== 20" in (text := SUITE.read_text())
    assert cli("program", "fees.py", "-o", SUITE, "--update", "--seed", 1).status == 0
    assert SUITE.read_text() == text


@pytest.mark.parametrize(
    ("arguments", "suite", "message"),
    [
        ("--update", None, "has no suite to update"),
        ("-o test_fees.py --accept", None, "Add --update"),
        ("-o test_fees.py --update --compare HEAD", None, "cannot update one"),
        ("-o test_fees.py --update", b"def test_a(:", "test_fees.py:1: this suite cannot be"),
        ("-o test_fees.py --update", b"def test_a(): '\xe9'", "is not UTF-8"),
        ("-o test_fees.py --update", b"x = 1", "holds no test"),
    ],
)
def test_wrong_usage_is_explained(cli, arguments, suite, message):
    Path("fees.py").write_text(FEES)
    SUITE.write_bytes(suite or b"")
    run = cli("program", "fees.py", *arguments.split())
    assert (run.status, SUITE.read_bytes()) == (2, suite or b"")
    assert message in run.err


def test_the_suite_of_one_function_does_not_replace_that_of_all(cli, update):
    run = cli("program", "fees.py::fee", "-o", SUITE)
    assert run.status == 2
    assert "6 tests of other functions" in textwrap.shorten(run.err, 500)
