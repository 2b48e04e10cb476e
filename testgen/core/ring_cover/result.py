"""A ring cover, in the node and edge numbers of its graph."""

from dataclasses import dataclass

from testgen.core.result import Result


@dataclass(frozen=True)
class PlannedRing:
    """`links[i]` joins `nodes[i]` to the next node, wrapping round."""

    nodes: tuple[int, ...]
    links: tuple[int, ...]
    capacity: float
    units: int  # of equipment, at each node
    cost: float


@dataclass(frozen=True, kw_only=True)
class RingCover(Result):
    """Every link lies on a ring, but for those that fit in no allowed ring."""

    rings: tuple[PlannedRing, ...]
    unprotected: tuple[int, ...]


def heaviest_first(ring: PlannedRing) -> tuple[float, tuple[int, ...]]:
    return -ring.capacity, ring.links
