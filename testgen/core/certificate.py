"""Verify that an answer which meets its bound is the best, by prices on the nodes.

Take each way to change the answer by one use of an arc: one more, at its cost, or one fewer, at
the negative. Any other answer differs by cycles of such changes. If no change costs less than the
rise in price along it, no cycle saves anything. The prices come from `prices`, and are not trusted.

That is a whole proof for flows and circulations on arcs, and for walks whose required arcs hang
together. Elsewhere it holds for the changes that are sure to keep the answer valid: the uses of
undirected edges stay as they are, and an arc that may link the pieces of a walk stays in use.
A tour with no arc at all has prices of another kind, in `join_certificate`.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from testgen.core.graph import Graph, Ints, Mask, Visits
from testgen.core.join_certificate import check_cheapest_join
from testgen.core.prices import node_prices
from testgen.core.reach import components
from testgen.core.result import Counted, Objective, Walks
from testgen.errors import CheckFailed


@dataclass(frozen=True, eq=False)
class Circulation:
    """An answer as balanced `uses` of a graph. Each use of a `counted` arc adds to its count."""

    graph: Graph
    uses: Ints
    counted: Mask
    root: int
    two_way_tour: bool = False

    @classmethod
    def of_tour(
        cls, graph: Graph, uses: Ints, start: int, last: int, open_end: bool
    ) -> "Circulation":
        """A route is closed through a hub, which any node may lead to if the end is open."""
        tour = cls(graph, uses, graph.tail == start, start, not graph.directed.any())
        if last == start and not open_end:
            return tour
        ends = np.arange(graph.node_count) if open_end else np.array([last])
        into = _to_hub(graph, ends, lower=0)
        out = _reversed(_to_hub(graph, np.array([start]), lower=1)).changed(upper=1)
        return tour.extended(into, ends == last, False).extended(out, 1, False)

    @classmethod
    def of_paths(
        cls, graph: Graph, uses: Ints, starts: dict[int, int], ends: dict[int, int]
    ) -> "Circulation":
        """Paths are closed through a hub. So many start at each source and end at each sink."""
        paths = cls(graph, uses, np.zeros(graph.edge_count, dtype=bool), graph.node_count)
        out, into = _reversed(_terminals(_reversed(graph), starts)), _terminals(graph, ends)
        return paths.extended(out, [*starts.values()], True).extended(into, [*ends.values()], False)

    def extended(self, arcs: Graph, uses: Any, counted: bool) -> "Circulation":
        return replace(
            self,
            graph=self.graph.extended(arcs),
            uses=np.append(self.uses, np.asarray(uses, dtype=np.int64)),
            counted=np.append(self.counted, np.full(arcs.edge_count, counted)),
        )


def check_optimal(
    answer: Circulation, result: Counted, objective: Objective, visits: Visits | None
) -> None:
    """Refuse a count or a cost that is said to meet its bound, if no prices confirm that."""
    fewest = objective != Objective.COST and result.count == result.count_bound
    cheapest = result.cost == result.lower_bound and (fewest or objective == Objective.COST)
    if not (fewest or cheapest):
        return
    if isinstance(result, Walks) and not _hangs_together(answer, visits):
        kept = np.maximum(answer.graph.lower, answer.uses > 0)
        answer = replace(answer, graph=answer.graph.changed(lower=kept))
    if answer.two_way_tour and objective == Objective.COST and not visits:
        _check_repeats(answer)
    if visits:
        answer = _with_visits_as_arcs(answer, visits)
    graph = answer.graph
    more = graph.directed & (answer.uses < graph.upper)
    fewer = graph.directed & (answer.uses > graph.lower)
    if not fewer.any():
        return  # no cost is negative, so prices of 0 will do
    weight = _weights(answer, fewest, cheapest)
    tail = np.append(graph.tail[more], graph.head[fewer])
    head = np.append(graph.head[more], graph.tail[fewer])
    cost = np.append(weight[more], -weight[fewer])
    price = node_prices(graph.node_count, tail, head, cost)
    if price is None or (price[head] - price[tail] > cost).any():
        raise CheckFailed("an answer is said to meet its bound, but no node prices confirm that")


def check_fewest_arcs(steps: Graph, start: int, added: int) -> None:
    """Refuse a number of new arcs for an Euler tour, unless two cuts show that it is the least.

    `steps` has each use of an edge, as the tour takes it. Turning a path of undirected edges round
    moves two arrivals from its end to its start. That pays where the end has a surplus and the
    start lacks, if one of them is out by two or more.
    """
    surplus, two_way = steps.surplus(), ~steps.directed
    came_from = defaultdict(list)
    for tail, head in zip(steps.tail[two_way].tolist(), steps.head[two_way].tolist(), strict=True):
        came_from[head].append(tail)
    for spare, lacking in (2, 1), (1, 2):
        side = np.flatnonzero(surplus >= spare).tolist()
        inside = set(side)
        for node in side:
            fresh = set(came_from[node]) - inside
            inside |= fresh
            side += fresh
        if (surplus[side] <= -lacking).any():
            raise CheckFailed("other directions for the edges would need fewer new arcs")
    # Each part needs an arc for each arrival to spare, and one at least unless it is alone.
    label = components(steps.node_count, steps.tail, steps.head)
    parts = np.union1d(label[steps.tail], label[start])
    needed = np.bincount(label, np.maximum(surplus, 0))[parts]
    if added != np.maximum(needed, len(parts) > 1).sum():
        raise CheckFailed("the new arcs are not as few as the edges allow")


def _check_repeats(answer: Circulation) -> None:
    """What an undirected tour takes beyond its lower bounds must be a cheapest T-join."""
    graph, extra = answer.graph, answer.uses - answer.graph.lower
    spare = ~graph.directed & (graph.upper > graph.lower)
    if graph.cost[spare & (extra > 1)].any():
        raise CheckFailed("a tour is said to meet its bound, but goes to and fro for nothing")
    check_cheapest_join(graph.subgraph(spare), extra[spare] % 2 == 1)


def _weights(answer: Circulation, fewest: bool, cheapest: bool) -> NDArray[Any]:
    """What is said to be least. Where both are, a unit of count outweighs any cycle's cost."""
    graph = answer.graph
    cost = graph.units.counts if cheapest else np.zeros(graph.edge_count, dtype=np.int64)
    dearest = int(cost.max())
    penalty = dearest * graph.node_count + 1 if fewest else 0
    fits = (dearest + penalty) * graph.edge_count < 2**52  # with room for the search's sums
    kind = np.int64 if fits else object
    weights: NDArray[Any] = (
        cost.astype(kind) + answer.counted.astype(np.int64).astype(kind) * penalty
    )
    return weights


def _hangs_together(answer: Circulation, visits: Visits | None) -> bool:
    """Whether required edges alone join all that a walk must reach."""
    graph, required = answer.graph, answer.graph.lower > 0
    label = components(graph.node_count, graph.tail[required], graph.head[required])
    needed = np.append(graph.tail[required], np.flatnonzero(visits.lower if visits else []))
    return bool((label[needed] == label[answer.root]).all())


def _with_visits_as_arcs(answer: Circulation, visits: Visits) -> Circulation:
    """Each node keeps its arrivals, and an arc for its visits leads to its departures."""
    graph, nodes = answer.graph, np.arange(len(visits.cost))
    exit_of = np.append(graph.node_count + nodes, np.arange(len(nodes), graph.node_count))
    passages = Graph.from_arrays(
        graph.node_count + len(nodes),
        nodes,
        exit_of[nodes],
        cost=visits.cost,
        lower=visits.lower,
        upper=visits.upper,
    )
    split = replace(answer, graph=graph.changed(tail=exit_of[graph.tail]))
    return split.extended(passages, graph.degrees(answer.uses)[nodes] // 2, False)


def _terminals(graph: Graph, sinks: Collection[int]) -> Graph:
    """Arcs from the sinks to the hub. One is required if a required edge has no other way on."""
    nodes = np.fromiter(sinks, dtype=np.int64)
    stuck = np.zeros(graph.node_count, dtype=bool)
    stuck[graph.head[graph.lower > 0]] = True
    stuck[graph.tail] = stuck[graph.head[~graph.directed]] = False
    return _to_hub(graph, nodes, lower=stuck[nodes])


def _to_hub(graph: Graph, nodes: Ints, lower: Mask | int) -> Graph:
    hub = np.full(len(nodes), graph.node_count)
    return Graph.from_arrays((*graph.names, "(hub)"), nodes, hub, cost=0, lower=lower)


def _reversed(graph: Graph) -> Graph:
    return graph.changed(tail=graph.head, head=graph.tail)
