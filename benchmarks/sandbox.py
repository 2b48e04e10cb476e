"""Environments for other people's code, and a sandbox to run it in."""

import os
import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import measure

WORK = Path(os.environ.get("TESTGEN_BENCH_DIR", Path(tempfile.gettempdir(), "testgen-suites")))
ORDERS = 3
SHUFFLER = """
import os, random

def pytest_collection_modifyitems(items):
    random.Random(os.environ["PYTHONHASHSEED"]).shuffle(items)
"""


def environment(name, *installs):
    """The interpreter of an environment that is made once. Each install is arguments for pip."""
    python = WORK / name / "bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", WORK / name], check=True)
        for arguments in installs:
            subprocess.run([python, "-m", "pip", "install", "--quiet", *arguments], check=True)
    return python


def site_packages(python):
    return next(python.parents[1].glob("lib/*/site-packages"))


def source_of(name, python):
    path = site_packages(python).joinpath(*name.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def fresh_folder(*parts):
    folder = WORK.joinpath(*parts)
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def sandboxed(folder, *command):
    """Measure a command that has no network, and can write only to `folder`."""
    if not shutil.which("bwrap"):
        sys.exit("This benchmark runs other people's code, and needs bubblewrap.")
    (folder / "tmp").mkdir(exist_ok=True)
    return measure(
        *("bwrap", "--ro-bind", "/", "/", "--dev", "/dev", "--proc", "/proc"),
        *("--bind", folder, folder, "--setenv", "TMPDIR", folder / "tmp", "--chdir", folder),
        *("--unshare-net", "--unshare-pid", "--die-with-parent", "timeout", 900, *command),
    )


def run_pytest(python, suite, *before, seed=0):
    (suite.parent / "shuffler.py").write_text(SHUFFLER)
    command = [*before, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-p", "shuffler", suite]
    return sandboxed(suite.parent, "env", f"PYTHONHASHSEED={seed}", python, *command)


def branches(python, suite, source):
    """Covered and all, as coverage.py counts them on a pytest run."""
    run_pytest(python, suite, "-m", "coverage", "run", "--branch", f"--include={source}")
    report = sandboxed(suite.parent, python, "-m", "coverage", "json", "-o", "-")
    totals = {} if report.status else report.document["totals"]
    return totals.get("covered_branches", 0), totals.get("num_branches", 1)


def is_stable(python, suite):
    """It passes several times, each in another order and under another hash seed."""
    seeds = random.Random(suite.name).sample(range(100, 10_000), ORDERS)
    return all(run_pytest(python, suite, seed=seed).status == 0 for seed in seeds)
