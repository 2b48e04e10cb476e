"""`--compare` on a small package, before and after a clean-up with some slips in it."""

from pathlib import Path

import pytest

from tests.program.python.projects import write_files

BEFORE = """
    import datetime
    import random
    import time

    from shop._version import VERSION
    from shop.rates import RATE

    def fee(amount: int):
        return 0 if amount > 73519 else 5

    def label(code: str):
        if code == "staff-only":
            return "hidden"
        return code

    def tax(amount: int):
        return amount * RATE

    def close(order, mailer):
        mailer.send(order.owner)
        return True

    def legacy(count: int):
        return count

    def wait(turns: int):
        while turns > 0:
            turns -= 1
        return turns

    class Till:
        def __init__(self):
            self.takings = []

        def add(self, amount: int):
            self.takings.append(amount)

        def total(self):
            return sum(self.takings)

    def receipt(count: int):
        return f"{time.time()} {object()} {random.Random().random()}", _doubled(count), VERSION

    def _doubled(count):
        return count * 2

    def tags(names: list[str]):
        return list(set(names))

    def third(amount: float):
        return amount / 3

    def age(born: int):
        return datetime.date.today().year - born
"""
DIGITS = range(1, 10)
SLIPS = {
    "> 73519": ">= 73519",
    '        if code == "staff-only":\n            return "hidden"\n': "",
    "        mailer.send(order.owner)\n": "",
    "    def legacy(count: int):\n        return count\n": "",
    "while turns > 0": "while turns != 0",
    "self.takings.append(amount)": "self.takings.insert(0, amount)",
}
CLEAN_UPS = {
    "{object()} {random.Random().random()}": "{object()}  {random.Random().random()}",
    "_doubled(count), ": "_doubled(count, 2), ",
    "_doubled(count):\n        return count * 2": "_doubled(count, by):\n        return count * by",
    "list(set(names))": "list(set(reversed(names)))",
    "amount / 3": "amount * (1 / 3)",
    "datetime.date.today()": "datetime.datetime.now()",
}


def edited(source, edits):
    for old, new in edits.items():
        assert source.count(old) == 1, old
        source = source.replace(old, new)
    return source


@pytest.fixture
def shop(commit, monkeypatch):
    monkeypatch.setattr("testgen.program.python.changes.comparing._PATIENCE", 2)
    monkeypatch.setattr("testgen.program.python.changes.comparing._TURNS_AFTER_A_FIND", 4)
    files = {"shop/__init__.py": "", "shop/rates.py": "RATE = 2", "shop/till.py": BEFORE}
    files["shop/old.py"] = "def f(): pass"
    commit({**files, ".gitignore": "_version.py", "shop/_version.py": "VERSION = 1"})


def snapshot():
    return {path: path.stat().st_mtime_ns for path in Path().rglob("*")}


def test_each_slip_is_shown_by_its_simplest_call_and_nothing_else_is(cli, shop, commit):
    source = edited(BEFORE, SLIPS | CLEAN_UPS)
    write_files(Path(), {"shop/till.py": source, "shop/rates.py": "RATE = 3"})
    for hook in ("post-checkout", "post-index-change", "reference-transaction"):
        Path(".git/hooks", hook).write_text("#!/bin/sh\ntouch hooked\n")
        Path(".git/hooks", hook).chmod(0o755)
    before = snapshot()
    run = cli("program", "shop/till.py", "--compare", "HEAD", "--json", "--time-limit", 90)
    assert (run.status, snapshot()) == (1, before)
    found = {d["function"]: (d["call"], d["was"], d["now"]) for d in run.document["differences"]}
    assert found.pop("fee") == ("fee(73519)", "5", "0")
    assert found.pop("label") == ('label("staff-only")', '"hidden"', '"staff-only"')
    assert found.pop("tax") in [(f"tax({n})", str(2 * n), str(3 * n)) for n in DIGITS]
    assert found.pop("legacy") in [
        (f"legacy({n})", str(n), "raises AttributeError") for n in DIGITS
    ]
    assert found.pop("wait") in [(f"wait(-{n})", f"-{n}", "does not finish") for n in DIGITS]
    assert found.pop("close")[1].startswith("mailer.send.assert_called_once_with(")
    assert found.pop("Till.add")[1].startswith("till.takings == [")
    assert found == {}


def test_with_no_difference_it_tells_how_much_of_the_change_it_reached(cli, shop):
    hidden = (
        "\n    def third(amount: float):\n        if hash(str(amount)) == 1:\n            return 0"
    )
    edits = CLEAN_UPS | {"\n    def third(amount: float):": hidden}
    edits["amount * (1 / 3)"] = "amount * (1 / 3)\n    def new(): return 1"
    write_files(Path(), {"shop/till.py": edited(BEFORE, edits), "shop/new.py": "def f(): pass"})
    Path("shop/old.py").unlink()
    run = cli("program", "shop", "--compare", "HEAD", "--time-limit", 90)
    assert run.status == 0
    assert "reaching 13 of 14 changed lines\n  Not reached: line 53\n" in run.out
    assert "Not in HEAD, so with nothing to compare: shop/new.py" in run.out
    assert "gone since HEAD, and so not compared: shop/old.py" in run.err


def test_a_module_whose_functions_have_all_moved_out_is_compared(cli, shop):
    write_files(Path(), {"shop/old.py": "from shop.new import f", "shop/new.py": "f = lambda: 1"})
    run = cli("program", "shop/old.py", "--compare", "HEAD", "--time-limit", 90)
    assert (run.status, "f()\n    was None\n    now 1\n" in run.out) == (1, True)


def test_comments_and_layout_are_no_change_and_nothing_is_run(cli, commit):
    commit({"a.py": "raise SystemExit\ndef f(x): return x+1"})
    Path("a.py").write_text('raise SystemExit\n\ndef f(x):\n    "Next."\n    return x + 1  # one')
    run = cli("program", "a.py", "--compare", "HEAD", "--json")
    assert (run.status, run.document["differences"]) == (0, [])


@pytest.mark.parametrize("option", ["--compare", "--since"])
def test_an_unknown_revision_is_refused(cli, commit, option):
    commit({"a.py": "def f(): pass"})
    for name in ("main~5", "--all", "HEAD:a.py", ""):
        run = cli("program", "a.py", f"{option}={name}")
        assert (run.status, f'git knows no revision "{name}"' in run.err) == (2, True)


@pytest.mark.parametrize("option", ["--compare", "--since"])
def test_a_file_outside_a_repository_is_refused(cli, monkeypatch, option):
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(Path.cwd().parent))
    Path("a.py").write_text("def f(): pass")
    run = cli("program", "a.py", option, "HEAD")
    assert (run.status, "a.py: this is in no git repository" in run.err) == (2, True)
