"""A circuit to look at: its schematic, and the report round it."""

from collections import Counter
from typing import NamedTuple

from markupsafe import Markup

from testgen.circuit.netlist import Netlist
from testgen.circuit.outputs import summary
from testgen.circuit.outputs.view import Device, View
from testgen.circuit.result import CircuitTests
from testgen.render import drawing
from testgen.render.templates import Templates

_CURVE_POINTS = 400  # about as many as the chart can show


class Edge(NamedTuple):
    """A wire in the schematic. Its id is its head and pin, which is how a path names it too."""

    id: str
    tail: str
    head: str
    status: str


def schematic_dot(view: View, templates: Templates) -> str:
    netlist = view.device.circuit.netlist
    edges = _edges(netlist, view.tests)
    return templates.render("circuit_schematic.dot.j2", netlist=netlist, edges=edges)


def schematic_svg(view: View, templates: Templates) -> Markup:
    return drawing.to_svg(schematic_dot(view, templates))


def vet_size(device: Device) -> None:
    if not drawing.fits(*(size := _schematic_size(device.circuit.netlist))):
        raise drawing.too_large(*size)


def report_html(view: View, templates: Templates) -> str:
    netlist, tests = view.device.circuit.netlist, view.tests
    is_drawn = drawing.fits(*_schematic_size(netlist))
    nets = {name: net for net, name in enumerate(netlist.names)}
    lit = [
        [f"n{nets[name]}" for name in path.nets]
        + [f"o{path.pins[-1]}"]
        + [_edge_id(nets, *end) for end in zip((*path.nets[1:], None), path.pins, strict=True)]
        for path in (tests.paths if is_drawn else ())
    ]
    return templates.render(
        "circuit_report.html.j2",
        tests=tests,
        size=summary.size(tests),
        curve=_thinned(tests.coverage_curve or ()),
        schematic=schematic_svg(view, templates) if is_drawn else None,
        path_parts=lit,
        paths_by_vector=Counter(path.vector for path in tests.paths),
        fault_statuses=summary.FAULT_STATUSES,
        reasons=summary.REASONS,
        wire_statuses=summary.WIRE_STATUSES,
    )


def _schematic_size(netlist: Netlist) -> tuple[int, int]:
    pins = sum(len(gate.inputs) for gate in netlist.gates)
    return len(netlist.names) + len(netlist.outputs), pins + len(netlist.outputs)


def _edge_id(nets: dict[str, int], gate: str | None, pin: int) -> str:
    return f"to-o{pin}" if gate is None else f"to-n{nets[gate]}-{pin}"


def _edges(netlist: Netlist, tests: CircuitTests) -> list[Edge]:
    nets = {name: net for net, name in enumerate(netlist.names)}
    statuses = {_edge_id(nets, w.gate, w.pin): w.status for w in tests.uncovered_wires}
    wires = [
        (_edge_id(nets, netlist.names[gate.output], pin), net, f"n{gate.output}")
        for gate in netlist.gates
        for pin, net in enumerate(gate.inputs)
    ]
    wires += [(_edge_id(nets, None, i), net, f"o{i}") for i, net in enumerate(netlist.outputs)]
    return [Edge(id_, f"n{net}", head, statuses.get(id_, "")) for id_, net, head in wires]


def _thinned(curve: tuple[int, ...]) -> list[tuple[int, int]]:
    """(vectors, faults detected), from none to all of them, in no more points than can be seen."""
    points = list(enumerate((0, *curve)))
    return [*points[: -1 : len(points) // _CURVE_POINTS + 1], points[-1]]
