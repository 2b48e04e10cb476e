"""Maximum flow and minimum cut, by OR-Tools."""

from typing import NamedTuple

import numpy as np

from testgen.core.graph import Ints, Mask
from testgen.errors import InputError


class Cut(NamedTuple):
    """A minimum cut, and the maximum flow that fills it."""

    value: int
    source_side: Mask
    flow: Ints


class Network:
    """Arcs with capacities, to be cut between one pair of nodes after another."""

    def __init__(self, node_count: int, tail: Ints, head: Ints, capacity: Ints) -> None:
        from ortools.graph.python.max_flow import SimpleMaxFlow

        self._node_count = node_count
        self._engine = SimpleMaxFlow()
        self._arcs = self._engine.add_arcs_with_capacity(tail, head, capacity)
        self._engine.add_arc_with_capacity(0, node_count - 1, 0)  # it knows nodes only by arcs

    def fill(self, source: int, sink: int) -> "Network":
        """Send a maximum flow."""
        if self._engine.solve(source, sink) != self._engine.OPTIMAL:
            raise too_large()
        return self

    def cut(self, source: int, sink: int) -> tuple[int, Mask]:
        """The least capacity of a cut, and the smallest source side that has it."""
        self.fill(source, sink)
        side = np.zeros(self._node_count, dtype=bool)
        side[self._engine.get_source_side_min_cut()] = True
        return self._engine.optimal_flow(), side

    def flow(self) -> Ints:
        """The last maximum flow."""
        return np.asarray(self._engine.flows(self._arcs), dtype=np.int64)


def min_cut(node_count: int, tail: Ints, head: Ints, capacity: Ints, source: int, sink: int) -> Cut:
    """The cut of least capacity between two nodes that has the smallest source side."""
    network = Network(node_count, tail, head, capacity)
    return Cut(*network.cut(source, sink), network.flow())


def too_large() -> InputError:
    return InputError("the costs and bounds overflow 64-bit arithmetic", "Use smaller ones.")
