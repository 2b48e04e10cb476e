"""From a flat design to a netlist: cut at the flip-flops, keep what a test depends on, name it."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from testgen.circuit.design import drivers
from testgen.circuit.design.chains import ChainSearch, Shifting
from testgen.circuit.design.circuit import Chain, Circuit, Scan, ScanCell, TopPort
from testgen.circuit.design.clocks import Clocks, box_inputs
from testgen.circuit.design.constraints import constraints
from testgen.circuit.design.flat import FlatDesign, FlatGate, FlipFlop
from testgen.circuit.design.flatten import Hierarchy, flatten
from testgen.circuit.design.gates import ONE, UNKNOWN
from testgen.circuit.design.logic import Logic, Values
from testgen.circuit.design.names import net_names
from testgen.circuit.design.pins import Hold, held_inputs, pins_of
from testgen.circuit.netlist import Gate, Hidden, Kind, Level, Net, Netlist, Reason, Site
from testgen.errors import InputError
from testgen.formats.collector import collector_paused
from testgen.prose import listing

log = logging.getLogger(__name__)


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
    if setup.serial:
        model.use_chains()
    else:
        model.use_parallel_load()
    return model.circuit(design.in_verilog)


class Model:
    """A design on its way to a netlist."""

    def __init__(self, flat: FlatDesign, hold: Hold) -> None:
        self.flat, self.pins = flat, pins_of(flat)
        self.held = held_inputs(flat, self.pins, hold)
        self.logic = drivers.resolve(flat, self.pins.inputs, self.held)
        self.flops = [kept for kept in flat.registers if not kept.flat.is_latch]
        self.unseen = box_inputs(flat, clocks=False)
        self.data = [*self.pins.outputs, *(flop.flat.d for flop in self.flops), *self.unseen]
        self.clocks = Clocks(self.logic, self.pins.inputs, self.data, self.held)
        self.pulsed: list[Net] = []  # the clocks that are no part of a vector
        self.sites: list[Site] | None = None
        self.shifting: Shifting | None = None

    def use_sites(self) -> None:
        """The pins that drive one bus get a buffer each, since a site is a net of its own."""
        if not self.flat.sites:
            cause = "--faults pins finds no instance of a cell"
            raise self.flat.top.source.error(cause, "Leave it out, to have faults on the nets.")
        wires = (Kind.BUF, Kind.ZERO, Kind.ONE)
        if any(gate.scope.cell is None and gate.kind not in wires for gate in self.flat.gates):
            log.warning("Some gates lie in no cell, and --faults pins puts no faults on those.")
        _keep_names_of_states(self.logic, set(self.pins.outputs))
        self.sites, latest = [], dict[Net, Net]()
        for name, net in self.flat.sites:
            if net in latest:
                self.logic.drive(latest[net], Kind.BUF, [earlier := self.logic.moved(latest[net])])
            latest[net] = earlier if net in latest else net
            self.sites.append(Site(name, latest[net]))

    def use_parallel_load(self) -> None:
        """A clock that is data too stays in the vector, and the latches on it follow that."""
        logic, clocks = self.logic, self.clocks
        before = {q: (logic.drivers[q], logic.behind.get(q, [])) for q in clocks.latches}
        clocks.rest()
        data = logic.fan_in(self.data, unseen=True) if clocks.roots else set()
        self.pulsed = [root for root in clocks.roots if root not in data]
        for q in filter(
            lambda q: not clocks.reach(clocks.latches[q][1]) <= set(self.pulsed), before
        ):
            logic.drive(q, *before[q][0][:2])
            logic.behind[q] = before[q][1]

    def search(self) -> ChainSearch:
        self.clocks.rest()
        return ChainSearch(self.logic, self.clocks, self.pins.inputs, self.held)

    def use_chains(self) -> None:
        """What no chain loads is unknown, and so is a clock where it serves as data."""
        self.shifting = shifting = self.search().run(self.pins.outputs)
        if self.flops and not shifting.chains:
            cause = f"the circuit {self.flat.top.module.name} has no scan chain that can be shifted"
            raise self.flat.top.source.error(cause, "Add -o x.scan.v, to have one put in.")
        self.held |= shifting.modes
        self.pulsed = self.clocks.roots
        loaded = {link.flop.q for chain in shifting.chains for link in chain.links}
        loaded -= shifting.disturbed
        for flop in (flop for flop in self.flops if flop.flat.q not in loaded):
            behind = [flop.flat.d, self.clocks.enable(flop.flat.clock)]
            name = drivers.name_of(self.flat, flop)
            self.logic.unknown(
                flop.flat.q, (net for net in behind if net != ONE), drivers.UNCHAINED, name
            )
        self.flops = [flop for flop in self.flops if flop.flat.q in loaded]
        if racing := [flop for flop in self.flops if flop.flat.q in shifting.racing]:
            log.warning(
                "The captured value is masked, since it races with other flip-flops, for %s.",
                listing(drivers.name_of(self.flat, flop) for flop in racing),
            )

    def circuit(self, in_verilog: bool) -> Circuit:
        flat, logic, pins = self.flat, self.logic, self.pins
        enable = cache(self.clocks.enable)
        enables = tuple(enable(flop.flat.clock) for flop in self.flops)
        captures = {f.flat.q: self._capture(f, e) for f, e in zip(self.flops, enables, strict=True)}
        outputs = [*pins.outputs, *captures.values()]
        if not outputs:
            cause = f"the circuit {flat.top.module.name} has no outputs"
            raise flat.top.source.error(cause, "Declare the nets that a tester can observe.")
        resets, clashes = constraints(logic, [flop.flat for flop in self.flops])
        forbidden = [*resets, *clashes]
        for root in self.pulsed:
            logic.unknown(root)
        kept, hidden = self._kept([*outputs, *(net for entry in forbidden for net, _ in entry)])
        _account_for_unknowns(logic, kept)
        idle = set(self.pulsed)
        if not self.shifting:
            idle |= logic.fan_in(self.clocks.pins) - kept - self.held.keys()
        inputs = [net for net in pins.inputs if net not in idle] + list(captures)
        if not inputs:
            cause = f"the circuit {flat.top.module.name} has no inputs"
            raise flat.top.source.error(cause, "Declare the nets that a tester can drive.")

        gates = list(logic.in_order(net for net in logic.drivers if net in kept))
        number = {net: i for i, net in enumerate([*inputs, *(gate.output for gate in gates)])}
        names = net_names(flat, inputs, gates, captures)
        netlist = Netlist(
            flat.top.module.name,
            tuple(names[net] for net in number),
            tuple(
                Gate(g.kind, tuple([number[n] for n in g.inputs]), number[g.output]) for g in gates
            ),
            tuple(number[net] for net in outputs),
            len(captures),
            hidden=tuple(Hidden(number[net], reason) for net, reason in hidden.items()),
            held=tuple(sorted(Level(number[net], value) for net, value in self.held.items())),
            forbidden=tuple(tuple(Level(number[n], v) for n, v in entry) for entry in forbidden),
            sites=tuple(Site(name, number[net]) for name, net in self.sites)
            if self.sites
            else None,
        )
        position = {net: place for place, net in enumerate(inputs)}
        return Circuit(
            netlist,
            tuple(self._ports(position)),
            clocks=tuple(str(flat.name(net)) for net in pins.inputs if net in idle),
            supplies=pins.supplies,
            scan=self._scan(self.shifting, position) if self.shifting else None,
            resets=netlist.forbidden[: len(resets)],
            logic=logic,
            flip_flops=tuple(self.flops),
            enables=enables,
            in_verilog=in_verilog,
        )

    def _capture(self, flop: FlipFlop, enable: Net) -> Net:
        following = self.logic.choose(enable, flop.flat.d, flop.flat.q)
        if self.shifting and flop.flat.q in self.shifting.racing:
            return self.logic.unknown(None, [following])
        return following

    def _kept(self, needed: list[Net]) -> tuple[set[Net], dict[Net, Reason]]:
        """The nets of the netlist, and those of them that are read out of a tester's sight."""
        logic, clocks = self.logic, self.clocks
        if self.sites:
            needed = [*needed, *(site.net for site in self.sites), *clocks.pins]
        else:
            tree = logic.fan_in(clocks.pins, unseen=True) | clocks.moving
            own = (gate.output for gate in self.flat.gates if _is_own_gate(self.flat, gate))
            needed = [*needed, *(net for net in own if net not in tree)]
        kept = logic.fan_in([*needed, *self.unseen], unseen=True)
        behind = [net for source, nets in logic.behind.items() if source in kept for net in nets]
        hidden = dict.fromkeys([*self.unseen, *behind], Reason.UNKNOWN)
        if self.sites:
            return kept, dict.fromkeys(clocks.pins, Reason.CLOCK) | hidden
        # The clock tree is left out, so the nets that feed it stand for its pins.
        inside = kept.union(self.held, (flop.flat.q for flop in self.flops))
        tree = logic.fan_in((p for p in clocks.pins if not clocks.is_plain(p)), inside, unseen=True)
        feeds = sorted(net for net in (tree & inside).difference(clocks.roots) if net > UNKNOWN)
        return kept, dict.fromkeys(feeds, Reason.CLOCK) | hidden

    def _ports(self, position: Values) -> Iterator[TopPort]:
        for port in self.pins.entering:
            yield TopPort(port.name, True, tuple(map(position.get, port.nets)))
        place = iter(range(len(self.pins.outputs)))
        for port in self.pins.leaving:
            yield TopPort(port.name, False, tuple(next(place) for _ in port.nets))

    def _scan(self, shifting: Shifting, position: Values) -> Scan:
        names = {kept.flat.q: drivers.name_of(self.flat, kept) for kept in self.flat.registers}
        number = {flop.flat.q: place for place, flop in enumerate(self.flops)}
        chains = tuple(
            Chain(
                position[scan_in],
                tuple(ScanCell(names[flop.q], number.get(flop.q), flips) for flop, flips in links),
                scan_out,
                is_inverted,
            )
            for scan_in, links, scan_out, is_inverted in shifting.chains
        )
        levels = self.held | shifting.controls
        return Scan(
            chains, "".join(str(levels.get(n, 0)) for n in self.pins.inputs if n in position)
        )


def _keep_names_of_states(logic: Logic, ports: set[Net]) -> None:
    """A state behind the buffer of its pin is still called after the net outside."""
    owners = logic.flat.owners
    states = {kept.flat.q: kept.scope for kept in logic.flat.registers}
    for _, net in logic.flat.sites:
        if net in logic.drivers and net not in ports:
            kind, inputs, _, scope, _ = logic.drivers[net]
            if kind is Kind.BUF and states.get(q := inputs[0]) is scope and net not in scope.nets:
                owners[q], owners[net] = owners[net], owners[q]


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
