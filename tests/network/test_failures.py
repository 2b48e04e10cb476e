"""Plans against the failures that they claim to survive."""

from dataclasses import replace

import pytest

from benchmarks.ring_failures import overloads
from testgen.errors import CheckFailed, InputError
from testgen.network.check import check_plan
from tests.network.plans import BOW_TIE, LADDER, plan_of, with_demands

ONE_DUCT = "link d -- a -- b load=1 duct=gate\nlink b -- c -- d load=1"
# Two squares that share the span b -- c, and traffic from one to the other.
ACROSS = LADDER + "\ndemand a -- e traffic=30\ndemand d -- f traffic=6"


@pytest.mark.parametrize("technology", ["bidirectional", "unidirectional"])
@pytest.mark.parametrize("seed", range(2))
def test_no_cut_overloads_a_routed_ring_and_routing_costs_no_more(technology, seed):
    text, rules = with_demands(7, 9, seed), {"objective": "equipment", "technology": technology}
    plan = plan_of(text, route=True, **rules)
    document = plan.document()
    assert list(overloads(document)) == []
    assert plan.cost <= plan_of(text, **rules).cost
    document["rings"][0]["units_per_node"] -= 1
    assert list(overloads(document))


def test_the_check_catches_a_ring_that_is_too_small_for_its_routes():
    plan = plan_of(ACROSS, route=True, objective="min-max")
    small = replace(plan.rings[0], capacity=plan.rings[0].capacity - 1)
    with pytest.raises(CheckFailed, match="R1 is overloaded when link"):
        check_plan(replace(plan, rings=(small, *plan.rings[1:])))


def test_routes_need_demands():
    with pytest.raises(InputError, match="--route needs demands"):
        plan_of(LADDER, route=True)


def test_a_shared_duct_is_a_warning_unless_it_must_be_survived(caplog):
    plan = plan_of(ONE_DUCT)
    assert [(each.duct, each.links) for each in plan.shared_ducts] == [("gate", (0, 1))]
    assert "gate holds d -- a, a -- b" in caplog.text
    with pytest.raises(CheckFailed, match="in two places"):
        check_plan(replace(plan, rules=replace(plan.rules, survive="ducts")))
    assert {link.reason for link in plan_of(ONE_DUCT, survive="ducts").links} == {"duct"}


def test_the_new_link_that_is_suggested_gets_round_the_duct():
    (new,) = plan_of(ONE_DUCT, survive="ducts").new_links
    mended = plan_of(f"{ONE_DUCT}\nlink {' -- '.join(new.ends)} load=1", survive="ducts")
    assert (mended.unprotected, mended.shared_ducts) == ((), ())


def test_ducts_that_no_link_names_are_pointed_out(caplog):
    assert plan_of(LADDER, survive="ducts").unprotected == ()
    assert 'no link names a "duct"' in caplog.text


def test_a_node_that_cannot_be_done_without_is_named_and_not_claimed(caplog):
    plan = plan_of(BOW_TIE + "\nlink e -- spur", survive="nodes")
    assert plan.critical_nodes == ("c", "e")
    assert "does not survive the loss of 2 nodes: c, e" in caplog.text
    for named in ("c", "e"):
        with pytest.raises(CheckFailed, match="cuts traffic off"):
            check_plan(replace(plan, critical_nodes=(named,)))
    assert plan_of(BOW_TIE).critical_nodes is None


def test_traffic_between_rings_has_a_second_node_to_change_at():
    plan = plan_of(ACROSS, route=True, survive="nodes", objective="min-max", max_nodes=4)
    assert plan.critical_nodes == ()
    for part in plan.demands:
        assert {part.route[0].nodes[-1], part.route[0].backup} == {"b", "c"}
    first = plan.demands[0]
    for backup, fault in ((None, "cuts traffic off"), ("a", "is not on")):
        legs = (replace(first.route[0], backup=backup), *first.route[1:])
        with pytest.raises(CheckFailed, match=fault):
            check_plan(replace(plan, demands=(replace(first, route=legs), *plan.demands[1:])))


@pytest.mark.parametrize(
    ("text", "default"),
    [
        ("link a -- b -- c -- a\ndemand a -- b traffic=20\ndemand b -- a traffic=15", "sum"),
        ("link a -- b load=20\nlink b -- a load=15\nlink b -- c -- a -- c -- b load=0", "max"),
    ],
)
def test_traffic_in_both_directions_follows_the_rule_that_the_plan_names(text, default):
    def taken(two_way):
        plan = plan_of(text, objective="min-max", two_way=two_way)
        return plan.two_way, plan.cost

    assert (taken("sum"), taken("max")) == (("sum", 35), ("max", 20))
    assert taken(None) == taken(default)


def test_a_new_link_goes_to_the_nearest_site_though_the_map_has_another_unit():
    places = {"a": (0, 0), "b": (0, 50), "c": (50, 0), "d": (50, 50), "spur": (60, 10)}
    nodes = "".join(f"node {name} x={x} y={y}\n" for name, (x, y) in places.items())
    plan = plan_of(nodes + "link a -- b -- d -- c -- a km=3\nlink d -- spur km=1")
    assert [(link.ends, link.length) for link in plan.new_links] == [(("c", "spur"), None)]
