"""Join the pieces that the required edges form, by a short tree of paths."""

import numpy as np

from testgen.core.bridges import bridges
from testgen.core.graph import Floats, Graph, Ints, Mask
from testgen.core.reach import Distances, cheapest_of_each, moves


def connecting_edges(graph: Graph, piece: Ints, weight: Floats) -> Ints:
    """The edges of a minimum spanning forest of shortest paths between the pieces.

    Nodes in no piece have -1, and an edge of infinite weight is not taken. One search from all
    pieces at once, and one towards them, find every path that the forest can need (Mehlhorn).
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import minimum_spanning_tree

    tail, head, edge = moves(graph)
    usable = np.isfinite(weight[edge])
    tail, head, edge = tail[usable], head[usable], edge[usable]
    members, count = np.flatnonzero(piece >= 0), int(piece.max()) + 1
    outward = Distances(graph.node_count, tail, head, weight[edge]).forest(members)
    inward = Distances(graph.node_count, head, tail, weight[edge]).forest(members)
    ends = np.array([outward.source[tail], inward.source[head]])
    low, high = np.sort(piece[ends], axis=0)
    length = outward.distance[tail] + weight[edge] + inward.distance[head]

    links = np.flatnonzero((ends >= 0).all(axis=0) & (low != high))
    links = links[cheapest_of_each((low * count + high)[links], length[links])]
    links = links[np.argsort(length[links], kind="stable")]
    ranks = np.arange(1.0, len(links) + 1)  # ranks name the paths, and none is zero
    tree = minimum_spanning_tree(csr_array((ranks, (low[links], high[links])), (count, count)))
    arcs = []
    for link in links[tree.data.astype(np.int64) - 1].tolist():
        arcs += [link, *outward.path_to(tail[link]), *inward.path_to(head[link])]
    return np.unique(edge[np.array(arcs, dtype=np.int64)])


def unavoidable_bridges(graph: Graph, piece: Ints) -> Mask:
    """The optional bridges with pieces on both sides. Every tour crosses them there and back."""
    members = np.flatnonzero(piece >= 0)
    no_nodes = np.zeros(graph.node_count, dtype=bool)
    found: Mask = bridges(graph, no_nodes)[0] & (graph.lower == 0)
    if found.any():  # those that stay bridges once the pieces are linked lead to none
        linked = graph.extended(Graph.from_arrays(graph.names, members[:-1], members[1:]))
        found &= ~bridges(linked, no_nodes)[0][: graph.edge_count]
    return found


def requiring(graph: Graph, edges: Ints) -> Graph:
    """The graph in which `edges` must be used too."""
    lower = graph.lower.copy()
    lower[edges] = np.maximum(lower[edges], 1)
    return graph.changed(lower=lower)
