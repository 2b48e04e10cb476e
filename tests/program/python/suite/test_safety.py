"""A suite is as safe where the user's files exist as where they do not, and holds no secret."""

import base64
import getpass
import json
import socket
import subprocess
from pathlib import Path

import pytest

from testgen.errors import InputError
from tests.program.python.projects import SUITE, project, write_files

RELEASE = Path(__file__).parents[3] / "release/0.1.0"
DESK = """
    import json
    import logging
    import os
    from pathlib import Path

    DRAFT = Path.home() / ".draft"
    PLACES = {"old": os.path.expanduser("~/.old")}
    PREFERENCES = Path.home() / ".deskrc"
    WIDTH = json.loads(PREFERENCES.read_text())["width"] if PREFERENCES.exists() else 40
    (Path.home() / ".lock").unlink(missing_ok=True)

    log = logging.getLogger(__name__)
    log.addHandler(logging.FileHandler(Path(__file__).with_name("desk.log")))
    JOURNAL = open(Path(__file__).with_name("journal.txt"), "a")

    def forget_notes():
        notes = Path.home() / ".notes"
        if notes.exists():
            notes.unlink()

    def forget_draft():
        if DRAFT.exists():
            DRAFT.unlink()

    def forget_old():
        if os.path.exists(PLACES["old"]):
            os.remove(PLACES["old"])

    def forget_by_default(_path=Path.home() / ".default"):
        _path.unlink(missing_ok=True)

    def forget_cache():
        folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        Path(folder, "desk").unlink(missing_ok=True)

    def fits(length: int):
        log.warning("measuring %d", length)
        print("measured", file=JOURNAL, flush=True)
        return length <= WIDTH
"""
AT_HOME = dict.fromkeys([".notes", ".draft", ".old", ".default", ".lock", "cache/desk"], "mine") | {
    ".deskrc": '{"width": 1}'
}
LOGS = dict.fromkeys(["desk.log", "journal.txt"], "earlier\n")


def contents(folder, names):
    return {name: (folder / name).exists() and (folder / name).read_text() for name in names}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    write_files(folder, AT_HOME)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(folder))
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        yield folder


@pytest.fixture(scope="module")
def desk(tmp_path_factory, home):
    return project(tmp_path_factory.mktemp("desk"), DESK, "desk", LOGS)


def test_neither_writing_nor_running_a_suite_touches_the_home_or_the_logs(desk, home):
    assert desk.outcome.missed == desk.outcome.skipped == ()
    desk.assert_passes()
    assert contents(home, AT_HOME) == AT_HOME
    assert contents(desk.folder, LOGS) == LOGS
    desk.assert_is_tidy()


def test_what_happens_at_home_is_still_tested(desk):
    desk.assert_catches("notes.unlink()", "pass")
    desk.assert_catches("DRAFT.unlink()", "pass")
    assert 'Path(".old")' in desk.tests_of("forget_old")


def test_code_that_comes_to_reach_past_its_mocks_is_stopped(desk, home):
    reaching = f"os.remove({str(home / '.notes')!r})"
    desk.assert_catches("notes.unlink()", f"notes.unlink(); {reaching}")
    assert contents(home, AT_HOME) == AT_HOME


def test_the_code_does_not_see_pytests_arguments(desk):
    with desk.seeded("notes =", "import sys; assert len(sys.argv) == 1; notes ="):
        desk.assert_passes()


def test_a_refusal_that_the_code_gets_over_fails_no_test(desk, home):
    """A library that probes the machine once does so in whichever test happens to come first."""
    probe = f"try: os.remove({str(home / '.notes')!r})\n    except OSError: pass\n    notes ="
    with desk.seeded("notes =", probe):
        desk.assert_passes()
    assert contents(home, AT_HOME) == AT_HOME


def test_the_template_of_the_first_release_gives_as_safe_a_suite(tmp_path, home):
    old = project(tmp_path, DESK, "desk", LOGS, templates=RELEASE / "templates")
    assert "def in_an_empty_folder(" in old.outcome.text
    assert old.outcome.missed == old.outcome.dropped == ()
    old.assert_passes()
    assert contents(home, AT_HOME) == AT_HOME
    assert contents(tmp_path, LOGS) == LOGS


SHOP = """
    import base64
    import getpass
    import os
    import socket
    from pathlib import Path

    FILE = Path(__file__).with_name(".env")
    for line in FILE.read_text().splitlines():
        os.environ.setdefault(*line.split("="))

    TOKEN = os.environ.get("SHOP_TOKEN", "")
    HEADERS = {"X-Token": TOKEN}
    REGION = os.environ["SHOP_REGION"]
    LOGIN = base64.b64encode(os.environ["SHOP_LOGIN"].encode()).decode()
    MOST = int(os.environ["SHOP_MOST"])
    AUTHOR = f"{getpass.getuser()}@{socket.gethostname()}"

    class Account:
        def __init__(self):
            self.password = os.environ["SHOP_PASSWORD"]

    ACCOUNT = Account()

    def headers(kind: str):
        return {**HEADERS, "Accept": kind, "Authorization": "Basic " + LOGIN}

    def address(path: str):
        return f"https://{REGION}.example.com/{path}?token={TOKEN}"

    def backwards():
        return ACCOUNT.password[::-1], os.environ["SHOP_LOGIN"].upper(), "fixed"

    def settings():
        return FILE.read_text().upper()

    def signature():
        return "by " + AUTHOR

    def fits(count: int):
        return count <= MOST
"""
VARIABLES = {"SHOP_TOKEN": "wombat-0451", "SHOP_REGION": "quokka-west"}
SETTINGS = {"SHOP_LOGIN": "numbat.bilby", "SHOP_PASSWORD": "echidna-77", "SHOP_MOST": "5"}


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    files = {".env": "".join(f"{name}={value}\n" for name, value in SETTINGS.items())}
    with pytest.MonkeyPatch.context() as patch:
        for name, value in VARIABLES.items():
            patch.setenv(name, value)
        return project(folder, SHOP, "shop", files)


@pytest.mark.parametrize("secret", ["wombat", "quokka", "numbat", "echidna"])
def test_no_private_value_is_in_the_outcome_in_any_form(shop, secret):
    said = repr(shop.outcome).lower()
    forms = (secret, secret[::-1], base64.b64encode(secret[:6].encode()).decode().lower())
    assert [form for form in forms if form in said] == []


def test_the_user_and_the_machine_are_not_named(shop):
    assert '"by ' in shop.tests_of("signature")
    assert f"{getpass.getuser()}@{socket.gethostname()}" not in shop.outcome.text


@pytest.mark.parametrize("variables", [VARIABLES, {}], ids=["set", "unset"])
def test_the_suite_passes_whatever_the_variables_are(shop, variables):
    assert shop.outcome.dropped == ()
    shop.assert_passes(**variables)


def test_code_that_uses_private_values_is_still_tested_exactly(shop):
    shop.assert_catches('"Basic "', '"Bearer "')
    shop.assert_catches("https://", "http://")
    shop.assert_catches("count <= MOST", "count < MOST")
    shop.assert_is_tidy()


def test_only_settings_outside_version_control_are_private(cli):
    source = """
        import json
        PUBLIC, LOCAL = (json.load(open(f"{name}.json")) for name in ("public", "local"))
        def greeting(): return PUBLIC["greeting"].upper()
        def host(): return LOCAL["host"].upper()
    """
    write_files(Path(), {"app.py": source, "public.json": '{"greeting": "good morning"}'})
    subprocess.run("git init -q . && git add .", shell=True, check=True)
    Path("local.json").write_text(json.dumps({"host": "dugong.internal"}))
    outputs = ["test_app.py", "report.html", "result.json"]
    run = cli("program", "app.py", *(f"-o{name}" for name in outputs))
    assert 'greeting() == "GOOD MORNING"' in Path("test_app.py").read_text()
    assert "assert host() ==" in Path("test_app.py").read_text()
    for text in (run.out, run.err, *contents(Path(), outputs).values()):
        assert "dugong" not in text.lower()


def test_a_variable_that_nobody_has_is_named_and_no_guard_is_blamed(tmp_path):
    source = """
        import contextlib, os, socket
        with contextlib.suppress(OSError), socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
        REGION = os.environ["TESTGEN_TRIAL_REGION"]
    """
    with pytest.raises(InputError, match="KeyError: 'TESTGEN_TRIAL_REGION'") as failure:
        project(tmp_path, source)
    assert failure.value.remedy.startswith("Set TESTGEN_TRIAL_REGION")
    assert "--allow" not in str(failure.value)
    assert not (tmp_path / SUITE).exists()
