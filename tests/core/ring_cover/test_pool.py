from random import Random

import networkx as nx
import pytest

from testgen.core.deadline import Deadline
from testgen.core.ring_cover import RingRules, pool
from testgen.core.ring_cover.bounds import Incumbent
from testgen.core.ring_cover.heuristics import cover_by, greedy
from testgen.core.ring_cover.penalties import improve_by_penalties
from testgen.core.ring_cover.turns import Turns
from tests.core.ring_cover.meshes import COSTS, graph_of, mesh_of, optimum

PAIRS = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4)).edges)


def priced_grid(cost, seed):
    weights, rules = (
        Random(seed).choices(range(1, 50), k=len(PAIRS)),
        RingRules(**cost, max_nodes=8),
    )
    mesh = mesh_of(PAIRS, rules, weights)
    best = Incumbent(mesh)
    best.offer(cover_by(greedy, mesh, mesh.needed, Deadline()))
    rings = pool.Pool(best, Turns(mesh), Deadline())
    rings.raise_bound(Deadline())
    return rings, optimum(graph_of(PAIRS, weights), rules, [0] * len(PAIRS))[0]


@pytest.mark.parametrize("cost", COSTS[1:])
def test_rough_prices_and_penalties_close_in_on_the_optimum(cost):
    rings, least = priced_grid(cost, 0)
    first = rings.best.cost
    improve_by_penalties(rings, Random(0), Deadline())
    assert 0.85 * least < rings.best.bound <= round(least) <= rings.best.cost < first


@pytest.mark.parametrize("seed", range(5))
def test_prices_that_are_far_too_high_still_give_a_true_bound(monkeypatch, seed):
    for name, value in {"_ROUNDS": 0, "_LAST_STEPS": 0, "_FIRST_SHARE": 3}.items():
        monkeypatch.setattr(pool, name, value)
    rings, least = priced_grid(COSTS[1], seed)
    assert 0 < rings.best.bound <= round(least) < rings.needs @ rings.duals
