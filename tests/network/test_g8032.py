from collections import Counter
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pytest

from testgen.errors import CheckFailed
from testgen.network.check import check_plan
from testgen.network.planning import tree_loads
from tests.network.plans import BOW_TIE, LADDER, plan_of, topo, with_demands

SQUARE = "link a -- b -- c -- d -- a load=10"


def test_a_ladder_is_a_major_ring_and_a_sub_ring():
    major, sub = plan_of(LADDER, max_nodes=4).g8032
    assert (major.kind, major.nodes) == ("major", ("a", "b", "c", "d"))
    assert (sub.kind, sub.parents, {sub.nodes[0], sub.nodes[-1]}) == ("sub", ("R1",), {"b", "c"})
    assert sub.owner in ("e", "f")
    assert [ring.kind for ring in plan_of(BOW_TIE).g8032] == ["major", "major"]


@pytest.mark.parametrize("seed", range(6))
def test_the_loads_are_those_of_the_tree_before_and_after_each_cut(seed):
    text = with_demands(12, 18, seed)
    plan = plan_of(text, "greedy", max_nodes=0)
    demands = [line.replace("traffic=", "").split() for line in text.splitlines() if "dem" in line]
    span = {link.link: frozenset(link.ends) for link in plan.links}

    def loads(blocked):
        tree = nx.Graph(link.ends for link in plan.links if link.link not in blocked)
        assert nx.is_tree(tree)
        carried = Counter()
        for _, a, _, b, traffic in demands:
            for hop in pairwise(nx.shortest_path(tree, a, b)):
                carried[frozenset(hop)] += int(traffic)
        return carried

    rpls, most = {ring.rpl for ring in plan.g8032}, Counter()
    for ring in plan.g8032:
        assert ring.loads == tuple(loads(rpls)[span[link]] for link in ring.links)
        for cut in ring.links:
            most |= loads(rpls - {ring.rpl} | {cut})
    for ring in plan.g8032:
        assert ring.capacity == max(most[span[link]] for link in ring.links)


@pytest.mark.parametrize("seed", range(6))
def test_a_sub_ring_has_two_parents_only_if_no_earlier_ring_has_both_its_ends(seed):
    view = plan_of(topo(nx.gnm_random_graph(14, 24, seed=seed)), "greedy", max_nodes=6).g8032
    for place, ring in enumerate(view):
        ends = {ring.nodes[0], ring.nodes[-1]}
        holders = [(earlier.name,) for earlier in view[:place] if ends <= set(earlier.nodes)]
        assert ring.kind == "major" or (ring.parents in holders if holders else ring.parents[1])


def test_a_chord_of_the_plans_ring_is_not_left_idle():
    plan = plan_of("link a -- b -- c -- d -- e -- f -- a load=9\nlink a -- d load=1")
    assert [len(ring.links) for ring in plan.g8032] == [4, 3]


def test_the_block_goes_where_it_adds_least_to_the_others():
    text = "link a -- b -- c -- d -- a\ndemand a -- c traffic=5\ndemand a -- b traffic=4"
    (ring,) = plan_of(text + "\ndemand c -- d traffic=1").g8032
    assert (max(ring.loads), ring.capacity) == (6, 10)


def test_parallel_links_are_a_bundle_unless_they_run_apart():
    twice = "link a -- b -- c -- a load=10\n" * 2
    (ring,) = plan_of(twice).g8032
    assert (ring.bundles, sorted(ring.loads)) == (((0, 3), (1, 4), (2, 5)), [0, 40, 40])
    assert len(plan_of(twice, parallel_rings=True).g8032) == 4


def test_there_are_no_loads_without_traffic_or_past_the_limit(monkeypatch):
    assert plan_of(SQUARE.replace("load", "km")).g8032[0].loads is None
    monkeypatch.setattr(tree_loads, "MAX_WORK", 10)
    assert plan_of(SQUARE).g8032[0].capacity is None


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        ({"loads": (0, 10, 10, 10)}, "wrong loads"),
        ({"capacity": 19}, "overloaded"),
        ({"owner": "c"}, "owner off its link"),
        ({"kind": "sub", "nodes": tuple("abcda"), "parents": ("R9",)}, "off its parents"),
        ({"bundles": ((0,), (1,), (2,))}, "without a ring"),
    ],
)
def test_the_check_catches_a_wrong_view(damage, fault):
    plan = plan_of(SQUARE)
    traffic = [(*link.ends, 10) for link in plan.links]
    with pytest.raises(CheckFailed, match=fault):
        check_plan(replace(plan, g8032=(replace(plan.g8032[0], **damage),)), traffic)
