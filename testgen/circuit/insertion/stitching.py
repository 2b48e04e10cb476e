"""Stitch the flip-flops into chains, and take clocks, resets, latches and loops in hand.

While `scan_enable` is 1 the chains shift and the clock gates are open. While `test_mode` is 1, all
flip-flops take the rising edge of one clock, resets come from a pin, latches are open and loops
are broken. With both at 0 the design does what it did.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

from testgen.circuit.design.flat import FlipFlop
from testgen.circuit.design.flatten import Hierarchy, flatten
from testgen.circuit.design.gates import ONE, UNKNOWN, ZERO
from testgen.circuit.design.model import Model
from testgen.circuit.design.module import Module, Override
from testgen.circuit.insertion.editing import Editor
from testgen.circuit.insertion.library import Library, PinLevel, Wiring
from testgen.circuit.netlist import Kind, Level, Net
from testgen.errors import InputError
from testgen.formats.collector import collector_paused


class Inserted(NamedTuple):
    """A design with its chains."""

    design: Hierarchy
    ports: dict[str, str]  # the new ones, by the names that they have where those are free
    stubs: list[Module]  # the black boxes that only the old netlist declared


class _Stage(NamedTuple):
    """A flip-flop or latch, with the connections that can be edited."""

    kept: FlipFlop
    wiring: Wiring
    pins: dict[str | int, Sequence[Net]]

    def on(self, pin: str) -> Net:
        return next(iter(self.pins.get(pin, ())), UNKNOWN)


@collector_paused()
def insert_scan(design: Hierarchy, chains: int = 1) -> Inserted:
    """A design whose flip-flops all shift already stays as it is."""
    if chains < 1:
        raise InputError(f"there cannot be {chains} scan chains", "Ask for 1 or more.")
    stitcher = _Stitcher(design)
    found = stitcher.search.run(stitcher.model.pins.outputs)
    is_stitched = sum(len(chain.links) for chain in found.chains) == len(stitcher.flops)
    if not is_stitched or found.disturbed or found.racing:
        stitcher.control_clocks()
        stitcher.control_resets()
        stitcher.open_latches()
        stitcher.break_loops()
        stitcher.stitch(min(chains, len(stitcher.flops)))
    used = (cell.scope.module for cell in stitcher.model.flat.cells if cell.scope)
    stubs = list({box.name: box for box in used if box.source is design.top.source}.values())
    return Inserted(
        design._replace(top=stitcher.finished(), in_verilog=True), stitcher.ports, stubs
    )


class _Stitcher:
    """Reads the old design from `model`, and changes the new one in `editor`."""

    def __init__(self, design: Hierarchy) -> None:
        flat = flatten(design, own_cells=False)
        self.model, self.library = Model(flat, ()), Library(design)
        self.search = self.model.search()
        self.editor = Editor(flat, self.library)
        self.ports: dict[str, str] = {}
        self._steered: set[tuple[int | None, str]] = set()  # the bits of one cell share some pins
        self.input = cache(self._input)
        self._wiring = cache(self._wiring_of)
        counts = Counter[int | None]()
        self.stages = []
        for kept in flat.registers:
            self.stages.append(self._stage(kept, counts[kept.scope.cell]))
            counts[kept.scope.cell] += 1
        self.flops = [stage for stage in self.stages if not stage.kept.flat.is_latch]

    def _stage(self, kept: FlipFlop, number: int) -> _Stage:
        """A register outside any cell gets pins too, which `finished` turns back into one."""
        net, flop = self.editor.net, kept.flat
        if kept.scope.cell is not None:
            cell = self.model.flat.cells[kept.scope.cell]
            assert cell.scope
            used = (p for p, nets in cell.pins.items() if nets and nets[0] not in self.search.known)
            wiring = self._wiring(cell.scope.module, number, frozenset(map(str, used)))
            return _Stage(kept, wiring, self.editor.module.instances[kept.scope.cell].connections)
        pins: dict[str | int, Sequence[Net]] = {"d": [net(flop.d)], "q": [net(flop.q)]}
        pins["clock"] = [] if flop.clock is None else [net(flop.clock)]
        overrides: list[PinLevel | None] = []
        for place, (when, _) in enumerate(flop.overrides):
            pins[str(place)] = [net(when.net)]
            overrides.append(PinLevel(str(place), when.value))
        return _Stage(
            kept, Wiring(PinLevel("clock", 1), overrides, PinLevel("d", 1), (), "q"), pins
        )

    def _wiring_of(self, module: Module, number: int, used: frozenset[str]) -> Wiring:
        cell = self.library.logic_of(module)
        return cell.wiring(cell.registers[number], used)

    def _input(self, name: str) -> Net:
        return self._port(name, 1, is_input=True)[0]

    def _port(self, name: str, width: int, *, is_input: bool) -> list[Net]:
        bits = range(width) if width > 1 else None
        nets = self.editor.port(name, "input" if is_input else "output", bits)
        self.ports[name] = self.editor.module.ports[-1].name
        return nets

    def _steer(self, stage: _Stage, pin: PinLevel | None, mode: str, level: Net) -> None:
        """While the `mode` port is 1, the pin is at its level when `level` is 1."""
        if pin and (stage.kept.scope.cell, pin.pin) not in self._steered:
            wanted = level if pin.value else self.editor.invert(level)
            old = stage.on(pin.pin)
            if old == UNKNOWN and level <= ONE and mode == "scan_enable":
                old = ONE - wanted  # an open scan enable is off in use
            stage.pins[pin.pin] = [self.editor.choose(self.input(mode), wanted, old)]
            if stage.kept.scope.cell is not None:
                self._steered.add((stage.kept.scope.cell, pin.pin))

    @cached_property
    def _clock_gates(self) -> set[Net]:
        """The latches that let a clock through to flip-flops."""
        pins = (stage.kept.flat.clock for stage in self.flops)
        tree = self.model.logic.fan_in(pin for pin in pins if pin is not None)
        return tree & self.model.clocks.gating

    def control_clocks(self) -> None:
        """The clock of the most flip-flops serves for all, unless it is data too."""
        logic, clocks, known = self.model.logic, self.model.clocks, self.search.known
        opened = {}
        for stage in self.stages:
            if stage.kept.flat.q in self._clock_gates and stage.wiring.data:
                self._follow(stage, ONE)
                opened[clocks.levels(stage.kept.flat.q)[0]] = 1
        shifting = known | logic.implied(opened, known)
        pins = [stage.kept.flat.clock or ZERO for stage in self.flops]
        data = logic.fan_in(self.model.data, unseen=True)
        loads = Counter(
            root for pin in pins for root in sorted(clocks.reach(pin)) if root not in data
        )
        root = max(loads, key=loads.__getitem__, default=None)
        unlatched = self.search.unlatched(known)
        for stage, pin in zip(self.flops, pins, strict=True):
            is_steady = known.get(clocks.levels(pin)[0]) == 0 and pin not in unlatched
            rises = self.search.edge(stage.kept.flat, shifting) == 0
            if not (is_steady and rises and clocks.reach(pin) == {root}):
                clock = self.input("scan_clock") if root is None else self.editor.net(root)
                if stage.kept.flat.clock is None:
                    stage.pins["clock"] = [clock]
                else:
                    self._steer(stage, stage.wiring.clock, "test_mode", clock)

    def control_resets(self) -> None:
        """Those that an input turns off stay. Of the others, one of each flip-flop gets a pin."""
        logic, known = self.model.logic, self.search.known
        active: dict[Net, int] = {}
        inputs = set(self.search.inputs)
        for stage in self.flops:
            is_first = True
            for (when, _), pin in zip(
                stage.kept.flat.overrides, stage.wiring.overrides, strict=True
            ):
                net, value = logic.source(when, known)
                is_off = known.get(net) == 1 - value
                if not is_off and (net not in inputs or active.setdefault(net, value) != value):
                    self._steer(
                        stage, pin, "test_mode", self.input("test_reset") if is_first else ZERO
                    )
                    is_first = False

    def open_latches(self) -> None:
        """Not one on a loop, which would then oscillate."""
        for stage in self.stages:
            latch, drivers = stage.kept.flat, self.model.logic.drivers
            is_data = latch.is_latch and stage.wiring.shown and latch.q not in self._clock_gates
            if is_data and drivers[latch.q].kind is not Kind.UNKNOWN:
                self._steer(stage, stage.wiring.clock, "test_mode", ONE)

    def break_loops(self) -> None:
        """Every loop has a pin that reads a net which a walk puts after the cell's own output."""
        logic, editor = self.model.logic, self.editor
        cut = {net: logic.drivers[net] for net in logic.loops}
        logic.drivers.update(logic.loops)
        place = {gate.output: at for at, gate in enumerate(logic.in_order(logic.loops))}
        logic.drivers.update(cut)
        for cell, instance in zip(self.model.flat.cells, editor.module.instances, strict=False):
            looped = {pin: nets[0] for pin, nets in cell.pins.items() if nets and nets[0] in cut}
            outputs = cell.scope and {
                p.name for p in cell.scope.module.ports if p.direction == "output"
            }
            own = [place[net] for pin, net in looped.items() if pin in (outputs or ())]
            for pin, net in looped.items():
                if own and pin not in (outputs or ()) and place[net] >= min(own):
                    blocked = editor.choose(self.input("test_mode"), ZERO, editor.net(net))
                    instance.connections[pin] = [blocked, *instance.connections[pin][1:]]

    def stitch(self, count: int) -> None:
        enable = self.input("scan_enable")
        starts = self._port("scan_in", count, is_input=True)
        ends = self._port("scan_out", count, is_input=False)
        stages = [stage for stage in self.flops if stage.wiring.data and stage.wiring.shown]
        for chain, (bit, end) in enumerate(zip(starts, ends, strict=True)):
            for stage in stages[chain * len(stages) // count : (chain + 1) * len(stages) // count]:
                if not self._swap(stage, bit, enable):
                    self._follow(stage, bit)
                shown = str(stage.wiring.shown)
                if stage.on(shown) == UNKNOWN:
                    stage.pins[shown] = [self.editor.wire("scan_net")]
                bit = stage.on(shown)
            self.editor.module.assign(end, bit)

    def _swap(self, stage: _Stage, bit: Net, enable: Net) -> bool:
        number, instances = stage.kept.scope.cell, self.editor.module.instances
        scope = None if number is None else self.model.flat.cells[number].scope
        if number is None or not scope or not (version := self.library.scan_version(scope.module)):
            return False
        instances[number] = instances[number]._replace(module=version.name)
        stage.pins[version.scan_in] = [bit]
        stage.pins[version.enable.pin] = [
            enable if version.enable.value else self.editor.invert(enable)
        ]
        return True

    def _follow(self, stage: _Stage, bit: Net) -> None:
        """Have it take this bit while the chains shift."""
        for pin in stage.wiring.fixed:
            self._steer(stage, pin, "scan_enable", ONE)
        self._steer(stage, stage.wiring.data, "scan_enable", bit)

    def finished(self) -> Module:
        module, net = self.editor.module, self.editor.net
        for stage in self.stages:
            if stage.kept.scope.cell is None:
                flop = stage.kept.flat
                overrides = [
                    Override(Level(stage.on(str(place)), when.value), net(value))
                    for place, (when, value) in enumerate(flop.overrides)
                ]
                d = stage.on("d")
                if stage.on("d") != net(flop.d):  # a set or reset wins over shifting too
                    for when, value in reversed(overrides):
                        d = module.choose(module.at(*when), value, d)
                clock = stage.on("clock") if stage.pins["clock"] else None
                module.store(net(flop.q), d, clock, overrides, is_latch=flop.is_latch)
        return module
