"""Plans for C, judged by the compiled code and by gcov.

python -m benchmarks.c_paths                     # seeded random functions
python -m benchmarks.c_paths FILE.c COVERAGE ... # libraries, each with gcov on its own tests
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

from benchmarks.harness import print_header, print_row, run_testgen
from testgen import plan_paths
from tests.program.c.random_functions import NARROW, WIDE, branches, coverage, every_call, functions

FUNCTIONS, RANDOM_CALLS = 60, 200_000
TEMPORARY = re.compile(r"(?<![\w$])_\d+\b|\bD\.\d+|\w\.\d+_\d+|_\d+\(D\)|\b(iftmp|retval)\.\d")


def random_calls(seeds):
    """Of every width, as no run could try all. Most are small or near a limit."""
    random = Random(0)
    edges = [sign * 2**bits + off for bits in range(64) for sign in (1, -1) for off in (-1, 0, 1)]
    values = [*range(-300, 300), *edges, *(random.getrandbits(64) for _ in range(500))]
    table = ", ".join(f"{value % 2**64}u" for value in values)
    calls = "".join(f"f{seed}(a, b);" for seed in seeds)
    return (
        f"static const unsigned long v[] = {{{table}}}; unsigned long x = 1, a, b;"
        f"for (int n = 0; n < {RANDOM_CALLS}; n++) {{ x = x * 6364136223846793005u + 1;"
        f"a = v[(x >> 40) % {len(values)}]; b = v[(x >> 20) % {len(values)}]; {calls} }}"
    )


def random_functions(folder):
    print_header(
        "Parameters",
        "Branches",
        "Other calls take",
        "Ours take",
        "Only theirs",
        "Undecided",
        "Paths",
        "Bound",
    )
    for name, types, others, first in [
        ("8 bits", NARROW, every_call, 100),
        ("8 to 64 bits", WIDE, random_calls, 200),
    ]:
        seeds, source = range(first, first + FUNCTIONS), folder / "random.c"
        source.write_text(functions(seeds, types))
        result = plan_paths(source, time_limit=FUNCTIONS * 5)
        calls = "".join(f"{call};" for plan in result.plans for call in plan.calls)
        theirs = branches(coverage(source, others(seeds)), source)
        ours = branches(coverage(source, calls), source)
        missing = sum(theirs[branch] and not ours[branch] for branch in theirs)
        undecided = sum(len(plan.undecided) for plan in result.plans)
        counts = len(ours), sum(theirs.values()), sum(ours.values()), missing, undecided
        print_row(name, *counts, result.cost, result.lower_bound)


def library(source, reports, folder):
    dump = ["gcc", "-w", "-c", "-fdump-tree-cfg-graph-lineno", source, "-o", folder / "unit.o"]
    subprocess.run(dump, check=True)
    [dot] = folder.glob(f"*{source.suffix}*.dot")
    before = run_testgen("program", dot).document["cost"]
    dot.unlink()
    whole = run_testgen("program", source)
    rest = run_testgen("program", source, "--existing", reports)
    pairs = zip(whole.document["functions"], rest.document["functions"], strict=True)
    if wrong := [a["name"] for a, b in pairs if set(a["uncoverable"]) & branches_of(b, "covered")]:
        sys.exit(f"the tests take a branch that is called impossible, in {wrong}")
    decisions = (d["text"] for f in whole.document["functions"] for d in f["decisions"] if d)
    if named := list(filter(TEMPORARY.search, decisions)):
        sys.exit(f"these decisions name a temporary: {named}")
    fates = [0, 0, 0]
    for function in rest.document["functions"]:
        planned = {edge for path in function["path_edges"] for edge in path}
        for edge in branches_of(function) - set(function["covered"]):
            fates[0 if edge in planned else 1 if edge in function["uncoverable"] else 2] += 1
    paths = (f"{run.document['cost']} ({run.document['lower_bound']})" for run in (whole, rest))
    print_row(
        source.name, before, *paths, sum(fates), *fates, f"{whole.seconds:.0f}, {rest.seconds:.0f}"
    )


def branches_of(function, field=None):
    tails = [tail for tail, _ in function["edges"]]
    edges = function[field] if field else range(len(tails))
    return {edge for edge in edges if tails.count(tails[edge]) > 1}


def main(arguments):
    with tempfile.TemporaryDirectory() as name:
        if not arguments:
            random_functions(Path(name))
            return
        print_header(
            "File",
            "From the dump",
            "Feasible",
            "Still to write",
            "Missed",
            "Planned",
            "Impossible",
            "Neither",
            "Seconds",
        )
        for source, reports in zip(arguments[::2], arguments[1::2], strict=True):
            library(Path(source).absolute(), reports, Path(name))


if __name__ == "__main__":
    main(sys.argv[1:])
