"""From a method's name to a checked suite."""

import logging
import random
from bisect import bisect_right

from testgen.core.deadline import Deadline
from testgen.errors import CheckFailed, InputError
from testgen.prose import counted
from testgen.protocol.conformance.bound import complete_lower_bound
from testgen.protocol.conformance.certificate import Certificate
from testgen.protocol.conformance.check import check_complete
from testgen.protocol.conformance.classic import MAX_STEPS, ClassicMethod
from testgen.protocol.conformance.search.restarts import smallest_complete_suite
from testgen.protocol.conformance.separation import Separation
from testgen.protocol.conformance.table import StateTable, maximal
from testgen.protocol.conformance.uio import uio_tests
from testgen.protocol.machine import Machine, Word
from testgen.protocol.suite import Request, Suite

# A report compares the methods only as far as that is quick.
_GLANCE_STATES, _GLANCE_TRANSITIONS, _GLANCE_STEPS = 100, 2_000, 400_000
_GLANCE_SEARCH_STEPS, _GLANCE_WORK = 20_000, 50_000
_FALLBACK_STEPS = 2_000  # what a bound short of n + K may cost

_log = logging.getLogger(__name__)


def conformance_suite(machine: Machine, request: Request, deadline: Deadline, seed: int) -> Suite:
    """A suite by `uio`, `w`, `wp`, `hsi` or `complete`, for a trimmed deterministic machine.

    All but `uio` are checked to detect every faulty implementation that has at most
    `extra_states` more states than the machine.

    >>> switch = Machine.of([("off", "press", "light", "on"), ("on", "press", "dark", "off")])
    >>> suite = conformance_suite(switch, Request("complete"), Deadline(), seed=0)
    >>> suite.walks, suite.complete, suite.optimal
    (((0, 1, 0),), True, True)
    """
    method, extra_states, reset_cost = request.method, request.extra_states, request.reset_cost
    rng = random.Random(seed)
    separation = Separation(StateTable(machine, reset_cost))
    if method == "uio":
        tests = uio_tests(machine, separation, request.resets, deadline, rng)
        walks = tuple(map(machine.walk, tests))
        if len({move for walk in walks for move in walk}) < len(machine.transitions):
            raise CheckFailed("the UIO tour misses a transition")
        return Suite(machine, walks, reset_cost)

    classic = ClassicMethod(separation, "hsi" if method == "complete" else method, rng)
    wanted = len(machine.states) + extra_states
    max_states = _provable_bound(machine, classic, extra_states)
    extra = max_states - len(separation.apart)
    lower_bound = complete_lower_bound(separation, extra)
    certificate: Certificate
    if method == "complete" and separation.total:
        tests, certificate = smallest_complete_suite(classic, extra, lower_bound, deadline, rng)
    else:
        tests, certificate = classic.suite(max_states, deadline)
    if max_states < wanted:
        tests = _with_every_transition(machine, tests)
    check_complete(machine, tests, max_states, certificate)
    walks = tuple(map(machine.walk, tests))
    return Suite(machine, walks, reset_cost, lower_bound, max_states == wanted, max_states)


def method_sizes(
    machine: Machine, extra_states: int, reset_cost: float, deadline: Deadline
) -> dict[str, float]:
    """The cost of each method's suite, for a glance: `complete` gets only a short search.

    A method is left out if its suite is large. The clock matters only once the deadline is reached.
    """
    if len(machine.transitions) > _GLANCE_TRANSITIONS or len(machine.states) > _GLANCE_STATES:
        return {}
    uio = conformance_suite(machine, Request("uio", reset_cost=reset_cost), deadline, seed=0)
    sizes, max_states = {"uio": uio.cost}, len(machine.states) + extra_states
    separation = Separation(StateTable(machine, reset_cost))
    for method in ("w", "wp", "hsi"):
        classic = ClassicMethod(separation, method, rng := random.Random(0))
        if deadline.expired or (steps := classic.size(max_states).steps) > _GLANCE_STEPS:
            continue
        suites = {method: classic.suite(max_states, Deadline())[0]}
        if method == "hsi" and not separation.total:
            suites["complete"] = suites["hsi"]
        elif method == "hsi" and steps <= _GLANCE_SEARCH_STEPS:
            extra = max_states - len(classic.access)
            suites["complete"], _ = smallest_complete_suite(
                classic, extra, 0, deadline, rng, _GLANCE_WORK
            )
        for name, tests in suites.items():
            sizes[name] = Suite(machine, tuple(map(machine.walk, tests)), reset_cost).cost
    return sizes


def _provable_bound(machine: Machine, classic: ClassicMethod, extra_states: int) -> int:
    """n + K if that suite can be built, or else a smaller bound, with a warning."""
    wanted = len(machine.states) + extra_states
    if (size := classic.size(wanted)).steps <= MAX_STEPS:
        return wanted
    too_large = (
        f"a suite that is complete for {counted(wanted, 'state')} ({extra_states:,} extra) would"
        f" take {size}, and the limit is {MAX_STEPS:,}"
    )
    distinct = classic.cliques[0].bit_count()
    if distinct == len(machine.states) or classic.size(distinct + extra_states).steps > MAX_STEPS:
        remedy = "Allow fewer extra states" if extra_states else "Test the model in parts"
        raise InputError(too_large, f"{remedy}, or use the method uio.")
    larger = range(distinct + extra_states + 1, wanted)
    fitting = bisect_right(larger, _FALLBACK_STEPS, key=lambda bound: classic.size(bound).steps)
    max_states = distinct + extra_states + fitting
    _log.warning(
        f"{too_large}. Tests tell only {distinct:,} of the model's {len(machine.states):,} states"
        f" from each other, so this suite is proved only for implementations with at most"
        f" {counted(max_states, 'state')}, and is not called complete."
        + (" --ignore-unspecified may tell more states apart." if machine.partial else "")
    )
    return max_states


def _with_every_transition(machine: Machine, tests: list[Word]) -> list[Word]:
    """Add tests for the transitions that were missed because their states had been merged."""
    covered = {position for test in tests for position in machine.walk(test)}
    access: dict[int, Word] = {machine.initial: ()}
    added = []
    for state in machine.reachable:
        for symbol, (position, *_) in machine.leaving[state].items():
            word = (*access[state], symbol)
            access.setdefault(machine.transitions[position].target, word)
            if position not in covered:
                added.append(word)
    return maximal([*tests, *added])
