"""Any netlist as one Verilog module of gate primitives, so that a simulator can run it."""

import re
from typing import NamedTuple

from testgen.circuit.design.circuit import Circuit, TopPort
from testgen.circuit.design.names import distinct, verilog_safe
from testgen.circuit.outputs.harness import Harness, Load, Operand
from testgen.circuit.outputs.verilog_names import identifier


class FlatModule(NamedTuple):
    """All but `harness` are Verilog text. A net that is a whole port is declared by that port."""

    harness: Harness
    ports: list[str]
    nets: list[str]
    wires: list[str]
    connections: list[tuple[str, str]]  # (to, from), between the other nets and their ports
    clock: str


def flat_module(circuit: Circuit) -> FlatModule:
    netlist = circuit.netlist
    state = netlist.inputs[netlist.primary_inputs :]

    def net_of(port: TopPort, position: int) -> int:
        return position if port.is_input else netlist.outputs[position]

    own_port: dict[int, int] = {}
    for number, port in enumerate(circuit.ports):
        position, *others = port.positions
        if position is not None and not others and (net := net_of(port, position)) not in state:
            own_port.setdefault(net, number)
    inner = [net for net in range(len(netlist.names)) if net not in own_port]
    wanted = [*(port.name for port in circuit.ports), *(netlist.names[n] for n in inner), "clock"]
    legal = distinct(map(verilog_safe, wanted), "_")
    ports = tuple(port._replace(name=next(legal)) for port in circuit.ports)
    names = {net: next(legal) for net in inner} | {n: ports[i].name for n, i in own_port.items()}
    nets = [identifier(names[net]) for net in range(len(names))]

    declarations, connections, clocks = [], [], []
    for port in ports:
        name, top_bit = identifier(port.name), len(port.positions) - 1
        direction = "input" if port.is_input else "output"
        declarations.append(
            f"{direction} [{top_bit}:0] {name}" if top_bit else f"{direction} {name}"
        )
        for bit, position in enumerate(port.positions):
            pin = f"{name}[{bit}]" if top_bit else name
            if position is None:
                clocks.append(pin)
            elif (wire := nets[net_of(port, position)]) != pin:
                connections.append((wire, pin) if port.is_input else (pin, wire))
    clock = clocks[0] if clocks else identifier(next(legal))
    if state and not clocks:
        declarations.insert(0, f"input {clock}")

    loads = [Load((names[q],), [q]) for q in state]
    next_state = netlist.outputs[netlist.primary_outputs :]
    captures = [Operand("signal", path=(names[d],)) for d in next_state]
    module = re.sub(r"[^A-Za-z0-9_]", "_", netlist.name) or "circuit"
    wires = [nets[net] for net in inner if net not in state]
    harness = Harness(module, ports, loads, [], captures)
    return FlatModule(harness, declarations, nets, wires, connections, clock)
