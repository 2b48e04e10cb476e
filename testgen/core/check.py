"""Verify a result against its input. No logic is shared with the solvers."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain

import numpy as np

from testgen.core.certificate import Circulation, check_fewest_arcs, check_optimal
from testgen.core.graph import Graph, Ints, Visits
from testgen.core.result import Completion, Counted, Flow, Objective, Walk, Walks
from testgen.errors import CheckFailed

_FLOAT_ERROR = 2e-15  # of a sum whose terms are each rounded a few times


def check_paths(
    graph: Graph,
    result: Walks,
    sources: Collection[int],
    sinks: Collection[int],
    visits: Visits | None = None,
    objective: Objective = Objective.COUNT_THEN_COST,
) -> None:
    """Each walk leads from a source to a sink, and together they keep the bounds."""
    sources, sinks = set(sources), set(sinks)
    uses = check_walks(graph, result.walks)
    for walk in result.walks:
        _require(walk.nodes[0] in sources, "a path starts at no source")
        _require(walk.nodes[-1] in sinks, "a path ends at no sink")
    _require(result.count == len(result.walks), "the count is not the number of paths")
    passes = Counter(chain.from_iterable(walk.nodes for walk in result.walks) if visits else ())
    _check_totals(graph, result, uses, visits, passes, objective)
    starts = _at(sources, Counter(walk.nodes[0] for walk in result.walks))
    ends = _at(sinks, Counter(walk.nodes[-1] for walk in result.walks))
    check_optimal(Circulation.of_paths(graph, uses, starts, ends), result, objective, visits)


def check_tour(
    graph: Graph,
    result: Walks,
    start: int,
    end: int | None,
    visits: Visits | None = None,
    objective: Objective = Objective.COST,
) -> None:
    """One walk keeps the bounds, from `start` to `end`, or to anywhere if that is None."""
    uses = check_walks(graph, result.walks)
    _require(len(result.walks) == 1, "a tour is not one walk")
    nodes = result.walks[0].nodes
    _require(nodes[0] == start, "the tour starts at the wrong node")
    _require(end is None or nodes[-1] == end, "the tour ends at the wrong node")
    _require(result.count == nodes[:-1].count(start), "the count is not the number of departures")
    passes = Counter((nodes[1:] if end == start else nodes) if visits else ())
    _check_totals(graph, result, uses, visits, passes, objective)
    answer = Circulation.of_tour(graph, uses, start, nodes[-1], end is None)
    check_optimal(answer, result, objective, visits)


def check_flow(
    graph: Graph,
    result: Flow,
    sources: Collection[int],
    sinks: Collection[int],
    visits: Visits | None = None,
    objective: Objective = Objective.COUNT_THEN_COST,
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
    uses = np.array(result.flow, dtype=np.int64)
    _check_totals(graph, result, uses, visits, arriving | leaving, objective)
    _require(unseen == 0 or result.count > result.count_bound, "an idle path is called needed")
    answer = Circulation.of_paths(graph, uses, _at(sources, sent), _at(sinks, arriving - leaving))
    check_optimal(answer, result, objective, visits)


def check_circulation(
    graph: Graph,
    result: Flow,
    start: int,
    end: int | None,
    visits: Visits | None = None,
    objective: Objective = Objective.COST,
) -> None:
    """The flow keeps the bounds and is balanced, but for one unit from `start` to `end`."""
    arriving, leaving = _check_directions(graph, result)
    (last,) = list((arriving - leaving).elements())[:1] or [start]
    _require(arriving + Counter([start]) == leaving + Counter([last]), "the flow is not balanced")
    _require(end is None or last == end, "the flow ends at the wrong node")
    _require(result.count == leaving[start], "the count is not the flow out of the start")
    passes = arriving if end == start else arriving + Counter([start])
    uses = np.array(result.flow, dtype=np.int64)
    _check_totals(graph, result, uses, visits, passes, objective)
    answer = Circulation.of_tour(graph, uses, start, last, end is None)
    check_optimal(answer, result, objective, visits)


def check_completion(graph: Graph, result: Completion, start: int) -> None:
    """The tour takes each edge `lower` times and each new arc once, and no fewer arcs would do."""
    tail, head = np.array(result.added, dtype=np.int64).reshape(-1, 2).T
    arcs = Graph.from_arrays(graph.names, tail, head, upper=1)
    check_tour(graph.changed(cost=0, upper=graph.lower).extended(arcs), result, start, start)
    nodes, edges = _joined([result.walks[0].nodes]), _joined([result.walks[0].edges])
    given = edges < graph.edge_count
    steps = Graph.from_arrays(
        graph.names, nodes[:-1][given], nodes[1:][given], directed=graph.directed[edges[given]]
    )
    check_fewest_arcs(steps, start, len(result.added))


def check_walks(graph: Graph, walks: Sequence[Walk]) -> Ints:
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
    return np.bincount(edges, minlength=graph.edge_count)


def _at(terminals: Iterable[int], paths: Counter[int]) -> dict[int, int]:
    return {node: paths[node] for node in terminals}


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
    graph: Graph,
    result: Counted,
    uses: Ints,
    visits: Visits | None,
    passes: Counter[int],
    objective: Objective,
) -> None:
    _check_bounds("edge", graph.lower, uses, graph.upper)
    cost = math.fsum((graph.cost * uses).tolist())
    if visits:
        times = np.array([passes[node] for node in range(graph.node_count)])
        _check_bounds("node", visits.lower, times, visits.upper)
        cost += math.fsum((visits.cost * times).tolist())
    _require(
        math.isclose(cost, result.cost, rel_tol=_FLOAT_ERROR), "the cost is not that of the answer"
    )
    _require(result.lower_bound <= result.cost, "the lower bound is above the cost")
    _require(result.count_bound <= result.count, "the bound on the count is above the count")
    cheapest = result.lower_bound == result.cost or objective == Objective.COUNT
    fewest = result.count_bound == result.count or objective == Objective.COST
    _require(
        (cheapest and fewest) or not result.optimal, "an answer above its bound is called optimal"
    )


def _check_bounds(kind: str, lower: Ints, times: Ints, upper: Ints) -> None:
    for at in np.flatnonzero((times < lower) | (times > upper)):
        raise CheckFailed(f"{kind} {at} is used {times[at]} times, outside its bounds")


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise CheckFailed(fault)
