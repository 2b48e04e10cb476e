from random import Random

import networkx as nx
import pytest

from testgen.core.deadline import Deadline
from testgen.core.ring_cover import RingRules, cover_with_rings, eulerian
from testgen.core.ring_cover.spanning_trees import disjoint_spanning_trees
from tests.core.ring_cover.meshes import graph_of, mesh_of


def partitions(items):
    if not items:
        yield []
        return
    for rest in partitions(items[1:]):
        yield [[items[0]], *rest]
        for place, part in enumerate(rest):
            yield [*rest[:place], [items[0], *part], *rest[place + 1 :]]


@pytest.mark.parametrize("seed", range(20))
def test_two_trees_are_found_just_where_nash_williams_and_tutte_say(seed):
    network = nx.gnm_random_graph(7, 12, seed=seed)
    network.remove_nodes_from(list(nx.isolates(network)))
    exist = all(
        sum(not any(a in part and b in part for part in parts) for a, b in network.edges)
        >= 2 * (len(parts) - 1)
        for parts in partitions(list(network))
    )
    mesh = mesh_of(list(network.edges))
    trees = disjoint_spanning_trees(mesh, Deadline())
    assert len(trees) == 2 * exist
    assert all(nx.is_tree(nx.Graph(mesh.ends[link] for link in tree.links)) for tree in trees)
    assert len(set().union(*(tree.links for tree in trees))) == 2 * exist * (len(network) - 1)


@pytest.mark.parametrize("seed", range(20))
def test_with_two_trees_the_eulerian_method_costs_what_the_postman_walks(monkeypatch, seed):
    monkeypatch.setattr(eulerian, "_ROUNDS", 0)  # so that luck plays no part
    random, network = Random(seed), nx.complete_graph(4)
    for node in range(4, random.randint(4, 14)):
        network.add_edges_from((node, other) for other in random.sample(range(node), 2))
    for *_, link in network.edges(data=True):
        link["weight"] = random.randint(1, 20)
    odd = [node for node, degree in network.degree if degree % 2]
    apart = dict(nx.shortest_path_length(network, weight="weight"))
    ways = nx.Graph((a, b, {"weight": apart[a][b]}) for a in odd for b in odd if a < b)
    postman = network.size("weight") + sum(apart[a][b] for a, b in nx.min_weight_matching(ways))
    graph = graph_of(list(network.edges), [weight for *_, weight in network.edges(data="weight")])
    cover = cover_with_rings(graph, RingRules(max_nodes=0), method="eulerian")
    assert (cover.cost, cover.optimal) == (postman, True)
