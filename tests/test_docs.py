"""The manual's commands and examples run, and its links lead somewhere."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import testgen

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *sorted(ROOT.glob("docs/**/*.md")), *ROOT.glob("examples/*.md")]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=[str(p.relative_to(ROOT)) for p in pages])


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@pages_with("sh")
def test_the_commands_succeed(page, scratch):
    script = "\n".join(blocks(page, "sh"))
    if "iverilog" in script and not shutil.which("iverilog"):
        pytest.skip("Icarus Verilog is not on the PATH")
    ended = subprocess.run(["bash", "-exc", script], capture_output=True, text=True, timeout=240)
    assert ended.returncode == 0, ended.stderr


@pages_with("python")
def test_the_python_examples_run(page, scratch):
    for block in blocks(page, "python"):
        ended = subprocess.run([sys.executable, "-c", block], capture_output=True, text=True)
        assert ended.returncode == 0, ended.stderr


@pages_with("pycon")
def test_the_python_sessions_print_what_is_shown(page, scratch):
    session = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, str(page), 0
    )
    assert doctest.DocTestRunner().run(session).failed == 0


def test_every_link_leads_to_a_file():
    broken = [
        (page.name, target)
        for page in PAGES
        for target in re.findall(
            r"\]\((?!http)([^)#\s]+)", re.sub(r"(?s)```.*?```", "", page.read_text())
        )
        if not (page.parent / target).exists()
    ]
    assert broken == []


def test_every_public_name_loads_and_is_in_the_manual():
    manual = (ROOT / "docs/api.md").read_text()
    for name in testgen.__all__:
        assert getattr(testgen, name).__name__ == name
        assert f"`{name}" in manual
