"""Random circuits, and the slow, obvious answers to every question about them."""

import random
from dataclasses import replace
from functools import cache
from itertools import combinations, compress, count, product

from hypothesis import strategies as st

from testgen.circuit.coverage import Fault, Wire
from testgen.circuit.netlist import Gate, Hidden, Kind, Level, Netlist, Reason, Site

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
        kind = chance.choices(list(FUNCTIONS), [4, 4, 4, 4, 2, 2, 4, 3, 0.4, 0.4])[0]
        arity = ARITY.get(kind, chance.choices([2, 3, 12], [30, 8, 1])[0])
        nets = [chance.randrange(chance.choice([0, max(0, net - 4)]), net) for _ in range(arity)]
        gates.append((kind, nets))
        unread = unread - set(nets) | {net}
    outputs = [net for net in sorted(unread) if chance.random() < 0.9]
    outputs += chance.choices(range(input_count + len(gates)), k=chance.randint(not outputs, 2))
    return netlist_of(input_count, gates, outputs)


def with_obstacles(netlist, seed):
    """Perhaps with unknown values, hidden nets, held inputs, constraints and named sites."""
    chance, nets = random.Random(seed), range(len(netlist.names))

    def some(items):
        return chance.sample(items, min(len(items), chance.choice([0, 1, 2])))

    def levels(among):
        return tuple(Level(net, chance.randrange(2)) for net in some(among))

    gates = list(netlist.gates)
    for at in some(range(len(gates) // 2 + bool(gates))):
        gates[at] = Gate(Kind.UNKNOWN, (), gates[at].output)
    sites = tuple(Site(f"u/{net}", net) for net in nets if chance.random() < 0.7)
    return replace(
        netlist,
        name=f"obstacles {seed}",  # or the caches would take it for another netlist
        gates=tuple(gates),
        hidden=tuple(Hidden(n, chance.choice([Reason.UNKNOWN, Reason.CLOCK])) for n in some(nets)),
        held=levels(netlist.inputs) if chance.random() < 0.5 else (),
        forbidden=tuple(filter(None, (levels(nets) for _ in some(nets)))),
        sites=sites if chance.random() < 0.3 else None,
    )


def netlists(**limits):
    return st.integers(0, 10**6).map(lambda seed: random_netlist(seed, **limits))


def chips(**limits):
    """Netlists of which every other has obstacles."""

    def chip(seed):
        netlist = random_netlist(seed, **limits)
        return netlist if seed % 2 else with_obstacles(netlist, seed)

    return st.integers(0, 10**6).map(chip)


def all_vectors(netlist):
    return ["".join(bits) for bits in product("01", repeat=len(netlist.inputs))]


def wires(netlist):
    pins = [Wire(net, g.output, pin) for g in netlist.gates for pin, net in enumerate(g.inputs)]
    return pins + [Wire(net, None, pin) for pin, net in enumerate(netlist.outputs)]


def all_faults(netlist):
    stems = [Fault(net, value) for net in range(len(netlist.names)) for value in (0, 1)]
    return stems + [Fault(wire.net, value, wire) for wire in wires(netlist) for value in (0, 1)]


def evaluate(kind, pins):
    """A gate gives x unless it gives the same for every reading of the x's on its pins."""
    if "x" not in pins:
        return int(FUNCTIONS[kind](pins))
    first = pins.index("x")
    readings = [
        [(a if at == first else b) if pin == "x" else pin for at, pin in enumerate(pins)]
        for a, b in product((0, 1), repeat=2)
    ]
    values = {evaluate(kind, reading) for reading in readings}
    return values.pop() if len(values) == 1 else "x"


def simulate(netlist, vector, fault=None, lifted=()):
    """The value of each net, and the response. Bits beyond the inputs stand in for each x."""
    values, bits = [], map(int, vector)

    def drive(value):
        is_stuck = fault and not fault.branch and fault.net == len(values)
        values.append(fault.value if is_stuck else value)

    def read(nets, reader):
        pins = [values[net] for net in nets]
        if fault and fault.branch and fault.branch.reader == reader:
            pins[fault.branch.pin] = fault.value
        return pins

    for _ in netlist.inputs:
        drive(next(bits))
    for kind, inputs, output in netlist.gates:
        drive(next(bits, "x") if kind is Kind.UNKNOWN else evaluate(kind, read(inputs, output)))
    ends = read([*netlist.outputs, *(net for net, _ in netlist.hidden)], None)
    seen = [True] * len(netlist.outputs) + [reason in lifted for _, reason in netlist.hidden]
    return values, "".join(map(str, compress(ends, seen)))


def is_legal(netlist, vector, lifted=()):
    values, _ = simulate(netlist, vector)
    held = all(values[net] == value for net, value in netlist.held)
    met = all(any(values[net] == 1 - v for net, v in levels) for levels in netlist.forbidden)
    return (held or Reason.HELD in lifted) and (met or Reason.CONSTRAINT in lifted)


@cache
def truth_table(netlist, lifted=()):
    """The response to each legal vector."""
    width = len(netlist.inputs) + len(netlist.unknowns) * (Reason.UNKNOWN in lifted)
    vectors = ["".join(bits) for bits in product("01", repeat=width)]
    legal = [vector for vector in vectors if is_legal(netlist, vector, lifted)]
    return {vector: simulate(netlist, vector, lifted=lifted)[1] for vector in legal}


@cache
def detectors(netlist, fault, lifted=()):
    """Every legal vector that detects a fault."""
    return frozenset(
        vector
        for vector, sound in truth_table(netlist, lifted).items()
        if {("0", "1"), ("1", "0")}
        & set(zip(sound, simulate(netlist, vector, fault, lifted)[1], strict=True))
    )


def reason(netlist, fault):
    """Why a fault has no test; None if it is redundant."""
    order = tuple(Reason)
    return next((r for n, r in enumerate(order, 1) if detectors(netlist, fault, order[:n])), None)


def without_waived(netlist, result):
    kept = tuple(levels for at, levels in enumerate(netlist.forbidden) if at not in result.waived)
    return replace(netlist, name=f"{netlist.name} less {result.waived}", forbidden=kept)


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
    if pins[wire.pin] == "x":
        return False
    pins[wire.pin] ^= 1
    return {evaluate(gate.kind, pins), values[gate.output]} == {0, 1}


def wires_on_paths(netlist, vector=None):
    """The wires of every input-to-output path, or of those that a vector sensitises."""
    values = vector and simulate(netlist, vector)[0]
    usable = [wire for wire in wires(netlist) if not vector or passes(netlist, values, wire)]
    paths = [[wire] for wire in usable if wire.net in netlist.inputs]
    for path in paths:
        paths += [[*path, wire] for wire in usable if wire.net == path[-1].reader]
    return {wire for path in paths if path[-1].reader is None for wire in path}
