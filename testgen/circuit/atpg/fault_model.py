"""Each fault as a conjunction of literals.

A *stem* is a node that several others read. Between stems the circuit is a tree, a fan-out-free
region, so a vector detects a fault exactly when

1. the faulty net carries the opposite of its stuck value,
2. the side inputs on the one way from there to the next stem let the change through, and
3. that stem is *observed*: inverting it changes an output.

The first two are literals of the sound circuit. Only the third needs a faulty copy, and all the
faults behind a stem share it. Both the simulator and the SAT encoding rest on this.

It stays true where an x reaches, if "carries", "lets through" and "changes" speak of known values:
a net that is x in either circuit can never make two known outputs differ by itself.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from testgen.circuit.atpg.constraints import rules
from testgen.circuit.atpg.faults import hidden_wires, live_readers
from testgen.circuit.atpg.logic import FALSE, TRUE, Condition, Literal, Logic, lowest_lane
from testgen.circuit.coverage import Fault, Wire
from testgen.circuit.netlist import Gate, Kind, Net, Netlist, Reason

# These two keep conditions short, which would grow quadratically in wide gates and long chains.
_WIDEST_NODE = 10
_LONGEST_CONDITION = 32
# Outputs share bits beyond this many. That can hide an exit, but never makes a false one.
_REACH_BITS = 4096
_WIDEST_EXIT_TEST = 48  # an exit is unlikely, and dear to test for, beside more waiting nodes


class Region(NamedTuple):
    """The nodes, in topological order, that tell whether a stem is observed.

    It is when a change reaches one of the `outputs`, or one of the `exits` while that is observed
    itself. An exit is a stem past which the change meets no other part of itself again (Maamari
    and Rajski's exit line). A region that was cut short goes on behind its `frontier`.
    """

    nodes: list[int]
    outputs: list[int]
    exits: list[int]
    frontier: list[int]


class FaultModel:
    """A netlist's logic, and the condition that detects each of some faults.

    A condition may end with `observed(stem)`, a literal numbered after those of the logic. With
    obstacles `lifted`, each x is one more input, or hidden nets are outputs, or vectors are free.
    """

    def __init__(
        self, netlist: Netlist, faults: Sequence[Fault], lifted: Collection[Reason] = ()
    ) -> None:
        self.netlist = netlist = replace(
            netlist,
            held=() if Reason.HELD in lifted else netlist.held,
            forbidden=() if Reason.CONSTRAINT in lifted else netlist.forbidden,
        )
        self.faults = faults
        inputs = [*netlist.inputs, *(netlist.unknowns if Reason.UNKNOWN in lifted else ())]
        self.logic = logic = Logic(len(inputs))
        self._readers = live_readers(netlist, lifted)
        self._literals = {net: logic.input(position) for position, net in enumerate(inputs)}
        self._own_nodes = set(inputs)  # the nets whose faults are faults of their node
        self._pins: dict[Wire, tuple[int, int]] = {}
        for gate in _by_level(netlist):
            if self._readers[gate.output] and gate.output not in self._literals:
                self._add_gate(gate)
        observed = [*netlist.outputs, *(wire.net for wire in hidden_wires(netlist, lifted))]
        self.outputs = dict.fromkeys(self._literals[net] >> 1 for net in observed).keys()

        # The nodes from here on only serve in conditions, and no fault passes through them.
        circuit = logic.nodes.copy()
        sides = (literal for is_xor, pins in circuit if is_xor for literal in pins)
        self._known = {literal: logic.known(literal) for literal in dict.fromkeys(sides)}
        legal = logic.all(rules(netlist, logic, self._literals))
        self._legal = () if legal == TRUE else (legal,)
        self.size = len(logic.nodes)
        self.fanouts: list[list[int]] = [[] for _ in range(self.size)]
        for node, (_, pins) in enumerate(circuit):
            for literal in pins:
                self.fanouts[literal >> 1].append(node)
        self.stems: set[int] = set()
        self._passes: list[Condition] = [(FALSE,)] * self.size
        self._reach = [0] * self.size
        self._trace_back()
        self.conditions = [self._condition(fault) for fault in self.faults]
        lasts = np.array([condition[-1] >> 1 for condition in self.conditions], np.intp)
        self.fault_stems = np.maximum(lasts - self.size, 0)  # 0 where an output comes first
        self._regions: dict[int, Region] = {}

    def absorbs(self, node: int) -> bool:
        """Whether any change at a node is observed there. A change to or from x is not."""
        return node in self.outputs and node not in self.logic.three_valued

    def is_live(self, node: int) -> bool:
        """Whether a node leads to an output, rather than only serve in conditions."""
        return bool(self._reach[node])

    def observed(self, stem: int) -> Literal:
        return 2 * (self.size + stem)

    def stem_of(self, fault: int) -> int | None:
        """The stem that a fault must pass; None where it meets an output first."""
        return int(self.fault_stems[fault]) or None

    def by_locality(self, faults: Iterable[int]) -> list[int]:
        """The faults in an order in which neighbours depend on much the same logic."""

        def place(fault: int) -> tuple[int, int]:
            node = self.stem_of(fault) or self.conditions[fault][-1] >> 1
            return lowest_lane(self._reach[node]), node

        return sorted(faults, key=place)

    def reaches(self, stem: int) -> int:
        """How many outputs, or blocks of them, lie behind a stem."""
        return self._reach[stem].bit_count()

    def cone(self, stem: int, outputs: int, most: int) -> Region | None:
        """The nodes between a stem and so many of its nearest outputs, unless over `most`."""
        farther = self._reach[stem]
        for _ in range(min(outputs, self.reaches(stem))):
            farther &= farther - 1
        nearest, nodes, seen = self._reach[stem] ^ farther, [stem], set()
        for node in nodes:
            if len(nodes) > most:
                return None
            for reader in () if self.absorbs(node) else self.fanouts[node]:
                if reader not in seen and self._reach[reader] & nearest:
                    seen.add(reader)
                    nodes.append(reader)
        nodes = sorted(seen)
        return Region(nodes, [node for node in nodes if node in self.outputs], [], [])

    def region(self, stem: int) -> Region:
        """A stem's whole region."""
        if stem not in self._regions:
            self._regions[stem] = self.window(stem, self.size)
        return self._regions[stem]

    def window(self, stem: int, most: int) -> Region:
        """The first `most` nodes of a stem's region."""
        region = Region([], [], [], [])
        fanouts, reach = self.fanouts, self._reach
        seen = set(fanouts[stem])
        waiting = sorted(seen)
        while waiting and len(region.nodes) < most:
            node = heappop(waiting)
            region.nodes.append(node)
            if node in self.outputs:
                region.outputs.append(node)
                if self.absorbs(node):
                    continue
            if (
                len(waiting) <= _WIDEST_EXIT_TEST
                and node in self.stems
                and not any(reach[node] & reach[other] for other in waiting)
            ):
                region.exits.append(node)
            else:
                for reader in fanouts[node]:
                    if reader not in seen:
                        seen.add(reader)
                        heappush(waiting, reader)
        feeders = {literal >> 1 for node in waiting for literal in self.logic.nodes[node].inputs}
        region.frontier.extend(sorted(feeders & {stem, *region.nodes}.difference(region.outputs)))
        return region

    def _add_gate(self, gate: Gate) -> None:
        if gate.kind in (Kind.BUF, Kind.NOT):
            source = gate.inputs[0]
            is_alone = source in self._own_nodes and len(self._readers[source]) == 1
            # A buffer needs a node only where it makes a stem of a fan-out branch.
            if is_alone or len(self._readers[gate.output]) == 1:
                self._literals[gate.output] = self._literals[source] ^ gate.kind.inverts
                if is_alone:
                    self._own_nodes.add(gate.output)
                return
        is_xor = gate.kind in (Kind.XOR, Kind.XNOR)
        is_or = gate.kind.controlling == 1
        width = 2 if is_xor else _WIDEST_NODE
        constant = self.logic.x if gate.kind is Kind.UNKNOWN else FALSE
        queue = [self._literals[net] ^ is_or for net in gate.inputs] or [constant]
        start = 0
        while start == 0 or start < len(queue) - 1:
            group = queue[start : start + width]
            queue.append(self.logic.add(group, is_xor=is_xor))
            for pin, net in enumerate(gate.inputs[start : start + width], start):
                self._pins[Wire(net, gate.output, pin)] = (queue[-1] >> 1, pin - start)
            start += len(group)
        self._literals[gate.output] = queue[-1] ^ is_or ^ gate.kind.inverts
        self._own_nodes.add(gate.output)

    def _trace_back(self) -> None:
        """Find the stems, what passes a change from each node to one, and the outputs in reach."""
        for position, node in enumerate(sorted(self.outputs)):
            self._passes[node] = ()
            self._reach[node] = 1 << position // (len(self.outputs) // _REACH_BITS + 1)
        for node in reversed(range(1, self.size)):
            readers = self.fanouts[node]
            if self.absorbs(node) or not readers:
                continue
            for reader in readers:
                self._reach[node] |= self._reach[reader]
            if node in self.outputs:
                continue
            if len(readers) == 1 and len(self._passes[readers[0]]) < _LONGEST_CONDITION:
                sources = [literal >> 1 for literal in self.logic.nodes[readers[0]].inputs]
                self._passes[node] = self._through(readers[0], sources.index(node))
            else:
                self.stems.add(node)
                self._passes[node] = (self.observed(node),)

    def _through(self, node: int, pin: int) -> Condition:
        is_xor, inputs = self.logic.nodes[node]
        sides = inputs[:pin] + inputs[pin + 1 :]
        if is_xor:
            sides = () if self._known[sides[0]] == TRUE else (self._known[sides[0]],)
        return sides + self._passes[node]

    def _condition(self, fault: Fault) -> Condition:
        if not self._readers[fault.net]:
            return (FALSE,)
        activated = self._literals[fault.net] ^ fault.value
        return (*self._legal, activated, *self._onward(fault.net, fault.branch))

    def _onward(self, net: Net, wire: Wire | None) -> Condition:
        """What lets a change through from a net, or from one of its wires."""
        while wire or net not in self._own_nodes:
            wire = wire or self._readers[net][0]
            if wire.reader is None:
                is_hidden = wire.pin >= len(self.netlist.outputs)
                return (FALSE,) if is_hidden and wire not in self._readers[net] else ()
            if not self._readers[wire.reader]:
                return (FALSE,)
            if wire in self._pins:
                return self._through(*self._pins[wire])
            net, wire = wire.reader, None
        return self._passes[self._literals[net] >> 1]


def _by_level(netlist: Netlist) -> list[Gate]:
    """The gates by depth, so that a region lists the nodes nearest its stem first."""
    levels = [0] * len(netlist.names)
    for kind, inputs, output in netlist.gates:
        step = kind not in (Kind.BUF, Kind.NOT)
        levels[output] = step + max((levels[net] for net in inputs), default=0)
    return sorted(netlist.gates, key=lambda gate: levels[gate.output])
