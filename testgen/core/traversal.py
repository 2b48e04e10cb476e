"""The form in which the routing solvers answer a `Problem`.

It says how often each edge is crossed in each direction, but not yet in what order.
"""

from dataclasses import dataclass, replace

import numpy as np

from testgen.core.costs import dot
from testgen.core.graph import Graph, Ints


@dataclass(frozen=True, eq=False)
class Traversal:
    """Balanced crossings of a graph's edges. No traversal costs less than `bound`."""

    forward: Ints
    backward: Ints
    method: str
    bound: int = 0

    @classmethod
    def of_net(cls, graph: Graph, net: Ints, method: str, bound: int = 0) -> "Traversal":
        """The fewest crossings that meet the lower bounds with `net` more forward than backward."""
        there_and_back = (np.maximum(graph.lower - np.abs(net), 0) + 1) // 2
        forward, backward = np.maximum(net, 0), np.maximum(-net, 0)
        return cls(forward + there_and_back, backward + there_and_back, method, bound)

    @property
    def net(self) -> Ints:
        return self.forward - self.backward

    @property
    def uses(self) -> Ints:
        return self.forward + self.backward

    def cost(self, graph: Graph) -> int:
        return dot(graph.cost, self.uses)

    def bounded(self, bound: int) -> "Traversal":
        return replace(self, bound=bound)

    def named(self, method: str) -> "Traversal":
        return replace(self, method=method)

    def of_first(self, edge_count: int) -> "Traversal":
        """Without the edges that were added to a graph of `edge_count` edges."""
        return replace(self, forward=self.forward[:edge_count], backward=self.backward[:edge_count])

    def spread(self, edges: Ints, edge_count: int) -> "Traversal":
        """A traversal of the subgraph on `edges`, as one of the whole graph."""
        forward, backward = np.zeros((2, edge_count), dtype=np.int64)
        forward[edges], backward[edges] = self.forward, self.backward
        return replace(self, forward=forward, backward=backward)
