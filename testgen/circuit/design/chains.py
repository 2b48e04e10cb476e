"""Find the scan chains of a netlist by what it does, whatever its cells and ports are called.

A flip-flop shifts when its set and reset are off, each clock pulse reaches it, and its next state
is that of one other flip-flop or input. The search fixes one input after another, each time the
one that brings the most flip-flops nearer to that.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from testgen.circuit.design.clocks import Clocks
from testgen.circuit.design.gates import ZERO
from testgen.circuit.design.logic import Logic, Values
from testgen.circuit.design.module import Register
from testgen.circuit.netlist import Level, Net

_TRIED = 8  # settings that are scored in full in each round
_MAX_CONTROLS = 12  # inputs that shifting may need


class Link(NamedTuple):
    """A flip-flop of a chain, and whether it holds the inverse of the bit that was shifted in."""

    flop: Register
    is_inverted: bool


class FoundChain(NamedTuple):
    """From an input to the output at a place among all outputs."""

    scan_in: Net
    links: list[Link]
    scan_out: int
    is_inverted: bool


class Shifting(NamedTuple):
    """The chains, and the values of the inputs that make them shift."""

    chains: list[FoundChain]
    controls: dict[Net, int]
    modes: dict[Net, int]  # those that stay for the capture, to keep clocks and resets in hand
    disturbed: set[Net]  # the states that applying a vector may change
    racing: set[Net]  # the states whose captured value depends on the order of events


class ChainSearch:
    """The search, and the tests that it makes of a flip-flop."""

    def __init__(self, logic: Logic, clocks: Clocks, inputs: list[Net], held: Values) -> None:
        self.logic, self.clocks, self.held = logic, clocks, held
        self.inputs = dict.fromkeys(n for n in inputs if n not in clocks.roots and n not in held)
        registers = (kept.flat for kept in logic.flat.registers)
        self.flops = {flop.q: flop for flop in registers if not flop.is_latch}
        self.known = logic.constants(held)
        self.sources = {*self.inputs, *self.flops}
        # With every reset taken to be off, the data paths can be judged on their own.
        self.resets = [when for flop in self.flops.values() for when, _ in flop.overrides]
        off = {net: 1 - v for net, v in (logic.source(at, self.known) for at in self.resets)}
        self.calm = self.known | logic.implied(off, self.known)
        # The latches that are closed between pulses, by the unknown value that each holds.
        self.closed = {
            logic.source(Level(q, 1), self.calm).net: latch.flat
            for q, (latch, _) in clocks.latches.items()
            if q not in clocks.open
        }

    def run(self, outputs: list[Net]) -> Shifting:
        controls, values = self._controls()
        chains = list(self._chains(values, outputs))
        flops = [link.flop for found in chains for link in found.links]
        modes = self._modes(flops, controls, values)
        return Shifting(chains, controls, modes, *self.hazards(flops, modes))

    def edge(self, flop: Register, values: Values) -> int | None:
        """0 if it takes the leading edge of each pulse, 1 if the trailing edge."""
        if flop.clock is None:
            return None
        idle, pulsed = map(values.get, self.clocks.levels(flop.clock))
        return idle if {idle, pulsed} == {0, 1} else None

    def _is_free(self, flop: Register, values: Values) -> bool:
        return all(values.get(net) == 1 - level for (net, level), _ in flop.overrides)

    def _before(self, flop: Register, values: Values) -> Level | None:
        source = self.logic.source(Level(flop.d, 1), values)
        if latch := self.closed.get(source.net):
            source = self.logic.source(Level(latch.d, source.value), values)
        is_link = source.net in self.sources and source.net not in values and source.net != flop.q
        return source if is_link else None

    def _shifts(self, flop: Register, values: Values) -> bool:
        is_ready = self._is_free(flop, values) and self.edge(flop, values) is not None
        return is_ready and self._before(flop, values) is not None

    def _score(self, values: Values, calm: Values) -> int:
        """Shared sources count once and flip-flops twice, so that a parallel load never wins."""
        flops = self.flops.values()
        ready = sum(self.edge(flop, values) is not None for flop in flops)
        for net, level in (self.logic.source(when, values) for when in self.resets):
            # One that an input steers is half-way there, as behind the multiplexer of a test mode.
            ready += 2 * (values[net] != level) if net in values else net in self.inputs
        before = {source.net for flop in flops if (source := self._before(flop, calm))}
        return ready + len(before) + len(before & self.flops.keys())

    def _controls(self) -> tuple[dict[Net, int], Values]:
        controls, values, calm = dict[Net, int](), self.known, self.calm
        score = self._score(values, calm)
        for _ in range(_MAX_CONTROLS):
            if controls and all(self._shifts(flop, values) for flop in self.flops.values()):
                break
            trials = [
                (level, values | self._implied(level, values), calm | self._implied(level, calm))
                for level in self._promising(values, calm)
            ]
            scores = [self._score(*trial[1:]) for trial in trials]
            if not scores or max(scores) <= score:
                break
            (net, value), values, calm = trials[scores.index(score := max(scores))]
            controls[net] = value
        return controls, values

    def _implied(self, level: Level, known: Values) -> dict[Net, int]:
        return {} if level.net in known else self.logic.implied({level.net: level.value}, known)

    def _promising(self, values: Values, calm: Values) -> list[Level]:
        """The settings of one more input that reach the most nets which flip-flops wait for."""
        waiting = self._waiting(values, calm)
        cone = self.logic.fan_in(waiting, stop=values)
        levels = [Level(n, v) for n in self.inputs if n in cone and n not in values for v in (1, 0)]
        levels.sort(key=lambda at: -sum(waiting.get(net, 0) for net in self._implied(at, values)))
        return levels[:_TRIED]

    def _waiting(self, values: Values, calm: Values) -> Counter[Net]:
        """The nets whose values would help flip-flops to shift, and how many of them each."""
        flops, votes = self.flops.values(), Counter(when.net for when in self.resets)
        votes.update(net for flop in flops for net in self.clocks.levels(flop.clock or ZERO))
        wanted = [*((flop.d, calm) for flop in flops), *((at.net, values) for at in self.resets)]
        for net, known in wanted:
            if gate := self.logic.drivers.get(self.logic.source(Level(net, 1), known).net):
                votes.update(gate.inputs)
        return votes

    def _chains(self, values: Values, outputs: list[Net]) -> Iterator[FoundChain]:
        """From each input, the longest run of flip-flops whose last one an output shows."""
        shown: dict[Net, tuple[int, int]] = {}
        for place, output in enumerate(outputs):
            net, value = self.logic.source(Level(output, 1), values)
            shown[net] = place, value  # the last, since a scan output tends to be added at the end
        after: dict[Net, list[tuple[Register, int]]] = defaultdict(list)
        gates = {q: self.clocks.levels(gate)[1] for q, (_, gate) in self.clocks.latches.items()}
        lock_ups = [q for q, pulsed in gates.items() if values.get(pulsed) == 0]
        locked = self.logic.affected([flop.d for flop in self.flops.values()], lock_ups, values)
        for flop in self.flops.values():
            source, edge = self._before(flop, values), self.edge(flop, values)
            if source and edge is not None and self._is_free(flop, values):
                earlier = self.flops.get(source.net)
                # One pulse would take a bit through a leading edge and a trailing one.
                is_early = earlier is not None and self.edge(earlier, values) == 0
                if latch := self.closed.get(self.logic.source(Level(flop.d, 1), values).net):
                    is_sound = edge == 1 and not is_early and values.get(gates[latch.q]) == 1
                else:
                    is_sound = edge == 0 or not is_early or flop.d in locked
                if is_sound:
                    after[source.net].append((flop, source.value))
        for scan_in in self.inputs:
            reached, parent, flips = [scan_in], dict[Net, Net](), {scan_in: False}
            for net in reached:
                for flop, value in after[net]:
                    reached.append(flop.q)
                    parent[flop.q], flips[flop.q] = net, flips[net] ^ (not value)
            if ends := [net for net in reached[1:] if net in shown]:
                run, (place, value) = [ends[-1]], shown[ends[-1]]
                while parent[run[-1]] != scan_in:
                    run.append(parent[run[-1]])
                links = [Link(self.flops[q], flips[q]) for q in reversed(run)]
                yield FoundChain(scan_in, links, place, links[-1].is_inverted ^ (not value))

    def _modes(self, flops: list[Register], controls: Values, values: Values) -> dict[Net, int]:
        """The controls that are no scan enable, and without which captures would be in doubt."""

        def keeps_links(dropped: Net) -> bool:
            rest = {net: value for net, value in controls.items() if net != dropped}
            others = self.calm | self.logic.implied(rest, self.calm)
            return all(self._before(flop, others) == self._before(flop, values) for flop in flops)

        modes = {net: value for net, value in controls.items() if keeps_links(net)}
        fewest = sum(map(len, self.hazards(flops, modes)))
        for dropped in list(modes):
            rest = {net: value for net, value in modes.items() if net != dropped}
            if sum(map(len, self.hazards(flops, rest))) <= fewest:
                modes = rest
        return modes

    def unlatched(self, values: Values) -> set[Net]:
        """Has the clock pins that may change while the clocks are high, other than with them."""
        gates = self.clocks.gating
        sources = {*self.flops, *self.clocks.latches} - gates
        return self.logic.affected(self.clocks.pins, sources, {*values, *gates})

    def hazards(self, flops: list[Register], modes: Values) -> tuple[set[Net], set[Net]]:
        """The states that a vector may disturb, and those that race at the capture."""
        logic, clocks = self.logic, self.clocks
        values = self.known | logic.implied(modes, self.known)
        levels = {q: clocks.levels(flop.clock or ZERO) for q, flop in self.flops.items()}
        idle = {q: values.get(low) for q, (low, _) in levels.items()}
        resets = {flop.q: [when.net for when, _ in flop.overrides] for flop in flops}
        changing = logic.affected(
            chain(*resets.values()), [*self.flops, *clocks.latches, *clocks.roots], values
        )
        late = {flop.q: [flop.d, *levels[flop.q]] for flop in flops if idle[flop.q] == 1}
        early = [*(q for q, level in idle.items() if level != 1), *clocks.latches]
        moved, unlatched = (
            logic.affected(chain(*late.values()), early, values),
            self.unlatched(values),
        )
        racing = {flop.q for flop in flops if flop.clock in unlatched}
        racing.update(q for q, nets in resets.items() if not changing.isdisjoint(nets))
        racing.update(q for q, nets in late.items() if not moved.isdisjoint(nets))
        ways = logic.ways(chain(*resets.values()), self.inputs.keys() - values.keys(), values)
        # Inputs change together, so a reset that they reach in two ways may glitch.
        disturbed = {q for q, nets in resets.items() if 2 in map(ways.get, nets)}
        return disturbed.union(flop.q for flop in flops if idle[flop.q] is None), racing
