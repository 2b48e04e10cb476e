import random

import numpy as np
import pytest
from hypothesis import given

from testgen.circuit.atpg import encoding, incompatibility
from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.faults import collapse
from testgen.circuit.atpg.incompatibility import Incompatibility
from testgen.core.deadline import Deadline
from tests.circuit.atpg.naive import chips, detectors


@pytest.mark.parametrize("window", [2, 100])
@given(netlist=chips(most_gates=24))
def test_sat_finds_a_shared_test_exactly_where_there_is_one(monkeypatch, window, netlist):
    monkeypatch.setattr(encoding, "_FIRST_WINDOW", window)
    monkeypatch.setattr(encoding, "_WINDOW_GROWTH", 2)
    context = Context(FaultModel(netlist, collapse(netlist).faults))
    tests = [detectors(netlist, fault) for fault in context.model.faults]
    query, chance = context.query(), random.Random(0)
    for fault in range(len(tests)):
        for pair in [fault, fault], [fault, chance.randrange(len(tests))]:
            shared = tests[pair[0]] & tests[pair[1]]
            while verdict := query.solve(pair, None):
                if "".join(str(int(bit)) for bit in query.vector()) in shared:
                    break
                widenings = context.encoding.widenings
                context.encoding.widen(pair)
                assert context.encoding.widenings > widenings
            assert verdict == bool(shared)


@pytest.mark.parametrize("memory", [100, 2**20])
@given(netlist=chips())
def test_faults_called_incompatible_share_no_test(monkeypatch, memory, netlist):
    monkeypatch.setattr(incompatibility, "_MOST_BYTES", memory)
    context = Context(FaultModel(netlist, collapse(netlist).faults))
    tests = [detectors(netlist, fault) for fault in context.model.faults]
    known = Incompatibility(context, np.arange(len(tests)), Deadline())
    for fault, own in enumerate(tests):
        assert not any(own & tests[other] for other in np.flatnonzero(known.of(fault)))
