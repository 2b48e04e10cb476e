"""Write a suite for a module given as text, and run it with the real pytest and coverage.py."""

import json
import os
import re
import subprocess
import sys
import textwrap
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from testgen.program.python.suite import searching
from testgen.program.python.suite.job import write_suite
from testgen.program.python.suite.outcome import Module, Outcome, Settings
from tests.program.python import forking

SUBJECTS = Path(__file__).with_name("subjects")
SUITE = "test_written.py"

_AMPLE_SECONDS = 90  # for a loaded machine


@dataclass
class Project:
    folder: Path
    outcome: Outcome
    interpreter: str = sys.executable

    def tests_of(self, function):
        """The source of the function's tests, which must exist."""
        sources = [test.source for test in self.outcome.tests if test.function == function]
        assert sources, f"no test of {function} in\n{self.outcome.text}"
        return "\n".join(sources)

    def python(self, *arguments, **variables):
        """Run a module in the project's folder, with these environment variables added."""
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST_")} | {
            "PYTHONHASHSEED": forking.HASH_SEED,
            "PYTHONDONTWRITEBYTECODE": "1",  # a seeded fault may keep the file's size and time
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "PYTEST_DEBUG_TEMPROOT": str(self.folder),  # or it would tidy up after other runs
            "PYTHONPATH": str(self.outcome.module.root),
        }
        if arguments[0] == "pytest" and self.interpreter == sys.executable and not variables:
            return forking.run_pytest(arguments[1:], self.folder, environment)
        return subprocess.run(
            [self.interpreter, "-m", *arguments],
            cwd=self.folder,
            env=environment | variables,
            capture_output=True,
            text=True,
        )

    def pytest(self, *arguments, **variables):
        options = ("-q", "-p", "no:cacheprovider", "--assert=plain")
        return self.python("pytest", *options, *(arguments or [SUITE]), **variables)

    def assert_passes(self, *arguments, **variables):
        run = self.pytest(*arguments, **variables)
        assert run.returncode == 0, self.outcome.text + run.stdout + run.stderr

    def assert_catches(self, right, wrong, file=None):
        """With `wrong` in place of `right` in the module, or in `file`, a test must fail."""
        with self.seeded(right, wrong, file):
            run = self.pytest("-x", "--tb=line", SUITE)
        assert run.returncode == 1, f"{wrong!r} is missed by\n{self.outcome.text}{run.stdout}"

    @contextmanager
    def seeded(self, right, wrong, file=None):
        path = self.folder / file if file else self.outcome.module.path
        source = path.read_text("utf-8")
        assert source.count(right) == 1, f"{right!r} must stand once in {path.name}"
        path.write_text(source.replace(right, wrong), "utf-8")
        try:
            yield
        finally:
            path.write_text(source, "utf-8")

    def assert_is_tidy(self):
        for command in (["check"], ["format", "--diff"]):
            arguments = [sys.executable, "-m", "ruff", *command, "--isolated", "--no-cache", SUITE]
            run = subprocess.run(arguments, cwd=self.folder, capture_output=True, text=True)
            assert run.returncode == 0, run.stdout + run.stderr

    def run_backwards_under_coverage(self):
        """The totals of coverage.py for a run of the suite, which must pass."""
        names = re.findall(r"^def (test_\w+)", self.outcome.text, re.MULTILINE)
        tests = [f"{SUITE}::{name}" for name in reversed(names)]
        measuring = ["coverage", "run", "--branch", f"--include={self.outcome.module.path}"]
        run = self.python(*measuring, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests)
        assert run.returncode == 0, run.stdout
        return json.loads(self.python("coverage", "json", "-o", "-").stdout)["totals"]


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text), encoding="utf-8")


def project(folder, source, name="subject", files=None, root=".", patience=None, **settings):
    """`files` has the text of the project's other files, by path. `root` is where imports start.

    `patience` is the runs without progress after which to give up on code that cannot be reached.
    """
    path = (folder / root).joinpath(*name.split(".")).with_suffix(".py")
    write_files(folder, {**(files or {}), path: source})
    chosen = Settings(**{"time_limit": _AMPLE_SECONDS, "destination": folder} | settings)
    # The search counts its work in runs, and the ample time is not to buy more of them.
    most = patience or searching._MOST_RUNS
    with patch.multiple(searching, _USUAL_SECONDS=_AMPLE_SECONDS, _MOST_RUNS=most):
        outcome = write_suite(Module(name, path, folder / root), path.read_text("utf-8"), chosen)
    (folder / SUITE).write_text(outcome.text, encoding="utf-8")
    return Project(folder, outcome, chosen.python)
