import random
from collections import Counter

import networkx as nx
import pytest

from testgen.core.deadline import Deadline
from testgen.core.graph import Edge, Graph
from testgen.core.postman import postman_tour
from testgen.core.u_turns import with_few_u_turns


def u_turns(nodes):
    return sum(a == c != b for a, b, c in zip(nodes, nodes[1:], nodes[2:], strict=False))


def fewest(graph, nodes, left):
    """By trying every order of the same steps."""
    if not +left:
        return u_turns(nodes)
    best = len(graph.tail) * 9
    for edge in +left:
        ends = [int(graph.tail[edge]), int(graph.head[edge])]
        for tail, head in [ends] if graph.directed[edge] else [ends, ends[::-1]]:
            if tail == nodes[-1]:
                best = min(best, fewest(graph, [*nodes, head], left - Counter([edge])))
    return best


@pytest.mark.parametrize("one_way", [0, 0.4])
def test_no_order_of_the_same_steps_has_fewer_u_turns(one_way):
    saved = 0
    for seed in range(25):
        chance = random.Random(seed)
        pairs = [*nx.cycle_graph(4).edges, (0, 2), (1, 4), (4, chance.choice([2, 3]))]
        chance.shuffle(pairs)
        edges = [
            Edge(
                str(a), str(b), chance.randint(1, 4), (a, b) != (0, 3) and chance.random() < one_way
            )
            for a, b in pairs
        ]
        graph = Graph.from_edges(edges)
        end = chance.choice([0, 1])
        if not nx.is_strongly_connected(
            nx.DiGraph([e[:2] for e in edges] + [e[1::-1] for e in edges if not e.directed])
        ):
            continue
        (plain,) = postman_tour(graph, 0, end=end).walks
        (walk,) = postman_tour(graph, 0, end=end, few_u_turns=True).walks
        assert Counter(walk.edges) == Counter(plain.edges)
        assert u_turns(walk.nodes) == fewest(graph, [0], Counter(plain.edges))
        saved += u_turns(plain.nodes) - u_turns(walk.nodes)
    assert saved > 0


def test_a_grid_of_opposite_arcs_is_driven_with_no_u_turn_unless_the_time_is_up():
    graph = Graph.from_edges(
        (str(a), str(b)) for a, b in nx.grid_2d_graph(5, 6).to_directed().edges
    )
    (plain,) = postman_tour(graph).walks
    assert u_turns(plain.nodes) > 10
    assert u_turns(with_few_u_turns(graph, plain, Deadline()).nodes) == 0
    assert with_few_u_turns(graph, plain, Deadline(0)) == plain
