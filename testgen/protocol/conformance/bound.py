"""A cost that no complete suite can stay under."""

from testgen.core.graph import Graph
from testgen.core.paths import minimum_flow
from testgen.core.result import Objective
from testgen.protocol.conformance.separation import Separation

_MOST_PATHS = 20_000  # keeps the flow quick beside the search
_SOURCE, _SINK, _RESET = (-1,), (-2,), (-3,)


def complete_lower_bound(separation: Separation, extra: int) -> float:
    """The cost of running through every path of `extra` + 1 transitions.

    A suite that skips one misses the implementation that copies the states along it and gives a
    wrong output at its end. Where all states can be told apart, a test's last input does not count:
    a wrong target would go unseen. Covering the paths is a minimum flow whose arcs are the paths.
    Where they are too many, shorter ones are covered.
    """
    table = separation.table
    if extra < 0 or not any(table.accepted):
        return 0
    paths: list[tuple[int, ...]] = [(state,) for state in table.states]  # state, input, state...
    for length in range(extra + 1):
        if length and sum(len(table.accepted[path[-1]]) for path in paths) > _MOST_PATHS:
            break
        longer = [(*p, x, table.target[p[-1]][x]) for p in paths for x in table.accepted[p[-1]]]
        if not longer:
            break
        paths = longer

    one_more = separation.total and len(table.states) > 1
    arcs = [(path[:-2], path[2:], table.cost[path[-3]][path[-2]], 1) for path in paths]
    nodes = list(dict.fromkeys(end for tail, head, _, _ in arcs for end in (tail, head)))
    arcs.append((_SOURCE, _RESET, table.reset_cost, 1))
    for node in nodes:
        if node[0] == 0:
            arcs.append((_RESET, node, round(table.word_cost(0, node[1::2]), 9), 0))
        last = min(table.cost[node[-1]][x] for x in table.accepted[node[-1]]) if one_more else 0
        arcs.append((node, _SINK, last, 0))

    number = {node: at for at, node in enumerate([_SOURCE, _SINK, _RESET, *nodes])}
    tails, heads, cost, lower = zip(*arcs, strict=True)
    ends = ([number[node] for node in column] for column in (tails, heads))
    graph = Graph.from_arrays(len(number), *ends, cost=cost, lower=lower)
    return minimum_flow(graph, 0, 1, objective=Objective.COST).lower_bound
