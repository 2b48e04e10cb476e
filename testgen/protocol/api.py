"""What can be asked of a state machine: a checked suite, its run, or the grade of any suite."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from testgen.core.costs import plain
from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.formats.source import read_source
from testgen.protocol.check import check_suite
from testgen.protocol.conformance.deterministic import comparable, identifying_suite
from testgen.protocol.conformance.mutation import mutation_scores
from testgen.protocol.diagnosis import equivalent_names, warn_of_defects
from testgen.protocol.machine import Word
from testgen.protocol.model import Model
from testgen.protocol.readers.options import ModelOptions
from testgen.protocol.result import ProtocolSuite, SuiteGrade
from testgen.protocol.running.connection import Connection
from testgen.protocol.running.run import run_suite
from testgen.protocol.selection import wanted_arrows
from testgen.protocol.suite import Request, Suite, require_cost
from testgen.protocol.tour import tour_of_copies, transition_tour

_Path = str | os.PathLike[str]


def protocol_suite(
    model: _Path | Sequence[_Path],
    *,
    method: str = "tour",
    extra_states: int = 0,
    reset_cost: float = 1,
    costs: Mapping[str, float] | None = None,
    resets: bool = True,
    only: Iterable[str] = (),
    since: _Path | None = None,
    observe_states: bool = False,
    ignore_unspecified: bool = False,
    every_copy: bool = False,
    any_order: bool = False,
    adapter: str | None = None,
    timeout: float = 10,
    fail_fast: bool = False,
    diagram: int | str | None = None,
    xstate: int | None = None,
    time_limit: float | None = 20,
    seed: int = 0,
) -> ProtocolSuite:
    """The cheapest suite that `method` finds for the state machine in a file.

    The options are those of `testgen protocol`. GraphWalker models may stand in several files.
    With an `adapter`, the suite is also run, and its document has the field "run".

    >>> from testgen.resources import EXAMPLES
    >>> suite = protocol_suite(EXAMPLES / "protocol/turnstile.fsm", only=["unlocked:push"])
    >>> suite.tests[0].inputs, suite.cost, suite.optimal
    (['coin', 'push'], 3, True)
    """
    deadline = Deadline(time_limit)
    paths = [model] if isinstance(model, str | os.PathLike) else model
    reader = ModelOptions(observe_states, ignore_unspecified, diagram, xstate)
    read = reader.read([read_source(path) for path in paths], costs)
    old = reader.read([read_source(since)]) if since else None
    wanted = wanted_arrows(read, [only] if isinstance(only, str) else list(only), old)
    request = Request(method, extra_states, reset_cost, resets, wanted, every_copy)
    connection = Connection.find(adapter, map(Path, paths), timeout) if adapter else None
    suite = generate(replace(read, any_order=any_order), request, deadline, seed)
    return run(suite, connection, fail_fast=fail_fast) if connection else suite


def generate(model: Model, request: Request, deadline: Deadline, seed: int = 0) -> ProtocolSuite:
    """Diagnose the model, find a suite by the method asked for, and check it."""
    model = model.with_alternatives_joined()
    equivalent = equivalent_names(model)
    warn_of_defects(model, equivalent)
    if not model.machine.transitions:
        cause = f"no input is possible in the initial state, {model.machine.states[0]}"
        raise InputError(cause, "Add a transition out of it, or start in another state.")
    wanted = frozenset(range(len(model.arrows))) if request.wanted is None else request.wanted
    reset_cost, resets = request.reset_cost, request.resets
    if request.every_copy:
        suite = tour_of_copies(model, request, deadline, seed)
        covered = check_suite(model, suite, wanted, resets=resets)
    elif request.method == "tour":
        suite = transition_tour(
            model, wanted, reset_cost=reset_cost, resets=resets, deadline=deadline, seed=seed
        )
        covered = check_suite(model, suite, wanted, resets=resets)
    else:
        suite = identifying_suite(model, request, deadline, seed)
        check_suite(model, suite, (), resets=resets)
        covered = model.covered_by(suite.walks)
    return ProtocolSuite(
        method=request.method,
        cost=plain(suite.cost),
        lower_bound=plain(suite.cost if suite.optimal else suite.lower_bound),
        optimal=suite.optimal,
        model=model,
        walks=suite.walks,
        reset_cost=plain(reset_cost),
        extra_states=request.extra_states,
        complete=suite.complete,
        max_states=suite.max_states,
        wanted=wanted,
        covered=covered,
        equivalent_states=equivalent,
        resets=resets,
    )


def run(suite: ProtocolSuite, connection: Connection, *, fail_fast: bool = False) -> ProtocolSuite:
    """The suite with its `run`, for which the system is taken through it."""
    found = run_suite(
        suite.model,
        suite.walks,
        connection,
        reset_cost=suite.reset_cost,
        resets=suite.resets,
        fail_fast=fail_fast,
    )
    return replace(suite, run=found)


def grade(
    model: Model, words: Sequence[Word], extra: int, reset_cost: float, until: Deadline, seed: int
) -> SuiteGrade:
    """What any tests cover, and the mutants with up to `extra` more states that they kill."""
    require_cost("the reset", reset_cost)
    extra = max(1, extra)
    scores = mutation_scores(comparable(model, "--grade").machine, words, extra, until, seed)
    walks = map(model.machine.with_conditions_as_inputs().walk, words)
    suite = Suite(model.machine, tuple(walks), reset_cost)
    return SuiteGrade(model, suite, model.covered_by(suite.walks), extra, scores)
