from itertools import product

import numpy as np

from testgen.core.cuts import odd_cuts, separating_cuts
from testgen.core.deadline import Deadline

SETS = [np.array(bits) for bits in product([False, True], repeat=8)]


def weighted_graphs():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        marked = rng.permutation(8) < 2 * rng.integers(1, 5)
        yield *rng.integers(8, size=(2, 20)), rng.choice([0, 0.2, 0.25, 0.5, 1], 20), marked


def border(tail, head, weight, inside):
    return round(weight[inside[tail] != inside[head]].sum(), 6)


def test_the_lightest_odd_cut_is_found_if_it_is_violated():
    for *graph, odd in weighted_graphs():
        least = min(border(*graph, inside) for inside in SETS if odd[inside].sum() % 2)
        found = [np.isin(range(8), cut) for cut in odd_cuts(*graph, odd)]
        assert all(odd[inside].sum() % 2 and border(*graph, inside) < 1 for inside in found)
        assert min([1, *(border(*graph, inside) for inside in found)]) == min(1, least)


def test_the_lightest_cut_between_terminals_is_found_if_it_is_violated():
    for *graph, terminals in weighted_graphs():
        parting = [inside for inside in SETS if 0 < terminals[inside].sum() < terminals.sum()]
        least = min(border(*graph, inside) for inside in parting)
        found = [np.isin(range(8), c) for c in separating_cuts(*graph, terminals, 2, Deadline())]
        assert all(0 < terminals[inside].sum() < terminals.sum() for inside in found)
        assert min([2, *(border(*graph, inside) for inside in found)]) == min(2, least)
