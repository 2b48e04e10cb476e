"""A cost that no complete suite can stay under."""

from testgen.core.graph import Graph
from testgen.core.paths import minimum_flow
from testgen.core.result import Objective
from testgen.protocol.conformance.separation import Separation

_MOST_PATHS = 20_000
_SOURCE, _SINK, _RESET = (-1,), (-2,), (-3,)


def complete_lower_bound(separation: Separation, spare: int) -> float:
    """The cost of running through every path of `spare` + 1 transitions.

    A suite that skips one misses the implementation that copies the states along it and gives a
    wrong output at its end. Where all states can be told apart, a test's last input does not count:
    a wrong target would go unseen. Covering the paths is a minimum flow whose arcs are the paths.
    Where they are too many, shorter ones are covered.
    """
    table = separation.table
    if spare < 0 or not any(table.accepted):
        return 0
    paths: list[tuple[int, ...]] = [(state,) for state in table.states]  # state, input, state...
    for length in range(spare + 1):
        if length and sum(len(table.accepted[path[-1]]) for path in paths) > _MOST_PATHS:
            break
        longer = [(*p, x, table.target[p[-1]][x]) for p in paths for x in table.accepted[p[-1]]]
        if not longer:
            break
        paths = longer

    one_more = separation.total and len(table.states) > 1
    arcs = [(path[:-2], path[2:], table.cost[path[-3]][path[-2]], 1) for path in paths]
    for node in dict.fromkeys(end for arc in list(arcs) for end in arc[:2]):
        last = node[-1]
        if node[0] == 0:
            arcs.append((_RESET, node, table.word_cost(0, node[1::2]), 0))
        ending = min(table.cost[last][x] for x in table.accepted[last]) if one_more else 0
        arcs.append((node, _SINK, ending, 0))
    arcs.append((_SOURCE, _RESET, table.reset_cost, 1))

    number = {_SOURCE: 0, _SINK: 1}
    tail, head = ([number.setdefault(arc[end], len(number)) for arc in arcs] for end in (0, 1))
    cost, lower = [round(arc[2], 9) for arc in arcs], [arc[3] for arc in arcs]
    graph = Graph.from_arrays(len(number), tail, head, cost=cost, lower=lower)
    return minimum_flow(graph, 0, 1, objective=Objective.COST).lower_bound
