"""The design with its scan chains, as Verilog."""

from collections.abc import Sequence
from typing import Any

from testgen.circuit.design.gates import CONSTANTS
from testgen.circuit.design.module import Module
from testgen.circuit.design.names import Names
from testgen.circuit.netlist import Net
from testgen.circuit.outputs.verilog_names import identifier
from testgen.circuit.outputs.view import View


def scan_variables(view: View) -> dict[str, Any]:
    inserted = view.device.inserted
    assert inserted
    module = inserted.design.top
    names = Names(signal.name for signal in module.signals if signal)
    names.taken.update(instance.name for instance in module.instances)
    nets = [str(signal) for signal in module.signals[: len(CONSTANTS)]]
    for signal in module.signals[len(CONSTANTS) :]:
        name = identifier(signal.name if signal else names.take("scan_net"))
        nets.append(name if not signal or signal.bit is None else f"{name}[{signal.bit}]")
    outer = {net for port in module.ports for net in port.nets}

    def joined(bits: Sequence[Net]) -> str:
        text = ", ".join(nets[net] for net in reversed(bits))
        return f"{{{text}}}" if bits[1:] else text

    return {
        "module": module,
        "new_ports": inserted.ports,
        "stubs": inserted.stubs,
        "nets": nets,
        "wires": [nets[net] for net in range(len(CONSTANTS), len(nets)) if net not in outer],
        "states": [
            identifier(names.take(f"{module.signals[register.q]}_state"))
            for register in module.registers
        ],
        "declarations": _declarations,
        "joined": joined,
        "identifier": identifier,
    }


def _declarations(module: Module) -> list[str]:
    def bounds(name: str, width: int) -> str:
        bits = module.buses.get(name, range(width) if width > 1 else None)
        return f"[{bits[-1]}:{bits[0]}] " if bits else ""

    return [
        f"{direction} {bounds(name, len(nets))}{identifier(name)}"
        for name, direction, nets in module.ports
    ]
