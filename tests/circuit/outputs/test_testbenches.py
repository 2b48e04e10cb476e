"""What we write passes on the sound netlist, and fails on a faulty one, in other people's tools."""

import json
import random
import re
import shutil
from pathlib import Path

import pytest

from testgen.resources import EXAMPLES
from tests.circuit.simulators import cocotb, icarus, needs_icarus
from tests.fuzzing import HOSTILE_NAMES

EXAMPLE = EXAMPLES / "circuit"

# Gates drive their first terminal, and assignments their left side.
DRIVER = re.compile(r"\b(?:n?and|n?or|xor|not|buf) \w+ ?\((\w+),[^;]*;|assign (\S+) = [^;]*;")


def generate(cli, netlist, *arguments):
    run = cli("circuit", netlist, "--json", *arguments)
    assert run.status == 0, run.err
    return run.document


def assert_passes(run):
    assert (run.returncode, run.stdout.partition(":")[0]) == (0, "PASS"), run.stdout


def assert_fails(run):
    assert run.returncode != 0
    assert "should be" in run.stdout


def edited(netlist, old, new):
    text = Path(netlist).read_text()
    assert old in text
    Path("faulty.v").write_text(text.replace(old, new))
    return "faulty.v"


@needs_icarus
@pytest.mark.parametrize("name", ["iscas85/c432", "iscas85/c880", "iscas89/s298", "yosys/alu4"])
def test_real_circuits_pass_and_fail_with_a_stuck_net(cli, corpus, name):
    original = corpus / f"circuits/{name}.v"
    document = generate(cli, original, "-o", "tb.v", "-o", "test_it.py", "--time-limit", 1.5)
    # Icarus has no trireg, which s298 has inside its flip-flop.
    netlist = Path("sound.v")
    netlist.write_text(original.read_text().replace("trireg", "wire"))
    assert_passes(icarus("tb.v", netlist))
    assert cocotb("test_it.py", netlist).returncode == 0

    redundant = {f["net"] for f in document["undetected_faults"] if f["status"] == "redundant"}
    top = netlist.read_text().rpartition("\nmodule ")[2]
    drivers = {d[1] or d[2]: d[0] for d in DRIVER.finditer(top) if d[1] not in redundant}
    for number, net in enumerate(random.Random(0).sample(list(drivers), 4)):
        faulty = edited(netlist, drivers[net], f"assign {net} = {number % 2};")
        assert_fails(icarus("tb.v", faulty))
    if name == "iscas89/s298":
        assert_fails(cocotb("test_it.py", faulty))


@needs_icarus
@pytest.mark.parametrize("name", ["alu4.blif", "alu4.json"])
def test_yosys_s_other_formats_give_a_testbench_for_its_verilog(cli, corpus, name):
    generate(cli, corpus / "circuits/yosys" / name, "-o", "tb.v", "--time-limit", 1)
    assert_passes(icarus("tb.v", corpus / "circuits/yosys/alu4_rtl.v"))


@needs_icarus
def test_library_flip_flops_are_loaded_and_read_at_their_pins(cli):
    netlist, cells = EXAMPLE / "counter.v", EXAMPLE / "cells.v"
    generate(cli, netlist, "--lib", EXAMPLE / "cells.lib", "-o", "tb.v", "-o", "test_it.py")
    assert_passes(icarus("tb.v", netlist, cells))
    assert cocotb("test_it.py", netlist, cells).returncode == 0
    for pin in (".RN(reset_n), .D(next[0])", ".D(next[1])"):
        assert_fails(icarus("tb.v", edited(netlist, pin, re.sub(r"\(.*?\)", "(1'b1)", pin)), cells))


REGISTERS = r"""
module top (input clock, reset, input [0:1] \d.in , inout pad, output [1:0] y, output reg \q[0] );
  stage \u.1 (clock, reset, \d.in , y);
  always @(negedge clock) if (pad) \q[0] <= ^y;
endmodule

module stage (input clock, reset, input [1:0] d, output [1:0] y);
  reg [2:4] r;
  always @(posedge clock, posedge reset)
    if (reset) r[2:3] <= 2'b10;
    else if (d[0]) r[2:3] <= {r[3], d[1]};
  assign y = {r[2] & d[0], r[3]};
endmodule
"""


@needs_icarus
def test_registers_in_always_blocks_are_reached_through_the_hierarchy(cli):
    Path("top.v").write_text(REGISTERS)
    generate(cli, "top.v", "-o", "tb.v", "-o", "test_it.py")
    assert_passes(icarus("tb.v", "top.v"))
    assert cocotb("test_it.py", "top.v").returncode == 0
    assert_fails(icarus("tb.v", edited("top.v", "(clock, reset, \\d", "(clock, 1'b0, \\d")))


@needs_icarus
def test_ports_that_design_compiler_renames(cli):
    Path("top.v").write_text(r"""
        module top (.w({\w<2> , \w<1> , \w<0> }), y);
          input \w<0> , \w<1> , \w<2> ; output [1:0] y;
          inner u (.p({\w<0> , \w<2> }), .q(y[0])); nor (y[1], \w<1> , \w<0> );
        endmodule
        module inner (.p({a, b}), .q(z)); input a, b; output z; assign z = a & ~b; endmodule""")
    assert generate(cli, "top.v", "-o", "tb.v")["inputs"] == ["w<0>", "w<1>", "w<2>"]
    assert_passes(icarus("tb.v", "top.v"))
    assert "no signal for the ports w" in cli("circuit", "top.v", "-o", "test_it.py").err


@needs_icarus
def test_a_bench_file_gives_a_testbench_for_verilog_with_the_same_names(cli, corpus):
    generate(cli, corpus / "circuits/iscas89/s27.bench", "-o", "tb.v")
    assert_passes(icarus("tb.v", corpus / "circuits/iscas89/s27.v"))


@needs_icarus
def test_the_flat_copy_steps_like_the_design_it_was_made_from(cli):
    generate(
        cli, EXAMPLE / "counter.v", "--lib", EXAMPLE / "cells.lib", "-o", "tb.v", "-o", "dut.v"
    )
    assert_passes(icarus("tb.v", "dut.v"))
    Path("clocked.v").write_text("""
        `timescale 1ns / 1ps
        module clocked; reg clock = 0, reset_n = 0; wire [1:0] count;
          counter dut (.clock(clock), .reset_n(reset_n), .enable(1'b1), .count(count), .wraps());
          initial repeat (6) begin #1 clock = 1; #1 clock = 0; reset_n = 1; $write(count); end
        endmodule""")
    assert icarus("clocked.v", "dut.v").stdout == "012301"


def awkward_design():
    """Hostile names, keywords, an input that is an output, and vectors of several lines."""
    names = [*HOSTILE_NAMES, "a\nb", "a b", "a_b", "module", "`x", "//", "clock", "all_inputs", ""]
    names += [f"spare{number}" for number in range(80)]
    ports = {name: {"direction": "input", "bits": [i]} for i, name in enumerate(names, 10)}
    ports["%d */ </script>"] = {"direction": "output", "bits": [2, 3, 10]}
    cells = {
        "g": {"type": "$_NAND_", "connections": {"A": [10], "B": [3], "Y": [2]}},
        "f": {"type": "$_DFF_P_", "connections": {"C": [11], "D": [2], "Q": [3]}},
    }
    return json.dumps({"modules": {'""" */\n</script>': {"ports": ports, "cells": cells}}})


@needs_icarus
def test_names_stay_text(cli):
    Path("a.json").write_text(awkward_design())
    generate(cli, "a.json", "-o", "tb.v", "-o", "dut.v", "-o", "test_it.py")
    assert_passes(icarus("tb.v", "dut.v"))
    assert cocotb("test_it.py", "dut.v").returncode == 0
    assert "%d */ </script>[0] should be" in icarus("tb.v", edited("dut.v", "nand", "and")).stdout


@needs_icarus
def test_a_bench_file_alone_is_enough_to_run_the_testbench(cli):
    text = "INPUT(1) INPUT(2) OUTPUT(1) OUTPUT(3) OUTPUT(3) OUTPUT(q) 3 = XOR(1, 2, q) q = DFF(1)"
    Path("7.bench").write_text(text)
    run = cli("circuit", "7.bench", "-o", "tb.v", "-o", "dut.v")
    assert "Next: iverilog -o sim tb.v dut.v && vvp sim" in run.out
    assert_passes(icarus("tb.v", "dut.v"))
    assert_fails(icarus("tb.v", edited("dut.v", "xor", "xnor")))


@pytest.mark.parametrize("name", ["counter.v", "awkward.json"])
def test_an_independent_parser_reads_the_same_vectors_from_the_stil(cli, name):
    stil = pytest.importorskip("Semi_ATE.STIL.parsers.STILParser")
    shutil.copytree(EXAMPLE, ".", dirs_exist_ok=True)
    Path("awkward.json").write_text(awkward_design())
    document = generate(cli, name, "--lib", "cells.lib", "-o", "patterns.stil")
    parser = stil.STILParser("patterns.stil")
    tree = parser.parse_syntax()
    parser.parse_semantic()
    assert (parser.err_msg, parser.is_parsing_done) == ("", True)
    data = [t.strip() for t in tree.scan_values(lambda t: t and t.type.endswith("VEC_DATA_STRING"))]
    assert data[0::3] == [vector["inputs"] for vector in document["vectors"]]
    levels = [bits.translate(str.maketrans("LH", "01")) for bits in data[1::3]]
    assert levels == [vector["outputs"] for vector in document["vectors"]]
