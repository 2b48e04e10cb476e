"""One module of a design, bit by bit. Every reader builds these, whatever its format."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

from testgen.circuit.design.gates import ONE, ZERO, Gates
from testgen.circuit.netlist import Kind, Level, Net
from testgen.formats.source import Source

MAX_GATES = 2_000_000

Direction = Literal["input", "output", "inout"]
Settings = tuple[tuple[str | int, str], ...]
"""Values for the parameters of a module, by name or position, as Verilog's literals."""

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


class TriState(NamedTuple):
    """One of the drivers of a bus. With no `enable` it is a pull, which any other overcomes."""

    value: Net
    enable: Net | None
    output: Net
    line: int | None


class Override(NamedTuple):
    """An asynchronous set, reset or load: `when` it is active, the state is `value`."""

    when: Level
    value: Net


class Register(NamedTuple):
    """A flip-flop that acts as its `clock` rises, or a latch that is open while it is high.

    `d` is the next state, with any enable, set or reset worked in. The strongest of the
    `overrides` comes first.
    """

    q: Net
    d: Net
    clock: Net | None
    line: int | None
    overrides: tuple[Override, ...] = ()
    is_latch: bool = False

    @property
    def controls(self) -> list[Net]:
        """The nets that it reads beside `d`."""
        nets = [net for when, value in self.overrides for net in (when.net, value)]
        return nets if self.clock is None else [self.clock, *nets]

    def on(self, nets: Sequence[Net]) -> "Register":
        """The same register, with `nets[i]` in place of each net `i`."""
        return self._replace(
            q=nets[self.q],
            d=nets[self.d],
            clock=None if self.clock is None else nets[self.clock],
            overrides=tuple(
                Override(Level(nets[net], level), nets[value])
                for (net, level), value in self.overrides
            ),
        )


class Variant(str):
    """The name of a module with its parameters set, such as `ram #(.WIDTH(8))`."""

    __slots__ = ("base", "settings")
    base: str
    settings: Settings

    def __new__(cls, base: str, settings: Settings) -> "Variant":
        values = (f".{key}({text})" if isinstance(key, str) else text for key, text in settings)
        variant = super().__new__(cls, f"{base} #({', '.join(values)})")
        variant.base, variant.settings = base, settings
        return variant


class Instance(NamedTuple):
    """A use of another module. Connections go by port name or by position."""

    module: str
    name: str
    connections: dict[str | int, Sequence[Net]]
    line: int | None
    indices: range | None = None  # of an array of instances, least significant first

    @property
    def kind(self) -> str:
        """The name of its module, without any parameters."""
        return self.module.base if isinstance(self.module, Variant) else self.module


class Module(Gates):
    """Gates, registers and instances between ports.

    `drive` adds a gate just as the file has it. The methods of `Gates` spell out an expression.
    """

    def __init__(self, name: str, source: Source | None, *, is_cell: bool = False) -> None:
        self.name = name
        self.source = source
        self.is_cell = is_cell  # known by its function alone: only its pins exist in a simulator
        self.is_primitive = False  # user-defined: in a simulator, not even its pins have names
        self.is_black_box = False  # its outputs are unknown, and its inputs cannot be seen
        self.is_discouraged = False  # its library says not to use it
        self.has_switches = False  # made of transistors, which many simulators lack
        self.signals: list[Signal | None] = [Signal("1'b0"), Signal("1'b1"), Signal("1'bx")]
        self.ports: list[Port] = []
        self.buses: dict[str, range] = {}  # the bits of each, least significant first
        self.parameters: list[str] = []  # those that an instance can set
        self.rebuilt: Callable[[Settings], Module] | None = None  # with other values of them
        self.text = ""  # the Verilog of a black box that has some
        self.supplies: dict[str, int] = {}  # power pins, with their levels
        self.clock_pins: set[str] = set()  # of a black box
        self.implicit: set[Net] = set()  # never declared, so a misspelling if nothing drives them
        self.gates: list[Driver] = []
        self.tri_states: list[TriState] = []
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

    def add(self, kind: Kind, inputs: Sequence[Net] = ()) -> Net:
        return self.drive(self.new_net(), kind, inputs)

    def offer(self, output: Net, value: Net, enable: Net | None) -> None:
        self.tri_states.append(TriState(value, enable, output, self.line))

    def store(
        self,
        q: Net,
        d: Net,
        clock: Net | None = None,
        overrides: Iterable[Override] = (),
        *,
        is_latch: bool = False,
    ) -> None:
        self.registers.append(Register(q, d, clock, self.line, tuple(overrides), is_latch))

    def invert(self, net: Net) -> Net:
        if net in self._negated:
            return self._negated[net]
        inverse = super().invert(net)
        if self.signals[net]:  # `tidied` folds the others
            self._negated[inverse] = net
        return inverse

    def as_black_box(self) -> "Module":
        self.is_black_box = True
        for port in self.ports:
            for net in port.nets if port.direction == "output" else ():
                self.drive(net, Kind.UNKNOWN)
        return self

    def readers(self) -> Counter[Net]:
        readers = Counter(net for gate in self.gates for net in gate.inputs)
        readers.update(net for kept in self.registers for net in (kept.d, *kept.controls))
        readers.update(net for driver in self.tri_states for net in driver[:2] if net is not None)
        for instance in self.instances:
            readers.update(net for nets in instance.connections.values() for net in nets)
        return readers

    def tidied(self) -> "Module":
        """Fold buffers and inverters into the expression they follow: `~(a & b)` is one NAND."""
        readers = self.readers()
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
            is_inner = self.signals[gate.output] is None and gate.kind is not Kind.UNKNOWN
            if is_inner and readers[gate.output] == 1:
                foldable[gate.output] = position
        self.gates = kept
        return self


Library = dict[str, Callable[[], Module]]
"""Modules by name, built when first used, so that one we cannot read harms only its users."""


class Design(NamedTuple):
    """What a netlist file holds. `tops` are the modules that could be the whole circuit."""

    modules: Library
    tops: list[str]
