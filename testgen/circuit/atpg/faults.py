"""The wires of a netlist, and its single stuck-at faults collapsed by equivalence."""

from collections.abc import Collection
from typing import NamedTuple

from testgen.circuit.coverage import Fault, Wire
from testgen.circuit.netlist import Kind, Netlist, Reason


class Collapsed(NamedTuple):
    """One fault of each equivalence class, the one nearest the outputs.

    A pair `(f, g)` in `implications` says that every test of fault `f` detects fault `g` too.
    `classes` gives the place in `faults` of each fault that is to be reported.
    """

    faults: list[Fault]
    implications: list[tuple[int, int]]
    classes: dict[Fault, int]


def wires_of(netlist: Netlist) -> list[Wire]:
    """One wire for each gate input pin, in topological order, then one for each listed output."""
    pins = [Wire(net, g.output, pin) for g in netlist.gates for pin, net in enumerate(g.inputs)]
    return pins + [Wire(net, None, pin) for pin, net in enumerate(netlist.outputs)]


def hidden_wires(netlist: Netlist, reasons: Collection[Reason] = tuple(Reason)) -> list[Wire]:
    ends = enumerate(netlist.hidden, len(netlist.outputs))
    return [Wire(net, None, pin) for pin, (net, reason) in ends if reason in reasons]


def live_readers(netlist: Netlist, lifted: Collection[Reason] = ()) -> list[list[Wire]]:
    """For each net, the wires that lead on to an output, or to a net that is no longer hidden."""
    readers: list[list[Wire]] = [[] for _ in netlist.names]
    for wire in reversed(wires_of(netlist) + hidden_wires(netlist, lifted)):
        if wire.reader is None or readers[wire.reader]:
            readers[wire.net].append(wire)
    return [wires[::-1] for wires in readers]


def collapse(netlist: Netlist) -> Collapsed:
    """List the faults on stems and fan-out branches, less those equivalent to a later one.

    An input of a gate stuck at the controlling value cannot be told from a fault on the gate's
    output, and neither can any fault on the input of a buffer or an inverter.
    """
    readers: list[list[Wire]] = [[] for _ in netlist.names]
    for wire in wires_of(netlist) + hidden_wires(netlist):
        readers[wire.net].append(wire)
    faults: list[Fault] = []
    implications: list[tuple[int, int]] = []
    class_of: dict[tuple[int, int], int] = {}

    def classify(fault: Fault, wire: Wire | None) -> int:
        gate = None if wire is None or wire.reader is None else netlist.driver(wire.reader)
        if gate and gate.kind not in (Kind.XOR, Kind.XNOR):
            onward = class_of[gate.output, fault.value ^ gate.kind.inverts]
            if gate.kind.controlling in (None, fault.value):
                return onward
            implications.append((len(faults), onward))
        faults.append(fault)
        return len(faults) - 1

    for net in reversed(range(len(netlist.names))):
        wires = readers[net]
        for value in (1, 0):
            if len(wires) > 1:
                for wire in reversed(wires):
                    classify(Fault(net, value, wire), wire)
            class_of[net, value] = classify(
                Fault(net, value), wires[0] if len(wires) == 1 else None
            )
    if netlist.sites is None:
        reported = {fault: number for number, fault in reversed(list(enumerate(faults)))}
    else:
        reported = {Fault(net, v): class_of[net, v] for _, net in netlist.sites for v in (0, 1)}
    places = {old: new for new, old in enumerate(sorted(set(reported.values()), reverse=True))}
    return Collapsed(
        [faults[old] for old in places],
        [(places[f], places[g]) for f, g in implications if f in places and g in places],
        {fault: places[old] for fault, old in reported.items()},
    )
