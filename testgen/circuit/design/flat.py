"""A design without hierarchy, in which each part still knows where it came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from testgen.circuit.design.module import Module, Register, TriState
from testgen.circuit.netlist import Kind, Net, Site
from testgen.formats.source import Source

Connections = Mapping[str | int, Sequence[Net]]


class Element(str):
    """The name `u[3]` of one instance of an array. Verilog escapes only its first part."""

    __slots__ = ()


class Scope(NamedTuple):
    """One copy of a module. `path` holds the instance names that lead to it from the top."""

    path: tuple[str, ...]
    module: Module
    nets: list[Net]  # the flat net for each of the module's own
    source: Source
    cell_line: int | None  # a fault in a library cell is shown where the cell is used
    cell: int | None = None  # the place in `FlatDesign.cells` of the one that it is, or lies in

    def line(self, own: int | None) -> int | None:
        return self.cell_line if self.module.is_cell else own


class FlatGate(NamedTuple):
    """A gate on flat nets, with the place that it came from."""

    kind: Kind
    inputs: tuple[Net, ...]
    output: Net
    scope: Scope
    line: int | None


class FlipFlop(NamedTuple):
    """A flip-flop or latch: in the nets of its own module, and `flat`."""

    scope: Scope
    register: Register
    flat: Register


class Placed(NamedTuple):
    """One of the user's cells, with the flat nets outside its pins."""

    name: str
    kind: str
    pins: Connections
    scope: Scope | None  # none for a filler, a tap or the like


@dataclass
class FlatDesign:
    """A design without hierarchy, not yet checked. The top module's nets keep their numbers."""

    top: Scope
    owners: list[tuple[Scope, Net] | None]  # for each net, the outermost scope that has it
    gates: list[FlatGate] = field(default_factory=list)
    tri_states: list[tuple[Scope, TriState]] = field(default_factory=list)
    registers: list[FlipFlop] = field(default_factory=list)
    black_boxes: list[Scope] = field(default_factory=list)
    cells: list[Placed] = field(default_factory=list)
    sites: list[Site] = field(default_factory=list)
    supplies: dict[Net, int] = field(default_factory=dict)  # the nets on power pins
    parts: set[Module] = field(default_factory=set)  # the modules below the top

    def name(self, net: Net) -> str | None:
        if not (owner := self.owners[net]):
            return None
        scope, own = owner
        signal = scope.module.signals[own]
        return ".".join((*scope.path, str(signal))) if signal else None

    def new_net(self, owner: tuple[Scope, Net] | None = None) -> Net:
        self.owners.append(owner)
        return len(self.owners) - 1
