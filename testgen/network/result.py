"""A ring plan in the network's own names: what templates and the JSON document are given.

A link is identified by its position among the input's links, from 0.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

from testgen.core.costs import plain
from testgen.core.result import Result
from testgen.core.ring_cover import RingRules

Reason = Literal["bridge", "loop", "limit"]


@dataclass(frozen=True)
class Ring:
    """`links[i]` joins `nodes[i]` to the next node, wrapping round."""

    name: str
    nodes: tuple[str, ...]
    links: tuple[int, ...]
    cost: float
    capacity: float
    units_per_node: int
    equipment: int
    length: float | None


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
    """A ring of G.8032. A sub-ring is open: its first and last nodes lie on its `parents`."""

    name: str
    kind: Literal["major", "sub"]
    nodes: tuple[str, ...]
    links: tuple[int, ...]
    parents: tuple[str, ...]
    rpl: int
    owner: str
    neighbour: str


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

    @property
    def unprotected(self) -> tuple[int, ...]:
        return tuple(link.link for link in self.links if link.reason)

    @property
    def single_meetings(self) -> tuple[Meeting, ...]:
        return tuple(meeting for meeting in self.meetings if len(meeting.nodes) == 1)

    @property
    def equipment(self) -> int:
        return sum(ring.equipment for ring in self.rings)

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
        }


def _records(items: tuple[object, ...]) -> list[dict[str, Any]]:
    return [dict(vars(item)) for item in items]
