"""Small random routing problems, and their optima by trying every walk."""

import heapq
import random
from fractions import Fraction

from testgen.core.graph import UNLIMITED, Edge, Graph, Visits

COSTS = [0, 0, 1, 1, 2, 3, 7, 0.1, 2.5]


def random_graph(seed, *, nodes=4, edges=5, arcs=None, optional=True, bounded=True):
    """Loops, parallel edges and zero costs are common. `arcs` is the share of directed edges."""
    rng = random.Random(seed)
    arcs = rng.choice([0, 0.5, 1]) if arcs is None else arcs
    bounded = bounded and rng.random() < 0.4
    names = [str(node) for node in range(nodes)]
    ring = rng.sample(names, nodes)
    ends = [(ring[at - 1], ring[at]) for at in range(nodes) if rng.random() < 0.9]
    ends += [(rng.choice(names), rng.choice(names)) for _ in range(edges - len(ends))]
    rows = []
    for tail, head in ends:
        lower = rng.choice([0, 0, 0, 1, 1, 2] if optional else [1])
        upper = lower + rng.choice([0, 1, 2]) if bounded and rng.random() < 0.4 else None
        rows.append(Edge(tail, head, rng.choice(COSTS), rng.random() < arcs, lower, upper))
    return Graph.from_edges(rows, names)


def random_visits(seed, graph):
    rng = random.Random(-seed)
    lower = [rng.choice([0, 0, 0, 1, 1, 2]) for _ in graph.names]
    upper = [rng.choice([UNLIMITED, UNLIMITED, low + 1, low + 2]) for low in lower]
    return Visits.of(graph.node_count, [rng.choice(COSTS) for _ in lower], lower, upper)


def optimum(graph, start, end, *, paths=False, connected=True, visits=None, count_first=False):
    """The (count, cost) of the best answer, or None. An `end` of None is anywhere.

    Dijkstra's search over all walks. A state is where the walk stands, where it must end, and how
    often it has used each edge and node. With `paths`, any number of walks may follow each other.
    Unless `connected`, closed walks from anywhere may follow too.
    """
    visits = visits or Visits.of(graph.node_count)
    lower, upper, price = (
        [*getattr(graph, column).tolist(), *getattr(visits, column).tolist()]
        for column in ("lower", "upper", "cost")
    )
    price = [Fraction(str(cost)) for cost in price]
    at_node = graph.edge_count
    steps = _steps(graph)
    queue, seen = [], set()

    def push(count, cost, node, goal, used, *items):
        used = list(used)
        for item in items:
            used[item] += 1
            cost += price[item]
            if used[item] > upper[item]:
                return
            if upper[item] == UNLIMITED:
                used[item] = min(used[item], lower[item])
        key = (count, cost) if count_first else (cost, count)
        heapq.heappush(queue, (key, count, cost, (node, goal, tuple(used))))

    between, anywhere, nothing = -1, -2, [0] * len(lower)
    if paths:
        push(0, 0, between, between, nothing)
    else:
        first = [] if end == start else [at_node + start]
        push(0, 0, start, anywhere if end is None else end, nothing, *first)
    while queue:
        _, count, cost, state = heapq.heappop(queue)
        if state in seen:
            continue
        seen.add(state)
        node, goal, used = state
        if node != between:
            if goal in (node, anywhere):
                push(count, cost, between, between, used)
            for there, edge in steps[node]:
                departs = node == start and not paths
                push(count + departs, cost, there, goal, used, edge, at_node + there)
        elif all(map(int.__ge__, used, lower)):
            return count, float(cost)
        else:
            if paths:
                push(count + 1, cost, start, end, used, at_node + start)
            for origin in range(0 if connected else graph.node_count):
                push(count, cost, origin, origin, used)
    return None


def _steps(graph):
    steps = [[] for _ in graph.names]
    for edge, (tail, head) in enumerate(zip(graph.tail.tolist(), graph.head.tolist(), strict=True)):
        steps[tail].append((head, edge))
        if not graph.directed[edge]:
            steps[head].append((tail, edge))

    return steps
