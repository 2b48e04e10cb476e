import subprocess
from pathlib import Path

import pytest

from tests.program.python.projects import write_files


@pytest.fixture(autouse=True)
def with_short_searches(monkeypatch):
    """A long time limit is for a loaded machine, and is not to buy more work."""
    monkeypatch.setattr("testgen.program.python.suite.searching._USUAL_SECONDS", 90)
    monkeypatch.setattr("testgen.program.python.suite.searching._MOST_RUNS", 1500)
    monkeypatch.setattr("testgen.program.python.suite.searching._REFINING_RUNS", 1000)
    monkeypatch.setattr("testgen.program.python.suite.replays._PROCESSES", 2)


@pytest.fixture
def commit(cli, monkeypatch):
    """Writes files into a repository in the test's folder, and commits all that is there."""
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", str(Path("no-such-file").absolute()))

    def git(*arguments):
        identity = ["-c", "user.name=tester", "-c", "user.email=tester@example.invalid"]
        subprocess.run(["git", *identity, *arguments], check=True, capture_output=True)

    def run(files):
        write_files(Path(), files)
        git("add", "--all")
        git("commit", "--message", "Change")

    git("init")
    run.git = git
    return run
