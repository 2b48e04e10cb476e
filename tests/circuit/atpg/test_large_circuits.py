"""The methods for large circuits, on small ones, where every vector can be tried."""

import os
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from testgen.circuit.atpg import compaction, fault_list, merging, screening, settling, stages
from testgen.circuit.atpg.context import Context
from testgen.circuit.atpg.encoding import Encoding, LocalQuery
from testgen.circuit.atpg.fault_list import FaultList
from testgen.circuit.atpg.fault_model import FaultModel
from testgen.circuit.atpg.faults import collapse
from testgen.circuit.atpg.shared_copy import SharedCopyQuery
from testgen.circuit.check import check_vectors
from testgen.circuit.netlist import Level
from testgen.core.deadline import Deadline
from tests.circuit.atpg.naive import (
    all_vectors,
    chips,
    detectors,
    is_legal,
    netlist_of,
    random_netlist,
)


def context_of(netlist):
    return Context(FaultModel(netlist, collapse(netlist).faults))


def text(vector):
    return "".join(str(int(bit)) for bit in vector)


def matrix(vectors):
    return np.array([[bit == "1" for bit in vector] for vector in vectors])


def classified(context):
    faults = FaultList(context)
    faults.try_random_vectors()
    faults.evolve(Deadline())
    faults.classify(Deadline())
    return faults


@given(netlist=chips(most_gates=24))
def test_the_screen_credits_only_vectors_that_detect(monkeypatch, netlist):
    monkeypatch.setattr(screening, "_LANES", 50)
    context, vectors = context_of(netlist), all_vectors(netlist)
    rows = context.screen.detect(matrix(vectors), np.arange(context.fault_count))
    for fault, row in zip(context.model.faults, rows, strict=True):
        assert row < 0 or vectors[row] in detectors(netlist, fault)


def test_a_vector_is_tried_on_its_own_fault_though_no_single_path_shows_that():
    context = context_of(netlist_of(1, [("AND", [0, 0])], [1]))
    stem, zero = np.array([context.model.faults.index((0, 1, None))]), matrix(["0"])
    assert context.screen.detect(zero, stem).tolist() == [-1]
    assert context.screen.detect(zero, stem, meant_for=stem).tolist() == [0]


@given(chips(most_gates=24))
def test_a_shared_copy_admits_every_test_and_a_whole_one_nothing_else(netlist):
    model = context_of(netlist).model
    stems = set(model.stems) - model.logic.three_valued
    faults = [fault for fault, stem in enumerate(model.fault_stems) if stem in stems]
    behind = {node for readers in model.fanouts for node in readers} | stems
    for nodes in stems, {node for node in behind if node % 3} | stems, behind:
        query = SharedCopyQuery(model, np.zeros(len(netlist.inputs), bool))
        query.copy(faults, nodes - model.logic.three_valued)
        for fault in faults:
            tests = detectors(netlist, model.faults[fault])
            if not query.solve([fault], None):
                assert not tests
            elif nodes is behind and not netlist.unknowns:
                assert text(query.vector()) in tests


@given(chips(most_gates=24))
def test_a_local_query_admits_every_test_and_a_wide_one_nothing_else(netlist):
    model = context_of(netlist).model
    for nodes in 3, 8, 1000:
        query = LocalQuery(Encoding(model, nodes), nodes, np.zeros(len(netlist.inputs), bool))
        for number, fault in enumerate(model.faults):
            verdict, tests = query.solve([number], None), detectors(netlist, fault)
            assert verdict == bool(tests) or (verdict and nodes < 1000)


def test_random_vectors_meet_a_reset_s_constraints_and_leave_the_state_to_chance():
    resets = tuple((Level(0, 1), Level(state, 1)) for state in range(1, 41))
    netlist = replace(netlist_of(41, [], range(41)), forbidden=resets)
    vectors = context_of(netlist).random_vectors(1000)
    assert all(is_legal(netlist, text(vector)) for vector in vectors)
    assert len(np.unique(vectors, axis=0)) > 800


@settings(max_examples=30)
@given(netlist=chips(most_gates=30))
def test_narrow_rounds_settle_every_fault_truly(monkeypatch, netlist):
    narrow = (settling._Effort(100, 4, 1, 3, 1), settling._Effort(100, 16, 2, 100, 2))
    monkeypatch.setattr(settling, "QUICK_ROUNDS", narrow)
    monkeypatch.setattr(settling, "_BATCH", 2)
    context = context_of(netlist)
    faults = FaultList(context)
    faults.classify(Deadline())
    for fault, row, testless in zip(
        context.model.faults, faults.witness, faults.testless, strict=True
    ):
        tests = detectors(netlist, fault)
        assert not tests if testless else text(faults.vectors[row]) in tests


@settings(max_examples=30)
@given(netlist=chips(most_inputs=6, most_gates=24))
def test_merged_vectors_detect_the_same_faults(monkeypatch, netlist):
    monkeypatch.setattr(merging, "_CUBES", 8)
    monkeypatch.setattr(merging, "_LEAST_BATCH", 2)
    context = context_of(netlist)
    old = classified(context).tests()
    new = merging.merge(context, old, Deadline())
    assert len(new.vectors) <= len(old.vectors)
    for fault, row in zip(context.model.faults, new.rows, strict=True):
        tests = detectors(netlist, fault)
        assert text(new.vectors[row]) in tests if tests else row < 0


def test_a_cube_does_not_rely_on_a_value_that_its_fault_changes():
    multiplexer = [("NOT", [0]), ("AND", [0, 1]), ("AND", [3, 2]), ("OR", [4, 5])]
    netlist = netlist_of(3, multiplexer, [6])
    context, vectors = context_of(netlist), all_vectors(netlist)
    for number, fault in enumerate(context.model.faults):
        for test in (tests := detectors(netlist, fault)):
            cube = context.justifier.cubes(matrix([test]), np.array([0]), np.array([number]))
            fixed = [level // 2 for level, is_needed in enumerate(cube) if is_needed]
            assert {v for v in vectors if all(v[at] == test[at] for at in fixed)} <= tests


WIDE_GATES = netlist_of(
    120, [("AND", range(n, n + 30)) for n in range(0, 120, 30)], range(120, 124)
)


def test_the_tests_of_separate_gates_are_merged():
    context = context_of(WIDE_GATES)
    assert len(merging.merge(context, classified(context).tests(), Deadline()).vectors) == 31


def test_where_time_is_short_a_merged_set_comes_with_a_bound(monkeypatch):
    monkeypatch.setattr(compaction, "_SECONDS_PER_TARGET_AND_NODE", 10**6)
    result = stages.generate(WIDE_GATES, deadline=Deadline(600))
    check_vectors(WIDE_GATES, result)
    assert (result.cost, result.lower_bound) == (31, 31)


def test_grading_that_is_cut_short_still_credits_most_faults(monkeypatch):
    monkeypatch.setattr(stages, "_GRACE_SECONDS", 0)
    result = stages.grade(WIDE_GATES, ["1" * 120, "0" + "1" * 119], deadline=Deadline(0))
    check_vectors(WIDE_GATES, result)
    assert (len(result.faults.detectors), result.faults.missed) == (6, ())


def test_aiming_finds_tests_that_chance_never_would():
    context, faults = context_of(WIDE_GATES), np.arange(128)
    aimed = context.justifier.aim(context.random_vectors(128), faults, context.random)
    assert (context.screen.detect(aimed, faults) >= 0).all()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no second process")
def test_a_second_process_changes_no_result(monkeypatch):
    monkeypatch.setattr(fault_list, "_RANDOM_VECTORS", 1)
    monkeypatch.setattr(fault_list, "_BREEDING_COST", 10**6)
    netlist = random_netlist(5, most_inputs=30, most_gates=80)
    alone = classified(context_of(netlist)).tests()
    monkeypatch.setattr(fault_list, "_WORTH_A_PROCESS", 0)
    together = classified(context_of(netlist)).tests()
    assert len(alone.vectors) > 3
    assert all(map(np.array_equal, alone, together))
