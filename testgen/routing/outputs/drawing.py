"""Where the edges of a map run on the page."""

import cmath
import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from testgen.core.graph import Floats
from testgen.errors import InputError
from testgen.render.layout import MAX_UNPLACED_NODES, among_neighbours, by_hops
from testgen.routing.route_map import RouteMap

MAX_DRAWN_EDGES = 20_000
PLACE_THEM = "Give --nodes FILE, a CSV file with the columns id, x and y, or id, lon and lat."

_MARGIN = 45
_LOOP_RADIUS = 11
_BOW = 16  # between parallel edges


class Line(NamedTuple):
    """An edge: its SVG `points`, and the place and heading in degrees of its middle."""

    points: str
    x: float
    y: float
    heading: int


class Drawing(NamedTuple):
    """A line for each edge, and a place for each node that has an edge."""

    width: int
    height: int
    lines: list[Line]
    nodes: list[tuple[float, float] | None]


def can_draw(route_map: RouteMap) -> bool:
    placeable = route_map.placed or route_map.graph.node_count <= MAX_UNPLACED_NODES
    return placeable and route_map.graph.edge_count <= MAX_DRAWN_EDGES


def vet_drawing(route_map: RouteMap, _: object) -> None:
    if not can_draw(route_map):
        raise InputError(
            f"a drawing takes {MAX_DRAWN_EDGES:,} edges at most, and {MAX_UNPLACED_NODES} nodes "
            "unless they have coordinates",
            f"Write a .dot file, and lay it out with Graphviz's sfdp. {PLACE_THEM}",
        )


def draw(route_map: RouteMap) -> Drawing:
    graph = route_map.graph
    if not route_map.placed:
        places = by_hops(graph.node_count, graph.tail, graph.head)
        route_map = replace(route_map, points=places, shapes={}, geographic=False)
    elif route_map.unplaced.any():
        places = among_neighbours(route_map.points, graph.tail, graph.head)
        route_map = replace(route_map, points=places)
    lines = [np.array(route_map.line(edge)) for edge in range(graph.edge_count)]
    every = np.concatenate(lines)
    squeeze = math.cos(math.radians(every[:, 1].mean())) if route_map.geographic else 1
    stretch = np.array([squeeze, -1])
    corner, extent = (every * stretch).min(axis=0), np.ptp(every * stretch, axis=0)
    scale = min(1100, 260 + 70 * math.sqrt(graph.node_count)) / (extent.max() or 1)

    def on_page(points: Floats) -> list[complex]:
        return list(((points * stretch - corner) * scale + _MARGIN) @ np.array([1, 1j]))

    drawn, between = [], Counter[tuple[int, ...]]()
    for edge, line in enumerate(lines):
        points, ends = on_page(line), (int(graph.tail[edge]), int(graph.head[edge]))
        if len(points) == 2:
            pair = tuple(sorted(ends))
            points = _clear_of_others(
                points[0], points[1], between[pair], 1 if ends == pair else -1
            )
            between[pair] += 1
        drawn.append(_line(points))
    met = graph.degrees() > 0
    nodes = [
        (round(point.real, 1), round(point.imag, 1)) if met[node] else None
        for node, point in enumerate(on_page(route_map.points))
    ]
    width, height = np.ceil(extent * scale + 2 * _MARGIN).astype(int).tolist()
    return Drawing(width, height, drawn, nodes)


def _clear_of_others(tail: complex, head: complex, earlier: int, side: int) -> list[complex]:
    """A straight edge, bowed if `earlier` ones join the same nodes. A loop is a circle."""
    if tail == head:
        centre = _LOOP_RADIUS * cmath.exp(1j * (2.4 * earlier + 1))
        return [tail + centre * (1 - cmath.exp(1j * math.tau * step / 12)) for step in range(13)]
    if not earlier:
        return [tail, head]
    across = 1j * (head - tail) / abs(head - tail) * side * (-1) ** earlier
    bow = across * _BOW * ((earlier + 1) // 2)
    return [tail + (head - tail) * t + bow * 4 * t * (1 - t) for t in np.linspace(0, 1, 10)]


def _line(points: list[complex]) -> Line:
    before, after = points[len(points) // 2 - 1 : len(points) // 2 + 1]
    middle, heading = (before + after) / 2, round(math.degrees(cmath.phase(after - before)))
    text = " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)
    return Line(text, round(middle.real, 1), round(middle.imag, 1), heading)
