from dataclasses import replace
from fractions import Fraction
from random import Random

import networkx as nx
import pytest

from testgen.core.ring_cover import (
    PlannedRing,
    RingCover,
    RingRules,
    cover_with_rings,
    pricing,
    solve,
)
from testgen.core.ring_cover.check import check_cover
from testgen.core.ring_cover.check_proofs import check_proofs
from testgen.core.ring_cover.network import Network
from testgen.core.ring_cover.result import PricedRow, Proof
from testgen.core.t_join import t_join
from testgen.errors import CheckFailed
from tests.core.ring_cover.meshes import graph_of

# A square with a spur, and a second link beside the spur.
GRAPH = graph_of([(0, 1), (1, 2), (2, 3), (3, 0), (3, 4), (3, 4)], 10)
SQUARE = PlannedRing((0, 1, 2, 3), (0, 1, 2, 3), capacity=40, units=2, cost=40)
COVER = RingCover(
    method="auto", cost=40, lower_bound=40, optimal=True, rings=(SQUARE,), unprotected=(4, 5)
)


def with_square(**changes):
    return {"rings": (replace(SQUARE, **changes),)}


def test_a_right_cover_passes():
    assert check_cover(Network(GRAPH, RingRules(), [1] * 6), COVER) is None


@pytest.mark.parametrize(
    ("changes", "rules", "fault"),
    [
        (with_square(links=(0, 2, 1, 3)), {}, "breaks its ring"),
        (with_square(nodes=(0, 1, 0, 3)), {}, "repeats a node"),
        (with_square(nodes=(3, 4), links=(4, 5)), {}, "on one span"),
        (with_square(capacity=10), {}, "wrong capacity"),
        (with_square(units=1), {}, "wrong equipment"),
        (with_square(cost=39) | {"cost": 39, "lower_bound": 39}, {}, "wrong cost"),
        ({}, {"max_nodes": 3}, "too many nodes"),
        ({}, {"max_length": 3.5}, "too long"),
        ({}, {"parallel_rings": True}, "link 4 fits in a ring"),
        ({"rings": (), "unprotected": tuple(range(6))}, {"max_nodes": 4}, "link 0 fits in a ring"),
        ({"unprotected": (4,)}, {}, "both or neither"),
        ({"cost": 41}, {}, "do not add up"),
        ({"lower_bound": 41}, {}, "bound is above"),
        ({"lower_bound": 39}, {}, "does not fit the verdict"),
    ],
)
def test_each_fault_is_caught(changes, rules, fault):
    with pytest.raises(CheckFailed, match=fault):
        check_cover(Network(GRAPH, RingRules(**rules), [1] * 6), replace(COVER, **changes))


def prism(objective):
    """Too many links for the check to try every cover."""
    pairs = list(nx.circular_ladder_graph(5).edges)
    return graph_of(pairs, Random(1).choices(range(1, 30), k=15)), RingRules(objective, unit=7)


def test_a_postman_bound_that_is_too_high_is_refused(monkeypatch):
    def dear_join(*arguments):
        join = t_join(*arguments)
        return join._replace(lower_bound=join.lower_bound + 1)

    monkeypatch.setattr(solve, "t_join", dear_join)
    with pytest.raises(CheckFailed, match="postman bound of a block is too high"):
        cover_with_rings(graph_of(list(nx.petersen_graph().edges)), RingRules())


@pytest.mark.parametrize("objective", ["min-max", "equipment"])
def test_dual_prices_that_overlook_some_rings_are_refused(monkeypatch, objective):
    def blind(self, prices, thorough):
        return pricing.PricedRings(self.turns.table([]), floor=0)

    monkeypatch.setattr(pricing.Pricing, "offer", blind)
    monkeypatch.setattr(solve, "improve", lambda mesh, rings, *_: rings)
    with pytest.raises(CheckFailed, match="prices bound of a block is too high"):
        cover_with_rings(*prism(objective))


@pytest.mark.parametrize(("kind", "fault"), [("star", "no centre"), ("cut", "divides nothing")])
def test_a_row_that_is_not_what_it_says_is_refused(kind, fault):
    proof = Proof((0, 1, 2, 3), Fraction(40), "prices", (PricedRow(kind, (0, 1, 2), Fraction(1)),))
    with pytest.raises(CheckFailed, match=fault):
        check_proofs(Network(GRAPH, RingRules()), replace(COVER, proofs=(proof,)))
