"""Verify a result against its input. Plain loops, and no logic shared with the solvers."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

from testgen.core.graph import Graph
from testgen.core.result import Counted, Flow, Walk, Walks
from testgen.errors import CheckFailed


def check_paths(
    graph: Graph, result: Walks, sources: Collection[int], sinks: Collection[int]
) -> None:
    """Each walk leads from a source to a sink, and together they keep the bounds."""
    sources, sinks = set(sources), set(sinks)
    _check_walks(graph, result)
    for walk in result.walks:
        _require(walk.nodes[0] in sources, "a path starts at no source")
        _require(walk.nodes[-1] in sinks, "a path ends at no sink")
    _require(result.count == len(result.walks), "the count is not the number of paths")


def check_tour(graph: Graph, result: Walks, start: int, end: int | None) -> None:
    """One walk keeps the bounds, from `start` to `end`, or to anywhere if that is None."""
    _check_walks(graph, result)
    _require(len(result.walks) == 1, "a tour is not one walk")
    nodes = result.walks[0].nodes
    _require(nodes[0] == start, "the tour starts at the wrong node")
    _require(end is None or nodes[-1] == end, "the tour ends at the wrong node")
    _require(result.count == nodes[:-1].count(start), "the count is not the number of departures")


def check_flow(
    graph: Graph, result: Flow, sources: Collection[int] = (), sinks: Collection[int] = ()
) -> None:
    """The flow keeps the bounds, and only arises at sources and only vanishes at sinks."""
    _check_uses(graph, result, result.flow)
    sources, sinks = set(sources), set(sinks)
    sent: Counter[int] = Counter()
    edges = zip(graph.tail.tolist(), graph.head.tolist(), graph.directed.tolist(), strict=True)
    for (tail, head, directed), flow, back in zip(edges, result.flow, result.backward, strict=True):
        _require(0 <= back <= (0 if directed else flow), "flow runs against an arc")
        sent[tail] += flow - 2 * back
        sent[head] -= flow - 2 * back
    for node, amount in sent.items():
        _require(amount <= 0 or node in sources, "flow arises at a node that is no source")
        _require(amount >= 0 or node in sinks, "flow vanishes at a node that is no sink")
    value = sum(amount for amount in sent.values() if amount > 0)
    _require(value <= result.count, "the count is less than the flow that leaves the sources")


def _check_walks(graph: Graph, result: Walks) -> None:
    ends = (graph.tail.tolist(), graph.head.tolist(), graph.directed.tolist())
    uses = [0] * graph.edge_count
    for walk in result.walks:
        _check_steps(walk, *ends)
        for edge in walk.edges:
            uses[edge] += 1
    _check_uses(graph, result, uses)


def _check_steps(walk: Walk, tail: list[int], head: list[int], directed: list[bool]) -> None:
    _require(len(walk.nodes) == len(walk.edges) + 1, "a walk's nodes and edges do not alternate")
    for edge, (here, there) in zip(walk.edges, pairwise(walk.nodes), strict=True):
        if not 0 <= edge < len(tail):
            raise CheckFailed(f"a walk uses edge {edge}, which does not exist")
        if tail[edge] == here and head[edge] == there:
            continue
        if directed[edge] or tail[edge] != there or head[edge] != here:
            raise CheckFailed(f"edge {edge} does not lead where a walk takes it")


def _check_uses(graph: Graph, result: Counted, uses: Sequence[int]) -> None:
    _require(len(uses) == graph.edge_count, "there is not one number for each edge")
    bounds = zip(graph.lower.tolist(), uses, graph.upper.tolist(), strict=True)
    for edge, (lower, times, upper) in enumerate(bounds):
        if not lower <= times <= upper:
            raise CheckFailed(f"edge {edge} is used {times} times, which is outside its bounds")
    cost = math.fsum(cost * times for cost, times in zip(graph.cost.tolist(), uses, strict=True))
    _require(math.isclose(cost, result.cost, rel_tol=1e-12), "the cost is not that of the edges")
    _require(result.lower_bound <= result.cost, "the lower bound is above the cost")
    _require(result.count_bound <= result.count, "the bound on the count is above the count")


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise CheckFailed(fault)
