"""Openings that `pairing` and `naive` try where no master ring exists; `auto` on planted rings."""

import random
import statistics
import tempfile
from pathlib import Path

from benchmarks.harness import print_header, print_row, run_testgen
from testgen.core.master_ring import master_ring
from tests.core.test_master_ring import planted


def unsolvable(count, size, seed):
    """Rings that all pass the same nodes, each in a random order."""
    chance = random.Random(seed)
    while True:
        rings = [tuple(chance.sample(range(size), size)) for _ in range(count)]
        if master_ring(rings).order is None:
            return rings


def count_openings():
    print_header("Rings", "Nodes", "naive", "pairing", "Factor per ring", "Without the first ring")
    for count, size in [(3, 6), (4, 6), (5, 6), (3, 12), (4, 10), (3, 24)]:
        rings = unsolvable(count, size, seed=0)
        naive, pairing = (master_ring(rings, method=m).tried for m in ("naive", "pairing"))
        factors = (f"{(naive / pairing) ** (1 / n):.2f}" for n in (count, count - 1))
        print_row(count, size, f"{naive:,}", f"{pairing:,}", *factors)


def solve_planted():
    print_header("Rings", "Nodes a ring", "Nodes", "Median s", "Slowest s")
    for shape in [(80, 12, 300), (200, 12, 700)]:
        seconds = []
        for seed in range(5):
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "planted.rings")
                path.write_text("\n".join(" ".join(map(str, r)) for r in planted(*shape, seed)))
                seconds.append(run_testgen("master-ring", path).seconds)
        print_row(*shape, f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}")


if __name__ == "__main__":
    count_openings()
    print()
    solve_planted()
