from dataclasses import replace

import pytest

from testgen.circuit.atpg.stages import generate, grade
from testgen.circuit.check import check_cover, check_vectors
from testgen.circuit.coverage import Fault, Path, Vector, Wire
from testgen.circuit.netlist import Hidden, Level, Reason
from testgen.errors import CheckFailed
from tests.circuit.atpg.naive import netlist_of

AND = netlist_of(2, [("AND", [0, 1])], [2])
VECTORS = ["01", "10", "11"]
A, B, OUT = Wire(0, 2, 0), Wire(1, 2, 1), Wire(2, None, 0)


@pytest.fixture(scope="module")
def result():
    sound = grade(AND, VECTORS)
    check_vectors(AND, sound)
    return sound


@pytest.mark.parametrize(
    ("changes", "detectors", "complaint"),
    [
        ({"vectors": tuple(Vector(v, "0") for v in VECTORS)}, {}, "response is wrong"),
        ({"vectors": tuple(Vector(v + "1", "0") for v in VECTORS)}, {}, "for each input"),
        ({"vectors": tuple(Vector("1x", "0") for _ in VECTORS)}, {}, "for each input"),
        ({}, {Fault(2, 1): 1}, "curve is wrong"),
        ({}, {Fault(0, 1): 1}, "does not detect"),
        ({}, {Fault(0, 0): 2}, "do not add up"),
        ({"lower_bound": 4}, {}, "bound is above"),
        ({"independent": (Fault(0, 1), Fault(2, 1))}, {}, "share a vector"),
    ],
)
def test_a_false_claim_about_vectors_is_caught(result, changes, detectors, complaint):
    faults = replace(result.faults, detectors=result.faults.detectors | detectors)
    with pytest.raises(CheckFailed, match=complaint):
        check_vectors(AND, replace(result, faults=faults, **changes))


def test_a_testable_fault_called_redundant_is_caught(result):
    others = {f: v for f, v in result.faults.detectors.items() if f != Fault(2, 1)}
    faults = replace(result.faults, detectors=others, redundant=(Fault(2, 1),))
    with pytest.raises(CheckFailed, match="undetected fault is detected"):
        check_vectors(AND, replace(result, faults=faults))


@pytest.mark.parametrize(
    ("paths", "complaint"),
    [
        ([Path((A, OUT), 0)], "do not cover"),
        ([Path((A, OUT), 0), Path((B,), 1)], "broken"),
        ([Path((A, B, OUT), 2)], "broken"),
        ([Path((A, OUT), 0), Path((B, OUT), 1), Path((OUT,), 1)], "broken"),
        ([Path((A, OUT), 1), Path((B, OUT), 1)], "does not sensitise"),
        ([Path((A, OUT), 0), Path((B, OUT))], "listed wrongly"),
    ],
)
def test_a_false_claim_about_paths_is_caught(result, paths, complaint):
    with pytest.raises(CheckFailed, match=complaint):
        check_cover(AND, replace(result.cover, paths=tuple(paths)), VECTORS)


def test_a_wire_is_not_left_out_by_calling_it_dead(result):
    cover = replace(result.cover, min_paths=1, paths=(Path((A, OUT), 0),), dead_wires=(B,))
    with pytest.raises(CheckFailed, match="called dead lies on a path"):
        check_cover(AND, cover, VECTORS)


def test_no_fault_that_any_vector_detects_passes_as_redundant(result):
    for fault in result.faults.detectors:
        others = {f: v for f, v in result.faults.detectors.items() if f != fault}
        faults = replace(result.faults, detectors=others, redundant=(fault,))
        with pytest.raises(CheckFailed, match="undetected fault is detected"):
            check_vectors(AND, replace(result, faults=faults))


@pytest.mark.parametrize("method", ["essential-faults", "set-cover"])
def test_a_doubled_set_does_not_pass_as_optimal(result, method):
    doubled = replace(result, vectors=result.vectors * 2, lower_bound=6, method=method)
    with pytest.raises(CheckFailed, match="has no proof"):
        check_vectors(AND, doubled)


def test_a_shortened_fault_list_is_caught(result):
    faults = replace(result.faults, total=1, detectors={Fault(2, 0): 2})
    with pytest.raises(CheckFailed, match="not all there"):
        check_vectors(AND, replace(result, faults=faults))


@pytest.mark.parametrize("rule", [{"held": (Level(0, 1),)}, {"forbidden": ((Level(2, 1),),)}])
def test_a_vector_that_breaks_a_rule_is_caught(rule):
    with pytest.raises(CheckFailed, match="breaks a held input or a constraint"):
        check_vectors(replace(AND, **rule), generate(AND))


def test_a_difference_from_x_is_no_detection():
    netlist = netlist_of(1, [("UNKNOWN", []), ("AND", [0, 1])], [2])
    result = grade(netlist, ["0", "1"])
    assert [vector.outputs for vector in result.vectors] == ["0", "x"]
    assert result.faults.detectors == {Fault(2, 1): 0}
    untestable = {f: r for f, r in result.faults.untestable.items() if f != Fault(0, 1)}
    detectors = {Fault(2, 1): 0, Fault(0, 1): 0}
    faults = replace(result.faults, detectors=detectors, untestable=untestable)
    with pytest.raises(CheckFailed, match="does not detect"):
        check_vectors(netlist, replace(result, faults=faults))


@pytest.mark.parametrize(
    ("netlist", "reason"),
    [
        (replace(AND, held=(Level(0, 0),)), "held"),
        (replace(AND, forbidden=((Level(0, 1), Level(1, 1)),)), "constraint"),
        (netlist_of(1, [("UNKNOWN", []), ("XOR", [0, 1])], [2]), "unknown"),
        (replace(AND, outputs=(0,), hidden=(Hidden(2, Reason.CLOCK),)), "clock"),
    ],
)
def test_an_untestable_fault_does_not_pass_as_redundant_or_with_another_reason(netlist, reason):
    result = generate(netlist)
    check_vectors(netlist, result)
    untestable = result.faults.untestable
    assert (set(untestable.values()), result.faults.redundant) == ({reason}, ())
    faults = replace(result.faults, redundant=tuple(untestable), untestable={})
    with pytest.raises(CheckFailed, match="is only untestable"):
        check_vectors(netlist, replace(result, faults=faults))
    other = next(other for other in Reason if other != reason)
    faults = replace(result.faults, untestable=dict.fromkeys(untestable, other))
    with pytest.raises(CheckFailed, match="for no reason"):
        check_vectors(netlist, replace(result, faults=faults))
