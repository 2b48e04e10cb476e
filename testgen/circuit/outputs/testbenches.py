"""Vectors as programs that apply them: Verilog, cocotb and STIL."""

from typing import Any

from testgen.circuit.design.names import stil_names, stil_signals
from testgen.circuit.outputs.serial import steps
from testgen.circuit.outputs.verilog_names import identifier
from testgen.circuit.outputs.view import Device, View
from testgen.errors import InputError
from testgen.prose import listing
from testgen.render.templates import Templates


def verilog(view: View, templates: Templates) -> str:
    circuit, tests = view.device.circuit, view.tests
    if not circuit.scan or view.device.is_copy:
        return templates.render("circuit_testbench.v.j2", **bench_variables(view))
    return templates.render(
        "circuit_serial.v.j2",
        tests=tests,
        ports=circuit.ports,
        supplies=circuit.supplies,
        scan=circuit.scan,
        steps=list(steps(circuit, tests)),
        inputs=tests.inputs[: circuit.netlist.primary_inputs],
        outputs=tests.outputs[: circuit.netlist.primary_outputs],
        identifier=identifier,
    )


def stil(view: View, templates: Templates) -> str:
    circuit, tests = view.device.circuit, view.tests
    signals = stil_signals(circuit)._asdict()
    if not (scan := circuit.scan):
        return templates.render("circuit_patterns.stil.j2", tests=tests, **signals)
    names = iter(stil_names(cell.name for chain in scan.chains for cell in chain.cells))
    return templates.render(
        "circuit_serial.stil.j2",
        tests=tests,
        scan=scan,
        steps=list(steps(circuit, tests)),
        cells=[[next(names) for _ in chain.cells] for chain in scan.chains],
        **signals,
    )


def row_variables(view: View) -> dict[str, Any]:
    return {"tests": view.tests}


def copy_variables(view: View) -> dict[str, Any]:
    device = view.device
    return {"netlist": device.circuit.netlist, "module": device.copy, "identifier": identifier}


def bench_variables(view: View) -> dict[str, Any]:
    harness, copy = view.device.harness, view.device.is_copy
    return {
        "tests": view.tests,
        "harness": harness,
        "supplies": {} if copy else view.device.circuit.supplies,
        "for_copy": copy,
        "identifier": identifier,
    }


def vet_copy(device: Device) -> None:
    if device.circuit.is_shifted:
        raise InputError("a flat copy has no scan chains to shift", "Leave out --serial, or dut.v.")


def vet_verilog(device: Device) -> None:
    if device.circuit.is_shifted and device.is_copy:
        cause = "a serial testbench needs the netlist in Verilog"
        raise InputError(cause, "Add -o x.scan.v, and leave out -o dut.v.")
    joined = [port.name for port in device.circuit.ports if port.name.startswith("{")]
    if joined and not (device.is_copy or device.inserted):
        cause = f"a testbench cannot name the ports {listing(joined)}"
        raise InputError(cause, "Add -o dut.v, to test a flat copy.")


def vet_ports(device: Device) -> None:
    """cocotb drives and reads signals, not ports."""
    if device.circuit.is_shifted:
        cause = "the cocotb test loads the flip-flops in parallel"
        raise InputError(cause, "With --serial, write -o tb.v or -o x.stil.")
    if device.circuit.renamed_ports and not device.is_copy:
        cause = f"cocotb finds no signal for the ports {listing(device.circuit.renamed_ports)}"
        raise InputError(cause, "Write -o tb.v instead, or add -o dut.v to test a flat copy.")
