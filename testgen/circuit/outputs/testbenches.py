"""Vectors as programs that apply them: Verilog, cocotb and STIL."""

import re
from itertools import chain, islice
from typing import Any

from testgen.circuit.design.scan import distinct
from testgen.circuit.outputs.verilog_names import identifier
from testgen.circuit.outputs.view import Device, View
from testgen.errors import InputError
from testgen.prose import listing

_STIL_GROUPS = ("all_inputs", "all_outputs", "all_clocks")
_UNSAFE_IN_STIL = re.compile(r"""[^!-~]|["'\\*]|(?<=/)/|^$""")


def copy_variables(view: View) -> dict[str, Any]:
    device = view.device
    return {"netlist": device.circuit.netlist, "module": device.copy, "identifier": identifier}


def bench_variables(view: View) -> dict[str, Any]:
    harness, copy = view.device.harness, view.device.is_copy
    return {"tests": view.tests, "harness": harness, "for_copy": copy, "identifier": identifier}


def vet_ports(device: Device) -> None:
    """cocotb drives and reads signals, not ports."""
    if device.circuit.renamed_ports and not device.is_copy:
        cause = f"cocotb finds no signal for the ports {listing(device.circuit.renamed_ports)}"
        raise InputError(cause, "Write -o tb.v instead, or add -o dut.v to test a flat copy.")


def stil_variables(view: View) -> dict[str, Any]:
    """A signal has one direction, so a net that is both input and output is named twice."""
    tests = view.tests
    signals = {"inputs": tests.inputs, "outputs": tests.outputs, "clocks": tests.clocks}
    safe = (_UNSAFE_IN_STIL.sub("_", name) for name in chain(_STIL_GROUPS, *signals.values()))
    names = islice(distinct(safe, "_"), len(_STIL_GROUPS), None)
    return {"tests": tests} | {group: [next(names) for _ in own] for group, own in signals.items()}
