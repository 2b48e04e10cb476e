import csv
import heapq
import random

import pytest

from testgen.errors import CheckFailed, InputError, NoSolution
from testgen.protocol.api import protocol_suite
from testgen.protocol.check import check_suite
from testgen.protocol.machine import Machine, Transition
from testgen.protocol.model import Arrow, Model
from testgen.protocol.suite import Suite
from tests.protocol.samples import plan, read


def random_model(rng):
    """In some, an arrow has several transitions and a transition several arrows."""
    moves = [
        Transition(
            rng.randrange(4) if at else 0, at, "", rng.randrange(4), rng.choice([0, 1, 1, 2.5])
        )
        for at in range(rng.randint(1, 9))
    ]
    grouped = rng.random() < 0.6
    fires = [
        tuple(rng.sample(range(5), rng.randint(0, 2))) if grouped else (t.input,) for t in moves
    ]
    machine = Machine(tuple("abcd"), tuple(map(str, range(len(moves)))), tuple(moves))
    return Model(
        "m", machine, tuple(Arrow("", str(a), "") for a in range(9)), tuple(fires)
    ).trimmed()


def cheapest_by_search(model, wanted, reset_cost, resets):
    """Dijkstra over the state and the arrows still to cover."""
    queue, seen = [(reset_cost if wanted else 0, 0, tuple(sorted(wanted)))], set()
    while queue:
        cost, state, left = heapq.heappop(queue)
        if not left:
            return cost
        if (state, left) not in seen:
            seen.add((state, left))
            if resets:
                heapq.heappush(queue, (cost + reset_cost, 0, left))
            for move, fired in zip(model.machine.transitions, model.fires, strict=True):
                if move.source == state:
                    rest = tuple(arrow for arrow in left if arrow not in fired)
                    heapq.heappush(queue, (cost + move.cost, move.target, rest))
    return None


@pytest.mark.parametrize("resets", [True, False])
def test_the_tour_is_as_cheap_as_exhaustive_search_finds(resets):
    for seed in range(80):
        rng = random.Random(seed)
        model, reset_cost = random_model(rng), rng.choice([0, 1, 7.5])
        wanted = frozenset(arrow for arrow in model.coverable if rng.random() < 0.8)
        request = {"wanted": wanted, "reset_cost": reset_cost, "resets": resets}
        best = cheapest_by_search(model, **request)
        if best is None:
            with pytest.raises(NoSolution):
                plan(model, **request)
        else:
            suite = plan(model, **request)
            assert (suite.cost, suite.optimal) == (best, True), seed


def test_the_learned_models_cost_what_the_reference_says(corpus):
    table = list(
        csv.DictReader(
            (corpus / "protocols/reference.tsv").read_text().splitlines(), delimiter="\t"
        )
    )
    costs = [protocol_suite(corpus / f"protocols/mealy/{row['model']}.dot").cost for row in table]
    assert costs == [int(row["optimal_tour"]) for row in table]


def test_with_no_reset_two_transitions_that_exclude_each_other_are_named():
    with pytest.raises(NoSolution, match='"a -> b : x" and "a -> c : y"') as refusal:
        plan(read("m.fsm", "a -> a : w\na -> b : x\na -> c : y"), resets=False)
    assert refusal.value.evidence == {"conflict": [1, 2]}


def test_defects_are_named_and_the_rest_is_covered(caplog):
    lines = [
        "a -> b : x / 0",
        "a -> c : y / 0",
        "b -> d : x / 1",
        "c -> d : x / 1",
        "e -> a : x / 0",
    ]
    document = plan(read("m.fsm", "\n".join(lines))).document()
    assert document["coverage"] == {"covered": 4, "total": 5}
    assert (document["uncoverable"], document["unreachable_states"]) == ([4], ["e"])
    assert (document["dead_ends"], document["equivalent_states"]) == (["d"], [["b", "c"]])
    assert all(name in caplog.text for name in ("reached: e", "left: d", "(b, c)"))


def test_a_nondeterministic_model_has_a_tour_but_no_complete_suite():
    model = read("m.fsm", "a -> a : x / 0\na -> b : x / 1")
    assert plan(model).tests[0].unverified
    with pytest.raises(
        InputError, match='in a the input "x" can lead to a with "0", to b with "1"'
    ):
        plan(model, method="complete")


def test_a_line_that_stands_twice_is_no_choice():
    assert plan(read("m.fsm", "a -> a : x / 0\na -> a : x / 0"), method="hsi").complete


@pytest.mark.parametrize(
    ("walks", "bound", "fault"),
    [
        (((1,),), 0, "while it is in a"),
        (((0,),), 0, "misses"),
        (((0, 1), (0,)), 0, "needs a reset"),
        (((0, 1),), 4, "under its bound"),
    ],
)
def test_the_check_rejects_a_wrong_suite(walks, bound, fault):
    model = read("m.fsm", "a -> b : x\nb -> a : x")
    with pytest.raises(CheckFailed, match=fault):
        check_suite(model, Suite(model.machine, walks, 1, bound), [0, 1], resets=False)
