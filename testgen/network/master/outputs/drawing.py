"""The master ring on a circle, and each ring as a polygon inside it.

A ring's polygon is convex exactly if the master ring respects it, so the picture is the proof.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

from testgen.core.master_ring import ring as core
from testgen.network.master.result import MasterPlan

MAX_NODES = 400
MAX_RINGS = 100


@dataclass(frozen=True)
class Stop:
    """A node on the circle, so many `degrees` clockwise from the top."""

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
