"""Verify a result against its input. No logic is shared with the solvers."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain
from operator import mul

import numpy as np

from testgen.core.graph import Graph, Ints, Visits
from testgen.core.result import Counted, Flow, Walk, Walks
from testgen.errors import CheckFailed


def check_paths(
    graph: Graph,
    result: Walks,
    sources: Collection[int],
    sinks: Collection[int],
    visits: Visits | None = None,
) -> None:
    """Each walk leads from a source to a sink, and together they keep the bounds."""
    sources, sinks = set(sources), set(sinks)
    uses = check_walks(graph, result.walks)
    for walk in result.walks:
        _require(walk.nodes[0] in sources, "a path starts at no source")
        _require(walk.nodes[-1] in sinks, "a path ends at no sink")
    _require(result.count == len(result.walks), "the count is not the number of paths")
    passes = Counter(chain.from_iterable(walk.nodes for walk in result.walks) if visits else ())
    _check_totals(graph, result, uses, visits, passes)


def check_tour(
    graph: Graph, result: Walks, start: int, end: int | None, visits: Visits | None = None
) -> None:
    """One walk keeps the bounds, from `start` to `end`, or to anywhere if that is None."""
    uses = check_walks(graph, result.walks)
    _require(len(result.walks) == 1, "a tour is not one walk")
    nodes = result.walks[0].nodes
    _require(nodes[0] == start, "the tour starts at the wrong node")
    _require(end is None or nodes[-1] == end, "the tour ends at the wrong node")
    _require(result.count == nodes[:-1].count(start), "the count is not the number of departures")
    passes = Counter((nodes[1:] if end == start else nodes) if visits else ())
    _check_totals(graph, result, uses, visits, passes)


def check_flow(
    graph: Graph,
    result: Flow,
    sources: Collection[int],
    sinks: Collection[int],
    visits: Visits | None = None,
) -> None:
    """The flow keeps the bounds, and only arises at sources and only vanishes at sinks."""
    sources, sinks = set(sources), set(sinks)
    arriving, leaving = _check_directions(graph, result)
    sent = leaving - arriving
    _require(sources.issuperset(sent), "flow arises at a node that is no source")
    _require(sinks.issuperset(arriving - leaving), "flow vanishes at a node that is no sink")
    # Flow from a node straight back to itself counts, but shows on no edge.
    unseen = result.count - sent.total()
    _require(unseen == 0 or (unseen > 0 and bool(sources & sinks)), "the count is not the flow")
    _check_totals(graph, result, result.flow, visits, arriving | leaving)


def check_circulation(
    graph: Graph, result: Flow, start: int, end: int | None, visits: Visits | None = None
) -> None:
    """The flow keeps the bounds and is balanced, but for one unit from `start` to `end`."""
    arriving, leaving = _check_directions(graph, result)
    (last,) = list((arriving - leaving).elements())[:1] or [start]
    _require(arriving + Counter([start]) == leaving + Counter([last]), "the flow is not balanced")
    _require(end is None or last == end, "the flow ends at the wrong node")
    _require(result.count == leaving[start], "the count is not the flow out of the start")
    passes = arriving if end == start else arriving + Counter([start])
    _check_totals(graph, result, result.flow, visits, passes)


def check_walks(graph: Graph, walks: Sequence[Walk]) -> list[int]:
    """Each step follows its edge. Returns how often each edge is used."""
    for walk in walks:
        _require(len(walk.nodes) == len(walk.edges) + 1, "a walk has not one edge for each step")
    edges = _joined(walk.edges for walk in walks)
    here = _joined(walk.nodes[:-1] for walk in walks)
    there = _joined(walk.nodes[1:] for walk in walks)
    for edge in edges[(edges < 0) | (edges >= graph.edge_count)]:
        raise CheckFailed(f"a walk uses edge {edge}, which does not exist")
    tail, head = graph.tail[edges], graph.head[edges]
    forward = (tail == here) & (head == there)
    backward = (head == here) & (tail == there) & ~graph.directed[edges]
    for edge in edges[~forward & ~backward]:
        raise CheckFailed(f"edge {edge} does not lead where a walk takes it")
    uses: list[int] = np.bincount(edges, minlength=graph.edge_count).tolist()
    return uses


def _joined(parts: Iterable[Sequence[int]]) -> Ints:
    return np.fromiter(chain.from_iterable(parts), dtype=np.int64)


def _check_directions(graph: Graph, result: Flow) -> tuple[Counter[int], Counter[int]]:
    """No flow runs against an arc. Returns what arrives at each node, and what leaves it."""
    _require(len(result.flow) == graph.edge_count, "there is not one number for each edge")
    arriving: Counter[int] = Counter()
    leaving: Counter[int] = Counter()
    edges = zip(graph.tail.tolist(), graph.head.tolist(), graph.directed.tolist(), strict=True)
    for (tail, head, directed), flow, back in zip(edges, result.flow, result.backward, strict=True):
        _require(0 <= back <= (0 if directed else flow), "flow runs against an arc")
        leaving[tail] += flow - back
        arriving[head] += flow - back
        leaving[head] += back
        arriving[tail] += back
    return arriving, leaving


def _check_totals(
    graph: Graph, result: Counted, uses: Sequence[int], visits: Visits | None, passes: Counter[int]
) -> None:
    _check_bounds("edge", graph.lower, uses, graph.upper)
    cost = math.fsum(map(mul, graph.cost.tolist(), uses))
    if visits:
        times = [passes[node] for node in range(graph.node_count)]
        _check_bounds("node", visits.lower, times, visits.upper)
        cost += math.fsum(map(mul, visits.cost.tolist(), times))
    _require(math.isclose(cost, result.cost, rel_tol=1e-12), "the cost is not that of the answer")
    _require(result.lower_bound <= result.cost, "the lower bound is above the cost")
    _require(result.count_bound <= result.count, "the bound on the count is above the count")
    at_bound = result.lower_bound == result.cost or result.count_bound == result.count
    _require(at_bound or not result.optimal, "an answer above its bound is called optimal")


def _check_bounds(kind: str, lower: Ints, uses: Sequence[int], upper: Ints) -> None:
    times = np.array(uses)
    for at in np.flatnonzero((times < lower) | (times > upper)):
        raise CheckFailed(f"{kind} {at} is used {times[at]} times, outside its bounds")


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise CheckFailed(fault)
