"""A few lines for the terminal: what was made, what it covers, and what it cannot."""

import shlex
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from testgen.circuit.outputs.view import View
from testgen.circuit.result import CircuitTests, ExplainedFault
from testgen.prose import counted, listing

FAULT_STATUSES = {
    "missed": "missed by these vectors",
    "aborted": "undecided when the time ran out",
    "redundant": "proved redundant",
    "untestable": "untestable",
}
REASONS = {
    "held": "an input is held",
    "constraint": "a test would break a constraint, or a reset is reached",
    "unknown": "an unknown value or a black box is in the way",
    "clock": "only a clock pin or its timing could show it",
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
        lines += [_vectors(tests), _faults(tests.faults), *_untestable(tests), _paths(tests)]
    if statuses := Counter(wire.status for wire in tests.uncovered_wires):
        reasons = listing(f"{count:,} {WIRE_STATUSES[name]}" for name, count in statuses.items())
        lines.append(f"Wires left out: {reasons}")
    if tests.scan_chains:
        chains = (f"{c.scan_in} to {c.scan_out} ({len(c.cells):,})" for c in tests.scan_chains)
        lines.append(f"Scan chains, with their flip-flops: {listing(chains)}")
    if tests.held:
        lines.append(f"Held: {listing(f'{name}={value}' for name, value in tests.held.items())}")
    if tests.clocks:
        idle = "Inputs that reach only clock pins, so are not tested"
        lines.append(f"{'Clocks' if tests.scan_chains else idle}: {listing(tests.clocks)}")
    return "\n".join(lines)


def next_step(view: View, netlist: str, outputs: Mapping[str, Path]) -> str:
    """How to simulate what was written. `outputs` go by their endings."""
    if view.tests.faults is None:
        return "Next: leave out --plan, to get vectors."
    if ".scan.v" in outputs and not view.device.circuit.scan:
        return "Next: add --serial -o tb.v, for a testbench that shifts through the new chains."
    circuit = view.device.circuit
    written = {ending: shlex.quote(str(path)) for ending, path in outputs.items()}
    # Icarus Verilog cannot compile the transistors of the ISCAS-89 flip-flop.
    needs_copy = view.device.is_copy or circuit.has_switches
    if ".v" not in written and ".py" not in written:
        options = "-o tb.v -o dut.v" if needs_copy else "-o tb.v"
        return "" if written else f"Next: add {options} for a testbench, or -o report.html."
    own = written.get(".scan.v", shlex.quote(netlist)) + " CELL_MODELS.v" * circuit.uses_libraries
    design = written.get(".dut.v", "dut.v") if needs_copy else own
    if ".v" in written:
        power = " -DUSE_POWER_PINS" * bool(circuit.supplies and not needs_copy)
        run = f"iverilog{power} -o sim {written['.v']} {design} && vvp sim"
    else:
        run = f"python {written['.py']} {design}"
    if needs_copy and ".dut.v" not in written:
        return f"Next: add -o dut.v for the netlist in plain gates, then run: {run}"
    return f"Next: {run}"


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


def _untestable(tests: CircuitTests) -> list[str]:
    faults = tests.undetected_faults or ()
    reasons = Counter(fault.reason for fault in faults if isinstance(fault, ExplainedFault))
    parts = [f"{count:,} where {REASONS[reason]}" for reason, count in reasons.most_common()]
    return [f"Untestable: {'; '.join(parts)}"] if parts else []


def _paths(tests: CircuitTests) -> str:
    if tests.min_paths and not tests.paths:
        return f"Paths: too long to list (the smallest cover has {tests.min_paths:,})"
    sensitised = sum(path.vector is not None for path in tests.paths)
    return (
        f"Paths: {sensitised:,} of {len(tests.paths):,} sensitised "
        f"(the smallest cover has {tests.min_paths:,})"
    )
