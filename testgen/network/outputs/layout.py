"""Where the nodes of a network stand on the page."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from testgen.core.graph import Floats
from testgen.errors import InputError
from testgen.network.topology import Topology
from testgen.render.layout import MAX_UNPLACED_NODES, among_neighbours, by_hops

MAX_DRAWN_LINKS = 2_000

_ELBOW_ROOM = 30.0  # between the centres of two nodes


def can_draw(topology: Topology) -> bool:
    placeable = _mostly_placed(topology) or len(topology.names) <= MAX_UNPLACED_NODES
    return placeable and max(len(topology.links), len(topology.names)) <= MAX_DRAWN_LINKS


def refuse_large_map(topology: Topology) -> None:
    if not can_draw(topology):
        raise InputError(
            f"a drawing is limited to {MAX_DRAWN_LINKS:,} links, "
            f"and to {MAX_UNPLACED_NODES} nodes where they have no coordinates",
            "Write a .dot file, and lay it out with Graphviz's sfdp.",
        )


def page_points(topology: Topology) -> list[complex]:
    """Each node as x + yi, in pixels, with y growing downwards."""
    ends = topology.graph.tail, topology.graph.head
    if _mostly_placed(topology):
        points = among_neighbours(_projected(topology), *ends)
    else:
        points = by_hops(len(topology.names), *ends)
    points -= points.min(axis=0)
    side = 300 + 95 * math.sqrt(len(points))
    points *= side / (points.max() or 1)
    return list(map(complex, _spread_out(points @ np.array([1, 1j]))))


def _mostly_placed(topology: Topology) -> bool:
    return len(set(filter(None, topology.positions))) > len(topology.names) / 2


def _projected(topology: Topology) -> Floats:
    points = np.array([position or (math.nan, math.nan) for position in topology.positions], float)
    unplaced = np.isnan(points[:, 0])
    if topology.geographic:
        # Break the globe at its widest gap, so that a network round the Pacific stays whole.
        longitudes = np.sort(points[~unplaced, 0] % 360)
        west = longitudes[np.diff(longitudes, prepend=longitudes[-1] - 360).argmax()]
        squeeze = math.cos(math.radians(points[~unplaced, 1].mean()))
        points = np.column_stack([(points[:, 0] % 360 - west) % 360 * squeeze, -points[:, 1]])
    return points


def _spread_out(points: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Push crowded nodes apart. Nodes on one spot first get a direction to part in."""
    points += 0.01 * np.exp(2.4j * np.arange(len(points)))
    for _ in range(30):
        tree = KDTree(np.column_stack([points.real, points.imag]))
        a, b = tree.query_pairs(_ELBOW_ROOM, output_type="ndarray").T
        offset = points[a] - points[b]
        push = offset / np.maximum(abs(offset), 1e-9) * (_ELBOW_ROOM - abs(offset)) / 3
        np.add.at(points, a, push)
        np.add.at(points, b, -push)
    return points
