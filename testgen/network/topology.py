"""A network ready to plan: every link has a weight, and a length where that can be known."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import networkx as nx

from testgen.core.graph import Graph
from testgen.formats.networks.geometry import apart
from testgen.formats.units import converted

Point = tuple[float, float]
"""Longitude and latitude, or x and y with y growing downwards."""

TwoWay = Literal["sum", "max"]
"""Traffic that is listed in both directions adds up, or is one duplex flow of the larger."""


class Demand(NamedTuple):
    """Traffic between two nodes, given by their numbers."""

    source: int
    target: int
    traffic: float


@dataclass(frozen=True)
class Link:
    """A fibre between two nodes, given by their numbers."""

    position: int  # among the file's links
    ends: tuple[int, int]
    weight: float
    length: float | None
    reverse: int | None = None  # the position at which the file lists its other direction
    id: str | None = field(default=None, compare=False)  # the file's own name for it
    ducts: tuple[str, ...] = field(default=(), compare=False)  # what one cut takes with it
    fibres: int | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Topology:
    """The nodes and links of a network. `weights` says in words where the weights come from."""

    title: str
    names: tuple[str, ...]
    positions: tuple[Point | None, ...]
    geographic: bool
    links: tuple[Link, ...]
    weights: str
    crow_flies: bool  # distances between positions are in the links' unit
    demands: tuple[Demand, ...] = field(default=(), compare=False)  # as the file lists them
    weights_are_traffic: bool = field(default=True, compare=False)
    length_unit: str | None = field(default=None, compare=False)  # such as "km", if it is known
    notes: tuple[str, ...] = field(default=(), compare=False)  # how the file was read
    two_way: TwoWay | None = field(default=None, compare=False)  # the rule, where one was needed

    @cached_property
    def graph(self) -> Graph:
        tails, heads = zip(*(link.ends for link in self.links), strict=True)
        weights = [link.weight for link in self.links]
        return Graph.from_arrays(self.names, tails, heads, cost=weights, directed=False)

    @cached_property
    def bridges(self) -> set[frozenset[int]]:
        """The pairs of nodes between which a cut splits the network."""
        spans = nx.Graph(link.ends for link in self.links if link.ends[0] != link.ends[1])
        return {frozenset(block) for block in nx.biconnected_components(spans) if len(block) == 2}

    @cached_property
    def unlinked(self) -> tuple[int, ...]:
        """The nodes that have no link to another."""
        linked = {end for link in self.links if link.ends[0] != link.ends[1] for end in link.ends}
        return tuple(node for node in range(len(self.names)) if node not in linked)

    @cached_property
    def stranded(self) -> tuple[Demand, ...]:
        """The demands between whose ends there is no path."""
        parts = nx.utils.UnionFind()
        for link in self.links:
            parts.union(*link.ends)
        return tuple(d for d in self.demands if parts[d.source] != parts[d.target])

    @property
    def lengths(self) -> list[float]:
        """Zero stands for a length that is not known."""
        return [link.length or 0.0 for link in self.links]

    def distance(self, a: int, b: int) -> float | None:
        """How long a new link would be, if that can be told."""
        here, there = self.positions[a], self.positions[b]
        direct = distance(here, there, self.geographic) if self.crow_flies else None
        return direct and converted(direct, "km", self.length_unit or "km")


def distance(here: Point | None, there: Point | None, geographic: bool) -> float | None:
    """Kilometres on a great circle, or a straight line in the plane.

    >>> distance((0, 0), (0, 1), geographic=True), distance((0, 0), (3, 4), geographic=False)
    (111.2, 5.0)
    """
    if here is None or there is None:
        return None
    direct = apart(here, there, geographic)
    return round(direct / 1000, 1) if geographic else float(f"{direct:.5g}")
