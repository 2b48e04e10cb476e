"""How a testbench reaches into a design: its ports, and its flip-flops by hierarchical name.

Unless it is serial, a testbench forces the output of each flip-flop, and works out from the
flip-flop's own pins, and from those of its clock gates, what a clock would capture.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Literal, NamedTuple

from testgen.circuit.design.circuit import Circuit, TopPort
from testgen.circuit.design.flat import FlipFlop, Scope
from testgen.circuit.design.gates import CONSTANTS, ONE
from testgen.circuit.design.logic import Logic
from testgen.circuit.design.module import Driver, Module
from testgen.circuit.netlist import Kind, Net
from testgen.core.relations import reached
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
    logic = _NextStateLogic(circuit.logic, {flop.flat.q: position for position, flop in placed})
    captures = list(map(logic.capture, circuit.flip_flops, circuit.enables))
    loads = _loads(circuit.logic, placed)
    return Harness(circuit.netlist.name, circuit.ports, loads, logic.steps, captures)


def _loads(logic: Logic, placed: list[tuple[int, FlipFlop]]) -> list[Load]:
    """A register of several bits is one load: Verilog cannot force a single bit of it."""
    loads: dict[tuple[str, ...], Load] = {}
    state_pins = cache(_state_pins)
    for position, (scope, register, kept) in placed:
        pins = (
            state_pins(scope.module)[register.q] if scope.module.is_cell else [(register.q, False)]
        )
        if scope.module.is_primitive and (owner := logic.flat.owners[kept.q]):
            scope, pins = owner[0], [(owner[1], False)]
        for net, is_inverted in pins:
            term = _signal(scope, net)
            if term.path not in loads:
                width = len(scope.module.buses.get(term.path[-1], [0]))
                loads[term.path] = Load(term.path, [None] * width, is_inverted)
            loads[term.path].positions[term.number] = position
    return [*loads.values(), *_stilled_loops(logic)]


def _stilled_loops(logic: Logic) -> Iterator[Load]:
    """A loop is masked, and is forced to 0 so that it cannot oscillate and hang a simulator."""
    for net, gate in logic.loops.items():
        inside = (gate.scope, gate.scope.nets.index(net)) if gate.scope.module.is_cell else None
        owner = inside or logic.flat.owners[net]
        if owner and _is_visible(*owner) and (term := _signal(*owner)).bit is None:
            yield Load(term.path, [None])


def _state_pins(cell: Module) -> dict[Net, list[tuple[Net, bool]]]:
    """For each state of a cell: its outputs, and whether each shows the inverse."""
    shows = {register.q: (register.q, False) for register in cell.registers}
    for kind, inputs, output, _ in cell.gates:
        if len(inputs) == 1 and inputs[0] in shows:
            shows[output] = shows[inputs[0]][0], shows[inputs[0]][1] ^ kind.inverts
    pins: dict[Net, list[tuple[Net, bool]]] = {register.q: [] for register in cell.registers}
    for name, direction, nets in cell.ports:
        for net in nets if direction == "output" else ():
            if net not in shows:
                raise InputError(
                    f"a testbench cannot load {cell.name}: its pin {name} is not just its state",
                    "Add -o dut.v, to test a flat copy of the netlist.",
                )
            pins[shows[net][0]].append((net, shows[net][1]))
    return pins


def _is_visible(scope: Scope, net: Net) -> bool:
    """Whether a simulator has a name for a net. Of a cell, it is sure to have only the pins."""
    module = scope.module
    if module.is_primitive or net in CONSTANTS or module.signals[net] is None:
        return False
    return not module.is_cell or any(net in port.nets for port in module.ports)


def _signal(scope: Scope, net: Net) -> Operand:
    signal = scope.module.signals[net]
    assert signal is not None
    offset = 0 if signal.bit is None else scope.module.buses[signal.name].index(signal.bit)
    return Operand("signal", offset, (*scope.path, signal.name), signal.bit)


class _NextStateLogic:
    """Copies the gates between a flip-flop and the nearest nets that a simulator has names for."""

    def __init__(self, logic: Logic, positions: dict[Net, int]) -> None:
        self.logic, self.positions = logic, positions
        self.steps: list[NextStateGate] = []
        self._copied: dict[tuple[tuple[str, ...], Net], Operand] = {}
        self._flat: dict[Net, Operand] = {}
        self._unnamed_gates = cache(_unnamed_gates)

    def capture(self, flop: FlipFlop, enable: Net) -> Operand:
        following = self._next_state(flop)
        if enable == ONE:
            return following
        is_open, state = self._of_flat(enable), Operand("vector", self.positions[flop.flat.q])
        kept = self._step(Kind.AND, [self._step(Kind.NOT, [is_open]), state])
        return self._step(Kind.OR, [self._step(Kind.AND, [is_open, following]), kept])

    def _step(self, kind: Kind, operands: list[Operand]) -> Operand:
        if not operands:  # for an unknown value either constant will do, since it is masked
            return Operand("constant", int(kind.inverts))
        self.steps.append(NextStateGate(_OPERATORS.get(kind, "&"), kind.inverts, operands))
        return Operand("step", len(self.steps) - 1)

    def _next_state(self, flop: FlipFlop) -> Operand:
        """Within the flip-flop's own module, so that it is read from its pins."""
        scope, register, _ = flop
        gates = self._unnamed_gates(scope.module)

        def term(net: Net) -> Operand:
            if scope.module.is_cell and net == register.q:
                return Operand("vector", self.positions[scope.nets[net]])
            if net in gates:
                return self._copied[scope.path, net]
            return (
                _signal(scope, net) if _is_visible(scope, net) else self._of_flat(scope.nets[net])
            )

        def uncopied(nets: Iterable[Net]) -> list[Net]:
            return [net for net in nets if net in gates and (scope.path, net) not in self._copied]

        needed = reached(uncopied([register.d]), lambda net: uncopied(gates[net].inputs))
        for net in sorted(needed):  # an expression's nets are made after those of its operands
            kind, inputs, *_ = gates[net]
            self._copied[scope.path, net] = self._step(kind, [*map(term, inputs)])
        return term(register.d)

    def _of_flat(self, wanted: Net) -> Operand:
        pending = [wanted]
        while pending:
            net = pending[-1]
            owner, gate = self.logic.flat.owners[net], self.logic.drivers.get(net)
            if net in self._flat:
                pending.pop()
            elif owner and _is_visible(*owner):
                self._flat[net] = _signal(*owner)
            elif gate is None:
                self._flat[net] = Operand("vector", self.positions[net])
            elif missing := [pin for pin in gate.inputs if pin not in self._flat]:
                pending += missing
            else:
                self._flat[net] = self._step(gate.kind, [self._flat[pin] for pin in gate.inputs])
        return self._flat[wanted]


def _unnamed_gates(module: Module) -> dict[Net, Driver]:
    return {gate.output: gate for gate in module.gates if module.signals[gate.output] is None}
