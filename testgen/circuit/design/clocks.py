"""Which inputs are clocks, and under what condition a pulse on them reaches each flip-flop.

A test pulses all clocks together, from 0 to 1 and back. The gates and latches between a clock and a
flip-flop are worked out for those three phases, and the flip-flop captures when its pin moves. That
holds for clock-gating cells, for plain gates and for multiplexers alike.
"""

import re
from functools import cache, partial

from testgen.circuit.design.drivers import spell_latch
from testgen.circuit.design.flat import FlatDesign, FlipFlop, Scope
from testgen.circuit.design.gates import ONE, ZERO
from testgen.circuit.design.logic import Logic, Values
from testgen.circuit.design.module import Port
from testgen.circuit.netlist import Level, Net

_CLOCK = re.compile(r"(?!.*(?:en|sel|gate|div|dis|stop|rst)).*(?:clk|clock|(?<![a-z])ck)", re.I)


def is_clock_pin(box: Scope, port: Port) -> bool:
    """Of a black box. Only a Liberty file says; elsewhere the name has to."""
    module = box.module
    return port.name in module.clock_pins if module.is_cell else bool(_CLOCK.match(port.name))


def box_inputs(flat: FlatDesign, *, clocks: bool) -> list[Net]:
    """The nets on the clock pins of the black boxes, or those on their other inputs."""
    return [
        box.nets[net]
        for box in flat.black_boxes
        for port in box.module.ports
        if port.direction != "output" and is_clock_pin(box, port) == clocks
        for net in port.nets
        if box.nets[net] not in flat.supplies
    ]


class Clocks:
    """The clock network. `data` are the nets that outputs and data pins read."""

    def __init__(self, logic: Logic, inputs: list[Net], data: list[Net], held: Values) -> None:
        flat, self.logic = logic.flat, logic
        flops = [kept.flat for kept in flat.registers if not kept.flat.is_latch]
        self.pins = [flop.clock for flop in flops if flop.clock is not None]
        self.pins += box_inputs(flat, clocks=True)
        latches = [
            (kept, kept.flat.clock)
            for kept in flat.registers
            if kept.flat.is_latch and kept.flat.clock is not None
        ]
        self.roots = self._roots([net for net in inputs if net not in held], data, latches, held)
        self.moving = logic.fan_out(self.roots) if self.roots else set()
        self.latches = {kept.flat.q: (kept, gate) for kept, gate in latches if gate in self.moving}
        self._phases: dict[Net, tuple[Net, ...]] = dict.fromkeys(self.roots, (ZERO, ONE, ZERO))
        self._reach = {root: frozenset([root]) for root in self.roots}
        self.pins += [gate for _, gate in self.latches.values()]
        self._work_out()
        # The latches that may be open between pulses.
        self.open = {q for q, (_, gate) in self.latches.items() if self.levels(gate)[0] != ZERO}
        self.gating = self._gating()

    def _roots(
        self, inputs: list[Net], data: list[Net], latches: list[tuple[FlipFlop, Net]], held: Values
    ) -> list[Net]:
        """Those wired straight to a clock pin. Past gates, the name or else the order decides."""
        logic = self.logic
        if not self.pins:
            return []
        tree, values = logic.fan_in(self.pins), logic.constants(held)
        gates = [gate for latch, gate in latches if latch.flat.q in tree]
        wired = {logic.source(Level(pin, 1), values).net for pin in {*self.pins, *gates}}
        named = {net for net in inputs if _CLOCK.match(str(logic.flat.name(net)))} & tree
        roots = (wired | named).intersection(inputs)
        unreached = set(self.pins) - logic.fan_out(roots)
        spare = logic.fan_in(unreached) - logic.fan_in(data) if unreached else set()
        for net in filter(spare.__contains__, inputs):
            if reached := unreached & logic.fan_out([net]):
                roots.add(net)
                unreached -= reached
        return [net for net in inputs if net in roots]

    def _work_out(self) -> None:
        logic = self.logic
        still = logic.drivers.keys() - self.moving
        for kind, inputs, output, *_ in logic.in_order(self.pins, still):
            self._reach[output] = frozenset().union(*(self._reach.get(net, ()) for net in inputs))
            if output in self.latches:
                latch, gate = self.latches[output]
                states = [logic.unknown(None)]
                for is_open, d in zip(self.phases(gate), self.phases(latch.flat.d), strict=True):
                    states.append(logic.choose(is_open, d, states[-1]))
                self._phases[output] = tuple(states[1:])
            else:
                like = cache(partial(logic.like, kind))
                self._phases[output] = tuple(map(like, zip(*map(self.phases, inputs), strict=True)))

    def _gating(self) -> set[Net]:
        """The latches of clock gates: while one is open, no clock pin depends on it."""
        logic, pins = self.logic, set(self.pins)
        while_open = cache(lambda level: logic.implied({level.net: level.value}, {}))
        gates = {q: logic.source(Level(self.latches[q][1], 1), {}) for q in self.open}
        return {q for q in gates if pins.isdisjoint(logic.fan_out([q], while_open(gates[q])))}

    def phases(self, net: Net) -> tuple[Net, ...]:
        """The value of a net of the clock network before, during and after a pulse."""
        return self._phases.get(net, (net, net, net))

    def levels(self, pin: Net) -> tuple[Net, ...]:
        return self.phases(pin)[:2]

    def enable(self, pin: Net | None) -> Net:
        """When a flip-flop captures. One that no clock reaches is taken to get a test clock."""
        pulsed, after = (ONE, ZERO) if pin is None else self.phases(pin)[1:]
        return ONE if after == pulsed else self.logic.parity([after, pulsed])

    def reach(self, pin: Net) -> frozenset[Net]:
        """The clocks that reach a pin."""
        return self._reach.get(pin, frozenset())

    def is_plain(self, pin: Net) -> bool:
        """Whether the enable tells all that the logic before this pin can do to it."""
        idle, pulsed = self.levels(pin)
        return len(self.reach(pin)) == 1 and idle != pulsed and min(idle, pulsed) <= ONE

    def is_late(self, pin: Net) -> bool:
        """Whether it takes the trailing edge of a gated clock, half a cycle after the enable."""
        idle, pulsed = self.levels(pin)
        return idle not in (ZERO, pulsed) and (idle, pulsed) != (ONE, ZERO)

    def rest(self) -> None:
        """Make the latches what they are while the clocks are low."""
        logic, chosen = self.logic, self.latches.values()
        low = dict.fromkeys(self.roots, ZERO)
        pins = [net for latch, gate in chosen for net in (gate, latch.flat.d)]
        still = pins and logic.drivers.keys() - logic.fan_out(self.roots, stop=self.latches)
        for kind, inputs, output, *_ in list(logic.in_order(pins, still)):
            low[output] = logic.like(kind, [low.get(net, net) for net in inputs])
        for latch, gate in chosen:
            if latch.flat.q in self.moving:  # not cut as part of a loop
                spell_latch(logic, latch, low[gate], low.get(latch.flat.d, latch.flat.d))
            else:
                logic.behind[latch.flat.q] = [low[gate], low.get(latch.flat.d, latch.flat.d)]
