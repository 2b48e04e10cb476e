"""What every stage of test generation works with."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from testgen.circuit.atpg.constraints import Constraints
from testgen.circuit.atpg.encoding import Encoding, FaultQuery
from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.justification import Justifier
from testgen.circuit.atpg.logic import Bits
from testgen.circuit.atpg.screening import Screen
from testgen.circuit.atpg.simulator import Simulator

_SAMPLE = 1024  # random vectors, to tell how often each literal holds


class Context:
    """One circuit's faults, their simulator and SAT encoding, and the source of chance."""

    def __init__(self, model: FaultModel, seed: int = 0) -> None:
        self.model = model
        self.fault_count = len(self.model.faults)
        self.screen = Screen(model)
        self.encoding = Encoding(self.model)
        self.random = np.random.default_rng([abs(seed), seed < 0])
        self._constraints = Constraints(model.netlist, self.random)

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.model)

    @cached_property
    def justifier(self) -> Justifier:
        return Justifier(self.model, self.branch().random_vectors(_SAMPLE))

    def branch(self) -> Self:
        """A copy with its own chance, which gives the same results in this process or another."""
        branch = copy(self)
        (branch.random,) = self.random.spawn(1)
        return branch

    def random_vectors(self, count: int) -> Bits:
        size = count, self.model.logic.input_count
        vectors = self.random.integers(2, size=size, dtype=np.bool_)
        return self._constraints.legalise(vectors, self.random)

    def query(self, base: Bits | None = None) -> FaultQuery:
        """A new query, whose free inputs come from `base` or else from chance."""
        return FaultQuery(self.encoding, self.random_vectors(1)[0] if base is None else base)
