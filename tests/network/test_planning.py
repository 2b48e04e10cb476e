from dataclasses import replace
from random import Random

import networkx as nx
import pytest

from testgen.core.deadline import Deadline
from testgen.errors import CheckFailed, InputError
from testgen.formats.source import Source
from testgen.network import api
from testgen.network.api import plan_rings
from testgen.network.check import simulate_cuts
from testgen.network.readers import read_topology
from testgen.resources import EXAMPLES
from tests.network.plans import BOW_TIE, LADDER, plan_of, topo


def test_a_link_on_two_rings_takes_the_shorter_detour():
    text = "link b -- c km=1\nlink b -- a -- d -- c km=1\nlink b -- e -- c km=2"
    shared = plan_of(text, max_nodes=4).links[0]
    assert (len(shared.rings), shared.detour, shared.detour_links) == (2, tuple("badc"), (1, 2, 3))


def test_equipment_goes_up_in_steps_for_either_technology():
    def units(technology):
        text = "link a -- b load=25\nlink b -- c -- a load=12"
        return plan_of(text, objective="equipment", technology=technology).cost

    assert (units("bidirectional"), units("unidirectional")) == (3 * 2, 3 * 3)


@pytest.mark.parametrize("objective", ["min-sum", "equipment"])
def test_lengths_buy_no_equipment(objective):
    plan = plan_of("link a -- b -- c -- a km=400", objective=objective)
    assert (plan.equipment, plan.rings[0].capacity, plan.fibre_length) == (3, None, 2400)
    assert plan.cost == (3 if objective == "equipment" else 1200)


def test_a_cable_with_too_few_fibres_is_named(caplog):
    plan_of("link a -- b load=30 fibres=3 id=K7\nlink b -- c -- a load=1 fibres=4")
    assert "1 cable has too few fibres: K7 (a -- b) has 3 and needs 4." in caplog.text


def test_rings_that_meet_at_one_node_give_a_warning(caplog):
    assert [meeting.nodes for meeting in plan_of(LADDER, max_nodes=4).meetings] == [("b", "c")]
    assert "one node only" not in caplog.text
    assert [meeting.nodes for meeting in plan_of(BOW_TIE).single_meetings] == [("c",)]
    assert "R1 and R2 at c" in caplog.text


def test_each_unprotected_link_has_its_reason():
    plan = plan_of("link a -- b -- c -- d -- a -- a -- e", max_nodes=3)
    assert [link.reason for link in plan.links] == [*["limit"] * 4, "loop", "bridge"]


def test_a_limit_on_length_needs_lengths():
    assert plan_of("link a -- b -- c -- a km=0.1", max_length=0.3).unprotected == ()
    assert plan_of("link a -- b -- c -- a km=0.1", max_length=0.29).unprotected == (0, 1, 2)
    with pytest.raises(InputError, match="there is none for a -- b"):
        plan_of(BOW_TIE, max_length=5)


@pytest.mark.parametrize(
    "damage",
    [
        {"detour": ("a", "b"), "detour_links": (0,)},
        {"detour": ("a", "d", "c"), "detour_links": (3, 2)},
        {"detour": ("a", "d", "c", "f", "e", "b"), "detour_links": (3, 2, 6, 5, 4)},
        {"weight": 99},
    ],
    ids=["over the cut", "ends short", "off the ring", "over capacity"],
)
def test_the_simulation_catches_a_detour_that_fails(damage):
    plan = plan_of(LADDER, max_nodes=4)
    with pytest.raises(CheckFailed):
        simulate_cuts(replace(plan, links=(replace(plan.links[0], **damage), *plan.links[1:])))


@pytest.mark.parametrize("seed", range(10))
def test_a_tree_needs_as_many_new_links_as_networkx_adds(seed):
    tree = nx.random_labeled_tree(Random(seed).randint(3, 25), seed=seed)
    plan = plan_of(topo(tree), max_nodes=0)
    assert len(plan.new_links) == plan.new_links_bound == len(list(nx.k_edge_augmentation(tree, 2)))
    tree.add_edges_from(tuple(map(int, new.ends)) for new in plan.new_links)
    assert not nx.has_bridges(tree)


@pytest.mark.parametrize("seed", range(10))
def test_the_suggested_links_protect_what_they_promise(seed):
    text = topo(nx.gnm_random_graph(20, 22, seed=seed))
    before = plan_of(text, "greedy", max_nodes=5)
    added = "".join(f"\nlink {' -- '.join(new.ends)}" for new in before.new_links)
    promised = {link for new in before.new_links for link in new.protects}
    assert promised
    assert promised.isdisjoint(plan_of(text + added, "greedy", max_nodes=5).unprotected)


def test_one_chord_splits_a_ring_that_is_too_large():
    plan = plan_of(topo(nx.cycle_graph(30)))
    (chord,) = plan.new_links
    assert (abs(int(chord.ends[0]) - int(chord.ends[1])), len(chord.protects)) == (15, 30)


def test_a_lone_link_cannot_be_closed_by_one_beside_it():
    assert plan_of("link a -- b").new_links == ()
    assert len(plan_of("link a -- b", parallel_rings=True).new_links) == 1


def test_the_shortest_new_link_is_suggested():
    (new,) = plan_rings(EXAMPLES / "network/iberia.topo").new_links
    assert (set(new.ends), new.length) == ({"València", "Palma"}, 260.1)


def test_a_plan_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("testgen.network.planning.rings.MAX_PLAN_ENTRIES", 10)
    with pytest.raises(InputError, match="the limit is 10"):
        plan_of(BOW_TIE)


@pytest.mark.parametrize(
    "name", ["sndlib/zib54.txt", "zoo/DialtelecomCz.gml", "zoo/Geant2012.graphml"]
)
def test_published_networks_lose_only_bridges_and_loops_when_rings_may_be_any_size(corpus, name):
    plan = plan_rings(corpus / "networks" / name, max_nodes=0, method="separated")
    network = nx.Graph(link.ends for link in plan.links)
    hopeless = set(map(frozenset, [*nx.bridges(network), *nx.selfloop_edges(network)]))
    assert {frozenset(link.ends) for link in plan.links if link.reason} == hopeless


def test_the_search_leaves_time_to_build_the_plan_but_keeps_half(monkeypatch):
    ladder = read_topology(Source("a.topo", LADDER))
    monkeypatch.setattr(api, "_SECONDS_A_LINK", 1000)
    assert 92_000 < api._search_time(ladder, Deadline(100_000)).remaining <= 93_000
    assert 4_000 < api._search_time(ladder, Deadline(10_000)).remaining <= 5_000
