"""A module is imported, and its suite confirmed, as the project's own pytest would do it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.program.python.projects import SUITE, project, write_files

FILES = {
    "pyproject.toml": """
        [tool.pytest.ini_options]
        pythonpath = ["src", "vendor"]
        filterwarnings = ["error"]
        addopts = "-pseasons --strict-markers -k never_this"
    """,
    "conftest.py": """
        import os
        import pytest

        os.environ["INN_NAME"] = "The Bell"

        @pytest.fixture(autouse=True)
        def no_guests(monkeypatch):
            monkeypatch.setattr("inn.rooms.guests", lambda: 0)
    """,
    "vendor/seasons.py": "import builtins\nbuiltins.SEASON = 'winter'\n",
    "vendor/tariffs.py": "NIGHT = 80\n",
    "rooms.txt": "12",
    "src/inn/__init__.py": "",
}
ROOMS = """
    import os
    import warnings

    import tariffs

    NAME, OPEN = os.environ["INN_NAME"], SEASON
    with open("rooms.txt") as file:
        ROOMS = int(file.read())

    def sign():
        return f"{NAME}, {ROOMS} rooms, open in {OPEN}"

    def old_price(nights: int):
        warnings.warn("use price", DeprecationWarning)
        return nights * tariffs.NIGHT

    def guests():
        return 7

    def free():
        return ROOMS - guests()
"""


@pytest.fixture(scope="module")
def inn(tmp_path_factory):
    return project(tmp_path_factory.mktemp("inn"), ROOMS, "inn.rooms", FILES, root="src")


def test_the_import_has_the_projects_paths_plugins_conftest_and_files(inn):
    assert 'sign() == "The Bell, 12 rooms, open in winter"' in inn.outcome.text


@pytest.mark.parametrize("mode", ["prepend", "importlib"])
def test_the_suite_passes_where_warnings_are_errors(inn, mode):
    assert "pytest.warns(DeprecationWarning" in inn.tests_of("old_price")
    inn.assert_passes(SUITE, "-k", "test", f"--import-mode={mode}", PYTHONPATH="")


def test_a_test_that_the_projects_fixtures_break_is_dropped_and_counted(inn):
    assert {(t.name[:9], t.cause) for t in inn.outcome.dropped} == {("test_free", "AssertionError")}
    assert "free(" not in inn.outcome.text


def test_an_import_that_pytest_refuses_costs_only_the_tests_that_need_it(tmp_path):
    files = {
        "pytest.ini": "[pytest]\nfilterwarnings = error",
        "legacy.py": "import warnings\nwarnings.warn('old')\nclass Gone(Exception): pass",
    }
    source = """
        def fetch():
            import legacy
            raise legacy.Gone

        def double(n: int):
            return 2 * n
    """
    outcome = project(tmp_path, source, files=files).outcome
    assert [test.function for test in outcome.tests] == ["double"]
    assert [test.cause for test in outcome.dropped] == ["UserWarning"]


def test_a_main_function_finds_its_parser_as_the_import_left_it(tmp_path):
    source = """
        import argparse

        parser = argparse.ArgumentParser()

        def main():
            parser.add_argument("--loud", action="store_true")
            return "HI" if parser.parse_args().loud else "hi"
    """
    written = project(tmp_path, source)
    assert written.outcome.dropped == ()
    written.assert_passes()
    written.assert_catches('"HI"', '"hi"')


PACKAGE = {
    "till/__init__.py": "",
    "till/rates.py": """
        RATES = {"standard": 20}
        KINDS = []
        def standard(): return RATES["standard"]
        def kinds(): return list(KINDS)
    """,
    "till/admin.py": """
        from till import rates
        rates.KINDS.append("admin")
        def set_standard(percent: int): rates.RATES["standard"] = percent
    """,
    "tests/test_own.py": """
        import os
        from till import rates

        def test_nothing_has_changed():
            assert (rates.standard(), os.environ["OWN"]) == (20, "set")
            assert os.path.isdir("till")
    """,
}


def test_the_suites_of_a_package_pass_in_any_order_beside_the_users_own(cli):
    write_files(Path(), PACKAGE)
    assert "2 modules: " in cli("program", "till", "-o", "tests/").out
    assert "set_standard(" in Path("tests/test_till_admin.py").read_text()
    suites = [f"tests/test_{name}.py" for name in ("till_admin", "own", "till_rates")]
    for order in (suites, suites[::-1]):
        command = [sys.executable, "-m", "pytest", "--basetemp=temp", *order]
        run = subprocess.run(command, env=os.environ | {"OWN": "set"}, capture_output=True)
        assert run.returncode == 0, run.stdout.decode()
