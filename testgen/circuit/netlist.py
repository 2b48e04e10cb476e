"""A circuit as test generation sees it: primitive gates, with every flip-flop scanned.

Under full scan a tester sets and reads each flip-flop directly, so its Q net is one more input,
its D net is one more output, and what lies between is combinational.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

Net = int
"""A position in `Netlist.names`."""


class Kind(StrEnum):
    """What a gate computes. NOT and BUF have one input, constants none, the others two or more.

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


@dataclass(frozen=True)
class Netlist:
    """A combinational circuit whose nets are numbered in topological order.

    The inputs are nets 0, 1, ...: the primary inputs, then the Q net of each flip-flop. Gate `i`
    drives net `len(inputs) + i`, and reads only lower nets. `outputs` lists the primary outputs,
    then the D net of each flip-flop. A net may be listed there twice, may be an input itself, and
    may feed gates as well. An input may feed nothing, and a gate may reach no output.
    """

    name: str
    names: tuple[str, ...]
    gates: tuple[Gate, ...]
    outputs: tuple[Net, ...]
    flip_flops: int = 0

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
