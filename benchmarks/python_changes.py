"""What `--compare` finds in real commits: those that mend a bug, and those that keep behaviour.

    python -m benchmarks.python_changes FOLDER [COMMIT... | update]

FOLDER has a clone of each project, under the name that COMMITS gives it. Without one, the benchmark
is skipped. Each commit is compared with its parent, for up to half a minute.
"""

import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks import sandbox
from benchmarks.harness import print_header, print_row

SECONDS = float(os.environ.get("TESTGEN_BENCH_SECONDS", 30))

# A star marks the commits that were set aside, and not run until the tuning was over.
MENDS = {
    "boltons": "c1c25da eb65901 ead236e* 1e61524",
    "cachetools": "bb4b37c",
    "humanize": "823ad60* 11e62ee e5a3976 647e731*",
    "inflection": "e32443b 1969b3a",
    "more-itertools": "f51a53b* edb3346 be5793a def2d82*",
    "packaging": "4e79787a f14a0933",
    "python-semver": "bc41390* 0309c63 f332326 7057dc5*",
    "python-stdnum": "852515c bb20121 1e412ee* a09a7ce",
    "python-tabulate": "e6a24aa 5373ebf* 87a9a4e",
    "toolz": "c696ac6",
    "validators": "25fcef0* 7c0e605 c0e29cf*",
}
KEEPS = {
    "boltons": "471dad1",
    "cachetools": "d049b50",
    "humanize": "e7c04f4* aaef964 56ffcc8 a0bb67a* 06145d2 4c76d35",
    "inflection": "bc7323e*",
    "more-itertools": "237388c 45a9b51 fabe163* 8ce3017",
    "packaging": "c5675838 5733d468* 716beb1c 7ae56cf5 7c030711* 1b92c9c3",
    "python-stdnum": "abda037",
    "python-tabulate": "ce67960*",
    "toolz": "5eee30e",
}
UPDATES = {"humanize": "e5a3976", "python-semver": "bc41390", "validators": "7c0e605"}
NOT_PRODUCT = (":!*test*", ":!docs", ":!setup.py")


class Trial(NamedTuple):
    is_set_aside: bool
    is_found: bool
    seconds: float


def git(folder, *arguments):
    command = ["git", "-c", f"core.hooksPath={os.devnull}", "-C", folder, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def checked_out(clone, commit):
    """A work tree at the commit, with what an installation would add to it."""
    folder = sandbox.fresh_folder("changes-runs", commit)
    git(folder, "clone", "--quiet", "--shared", "--no-checkout", clone, "work")
    git(folder / "work", "checkout", "--quiet", commit)
    metadata = folder / f"installed/{clone.name}-1.dist-info/METADATA"
    metadata.parent.mkdir(parents=True)
    metadata.write_text(f"Name: {clone.name}\nVersion: 1\n")
    for start in folder.glob("work/src/*/__init__.py"):
        if "._version import" in start.read_text() and not start.with_name("_version.py").exists():
            start.with_name("_version.py").write_text('__version__ = "1"\n')
    return folder


def program(folder, python, *options):
    """Measure `testgen program` on the modules that the commit has changed."""
    changed = git(folder / "work", "diff", "--name-only", "HEAD^", "--", "*.py", *NOT_PRODUCT)
    search_path = os.pathsep.join([str(folder / "installed"), os.environ.get("PYTHONPATH", "")])
    return sandbox.sandboxed(
        folder,
        *("env", f"PYTHONPATH={search_path}", sys.executable, "-m", "testgen", "program"),
        *(f"work/{file}" for file in changed.split()),
        *(*options, "--time-limit", SECONDS, "--python", python, "--json"),
    )


def update(clone, commit, python):
    """The time of `--update` on unchanged code, beside that of the first run."""
    folder = checked_out(clone, commit)
    suite = folder / "work/test_written.py"
    first = program(folder, python, "-o", suite)
    written = suite.read_bytes()
    again = program(folder, python, "-o", suite, "--update")
    is_same = "yes" if (again.status, suite.read_bytes()) == (0, written) else "NO"
    times = f"{first.seconds:.1f}", f"{again.seconds:.1f}", f"{again.seconds / first.seconds:.0%}"
    print_row(first.document["files"][0]["module"], first.document["tests"], *times, is_same)


def trial(clone, marked, python):
    commit = marked.rstrip("*")
    folder = checked_out(clone, commit)
    run = program(folder, python, "--compare", "HEAD^")
    (folder / "result.json").write_text(run.out)
    if run.status > 1:
        print_row(clone.name, marked, "-", "-", f"{run.seconds:.0f}", " ".join(run.err.split()))
        return Trial(commit != marked, False, run.seconds)
    reach = [file["comparison"] for file in run.document["files"] if "comparison" in file]
    calls, reached, lines = (
        sum(each[field] for each in reach) for field in ("calls", "reached_lines", "changed_lines")
    )
    differences = run.document["differences"]
    shown = [f"`{d['call']}`: `{d['was']}`, now `{d['now']}`" for d in differences[:1]]
    cells = f"{calls:,}", f"{reached} of {lines}", f"{run.seconds:.0f}", *(shown or ["none"])
    print_row(clone.name, marked, *(cell.replace("|", "\\|") for cell in cells))
    return Trial(commit != marked, bool(differences), run.seconds)


def table(title, commits, folder, chosen, python):
    print(f"\n{title}\n")
    print_header("Project", "Commit", "Calls", "Changed lines reached", "Seconds", "Difference")
    trials = [
        trial(folder / project, commit, python)
        for project, listed in commits.items()
        for commit in listed.split()
        if not chosen or commit.rstrip("*") in chosen
    ]
    for name, is_set_aside in (("tuned on", False), ("set aside", True)):
        if own := [t for t in trials if t.is_set_aside == is_set_aside]:
            found, seconds = sum(t.is_found for t in own), median(t.seconds for t in own)
            print(f"\n{name}: a difference in {found} of {len(own)}; median {seconds:.0f} s")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        print(f"Skipped: name a folder with clones of {', '.join(MENDS)}.")
        sys.exit()
    clones, wanted = Path(sys.argv[1]).resolve(), sys.argv[2:]
    interpreter = sandbox.environment("changes", ["pytest", "setuptools<80"])
    table("Commits that mend a bug", MENDS, clones, wanted, interpreter)
    table("Commits that keep behaviour", KEEPS, clones, wanted, interpreter)
    if not wanted or "update" in wanted:
        print("\nUpdating the suite of unchanged code\n")
        print_header("Module", "Tests", "First run", "Update", "Share", "Same bytes")
        for name, revision in UPDATES.items():
            update(clones / name, revision, interpreter)
