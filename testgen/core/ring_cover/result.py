"""A ring cover, in the node and edge numbers of its graph."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from testgen.core.result import Result


@dataclass(frozen=True)
class PlannedRing:
    """`links[i]` joins `nodes[i]` to the next node, wrapping round."""

    nodes: tuple[int, ...]
    links: tuple[int, ...]
    capacity: float
    units: int  # of equipment, at each node
    cost: float


RowKind = Literal["link", "star", "cut"]


class PricedRow(NamedTuple):
    """A dual price: on one link, on some links at one node, or on all the links across a cut."""

    kind: RowKind
    links: tuple[int, ...]
    price: Fraction


class Proof(NamedTuple):
    """What the bound of the block with these links rests on. A search leaves nothing to check.

    Where traffic is routed, it pays the `tolls`, one on each of the links.
    """

    links: tuple[int, ...]
    bound: Fraction
    basis: Literal["postman", "prices", "search"] = "search"
    rows: tuple[PricedRow, ...] = ()
    tolls: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class RingCover(Result):
    """Every link lies on a ring, but for those that fit in no allowed ring."""

    rings: tuple[PlannedRing, ...]
    unprotected: tuple[int, ...]
    proofs: tuple[Proof, ...] = ()


def heaviest_first(ring: PlannedRing) -> tuple[float, tuple[int, ...]]:
    return -ring.capacity, ring.links
