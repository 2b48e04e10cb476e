"""Random circuits, and the slow, obvious answers to every question about them."""

import random
from functools import cache
from itertools import combinations, count, product

from hypothesis import strategies as st

from testgen.circuit.coverage import Fault, Wire
from testgen.circuit.netlist import Gate, Kind, Netlist

FUNCTIONS = {
    Kind.AND: all,
    Kind.NAND: lambda pins: not all(pins),
    Kind.OR: any,
    Kind.NOR: lambda pins: not any(pins),
    Kind.XOR: lambda pins: sum(pins) % 2,
    Kind.XNOR: lambda pins: sum(pins) % 2 == 0,
    Kind.BUF: any,
    Kind.NOT: lambda pins: not any(pins),
    Kind.ZERO: lambda pins: False,
    Kind.ONE: lambda pins: True,
}
ARITY = {Kind.BUF: 1, Kind.NOT: 1, Kind.ZERO: 0, Kind.ONE: 0}


def netlist_of(input_count, gates, outputs):
    """`gates` holds a kind and its input nets for each gate."""
    gates = [
        Gate(Kind(kind), tuple(nets), net) for net, (kind, nets) in enumerate(gates, input_count)
    ]
    names = tuple(f"n{net}" for net in range(input_count + len(gates)))
    return Netlist("test", names, tuple(gates), tuple(outputs))


def random_netlist(seed, most_inputs=5, most_gates=16):
    """With constants, dead gates, wide gates, repeated pins and repeated outputs."""
    chance = random.Random(seed)
    input_count = chance.randint(1, most_inputs)
    gates, unread = [], set()
    for net in range(input_count, input_count + chance.randint(0, most_gates)):
        kind = chance.choices(list(Kind), [4, 4, 4, 4, 2, 2, 4, 3, 0.4, 0.4])[0]
        arity = ARITY.get(kind, chance.choices([2, 3, 12], [30, 8, 1])[0])
        nets = [chance.randrange(chance.choice([0, max(0, net - 4)]), net) for _ in range(arity)]
        gates.append((kind, nets))
        unread = unread - set(nets) | {net}
    outputs = [net for net in sorted(unread) if chance.random() < 0.9]
    outputs += chance.choices(range(input_count + len(gates)), k=chance.randint(not outputs, 2))
    return netlist_of(input_count, gates, outputs)


def netlists(**limits):
    return st.integers(0, 10**6).map(lambda seed: random_netlist(seed, **limits))


def all_vectors(netlist):
    return ["".join(bits) for bits in product("01", repeat=len(netlist.inputs))]


def wires(netlist):
    pins = [Wire(net, g.output, pin) for g in netlist.gates for pin, net in enumerate(g.inputs)]
    return pins + [Wire(net, None, pin) for pin, net in enumerate(netlist.outputs)]


def all_faults(netlist):
    stems = [Fault(net, value) for net in range(len(netlist.names)) for value in (0, 1)]
    return stems + [Fault(wire.net, value, wire) for wire in wires(netlist) for value in (0, 1)]


def simulate(netlist, vector, fault=None):
    """The value of each net, and the response."""
    values = []

    def drive(value):
        is_stuck = fault and not fault.branch and fault.net == len(values)
        values.append(fault.value if is_stuck else int(value))

    def read(nets, reader):
        pins = [values[net] for net in nets]
        if fault and fault.branch and fault.branch.reader == reader:
            pins[fault.branch.pin] = fault.value
        return pins

    for bit in vector:
        drive(bit)
    for gate in netlist.gates:
        drive(FUNCTIONS[gate.kind](read(gate.inputs, gate.output)))
    return values, "".join(map(str, read(netlist.outputs, None)))


@cache
def truth_table(netlist):
    return {vector: simulate(netlist, vector)[1] for vector in all_vectors(netlist)}


@cache
def detectors(netlist, fault):
    """Every vector that detects a fault."""
    table = truth_table(netlist)
    return frozenset(v for v in table if simulate(netlist, v, fault)[1] != table[v])


def fewest_vectors(netlist):
    needs = {detectors(netlist, fault) for fault in all_faults(netlist)} - {frozenset()}
    vectors = all_vectors(netlist)
    choices = (chosen for size in count() for chosen in combinations(vectors, size))
    return next(len(c) for c in choices if not any(need.isdisjoint(c) for need in needs))


def passes(netlist, values, wire):
    if wire.reader is None:
        return True
    gate = netlist.driver(wire.reader)
    pins = [values[net] for net in gate.inputs]
    pins[wire.pin] ^= 1
    return FUNCTIONS[gate.kind](pins) != values[gate.output]


def wires_on_paths(netlist, vector=None):
    """The wires of every input-to-output path, or of those that a vector sensitises."""
    values = vector and simulate(netlist, vector)[0]
    usable = [wire for wire in wires(netlist) if not vector or passes(netlist, values, wire)]
    paths = [[wire] for wire in usable if wire.net in netlist.inputs]
    for path in paths:
        paths += [[*path, wire] for wire in usable if wire.net == path[-1].reader]
    return {wire for path in paths if path[-1].reader is None for wire in path}
