"""What holds for every format: detection, agreement on real circuits, and damaged input."""

import random
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from testgen.circuit.readers import read_circuit
from testgen.circuit.readers.vectors import read_vectors
from testgen.errors import InputError
from testgen.resources import EXAMPLES
from tests.circuit.readers.test_yosys import design
from tests.circuit.truth import input_names, output_names, read, refusal, respond
from tests.fuzzing import mutations, read_or_refuse

LIBRARY = (EXAMPLES / "circuit/cells.lib").read_text()
COUNTER = (EXAMPLES / "circuit/counter.v").read_text()
SAMPLES = {
    "a.bench": "INPUT(a)\nOUTPUT(y)\nq = DFF(y)\nn = LUT 0x6 (a, q)\ny = NAND(n, a)\n",
    "a.blif": ".model m\n.inputs a c\n.outputs y\n.latch y q re c 0\n.names a q n\n1- 1\n01 1\n"
    ".subckt $_NOT_ A=n Y=y\n.end\n",
    "a.v": """module m (c, a, y); input c; input [1:0] a; output [2:0] y; reg q; wire n = ^a;
        always @(posedge c) begin if (a == 2'd1) q <= n; else q <= ~q; end
        assign y[1:0] = q ? {2{a[0]}} : {a[1], 1'b0}; inner u (.i(n), .o(y[2])); endmodule
        module inner (input i, output o); nand g (o, i, i); endmodule""",
    "a.json": design(),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_content_tells_the_format(name):
    assert read("a.txt", SAMPLES[name]).netlist == read(name, SAMPLES[name]).netlist


def test_a_netlist_past_the_size_limit_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setattr("testgen.circuit.readers.MAX_TEXT", 2**20)
    assert "limit of 1 MiB" in refusal("a.bench", "(" * (2**20 + 1))


def test_one_library_needs_no_list():
    folder = EXAMPLES / "circuit"
    assert read_circuit(folder / "counter.v", libraries=str(folder / "cells.lib")).flip_flops


def test_what_is_no_netlist():
    assert "Give it with --lib" in refusal("cells.lib", LIBRARY)
    assert "not a netlist in a known format" in refusal("notes.txt", "hello")


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=150)
@given(st.data())
def test_a_damaged_netlist_is_read_or_refused(name, data):
    with suppress(InputError):
        netlist = read(name, data.draw(mutations(SAMPLES[name]))).netlist
        assert len(set(netlist.names)) == len(netlist.names)
        assert all(net < gate.output for gate in netlist.gates for net in gate.inputs)


@given(mutations(LIBRARY))
def test_a_damaged_library_is_read_or_refused(text):
    with suppress(InputError):
        assert read("counter.v", COUNTER, text).netlist.outputs


@given(mutations("a,q,y\n0,1,1\n1,x,0\n", "1: 01 10\n", '{"vectors": [{"inputs": "01"}]}'))
def test_damaged_vectors_are_read_or_refused(text):
    circuit = read("a.bench", SAMPLES["a.bench"])
    rows = read_or_refuse(lambda source: read_vectors(source, circuit), "v.txt", text)
    assert all(row.inputs in ("00", "01", "10", "11") for row in rows or ())


@pytest.mark.parametrize(
    "files",
    [
        "iscas85/c17.bench iscas85/c17.blif iscas85/c17.v",
        "iscas85/c432.bench iscas85/c432.blif iscas85/c432.v",
        "iscas85/c880.bench iscas85/c880.blif iscas85/c880.v",
        "iscas89/s27.bench iscas89/s27.blif iscas89/s27.v",
        "itc99/b01.bench itc99/b01.blif",
        "epfl/ctrl.blif epfl/ctrl.v",
        "yosys/alu4.blif yosys/alu4.json yosys/alu4.v yosys/alu4_cells.v",
        "yosys/counter4.blif yosys/counter4.json yosys/counter4.v yosys/counter4_cells.v "
        "yosys/counter4_hier.v",
    ],
    ids=lambda files: files.partition(".")[0],
)
def test_one_circuit_gives_the_same_responses_from_each_format(corpus, files):
    first, *others = [read_circuit(corpus / "circuits" / name).netlist for name in files.split()]
    chance = random.Random(0)
    for _ in range(40):
        bits = [chance.getrandbits(1) for _ in first.inputs]
        assert [respond(other, bits) for other in others] == [respond(first, bits)] * len(others)


def test_s298_agrees_by_name_though_its_verilog_has_other_ports(corpus):
    files = [corpus / f"circuits/iscas89/s298.{suffix}" for suffix in ("v", "bench", "blif")]
    netlists = [read_circuit(file).netlist for file in files]
    chance = random.Random(0)
    for _ in range(40):
        bits = {name: chance.getrandbits(1) for name in input_names(netlists[0])}
        first, *others = [
            dict(zip(output_names(n), respond(n, map_bits(n, bits)), strict=True)) for n in netlists
        ]
        assert others == [first, first]


def map_bits(netlist, bits):
    return [bits[name] for name in input_names(netlist)]


@pytest.mark.parametrize(
    ("file", "advice"),
    [
        ("yosys/alu4_rtl.v", "yosys -p"),
        ("yosys/counter4_rtl.v", "yosys -p"),
        ("cells/s27_nangate_scan.v", "--lib FILE"),
    ],
)
def test_real_files_that_need_more_say_what(corpus, file, advice):
    with pytest.raises(InputError, match=advice):
        read_circuit(corpus / "circuits" / file)
