"""A circuit as test generation sees it: primitive gates, with every flip-flop scanned.

Under full scan a tester sets and reads each flip-flop directly, so its Q net is one more input,
its D net is one more output, and what lies between is combinational.
"""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

Net = int
"""A position in `Netlist.names`."""


class Kind(StrEnum):
    """What a gate computes. NOT and BUF have one input, constants none, the others two or more.

    UNKNOWN is the constant x: a 0 or a 1, but nobody knows which.
    Stamps hash the name of this class, so it must stay.
    """

    AND = "AND"
    NAND = "NAND"
    OR = "OR"
    NOR = "NOR"
    XOR = "XOR"
    XNOR = "XNOR"
    NOT = "NOT"
    BUF = "BUF"
    ZERO = "ZERO"
    ONE = "ONE"
    UNKNOWN = "UNKNOWN"

    @property
    def inverts(self) -> bool:
        """Whether this is AND, OR, XOR, BUF or ZERO with its output inverted."""
        return self in _INVERTING

    @property
    def controlling(self) -> int | None:
        """The value that settles the output from any one input, if there is such a value."""
        return _CONTROLLING.get(self)


_INVERTING = {Kind.NAND, Kind.NOR, Kind.XNOR, Kind.NOT, Kind.ONE}
_CONTROLLING = {Kind.AND: 0, Kind.NAND: 0, Kind.OR: 1, Kind.NOR: 1}


class Gate(NamedTuple):
    """One gate. A net may feed several of its pins."""

    kind: Kind
    inputs: tuple[Net, ...]
    output: Net


class Reason(StrEnum):
    """What puts a fault out of a tester's reach."""

    HELD = "held"
    CONSTRAINT = "constraint"
    UNKNOWN = "unknown"
    CLOCK = "clock"


class Level(NamedTuple):
    """A net at 0 or at 1."""

    net: Net
    value: int


class Hidden(NamedTuple):
    """A net that is read where a tester cannot see: by a black box, say, or a clock pin."""

    net: Net
    reason: Reason


class Site(NamedTuple):
    """A net whose two faults go by a name of the user's, such as `instance/pin`."""

    name: str
    net: Net


@dataclass(frozen=True)
class Netlist:
    """A combinational circuit whose nets are numbered in topological order.

    The inputs are nets 0, 1, ...: the primary inputs, then the Q net of each flip-flop. Gate `i`
    drives net `len(inputs) + i`, and reads only lower nets. `outputs` lists the primary outputs,
    then the D net of each flip-flop. A net may be listed there twice, may be an input itself, and
    may feed gates as well. An input may feed nothing, and a gate may reach no output.

    Every vector keeps the `held` inputs at their levels, and gives some net of each `forbidden`
    entry the opposite of its level. The faults are those of the `sites`, each on a net of its own,
    or else the collapsed faults of all nets and branches.
    """

    name: str
    names: tuple[str, ...]
    gates: tuple[Gate, ...]
    outputs: tuple[Net, ...]
    flip_flops: int = 0
    # Stamps hash the fields that compare, so these enter a stamp as `extras`.
    hidden: tuple[Hidden, ...] = field(default=(), compare=False)
    held: tuple[Level, ...] = field(default=(), compare=False)
    forbidden: tuple[tuple[Level, ...], ...] = field(default=(), compare=False)
    sites: tuple[Site, ...] | None = field(default=None, compare=False)

    @property
    def extras(self) -> tuple[object, ...]:
        """What `==` leaves out; nothing for a plain netlist."""
        extras = self.hidden, self.held, self.forbidden, self.sites
        return extras if any(extras) else ()

    @property
    def unknowns(self) -> list[Net]:
        """The sources of x."""
        return [gate.output for gate in self.gates if gate.kind is Kind.UNKNOWN]

    @property
    def obstacles(self) -> list[Reason]:
        """The reasons for which a fault of this circuit might be untestable, in their order."""
        present = {reason for _, reason in self.hidden}
        others = {
            Reason.HELD: self.held,
            Reason.CONSTRAINT: self.forbidden,
            Reason.UNKNOWN: self.unknowns,
        }
        return [reason for reason in Reason if reason in present or others.get(reason)]

    @property
    def inputs(self) -> range:
        return range(len(self.names) - len(self.gates))

    @property
    def primary_inputs(self) -> int:
        """How many of the inputs are ports."""
        return len(self.inputs) - self.flip_flops

    @property
    def primary_outputs(self) -> int:
        return len(self.outputs) - self.flip_flops

    def driver(self, net: Net) -> Gate | None:
        """The gate that drives a net; None for an input."""
        position = net - len(self.inputs)
        return self.gates[position] if position >= 0 else None
