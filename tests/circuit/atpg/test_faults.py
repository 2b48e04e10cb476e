from hypothesis import given

from testgen.circuit.atpg.faults import collapse
from tests.circuit.atpg.naive import all_faults, detectors, netlist_of, netlists


@given(netlists())
def test_each_fault_has_the_tests_of_a_collapsed_one(netlist):
    collapsed = {detectors(netlist, fault) for fault in collapse(netlist).faults}
    assert collapsed == {detectors(netlist, fault) for fault in all_faults(netlist)}


@given(netlists())
def test_the_tests_of_a_fault_detect_what_it_implies(netlist):
    faults, implications, _ = collapse(netlist)
    for fault, implied in implications:
        assert detectors(netlist, faults[fault]) <= detectors(netlist, faults[implied])


def test_a_gate_of_n_inputs_has_n_plus_2_faults_and_an_inverter_adds_none():
    netlist = netlist_of(3, [("NOR", [0, 1, 2]), ("NOT", [3])], [4])
    assert [fault[:2] for fault in collapse(netlist).faults] == [
        (0, 0), (1, 0), (2, 0), (4, 0), (4, 1),
    ]  # fmt: skip
