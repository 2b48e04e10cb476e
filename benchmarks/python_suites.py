"""Coverage, size and mutation score of our pytest suites beside Pynguin's.

    python -m benchmarks.python_suites [MODULE...]

The first run installs Pynguin and the modules under test into a folder outside the checkout
(TESTGEN_BENCH_DIR, else one in the temporary folder). Each module takes a minute or two.
"""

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


def stability(suite):
    seeds = random.Random(suite.name).sample(range(100, 10_000), ORDERS)
    return "yes" if all(run_pytest(suite, seed=seed).status == 0 for seed in seeds) else "NO"


def count_tests(suite):
    return len(re.findall(r"^def test_", suite.read_text(), re.MULTILINE))


def compare(name):
    """For us and for Pynguin: the share of branches, the tests, and the share of mutants killed."""
    suites = [suite for suite in (our_suite(name), pynguins_suite(name)) if suite]
    script = Path(__file__).with_name("python_mutants.py")
    run = measure(PEER, script, name, source_of(name), *suites, cwd=WORK)
    if run.status:
        sys.exit(run.err)
    mutation = run.document
    scores, columns = [], [["no suite", "-", "-"] for _ in range(2)]
    for side, (suite, killed) in enumerate(zip(suites, mutation["killed"], strict=True)):
        covered, total = branches(suite, name)
        scores.append((covered / total, count_tests(suite), killed / mutation["mutants"]))
        columns[side] = [
            share(covered, total),
            count_tests(suite),
            share(killed, mutation["mutants"]),
        ]
    covered, tests, killed = zip(*columns, strict=True)
    print_row(name, total, *covered, *tests, mutation["mutants"], *killed, stability(suites[0]))
    return scores


def share(part, whole):
    return f"{part} ({part / whole:.1%})"


def means(scores):
    covered, tests, killed = zip(*scores, strict=True)
    return f"{mean(covered):.1%} of branches, {sum(tests)} tests, {mean(killed):.1%} of mutants"


def beside_pynguin(modules):
    print_header(
        *("Module", "Branches", "Covered", "by Pynguin", "Tests", "Pynguin's"),
        *("Mutants", "Killed", "by Pynguin", "Stable"),
    )
    results = [compare(name) for name in modules]
    print(f"\nAll modules: {means(scores[0] for scores in results)}")
    if both := [scores for scores in results if len(scores) == 2]:
        ours, theirs = zip(*both, strict=True)
        print(f"Where both wrote a suite: {means(ours)}; Pynguin {means(theirs)}\n")


def alone(modules):
    print_header("Module", "Branches", "Covered", "Tests", "Stable")
    for name in modules:
        suite = our_suite(name)
        covered, total = branches(suite, name)
        print_row(name, total, share(covered, total), count_tests(suite), stability(suite))


def main(chosen):
    modules = chosen or [*(row["module"] for row in reference("programs")), *UNSEEN]
    prepare(modules)
    if compared := [name for name in modules if name not in UNSEEN]:
        beside_pynguin(compared)
    if unseen := [name for name in modules if name in UNSEEN]:
        alone(unseen)


if __name__ == "__main__":
    main(sys.argv[1:])
