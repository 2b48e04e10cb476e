"""New links on published and on small networks; the enumerations' openings; planted rings."""

import random
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.harness import CORPUS, print_header, print_row, run_testgen
from testgen.core.master_ring import master_ring
from tests.core.test_master_ring import found_and_best, planted

NETWORKS = ("nobel-eu", "cost266", "germany50")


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
        seconds = [find_any(planted(*shape, seed)) for seed in range(5)]
        print_row(*shape, f"{statistics.median(seconds):.1f}", f"{max(seconds):.1f}")


def find_any(rings):
    started = time.process_time()
    master_ring(rings)
    return time.process_time() - started


def lessen_new_links():
    print_header("Network", "Nodes", "Rings given up", "New links", "Bound", "km", "s")
    for name in NETWORKS:
        with tempfile.TemporaryDirectory() as folder:
            plan = Path(folder, "plan.json")
            run_testgen(
                "rings", CORPUS / f"networks/sndlib/{name}.txt", "-o", plan, "--time-limit", 10
            )
            run = run_testgen("master-ring", plan, "--keep-most")
        found = run.document
        sizes = (len(found[field]) for field in ("master_ring", "dropped", "new_links"))
        length = "" if found["new_length"] is None else f"{found['new_length']:,.0f}"
        print_row(name, *sizes, found["new_links_bound"], length, f"{run.seconds:.0f}")


def try_every_order(cases=100):
    results = [found_and_best(seed, size=6 + seed % 5 // 2) for seed in range(1000, 1000 + cases)]
    print_header("Cases", "Fewest new links", "Proved", "Shortest too")
    print_row(
        cases,
        sum(found[:2] == best[:2] for found, _, best in results),
        sum(bound == best[1] for _, bound, best in results),
        sum(found == best for found, _, best in results),
    )


if __name__ == "__main__":
    lessen_new_links()
    print()
    try_every_order()
    print()
    count_openings()
    print()
    solve_planted()
