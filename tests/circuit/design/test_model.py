"""What a tester can rely on: clocks, resets, supplies, holds and unknown values."""

import json
from pathlib import Path

import pytest

import testgen
from testgen.errors import InputError
from tests.circuit import library
from tests.circuit.simulators import cocotb, icarus, needs_icarus
from tests.circuit.truth import assert_computes, read

pytestmark = pytest.mark.usefixtures("cli")  # for its folder

GATED = """DFF r0 (.CK(clock), .D(arm), .Q(armed)); AND g (.A(armed), .B(go), .Y(e));
GATE c (.CK(clock), .E(e), .Y(gated)); DFF r1 (.CK(gated), .D(d), .Q(q));"""
GATED_PORTS = "input clock, arm, go, d, output q"
RESET = "DFFR r (.CK(clock), .D(d), .RN(reset_n), .Q(q));", "input clock, reset_n, d, output q"


def vectors(body, ports, **options):
    library.write(body, ports)
    return testgen.generate_vectors("chip.v", libraries="cells.lib", **options)


def left(tests):
    return {(f.net, f.stuck_at): getattr(f, "reason", f.status) for f in tests.undetected_faults}


@needs_icarus
def test_a_testbench_sees_a_fault_on_the_enable_of_a_clock_gate(cli):
    library.write(GATED, GATED_PORTS)
    run = cli("circuit", "chip.v", "--lib", "cells.lib", "-o", "tb.v", "--json")
    assert run.document["undetected_faults"] == []
    assert icarus("tb.v", "chip.v", "models.v").stdout.startswith("PASS")
    for level in "01":
        library.write(GATED.replace(".A(armed)", f".A(1'b{level})"), GATED_PORTS)
        assert "should be" in icarus("tb.v", "chip.v", "models.v").stdout


@pytest.mark.parametrize(
    ("gate", "captures"),
    [
        ("assign g = clk & e;", lambda e: e),
        ("assign g = ~(clk | e);", lambda e: not e),
        ("reg l; always @* if (!clk) l = e; assign g = clk & l;", lambda e: e),
        ("assign g = e ? 1'b0 : clk;", lambda e: not e),
    ],
)
def test_a_flip_flop_captures_when_a_pulse_gets_through(gate, captures):
    text = f"module m (input e, clk, d, output reg q); {gate} always @(posedge g) q <= d; endmodule"
    circuit = read("m.v", text)
    assert circuit.clocks == ("clk",)
    assert_computes(circuit.netlist, lambda e, d, q: [q, d if captures(e) else q])


def test_what_only_clocks_a_flip_flop_is_untestable_and_not_redundant():
    ripple = "DFF r0 (.CK(clock), .D(d), .Q(slow)); DFF r1 (.CK(slow), .D(d), .Q(q));"
    tests = vectors(ripple, "input clock, d, output q")
    assert left(tests) == {("slow", 0): "clock", ("slow", 1): "clock"}


def test_no_vector_loads_a_state_against_an_active_reset():
    applied = {vector.inputs for vector in vectors(*RESET).vectors}
    assert "010" in applied
    assert not applied & {"001", "011"}


def test_a_graded_state_gives_way_to_an_active_reset(caplog):
    library.write(*RESET)
    tests = testgen.grade_vectors("chip.v", ["011", "111"], libraries="cells.lib")
    assert [tuple(vector) for vector in tests.vectors] == [("010", "00"), ("111", "11")]
    assert "overrules the state of 1 vector" in caplog.text


@pytest.mark.parametrize("hold", [{"reset_n": 1}, ["reset_n=1"], "reset_n=1'b1", {"reset_n": True}])
def test_a_held_input_keeps_its_value(hold):
    tests = vectors(*RESET, hold=hold, faults="pins")
    assert {vector.inputs[0] for vector in tests.vectors} == {"1"}
    assert left(tests) == {("r/RN", 1): "held", ("r/CK", 0): "clock", ("r/CK", 1): "clock"}


@pytest.mark.parametrize(
    ("hold", "message"),
    [
        (["b=1"], "there is no input b"),
        (["a"], 'cannot hold "a"'),
        (["a=4"], 'a has 2 bits, so cannot be "4"'),
        (["a=0b10", "a[1]=0"], r"a\[1\] is held at both"),
    ],
)
def test_holds_that_are_refused(hold, message):
    with pytest.raises(InputError, match=message):
        vectors("AND g (.A(a[0]), .B(a[1]), .Y(y));", "input [1:0] a, output y", hold=hold)


POWERED = (
    """INV g (.A(a), .Y(y), .VDD(hi), .VSS(lo), .WELL(hi)); TAP t (.P(hi), .G(lo));""",
    "inout hi, input lo, a, output y, spare",
)
POWERED_MODELS = """`timescale 1ns / 1ps
module INV (input A, VDD, VSS, WELL, output Y);
  assign Y = VDD === 1 && VSS === 0 ? ~A : 1'bx; endmodule module TAP (input P, G); endmodule"""


@needs_icarus
@pytest.mark.parametrize("options", [["-o", "tb.v"], ["-o", "tb.v", "--serial"], ["-o", "t.py"]])
def test_supplies_are_kept_at_their_levels_and_an_open_output_is_masked(cli, options):
    library.write(*POWERED)
    Path("models.v").write_text(POWERED_MODELS)
    run = cli("circuit", "chip.v", "--lib", "cells.lib", *options, "--json")
    assert sorted(map(tuple, map(dict.values, run.document["vectors"]))) == [
        ("0", "1x"),
        ("1", "0x"),
    ]
    assert "nothing drives spare" in run.err
    simulate = icarus if "tb.v" in options else cocotb
    assert simulate(options[1], "chip.v", "models.v").returncode == 0


def test_the_message_for_an_undefined_cell_holds_a_black_box_that_serves(cli):
    body = """wire [1:0] m, n; INV g (.A(a), .Y(y)); assign z = ^n;
    PLL p (.REF(m), .OUT(n)); PLL #(4) q (.REF({a, y}), .OUT(m));"""
    library.write(body, "input a, output y, z")
    stub = cli("circuit", "chip.v", "--lib", "cells.lib").err.splitlines()[-1]
    assert stub.strip() == "module PLL (input [1:0] REF, output [1:0] OUT); endmodule"
    Path("pll.v").write_text(stub)
    tests = testgen.generate_vectors("chip.v", libraries=["cells.lib", "pll.v"])
    assert {vector.outputs for vector in tests.vectors} == {"0x", "1x"}


@needs_icarus
@pytest.mark.parametrize("options", [[], ["--serial"]])
def test_a_testbench_drives_the_inout_ports_of_pads(cli, options):
    library.write("DFF r (.CK(clock), .D(d), .Q(q));", "inout clock, d, q")
    cli("circuit", "chip.v", "--lib", "cells.lib", "-o", "tb.v", *options)
    assert icarus("tb.v", "chip.v", "models.v").stdout.startswith("PASS")


def test_a_pad_keeps_its_supplies_and_its_settings_are_not_redundant():
    library.write("PAD p (.A(a), .PULL(b), .Y(y), .IOVDD(hi));", "input a, b, inout hi, output y")
    Path("pad.lib").write_text("""library (io) { cell (PAD) { pin (IOVDD) { direction : inout; }
        pin (A, PULL) { direction : input; } pin (Y) { direction : output; function : A; } } }""")
    tests = testgen.generate_vectors("chip.v", libraries="pad.lib", faults="pins")
    assert list(tests.inputs) == ["a", "b"]
    assert left(tests) == {("p/PULL", 0): "unknown", ("p/PULL", 1): "unknown"}


def test_an_undefined_cell_on_a_signal_is_still_refused():
    with pytest.raises(InputError, match="no definition of TAP"):
        vectors(POWERED[0].replace(".G(lo)", ".G(a)"), POWERED[1])


@pytest.mark.parametrize(
    "unknown",
    [
        "RAM m (.CK(clock), .A(a), .D(n), .Q(u));",
        "NAND g0 (.A(n), .B(v), .Y(u)); NAND g1 (.A(a), .B(u), .Y(v));",
        "LATCH l (.G(1'b0), .D(n), .Q(u));",
    ],
)
def test_the_logic_beside_an_unknown_value_is_tested_and_none_is_called_redundant(unknown):
    body = f"INV before (.A(b), .Y(n)); {unknown} XOR beside (.A(a), .B(b), .Y(y));"
    tests = vectors(body, "input clock, a, b, output u, y", faults="pins")
    assert {vector.outputs[0] for vector in tests.vectors} == {"x"}
    assert left(tests)["before/Y", 0] == "unknown"
    assert not [site for site, _ in left(tests) if site.startswith("beside")]


def test_no_vector_makes_two_drivers_fight():
    bus = "TRI t0 (.A(a), .E(e), .Y(y)); TRI t1 (.A(b), .E(f), .Y(y));"
    tests = vectors(bus, "input a, e, b, f, output y", faults="pins")
    assert not {vector.inputs for vector in tests.vectors} & {"0111", "1101"}
    assert {site for site, _ in left(tests)} == {"t0/E", "t1/E"}


def test_a_fault_on_a_pin_is_not_one_on_its_net():
    """Q is stuck only for what reads it, and here nothing does."""
    tests = vectors(
        "DFF r (.CK(clock), .D(d), .Q(w), .QN(y));", "input clock, d, output y", faults="pins"
    )
    assert tests.inputs == ("d", "w")
    assert tests.faults["total"] == 8
    assert left(tests)["r/Q", 0] == "redundant"


@pytest.mark.parametrize("name", ["v.test", "v.stil", "v.json"])
def test_what_we_write_is_graded_the_same(cli, name):
    library.write(GATED + "TRI t (.A(d), .E(go), .Y(z));", GATED_PORTS + ", z")
    made = cli("circuit", "chip.v", "--lib", "cells.lib", "-o", name, "-o", "made.json")
    graded = cli("circuit", "chip.v", "--lib", "cells.lib", "--grade", name, "--json")
    assert graded.err == made.err
    assert graded.document["vectors"] == json.loads(Path("made.json").read_text())["vectors"]


def test_a_pin_keeps_its_name_in_stil(cli):
    library.write(*RESET)
    cli("circuit", "chip.v", "--lib", "cells.lib", "-o", "p.stil")
    assert '"q" Out;' in Path("p.stil").read_text()


@pytest.mark.parametrize(
    ("body", "faults", "fault", "reason"),
    [
        (  # the reset also clears D, but acts sooner
            "AND g (.A(a), .B(b), .Y(n)); INV i (.A(a), .Y(m)); INV j (.A(m), .Y(r));"
            "DFFR f (.CK(clock), .D(n), .RN(r), .Q(y));",
            "nets",
            ("r", 1),
            "constraint",
        ),
        (  # while a is 1, the clock comes from another flip-flop
            "DFF h (.CK(clock), .D(m), .QN(m)); MUX k (.A(clock), .B(m), .S(a), .Y(c));"
            "MUX g (.A(y), .B(b), .S(a), .Y(n)); DFF f (.CK(c), .D(n), .Q(y));",
            "pins",
            ("g/B", 0),
            "clock",
        ),
        (  # a change while the clock is high gives a pulse
            "INV i (.A(clock), .Y(low)); LATCH l (.G(low), .D(a), .Q(n));"
            "XOR g (.A(a), .B(n), .Y(y)); DFF f (.CK(clock), .D(b));",
            "pins",
            ("g/Y", 0),
            "unknown",
        ),
        (  # a change of m can make the reset glitch
            "DFF h (.CK(clock), .D(a), .Q(m)); MUX k (.A(b), .B(b), .S(m), .Y(n));"
            "DFFR f (.CK(clock), .D(a), .RN(n), .Q(y));",
            "pins",
            ("k/S", 1),
            "constraint",
        ),
        (  # nobody knows what a black box makes of a glitch
            "MUX k (.A(b), .B(b), .S(a), .Y(n)); RAM m (.CK(clock), .A(n), .D(b), .Q(y));",
            "pins",
            ("k/S", 1),
            "unknown",
        ),
        (  # a may fall between the two edges
            "GATE k (.CK(clock), .E(a), .Y(c)); DFFN f (.CK(c), .D(a), .Q(y));",
            "pins",
            ("f/D", 1),
            "clock",
        ),
        (  # if a rises in mid-pulse, b may have fallen since the first gate took it
            "GATE k (.CK(clock), .E(b), .Y(m)); AND g (.A(m), .B(a), .Y(c));"
            "DFF f (.CK(c), .D(b), .Q(y));",
            "pins",
            ("f/D", 1),
            "clock",
        ),
        (  # only in a test do two clocks rise together
            "DFF h (.CK(a), .D(a)); GATE k (.CK(clock), .E(a), .Y(c));"
            "DFF f (.CK(c), .D(b), .Q(y));",
            "pins",
            ("f/CK", 0),
            "clock",
        ),
    ],
)
def test_a_fault_that_shows_only_between_tests_is_not_redundant(body, faults, fault, reason):
    assert left(vectors(body, "input clock, a, b, output y", faults=faults))[fault] == reason


def test_the_logic_between_two_latches_is_tested_on_its_own_pins():
    body = """INV i (.A(clock), .Y(low)); LATCH l (.G(low), .D(a), .Q(m)); INV g (.A(m), .Y(n));
    LATCH k (.G(low), .D(n), .Q(d)); DFF f (.CK(clock), .D(d), .Q(y));"""
    tests = vectors(body, "input clock, a, output y", faults="pins")
    assert {site for site, _ in left(tests)} == {"i/A", "i/Y", "l/G", "k/G", "f/CK"}


def test_an_enable_that_a_closed_latch_holds_is_unknown():
    body = """LATCH l (.G(clock), .D(a), .Q(e)); GATE k (.CK(clock), .E(e), .Y(c));
    DFF f (.CK(c), .D(b), .Q(y));"""
    library.write(body, "input clock, a, b, output y")
    tests = testgen.grade_vectors("chip.v", ["110"], libraries="cells.lib")
    assert tests.vectors[0].outputs == "0x"
