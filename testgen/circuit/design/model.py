"""What a tester can set, see and rely on in a design: with a parallel load, or through chains."""

import logging
from collections.abc import Iterator
from functools import cache

from testgen.circuit.design import drivers
from testgen.circuit.design.chains import ChainSearch, Shifting
from testgen.circuit.design.clocks import Clocks, box_inputs
from testgen.circuit.design.flat import FlatDesign, FlipFlop
from testgen.circuit.design.gates import ONE, ZERO
from testgen.circuit.design.logic import Logic, Values
from testgen.circuit.design.module import Module
from testgen.circuit.design.pins import Hold, held_inputs, pins_of
from testgen.circuit.netlist import Kind, Net, Reason, Site
from testgen.prose import listing

log = logging.getLogger(__name__)


class Model:
    """A design on its way to a netlist."""

    def __init__(self, flat: FlatDesign, hold: Hold) -> None:
        self.flat, self.pins = flat, pins_of(flat)
        self.held = held_inputs(flat, self.pins, hold)
        self.logic = drivers.resolve(flat, self.pins.inputs, self.held)
        self.flops = [kept for kept in flat.registers if not kept.flat.is_latch]
        self.unseen = [*box_inputs(flat, clocks=False), *_unexplained_inputs(flat)]
        self.data = [*self.pins.outputs, *(flop.flat.d for flop in self.flops), *self.unseen]
        self.clocks = Clocks(self.logic, self.pins.inputs, self.data, self.held)
        self.enable = cache(self.clocks.enable)
        self.loaded = {flop.flat.q: flop.flat.q for flop in self.flops}  # by a vector, for each Q
        self.pulsed: list[Net] = []  # the clocks that are no part of a vector
        self.sites: list[Site] = []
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
        latest: dict[Net, Net] = {}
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
        for q, (gate, behind) in before.items():
            if not clocks.reach(clocks.latches[q][1]).issubset(self.pulsed):
                logic.drive(q, gate.kind, gate.inputs)
                logic.behind[q] = behind

    def search(self) -> ChainSearch:
        self.clocks.rest()
        return ChainSearch(self.logic, self.clocks, self.pins.inputs, self.held)

    def use_chains(self) -> None:
        """What no chain loads is unknown, and so is a clock where it serves as data."""
        search = self.search()
        self.shifting = shifting = search.run(self.pins.outputs)
        if self.flops and not shifting.chains:
            cause = f"the circuit {self.flat.top.module.name} has no scan chain that can be shifted"
            remedy = "Add -o x.scan.v, to have one put in, or give a netlist that has one."
            hint = " If this one has, a --hold may keep it from shifting." * bool(self.held)
            raise self.flat.top.source.error(cause, remedy + hint)
        self.held |= shifting.modes
        self.pulsed = self.clocks.roots
        loaded = {link.flop.q for chain in shifting.chains for link in chain.links}
        if 2 * len(loaded) < len(self.flops):  # a synchroniser passes for a chain
            log.warning("Most flip-flops are in no chain. Add -o x.scan.v, to have one put in.")
        loaded -= shifting.disturbed
        for flop in (flop for flop in self.flops if flop.flat.q not in loaded):
            behind = [net for net in (flop.flat.d, self.enable(flop.flat.clock)) if net != ONE]
            name = drivers.name_of(self.flat, flop)
            self.logic.unknown(flop.flat.q, behind, drivers.UNCHAINED, name)
        self.flops = [flop for flop in self.flops if flop.flat.q in loaded]
        if racing := [flop for flop in self.flops if flop.flat.q in shifting.racing]:
            log.warning(
                "The captured value is masked, since it races with other flip-flops, for %s.",
                listing(drivers.name_of(self.flat, flop) for flop in racing),
            )
        if self.sites:
            self._let_resets_act(search.known)

    def _let_resets_act(self, known: Values) -> None:
        """Only for faults on pins. Those inside the gates that this adds would mean nothing."""
        overrides = [override for flop in self.flops for override in flop.flat.overrides]
        resetting = self.logic.fan_in(net for when, value in overrides for net in (when.net, value))
        for flop in self.flops:
            can_act = any(known.get(n) != 1 - v for (n, v), _ in flop.flat.overrides)
            if can_act and flop.flat.q not in resetting:  # or there might be a loop
                self._let_overrule(flop)

    def _let_overrule(self, flop: FlipFlop) -> None:
        """A chain loads any state, and a set or reset then changes it. That tests its pin."""
        logic, q = self.logic, flop.flat.q
        shown = self.loaded[q] = self.flat.new_net(self.flat.owners[q])
        for when, value in reversed(flop.flat.overrides):
            shown = logic.choose(logic.at(*when), value, shown)
        if flop.flat.overrides[1:]:
            clash = logic.all_of([logic.at(*when) for when, _ in flop.flat.overrides])
            shown = logic.choose(clash, logic.unknown(None), shown)
        logic.drive(q, Kind.BUF, [shown])

    def doubts(self) -> dict[Net, Reason]:
        """The nets whose faults may matter between tests, so that no proof makes them redundant.

        A proof compares settled values. That is not enough before a pin on which a glitch acts,
        nor for data that changes with a clock, or that is taken when something else than a clock
        moves the pin.
        """
        logic, clocks = self.logic, self.clocks
        registers = [kept.flat for kept in self.flat.registers]
        edges = [*clocks.pins, *(kept.clock for kept in registers if kept.clock is not None)]
        resets = [when.net for kept in registers for when, _ in kept.overrides]
        tied = logic.constants({}) if edges or resets else {}
        gates = (q for q in clocks.gating if clocks.latches[q][0].flat.d not in clocks.moving)
        steady = {*tied, *gates}
        tree = logic.fan_in(edges, steady, unseen=True) - steady
        ways = logic.ways(edges, tree, steady)
        racing = {pin for pin in edges if ways.get(pin, 0) > 1}
        racing.update(filter(clocks.is_late, (flop.flat.clock or ZERO for flop in self.flops)))
        untimely = [kept.d for kept in registers if kept.clock in racing]
        timed = clocks.moving.intersection([*self.data, *(kept.d for kept in registers)])
        stored = [*self.unseen, *logic.loops]  # by what may be a latch too
        resetting = logic.fan_in(resets, tied, unseen=True) - tied.keys()
        return (
            dict.fromkeys(logic.fan_in(untimely, tied) | tree, Reason.CLOCK)
            | dict.fromkeys(logic.fan_in([*timed, *stored], unseen=True), Reason.UNKNOWN)
            | dict.fromkeys(resetting, Reason.CONSTRAINT)
        )

    def captured(self, flop: FlipFlop) -> Net:
        following = self.logic.choose(self.enable(flop.flat.clock), flop.flat.d, flop.flat.q)
        if self.shifting and flop.flat.q in self.shifting.racing:
            return self.logic.unknown(None, [following])
        return following


def _unexplained_inputs(flat: FlatDesign) -> Iterator[Net]:
    """Those of Liberty cells that no function reads, such as a pad's pull-up or drive strength."""
    unread = cache(_unread_inputs)
    for scope in (cell.scope for cell in flat.cells if cell.scope):
        if scope.module.is_cell and not scope.module.is_black_box:
            yield from (scope.nets[net] for net in unread(scope.module))


def _unread_inputs(cell: Module) -> list[Net]:
    read = cell.readers()
    return [n for port in cell.ports if port.direction == "input" for n in port.nets if not read[n]]


def _keep_names_of_states(logic: Logic, ports: set[Net]) -> None:
    """A state behind the buffer of its pin is still called after the net outside."""
    owners = logic.flat.owners
    states = {kept.flat.q: kept.scope for kept in logic.flat.registers}
    for _, net in logic.flat.sites:
        if net in logic.drivers and net not in ports:
            kind, inputs, _, scope, _ = logic.drivers[net]
            if kind is Kind.BUF and states.get(q := inputs[0]) is scope and net not in scope.nets:
                owners[q], owners[net] = owners[net], owners[q]
