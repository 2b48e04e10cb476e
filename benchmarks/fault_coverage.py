"""Test generation on the ISCAS circuits, beside FAN_ATPG, and on three large circuits.

Arguments name the circuits to run; `large` stands for those three.
"""

import re
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from statistics import geometric_mean

from benchmarks.harness import CORPUS, print_header, print_row, reference, run_testgen
from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.fault_list import FaultList
from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.faults import collapse
from testgen.circuit.readers import read_circuit
from testgen.core.deadline import Deadline

TIME_LIMIT = 60
LARGEST = ("s35932", "s38417", "s38584")
SWEEPS = 50
SAMPLING_SECONDS = 0.5
LAYOUT = CORPUS / "circuits/layout"
LARGE = {
    "ibex": (LAYOUT / "sky130/ibex.v.gz", "--lib", LAYOUT / "sky130/sky130hd_tt.lib.gz"),
    "b17": (LAYOUT / "large/b17.bench.gz",),
    "div": (LAYOUT / "large/div.blif.gz",),
}


def first_set(path):
    """CPU seconds from the file to a complete set, and milliseconds to simulate one vector."""
    start = time.process_time()
    netlist = read_circuit(path).netlist
    context = Context(FaultModel(netlist, collapse(netlist).faults))
    fault_list = FaultList(context)
    fault_list.try_random_vectors()
    fault_list.evolve(Deadline())
    fault_list.classify(Deadline())
    settled = time.process_time()
    for vector in context.random_vectors(SWEEPS):
        context.simulator.detected_by(vector)
    return settled - start, 1000 * (time.process_time() - settled) / SWEEPS


def differences(row, document):
    """The counts that are not the reference's. It has no path cover for the largest circuits."""
    counts = {
        "collapsed_faults": document["faults"]["total"],
        "redundant": document["faults"]["redundant"],
        "min_path_cover": document["min_paths"],
        "aborted": document["faults"]["aborted"],
    }
    return [f"{n} {name}" for name, n in counts.items() if row.get(name, "0") not in (str(n), "-")]


def memory_below(process="self"):
    """The megabytes of a process's descendants, with shared pages counted once. Linux only."""
    total = 0
    with suppress(OSError):  # a process may end at any time
        for children in Path("/proc", process, "task").glob("*/children"):
            for child in children.read_text().split():
                sizes = re.findall(
                    r"(?m)^Pss: +(\d+)", Path("/proc", child, "smaps_rollup").read_text()
                )
                total += sum(map(int, sizes)) / 1024 + memory_below(child)
    return total


def watched(*arguments):
    """A run, and the peak memory of all its processes together."""
    with ThreadPoolExecutor() as pool:
        running, peak = pool.submit(run_testgen, *arguments), 0
        while not wait([running], SAMPLING_SECONDS).done:
            peak = max(peak, memory_below())
    return running.result(), max(peak, running.result().megabytes)


def large_circuits(names):
    counts = "total", "redundant", "untestable", "aborted"
    print_header(
        "Circuit", "Faults", "Redundant", "Untestable", "Open", "%", "Vectors", "Seconds", "MB"
    )
    for name in names:
        run, megabytes = watched("circuit", *LARGE[name], "--time-limit", TIME_LIMIT)
        document = run.document
        faults = document["faults"]
        print_row(
            name,
            *(f"{faults[count]:,}" for count in counts),
            f"{100 * faults['aborted'] / faults['total']:.3f}",
            f"{document['cost']:,}",
            f"{run.seconds:.1f}",
            f"{megabytes:.0f}",
        )
    print()


def iscas_circuits(rows):
    print_header(
        "Circuit", "Counts", "Vectors", "Bound", "FAN", "Ratio", "Seconds", "MB",
        "First set, CPU s", "FAN, CPU s", "Simulation, ms",
    )  # fmt: skip
    ratios = []
    for row in rows:
        path = CORPUS / "circuits" / row["file"]
        run = run_testgen("circuit", path, "--time-limit", TIME_LIMIT)
        document = run.document
        ratio = document["cost"] / int(row["fan_vectors"])
        ratios += [] if path.stem in LARGEST else [ratio]
        first_seconds, sweep_milliseconds = first_set(path)
        print_row(
            path.stem,
            ", ".join(differences(row, document)) or "equal",
            document["cost"],
            document["lower_bound"],
            row["fan_vectors"],
            f"{ratio:.2f}",
            f"{run.seconds:.1f}",
            f"{run.megabytes:.0f}",
            f"{first_seconds:.2f}",
            row["fan_cpu_s"],
            f"{sweep_milliseconds:.2f}",
        )
    if ratios:
        print(f"\nGeometric mean of the ratios up to s13207: {geometric_mean(ratios):.3f}")


def main(names):
    rows = [r for r in reference("circuits") if not names or Path(r["file"]).stem in names]
    if large := [name for name in LARGE if not names or {name, "large"} & set(names)]:
        large_circuits(large)
    if rows:
        iscas_circuits(rows)


if __name__ == "__main__":
    main(sys.argv[1:])
