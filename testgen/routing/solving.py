"""How each problem is put to the core, which checks its own answers."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from testgen.core.deadline import Deadline
from testgen.core.eulerian import minimum_eulerian_graph
from testgen.core.graph import Graph, Mask
from testgen.core.paths import covering_paths, minimum_flow
from testgen.core.postman import minimum_circulation, postman_tour
from testgen.core.postman.tour import default_start
from testgen.core.reach import strong_components
from testgen.core.result import Counted
from testgen.errors import InputError, NoSolution
from testgen.prose import counted, listing
from testgen.routing.question import Question
from testgen.routing.result import Solution, solution_of
from testgen.routing.route_map import RouteMap

log = logging.getLogger(__name__)


def answer(route_map: RouteMap, question: Question, deadline: Deadline, seed: int) -> Solution:
    graph, unserved = route_map.graph, []
    if question.largest_component:
        outside = ~_in_largest_component(graph)
        unserved = np.flatnonzero(outside & (graph.lower > 0)).tolist()
        graph = graph.changed(lower=np.where(outside, 0, graph.lower))
    if unserved:
        amount, named = counted(len(unserved), "edge"), listing(map(graph.describe, unserved), 3)
        log.warning("%s outside the largest component need not be served: %s", amount, named)
    try:
        result = _solve(replace(route_map, graph=graph), question, deadline, seed)
    except NoSolution as error:
        raise _for_the_user(error, route_map, question) from None
    return solution_of(route_map, question.problem, question.goal, result, unserved)


def _solve(route_map: RouteMap, question: Question, deadline: Deadline, seed: int) -> Counted:
    graph, visits = route_map.graph, route_map.visits
    options: dict[str, Any] = {"objective": question.goal, "deadline": deadline, "seed": seed}
    if question.between_terminals:
        between = covering_paths if question.problem == "paths" else minimum_flow
        sources = [*map(route_map.node, question.source)] or _terminals(graph, "source")
        sinks = [*map(route_map.node, question.sink)] or _terminals(graph, "sink")
        return between(graph, sources, sinks, visits=visits, **options)
    start, end = (
        name if name is None else route_map.node(name) for name in (question.start, question.end)
    )
    if question.problem == "eulerian":
        return minimum_eulerian_graph(graph, start)
    tour = partial(postman_tour, method=question.method, few_u_turns=True)
    solver: Callable[..., Counted] = tour if question.problem == "tour" else minimum_circulation
    round_trip = partial(solver, graph, end=end, open_end=question.open, visits=visits, **options)
    try:
        return round_trip(start)
    except NoSolution:
        # Blame the few edges that are cut off, not all others because the first edge is one.
        inner = graph.changed(lower=graph.lower * _in_largest_component(graph))
        closed = start is None and end is None and not question.open
        if not closed or default_start(inner, visits) == default_start(graph, visits):
            raise
        return round_trip(default_start(inner, visits))


def _terminals(graph: Graph, kind: Literal["source", "sink"]) -> list[int]:
    """The nodes that nothing leads into, or out of."""
    near, far = (graph.tail, graph.head) if kind == "source" else (graph.head, graph.tail)
    terminals: list[int] = np.setdiff1d(near, np.append(far, near[~graph.directed])).tolist()
    if not terminals:
        way = "into" if kind == "source" else "out of"
        hint = "" if graph.directed.any() else " If the edges are one-way, add --directed."
        raise InputError(
            f"the {kind} cannot be told, since some edge leads {way} every node",
            f"Name it with --{kind}.{hint}",
        )
    return terminals


def _in_largest_component(graph: Graph) -> Mask:
    """The edges of the strongly connected component that has the most required ones."""
    label = strong_components(graph)
    inner = label[graph.tail] == label[graph.head]
    sizes = np.bincount(label[graph.tail[inner & (graph.lower > 0)]], minlength=1)
    largest: Mask = inner & (label[graph.tail] == sizes.argmax())
    return largest


def _for_the_user(error: NoSolution, route_map: RouteMap, question: Question) -> NoSolution:
    """Number the edges as the input does, and offer the way out that a street map needs."""
    graph, remedy = route_map.graph, error.remedy
    can_retreat = not (question.between_terminals or question.largest_component)
    inside = _in_largest_component(graph)
    if can_retreat and graph.lower[inside].any() and graph.lower[~inside].any():
        served, required = np.count_nonzero(graph.lower[inside]), np.count_nonzero(graph.lower)
        remedy = (
            "The graph is not strongly connected. Add --largest-component to serve the "
            f"{served:,} of its {required:,} required edges that can all reach each other."
        )
        if not graph.lower[~_in_largest_component(graph.changed(directed=False))].any():
            remedy += " Or add --ignore-oneway to take every edge either way."
    edges = route_map.positions[error.evidence["edges"]].tolist()
    return NoSolution(error.cause, remedy, **{**error.evidence, "edges": edges})
