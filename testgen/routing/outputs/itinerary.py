"""A solution laid over its map, as the plain data that outputs are made from."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from testgen.core.graph import Graph
from testgen.core.result import Walk
from testgen.routing.result import Solution
from testgen.routing.route_map import Point, RouteMap


class Step(NamedTuple):
    """`total` is the cost so far. The step `serves` its edge unless that is optional or done."""

    walk: int
    step: int
    tail: str
    head: str
    edge: int
    name: str
    cost: float
    total: float
    serves: bool


class EdgeUse(NamedTuple):
    """`kind` is unused, unserved, added, required, or extra if used more than it must be."""

    edge: int
    tail: str
    head: str
    name: str
    directed: bool
    cost: float
    uses: int
    backward: int
    kind: str


class Itinerary:
    """The steps, uses and tracks of a solution. Each is worked out only when it is asked for."""

    def __init__(self, route_map: RouteMap, solution: Solution) -> None:
        self.solution = solution
        self.given_edges = route_map.graph.edge_count
        self.map = _with_added_arcs(route_map, solution) if solution.added else route_map

    @cached_property
    def walks(self) -> list[Walk]:
        """The walks by the numbers of the map's nodes and edges."""
        number = self.map.graph.number
        return [
            Walk(
                tuple(number[str(name)] for name in route.nodes),
                tuple(np.searchsorted(self.map.positions, route.edges).tolist()),
            )
            for route in self.solution.walks
        ]

    def steps(self) -> Iterator[Step]:
        graph, labels, positions = self.map.graph, self.map.labels, self.map.positions.tolist()
        names, costs, due = graph.names, graph.cost.tolist(), graph.lower.tolist()
        tolls = self.map.visits.cost.tolist() if self.map.visits else [0] * graph.node_count
        total = 0.0
        for index, walk in enumerate(self.walks, 1):
            closed = self.solution.problem != "paths" and walk.nodes[0] == walk.nodes[-1]
            total += 0 if closed else tolls[walk.nodes[0]]
            moves = zip(walk.edges, pairwise(walk.nodes), strict=True)
            for step, (edge, (tail, head)) in enumerate(moves, 1):
                cost = costs[edge] + tolls[head]
                total = float(f"{total + cost:.15g}")  # rounding errors must not pile up
                due[edge] -= 1
                ends = names[tail], names[head]
                yield Step(
                    index, step, *ends, positions[edge], labels[edge], cost, total, due[edge] >= 0
                )

    def edges(self) -> Iterator[EdgeUse]:
        graph, solution, unserved = self.map.graph, self.solution, set(self.solution.unserved)
        walked = np.array([edge for walk in self.walks for edge in walk.edges], dtype=np.int64)
        counts = np.bincount(walked, minlength=graph.edge_count).tolist()
        for edge, position in enumerate(self.map.positions.tolist()):
            uses = solution.flow[position] if solution.flow else counts[edge]
            if edge >= self.given_edges:
                kind = "added"
            elif not uses:
                kind = "unserved" if position in unserved else "unused"
            else:
                kind = "extra" if uses > graph.lower[edge] else "required"
            yield EdgeUse(
                position,
                graph.names[graph.tail[edge]],
                graph.names[graph.head[edge]],
                self.map.labels[edge],
                bool(graph.directed[edge]),
                float(graph.cost[edge]),
                uses,
                solution.backward[position] if solution.flow else 0,
                kind,
            )

    def track(self, walk: Walk) -> list[Point]:
        """The known points along a walk, with the bends of its streets."""
        points = [self.map.point(walk.nodes[0])]
        for edge, leaving in zip(walk.edges, walk.nodes, strict=False):
            points += self.map.line(edge, leaving)[1:]
        return [point for point in points if not math.isnan(sum(point))]


def _with_added_arcs(route_map: RouteMap, solution: Solution) -> RouteMap:
    graph = route_map.graph
    ends = np.array([[graph.number[str(name)] for name in arc] for arc in solution.added])
    return replace(
        route_map,
        graph=graph.extended(Graph.from_arrays(graph.names, ends[:, 0], ends[:, 1], cost=0)),
        labels=[*route_map.labels, *["(added)"] * len(ends)],
        positions=np.append(route_map.positions, route_map.input_edges + np.arange(len(ends))),
    )
