"""The fewest paths that cover an acyclic graph, where their length does not matter.

One maximum flow finds them. `covering_paths` gives the same count, but its minimum-cost flows are
slower on a graph that is thousands of edges deep, as the circuit of a divider is.

Throughout, no edge enters a source or leaves the sink, and each lies on a path between them.
"""

from collections.abc import Sequence

import numpy as np

from testgen.core.engines.cut import min_cut
from testgen.core.euler import euler_walk, split_at
from testgen.core.graph import Graph, Ints
from testgen.core.reach import Distances
from testgen.core.result import Walk


def fewest_uses(graph: Graph, sources: Sequence[int], sink: int) -> Ints:
    """How many paths of a smallest cover use each edge.

    With one use of each edge, some nodes have arrivals to spare and others lack them. As much as
    can goes from the former to the latter, and what is still lacking takes new paths.

    >>> fewest_uses(Graph.from_edges(["sa", "sa", "ab", "bt", "bt"]), [0], 3).tolist()
    [1, 1, 2, 1, 1]
    """
    surplus = graph.surplus()
    surplus[[*sources, sink]] = 0
    spare, lacking = np.maximum(surplus, 0), np.maximum(-surplus, 0)
    count, nodes = graph.node_count, np.arange(graph.node_count)
    flow = min_cut(
        count + 2,
        np.concatenate([graph.tail, np.full(count, count), nodes]),
        np.concatenate([graph.head, nodes, np.full(count, count + 1)]),
        np.concatenate([np.full(graph.edge_count, graph.edge_count), spare, lacking]),
        count,
        count + 1,
    ).flow
    extra, given, taken = np.split(flow, [graph.edge_count, graph.edge_count + count])
    uses = 1 + extra
    for tail, head, roots, left in (
        (graph.tail, graph.head, list(sources), lacking - taken),
        (graph.head, graph.tail, [sink], spare - given),
    ):
        tree = Distances(count, tail, head, graph.cost).forest(roots)
        uses[tree.arc[tree.arc >= 0]] += tree.loads(left)[tree.arc >= 0]
    return uses


def split_into_paths(graph: Graph, uses: Ints, sink: int) -> tuple[Walk, ...]:
    """Paths to the sink that together use edge `e` `uses[e]` times."""
    surplus, hub = graph.surplus(uses), graph.node_count
    starts = np.flatnonzero(surplus < 0)
    closing = Graph.from_arrays(hub + 1, [*[hub] * len(starts), sink], [*starts, hub])
    all_uses = np.concatenate([uses, -surplus[starts], [surplus[sink]]])
    return split_at(euler_walk(graph.extended(closing), hub, all_uses), hub)
