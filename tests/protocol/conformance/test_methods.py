import random

import pytest

from testgen.core.deadline import Deadline
from testgen.errors import InputError, OutOfTime
from testgen.protocol.conformance import classic, methods
from testgen.protocol.conformance.methods import method_sizes
from testgen.protocol.conformance.search import restarts
from testgen.protocol.machine import Machine
from testgen.protocol.model import Model
from testgen.protocol.tour import transition_tour
from tests.protocol.conformance.oracle import (
    fault_can_hide,
    machines,
    random_machine,
    suite_by,
    words_of,
)

pytestmark = pytest.mark.usefixtures("short_search")


class Fuse(Deadline):
    """Expires after it has been read a number of times."""

    def __init__(self, readings):
        self.times = iter([1e9] * readings)

    @property
    def remaining(self):
        return next(self.times, 0)


def test_a_fault_can_hide_from_a_plain_tour():
    tours = [transition_tour(Model.flat("m", m), deadline=Deadline()) for m in machines(20, 3, 2)]
    hidden = [fault_can_hide(tour.machine, words_of(tour), 3) for tour in tours]
    assert sum(hidden) >= 15


@pytest.mark.parametrize(
    ("count", "states", "inputs", "extra"),
    [(20, 4, 3, 0), (10, 5, 2, 0), (20, 3, 3, 1), (10, 4, 2, 1), (12, 3, 2, 2), (6, 2, 2, 3)],
)
def test_no_fault_can_hide_from_a_complete_suite(count, states, inputs, extra):
    for machine in machines(count, states, inputs):
        suite = suite_by(machine, "complete", extra_states=extra)
        assert suite.complete
        assert suite.max_states == states + extra
        assert not fault_can_hide(machine, words_of(suite), states + extra), machine


@pytest.mark.parametrize("method", ["w", "wp", "hsi", "complete"])
def test_partial_and_redundant_states_count_as_the_user_sees_them(method):
    rng = random.Random(method)
    for _ in range(25):
        machine = random_machine(rng, rng.randint(1, 3), 2, gaps=0.3, costs=(0, 0.5, 3))
        extra = rng.randint(0, 1)
        suite = suite_by(machine, method, extra_states=extra, reset_cost=rng.randint(0, 5))
        assert suite.complete
        assert suite.lower_bound <= suite.cost
        assert not fault_can_hide(machine, words_of(suite), len(machine.states) + extra), machine


def test_a_fault_can_hide_in_one_state_more_than_was_asked_for():
    (machine,) = machines(1, 3, 3)
    assert fault_can_hide(machine, words_of(suite_by(machine, "complete")), 4)


def test_no_complete_suite_is_cheaper_than_the_lower_bound():
    """Every suite of tests over one input is as good as its longest test."""
    for outputs in ("01", "001", "0010"):
        size = len(outputs)
        ring = Machine.of((str(s), "x", out, str((s + 1) % size)) for s, out in enumerate(outputs))
        for extra in (0, 1, 2):
            length = next(
                n for n in range(20) if not fault_can_hide(ring, [(0,) * n], size + extra)
            )
            suite = suite_by(ring, "complete", extra_states=extra)
            assert size < suite.lower_bound <= length + 1 <= suite.cost


@pytest.mark.parametrize("extra", [0, 1])
def test_complete_is_the_smallest_and_w_the_largest(extra):
    (machine,) = machines(1, 8, 4)
    sizes = method_sizes(machine, extra, 1, Deadline())
    assert sizes["uio"] < sizes["complete"] < min(sizes["hsi"], sizes["wp"])
    assert sizes["wp"] < sizes["w"] == suite_by(machine, "w", extra_states=extra).cost


def test_dear_resets_make_fewer_tests():
    cheap, dear = (
        sum(len(suite_by(m, "complete", reset_cost=cost).walks) for m in machines(5, 4, 3))
        for cost in (0, 100)
    )
    assert dear < cheap


def test_a_seed_gives_the_same_suite_again():
    (machine,) = machines(1, 5, 3)
    assert len({suite_by(machine, "complete", seed=7).walks for _ in range(2)}) == 1


@pytest.mark.parametrize("extra", [0, 1])
def test_a_suite_is_complete_wherever_the_time_runs_out(extra, monkeypatch):
    (machine,) = machines(1, 3, 3)
    monkeypatch.setattr(restarts, "_SECONDS_FOR_AN_INPUT", 0)
    for readings in (0, 15, 30, 45, 60, 100, 200, 400):
        suite = suite_by(machine, "complete", extra_states=extra, deadline=Fuse(readings))
        assert not fault_can_hide(machine, words_of(suite), 3 + extra)


@pytest.mark.parametrize(
    ("extra", "size"), [(12, r"about [\d,]+ steps"), (10**9, r"over [\d,]{20}")]
)
def test_too_many_extra_states_are_refused_with_the_size(extra, size):
    (machine,) = machines(1, 4, 3)
    with pytest.raises(InputError, match=size):
        suite_by(machine, "complete", extra_states=extra)


def test_the_size_is_counted_rightly_where_few_paths_are_very_long():
    """Random probes would fall into the dead end, and miss nearly all of the suite."""
    rows = [
        (s, x, "", to) for s, other in ("ab", "ba") for x, to in zip("xy", (s, other), strict=True)
    ]
    rows += [(s, str(way), "", "end") for s in "ab" for way in range(30)]
    with pytest.raises(InputError, match="steps"):
        suite_by(Machine.of(rows), "hsi", extra_states=30)


def test_a_classic_method_gives_up_soon_after_the_time_limit(monkeypatch):
    monkeypatch.setattr(classic, "_GRACE_SECONDS", 0)
    with pytest.raises(OutOfTime):
        suite_by(machines(1, 3, 2)[0], "w", deadline=Deadline(0))


def test_a_smaller_bound_is_named_when_equivalent_states_put_the_full_one_out_of_reach(
    caplog, monkeypatch
):
    monkeypatch.setattr(methods, "MAX_STEPS", 1_000)
    monkeypatch.setattr(methods, "_FALLBACK_STEPS", 300)
    counter = Machine.of(
        (str(count), symbol, str(count % 2), str((count + step) % 20))
        for count in range(20)
        for symbol, step in (("up", 1), ("stay", 0))
    )
    suite = suite_by(counter, "complete", extra_states=1)
    assert (suite.complete, suite.max_states) == (False, 5)
    assert "at most 5 states" in caplog.text
    assert {move for walk in suite.walks for move in walk} == set(range(40))
    assert not fault_can_hide(counter, words_of(suite), 5)
