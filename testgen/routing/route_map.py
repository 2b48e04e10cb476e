"""A graph as the user gave it, with what is needed to show a route on it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from testgen.core.graph import Floats, Graph, Ints, Mask, Visits
from testgen.errors import InputError
from testgen.formats.spelling import spelled_as_in
from testgen.prose import listing

Point = tuple[float, float]


@dataclass(frozen=True, eq=False)
class RouteMap:
    """A `graph` with the names and places of its edges, and what its nodes ask of `visits`."""

    title: str = field(compare=False)
    graph: Graph
    labels: list[str]
    """Each edge's name, such as a street's, or nothing."""
    positions: Ints
    """Where each edge stands among the input's edges. A two-way street has its first arc's."""
    input_edges: int
    points: Floats
    """Each node's x and y, or longitude and latitude; NaN where there are none."""
    shapes: Mapping[int, list[Point]] = field(default_factory=dict)
    """The bends of some edges, from tail to head."""
    visits: Visits | None = None
    geographic: bool = False
    notes: tuple[str, ...] = field(default=(), compare=False)
    """Sentences on how the file was read."""

    @property
    def unplaced(self) -> Mask:
        """The nodes that have an edge and no coordinates."""
        unplaced: Mask = np.isnan(self.points).any(axis=1) & (self.graph.degrees() > 0)
        return unplaced

    @property
    def placed(self) -> bool:
        """Whether most nodes have coordinates, which is enough for a map."""
        return bool(2 * self.unplaced.sum() < np.count_nonzero(self.graph.degrees()))

    def node(self, name: str) -> int:
        if name not in self.graph.number:
            name = spelled_as_in(self.graph.names)(name)
        if name not in self.graph.number:
            from difflib import get_close_matches

            names = self.graph.names
            like = get_close_matches(name, names[:10_000]) or names
            raise InputError(f'{self.title} has no node "{name}"', f"It has {listing(like, 5)}.")
        return self.graph.number[name]

    def point(self, node: int) -> Point:
        x, y = self.points[node].tolist()
        return x, y

    def line(self, edge: int, leaving: int | None = None) -> list[Point]:
        """The points along an edge, from its tail or from the node that a walk is `leaving`."""
        tail, head = self.graph.tail[edge], self.graph.head[edge]
        points = [self.point(tail), *self.shapes.get(edge, ()), self.point(head)]
        return points if leaving in (None, tail) else points[::-1]


def on_the_globe(points: Floats) -> bool:
    """Whether all points could be a longitude and a latitude."""
    return not (np.abs(points) > (180, 90)).any()
