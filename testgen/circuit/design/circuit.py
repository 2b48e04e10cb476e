"""A netlist under scan, with what ties it to the user's design."""

from dataclasses import dataclass
from typing import NamedTuple

from testgen.circuit.design.flat import FlipFlop
from testgen.circuit.design.logic import Logic
from testgen.circuit.netlist import Net, Netlist


class TopPort(NamedTuple):
    """A port of the whole circuit, and where its bits stand in a vector or its response.

    Bits go least significant first. A bit that is only a clock stands nowhere.
    """

    name: str
    is_input: bool
    positions: tuple[int | None, ...]


class ScanCell(NamedTuple):
    """A flip-flop in a chain. One that no vector can rely on has no `number` among them."""

    name: str
    number: int | None
    is_inverted: bool  # against the bit at the scan input


class Chain(NamedTuple):
    """A shift register from a position among the inputs to one among the outputs."""

    scan_in: int
    cells: tuple[ScanCell, ...]
    scan_out: int
    is_inverted: bool


class Scan(NamedTuple):
    """How a tester reaches the flip-flops through the pins."""

    chains: tuple[Chain, ...]
    shift: str  # the primary inputs while the chains shift

    @property
    def length(self) -> int:
        return max((len(chain.cells) for chain in self.chains), default=0)


@dataclass(frozen=True)
class Circuit:
    """A netlist, with what a testbench needs to reach it in the user's design."""

    netlist: Netlist
    ports: tuple[TopPort, ...]
    clocks: tuple[str, ...]
    supplies: dict[str, int]  # the ports of power and ground, with their levels
    scan: Scan | None  # for a test through the pins
    logic: Logic
    flip_flops: tuple[FlipFlop, ...]
    enables: tuple[Net, ...]  # when a clock reaches each of them, as a net of `logic`
    in_verilog: bool  # whether the names are those of a Verilog module that the user has

    @property
    def uses_libraries(self) -> bool:
        """Whether a simulator needs more files than the netlist."""
        flat = self.logic.flat
        return any(part.source is not flat.top.module.source for part in flat.parts)

    @property
    def has_switches(self) -> bool:
        return any(part.has_switches for part in self.logic.flat.parts)

    @property
    def renamed_ports(self) -> list[str]:
        """Those written `.p({a, b})`, so that no signal has their name."""
        top = self.logic.flat.top.module
        return [
            port.name
            for port in top.ports
            if any(signal and signal.name != port.name for signal in (top.signals[n] for n in port.nets))
        ]
