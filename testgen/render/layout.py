"""Places for the nodes of a map that have no coordinates. Nodes are numbered from 0."""

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]
Ends = NDArray[np.int64]

MAX_UNPLACED_NODES = 300  # a layout from the edges alone takes quadratic time

_SMOOTHING_ROUNDS = 100  # each carries the pull of a placed node one edge further


def by_hops(node_count: int, tails: Ends, heads: Ends) -> Points:
    """Places whose distances are like the numbers of edges between them (Kamada and Kawai)."""
    import networkx as nx

    simple = nx.empty_graph(node_count)
    simple.add_edges_from(zip(tails.tolist(), heads.tolist(), strict=True))
    hops = nx.floyd_warshall_numpy(simple)
    hops[np.isinf(hops)] = hops[np.isfinite(hops)].max() + 1
    distances = {node: dict(enumerate(row)) for node, row in enumerate(hops.tolist())}
    return np.array(list(nx.kamada_kawai_layout(simple, dist=distances).values()), dtype=float)


def among_neighbours(points: Points, tails: Ends, heads: Ends) -> Points:
    """The points, with each that is NaN moved to the centre of its neighbours."""
    unplaced, points = np.isnan(points).any(axis=1), points.copy()
    near, far = np.append(tails, heads), np.append(heads, tails)
    shares = np.bincount(near, minlength=len(points))[:, None] + 1
    points[unplaced] = points[~unplaced].mean(axis=0)
    for _ in range(_SMOOTHING_ROUNDS if unplaced.any() else 0):
        sums = points.copy()
        np.add.at(sums, near, points[far])
        points[unplaced] = (sums / shares)[unplaced]
    return points
