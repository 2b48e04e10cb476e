"""From a flat design to a checked netlist: cut at the flip-flops, sort the gates, name the nets."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from testgen.circuit.design.flatten import FlatDesign, FlatGate, FlipFlop
from testgen.circuit.design.module import ONE, UNKNOWN, ZERO, Module, Port
from testgen.circuit.netlist import Gate, Kind, Net, Netlist
from testgen.errors import InputError
from testgen.prose import listing


class TopPort(NamedTuple):
    """A port of the whole circuit, and where its bits stand in a vector or its response.

    Bits go least significant first. A bit that is only a clock stands nowhere.
    """

    name: str
    is_input: bool
    positions: tuple[int | None, ...]


@dataclass(frozen=True)
class Circuit:
    """A netlist, with what a testbench needs to reach it in the user's design."""

    netlist: Netlist
    ports: tuple[TopPort, ...]
    clocks: tuple[str, ...]
    flip_flops: tuple[FlipFlop, ...]
    in_verilog: bool  # whether the names are those of a Verilog module that the user has
    uses_libraries: bool  # whether a simulator needs more files than the netlist
    has_switches: bool
    renamed_ports: tuple[str, ...]  # written `.p({a, b})`, so that no signal has their name


def scan(flat: FlatDesign, *, in_verilog: bool) -> Circuit:
    """Make each flip-flop an input and an output, and leave out what only serves as a clock."""
    top = flat.top.module
    driven = {gate.output for gate in flat.gates} | {flop.q for flop in flat.flip_flops}
    entering = [port for port in top.ports if _is_input(port, driven)]
    leaving = [port for port in top.ports if not _is_input(port, driven)]
    primary = [net for port in entering for net in port.nets]
    state = [flop.q for flop in flat.flip_flops]
    outputs = [net for port in leaving for net in port.nets] + [f.d for f in flat.flip_flops]
    if not outputs:
        cause = f"the circuit {top.name} has no outputs"
        raise flat.top.source.error(cause, "Declare the nets that a tester can observe.")

    drivers = _sole_drivers(flat, primary)
    clock_pins = [flop.scope.nets[net] for flop in flat.flip_flops for net in flop.register.clocks]
    clock_tree = _fan_in(clock_pins, drivers)
    loose = [gate.output for gate in flat.gates if _is_own_gate(flat, gate)]
    logic = _fan_in([*outputs, *(net for net in loose if net not in clock_tree)], drivers)
    clocks = clock_tree - logic
    inputs = [net for net in primary if net not in clocks] + state
    _refuse_undriven(flat, logic - drivers.keys() - set(inputs))
    if not inputs:
        cause = f"the circuit {top.name} has no inputs"
        raise flat.top.source.error(cause, "Declare the nets that a tester can drive.")

    gates = list(_in_order(flat, (net for net in drivers if net in logic), drivers))
    number = {net: i for i, net in enumerate([*inputs, *(gate.output for gate in gates)])}
    names = _names(flat, inputs, gates)
    netlist = Netlist(
        top.name,
        tuple(names[net] for net in number),
        tuple(Gate(g.kind, tuple([number[n] for n in g.inputs]), number[g.output]) for g in gates),
        tuple(number[net] for net in outputs),
        len(state),
    )
    place = iter(range(len(outputs)))
    ports = [TopPort(port.name, True, tuple(map(number.get, port.nets))) for port in entering]
    ports += [TopPort(port.name, False, tuple(next(place) for _ in port.nets)) for port in leaving]
    return Circuit(
        netlist,
        tuple(ports),
        clocks=tuple(str(flat.name(net)) for net in primary if net in clocks),
        flip_flops=tuple(flat.flip_flops),
        in_verilog=in_verilog,
        uses_libraries=any(part.source is not top.source for part in flat.parts),
        has_switches=any(part.has_switches for part in flat.parts),
        renamed_ports=tuple(port.name for port in top.ports if _is_renamed(port, top)),
    )


def _is_renamed(port: Port, top: Module) -> bool:
    return any(
        signal and signal.name != port.name for signal in (top.signals[n] for n in port.nets)
    )


def _is_input(port: Port, driven: set[Net]) -> bool:
    if port.direction == "inout":
        return driven.isdisjoint(port.nets)
    return port.direction == "input"


def _is_own_gate(flat: FlatDesign, gate: FlatGate) -> bool:
    """Whether a gate counts even if it reaches no output. A spare alias or cell pin does not."""
    scope, own = flat.owners[gate.output]
    is_named = scope.module.signals[own] is not None and not scope.module.is_cell
    return is_named and gate.kind not in (Kind.BUF, Kind.ZERO, Kind.ONE)


def _sole_drivers(flat: FlatDesign, primary: list[Net]) -> dict[Net, FlatGate]:
    constants = [FlatGate(Kind.ZERO, (), ZERO, flat.top, None)]
    constants += [FlatGate(Kind.ONE, (), ONE, flat.top, None)]
    gates = constants + flat.gates
    counts = Counter([*primary, *(g.output for g in gates), *(f.q for f in flat.flip_flops)])
    contested = [net for net, count in counts.items() if count > 1]
    if not contested:
        return {gate.output: gate for gate in gates}

    net = contested[0]
    places = [(gate.scope, gate.line) for gate in flat.gates if gate.output == net]
    places += [(f.scope, f.scope.line(f.register.line)) for f in flat.flip_flops if f.q == net]
    culprits = ["an input of the circuit"] * primary.count(net) + ["a constant"] * (net <= ONE)
    culprits += [".".join(scope.path) or f"line {line or '?'}" for scope, line in places]
    name = flat.name(net) or "of an expression"
    cause = f"the net {name} has {len(culprits)} drivers: {listing(culprits)}"
    if contested[1:]:
        cause += f"; also driven more than once: {listing(map(flat.name, contested[1:]))}"
    scope, line = places[-1] if places else (flat.top, None)
    raise scope.source.error(cause, "Give each net one driver.", line)


def _fan_in(nets: Iterable[Net], drivers: dict[Net, FlatGate]) -> set[Net]:
    """These nets and all that they depend on, back to the inputs and flip-flops."""
    reached = set(nets)
    pending = list(reached)
    while pending:
        if gate := drivers.get(pending.pop()):
            pending += [net for net in set(gate.inputs) if net not in reached]
            reached.update(gate.inputs)
    return reached


def _refuse_undriven(flat: FlatDesign, undriven: set[Net]) -> None:
    if not undriven:
        return
    if UNKNOWN in undriven:
        undriven = {UNKNOWN}
        cause = "the logic depends on an x or z value"
        remedy = 'Replace it with 0 or 1. In Yosys, "setundef -zero" does that.'
    else:
        cause = f"nothing drives {listing(flat.name(net) for net in sorted(undriven))}"
        remedy = "Check the spelling. Then drive each with a gate, or declare it as an input."
    first = min(undriven)
    uses = [(gate.scope, gate.line) for gate in flat.gates if first in gate.inputs]
    uses += [(f.scope, f.scope.line(f.register.line)) for f in flat.flip_flops if f.d == first]
    scope, line = uses[0] if uses else (flat.top, None)
    raise scope.source.error(cause, remedy, line)


def _in_order(
    flat: FlatDesign, nets: Iterable[Net], drivers: dict[Net, FlatGate]
) -> Iterator[FlatGate]:
    """The gates on these nets, each after those that feed it, and otherwise as in the file."""
    done: set[Net] = set()
    for root in nets:
        trail = {} if root in done else {root: iter(drivers[root].inputs)}
        while trail:
            net, feeds = trail.popitem()
            feed = next((n for n in feeds if n in drivers and n not in done), None)
            if feed is None:
                done.add(net)
                yield drivers[net]
                continue
            trail[net] = feeds
            if feed in trail:
                walked = list(trail)
                raise _loop_error(flat, walked[walked.index(feed) :], drivers)
            trail[feed] = iter(drivers[feed].inputs)


def _loop_error(flat: FlatDesign, loop: list[Net], drivers: dict[Net, FlatGate]) -> InputError:
    names = [name for net in reversed(loop) if (name := flat.name(net))]
    gate = drivers[loop[-1]]
    return gate.scope.source.error(
        f"a combinational loop runs through {listing(names, most=20)}",
        "Break the loop, or put a flip-flop in it.",
        gate.line,
    )


def _names(flat: FlatDesign, inputs: list[Net], gates: list[FlatGate]) -> dict[Net, str]:
    """A different name for each net. One inside an expression for `y` is `y~1`, `y~2`, ..."""
    nets = [*inputs, *(gate.output for gate in gates)]
    given = {net: name for net in nets if (name := flat.name(net)) is not None}
    stems = dict(given)
    for flop in flat.flip_flops:
        stems.setdefault(flop.d, f"{stems.get(flop.q, 'state')}~next")
    for gate in reversed(gates):
        for net in gate.inputs:
            stems.setdefault(net, stems.get(gate.output, "net"))
    d_nets = {flop.d for flop in flat.flip_flops}
    by_claim = sorted(nets, key=lambda net: (net not in given, net not in d_nets, net))
    return dict(zip(by_claim, distinct(stems.get(net, "net") for net in by_claim), strict=True))


def distinct(names: Iterable[str], mark: str = "~") -> Iterator[str]:
    """The names, with a number after any that would repeat an earlier one.

    >>> list(distinct(["a", "a~1", "a", "b"]))
    ['a', 'a~1', 'a~2', 'b']
    """
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    for stem in names:
        name = stem
        while name in taken:
            repeats[stem] += 1
            name = f"{stem}{mark}{repeats[stem]}"
        taken.add(name)
        yield name
