"""The master ring on a circle, and each ring as a polygon inside it; and on the map.

A ring's polygon is convex exactly if the master ring respects it, so the picture is the proof.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from testgen.core.master_ring import ring as core
from testgen.network.master.result import MasterPlan
from testgen.network.topology import Link, Topology

MAX_NODES = 400
MAX_RINGS = 100

_MARGIN = 80 + 30j  # room for the names


@dataclass(frozen=True)
class Stop:
    """A node on the page. On the circle it is so many `degrees` clockwise from the top."""

    name: str
    x: float
    y: float
    degrees: float


@dataclass(frozen=True)
class Circle:
    """The drawing, centred on the origin."""

    radius: float
    extent: float
    """The radius with the names around it."""
    stops: list[Stop]
    links: list[tuple[Stop, Stop, bool]]
    """Each with whether it is new."""
    polygons: dict[str, list[Stop]]


@dataclass(frozen=True)
class Map:
    """The sites at their places. A link is "idle", "used" by the master ring, or "new"."""

    width: float
    height: float
    stops: list[Stop]
    links: list[tuple[Stop, Stop, str]]


def on_the_map(plan: MasterPlan) -> Map | None:
    """None for a plan that has no places, or is too large to draw."""
    network, names = plan.network, plan.network.nodes
    if not network.placed:
        return None
    from testgen.network.outputs.layout import can_draw, page_points

    number = {name: node for node, name in enumerate(names)}
    kinds = {frozenset(link): "idle" for link in network.all_links}
    pairs = (sorted(map(number.__getitem__, link)) for link in kinds)
    links = tuple(Link(k, (a, b), 0, None) for k, (a, b) in enumerate(pairs))
    places = tuple(map(network.places.get, names))
    topology = Topology("", tuple(names), places, network.geographic, links, "", crow_flies=True)
    if not can_draw(topology):
        return None
    points = page_points(topology)
    corner = complex(min(p.real for p in points), min(p.imag for p in points)) - _MARGIN
    at = {
        name: Stop(name, round((p - corner).real, 1), round((p - corner).imag, 1), 0)
        for name, p in zip(names, points, strict=True)
    }
    kinds |= {frozenset(link): "new" if new else "used" for link, new in plan.links}
    drawn = [(at[min(link)], at[max(link)], kind) for link, kind in kinds.items()]
    width, height = max(s.x for s in at.values()), max(s.y for s in at.values())
    return Map(width + _MARGIN.real, height + _MARGIN.imag, list(at.values()), drawn)


def lay_out(plan: MasterPlan) -> Circle | None:
    """None for a plan that is too large to draw."""
    if len(plan.nodes) > MAX_NODES or len(plan.rings) > MAX_RINGS:
        return None
    radius = max(150, 2.6 * len(plan.nodes))
    stops = []
    for place, name in enumerate(plan.nodes):
        angle = math.tau * place / len(plan.nodes)
        x, y = round(radius * math.sin(angle), 1), round(-radius * math.cos(angle), 1)
        stops.append(Stop(name, x, y, round(math.degrees(angle), 1)))
    number = {name: place for place, name in enumerate(plan.nodes)}
    order = core.Circle([number[name] for name in plan.nodes])
    polygons = {}
    for ring in plan.rings:
        nodes = tuple(number[name] for name in ring.nodes)
        spots = order.places(nodes, oriented=False) or order.first_places(nodes)
        polygons[ring.name] = [stops[at] for at in spots]
    ends = pairwise([*stops, stops[0]])
    links = [(a, b, new) for (a, b), (_, new) in zip(ends, plan.links, strict=True)]
    return Circle(
        radius, radius + 24 + 7.5 * min(24, max(map(len, plan.nodes))), stops, links, polygons
    )
