"""A few lines for the terminal: what was made, what it covers, and what it cannot."""

from collections import Counter

from testgen.circuit.result import CircuitTests
from testgen.prose import counted, listing

FAULT_STATUSES = {
    "missed": "missed by these vectors",
    "aborted": "undecided when the time ran out",
    "redundant": "proved redundant",
}
WIRE_STATUSES = {
    "missed": "sensitised only by other vectors",
    "undecided": "undecided",
    "false": "proved to lie only on false paths",
    "dead": "on no path from an input to an output",
}


def summary(tests: CircuitTests) -> str:
    lines = [f"{tests.circuit}: {size(tests)}"]
    if tests.faults is None:
        lines.append(f"{counted(tests.min_paths, 'path')}, the fewest that cover every wire")
    else:
        lines += [_vectors(tests), _faults(tests.faults), _paths(tests)]
    if statuses := Counter(wire.status for wire in tests.uncovered_wires):
        reasons = listing(f"{count:,} {WIRE_STATUSES[name]}" for name, count in statuses.items())
        lines.append(f"Wires left out: {reasons}")
    if tests.clocks:
        lines.append(
            f"Inputs that reach only clock pins, so are not tested: {listing(tests.clocks)}"
        )
    return "\n".join(lines)


def size(tests: CircuitTests) -> str:
    parts = [
        counted(len(tests.inputs) - tests.flip_flops, "input"),
        counted(len(tests.outputs) - tests.flip_flops, "output"),
        counted(tests.gates, "gate"),
    ]
    if tests.flip_flops:
        parts.append(counted(tests.flip_flops, "scanned flip-flop"))
    return ", ".join(parts)


def _vectors(tests: CircuitTests) -> str:
    vectors = counted(tests.cost, "vector")
    if tests.lower_bound is None:
        return f"{vectors} graded"
    if tests.optimal:
        return f"{vectors}, proved the fewest"
    return f"{vectors} (lower bound {tests.lower_bound:,})"


def _faults(faults: dict[str, int]) -> str:
    others = [f"{faults[name]:,} {why}" for name, why in FAULT_STATUSES.items() if faults.get(name)]
    return "Stuck-at faults: " + ", ".join(
        [f"{faults['detected']:,} of {faults['total']:,} detected", *others]
    )


def _paths(tests: CircuitTests) -> str:
    if tests.min_paths and not tests.paths:
        return f"Paths: too long to list (the smallest cover has {tests.min_paths:,})"
    sensitised = sum(path.vector is not None for path in tests.paths)
    return (
        f"Paths: {sensitised:,} of {len(tests.paths):,} sensitised "
        f"(the smallest cover has {tests.min_paths:,})"
    )
