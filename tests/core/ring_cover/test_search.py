import networkx as nx
import numpy as np
import pytest

from testgen.core.deadline import Deadline
from testgen.core.ring_cover import RingRules
from testgen.core.ring_cover.search import find_rings
from testgen.core.ring_cover.turns import Turns
from tests.core.ring_cover.meshes import COSTS, mesh_of


def grid_turns(side, rules):
    pairs = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges)
    weights = np.random.default_rng(0).integers(1, 9, len(pairs)).astype(float).tolist()
    return Turns(mesh_of(pairs, rules, weights))


def test_nodes_that_share_a_bit_are_told_apart():
    found = find_rings(grid_turns(12, RingRules(max_nodes=8)), Deadline(), most=10**6)
    expected = sum(1 for _ in nx.simple_cycles(nx.grid_2d_graph(12, 12), length_bound=8))
    assert (len(found.rings), found.complete) == (expected, True)


@pytest.mark.parametrize("cost", COSTS)
def test_pruning_loses_no_ring_under_the_ceiling(cost):
    turns = grid_turns(5, RingRules(**cost, max_nodes=12))
    every = find_rings(turns, Deadline(), most=10**6).rings
    prices = np.random.default_rng(1).normal(1, 3, turns.feature_count)
    reduced = every.reduced_costs(prices)
    ceiling = np.sort(reduced)[19:21].mean()
    found = find_rings(turns, Deadline(), most=10**6, prices=prices, ceiling=ceiling)
    assert found.complete
    assert set(turns.rings_of(found.rings)) == set(turns.rings_of(every[np.argsort(reduced)[:20]]))


@pytest.mark.parametrize("short_of", [{"beam": 5}, {"most": 5}, {"deadline": Deadline(0)}])
def test_a_search_cut_short_does_not_claim_to_be_complete(short_of):
    options = {"deadline": Deadline(), "most": 10**6} | short_of
    assert not find_rings(grid_turns(5, RingRules()), **options).complete
