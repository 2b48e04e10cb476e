"""One module of a design, bit by bit. Every reader builds these, whatever its format."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from testgen.circuit.netlist import Kind, Net
from testgen.formats.source import Source

ZERO, ONE, UNKNOWN = CONSTANTS = range(3)
"""The first three nets of every module. UNKNOWN is Verilog's x and z: nothing may depend on it."""

MAX_GATES = 2_000_000

Direction = Literal["input", "output", "inout"]

_OPPOSITES = [
    (Kind.AND, Kind.NAND),
    (Kind.OR, Kind.NOR),
    (Kind.XOR, Kind.XNOR),
    (Kind.BUF, Kind.NOT),
    (Kind.ZERO, Kind.ONE),
]
INVERSE = dict(_OPPOSITES) | {second: first for first, second in _OPPOSITES}


def too_many_gates(module: str) -> tuple[str, str]:
    """The cause and the remedy."""
    cause = f"the module {module} has more than {MAX_GATES:,} gates"
    return cause, "Generate tests for its blocks one by one."


class Signal(NamedTuple):
    """The name of a net: a wire, or one bit of a bus."""

    name: str
    bit: int | None = None

    def __str__(self) -> str:
        return self.name if self.bit is None else f"{self.name}[{self.bit}]"


class Port(NamedTuple):
    """A port with its nets, least significant first."""

    name: str
    direction: Direction
    nets: Sequence[Net]


class Driver(NamedTuple):
    """A gate, with the line it was read from."""

    kind: Kind
    inputs: tuple[Net, ...]
    output: Net
    line: int | None


class Register(NamedTuple):
    """A flip-flop or latch. `d` is its next state, with any enable, set or reset worked in."""

    q: Net
    d: Net
    clocks: tuple[Net, ...]
    line: int | None


class Instance(NamedTuple):
    """A use of another module. Connections go by port name or by position."""

    module: str
    name: str
    connections: dict[str | int, Sequence[Net]]
    line: int | None


class Module:
    """Gates, registers and instances between ports.

    `drive` adds a gate just as the file has it. `all_of`, `any_of`, `parity`, `invert` and
    `choose` spell out an expression in gates, on nets without a name.
    """

    def __init__(self, name: str, source: Source | None, *, is_cell: bool = False) -> None:
        self.name = name
        self.source = source
        self.is_cell = is_cell  # known by its function alone: only its pins exist in a simulator
        self.has_switches = False  # made of transistors, which many simulators lack
        self.signals: list[Signal | None] = [Signal("1'b0"), Signal("1'b1"), Signal("1'bx")]
        self.ports: list[Port] = []
        self.buses: dict[str, range] = {}  # the bits of each, least significant first
        self.supplies: set[str] = set()  # power pins, which an instance may connect to no effect
        self.gates: list[Driver] = []
        self.registers: list[Register] = []
        self.instances: list[Instance] = []
        self.line: int | None = None  # where the reader is, for the gates that it adds
        self._nets: dict[tuple[str, int | None], Net] = {}
        self._negated: dict[Net, Net] = {}

    def net(self, name: str, bit: int | None = None) -> Net:
        """The net of this name, made on first use."""
        net = self._nets.get((name, bit))
        if net is None:
            signal = Signal(name, bit)
            net = self._nets[signal] = self.new_net(signal)
        return net

    def new_net(self, signal: Signal | None = None) -> Net:
        self.signals.append(signal)
        return len(self.signals) - 1

    def drive(self, output: Net, kind: Kind, inputs: Sequence[Net] = ()) -> Net:
        if len(self.gates) == MAX_GATES and self.source:
            raise self.source.error(*too_many_gates(self.name), self.line)
        if len(inputs) == 1:
            kind = Kind.NOT if kind.inverts else Kind.BUF
        self.gates.append(Driver(kind, tuple(inputs), output, self.line))
        return output

    def assign(self, target: Net, value: Net) -> None:
        if value in (ZERO, ONE):
            self.drive(target, Kind.ONE if value == ONE else Kind.ZERO)
        else:
            self.drive(target, Kind.BUF, [value])

    def store(self, q: Net, d: Net, clocks: Iterable[Net] = ()) -> None:
        self.registers.append(Register(q, d, tuple(clocks), self.line))

    def invert(self, net: Net) -> Net:
        if net in (ZERO, ONE):
            return ONE - net
        if net in self._negated:
            return self._negated[net]
        inverse = self.drive(self.new_net(), Kind.NOT, [net])
        if self.signals[net]:  # `tidied` folds the others
            self._negated[inverse] = net
        return inverse

    def all_of(self, nets: Sequence[Net]) -> Net:
        return ZERO if ZERO in nets else self._combine(Kind.AND, nets, neutral=ONE)

    def any_of(self, nets: Sequence[Net]) -> Net:
        return ONE if ONE in nets else self._combine(Kind.OR, nets, neutral=ZERO)

    def parity(self, nets: Sequence[Net]) -> Net:
        varying = self._combine(Kind.XOR, [net for net in nets if net != ONE], neutral=ZERO)
        return self.invert(varying) if nets.count(ONE) % 2 else varying

    def choose(self, condition: Net, if_true: Net, if_false: Net) -> Net:
        """A multiplexer, with no gate that a constant would make redundant."""
        if if_true == if_false:
            return if_true
        if if_true == ONE:
            return self.any_of([condition, if_false])
        otherwise = self.invert(condition)
        if if_false == ONE:
            return self.any_of([otherwise, if_true])
        return self.any_of([self.all_of([condition, if_true]), self.all_of([otherwise, if_false])])

    def _combine(self, kind: Kind, nets: Sequence[Net], neutral: Net) -> Net:
        operands = [net for net in nets if net != neutral]
        if len(operands) < 2:
            return operands[0] if operands else neutral
        return self.drive(self.new_net(), kind, operands)

    def tidied(self) -> "Module":
        """Fold buffers and inverters into the expression they follow: `~(a & b)` is one NAND."""
        readers = Counter(net for gate in self.gates for net in gate.inputs)
        readers.update(net for _, d, clocks, _ in self.registers for net in (d, *clocks))
        for instance in self.instances:
            readers.update(net for nets in instance.connections.values() for net in nets)
        kept: list[Driver] = []
        foldable: dict[Net, int] = {}
        for gate in self.gates:
            if len(gate.inputs) == 1 and gate.inputs[0] in foldable:
                position = foldable[gate.inputs[0]]
                before = kept[position]
                kind = INVERSE[before.kind] if gate.kind.inverts else before.kind
                kept[position] = Driver(kind, before.inputs, gate.output, gate.line)
            else:
                position = len(kept)
                kept.append(gate)
            if self.signals[gate.output] is None and readers[gate.output] == 1:
                foldable[gate.output] = position
        self.gates = kept
        return self


Library = dict[str, Callable[[], Module | None]]
"""Modules by name, built when first used, so that one we cannot read harms only its users.

A module that is declared with no body gives None.
"""


class Design(NamedTuple):
    """What a netlist file holds. `tops` are the modules that could be the whole circuit."""

    modules: Library
    tops: list[str]
