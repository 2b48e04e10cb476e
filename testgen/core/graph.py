"""The graph that every solver takes: an immutable mixed multigraph on arrays.

Nodes and edges are numbered from 0. Parallel edges, loops, zero and decimal costs are ordinary.
An *arc* is an edge that is directed. An edge must be used `lower` to `upper` times, so
`lower == 0` makes it optional.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from testgen.core.costs import Units, exact_units
from testgen.errors import InputError

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

UNLIMITED = 2**62
MAX_BOUND = 10**9

_COLUMNS = {
    "tail": np.int64,
    "head": np.int64,
    "cost": np.float64,
    "directed": np.bool_,
    "lower": np.int64,
    "upper": np.int64,
}


class Edge(NamedTuple):
    """One edge by the names of its ends. An `upper` of None is unlimited."""

    tail: str
    head: str
    cost: float = 1
    directed: bool = True
    lower: int = 1
    upper: int | None = None


class Visits(NamedTuple):
    """Each pass through node `v` costs `cost[v]`, and there are `lower[v]` to `upper[v]` of them.

    The ends of a path count as visits. The two ends of a closed tour count as one.
    """

    cost: Floats
    lower: Ints
    upper: Ints

    @classmethod
    def of(
        cls,
        node_count: int,
        cost: ArrayLike = 0,
        lower: ArrayLike = 0,
        upper: ArrayLike = UNLIMITED,
    ) -> "Visits":
        """A scalar serves all nodes."""
        visits = cls(
            np.full(node_count, cost, dtype=np.float64),
            np.full(node_count, lower, dtype=np.int64),
            np.full(node_count, upper, dtype=np.int64),
        )
        for node, fault in _faults(*visits):
            raise InputError(f"node {node} has {fault}")
        return visits


@dataclass(frozen=True, eq=False)
class Graph:
    """Edge `e` joins node `tail[e]` to node `head[e]`.

    >>> graph = Graph.from_edges([("a", "b", 0.1), Edge("b", "a", 0.2, directed=False)])
    >>> graph.names, graph.tail.tolist(), float(graph.total([1, 1]))
    (('a', 'b'), [0, 1], 0.3)
    """

    names: tuple[str, ...]
    tail: Ints
    head: Ints
    cost: Floats
    directed: Mask
    lower: Ints
    upper: Ints

    def __post_init__(self) -> None:
        for column, kind in _COLUMNS.items():
            values: NDArray[Any] = np.empty(len(self.tail), dtype=kind)
            values[:] = getattr(self, column)
            values.flags.writeable = False
            object.__setattr__(self, column, values)

    @classmethod
    def from_arrays(
        cls,
        nodes: int | Sequence[str],
        tail: ArrayLike,
        head: ArrayLike,
        *,
        cost: ArrayLike = 1,
        directed: ArrayLike = True,
        lower: ArrayLike = 1,
        upper: ArrayLike = UNLIMITED,
    ) -> "Graph":
        """Build from node numbers. `nodes` is their names or count; a scalar serves all edges."""
        names = tuple(nodes) if isinstance(nodes, Sequence) else tuple(map(str, range(nodes)))
        columns: Any = (tail, head, cost, directed, lower, upper)
        graph = cls(names, *columns)
        graph._validate()
        return graph

    @classmethod
    def from_edges(
        cls, edges: Iterable[Edge | tuple[Any, ...]], nodes: Iterable[str] = ()
    ) -> "Graph":
        """Build from names. Nodes are numbered as they appear, those in `nodes` first."""
        rows = [Edge(*edge) for edge in edges]
        names = dict.fromkeys([*nodes, *(end for edge in rows for end in edge[:2])])
        number = {name: node for node, name in enumerate(names)}
        return cls.from_arrays(
            list(names),
            [number[edge.tail] for edge in rows],
            [number[edge.head] for edge in rows],
            cost=[edge.cost for edge in rows],
            directed=[edge.directed for edge in rows],
            lower=[edge.lower for edge in rows],
            upper=[UNLIMITED if edge.upper is None else edge.upper for edge in rows],
        )

    @property
    def node_count(self) -> int:
        return len(self.names)

    @property
    def edge_count(self) -> int:
        return len(self.tail)

    @cached_property
    def number(self) -> dict[str, int]:
        """The number of each node, by name."""
        return {name: node for node, name in enumerate(self.names)}

    @cached_property
    def units(self) -> Units:
        """The costs as exact whole multiples of one unit."""
        return exact_units(self.cost)

    def total(self, uses: ArrayLike) -> Fraction:
        """The exact cost of using edge `e` `uses[e]` times."""
        return self.units.total(uses)

    def describe(self, edge: int) -> str:
        """An edge as a message names it."""
        joint = "->" if self.directed[edge] else "--"
        return f"{self.names[self.tail[edge]]} {joint} {self.names[self.head[edge]]}"

    def changed(self, **columns: ArrayLike) -> "Graph":
        """The same graph with other values in some columns, as in `changed(lower=0)`."""
        values: dict[str, Any] = columns
        return replace(self, **values)

    def subgraph(self, edges: Ints | Mask) -> "Graph":
        """The chosen edges, numbered afresh in order, on the same nodes."""
        return Graph(self.names, *(getattr(self, column)[edges] for column in _COLUMNS))

    def extended(self, other: "Graph") -> "Graph":
        """These edges and then those of `other`, whose nodes start with ours."""
        columns = (np.concatenate([getattr(self, c), getattr(other, c)]) for c in _COLUMNS)
        return Graph(other.names, *columns)

    def degrees(self, uses: ArrayLike = 1) -> Ints:
        """How many edge ends meet each node, when edge `e` is there `uses[e]` times."""
        return self._sum_at(self.tail, uses) + self._sum_at(self.head, uses)

    def surplus(self, uses: ArrayLike = 1) -> Ints:
        """Arrivals less departures at each node, when `uses[e]` go from tail to head."""
        return self._sum_at(self.head, uses) - self._sum_at(self.tail, uses)

    def _sum_at(self, ends: Ints, uses: ArrayLike) -> Ints:
        sums = np.zeros(self.node_count, dtype=np.int64)
        np.add.at(sums, ends, np.asarray(uses, dtype=np.int64))
        return sums

    def _validate(self) -> None:
        ends = np.concatenate([self.tail, self.head])
        if ((ends < 0) | (ends >= self.node_count)).any():
            raise InputError("an edge ends at a node that the graph does not have")
        for edge, fault in _faults(self.cost, self.lower, self.upper):
            raise InputError(f"edge {edge} ({self.describe(edge)}) has {fault}")


def _faults(cost: Floats, lower: Ints, upper: Ints) -> list[tuple[int, str]]:
    """The first position with each kind of impossible value."""
    too_high = (lower > MAX_BOUND) | ((upper > MAX_BOUND) & (upper != UNLIMITED))
    faults = {
        "a cost that is negative or not finite": ~np.isfinite(cost) | (cost < 0),
        "a negative lower bound": lower < 0,
        "a lower bound above its upper bound": lower > upper,
        f"a bound above {MAX_BOUND:,}": too_high,
    }
    return [(int(where.argmax()), fault) for fault, where in faults.items() if where.any()]
