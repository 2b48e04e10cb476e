"""The result of a run in the netlist's own names, and its JSON document."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from testgen.circuit.coverage import Fault, PathCover, Vector, VectorSet, Wire
from testgen.circuit.design.circuit import Circuit
from testgen.circuit.netlist import Netlist
from testgen.core.result import Result
from testgen.formats.collector import collector_paused


class NamedPath(NamedTuple):
    """`nets[i]` enters the next gate at `pins[i]`. The last pin is a place among the outputs."""

    nets: tuple[str, ...]
    pins: tuple[int, ...]
    vector: int | None


class NamedWire(NamedTuple):
    """From `net` to a `pin` of the gate that drives `gate`; with no gate, to that output."""

    net: str
    gate: str | None
    pin: int
    status: str


class NamedFault(NamedTuple):
    """A fault on a whole net or, with a `pin`, on one wire of it."""

    net: str
    gate: str | None
    pin: int | None
    stuck_at: int
    status: str


class ExplainedFault(NamedFault):
    """A fault with the `reason` why it is untestable, or the first `vector` that detects it.

    They are no members of the tuple, which programs may unpack.
    """

    reason: str
    vector: int

    def _asdict(self) -> dict[str, Any]:
        return super()._asdict() | vars(self)


class NamedChain(NamedTuple):
    """A scan chain, with its flip-flops from the input on."""

    scan_in: str
    scan_out: str
    cells: list[str]


@dataclass(frozen=True, kw_only=True)
class CircuitTests(Result):
    """Vectors and paths for a circuit. The fields are those of the result document.

    A plan has no `faults`, and graded vectors have no `lower_bound`, `optimal` or `gap`. Only
    they have `detected_faults`.
    """

    circuit: str
    lower_bound: int | None  # type: ignore[assignment]
    optimal: bool | None  # type: ignore[assignment]
    gates: int
    flip_flops: int
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    clocks: tuple[str, ...]
    held: dict[str, int] | None = None
    scan_chains: tuple[NamedChain, ...] | None = None
    min_paths: int
    paths: tuple[NamedPath, ...]
    uncovered_wires: tuple[NamedWire, ...]
    vectors: tuple[Vector, ...] = ()
    faults: dict[str, int] | None = None
    coverage_curve: tuple[int, ...] | None = None
    undetected_faults: tuple[NamedFault, ...] | None = None
    independent_faults: tuple[NamedFault, ...] | None = None
    detected_faults: tuple[ExplainedFault, ...] | None = None

    @collector_paused()
    def document(self) -> dict[str, Any]:
        values = {"circuit": self.circuit, **vars(self)}
        return {name: _plain(value) for name, value in values.items() if value is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [item._asdict() if hasattr(item, "_asdict") else item for item in value]
    return value


def of_plan(circuit: Circuit, cover: PathCover) -> CircuitTests:
    netlist, names = circuit.netlist, circuit.netlist.names
    uncovered = {
        "missed": cover.missed_wires,
        "undecided": cover.undecided_wires,
        "false": cover.false_wires,
        "dead": cover.dead_wires,
    }
    return CircuitTests(
        circuit=netlist.name,
        method="min-flow",
        cost=len(cover.paths),
        lower_bound=cover.min_paths,
        optimal=len(cover.paths) == cover.min_paths,
        gates=len(netlist.gates),
        flip_flops=netlist.flip_flops,
        inputs=tuple(names[net] for net in netlist.inputs),
        outputs=tuple(names[net] for net in netlist.outputs),
        clocks=circuit.clocks,
        held={names[net]: value for net, value in netlist.held} or None,
        scan_chains=_chains(circuit),
        min_paths=cover.min_paths,
        paths=tuple(
            NamedPath(
                tuple(names[wire.net] for wire in path.wires),
                tuple(wire.pin for wire in path.wires),
                path.vector,
            )
            for path in cover.paths
        ),
        uncovered_wires=tuple(
            _wire(netlist, wire, status) for status, wires in uncovered.items() for wire in wires
        ),
    )


def _chains(circuit: Circuit) -> tuple[NamedChain, ...] | None:
    names, outputs = circuit.netlist.names, circuit.netlist.outputs
    return circuit.scan and tuple(
        NamedChain(names[scan_in], names[outputs[scan_out]], [cell.name for cell in cells])
        for scan_in, cells, scan_out, _ in circuit.scan.chains
    )


def of_generated(circuit: Circuit, found: VectorSet) -> CircuitTests:
    named = _fault_namer(circuit.netlist)
    return replace(
        _of_vectors(circuit, found),
        lower_bound=found.lower_bound,
        optimal=found.optimal,
        independent_faults=tuple(named(f, "detected") for f in found.independent),
    )


def of_graded(circuit: Circuit, found: VectorSet) -> CircuitTests:
    tests, named = _of_vectors(circuit, found), _fault_namer(circuit.netlist)
    return replace(
        tests,
        faults={**(tests.faults or {}), "missed": len(found.faults.missed)},
        detected_faults=tuple(
            _explained(named(fault, "detected"), vector=vector)
            for fault, vector in found.faults.detectors.items()
        ),
    )


def _of_vectors(circuit: Circuit, found: VectorSet) -> CircuitTests:
    faults, named = found.faults, _fault_namer(circuit.netlist)
    return replace(
        of_plan(circuit, found.cover),
        method=found.method,
        cost=found.cost,
        lower_bound=None,
        optimal=None,
        vectors=found.vectors,
        faults={
            "total": faults.total,
            "detected": len(faults.detectors),
            "redundant": len(faults.redundant),
            "aborted": len(faults.aborted),
            "untestable": len(faults.untestable),
        },
        coverage_curve=faults.curve,
        undetected_faults=(
            *(named(fault, "missed") for fault in faults.missed),
            *(named(fault, "aborted") for fault in faults.aborted),
            *(
                _explained(named(fault, "untestable"), reason=reason.value)
                for fault, reason in faults.untestable.items()
            ),
            *(named(fault, "redundant") for fault in faults.redundant),
        ),
    )


def _wire(netlist: Netlist, wire: Wire, status: str) -> NamedWire:
    gate = None if wire.reader is None else netlist.names[wire.reader]
    return NamedWire(netlist.names[wire.net], gate, wire.pin, status)


def _fault_namer(netlist: Netlist) -> Callable[[Fault, str], NamedFault]:
    sites = {net: name for name, net in netlist.sites or ()}

    def named(fault: Fault, status: str) -> NamedFault:
        if fault.branch is None:
            name = sites.get(fault.net, netlist.names[fault.net])
            return NamedFault(name, None, None, fault.value, status)
        net, gate, pin, _ = _wire(netlist, fault.branch, status)
        return NamedFault(net, gate, pin, fault.value, status)

    return named


def _explained(fault: NamedFault, **details: object) -> ExplainedFault:
    explained = ExplainedFault(*fault)
    vars(explained).update(details)
    return explained
