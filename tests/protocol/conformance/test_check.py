import random
from dataclasses import replace

import pytest

from testgen.core.deadline import Deadline
from testgen.errors import CheckFailed
from testgen.protocol.conformance.certificate import StepwiseCertificate
from testgen.protocol.conformance.check import check_complete
from testgen.protocol.conformance.classic import ClassicMethod
from testgen.protocol.conformance.search.restarts import smallest_complete_suite
from testgen.protocol.conformance.separation import Separation
from testgen.protocol.conformance.table import StateTable
from testgen.protocol.machine import Machine
from tests.protocol.conformance.oracle import fault_can_hide, machines

pytestmark = pytest.mark.usefixtures("short_search")


def certified(machine, method, extra):
    rng = random.Random(0)
    classic = ClassicMethod(
        Separation(StateTable(machine, 1)), method.replace("complete", "hsi"), rng
    )
    if method == "complete":
        return smallest_complete_suite(classic, extra, 0, Deadline(), rng)
    return classic.suite(len(machine.states) + extra, Deadline())


def accepted(*arguments):
    try:
        check_complete(*arguments)
    except CheckFailed:
        return False
    return True


@pytest.mark.parametrize("method", ["w", "wp", "hsi", "complete"])
def test_a_certificate_holds_only_for_its_own_tests_and_bound(method):
    (machine,) = machines(1, 4, 2)
    tests, certificate = certified(machine, method, 1)
    assert accepted(machine, tests, 5, certificate)
    assert not accepted(machine, tests, 6, certificate)
    for cut in range(len(tests)):
        shorter = [test[:-1] if at == cut else test for at, test in enumerate(tests)]
        assert not accepted(machine, shorter, 5, certificate)


@pytest.mark.parametrize("method", ["hsi", "complete"])
def test_forged_access_words_and_identifiers_are_rejected(method):
    (machine,) = machines(1, 4, 2)
    tests, honest = certified(machine, method, 0)
    forgeries = [
        replace(honest, identifiers=[[]] * 4),
        replace(honest, access=honest.access[:1]),
        replace(honest, access=[*honest.access[:-1], honest.access[0]]),
    ]
    assert not any(accepted(machine, tests, 4, forgery) for forgery in forgeries)


@pytest.mark.parametrize("extra", [0, 1, 2])
def test_whatever_damaged_suite_is_accepted_is_still_complete(extra):
    rng, verdicts = random.Random(extra), []
    for machine in machines(8, 3, 2):
        _, honest = certified(machine, "complete", extra)
        for _ in range(25):
            runs = list(honest.runs)
            run = rng.randrange(len(runs))
            at = rng.randrange(len(runs[run]))
            runs[run] = (*runs[run][:at], 1 - runs[run][at], *runs[run][at + 1 :])
            verdicts.append(accepted(machine, runs, 3 + extra, replace(honest, runs=runs)))
            assert not (verdicts[-1] and fault_can_hide(machine, runs, 3 + extra))
    assert set(verdicts) == {True, False}


def test_a_step_may_not_start_where_a_loop_may_have_led_to_the_extra_state():
    """The word holds every pair of inputs. Yet a machine that toggles on each can hide a fault."""
    lamp = Machine.of([("on", "x", "0", "on"), ("on", "y", "0", "on")])
    word = (0, 0, 1, 1, 0)
    runs = [word, (1,)]
    steps = [(0, position) for position in range(len(word))]
    assert fault_can_hide(lamp, runs, 2)
    with pytest.raises(CheckFailed, match="extra state"):
        check_complete(lamp, runs, 2, StepwiseCertificate([()], [[]], runs, steps))


def test_a_step_may_not_rely_on_a_later_one():
    (machine,) = machines(1, 4, 3)
    tests, honest = certified(machine, "complete", 0)
    with pytest.raises(CheckFailed, match="not established"):
        check_complete(machine, tests, 4, replace(honest, steps=honest.steps[::-1]))
