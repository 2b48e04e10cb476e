"""How a testbench reaches into a design: its ports, and its flip-flops by hierarchical name.

A testbench shifts nothing through a scan chain, since most netlists have none yet. It forces the
output of each flip-flop, and works out from the flip-flop's own pins what a clock would capture.
"""

from collections.abc import Iterator
from functools import cache
from typing import Literal, NamedTuple

from testgen.circuit.design.flatten import FlipFlop, Scope
from testgen.circuit.design.module import ONE, ZERO, Driver, Module
from testgen.circuit.design.scan import Circuit, TopPort
from testgen.circuit.netlist import Kind, Net
from testgen.errors import InputError


class Operand(NamedTuple):
    """One bit: of a signal in the design, of the vector, of an earlier step, or a constant."""

    origin: Literal["signal", "vector", "step", "constant"]
    number: int = 0  # for a signal, how far the bit is from its least significant one
    path: tuple[str, ...] = ()  # a signal's instance names, then its own
    bit: int | None = None  # as its bus declares it


class Load(NamedTuple):
    """A signal to force, and where its bits stand in the vector, least significant first."""

    path: tuple[str, ...]
    positions: list[int | None]
    is_inverted: bool = False


class NextStateGate(NamedTuple):
    """One gate of the enable, set and reset logic inside a flip-flop."""

    operator: str
    is_inverted: bool
    operands: list[Operand]


class Harness(NamedTuple):
    """What a testbench instantiates, forces and reads."""

    module: str
    ports: tuple[TopPort, ...]
    loads: list[Load]
    steps: list[NextStateGate]
    captures: list[Operand]  # the next state of each flip-flop


_OPERATORS = {Kind.OR: "|", Kind.NOR: "|", Kind.XOR: "^", Kind.XNOR: "^"}


def harness_for(circuit: Circuit) -> Harness:
    """The harness for a circuit that was read from Verilog."""
    placed = list(enumerate(circuit.flip_flops, circuit.netlist.primary_inputs))
    logic = _NextStateLogic()
    captures = [logic.capture(flop, position) for position, flop in placed]
    return Harness(circuit.netlist.name, circuit.ports, _loads(placed), logic.steps, captures)


def _loads(placed: list[tuple[int, FlipFlop]]) -> list[Load]:
    """A register of several bits is one load: Verilog cannot force a single bit of it."""
    loads: dict[tuple[str, ...], Load] = {}
    for position, (scope, register) in placed:
        module = scope.module
        pins = _state_pins(module) if module.is_cell else [(register.q, False)]
        for net, is_inverted in pins:
            term = _signal(scope, net)
            if term.path not in loads:
                width = len(module.buses.get(term.path[-1], [0]))
                loads[term.path] = Load(term.path, [None] * width, is_inverted)
            loads[term.path].positions[term.number] = position
    return list(loads.values())


def _state_pins(cell: Module) -> Iterator[tuple[Net, bool]]:
    """A cell's outputs, and whether each shows the inverse of its state."""
    shows = {cell.registers[0].q: False}
    for kind, inputs, output, _ in cell.gates:
        if len(inputs) == 1 and inputs[0] in shows:
            shows[output] = shows[inputs[0]] ^ kind.inverts
    for name, direction, (net,) in cell.ports:
        if direction == "output" and net not in shows:
            raise InputError(
                f"a testbench cannot load {cell.name}: its pin {name} is not just its state",
                "Add -o dut.v, to test a flat copy of the netlist.",
            )
        if direction == "output":
            yield net, shows[net]


def _signal(scope: Scope, net: Net) -> Operand:
    signal = scope.module.signals[net]
    assert signal is not None
    offset = 0 if signal.bit is None else scope.module.buses[signal.name].index(signal.bit)
    return Operand("signal", offset, (*scope.path, signal.name), signal.bit)


class _NextStateLogic:
    """Copies the gates between a flip-flop and the nearest nets that a simulator has names for."""

    def __init__(self) -> None:
        self.steps: list[NextStateGate] = []
        self._copied: dict[tuple[tuple[str, ...], Net], Operand] = {}
        self._unnamed_gates = cache(_unnamed_gates)

    def capture(self, flop: FlipFlop, position: int) -> Operand:
        scope, register = flop
        gates = self._unnamed_gates(scope.module)

        def term(net: Net) -> Operand:
            if net in (ZERO, ONE):
                return Operand("constant", net)
            if scope.module.is_cell and net == register.q:
                return Operand("vector", position)
            return self._copied[scope.path, net] if net in gates else _signal(scope, net)

        needed, pending = set(), [register.d]
        while pending:
            net = pending.pop()
            if net in gates and net not in needed and (scope.path, net) not in self._copied:
                needed.add(net)
                pending += gates[net].inputs
        for net in sorted(needed):  # an expression's nets are made after those of its operands
            kind, inputs, *_ = gates[net]
            self._copied[scope.path, net] = Operand("step", len(self.steps))
            self.steps.append(
                NextStateGate(_OPERATORS.get(kind, "&"), kind.inverts, [*map(term, inputs)])
            )
        return term(register.d)


def _unnamed_gates(module: Module) -> dict[Net, Driver]:
    return {gate.output: gate for gate in module.gates if module.signals[gate.output] is None}
