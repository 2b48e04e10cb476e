"""A ring plan in the network's own names: what templates and the JSON document are given.

A link is identified by its position among the input's links, from 0.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from testgen.core.costs import plain
from testgen.core.result import Result
from testgen.core.ring_cover import RingRules
from testgen.network.topology import TwoWay

Reason = Literal["bridge", "loop", "limit", "duct"]


@dataclass(frozen=True)
class Ring:
    """`links[i]` joins `nodes[i]` to the next node, wrapping round, and carries `loads[i]`.

    Where the weights are not traffic, a ring has no capacity and no loads.
    """

    name: str
    nodes: tuple[str, ...]
    links: tuple[int, ...]
    cost: float
    capacity: float | None
    units_per_node: int
    equipment: int
    length: float | None
    loads: tuple[float, ...] | None = None
    kept: bool = False


@dataclass(frozen=True)
class LinkPlan:
    """When the link is cut, its traffic takes the `detour`, from one end of it to the other."""

    link: int
    ends: tuple[str, str]
    weight: float
    length: float | None
    reverse: int | None
    rings: tuple[str, ...]
    protected_by: str | None
    detour: tuple[str, ...]
    detour_links: tuple[int, ...]
    reason: Reason | None  # why no ring protects it
    id: str | None = None
    ducts: tuple[str, ...] = ()
    fibres: int | None = None  # that its cable has
    fibres_needed: int = 0

    @property
    def label(self) -> str:
        """The file's own name for the link, or else its position."""
        return str(self.link) if self.id is None else self.id

    @property
    def is_short_of_fibres(self) -> bool:
        return self.fibres is not None and self.fibres < self.fibres_needed


@dataclass(frozen=True)
class Leg:
    """A stretch of a route along one ring, or over unprotected links.

    Should its last node fail, the traffic passes to the next leg's ring at `backup`.
    """

    ring: str | None
    nodes: tuple[str, ...]
    links: tuple[int, ...]
    backup: str | None = None


@dataclass(frozen=True)
class DemandRoute:
    """A demand, or one part of it, and its way from the first of its ends to the second."""

    ends: tuple[str, str]
    traffic: float
    route: tuple[Leg, ...]


@dataclass(frozen=True)
class LostDemand:
    """Traffic between two sites that no path joins."""

    ends: tuple[str, str]
    traffic: float


@dataclass(frozen=True)
class LeftOutSite:
    """A site that is on no ring."""

    name: str
    reason: Literal["no link", "no ring"]


@dataclass(frozen=True)
class SharedDuct:
    """A cut of this duct takes two or more `links` of each of these `rings`."""

    duct: str
    links: tuple[int, ...]
    rings: tuple[str, ...]


@dataclass(frozen=True)
class Change:
    """How a ring differs from those that were to be kept."""

    ring: str
    change: Literal["added", "resized", "g8032 added", "g8032 removed"]
    capacity_before: float | None = None
    units_before: int | None = None
    capacity: float | None = None
    units: int | None = None


@dataclass(frozen=True)
class Meeting:
    """Traffic between rings that meet at one node only does not survive the loss of that node."""

    rings: tuple[str, str]
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class NewLink:
    """A link to build, which would close the links that it `protects` into rings."""

    ends: tuple[str, str]
    length: float | None
    protects: tuple[int, ...]


@dataclass(frozen=True)
class EthernetRing:
    """A ring of G.8032. A sub-ring is open: its first and last nodes lie on its `parents`.

    `links[i]` stands for all of `bundles[i]`, which carry `loads[i]` while every RPL is blocked.
    None of them carries more than `capacity` after any one cut.
    """

    name: str
    kind: Literal["major", "sub"]
    nodes: tuple[str, ...]
    links: tuple[int, ...]
    parents: tuple[str, ...]
    rpl: int
    owner: str
    neighbour: str
    bundles: tuple[tuple[int, ...], ...]
    loads: tuple[float, ...] | None
    capacity: float | None


@dataclass(frozen=True, kw_only=True)
class RingPlan(Result):
    """Rings that protect every link that can be protected, and what follows from them."""

    title: str
    rules: RingRules
    weights: str
    nodes: tuple[str, ...]
    rings: tuple[Ring, ...]
    links: tuple[LinkPlan, ...]
    meetings: tuple[Meeting, ...]
    new_links: tuple[NewLink, ...]
    new_links_bound: int  # no fewer new links protect the same links
    g8032: tuple[EthernetRing, ...]
    places: dict[str, tuple[float, float] | None]  # of every site, for the master ring
    geographic: bool
    notes: tuple[str, ...]  # how the file was read
    routed: bool
    demands: tuple[DemandRoute, ...]
    two_way: TwoWay | None
    length_unit: str | None
    shared_ducts: tuple[SharedDuct, ...]
    critical_nodes: tuple[str, ...] | None  # whose loss it does not survive; None if not asked
    left_out_sites: tuple[LeftOutSite, ...]
    lost_demands: tuple[LostDemand, ...]
    changes: tuple[Change, ...]

    @property
    def unprotected(self) -> tuple[int, ...]:
        return tuple(link.link for link in self.links if link.reason)

    @cached_property
    def single_meetings(self) -> tuple[Meeting, ...]:
        return tuple(meeting for meeting in self.meetings if len(meeting.nodes) == 1)

    @property
    def equipment(self) -> int:
        return sum(ring.equipment for ring in self.rings)

    @property
    def fibre_length(self) -> float | None:
        """Of all the single fibres that the rings take, if the links' lengths are known."""
        used = [(link.fibres_needed, link.length) for link in self.links if link.fibres_needed]
        if any(length is None for _, length in used):
            return None
        return plain(float(f"{sum(fibres * (length or 0) for fibres, length in used):.12g}"))

    def document(self) -> dict[str, Any]:
        """The result document, as `--json` prints it."""
        rules = self.rules
        return {
            **self.verdict(),
            "objective": rules.objective,
            "technology": rules.ring_technology,
            "unit": plain(rules.unit),
            "max_nodes": rules.max_nodes,
            "max_length": plain(rules.max_length) if math.isfinite(rules.max_length) else None,
            "weights": self.weights,
            "equipment": self.equipment,
            "rings": _records(self.rings),
            "unprotected": self.unprotected,
            "links": _records(self.links),
            "meetings": _records(self.meetings),
            "new_links": _records(self.new_links),
            "new_links_bound": self.new_links_bound,
            "g8032": _records(self.g8032),
            "places": self.places,
            "geographic": self.geographic,
            "notes": self.notes,
            "survive": rules.survive,
            "routed": self.routed,
            "demands": [vars(part) | {"route": _records(part.route)} for part in self.demands],
            "two_way": self.two_way,
            "length_unit": self.length_unit,
            "fibre_length": self.fibre_length,
            "shared_ducts": _records(self.shared_ducts),
            "critical_nodes": self.critical_nodes,
            "left_out_sites": _records(self.left_out_sites),
            "lost_demands": _records(self.lost_demands),
            "changes": _records(self.changes),
        }


def _records(items: tuple[object, ...]) -> list[dict[str, Any]]:
    return [dict(vars(item)) for item in items]
