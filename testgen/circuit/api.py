"""What can be asked of a circuit: generate vectors, grade a user's own, or only plan paths."""

import logging
from collections.abc import Iterable, Sequence

from testgen.circuit import result
from testgen.circuit.atpg import stages
from testgen.circuit.atpg.paths import fewest_paths
from testgen.circuit.check import breaches, check_cover, check_vectors
from testgen.circuit.coverage import VectorSet
from testgen.circuit.design.scan import Circuit
from testgen.circuit.readers import FilePath, read_circuit
from testgen.circuit.readers.vectors import Row, read_vectors
from testgen.circuit.result import CircuitTests
from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.formats.collector import collector_paused
from testgen.formats.source import Source
from testgen.prose import counted, listing

log = logging.getLogger(__name__)


def generate_vectors(
    netlist: FilePath,
    *,
    goal: stages.Goal = "faults",
    libraries: FilePath | Iterable[FilePath] = (),
    top: str | None = None,
    time_limit: float = 60,
    seed: int = 0,
) -> CircuitTests:
    """Few vectors that detect every testable stuck-at fault of a netlist file, under full scan.

    With the goal "paths", more are added until every wire that can lie on a sensitised path does.

    >>> from testgen.resources import EXAMPLES
    >>> generate_vectors(EXAMPLES / "circuit/full_adder.bench").faults
    {'total': 26, 'detected': 26, 'redundant': 0, 'aborted': 0, 'untestable': 0}
    """
    if goal not in ("faults", "paths"):
        raise InputError(f"{goal!r} is not a goal", 'Use "faults" or "paths".')
    deadline = Deadline(time_limit)
    return generate(read_circuit(netlist, libraries=libraries, top=top), goal, deadline, seed)


def grade_vectors(
    netlist: FilePath,
    vectors: Iterable[str],
    *,
    libraries: FilePath | Iterable[FilePath] = (),
    top: str | None = None,
    time_limit: float = 60,
) -> CircuitTests:
    """The faults and paths that some vectors cover. Each vector has a 0 or 1 for each input.

    >>> from testgen.resources import EXAMPLES
    >>> grade_vectors(EXAMPLES / "circuit/full_adder.bench", ["000", "111"]).vectors[1]
    Vector(inputs='111', outputs='11')
    """
    deadline = Deadline(time_limit)
    circuit = read_circuit(netlist, libraries=libraries, top=top)
    rows = read_vectors(Source("vectors", "\n".join(vectors)), circuit.netlist)
    return grade(circuit, rows, deadline)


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


def grade(circuit: Circuit, rows: Sequence[Row], deadline: Deadline) -> CircuitTests:
    found = stages.grade(circuit.netlist, [row.inputs for row in rows], deadline=deadline)
    surprises = [
        f"line {row.line}" if row.line else f"vector {number}"
        for number, (row, vector) in enumerate(zip(rows, found.vectors, strict=True))
        if any(bit not in ("x", got) for bit, got in zip(row.outputs, vector.outputs, strict=False))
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


@collector_paused()
def _checked(circuit: Circuit, found: VectorSet) -> VectorSet:
    check_vectors(circuit.netlist, found)
    if aborted := len(found.faults.aborted):
        message = "time ran out with %s neither detected nor proved redundant; raise --time-limit"
        log.warning(message, counted(aborted, "fault"))
    return found
