"""Write a suite for a module given as text, and run it with the real pytest and coverage.py."""

import json
import os
import re
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

from testgen.program.python.suite.job import write_suite
from testgen.program.python.suite.outcome import Module, Outcome, Settings

SUBJECTS = Path(__file__).with_name("subjects")


@dataclass
class Project:
    folder: Path
    outcome: Outcome

    def tests_of(self, function):
        """The source of the function's tests, which must exist."""
        sources = [test.source for test in self.outcome.tests if test.function == function]
        assert sources, f"no test of {function} in\n{self.outcome.text}"
        return "\n".join(sources)

    def python(self, *arguments, hash_seed=99):
        environment = {**os.environ, "PYTHONHASHSEED": str(hash_seed)}
        environment |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONPATH": str(self.folder)}
        command = [sys.executable, "-m", *arguments]
        return subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True
        )

    def run_backwards_under_coverage(self):
        """The totals of coverage.py for a run of the suite, which must pass."""
        names = re.findall(r"^def (test_\w+)", self.outcome.text, re.MULTILINE)
        tests = [f"test_written.py::{name}" for name in reversed(names)]
        measuring = ["coverage", "run", "--branch", f"--include={self.outcome.module.path}"]
        run = self.python(*measuring, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests)
        assert run.returncode == 0, run.stdout
        return json.loads(self.python("coverage", "json", "-o", "-").stdout)["totals"]


def project(folder, source, name="subject", **settings):
    path = folder.joinpath(*name.split(".")).with_suffix(".py")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(source), encoding="utf-8")
    outcome = write_suite(Module(name, path, folder), Settings(**{"time_limit": 30} | settings))
    (folder / "test_written.py").write_text(outcome.text, encoding="utf-8")
    return Project(folder, outcome)
