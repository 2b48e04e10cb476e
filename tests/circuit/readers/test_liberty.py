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


CLOCK_GATE = """clock_gating_integrated_cell : latch_{};
    pin (CK) {{ direction : input; clock : true; }}
    pin (E, TE) {{ direction : input; }} pin (IQ) {{ direction : internal; }}
    statetable ("CK E TE", "IQ") {{ table : "L L L : - : {}, H - - : - : N"; }}
    pin (G) {{ direction : output; state_function : "CK * IQ"; }}"""
GATED = """module m (input clock, e, t, d, output reg q);
    C u (.CK(clock), .E(e), .TE(t), .G(gated)); always @(posedge gated) q <= d; endmodule"""


@pytest.mark.parametrize("style", ["posedge_precontrol", "negedge"])
def test_a_gated_flip_flop_captures_only_while_an_enable_is_high(style):
    circuit = read("m.v", GATED, library(CLOCK_GATE.format(style, "L")))
    assert circuit.clocks == ("clock",)
    assert_computes(circuit.netlist, lambda e, t, d, q: [q, d if e or t else q])


def test_a_clock_gate_whose_enable_is_active_low_is_not_guessed_at():
    circuit = read("m.v", GATED, library(CLOCK_GATE.format("posedge", "H")))
    assert circuit.logic.flat.black_boxes


def test_a_bank_of_flip_flops_on_buses():
    cells = library(
        """type (two) { bit_from : 0; bit_to : 1; } pin (CK, E) { direction : input; }
        ff_bank (IQ, IQN, 2) { next_state : "D & E"; clocked_on : "CK"; }
        bus (D) { bus_type : two; direction : input; }
        bundle (QN) { members (N0, N1); direction : output; function : "IQN"; }"""
    )
    text = """module m (input ck, e, a, b, output y, z);
        C u (.CK(ck), .E(e), .D({b, a}), .N0(y), .N1(z)); endmodule"""
    netlist = read("m.v", text, cells).netlist
    assert_computes(netlist, lambda e, a, b, p, q: [not p, not q, a & e, b & e])


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ('function : "A"; three_state : "B"', lambda a, b, c: "x" if b else a),
        ('function : "A"; x_function : "B C"', lambda a, b, c: "x" if b & c else a),
        ('state_function : "A"', lambda a, b, c: "x"),
    ],
)
def test_an_output_is_unknown_where_the_library_gives_it_no_value(attributes, expected):
    cells = gate("A").replace('function : "A"', attributes)
    assert_computes(read("m.v", GATE, cells).netlist, lambda *bits: [expected(*bits)])


def test_a_library_fills_in_a_module_that_has_no_body():
    stub = "module C (input A, B, C, output Y); endmodule\n"
    assert kinds(read("m.v", stub + GATE, gate("A | B | C")).netlist) == ["OR"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (gate("A & Z"), "cells:2:1: cannot use the cell C: a function uses Z"),
        (gate("A &"), 'the function "A &" cannot be read'),
        (library("bus (Y) { bus_type : t; }"), "the type of its bus Y is not defined"),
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
