"""What is asked of a suite, and the suite that a method finds, with its cost and bound."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np

from testgen.core.costs import exact_units, plain
from testgen.errors import InputError
from testgen.formats.numbers import checked_cost
from testgen.prose import listing
from testgen.protocol.machine import Machine, Walk

METHODS = ("tour", "uio", "w", "wp", "hsi", "complete")


def require_cost(what: str, cost: float) -> None:
    try:
        checked_cost(cost)
    except ValueError as error:
        cause = f"the cost of {what} cannot be used: {error}"
        raise InputError(cause, "Give a number from 0 up.") from None


@dataclass(frozen=True)
class Request:
    """What is asked of a suite. `wanted` holds arrows, where not all are to be covered."""

    method: str = "tour"
    extra_states: int = 0
    reset_cost: float = 1
    resets: bool = True
    wanted: frozenset[int] | None = None
    every_copy: bool = field(default=False, compare=False)  # of an arrow, in the expanded machine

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
        if self.every_copy and method != "tour":
            raise InputError(
                f"--method {method} always takes every copy", "Leave out --every-copy."
            )
        if self.wanted is not None and method != "tour":
            cause = f"--method {method} tests the whole model, so it cannot take --only or --since"
            raise InputError(cause, "Use --method tour.")


@dataclass(frozen=True)
class Suite:
    """Tests that each start with a reset and may end in any state."""

    machine: Machine
    walks: tuple[Walk, ...]
    reset_cost: float = 1
    lower_bound: float = 0  # no suite with the same guarantee costs less
    complete: bool = False  # true only once the completeness checker has agreed
    max_states: int | None = None  # proved: it detects every faulty machine with no more states

    @cached_property
    def cost(self) -> float:
        """Added up exactly, as the bound is."""
        uses = Counter(chain.from_iterable(self.walks))
        costs = [self.reset_cost, *(self.machine.transitions[position].cost for position in uses)]
        return plain(exact_units(np.array(costs, float)).total([len(self.walks), *uses.values()]))

    @property
    def optimal(self) -> bool:
        return self.cost <= self.lower_bound
