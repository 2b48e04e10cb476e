"""The size of `--method complete` suites beside the best peer's, at 20 s a model.

Arguments choose models by name, and `0` or `1` the extra states.
"""

import sys
from statistics import geometric_mean

from benchmarks.harness import CORPUS, print_header, print_row, reference, run_testgen


def compare(models, extra_states):
    print_header("Model", "States", "Ours", "Best peer", "Ratio", "Lower bound", "Seconds")
    ratios = []
    for row in models:
        run = run_testgen(
            "protocol",
            CORPUS / "protocols/mealy" / f"{row['model']}.dot",
            *("--method", "complete", "--extra-states", extra_states, "--time-limit", 20),
        )
        suite, peer = run.document, int(row[f"best_peer_k{extra_states}"])
        if not suite["complete"]:
            sys.exit(f"The suite for {row['model']} is not complete.")
        ratios.append(suite["cost"] / peer)
        sizes = (
            f"{suite['cost']:,}",
            f"{peer:,}",
            f"{ratios[-1]:.3f}",
            f"{suite['lower_bound']:,}",
        )
        print_row(row["model"], row["states"], *sizes, f"{run.seconds:.1f}")
    mean, worst = geometric_mean(ratios), max(ratios)
    print(f"\nK = {extra_states}: geometric mean {mean:.3f}, worst {worst:.3f}\n")


if __name__ == "__main__":
    extras = [word for word in sys.argv[1:] if word in ("0", "1")]
    names = set(sys.argv[1:]) - set(extras)
    rows = [row for row in reference("protocols") if row["best_peer_k0"] != "-"]
    if unknown := names - {row["model"] for row in rows}:
        sys.exit(f"No peer has a size for {', '.join(sorted(unknown))}.")
    for extra in extras or ("0", "1"):
        compare([row for row in rows if row["model"] in names or not names], extra)
