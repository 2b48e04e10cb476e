"""Shared ducts, kept rings and meetings, against brute force."""

import math
from dataclasses import replace
from itertools import combinations
from random import Random

import networkx as nx
import pytest

from testgen.core.deadline import Deadline
from testgen.core.ring_cover import RingRules, cover_with_rings, list_rings, meetings
from tests.core.ring_cover.meshes import COSTS, every_ring, graph_of, optimum, price, untidy_case


def nodes_of(graph, ring):
    return {int(end) for link in ring for end in (graph.tail[link], graph.head[link])}


def single_meetings(graph, rings):
    pairs = combinations((nodes_of(graph, ring) for ring in rings), 2)
    return sum(len(one & other) == 1 for one, other in pairs)


def every_cover(rings, links):
    """Each choice of rings that covers the links, some with a ring to spare."""
    if not links:
        yield []
    for ring in (ring for ring in rings if links and min(links) in ring):
        yield from ([ring, *rest] for rest in every_cover(rings, links - ring))


def small_block(seed):
    random = Random(seed)
    while not nx.is_biconnected(network := nx.gnm_random_graph(7, 10, seed=random)):
        pass
    graph = graph_of(list(network.edges), [random.randint(1, 4) for _ in network.edges])
    return graph, RingRules(**random.choice(COSTS), max_nodes=random.choice([4, 5, 6]))


@pytest.mark.parametrize("seed", range(15))
def test_no_ring_has_two_links_in_a_duct_and_the_cover_is_the_cheapest_such(seed):
    graph, rules, lengths = untidy_case(seed)
    random, rules = Random(seed), replace(rules, survive="ducts")
    ducts = [random.sample("abcdefg", random.choice([0, 0, 1, 2])) for _ in lengths]
    rings = {
        ring
        for ring in every_ring(graph, rules, lengths)
        if not any(set(ducts[one]) & set(ducts[other]) for one, other in combinations(ring, 2))
    }
    listed = list_rings(graph, rules, lengths=lengths, ducts=ducts)
    assert {frozenset(ring.links) for ring in listed} == rings
    least, unprotected = optimum(graph, rules, lengths, rings=rings)
    for method in ("eulerian", "longest", "auto"):
        cover = cover_with_rings(graph, rules, lengths=lengths, ducts=ducts, method=method)
        assert cover.unprotected == unprotected
        assert cover.lower_bound - 1e-6 <= least <= cover.cost + 1e-6
    assert cover.optimal


@pytest.mark.parametrize("seed", range(15))
def test_kept_rings_stay_and_the_rest_is_the_cheapest_round_them(seed):
    graph, rules, lengths = untidy_case(seed)
    unlimited = list_rings(graph, replace(rules, max_nodes=0, max_length=math.inf))
    kept = [ring.links for ring in Random(seed).sample(unlimited, min(2, len(unlimited)))]
    least, unprotected = optimum(graph, rules, lengths, kept=kept)
    for method in ("eulerian", "greedy", "auto"):
        cover = cover_with_rings(graph, rules, lengths=lengths, kept=kept, method=method)
        assert {ring.links for ring in cover.rings} >= set(kept)
        assert cover.unprotected == unprotected
        assert cover.lower_bound - 1e-6 <= least <= cover.cost + 1e-6
    assert cover.optimal


@pytest.mark.parametrize("seed", range(15))
def test_single_meetings_come_before_the_cost_only_if_nodes_may_fail(seed):
    graph, rules = small_block(seed)
    rings = every_ring(graph, rules, [0] * 10)
    scores = [
        (single_meetings(graph, cover), round(sum(price(graph, rules, ring) for ring in cover)))
        for cover in every_cover(rings, frozenset().union(*rings))
    ]
    for survive, order in (("nodes", 1), ("links", -1)):
        cover = cover_with_rings(graph, replace(rules, survive=survive))
        score = single_meetings(graph, [ring.links for ring in cover.rings]), cover.cost
        assert score[::order] == min(each[::order] for each in scores)
        assert cover.optimal


def test_a_block_too_large_to_list_loses_its_single_meetings_but_claims_no_proof(monkeypatch):
    monkeypatch.setattr(meetings, "_TO_SURVIVE", meetings._Effort(0, 0, 0, 2_000, 5, 30))
    pairs = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4)).edges)
    graph, rules = graph_of(pairs), RingRules(max_nodes=6)
    plain, safe = (cover_with_rings(graph, replace(rules, survive=s)) for s in ("links", "nodes"))
    assert single_meetings(graph, [ring.links for ring in plain.rings]) > 0
    assert single_meetings(graph, [ring.links for ring in safe.rings]) == 0
    assert safe.lower_bound == plain.cost < safe.cost


def test_with_no_time_a_cover_for_lost_nodes_has_a_true_bound():
    graph, rules = small_block(3)
    rules = replace(rules, survive="nodes")
    hurried = cover_with_rings(graph, rules, deadline=Deadline(0))
    assert hurried.lower_bound <= optimum(graph, rules, [0] * 10)[0]
