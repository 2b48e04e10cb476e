import numpy as np

from testgen.core.euler import euler_walk, orient
from testgen.core.graph import Graph
from tests.core.brute_force import random_graph


def test_an_orientation_leaves_only_odd_nodes_out_of_balance_and_by_one():
    for seed in range(50):
        graph = random_graph(seed, nodes=7, edges=15)
        forward, backward = orient(graph, graph.lower)
        assert (forward + backward == graph.lower).all()
        assert (abs(graph.surplus(forward - backward)) == graph.degrees(graph.lower) % 2).all()


def test_a_long_cycle_needs_no_recursion():
    nodes = np.arange(20_000)
    walk = euler_walk(Graph.from_arrays(len(nodes), nodes, np.roll(nodes, -1)), 0)
    assert walk.nodes == (*nodes.tolist(), 0)
