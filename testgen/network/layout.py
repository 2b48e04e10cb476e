"""Where the nodes of a network stand on the page."""

import math

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from testgen.core.graph import Floats
from testgen.network.topology import Topology

MAX_DRAWN_LINKS = 2_000
MAX_UNPLACED_NODES = 300  # a layout from the links alone takes quadratic time

_ELBOW_ROOM = 30.0  # between the centres of two nodes


def can_draw(topology: Topology) -> bool:
    placeable = _mostly_placed(topology) or len(topology.names) <= MAX_UNPLACED_NODES
    return placeable and max(len(topology.links), len(topology.names)) <= MAX_DRAWN_LINKS


def page_points(topology: Topology) -> list[complex]:
    """Each node as x + yi, in pixels, with y growing downwards."""
    spans = nx.empty_graph(len(topology.names))
    spans.add_edges_from(link.ends for link in topology.links)
    points = _on_map(topology, spans) if _mostly_placed(topology) else _by_links(spans)
    points -= points.min(axis=0)
    side = 300 + 95 * math.sqrt(len(points))
    points *= side / (points.max() or 1)
    return list(map(complex, _spread_out(points @ np.array([1, 1j]))))


def _mostly_placed(topology: Topology) -> bool:
    return len(set(filter(None, topology.positions))) > len(topology.names) / 2


def _on_map(topology: Topology, spans: nx.Graph) -> Floats:
    """Project the coordinates. A node with none settles among its neighbours."""
    points = np.array([position or (math.nan, math.nan) for position in topology.positions], float)
    unplaced = np.isnan(points[:, 0])
    if topology.geographic:
        # Break the globe at its widest gap, so that a network round the Pacific stays whole.
        longitudes = np.sort(points[~unplaced, 0] % 360)
        west = longitudes[np.diff(longitudes, prepend=longitudes[-1] - 360).argmax()]
        squeeze = math.cos(math.radians(points[~unplaced, 1].mean()))
        points = np.column_stack([(points[:, 0] % 360 - west) % 360 * squeeze, -points[:, 1]])
    points[unplaced] = points[~unplaced].mean(axis=0)
    neighbours = nx.to_scipy_sparse_array(spans) + sparse.eye_array(len(points))
    for _ in range(100 if unplaced.any() else 0):
        points[unplaced] = (neighbours @ points / neighbours.sum(axis=1)[:, None])[unplaced]
    return points


def _by_links(spans: nx.Graph) -> Floats:
    hops = dict(nx.shortest_path_length(spans))
    apart = 1 + max(max(row.values()) for row in hops.values())
    distances = {a: {b: hops[a].get(b, apart) for b in spans} for a in spans}
    return np.array(list(nx.kamada_kawai_layout(spans, dist=distances).values()), float)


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
