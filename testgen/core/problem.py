"""The one problem that the routing solvers solve. `closure` reduces all others to it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from testgen.core.graph import UNLIMITED, Graph, Ints, Mask
from testgen.core.reach import components
from testgen.core.traversal import Traversal


class Infeasible(Exception):
    """No traversal exists. The cut round the nodes `inside`, where there is one, proves it."""

    def __init__(self, inside: Mask | None = None) -> None:
        self.inside = inside


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the cheapest balanced traversal of a graph with whole costs, within its bounds.

    Node `v` is passed `least_visits[v]` to `most_visits[v]` times. If `connected`, the traversal
    is one closed walk through `root`. Unless `exhaustive`, a good answer will do.
    """

    graph: Graph
    root: int
    least_visits: Ints
    most_visits: Ints
    connected: bool = True
    exhaustive: bool = True
    seed: int = 0

    def on(self, graph: Graph) -> "Problem":
        return replace(self, graph=graph)

    @property
    def limits_visits(self) -> Mask:
        return (self.least_visits > 0) | (self.most_visits < UNLIMITED)

    def pieces(self, uses: ArrayLike) -> Ints:
        """Number from 0 the connected pieces of a traversal, the root's first.

        A node that must be visited is in a piece even if no edge in use meets it. Other such
        nodes get -1.
        """
        graph, used = self.graph, np.asarray(uses) > 0
        label = components(graph.node_count, graph.tail[used], graph.head[used])
        touched = (graph.degrees(used) > 0) | (self.least_visits > 0)
        touched[self.root] = True
        label[label == label[self.root]] = -1
        piece = np.full(graph.node_count, -1)
        piece[touched] = np.unique(label[touched], return_inverse=True)[1]
        return piece

    def without_strays(self, traversal: Traversal) -> Traversal:
        """Drop the cycles that the walk does not reach and that serve nothing required."""
        if not self.connected:
            return traversal
        piece = self.pieces(traversal.uses)
        needed = [0, *np.unique(piece[self.pieces(self.graph.lower) >= 0])]
        keep = np.isin(piece[self.graph.tail], needed)
        return replace(
            traversal, forward=traversal.forward * keep, backward=traversal.backward * keep
        )

    def allows(self, traversal: Traversal) -> bool:
        graph, uses = self.graph, traversal.uses
        visits = graph.degrees(uses) // 2
        return bool(
            ((graph.lower <= uses) & (uses <= graph.upper)).all()
            and ((self.least_visits <= visits) & (visits <= self.most_visits)).all()
            and not graph.surplus(traversal.net).any()
            and not (self.connected and self.pieces(uses).max() > 0)
        )
