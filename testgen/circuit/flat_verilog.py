"""Any netlist as one Verilog module of gate primitives, so that a simulator can run it."""

import re
from typing import NamedTuple

from testgen.circuit.harness import Harness, Load, Term
from testgen.circuit.netlist import Net
from testgen.circuit.scan import Circuit, TopPort, distinct

# An escaped identifier may hold any printable ASCII, but preprocessors act on quotes,
# backticks and comment marks even there.
_UNSAFE = re.compile(r"""[^!-~]|["`*]|(?<=/)/|^$""")


class FlatModule(NamedTuple):
    harness: Harness
    names: list[str]  # of the nets; one that is a scalar port has the name of that port
    clock: str  # the port that clocks every flip-flop; new, if the netlist has none


def flat_module(circuit: Circuit) -> FlatModule:
    netlist = circuit.netlist
    owner: dict[Net, int] = {}
    for number, (name, is_input, (position, *others)) in enumerate(circuit.ports):
        if position is not None and not others:
            net = position if is_input else netlist.outputs[position]
            if netlist.names[net] == name:
                owner.setdefault(net, number)
    inner = [net for net in range(len(netlist.names)) if net not in owner]
    wanted = [port.name for port in circuit.ports] + [netlist.names[net] for net in inner]
    *legal, new_clock = distinct((_UNSAFE.sub("_", name) for name in [*wanted, "clock"]), "_")

    ports = tuple(
        TopPort(name, *port[1:]) for name, port in zip(legal, circuit.ports, strict=False)
    )
    by_net = dict(zip(inner, legal[len(ports) :], strict=True))
    by_net |= {net: legal[number] for net, number in owner.items()}
    names = [by_net[net] for net in range(len(netlist.names))]
    clock = next((port.name for port in ports if port.positions == (None,)), new_clock)

    loads = [Load((names[q],), [q]) for q in netlist.inputs[netlist.primary_inputs :]]
    next_state = netlist.outputs[netlist.primary_outputs :]
    captures = [Term("signal", path=(names[d],)) for d in next_state]
    module = re.sub(r"[^A-Za-z0-9_]", "_", netlist.name) or "circuit"
    return FlatModule(Harness(module, ports, loads, [], captures), names, clock)
