import subprocess
from pathlib import Path

import pytest

from tests.program.python.projects import write_files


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
