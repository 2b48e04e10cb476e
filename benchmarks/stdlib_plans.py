"""Plan the standard library, and check each edge plan against networkx's minimum flow.

Arguments are criteria. With none, only `edge` is run.
"""

import sys
import sysconfig
from functools import cache

from benchmarks.harness import print_header, print_row, run_testgen
from tests.program.graphs import minimum_flow

independent = cache(minimum_flow)


def agrees(function):
    dead = set(function["uncoverable"])
    edges = tuple(tuple(edge) for n, edge in enumerate(function["edges"]) if n not in dead)
    planned = len(function["paths"]), sum(map(len, function["path_edges"]))
    return planned == (independent(edges, function["entry"], function["exit"]) if edges else (0, 0))


def main(criteria):
    columns = "Files", "Refused", "Functions", "Paths", "Proved fewest", "Proved shortest", "Capped"
    print_header("Criterion", *columns, "Equal to networkx", "CPU s", "MB")
    for criterion in criteria or ["edge"]:
        run = run_testgen("program", sysconfig.get_path("stdlib"), "--criterion", criterion)
        document = run.document
        functions = document["functions"]
        counts = (
            len(document["files"]),
            sum("error" in file for file in document["files"]),
            len(functions),
            document["cost"],
            sum(function["optimal"] for function in functions),
            sum(function["shortest"] for function in functions),
            sum(function["capped"] for function in functions),
        )
        print_row(
            criterion,
            *(f"{count:,}" for count in counts),
            f"{sum(map(agrees, functions)):,}" if criterion == "edge" else "",
            f"{run.cpu_seconds:.0f}",
            f"{run.megabytes:.0f}",
        )


if __name__ == "__main__":
    main(sys.argv[1:])
