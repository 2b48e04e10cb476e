"""Join the pieces of a traversal by a short tree of paths."""

import numpy as np

from testgen.core.graph import Graph, Ints
from testgen.core.reach import Distances, cheapest_of_each


def connecting_edges(graph: Graph, piece: Ints) -> Ints:
    """The edges of a minimum spanning tree of shortest paths between pieces, directions ignored.

    One search from all pieces at once finds every path that the tree can need (Mehlhorn).
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    tail, head, count = graph.tail, graph.head, int(piece.max()) + 1
    both_ways = np.concatenate([tail, head]), np.concatenate([head, tail]), np.tile(graph.cost, 2)
    forest = Distances(graph.node_count, *both_ways).forest(np.flatnonzero(piece >= 0))
    nearest = np.where(forest.source >= 0, piece[forest.source], -1)
    low, high = np.sort([nearest[tail], nearest[head]], axis=0)
    length = forest.distance[tail] + graph.cost + forest.distance[head]

    borders = np.flatnonzero(low != high)
    borders = borders[cheapest_of_each((low * count + high)[borders], length[borders])]
    borders = borders[np.argsort(length[borders], kind="stable")]
    ranks = np.arange(1.0, len(borders) + 1)  # ranks name the edges, and none is zero
    tree = minimum_spanning_tree(csr_array((ranks, (low[borders], high[borders])), (count, count)))
    edges = []
    for border in borders[tree.data.astype(np.int64) - 1].tolist():
        edges += [border, *forest.path_to(tail[border]), *forest.path_to(head[border])]
    return np.unique(np.array(edges, dtype=np.int64) % graph.edge_count)
