"""The form in which the routing solvers talk to each other.

Flows, paths and open routes all reduce to closed tours (see `closure`). Costs are whole numbers by
then, and an answer says how often each edge is crossed, not yet in what order.
"""

from dataclasses import dataclass, replace

import numpy as np

from testgen.core.costs import dot
from testgen.core.graph import Graph, Ints
from testgen.core.reach import components


@dataclass(frozen=True, eq=False)
class Traversal:
    """Balanced crossings of a graph's edges. No traversal costs less than `bound`."""

    forward: Ints
    backward: Ints
    method: str
    bound: int = 0

    @property
    def uses(self) -> Ints:
        return self.forward + self.backward

    def cost(self, graph: Graph) -> int:
        return dot(graph.cost, self.uses)

    def bounded(self, bound: int) -> "Traversal":
        return replace(self, bound=bound)

    def spread(self, edges: Ints, edge_count: int) -> "Traversal":
        """A traversal of the subgraph on `edges`, as one of the whole graph."""
        forward, backward = np.zeros((2, edge_count), dtype=np.int64)
        np.add.at(forward, edges, self.forward)
        np.add.at(backward, edges, self.backward)
        return replace(self, forward=forward, backward=backward)


def pieces(graph: Graph, uses: Ints, root: int) -> Ints:
    """Number from 0 the connected pieces of the edges in use, `root`'s first. -1 is untouched."""
    used = uses > 0
    label = components(graph.node_count, graph.tail[used], graph.head[used])
    touched = graph.degrees(used) > 0
    touched[root] = True
    label[label == label[root]] = -1
    piece = np.full(graph.node_count, -1)
    piece[touched] = np.unique(label[touched], return_inverse=True)[1]
    return piece
