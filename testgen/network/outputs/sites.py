"""The plan as it looks from each site: what to install, and which cables it faces."""

from collections import defaultdict
from typing import NamedTuple

from testgen.network.result import EthernetRing, LinkPlan, Ring, RingPlan


class Side(NamedTuple):
    """The next site along a ring, and the link to it."""

    site: str
    link: LinkPlan


class Stop(NamedTuple):
    """A ring at a site. `dropped` is the routed traffic that joins or leaves it here."""

    ring: Ring
    west: Side
    east: Side
    dropped: float | None


class Sheet(NamedTuple):
    """One site. `blocks` are the G.8032 rings whose protection link it owns."""

    name: str
    stops: list[Stop]
    unprotected: list[Side]
    blocks: list[EthernetRing]


def site_sheets(plan: RingPlan) -> list[Sheet]:
    """East is the way in which a ring's nodes are listed."""
    links = {link.link: link for link in plan.links}
    sheets = {name: Sheet(name, [], [], []) for name in plan.nodes}
    dropped: dict[tuple[str | None, str], float] = defaultdict(float)
    for demand in plan.demands:
        for leg in demand.route:
            for end in leg.nodes[0], leg.nodes[-1]:
                dropped[leg.ring, end] += demand.traffic
    for ring in plan.rings:
        for place, node in enumerate(ring.nodes):
            west = Side(ring.nodes[place - 1], links[ring.links[place - 1]])
            east = Side(ring.nodes[(place + 1) % len(ring.nodes)], links[ring.links[place]])
            traffic = dropped[ring.name, node] if plan.routed else None
            sheets[node].stops.append(Stop(ring, west, east, traffic))
    for link in plan.links:
        for here, there in {link.ends, link.ends[::-1]} if link.reason else ():
            sheets[here].unprotected.append(Side(there, link))
    for ethernet in plan.g8032:
        sheets[ethernet.owner].blocks.append(ethernet)
    return list(sheets.values())
