"""A plan as a transit map: each ring is a coloured line, with a lane of its own on shared spans.

Points are complex numbers, so that multiplying by 1j turns a direction to its side.
"""

import cmath
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from testgen.network.outputs.layout import page_points
from testgen.network.result import Ring, RingPlan
from testgen.network.topology import Topology

COLOURS = 8

_LANE = 5.5
_LETTER, _LINE = 7.2, 15.0  # the width of a letter and the height of a label
_MARGIN = 22.0
_SPOTS = [cmath.rect(1, cmath.tau * k / 16) for k in range(16)]


class Line(NamedTuple):
    """A ring. `badge` is where its name stands."""

    name: str
    path: str
    colour: int
    badge: complex


class Station(NamedTuple):
    """A node. `label` is the middle of its name, or None if the name finds no room."""

    name: str
    at: complex
    radius: float
    label: complex | None
    rings: int


@dataclass(frozen=True)
class Drawing:
    """The map, whose top left is at `corner`. `at` places each node by its name."""

    corner: complex
    size: complex
    at: dict[str, complex]
    lines: list[Line]
    stations: list[Station]


_Span = frozenset[str]


def draw(topology: Topology, plan: RingPlan) -> Drawing:
    at = dict(zip(topology.names, page_points(topology), strict=True))
    lanes = _lanes(plan.rings, at)
    widest: dict[str, int] = defaultdict(lambda: 1)
    for span, names in lanes.items():
        for node in span:
            widest[node] = max(widest[node], len(names))
    radius = {node: 3 + _LANE / 2 * widest[node] for node in at}
    colours = ring_colours(plan.rings)
    lines = [
        Line(ring.name, _path(ring, at, lanes, radius), colours[ring.name], _badge(ring, at, lanes))
        for ring in plan.rings
    ]
    labels = _labels(plan, at, radius, [line.badge for line in lines])
    rings_at = Counter(node for ring in plan.rings for node in ring.nodes)
    stations = [Station(n, at[n], radius[n], labels.get(n), rings_at[n]) for n in at]
    extent = [*at.values()]
    extent += (labels[node] + side * _half_label(node) for node in labels for side in (-1, 1))
    margin = complex(_MARGIN, _MARGIN)
    corner = complex(min(p.real for p in extent), min(p.imag for p in extent)) - margin
    far = complex(max(p.real for p in extent), max(p.imag for p in extent)) + margin
    return Drawing(corner, far - corner, at, lines, stations)


def ring_colours(rings: Sequence[Ring]) -> dict[str, int]:
    """Rings that share a link differ if they can; next, rings that share a node."""
    on_span: dict[_Span, list[int]] = defaultdict(lambda: [0] * COLOURS)
    at_node: dict[str, list[int]] = defaultdict(lambda: [0] * COLOURS)
    overall = [0] * COLOURS
    colours = {}
    for ring in rings:
        spans = [on_span[frozenset(hop)] for hop in _hops(ring)]
        nodes = [at_node[node] for node in ring.nodes]
        by_span, by_node = (map(sum, zip(*tallies, strict=True)) for tallies in (spans, nodes))
        colours[ring.name] = min(zip(by_span, by_node, overall, range(COLOURS), strict=True))[-1]
        for tally in (*spans, *nodes, overall):
            tally[colours[ring.name]] += 1
    return colours


def _hops(ring: Ring) -> Iterator[tuple[str, str]]:
    return zip(ring.nodes, ring.nodes[1:] + ring.nodes[:1], strict=True)


def _lanes(rings: Sequence[Ring], at: dict[str, complex]) -> dict[_Span, list[str]]:
    """The rings across each span. Each keeps to the side of its own inside, so few cross."""
    pulls = defaultdict(list)
    for ring in rings:
        area = sum((at[a].conjugate() * at[b]).imag for a, b in _hops(ring)) or 1
        for a, b in _hops(ring):
            pulls[frozenset((a, b))].append(((1 if a < b else -1) / area, ring.name))
    return {span: [name for _, name in sorted(pull)] for span, pull in pulls.items()}


def _path(
    ring: Ring, at: dict[str, complex], lanes: dict[_Span, list[str]], radius: dict[str, float]
) -> str:
    """Straight along each lane, and round each bend under the node."""
    segments = []
    for a, b in _hops(ring):
        along = (at[b] - at[a]) / (abs(at[b] - at[a]) or 1)
        beside = lanes[frozenset((a, b))]
        lane = (beside.index(ring.name) - (len(beside) - 1) / 2) * (1 if a < b else -1)
        shift = along * 1j * lane * _LANE
        if len(ring.nodes) == 2:  # both of its links are on this one span
            shift = along * 1j * (abs(lane + len(beside)) * _LANE / 2)
        segments.append((at[a] + shift, at[b] + shift, along * radius[a], along * radius[b]))
    path = [f"M{_xy(segments[0][0] + segments[0][2])}"]
    for (_, end, _, before), (start, _, after, _) in pairwise([*segments, segments[0]]):
        bend = f"C{_xy(end - before / 3)} {_xy(start + after / 3)} {_xy(start + after)}"
        path.append(f"L{_xy(end - before)}{bend}")
    return "".join(path) + "Z"


def _xy(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"


def _badge(ring: Ring, at: dict[str, complex], lanes: dict[_Span, list[str]]) -> complex:
    """On the longest of the ring's least shared spans, in a spot that no other ring takes."""
    a, b = max(_hops(ring), key=lambda h: (-len(lanes[frozenset(h)]), abs(at[h[0]] - at[h[1]])))
    a, b = sorted((a, b))
    beside = lanes[frozenset((a, b))]
    return at[a] + (at[b] - at[a]) * (beside.index(ring.name) + 1) / (len(beside) + 1)


def _half_label(name: str) -> complex:
    return complex(len(name) * _LETTER + 4, _LINE) / 2


def _labels(
    plan: RingPlan, at: dict[str, complex], radius: dict[str, float], badges: list[complex]
) -> dict[str, complex]:
    """Put each name where it covers no node or other name, as far as can be from its links."""
    neighbours = defaultdict(list)
    for a, b in [link.ends for link in plan.links] + [new.ends for new in plan.new_links]:
        neighbours[a].append(at[b])
        neighbours[b].append(at[a])
    boxes = [(at[node], radius[node] * (1 + 1j)) for node in at] + [(b, 14 + 9j) for b in badges]
    labels = {}
    for node in sorted(at, key=lambda node: -len(neighbours[node])):
        here, half, clear = at[node], _half_label(node), radius[node] + 4
        near = [
            (centre, half + reach)
            for centre, reach in boxes
            if 0 < abs(centre - here) < 2 * abs(half) + abs(reach) + clear
        ]
        spots = [_beside(spot, clear, half) for spot in _SPOTS]
        free = [s for s in spots if not any(_overlap(here + s - c, reach) for c, reach in near)]
        if free:
            links = [there - here for there in neighbours[node] if there != here]
            labels[node] = (
                here + max((_clearance(s, half, links), -k, s) for k, s in enumerate(free))[2]
            )
            boxes.append((labels[node], half))
    return labels


def _beside(direction: complex, clear: float, half: complex) -> complex:
    """The middle of a label that lies in some direction from a node."""
    across, down = (max(-1, min(1, 2 * part)) for part in (direction.real, direction.imag))
    return direction * clear + complex(across * half.real, down * half.imag)


def _clearance(middle: complex, half: complex, links: list[complex]) -> float:
    """The angle at the node between a label and the nearest link; negative if they cross."""
    corners = [middle + corner for corner in (half, -half, half.conjugate(), -half.conjugate())]
    edges = [cmath.phase(corner / middle) for corner in corners]
    angles = (cmath.phase(link / middle) for link in links)
    return min((max(min(edges) - angle, angle - max(edges)) for angle in angles), default=0)


def _overlap(offset: complex, reach: complex) -> bool:
    return abs(offset.real) < reach.real and abs(offset.imag) < reach.imag
