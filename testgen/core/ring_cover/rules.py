"""Which rings are allowed, and what a ring costs."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from testgen.errors import InputError, require_one_of

Objective = Literal["min-sum", "min-max", "equipment"]
Technology = Literal["unidirectional", "bidirectional"]
Failure = Literal["links", "ducts", "nodes"]

# Sums of decimals miss by a last digit: 0.1 + 0.2 must still fit in 0.3.
ROUNDING = 1e-9
_FLOAT_ERROR = 1e-13  # of a sum of weights


@dataclass(frozen=True)
class RingRules:
    """The limits on one ring and its cost.

    A ring's *capacity* is the sum of its links' weights if it is unidirectional, and the largest
    of them if it is bidirectional. `min-sum` and `min-max` charge the one and the other.
    `equipment` charges each node of the ring for every `unit` of capacity or part of one.

    >>> RingRules("equipment", unit=24).cost(size=4, load=70, peak=30)
    np.float64(8.0)
    """

    objective: Objective = "min-sum"
    max_nodes: int = 16  # 0 lifts the limit
    max_length: float = math.inf
    unit: float = 24
    technology: Technology | None = None  # only `equipment` leaves a choice
    parallel_rings: bool = False  # parallel links run apart, so two of them make a ring
    survive: Failure = field(default="links", compare=False)  # hashed only where it is given

    def __post_init__(self) -> None:
        require_one_of("objective", self.objective, get_args(Objective))
        require_one_of("survive", self.survive, get_args(Failure))
        if self.technology:
            require_one_of("technology", self.technology, get_args(Technology))
        if self.max_nodes and self.max_nodes < self.fewest_links:
            raise InputError(
                f"no ring has at most {self.max_nodes} nodes",
                f"Allow {self.fewest_links} or more, or 0 for no limit.",
            )
        if not self.max_length > 0:
            raise InputError(f"no ring is at most {self.max_length:g} long", "Give more than 0.")
        if not 1e-6 <= self.unit < math.inf:
            raise InputError(f"a unit cannot carry {self.unit:g}", "Give 0.000001 or more.")
        if self.technology not in (None, self.ring_technology):
            raise InputError(
                f"{self.objective} is the cost of {self.ring_technology} rings",
                f"For {self.technology} rings choose another objective.",
            )

    @property
    def fewest_links(self) -> int:
        return 2 if self.parallel_rings else 3

    @property
    def ring_technology(self) -> Technology:
        if self.objective == "equipment":
            return self.technology or "bidirectional"
        return "unidirectional" if self.objective == "min-sum" else "bidirectional"

    def capacity(self, load: Any, peak: Any) -> Any:
        """The traffic that a ring must carry, from the sum and the largest of its weights."""
        return load if self.ring_technology == "unidirectional" else peak

    def units(self, capacity: Any) -> Any:
        """`exact_units` for floats and arrays of them. It errs low, which keeps bounds true."""
        return np.maximum(1, np.ceil(capacity / self.unit * (1 - _FLOAT_ERROR) - ROUNDING))

    def exact_units(self, capacity: Fraction) -> int:
        """The equipment at each node. A ring with no traffic yet still needs one unit."""
        return max(1, math.ceil(capacity / self.exact_unit - Fraction(ROUNDING)))

    @cached_property
    def exact_unit(self) -> Fraction:
        return Fraction(str(self.unit))

    def cost(self, size: Any, load: Any, peak: Any) -> Any:
        """The cost of one ring or of arrays of them. It never falls when an argument grows."""
        capacity = self.capacity(load, peak)
        return size * self.units(capacity) if self.objective == "equipment" else capacity
