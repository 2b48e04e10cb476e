import pytest

from testgen.circuit.readers import read_circuit
from tests.circuit.truth import assert_computes, input_names, kinds, read, refusal, respond


def library(body):
    return f"library (x) {{\ncell (C) {{\n{body}\n}}\n}}"


def gate(function):
    return library(
        "pin (A, B, C) { direction : input; }"
        f'pin (Y) {{ direction : output; function : "{function}"; }}'
    )


GATE = "module m (input a, b, c, output y); C u (.A(a), .B(b), .C(c), .Y(y)); endmodule"


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("A B + C", lambda a, b, c: (a & b) | c),
        ("A * B ^ C", lambda a, b, c: a & (b ^ c)),
        ("!A & B | C'", lambda a, b, c: (not a and b) or not c),
        ("(A+B)'(!C)", lambda a, b, c: not (a or b or c)),
        ("A !B 1", lambda a, b, c: a > b),
        ("0", lambda a, b, c: 0),
    ],
)
def test_functions_follow_liberty_s_precedence(function, expected):
    assert_computes(read("m.v", GATE, gate(function)).netlist, lambda *bits: [expected(*bits)])


def test_a_simple_cell_is_one_gate_in_blif_too():
    blif = ".model m\n.inputs a b c\n.outputs y\n.gate C A=a B=b C=c Y=y\n"
    assert kinds(read("m.blif", blif, gate("!((A & B) & C)")).netlist) == ["NAND"]


def test_a_scan_flip_flop_as_libraries_write_it():
    cells = r"""
        /* a comment */
        library ("x") {
          define (drive, cell, float); voltage_map (VDD, 1.10);
          vih : 0.7 * VDD ;
          lu_table_template ("t") { index_1 ("1, 2"); }
          cell ("RAM") { bus (A) { pin (A[0:3]) { direction : input; } } }
          cell ("SDFF") {
            area : 6.1
            pg_pin (VDD) { pg_type : primary_power; }
            ff ("IQ", "IQN") {
              next_state : "((SE & SI) | \
                             (D & !SE))";
              clocked_on : CK; clear : "!RN"; preset : "!SN"; clear_preset_var1 : H;
            }
            test_cell () { pin (D) { direction : input; } ff (IQ, IQN) { next_state : "D"; } }
            pin (D, SE, SI, CK, RN, SN) { direction : "input"; }
            pin (QN) {
              direction : output; function : "IQN";
              timing () { cell_rise (t) { values ("1, 2", \
                                                  "3, 4"); } }
            }
            pin (Q) { direction : output; function : "IQ"; }
          }
        }
    """
    circuit = read(
        "m.v",
        """module m (input d, se, si, ck, rn, sn, output n);
        SDFF f (.D(d), .SE(se), .SI(si), .CK(ck), .RN(rn), .SN(sn), .QN(n), .VDD(power));
        endmodule""",
        cells,
    )
    assert input_names(circuit.netlist) == ["d", "se", "si", "rn", "sn", "f.Q"]
    assert_computes(
        circuit.netlist, lambda d, se, si, rn, sn, q: [not q, not sn or (rn and (si if se else d))]
    )


def test_a_clock_gate_may_feed_clock_pins_but_no_logic():
    cells = library(
        """clock_gating_integrated_cell : latch_posedge; statetable ("CK E", "IQ") { }
        pin (CK, E) { direction : input; } pin (IQ) { direction : internal; }
        pin (G) { direction : output; state_function : "CK * IQ"; }"""
    )
    text = """module m (input clock, enable, d, output reg q);
        C u (.CK(clock), .E(enable), .G(gated)); always @(posedge gated) q <= d; endmodule"""
    circuit = read("m.v", text, cells)
    assert (circuit.clocks, input_names(circuit.netlist)) == (("clock", "enable"), ["d", "q"])
    assert "m.v:2: the logic depends on an x" in refusal(
        "m.v", text.replace("<= d", "<= gated"), cells
    )


def test_a_library_fills_in_a_module_that_has_no_body():
    stub = "module C (input A, B, C, output Y); endmodule\n"
    assert kinds(read("m.v", stub + GATE, gate("A | B | C")).netlist) == ["OR"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (gate("A & Z"), "cells:2:1: cannot use the cell C: a function uses Z"),
        (gate("A &"), 'the function "A &" cannot be read'),
        (library("pin (Y) { direction : output; }"), "its pin Y has no function"),
        (library('pin (Y) { function : "A"; three_state : "E"; }'), "has three states"),
        (library('statetable ("A", "Q") { }'), "it has a state table"),
        ("library (x) { }", "has no cells"),
        (None, "m.v:1: no definition of C\n"),
    ],
)
def test_refusals(cells, message):
    assert message in refusal("m.v", GATE, cells)


def test_a_cell_s_pins_have_no_order():
    text = "module m (input a, output y); C u (y, a, a, a); endmodule"
    assert "Name them: A, B, C, Y." in refusal("m.v", text, gate("A"))


def test_a_placed_scan_netlist_is_s27_while_it_does_not_shift(corpus):
    def cell(name, inputs, output, function, storage=""):
        pins = f"pin ({inputs}) {{ direction : input; }} pin ({output}) {{ direction : output;"
        return f'cell ({name}_X1) {{ {storage} {pins} function : "{function}"; }} }}\n'

    gates = {"AND2": "A1 A2", "OR2": "A1 + A2", "NAND2": "!(A1 A2)", "NOR2": "!(A1 + A2)"}
    cells = [cell(name, "A1, A2", "ZN", function) for name, function in gates.items()]
    storage = 'ff (IQ, IQN) { next_state : "SE SI + D !SE"; clocked_on : "CK"; }'
    cells += [cell("INV", "A", "ZN", "!A"), cell("SDFF", "D, SE, SI, CK", "Q", "IQ", storage)]
    text = (corpus / "circuits/cells/s27_nangate_scan.v").read_text()
    placed = read("s27.v", text, f"library (x) {{ {''.join(cells)} }}").netlist
    plain = read_circuit(corpus / "circuits/iscas89/s27.bench").netlist

    def expected(g0, g1, g2, g3, shifts, scan_in, *state):
        output, *captured = respond(plain, [g0, g1, g2, g3, *state])
        return [output, state[-1], *([scan_in, *state[:-1]] if shifts else captured)]

    assert_computes(placed, expected)
