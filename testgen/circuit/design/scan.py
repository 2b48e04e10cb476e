"""From a flat design to a netlist: cut at the flip-flops, keep what a test depends on, name it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from testgen.circuit.design import drivers
from testgen.circuit.design.chains import Shifting
from testgen.circuit.design.circuit import Chain, Circuit, Scan, ScanCell, TopPort
from testgen.circuit.design.constraints import Entry, constraints
from testgen.circuit.design.flat import FlatDesign, FlatGate
from testgen.circuit.design.flatten import Hierarchy, flatten
from testgen.circuit.design.gates import UNKNOWN
from testgen.circuit.design.logic import Logic
from testgen.circuit.design.model import Model
from testgen.circuit.design.names import net_names
from testgen.circuit.design.pins import Hold, Pins
from testgen.circuit.netlist import Gate, Hidden, Kind, Level, Net, Netlist, Reason, Site
from testgen.errors import InputError
from testgen.formats.collector import collector_paused
from testgen.prose import listing


class Setup(NamedTuple):
    """How the circuit is to be tested."""

    hold: Hold = ()
    faults: str = "nets"
    serial: bool = False


@collector_paused()
def scan(design: Hierarchy, setup: Setup) -> Circuit:
    """Make each flip-flop an input and an output, and leave out what only serves as a clock."""
    if setup.faults not in ("nets", "pins"):
        raise InputError(f"{setup.faults!r} is no place for faults", 'Use "nets" or "pins".')
    model = Model(flatten(design, pins=setup.faults == "pins"), setup.hold)
    if setup.faults == "pins":
        model.use_sites()
    doubts = model.doubts()  # while the latches still follow their clocks
    if setup.serial:
        model.use_chains()
    else:
        model.use_parallel_load()
    return _circuit(model, doubts, design.in_verilog)


def _circuit(model: Model, doubts: dict[Net, Reason], in_verilog: bool) -> Circuit:
    flat, logic, pins = model.flat, model.logic, model.pins
    captures = {model.loaded[flop.flat.q]: model.captured(flop) for flop in model.flops}
    resets, clashes = constraints(logic, [flop.flat for flop in model.flops], model.held)
    forbidden = [*resets, *clashes]
    for root in model.pulsed:
        logic.unknown(root)
    outputs = [*pins.outputs, *captures.values()]
    kept, hidden = _kept(model, [*outputs, *(net for entry in forbidden for net, _ in entry)])
    idle = set(model.pulsed)
    if not model.shifting:
        idle |= logic.fan_in(model.clocks.pins) - kept - model.held.keys()
    inputs = [net for net in pins.inputs if net not in idle] + list(captures)
    for nets, side, verb in ((outputs, "outputs", "observe"), (inputs, "inputs", "drive")):
        if not nets:
            cause = f"the circuit {flat.top.module.name} has no {side}"
            raise flat.top.source.error(cause, f"Declare the nets that a tester can {verb}.")
    _account_for_unknowns(logic, kept)
    gates = list(logic.in_order(net for net in logic.drivers if net in kept))
    position = {net: place for place, net in enumerate(inputs)}
    number = position | {gate.output: at for at, gate in enumerate(gates, len(inputs))}
    netlist = _numbered(model, number, gates, captures, hidden, forbidden)
    return Circuit(
        netlist,
        tuple(_ports(pins, position)),
        clocks=tuple(str(flat.name(net)) for net in pins.inputs if net in idle),
        supplies=pins.supplies,
        scan=model.shifting and _scan(model, model.shifting, position),
        resets=netlist.forbidden[: len(resets)],
        doubts={number[net]: reason for net, reason in doubts.items() if net in number},
        logic=logic,
        flip_flops=tuple(model.flops),
        enables=tuple(model.enable(flop.flat.clock) for flop in model.flops),
        in_verilog=in_verilog,
    )


def _numbered(
    model: Model,
    number: dict[Net, int],
    gates: list[FlatGate],
    captures: dict[Net, Net],
    hidden: dict[Net, Reason],
    forbidden: list[Entry],
) -> Netlist:
    names = net_names(model.flat, list(number)[: len(number) - len(gates)], gates, captures)
    return Netlist(
        model.flat.top.module.name,
        tuple(names[net] for net in number),
        tuple(Gate(g.kind, tuple([number[n] for n in g.inputs]), number[g.output]) for g in gates),
        tuple(number[net] for net in (*model.pins.outputs, *captures.values())),
        len(captures),
        hidden=tuple(Hidden(number[net], reason) for net, reason in hidden.items()),
        held=tuple(sorted(Level(number[net], value) for net, value in model.held.items())),
        forbidden=tuple(tuple(Level(number[n], v) for n, v in entry) for entry in forbidden),
        sites=tuple(Site(name, number[net]) for name, net in model.sites) or None,
    )


def _kept(model: Model, needed: list[Net]) -> tuple[set[Net], dict[Net, Reason]]:
    """The nets of the netlist, and those of them that are read out of a tester's sight."""
    logic, clocks = model.logic, model.clocks
    resets = [when.net for flop in model.flops for when, _ in flop.flat.overrides]
    if model.sites:
        needed = [*needed, *(site.net for site in model.sites), *clocks.pins, *resets]
    else:
        tree = logic.fan_in(clocks.pins, unseen=True)
        tree |= logic.fan_out(model.pulsed) if model.pulsed else set()
        own = (gate.output for gate in model.flat.gates if _is_own_gate(model.flat, gate))
        needed = [*needed, *(net for net in own if net not in tree)]
    kept = logic.fan_in([*needed, *model.unseen], unseen=True)
    behind = [net for source, nets in logic.behind.items() if source in kept for net in nets]
    hidden = dict.fromkeys([*model.unseen, *behind], Reason.UNKNOWN)
    if model.sites:  # a reset acts with no clock too, which no vector tries
        hidden = dict.fromkeys(resets, Reason.CONSTRAINT) | hidden
        return kept, dict.fromkeys(clocks.pins, Reason.CLOCK) | hidden
    # The clock tree is left out, so the nets that feed it stand for its pins.
    inside = kept.union(model.held, (model.loaded[flop.flat.q] for flop in model.flops))
    if model.shifting:
        inside.update(model.pins.inputs)
    tree = logic.fan_in((p for p in clocks.pins if not clocks.is_plain(p)), inside, unseen=True)
    feeds = sorted(net for net in (tree & inside).difference(clocks.roots) if net > UNKNOWN)
    return kept, dict.fromkeys(feeds, Reason.CLOCK) | hidden


def _ports(pins: Pins, position: dict[Net, int]) -> Iterator[TopPort]:
    for port in pins.entering:
        yield TopPort(port.name, True, tuple(map(position.get, port.nets)))
    place = iter(range(len(pins.outputs)))
    for port in pins.leaving:
        yield TopPort(port.name, False, tuple(next(place) for _ in port.nets))


def _scan(model: Model, shifting: Shifting, position: dict[Net, int]) -> Scan:
    names = {kept.flat.q: drivers.name_of(model.flat, kept) for kept in model.flat.registers}
    number = {flop.flat.q: place for place, flop in enumerate(model.flops)}
    chains = tuple(
        Chain(
            position[scan_in],
            tuple(ScanCell(names[flop.q], number.get(flop.q), flips) for flop, flips in links),
            scan_out,
            is_inverted,
        )
        for scan_in, links, scan_out, is_inverted in shifting.chains
    )
    levels = model.held | shifting.controls
    return Scan(chains, "".join(str(levels.get(n, 0)) for n in model.pins.inputs if n in position))


def _is_own_gate(flat: FlatDesign, gate: FlatGate) -> bool:
    """Whether a gate counts even if it reaches no output. A spare alias or cell pin does not."""
    if gate.kind in (Kind.BUF, Kind.ZERO, Kind.ONE, Kind.UNKNOWN):
        return False
    scope, own = flat.owners[gate.output] or (flat.top, UNKNOWN)
    return scope.module.signals[own] is not None and not scope.module.is_cell


def _account_for_unknowns(logic: Logic, kept: set[Net]) -> None:
    """Warn of each kind of unknown value. A net that was never declared is refused."""
    flat, names, misspelt = logic.flat, defaultdict[str, dict[str, None]](dict), []
    for net, (cause, name) in logic.causes.items():
        if net in kept:
            names[cause][name] = None
            owner = flat.owners[net]
            if cause == drivers.FLOATING and owner and owner[1] in owner[0].module.implicit:
                misspelt.append(net)
    if misspelt:
        uses = [(gate.scope, gate.line) for gate in flat.gates if misspelt[0] in gate.inputs]
        uses += [(s, s.line(own.line)) for s, own, kept in flat.registers if kept.d == misspelt[0]]
        scope, line = uses[0] if uses else (flat.top, None)
        remedy = "Check the spelling. Then drive each with a gate, or declare it as an input."
        raise scope.source.error(
            f"nothing drives {listing(map(flat.name, misspelt))}", remedy, line
        )
    for cause, those in names.items():
        flat.top.source.warn(f"{cause} {listing(those)}. What depends on that is masked as x.")
