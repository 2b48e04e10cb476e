"""Parameters, judged by Icarus Verilog."""

import random
from pathlib import Path

import pytest

from tests.circuit import library
from tests.circuit.simulators import icarus, needs_icarus
from tests.circuit.truth import input_names, read, refusal, respond

PARTS = """module mask #(parameter W = 2, parameter [W-1:0] M = 1, parameter NOTE = "")
  (input [W-1:0] i, output o);
  localparam TOP = W - 1;
  parameter real T = 0.5;
  assign #T o = ^(i & M) ^ i[TOP];
endmodule
module box (i, o); parameter N = 1; input [N-1:0] i; output o; endmodule
"""
TOP = """module chip #(parameter N = 4, NAME = "x") (input clock, input [N-1:0] a, output [4:0] y);
  mask u0 (a[1:0], y[0]);
  mask #(3, 6) u1 (a[N-1:1], y[1]);
  mask #(.M({2'b10, {N/2{1'b1}}}), .W(N), .NOTE(NAME)) u2 (.i(a), .o(y[2]));
  mask #(.W(2)) u3 (a[$clog2(N):0], d);
  defparam u3.W = N - 1, u3.M = 3'b011;
  DFF r (.CK(clock), .D(d), .Q(y[3]));
  box #(.N(2)) u4 (a[1:0], y[4]);
  box #(3) u5 (a[2:0], unused);
endmodule
"""


@needs_icarus
@pytest.mark.parametrize("scanned", [False, True])
def test_each_instance_gets_its_own_values(cli, scanned):
    library.write("", "")
    Path("chip.v").write_text(TOP + PARTS)
    options = ["--serial", "-o", "x.scan.v"] * scanned
    run = cli("circuit", "chip.v", "--lib", "cells.lib", "-o", "tb.v", *options, "--json")
    assert len(run.document["inputs"]) == 5 + 2 * scanned
    netlist = "x.scan.v" if scanned else "chip.v"
    assert icarus("tb.v", netlist, "models.v").stdout.startswith("PASS")


@needs_icarus
def test_constants_agree_with_icarus_on_precedence_width_and_sign(tmp_path):
    chance = random.Random(0)

    def constant(depth):
        if not depth:
            return chance.choice(["3", "(-7)", "4'd13", "3'sb101", "A", "B", "B[2:1]", "C"])
        left, right = constant(depth - 1), constant(chance.randrange(depth))
        endings = [f"+ {right}", f"- {right}", f"* {right}", "/ 3", "% (-4)", "/ 2'd2"]
        closed = [f"({left} << 2)", f"({left} >> 1)", f"(({left}) ** 2)", f"(-({left}))"]
        return chance.choice([*(f"{left} {ending}" for ending in endings), *closed])

    body = [f"assign y[{8 * i + 7}:{8 * i}] = {constant(3)};" for i in range(100)]
    design = f"""module m (input a, output [799:0] y);
    parameter A = 5; parameter [3:0] B = 27; localparam integer C = 4'd9; {"".join(body)} endmodule
    module bench; wire [799:0] y; m dut (1'b0, y); initial #1 $display("%b", y); endmodule"""
    (tmp_path / "all.v").write_text(design)
    ours = "".join(map(str, respond(read("m.v", design).netlist, "0")))
    assert icarus(tmp_path / "all.v").stdout.strip() == ours[::-1]


def test_a_liberty_cell_takes_no_notice_of_parameters():
    text = 'module m (input a, output y); INV #(.LOC("X1"), .T(1.5)) u (.A(a), .Y(y)); endmodule'
    assert input_names(read("m.v", text, library.LIBERTY).netlist) == ["a"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("parameter P = 1 / 0;", "cannot work out /"),
        ("parameter P = 1 << 99999999;", "cannot work out <<"),
        ("parameter P = 2 ** 30; wire [P:0] w;", "bits wide"),
        ("wire [Q:0] w;", "is behavioural Verilog"),
        ("parameter a = 1;", "a is a parameter too"),
        ("defparam u.v.P = 1;", "u.v is no instance"),
        ("parameter P = 1; m #(P + 1) u (a, y);", "the module m contains itself"),
    ],
)
def test_what_has_no_value_is_refused(body, message):
    assert message in refusal("m.v", f"module m (input a, output y); {body} endmodule")
