"""Coverage, size and mutation score of our pytest suites beside Pynguin's.

    python -m benchmarks.python_suites [MODULE...]

The first run installs Pynguin and the modules under test into a folder outside the checkout
(TESTGEN_BENCH_DIR, else one in the temporary folder). Each module takes a minute or two.
"""

import re
import shutil
import sys
import sysconfig
from pathlib import Path
from statistics import mean

from benchmarks import sandbox
from benchmarks.harness import CORPUS, print_header, print_row, reference

SECONDS = 30


def prepare(modules):
    requirements = CORPUS / "programs/requirements.txt"
    python = sandbox.environment("peer", ["pynguin==0.48.0", "coverage", "-r", requirements])
    for name in modules:
        if name.startswith("std_"):  # under its own name, pytest's use of it would count
            original = Path(sysconfig.get_path("stdlib"), f"{name.removeprefix('std_')}.py")
            shutil.copy(original, sandbox.source_of(name, python))
    return python


def our_suite(name, python):
    folder = sandbox.fresh_folder("testgen", name)
    suite = folder / f"test_{name.replace('.', '_')}.py"
    options = ["-o", suite, "--time-limit", SECONDS, "--python", python]
    source = sandbox.source_of(name, python)
    sandbox.sandboxed(folder, sys.executable, "-m", "testgen", "program", source, *options)
    return suite


def pynguins_suite(name, python):
    """With all its simple assertions: its other mode only leaves some of them out."""
    folder = sandbox.fresh_folder("pynguin", name)
    where = ["--project-path", sandbox.site_packages(python), "--module-name", name]
    how = ["--maximum-search-time", SECONDS, "--seed", 1, "--assertion-generation", "SIMPLE"]
    pynguin = ["env", "PYNGUIN_DANGER_AWARE=1", python.with_name("pynguin")]
    sandbox.sandboxed(folder, *pynguin, *where, "--output-path", folder, *how)
    return next(folder.glob("test_*.py"), None)


def count_tests(suite):
    return len(re.findall(r"^def test_", suite.read_text(), re.MULTILINE))


def compare(name, python):
    """For us and for Pynguin: the share of branches, the tests, and the share of mutants killed."""
    suites = [suite for suite in (our_suite(name, python), pynguins_suite(name, python)) if suite]
    script = Path(__file__).with_name("python_mutants.py")
    source = sandbox.source_of(name, python)
    run = sandbox.sandboxed(suites[0].parent, python, script, name, source, *suites)
    if run.status:
        sys.exit(run.err)
    mutation = run.document
    scores, columns = [], [["no suite", "-", "-"] for _ in range(2)]
    for side, (suite, killed) in enumerate(zip(suites, mutation["killed"], strict=True)):
        covered, total = sandbox.branches(python, suite, source)
        scores.append((covered / total, count_tests(suite), killed / mutation["mutants"]))
        columns[side] = [
            share(covered, total),
            count_tests(suite),
            share(killed, mutation["mutants"]),
        ]
    covered, tests, killed = zip(*columns, strict=True)
    stable = "yes" if sandbox.is_stable(python, suites[0]) else "NO"
    print_row(name, total, *covered, *tests, mutation["mutants"], *killed, stable)
    return scores


def share(part, whole):
    return f"{part} ({part / whole:.1%})"


def means(scores):
    covered, tests, killed = zip(*scores, strict=True)
    return f"{mean(covered):.1%} of branches, {sum(tests)} tests, {mean(killed):.1%} of mutants"


def beside_pynguin(modules, python):
    print_header(
        *("Module", "Branches", "Covered", "by Pynguin", "Tests", "Pynguin's"),
        *("Mutants", "Killed", "by Pynguin", "Stable"),
    )
    results = [compare(name, python) for name in modules]
    print(f"\nAll modules: {means(scores[0] for scores in results)}")
    if both := [scores for scores in results if len(scores) == 2]:
        ours, theirs = zip(*both, strict=True)
        print(f"Where both wrote a suite: {means(ours)}; Pynguin {means(theirs)}\n")


if __name__ == "__main__":
    chosen = sys.argv[1:] or [row["module"] for row in reference("programs")]
    beside_pynguin(chosen, prepare(chosen))
