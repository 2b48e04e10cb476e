import pytest

from testgen import plan_rings
from testgen.errors import InputError
from testgen.resources import EXAMPLES
from tests.network.plans import LADDER, plan_of, with_demands

WEST = "link a -- b -- c -- a load=10\n"
EAST = "link c -- d -- e -- c load=20\n"


def test_a_ring_keeps_its_name_though_a_heavier_one_is_added_above_it():
    plan = plan_of(EAST + WEST, keep=plan_of(WEST))
    assert [(ring.name, ring.nodes, ring.kept) for ring in plan.rings] == [
        ("R1", ("a", "b", "c"), True),
        ("R2", ("c", "d", "e"), False),
    ]
    assert [(each.ring, each.change) for each in plan.changes] == [
        ("R2", "added"),
        ("R2", "g8032 added"),
    ]


def test_a_ring_that_must_grow_is_listed_with_both_sizes():
    (change,) = plan_of(WEST.replace("10", "20"), keep=plan_of(WEST)).changes
    assert list(vars(change).values()) == ["R1", "resized", 30, 2, 60, 3]


def test_a_listed_ring_stays_as_written_even_past_the_limit(caplog):
    plan = plan_of(LADDER, keep="Outer: f e b a d c", max_nodes=4)
    assert [ring.name for ring in plan.rings] == ["Outer", "R1"]
    assert (plan.rings[0].nodes, plan.cost, plan.optimal) == (tuple("febadc"), 18 + 8, True)
    assert "Outer is kept, though" in caplog.text


@pytest.mark.parametrize("seed", range(4))
def test_blocked_links_stay_when_the_traffic_changes_and_sites_are_added(seed):
    text = with_demands(10, 15, seed)
    before = plan_of(text, "greedy")
    grown = "link 0 -- x -- y -- 5\n" + text + "\ndemand x -- 7 traffic=500"

    def blocks(plan):
        return {
            (ring.name, ring.nodes, ring.parents, ring.owner, ring.neighbour) for ring in plan.g8032
        }

    assert blocks(before) < blocks(plan_of(grown, "greedy", keep=before))


def test_a_routed_plan_that_is_kept_does_not_change():
    options = {"route": True, "objective": "equipment", "unit": 10}
    before = plan_rings(EXAMPLES / "network/region.topo", **options)
    assert plan_rings(EXAMPLES / "network/region.topo", keep=before, **options).changes == ()


def test_a_parallel_link_is_found_again_by_its_id():
    one, two, rest = "link a -- b id=one\n", "link a -- b id=two\n", "link b -- c -- a\n"
    plan = plan_of(two + one + rest, keep=plan_of(one + rest))
    assert [plan.links[link].id for link in plan.rings[0].links] == ["one", None, None]


def test_a_plan_is_kept_from_python():
    before = plan_rings(EXAMPLES / "network/metro.csv")
    after = plan_rings(EXAMPLES / "network/metro.csv", keep=before)
    assert (after.changes, after.cost, after.g8032) == ((), before.cost, before.g8032)


@pytest.mark.parametrize(
    ("listed", "message"),
    [
        ("x: a b c\ny: a b d", "kept:2: the ring y needs a link b -- d"),
        ("x: a b Coast", 'Write "coast"'),
        ("x: a b", "lies on one span"),
        ("x: a b c\ny: c b a", "x and y lie on the same links"),
        ("x: c d e", 'a cut of the duct "north"'),
    ],
)
def test_a_ring_that_the_network_cannot_hold_is_refused(listed, message):
    text = WEST + "link c -- d -- e load=1 duct=north\nlink e -- c -- coast load=1"
    with pytest.raises(InputError, match=message):
        plan_of(text, keep=listed, survive="ducts")


@pytest.mark.parametrize("marks", [("duct=x", "duct=y"), ("km=1", "km=2"), ("id=p", "id=q")])
def test_parallel_links_are_found_again_when_the_rows_move(marks):
    rows = [f"link a -- b load={load} {mark}" for load, mark in zip((50, 1), marks, strict=True)]
    rows += ["link b -- c load=1", "link c -- a load=1"]
    before = plan_of("\n".join(rows))
    assert len(before.rings) == 2
    assert plan_of("\n".join(rows[::-1]), keep=before).changes == ()


def test_parallel_links_that_look_alike_keep_their_order_below_a_new_row():
    text = "link a -- b load=50\nlink a -- b load=1\nlink b -- c -- a load=1"
    assert plan_of("link c -- spur load=1\n" + text, keep=plan_of(text)).changes == ()
