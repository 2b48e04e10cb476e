"""Postman tours of the corpus against the known optima, 30 s each and 60 s for the largest.

python -m benchmarks.routing [INSTANCE...]
"""

import sys
from pathlib import Path
from statistics import mean

from benchmarks.harness import CORPUS, print_header, print_row, reference, run_testgen


def main(wanted):
    rows = [r for r in reference("graphs") if not wanted or Path(r["file"]).stem in wanted]
    print_header("Instance", "Edges", "Reference", "Cost", "Lower bound", "Proved", "Seconds")
    excesses, proofs = [], []
    for row in rows:
        limit = 60 if int(row["edges"]) > 9000 else 30
        run = run_testgen("solve", "tour", CORPUS / "graphs" / row["file"], "--time-limit", limit)
        cost, bound, optimal = (run.document[f] for f in ("cost", "lower_bound", "optimal"))
        known = row["tour_cost"]
        if known != "-" and bound > float(known):
            sys.exit(f"{row['file']}: the bound {bound} is above a known tour of {known}")
        if "not proved" in row["basis"]:
            known = f"≤ {known}"
        elif known != "-":
            excesses.append(cost / float(known) - 1)
            proofs.append(optimal)
        figures = cost, bound, "yes" if optimal else "no", f"{run.seconds:.1f}"
        print_row(Path(row["file"]).stem, row["edges"], known, *figures)
    if proofs:
        print(f"\nWith a known optimum: {mean(excesses):.3%} above it on average, ", end="")
        print(f"and {sum(proofs)} of {len(proofs)} proved.")


if __name__ == "__main__":
    main(set(sys.argv[1:]))
