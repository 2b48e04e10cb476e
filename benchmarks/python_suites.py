"""Coverage, size and mutation score of our pytest suites beside Pynguin's.

    python -m benchmarks.python_suites [MODULE...]

The first run installs Pynguin and the modules under test into a folder outside the checkout
(TESTGEN_BENCH_DIR, else one in the temporary folder). Each module takes about two minutes.
"""

import json
import os
import random
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from statistics import mean

from benchmarks.harness import CORPUS, measure, print_header, print_row, reference, run_testgen

WORK = Path(os.environ.get("TESTGEN_BENCH_DIR", Path(tempfile.gettempdir(), "testgen-suites")))
PEER = WORK / "peer/bin/python"
SUBJECTS = WORK / "subjects"
SECONDS = 30
ORDERS = 3

# Libraries that played no part in building the search, by the module that is tested.
UNSEEN = {
    "humanfriendly.text": "humanfriendly==10.0",
    "isodate.isoduration": "isodate==0.7.2",
    "parse": "parse==1.20.2",
    "sortedcontainers.sorteddict": "sortedcontainers==2.4.0",
    "toolz.itertoolz": "toolz==1.0.0",
}

SHUFFLER = """
import os, random

def pytest_collection_modifyitems(items):
    random.Random(os.environ["PYTHONHASHSEED"]).shuffle(items)
"""


def prepare(modules):
    pip = [PEER, "-m", "pip", "install", "--quiet"]
    if not PEER.exists():
        subprocess.run([sys.executable, "-m", "venv", PEER.parents[1]], check=True)
        subprocess.run([*pip, "pynguin==0.48.0", "coverage"], check=True)
    if not SUBJECTS.exists():
        requirements = ["-r", CORPUS / "programs/requirements.txt", *UNSEEN.values()]
        subprocess.run([*pip, "--target", SUBJECTS, *requirements], check=True)
    for name in modules:
        if name.startswith("std_"):  # under its own name, pytest's use of it would count
            original = Path(sysconfig.get_path("stdlib"), f"{name.removeprefix('std_')}.py")
            shutil.copy(original, SUBJECTS / f"{name}.py")
    (SUBJECTS / "shuffler.py").write_text(SHUFFLER)
    os.environ.update(PYTHONPATH=str(SUBJECTS), PYNGUIN_DANGER_AWARE="1")


def source_of(name):
    path = SUBJECTS.joinpath(*name.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


def fresh_folder(tool, name):
    folder = WORK / tool / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def our_suite(name):
    suite = fresh_folder("testgen", name) / f"test_{name.replace('.', '_')}.py"
    run_testgen("program", source_of(name), "-o", suite, "--time-limit", SECONDS, "--python", PEER)
    return suite


def pynguins_suite(name):
    """With all its simple assertions: its other mode only leaves some of them out."""
    folder = fresh_folder("pynguin", name)
    where = ["--project-path", SUBJECTS, "--module-name", name, "--output-path", folder]
    how = ["--maximum-search-time", SECONDS, "--seed", 1, "--assertion-generation", "SIMPLE"]
    measure(PEER.with_name("pynguin"), *where, *how, cwd=folder)
    return next(folder.glob("test_*.py"), None)


def run_pytest(suite, *before, seed=0):
    command = [*before, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-p", "shuffler", suite]
    return measure("env", f"PYTHONHASHSEED={seed}", PEER, *command, cwd=suite.parent)


def branches(suite, name):
    run_pytest(suite, "-m", "coverage", "run", "--branch", f"--include={source_of(name)}")
    report = measure(PEER, "-m", "coverage", "json", "-o", "-", cwd=suite.parent).document
    return report["totals"]["covered_branches"], report["totals"]["num_branches"]


def passes_in_random_orders(suite):
    seeds = random.Random(suite.name).sample(range(100, 10_000), ORDERS)
    return all(run_pytest(suite, seed=seed).status == 0 for seed in seeds)


def count_tests(suite):
    return len(re.findall(r"^def test_", suite.read_text(), re.MULTILINE))


def compare(name):
    """For us and for Pynguin: the share of branches, the tests, and the share of mutants."""
    suites = [our_suite(name), pynguins_suite(name)]
    written = [suite for suite in suites if suite]
    script = Path(__file__).with_name("python_mutants.py")
    mutation = json.loads(measure(PEER, script, name, source_of(name), *written, cwd=WORK).out)
    scores, cells = [], []
    for suite, killed in zip(written, mutation["killed"], strict=True):
        covered, total = branches(suite, name)
        scores.append((covered / total, count_tests(suite), killed / mutation["mutants"]))
        cells.append((covered, count_tests(suite), f"{killed / mutation['mutants']:.0%}"))
    ours, theirs = cells[0], cells[1] if cells[1:] else ("no suite", "-", "-")
    stable = "yes" if passes_in_random_orders(suites[0]) else "NO"
    columns = (total, ours[0], theirs[0], ours[1], theirs[1], mutation["mutants"])
    print_row(name, *columns, ours[2], theirs[2], stable)
    return scores


def print_means(title, results):
    if results:
        sides = [list(zip(*side, strict=True)) for side in zip(*results, strict=False)]
        told = [
            f"{mean(c):.1%} of branches, {sum(t)} tests, {mean(m):.1%} killed" for c, t, m in sides
        ]
        print(f"{title}: " + "; Pynguin ".join(told))


def main(chosen):
    corpus = [row["module"] for row in reference("programs")]
    modules = chosen or [*corpus, *UNSEEN]
    prepare(modules)
    print_header(
        *("Module", "Branches", "Covered", "by Pynguin", "Tests", "Pynguin's"),
        *("Mutants", "Killed", "by Pynguin", f"Passes in {ORDERS} orders"),
    )
    results = {name: compare(name) for name in modules}
    print()
    for title, names in (("Corpus", corpus), ("Unseen", UNSEEN)):
        group = [results[name] for name in names if name in results]
        print_means(f"{title}, all modules", [scores[:1] for scores in group])
        print_means(f"{title}, where both wrote a suite", [s for s in group if len(s) == 2])


if __name__ == "__main__":
    main(sys.argv[1:])
