import csv
import signal
from dataclasses import replace
from itertools import combinations, count
from operator import eq, le
from types import SimpleNamespace

import networkx as nx
import pytest
from hypothesis import given, settings

import testgen
from testgen.circuit import api
from testgen.circuit.api import generate_vectors
from testgen.circuit.atpg import fault_list, paths, stages
from testgen.circuit.atpg.faults import collapse
from testgen.circuit.atpg.sweep import Sweep
from testgen.circuit.check import check_cover, check_vectors, responses
from testgen.circuit.readers import read_circuit
from testgen.core import deadline
from testgen.core.deadline import Deadline
from testgen.errors import CheckFailed, InputError
from testgen.resources import EXAMPLES
from tests.circuit.atpg import naive
from tests.circuit.atpg.naive import chips, detectors, netlist_of, netlists, random_netlist


def generate(netlist, **options):
    result = stages.generate(netlist, **options)
    check_vectors(netlist, result)
    return result


def grade(netlist, vectors, **options):
    result = stages.grade(netlist, vectors, **options)
    check_vectors(netlist, result)
    return result


def sensitised_wires(netlist, result):
    """The wires on the result's sensitised paths, each of which is checked."""
    wires = set()
    for path in result.cover.paths:
        if path.vector is not None:
            values, _ = naive.simulate(netlist, result.vectors[path.vector].inputs)
            assert all(naive.passes(netlist, values, wire) for wire in path.wires)
            wires.update(path.wires)
    return wires


def sensitised_by(netlist, vectors):
    legal = [vector for vector in vectors if naive.is_legal(netlist, vector)]
    return set().union(*(naive.wires_on_paths(netlist, vector) for vector in legal))


def assert_coverage_is_true(netlist, result, curve_is=eq):
    assert not (result.waived and naive.truth_table(netlist))
    netlist = naive.without_waived(netlist, result)
    vectors = [vector.inputs for vector in result.vectors]
    tests = {fault: detectors(netlist, fault) for fault in collapse(netlist).classes}
    assert [naive.simulate(netlist, v)[1] for v in vectors] == [v.outputs for v in result.vectors]
    curve = [
        sum(not own.isdisjoint(vectors[: last + 1]) for own in tests.values())
        for last in range(len(vectors))
    ]
    assert all(curve_is(said, true) for said, true in zip(result.faults.curve, curve, strict=True))
    for fault in [*result.faults.redundant, *result.faults.untestable]:
        assert not tests[fault]
        assert result.faults.untestable.get(fault) == naive.reason(netlist, fault)
    assert all(tests[f] and tests[f].isdisjoint(vectors) for f in result.faults.missed)
    assert all(tests[fault] for fault in result.independent)
    assert not any(tests[f] & tests[g] for f, g in combinations(result.independent, 2))
    assert sensitised_wires(netlist, result) == sensitised_by(netlist, vectors)


@pytest.fixture(params=["with random vectors", "by SAT alone"])
def search(request, monkeypatch):
    if request.param == "by SAT alone":
        monkeypatch.setattr(fault_list, "_BREEDING_COST", 10**6)
        monkeypatch.setattr(fault_list, "_RANDOM_VECTORS", 1)


@given(netlist=chips())
def test_each_fault_is_detected_or_has_no_test(search, netlist):
    result = generate(netlist)
    assert_coverage_is_true(netlist, result)
    assert not result.faults.aborted + result.faults.missed


@given(netlists(most_inputs=4))
def test_a_small_circuit_gets_the_fewest_vectors(netlist):
    result = generate(netlist)
    assert result.lower_bound == naive.fewest_vectors(netlist) == result.cost


@given(netlist=chips())
def test_the_goal_paths_sensitises_every_wire_that_can_be(search, netlist):
    result = generate(netlist, goal="paths")
    possible = sensitised_by(naive.without_waived(netlist, result), naive.all_vectors(netlist))
    assert_coverage_is_true(netlist, result)
    assert sensitised_wires(netlist, result) == possible
    assert set(result.cover.false_wires) == naive.wires_on_paths(netlist) - possible
    assert not result.faults.aborted + result.cover.missed_wires + result.cover.undecided_wires


@pytest.mark.parametrize("size", [0, 2])
@given(netlist=chips())
def test_grading_tells_what_was_missed_from_what_is_impossible(size, netlist):
    vectors = naive.all_vectors(netlist)[::-1][:size]
    result = grade(netlist, vectors)
    legal = naive.without_waived(netlist, result)
    possible = sensitised_by(legal, naive.all_vectors(netlist))
    assert [vector.inputs for vector in result.vectors] == vectors
    assert_coverage_is_true(netlist, result)
    assert not result.faults.aborted
    assert set(result.cover.missed_wires) == possible - sensitised_by(legal, vectors)
    for fault, first in result.faults.detectors.items():
        assert first == min(map(vectors.index, detectors(legal, fault).intersection(vectors)))


@given(netlists())
def test_responses_are_those_of_the_naive_simulator(netlist):
    table = naive.truth_table(netlist)
    assert responses(netlist, list(table)) == list(table.values())


@given(netlists())
def test_the_plan_has_as_many_paths_as_the_largest_antichain_of_wires(netlist):
    """Dilworth's theorem, through a bipartite matching."""
    live = naive.wires_on_paths(netlist)
    order = nx.DiGraph((a, b) for a in live for b in live if a.reader == b.net)
    pairs = nx.Graph(((a, 0), (b, 1)) for a, b in nx.transitive_closure_dag(order).edges)
    matching = nx.bipartite.maximum_matching(pairs, [node for node in pairs if node[1] == 0])
    cover = paths.fewest_paths(netlist)
    check_cover(netlist, cover)
    assert cover.min_paths == len(cover.paths) == len(live) - len(matching) // 2
    assert set(cover.dead_wires) == set(naive.wires(netlist)) - live


@pytest.mark.parametrize("goal", ["faults", "paths"])
@settings(max_examples=10)
@given(netlist=chips())
def test_the_result_is_true_wherever_the_time_runs_out(monkeypatch, search, goal, netlist):
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=count().__next__))
    for ticks in 0, 30, 300, 1500:
        result = generate(netlist, goal=goal, deadline=Deadline(ticks))
        assert_coverage_is_true(netlist, result, curve_is=le)
        assert not result.faults.missed


@settings(max_examples=15)
@given(netlist=netlists())
def test_grading_calls_no_fault_missed_for_lack_of_time(monkeypatch, netlist):
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=count().__next__))
    for ticks in 0, 10, 30, 300:
        result = grade(netlist, naive.all_vectors(netlist), deadline=Deadline(ticks))
        assert_coverage_is_true(netlist, result, curve_is=le)
        assert not result.faults.missed


def test_a_small_circuit_is_settled_though_reading_took_all_the_time(monkeypatch, caplog):
    monkeypatch.setattr(stages, "_GRACE_SECONDS", 60)  # however busy the machine is
    result = generate(netlist_of(30, [("AND", range(30))], [30]), deadline=Deadline(0))
    assert (len(result.faults.detectors), result.faults.aborted) == (32, ())
    assert "before the vectors were fully compacted" in caplog.text


def test_vectors_are_not_simulated_again_once_the_time_is_up(monkeypatch):
    monkeypatch.setattr(stages, "_GRACE_SECONDS", 0)
    limit, classify = Deadline(), fault_list.FaultList.classify

    def settle_and_stop(self, until):
        classify(self, until)
        limit.stop()
        monkeypatch.setattr(Sweep, "truth", lambda *_: pytest.fail("a sweep after the limit"))

    monkeypatch.setattr(fault_list.FaultList, "classify", settle_and_stop)
    result = generate(netlist_of(30, [("AND", range(30))], [30]), deadline=limit)
    assert (len(result.faults.detectors), result.cost) == (32, 32)


def test_ctrl_c_keeps_a_complete_set(monkeypatch, cli):
    classify = fault_list.FaultList.classify

    def settle_and_interrupt(self, until):
        classify(self, until)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(fault_list.FaultList, "classify", settle_and_interrupt)
    run = cli("circuit", EXAMPLES / "circuit/full_adder.bench", "--json")
    assert (run.status, run.document["faults"]["detected"]) == (0, 26)
    assert not run.document["optimal"]
    assert "Stopping with the best result so far" in run.err


def test_faults_that_the_time_left_unsettled_are_aborted(monkeypatch, caplog):
    monkeypatch.setattr(stages, "_GRACE_SECONDS", 0)
    circuit = SimpleNamespace(
        netlist=netlist_of(30, [("AND", range(30))], [30]), clocks=(), scan=None, doubts={}
    )
    result = api.generate(circuit, "faults", Deadline(0), seed=0)
    assert (result.faults["detected"], result.faults["aborted"]) == (1, 31)
    assert not result.optimal
    assert "31 faults neither detected nor proved redundant" in caplog.text


def test_set_cover_proves_more_than_independent_faults_can():
    result = generate(netlist_of(2, [("XOR", [0, 1])], [2]))
    assert (len(result.independent), result.lower_bound, result.cost) == (2, 3, 3)


def test_a_wide_gate_needs_a_vector_for_each_input_and_one_more():
    result = generate(netlist_of(70, [("NOR", range(70))], [70]))
    assert (result.cost, result.optimal) == (71, True)


def test_a_deep_circuit_needs_no_recursion():
    gates = [("NAND", [net, 0]) if net % 50 == 0 else ("NOT", [net]) for net in range(1, 3000)]
    assert not generate(netlist_of(2, gates, [3000])).faults.aborted


@pytest.mark.parametrize(
    ("netlist", "cost", "redundant"),
    [(netlist_of(0, [("ONE", [])], [0]), 1, 1), (netlist_of(1, [], []), 0, 2)],
    ids=["no inputs", "no outputs"],
)
def test_a_circuit_with_no_path(netlist, cost, redundant):
    result = generate(netlist, goal="paths")
    assert (result.cost, len(result.faults.redundant), result.optimal) == (cost, redundant, True)
    assert result.cover.paths == ()


def test_paths_that_are_too_long_to_list_do_not_hold_up_the_vectors(monkeypatch, caplog):
    monkeypatch.setattr(paths, "MAX_LISTED_WIRES", 3)
    netlist = netlist_of(2, [("AND", [0, 1])], [2])
    result = generate(netlist)
    assert (result.cost, result.cover.min_paths, result.cover.paths) == (3, 2, ())
    assert "4 wires long, and the limit is 3" in caplog.text
    with pytest.raises(InputError, match="2 covering paths are too long"):
        api.plan(SimpleNamespace(netlist=netlist))


def test_the_seed_alone_decides_the_result():
    netlist = random_netlist(5, most_inputs=30, most_gates=80)
    assert generate(netlist, seed=-1) == generate(netlist, seed=-1) != generate(netlist, seed=1)


def test_more_vectors_than_memory_allows_are_not_graded():
    with pytest.raises(InputError, match="Give at most 10,000"):
        grade(netlist_of(100_000, [], [0]), ["0" * 100_000] * 10_001)


def test_a_result_that_fails_its_check_is_not_returned(monkeypatch):
    sound = stages.generate
    monkeypatch.setattr(stages, "generate", lambda *a, **k: replace(sound(*a, **k), lower_bound=99))
    with pytest.raises(CheckFailed):
        generate_vectors(EXAMPLES / "circuit/full_adder.bench")


def test_an_unknown_goal_is_refused():
    with pytest.raises(InputError, match="'path' is not a goal"):
        generate_vectors(EXAMPLES / "circuit/full_adder.bench", goal="path")


@pytest.mark.parametrize(
    ("name", "fewest"), [("c17", 4), ("c499", 52), ("c1355", 84), ("s298", 23)]
)
def test_iscas_circuits_get_their_reference_counts_and_fewest_vectors(corpus, name, fewest):
    rows = csv.DictReader(
        (corpus / "circuits/reference.tsv").read_text().splitlines(), delimiter="\t"
    )
    row = next(row for row in rows if row["file"].endswith(f"/{name}.bench"))
    result = generate(read_circuit(corpus / "circuits" / row["file"]).netlist)
    counts = result.faults.total, len(result.faults.redundant), result.cover.min_paths
    assert counts == tuple(int(row[c]) for c in ("collapsed_faults", "redundant", "min_path_cover"))
    assert (result.cost, result.faults.aborted) == (fewest, ())


def test_paths_that_there_is_no_time_to_list_are_still_counted(monkeypatch):
    adder = EXAMPLES / "circuit/full_adder.bench"
    monkeypatch.setattr("testgen.circuit.atpg.stages._PATH_STEP_WORK", 10**9)
    hurried = testgen.generate_vectors(adder)
    assert (hurried.min_paths, len(hurried.paths), hurried.faults["detected"]) == (6, 0, 26)
