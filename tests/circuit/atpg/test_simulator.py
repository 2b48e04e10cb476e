import numpy as np
import pytest
from hypothesis import given

from testgen.circuit.atpg import fault_model, simulator, sweep
from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.faults import collapse
from testgen.circuit.atpg.simulator import Simulator
from tests.circuit.atpg.naive import all_vectors, chips, detectors, netlist_of


@pytest.fixture(params=["as set", "tiny"])
def limits(request, monkeypatch):
    """Tiny limits make a small circuit take the ways of a huge one."""
    if request.param == "tiny":
        monkeypatch.setattr(fault_model, "_LONGEST_CONDITION", 2)
        monkeypatch.setattr(fault_model, "_REACH_BITS", 2)
        monkeypatch.setattr(sweep, "_OUTPUT_BLOCKS", 2)
        monkeypatch.setattr(simulator, "_MOST_LANES", 3)
        monkeypatch.setattr(simulator, "_SWEEPS", 2)


@given(netlist=chips(most_gates=24))
def test_every_way_of_simulating_agrees_with_one_fault_at_a_time(limits, netlist):
    under_test = Simulator(FaultModel(netlist, collapse(netlist).faults))
    vectors = all_vectors(netlist)
    rows = np.array([[bit == "1" for bit in vector] for vector in vectors])
    tests = [detectors(netlist, fault) for fault in under_test.model.faults]
    expected = [[vector in own for vector in vectors] for own in tests]

    assert np.array([under_test.detected_by(row) for row in rows]).T.tolist() == expected
    words = under_test.detections(rows, range(len(tests)))
    assert [[word >> lane & 1 for lane in range(len(rows))] for word in words] == expected
    firsts = [own.index(True) if any(own) else -1 for own in expected]
    assert under_test.first_detections(rows, np.zeros(len(tests), bool)).tolist() == firsts


def test_stems_beyond_the_lanes_of_one_sweep_take_further_passes(monkeypatch):
    monkeypatch.setattr(sweep, "_MOST_LANES", 64)
    gates = [("XOR", [net, net - 2]) for net in range(2, 152)]
    netlist = netlist_of(3, [*gates, ("AND", [150, 151, 152])], [153])
    under_test = Simulator(FaultModel(netlist, collapse(netlist).faults))
    rows = np.array([[bit == "1" for bit in vector] for vector in all_vectors(netlist)])
    words = under_test.detections(rows, range(len(under_test.model.faults)))

    assert len(under_test.model.stems) > 128
    assert any(words[:100])
    for lane, row in enumerate(rows):
        assert under_test.detected_by(row).tolist() == [word >> lane & 1 for word in words]
