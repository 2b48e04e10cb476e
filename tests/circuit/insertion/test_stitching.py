"""Putting chains in. tests/circuit/test_chips.py shifts through them in a simulator."""

import re
import shutil
from pathlib import Path

import pytest

from testgen.resources import EXAMPLES
from tests.circuit import library
from tests.circuit.simulators import icarus, needs_icarus
from tests.circuit.test_chips import random_chip

SIDE_BY_SIDE = """`timescale 1ns / 1ps
module both; reg [5:0] in = 0; wire [1:0] was, now; integer i, known = 0;
  chip old (in[0], in[1], in[2], in[3], in[4], in[5], was[0], was[1]);
  scanned changed (in[0], in[1], in[2], in[3], in[4], in[5], now[0], now[1], %s);
  initial begin
    for (i = 0; i < 2000; i = i + 1) begin
      #9 known = known + (^was !== 1'bx);
      if (was !== now) $fatal(1, "differs");
      in = in ^ 1 << {$random} %% 6;
    end
    $display("same %%0d", known);
  end
endmodule
"""
PLAIN = """wire d, e, g, r, q0, q1, q2, q3;
XOR x (.A(a), .B(q2), .Y(d)); GATE k (.CK(clock), .E(b), .Y(g)); NAND n (.A(q0), .B(c), .Y(r));
DFFR r0 (.CK(clock), .D(d), .RN(reset_n), .Q(q0)); DFF r1 (.CK(g), .D(q0), .QN(q1));
DFFR r2 (.CK(other), .D(q1), .RN(r), .Q(q2)); DFFE r3 (.CK(q0), .D(a), .E(c), .Q(q3));
LATCH l (.G(b), .D(q3), .Q(y)); XOR w (.A(q1), .B(q2), .Y(z));"""


def scanned(cli, netlist, *options):
    run = cli("circuit", netlist, "-o", "x.scan.v", *options)
    assert run.status == 0, run.err
    return Path("x.scan.v").read_text()


@needs_icarus
def test_out_of_test_mode_the_design_does_what_it_did(cli):
    library.write(PLAIN, random_chip(0)[1])
    text = scanned(cli, "chip.v", "--lib", "cells.lib", "--plan")
    assert re.findall(r"(?m)^  (\w*DFF\w*) ", text) == ["DFFR", "SDFF", "DFFR", "DFFE"]
    assert re.findall(r"(?m)^  (?:assign|and|or|not) .*", text) == ["  assign scan_out = q3;"]
    assert "LATCH l (.G(scan_net" in text
    ports = re.findall(r"(?m)^  (input|output) (?:scan|test)_", text)
    Path("x.scan.v").write_text(text.replace("module chip", "module scanned"))
    Path("both.v").write_text(SIDE_BY_SIDE % ", ".join("1'b0" * (p == "input") for p in ports))
    word, known = icarus("both.v", "chip.v", "x.scan.v", "models.v").stdout.split()
    assert (word, int(known) > 1000) == ("same", True)


def test_a_netlist_that_has_its_chains_gets_no_more(cli):
    library.write(PLAIN, random_chip(0)[1])
    first = scanned(cli, "chip.v", "--lib", "cells.lib", "--plan")
    shutil.move("x.scan.v", "first.v")
    second = scanned(cli, "first.v", "--lib", "cells.lib", "--plan")
    assert [line for line in second.splitlines() if " (." in line] == [
        line for line in first.splitlines() if " (." in line
    ]


NETLISTS = {
    "m.bench": """INPUT(a) INPUT(scan_in) OUTPUT(y) OUTPUT(a)
        q = DFF(y) r = DFF(q) y = XOR(a, r, scan_in)""",
    "m.v": """module slice (input c, r, d, output reg q);
        always @(negedge c, posedge r) if (r) q <= 1; else q <= d ^ q; endmodule
        module box (input [1:0] i, output o); endmodule
        module m (input clock, reset, input [2:1] d, output [1:2] q, output y);
        slice s[1:0] (clock, {reset, q[2] & d[1]}, d, q); box u (q, y); endmodule""",
    "m.blif": ".inputs c e\n.outputs q\n.subckt $_DFFE_PP_ C=c E=e D=n Q=q\n.names q n\n0 1",
}


@needs_icarus
@pytest.mark.parametrize("name", [*NETLISTS, "counter.v"])
def test_any_netlist_gets_a_chain_that_works(cli, name):
    shutil.copytree(EXAMPLES / "circuit", ".", dirs_exist_ok=True)
    Path("models.v").write_text("`timescale 1ns / 1ps\n" + Path("cells.v").read_text())
    if name in NETLISTS:
        Path(name).write_text(NETLISTS[name])
    text = scanned(cli, name, "--lib", "cells.lib", "--serial", "-o", "tb.v")
    assert icarus("tb.v", "x.scan.v", "models.v").stdout.startswith("PASS")
    Path("x.scan.v").write_text(re.sub(r"assign scan_out = [^;]*", "assign scan_out = 0", text))
    assert "should be" in icarus("tb.v", "x.scan.v", "models.v").stdout


def test_a_model_that_sized_cells_wrap_is_not_placed(cli):
    library.write("reg y; always @(posedge clock) y <= a ^ y;", "input clock, a, output y")
    Path("mux.v").write_text("""
        module mux (input A, B, S, output Y); assign Y = S ? B : A; endmodule
        module mux_1 (input A, B, S, output Y); mux base (A, B, S, Y); endmodule""")
    assert "  mux_1 scan_gate (" in scanned(cli, "chip.v", "--lib", "mux.v", "--plan")
