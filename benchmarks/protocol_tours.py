"""Transition tours of every model in the corpus, beside the reference where there is one.

Usage: python -m benchmarks.protocol_tours [NAME...]
"""

import sys

from benchmarks.harness import CORPUS, print_header, print_row, reference, run_testgen


def tours(paths):
    for path in paths:
        run = run_testgen("protocol", path)
        yield path, run.document, f"{run.cpu_seconds:.1f}"


def main(names):
    known = {row["model"]: row for row in reference("protocols")}
    paths = [p for p in sorted(CORPUS.glob("protocols/*/*")) if not names or p.stem in names]

    print_header("Learned model", "States", "Tour", "Reference", "Random walk / tour", "CPU s")
    for path, tour, seconds in tours(path for path in paths if path.stem in known):
        row = known[path.stem]
        walk = row["random_walk"].lstrip(">")
        ratio = f"{'over ' * row['random_walk'].startswith('>')}{int(walk) / tour['cost']:,.0f}"
        print_row(path.stem, tour["states"], tour["cost"], row["optimal_tour"], ratio, seconds)

    print()
    print_header("Model", "States", "Covered", "Tests", "Unverified", "Tour", "Bound", "CPU s")
    for path, tour, seconds in tours(path for path in paths if path.stem not in known):
        print_row(
            f"{path.parent.name}/{path.name}",
            tour["states"],
            "{covered} of {total}".format(**tour["coverage"]),
            len(tour["tests"]),
            sum(test["unverified"] for test in tour["tests"]),
            tour["cost"],
            tour["lower_bound"],
            seconds,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
