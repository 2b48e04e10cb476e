"""Vectors and paths with what they cover: what the search claims, and the check verifies."""

from dataclasses import dataclass, field
from typing import NamedTuple

from testgen.circuit.netlist import Net, Reason


class Wire(NamedTuple):
    """An edge of the circuit's graph: from a net to one pin that reads it.

    `reader` is the net that the reading gate drives, and `pin` a position among its inputs.
    Where `reader` is None, `pin` is a position in `Netlist.outputs`, followed by `hidden`.
    """

    net: Net
    reader: Net | None
    pin: int


class Fault(NamedTuple):
    """A net stuck at 0 or 1: for all its readers, or only on one fan-out `branch`."""

    net: Net
    value: int
    branch: Wire | None = None


class Vector(NamedTuple):
    """One test: a 0 or 1 for each input, and what a sound circuit answers: 0, 1 or x."""

    inputs: str
    outputs: str


@dataclass(frozen=True)
class Path:
    """A way from an input to an output, and a vector that sensitises it, if any."""

    wires: tuple[Wire, ...]
    vector: int | None = None

    @property
    def nets(self) -> tuple[Net, ...]:
        return tuple(wire.net for wire in self.wires)


@dataclass(frozen=True)
class PathCover:
    """Paths that cover every wire but the `dead_wires`, which lie on no input-to-output path.

    `min_paths` is the proved minimum when paths need not be sensitised. Re-routing round false
    paths can make `paths` longer than that, and it is empty where they are too long to list.

    A wire on no sensitised path is in one of three lists: `false_wires` are proved to lie on none
    under any vector, `missed_wires` do under some vector that is not in the set, and
    `undecided_wires` are not known either way.
    """

    min_paths: int
    paths: tuple[Path, ...]
    dead_wires: tuple[Wire, ...] = ()
    false_wires: tuple[Wire, ...] = ()
    missed_wires: tuple[Wire, ...] = ()
    undecided_wires: tuple[Wire, ...] = ()


@dataclass(frozen=True)
class FaultCoverage:
    """What became of each fault: each is in `detectors` or in one of the four other groups.

    `detectors` names a vector for each detected fault. `untestable` faults are proved to have no
    test that a tester can apply and observe, and `redundant` ones to have none at all. `missed`
    ones have a test that is not in the set, which happens only in grading. For `aborted` ones the
    time ran out. `curve[i]` counts the faults that the first `i + 1` vectors detect; it can fall
    short where the time ran out.
    """

    total: int
    detectors: dict[Fault, int]
    redundant: tuple[Fault, ...]
    missed: tuple[Fault, ...]
    aborted: tuple[Fault, ...]
    curve: tuple[int, ...]
    untestable: dict[Fault, Reason] = field(default_factory=dict)


@dataclass(frozen=True)
class VectorSet:
    """Test vectors with what they cover.

    No set of fewer than `lower_bound` vectors detects every testable fault. No vector detects two
    of the `independent` faults, which is the proof, unless the method "set-cover" found a higher
    bound by trying every vector. `waived` holds the positions in `Netlist.forbidden` of the
    constraints that could not be met.
    """

    vectors: tuple[Vector, ...]
    faults: FaultCoverage
    cover: PathCover
    independent: tuple[Fault, ...]
    lower_bound: int
    method: str
    waived: tuple[int, ...] = ()

    @property
    def cost(self) -> int:
        return len(self.vectors)

    @property
    def optimal(self) -> bool:
        complete = not self.faults.aborted and not self.faults.missed
        return complete and self.cost == self.lower_bound
