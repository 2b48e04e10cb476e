"""A netlist under scan, with what ties it to the user's design."""

from dataclasses import dataclass
from typing import NamedTuple

from testgen.circuit.design.flat import FlipFlop
from testgen.circuit.design.logic import Logic
from testgen.circuit.netlist import Level, Net, Netlist, Reason

_INVERSES = str.maketrans("01", "10")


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

    def loads(self, state: str) -> list[str]:
        """What to shift into each chain. The first bit goes furthest, or out of a short chain."""
        return [_stream(chain, state, "0", False).rjust(self.length, "0") for chain in self.chains]

    def unloads(self, state: str) -> list[str]:
        """What comes out of each chain, when the flip-flops have captured this."""
        return [_stream(c, state, "x", c.is_inverted).ljust(self.length, "x") for c in self.chains]

    def loaded(self, loads: list[str]) -> str:
        """The inverse of `loads`."""
        return self._state([(bits[::-1], False) for bits in loads])

    def captured(self, unloads: list[str]) -> str:
        """The inverse of `unloads`."""
        pairs = zip(self.chains, unloads, strict=True)
        return self._state([(bits[: len(c.cells)][::-1], c.is_inverted) for c, bits in pairs])

    def _state(self, contents: list[tuple[str, bool]]) -> str:
        state = {
            cell.number: flipped(bit, cell.is_inverted ^ is_inverted)
            for chain, (bits, is_inverted) in zip(self.chains, contents, strict=True)
            for cell, bit in zip(chain.cells, bits, strict=False)
            if cell.number is not None
        }
        return "".join(state[number] for number in sorted(state))


def _stream(chain: Chain, state: str, filler: str, is_inverted: bool) -> str:
    return "".join(
        filler
        if cell.number is None
        else flipped(state[cell.number], cell.is_inverted ^ is_inverted)
        for cell in reversed(chain.cells)
    )


def flipped(bits: str, is_inverted: bool) -> str:
    return bits.translate(_INVERSES) if is_inverted else bits


@dataclass(frozen=True)
class Circuit:
    """A netlist, with what a testbench needs to reach it in the user's design."""

    netlist: Netlist
    ports: tuple[TopPort, ...]
    clocks: tuple[str, ...]
    supplies: dict[str, int]  # the ports of power and ground, with their levels
    scan: Scan | None  # for a test through the pins
    resets: tuple[tuple[Level, ...], ...]  # the forbidden entries whose last level gives way
    doubts: dict[Net, Reason]  # the nets whose faults are never redundant, with the reason
    logic: Logic
    flip_flops: tuple[FlipFlop, ...]
    enables: tuple[Net, ...]  # when a clock reaches each of them, as a net of `logic`
    in_verilog: bool  # whether the names are those of a Verilog module that the user has

    @property
    def extras(self) -> tuple[object, ...]:
        """What a stamp needs beside the gates and ports; nothing where a release had nothing.

        The constraints of sets and resets are left out, since the gates show those too.
        """
        netlist = self.netlist
        extras = netlist.hidden, netlist.held, netlist.sites, self.supplies, self.scan
        return extras if any(extras) else ()

    @property
    def is_shifted(self) -> bool:
        return bool(self.scan and self.scan.chains)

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
            if any(
                signal and signal.name != port.name
                for signal in (top.signals[n] for n in port.nets)
            )
        ]
