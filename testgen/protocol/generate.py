"""From a model to a checked suite."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from testgen.core.costs import plain
from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.formats.source import read_source
from testgen.prose import listing
from testgen.protocol.check import check_suite
from testgen.protocol.deterministic import identifying_suite
from testgen.protocol.diagnosis import equivalent_names, warn_of_defects
from testgen.protocol.model import Model
from testgen.protocol.model_options import ModelOptions, require_cost
from testgen.protocol.result import ProtocolSuite
from testgen.protocol.selection import changed_arrows, chosen_arrows
from testgen.protocol.tour import transition_tour

METHODS = ("tour", "uio", "w", "wp", "hsi", "complete")
_Path = str | os.PathLike[str]


@dataclass(frozen=True)
class Request:
    """What is asked of a suite. `wanted` holds arrows, where not all are to be covered."""

    method: str = "tour"
    extra_states: int = 0
    reset_cost: float = 1
    resets: bool = True
    wanted: frozenset[int] | None = None

    def __post_init__(self) -> None:
        method = self.method
        require_cost("the reset", self.reset_cost)
        if method not in METHODS:
            raise InputError(f'"{method}" is not a method', f"Use one of {listing(METHODS)}.")
        if self.extra_states < 0:
            raise InputError("the number of extra states is negative", "Give 0 or more.")
        if self.extra_states and method in ("tour", "uio"):
            cause = f"--method {method} gives no guarantee about extra states"
            raise InputError(cause, "Use --method complete.")
        if not self.resets and method not in ("tour", "uio"):
            raise InputError(f"--method {method} needs resets", "Use --method uio or tour.")
        if self.wanted is not None and method != "tour":
            cause = f"--method {method} tests the whole model, so it cannot take --only or --since"
            raise InputError(cause, "Use --method tour.")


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
    time_limit: float | None = 20,
    seed: int = 0,
) -> ProtocolSuite:
    """The cheapest suite that `method` finds for the state machine in a file.

    The options are those of `testgen protocol`. GraphWalker models may stand in several files.

    >>> from testgen.resources import EXAMPLES
    >>> suite = protocol_suite(EXAMPLES / "protocol/turnstile.fsm", only=["unlocked:push"])
    >>> suite.tests[0].inputs, suite.cost, suite.optimal
    (['coin', 'push'], 3, True)
    """
    deadline = Deadline(time_limit)
    paths = [model] if isinstance(model, str | os.PathLike) else model
    reader = ModelOptions(observe_states, ignore_unspecified)
    read = reader.read([read_source(path) for path in paths], costs)
    old = reader.read([read_source(since)]) if since else None
    wanted = wanted_arrows(read, [only] if isinstance(only, str) else list(only), old)
    return generate(read, Request(method, extra_states, reset_cost, resets, wanted), deadline, seed)


def wanted_arrows(model: Model, only: Sequence[str], old: Model | None) -> frozenset[int] | None:
    """The arrows that are chosen or changed, or None for all."""
    if not only and old is None:
        return None
    return frozenset(chosen_arrows(model, only) | (changed_arrows(model, old) if old else set()))


def generate(model: Model, request: Request, deadline: Deadline, seed: int = 0) -> ProtocolSuite:
    equivalent = equivalent_names(model)
    warn_of_defects(model, equivalent)
    if not model.machine.transitions:
        cause = f"no input is possible in the initial state, {model.machine.states[0]}"
        raise InputError(cause, "Add a transition out of it, or start in another state.")
    wanted = frozenset(range(len(model.arrows))) if request.wanted is None else request.wanted
    reset_cost, resets = request.reset_cost, request.resets
    if request.method == "tour":
        suite = transition_tour(
            model, wanted, reset_cost=reset_cost, resets=resets, deadline=deadline, seed=seed
        )
        covered = check_suite(model, suite, wanted, resets=resets)
    else:
        suite = identifying_suite(
            model,
            request.method,
            extra_states=request.extra_states,
            reset_cost=reset_cost,
            resets=resets,
            deadline=deadline,
            seed=seed,
        )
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
    )
