"""What every stage of test generation works with."""

import numpy as np

from testgen.circuit.atpg.encoding import Encoding, FaultQuery
from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.logic import Bits
from testgen.circuit.atpg.simulator import Simulator
from testgen.circuit.netlist import Netlist
from testgen.core.engines.sat import Sat


class Context:
    """One circuit's faults, their simulator and SAT encoding, and the source of chance."""

    def __init__(self, netlist: Netlist, seed: int = 0) -> None:
        self.model = FaultModel(netlist)
        self.fault_count = len(self.model.faults)
        self.simulator = Simulator(self.model)
        self.encoding = Encoding(self.model)
        self.random = np.random.default_rng([abs(seed), seed < 0])

    def random_vectors(self, count: int) -> Bits:
        return self.random.integers(2, size=(count, self.model.logic.input_count), dtype=np.bool_)

    def query(self, base: Bits | None = None, sat: Sat | None = None) -> FaultQuery:
        """A new query, whose free inputs come from `base` or else from chance."""
        return FaultQuery(self.encoding, self.random_vectors(1)[0] if base is None else base, sat)

    def recycled(self, query: FaultQuery | None, base: Bits) -> FaultQuery:
        """A query about `base`: the given one while it lasts, since loading is dear."""
        if query is None or query.is_bloated():
            return self.query(base)
        if query.base is not base:
            query.rebase(base, self.simulator.sweep.truth(base))
        return query
