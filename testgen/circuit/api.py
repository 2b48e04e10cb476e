"""What can be asked of a circuit: generate vectors, grade a user's own, or only plan paths."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

from testgen.circuit import result
from testgen.circuit.atpg import stages
from testgen.circuit.atpg.paths import fewest_paths
from testgen.circuit.check import breaches, check_cover, check_vectors, responses
from testgen.circuit.coverage import VectorSet
from testgen.circuit.design.circuit import Circuit
from testgen.circuit.design.flatten import Hierarchy
from testgen.circuit.design.pins import Hold, hold_texts
from testgen.circuit.design.scan import Setup, scan
from testgen.circuit.insertion.stitching import Inserted, insert_scan
from testgen.circuit.readers import FilePath, parse_design, read_sources
from testgen.circuit.readers.stil import is_serial
from testgen.circuit.readers.vectors import Row, read_vectors
from testgen.circuit.result import CircuitTests
from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.formats.collector import collector_paused
from testgen.formats.source import Source, read_source
from testgen.prose import counted, listing

log = logging.getLogger(__name__)

_MAX_RESET_DEPTH = 16  # resets that are set off by one another


def generate_vectors(
    netlist: FilePath,
    *,
    goal: stages.Goal = "faults",
    libraries: FilePath | Iterable[FilePath] = (),
    top: str | None = None,
    define: Iterable[str] = (),
    hold: Hold = (),
    faults: Literal["nets", "pins"] = "nets",
    serial: bool = False,
    chains: int | None = None,
    time_limit: float = 60,
    seed: int = 0,
) -> CircuitTests:
    """Few vectors that detect every testable stuck-at fault of a netlist file, under full scan.

    With the goal "paths", more are added until every wire that can lie on a sensitised path does.
    With `serial`, only the pins are used: through the netlist's chains, or so many new `chains`.

    >>> from testgen.resources import EXAMPLES
    >>> generate_vectors(EXAMPLES / "circuit/full_adder.bench").faults
    {'total': 26, 'detected': 26, 'redundant': 0, 'aborted': 0, 'untestable': 0}
    """
    if goal not in ("faults", "paths"):
        raise InputError(f"{goal!r} is not a goal", 'Use "faults" or "paths".')
    deadline = Deadline(time_limit)
    design = parse_design(read_source(netlist), read_sources(libraries), top, define)
    circuit, _ = prepare(design, Setup(hold, faults, serial), chains)
    return generate(circuit, goal, deadline, seed)


def grade_vectors(
    netlist: FilePath,
    vectors: Iterable[str],
    *,
    libraries: FilePath | Iterable[FilePath] = (),
    top: str | None = None,
    define: Iterable[str] = (),
    hold: Hold = (),
    faults: Literal["nets", "pins"] = "nets",
    serial: bool = False,
    chains: int | None = None,
    time_limit: float = 60,
) -> CircuitTests:
    """The faults and paths that some vectors cover. Each vector has a 0 or 1 for each input.

    >>> from testgen.resources import EXAMPLES
    >>> grade_vectors(EXAMPLES / "circuit/full_adder.bench", ["000", "111"]).vectors[1]
    Vector(inputs='111', outputs='11')
    """
    deadline = Deadline(time_limit)
    design = parse_design(read_source(netlist), read_sources(libraries), top, define)
    given = Source("vectors", "\n".join(vectors))
    circuit, _ = prepare(design, Setup(hold, faults, serial or is_serial(given)), chains)
    return grade(circuit, read_vectors(given, circuit), deadline)


def prepare(design: Hierarchy, setup: Setup, chains: int | None) -> tuple[Circuit, Inserted | None]:
    """The circuit to test, and the design with so many chains put in. A serial test is of that."""
    inserted = None if chains is None else insert_scan(design, chains)
    if inserted and setup.serial:
        modes = [f"{name}=1" for role, name in inserted.ports.items() if role == "test_mode"]
        design, setup = inserted.design, setup._replace(hold=[*hold_texts(setup.hold), *modes])
    return scan(design, setup), inserted


@collector_paused()
def generate(circuit: Circuit, goal: stages.Goal, deadline: Deadline, seed: int) -> CircuitTests:
    found = stages.generate(circuit.netlist, goal=goal, deadline=deadline, seed=seed)
    return result.of_generated(circuit, _checked(circuit, found))


def plan(circuit: Circuit) -> CircuitTests:
    """The fewest input-to-output paths that cover every wire. No vectors are sought."""
    cover = fewest_paths(circuit.netlist)
    if cover.min_paths and not cover.paths:
        raise InputError(
            f"the {counted(cover.min_paths, 'covering path')} are too long to list",
            "Plan a part of the circuit with --top, or leave out --plan to get vectors alone.",
        )
    check_cover(circuit.netlist, cover)
    return result.of_plan(circuit, cover)


@collector_paused()
def grade(circuit: Circuit, rows: Sequence[Row], deadline: Deadline) -> CircuitTests:
    found = stages.grade(
        circuit.netlist, _settled(circuit, [row.inputs for row in rows]), deadline=deadline
    )
    surprises = [
        f"line {row.line}" if row.line else f"vector {number}"
        for number, (row, vector) in enumerate(zip(rows, found.vectors, strict=True))
        if any({*pair} == {"0", "1"} for pair in zip(row.outputs, vector.outputs, strict=False))
    ]
    if surprises:
        log.warning(
            "The netlist does not give the response that %s: %s. Check the order of the bits.",
            counted(len(surprises), "vector expects", "vectors expect"),
            listing(surprises),
        )
    if illegal := breaches(circuit.netlist, found):
        log.warning(
            "No fault is credited where %s a held input or a constraint: %s.",
            counted(len(illegal), "vector breaks", "vectors break"),
            listing(f"line {rows[at].line}" if rows[at].line else f"vector {at}" for at in illegal),
        )
    return result.of_graded(circuit, _checked(circuit, found))


def _settled(circuit: Circuit, given: list[str]) -> list[str]:
    """The vectors as the chip takes them: an active set or reset overrules what is loaded."""
    nets = tuple({net for entry in circuit.resets for net, _ in entry})
    probe, vectors = replace(circuit.netlist, outputs=nets), list(given)
    for _ in range(_MAX_RESET_DEPTH if nets else 0):
        before = list(vectors)
        for number, response in enumerate(responses(probe, vectors)):
            values, bits = dict(zip(nets, response, strict=True)), list(vectors[number])
            for *causes, (state, wrong) in circuit.resets:
                if all(values[net] == str(level) for net, level in causes):
                    bits[state] = str(1 - wrong)
            vectors[number] = "".join(bits)
        if vectors == before:
            break
    if changed := sum(old != new for old, new in zip(given, vectors, strict=True)):
        message = "An active set or reset overrules the state of %s, graded as the chip takes it."
        log.warning(message, counted(changed, "vector"))
    return vectors


def _checked(circuit: Circuit, found: VectorSet) -> VectorSet:
    check_vectors(circuit.netlist, found)
    if aborted := len(found.faults.aborted):
        message = "time ran out with %s neither detected nor proved redundant; raise --time-limit"
        log.warning(message, counted(aborted, "fault"))
    faults, doubts = found.faults, circuit.doubts
    doubted = {fault: doubts[fault.net] for fault in faults.redundant if fault.net in doubts}
    sure = tuple(fault for fault in faults.redundant if fault not in doubted)
    faults = replace(faults, redundant=sure, untestable=faults.untestable | doubted)
    return replace(found, faults=faults)
