"""Finding the scan chains that a netlist has, and testing through them."""

from pathlib import Path

import pytest

from tests.circuit import library
from tests.circuit.simulators import icarus, needs_icarus

PORTS = "input clock, shift_n, reset_n, i, j, a, output o, p, y"
# One chain of two, with an inversion and a plain multiplexer, and one of a single scan cell.
CHAINS = """INV e (.A(shift_n), .Y(shift));
SDFF r0 (.CK(clock), .D(n), .SI(i), .SE(shift), .QN(q0));
MUX m (.A(q0), .B(a), .S(shift_n), .Y(d1)); DFFR r1 (.CK(clock), .D(d1), .RN(reset_n), .Q(o));
SDFF r2 (.CK(clock), .D(q0), .SI(j), .SE(shift), .Q(p));
XOR g (.A(o), .B(p), .Y(n)); NAND h (.A(q0), .B(n), .Y(y));"""


def serial(cli, body, *options):
    library.write(body, PORTS)
    return cli("circuit", "chip.v", "--lib", "cells.lib", "--serial", "--json", *options)


def test_chains_are_found_by_what_they_do(cli):
    document = serial(cli, CHAINS, "--faults", "pins").document
    assert document["scan_chains"] == [
        {"scan_in": "i", "scan_out": "o", "cells": ["r0", "r1"]},
        {"scan_in": "j", "scan_out": "p", "cells": ["r2"]},
    ]
    assert {fault["net"][-2:] for fault in document["undetected_faults"]} == {"CK"}


@needs_icarus
@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (("", ""), ""),
        (("SDFF r0 (.CK(clock)", "SDFF r0 (.CK(p)"), "Add -o x.scan.v"),
        (("SDFF r2 (.CK(clock)", "SDFF r2 (.CK(q0)"), "no scan chain loads r2"),
        (("SDFF r2 (.CK(clock)", "INV k (.A(clock), .Y(low)); SDFF r2 (.CK(low)"), "races"),
        ((".RN(reset_n), .Q(o));", ".RN(r), .Q(o)); NAND k (.A(p), .B(shift_n), .Y(r));"), "races"),
        ((".B(n), .Y(y)", ".B(clock), .Y(y)"), ""),
        ((".RN(reset_n), .Q(o));", ".RN(r), .Q(o)); NAND k (.A(a), .B(shift_n), .Y(r));"), "s r1."),
    ],
)
def test_what_a_chain_cannot_be_sure_of_is_masked(cli, change, warning):
    run = serial(cli, CHAINS.replace(*change), "-o", "tb.v")
    assert warning in run.err
    assert icarus("tb.v", "chip.v", "models.v").stdout.startswith("PASS")


@needs_icarus
def test_a_test_mode_that_picks_the_clock_and_the_reset_is_found_and_held(cli):
    body = """DFFR r0 (.CK(c), .D(d0), .RN(r), .Q(q0)); MUX m0 (.A(a), .B(i), .S(j), .Y(d0));
    SDFF r1 (.CK(g2), .D(y), .SI(q0), .SE(j), .Q(o)); XOR x (.A(q0), .B(o), .Y(y));
    MUX mc (.A(q0), .B(clock), .S(shift_n), .Y(c)); MUX mr (.A(o), .B(reset_n), .S(shift_n), .Y(r));
    INV e (.A(a), .Y(p)); NAND h (.A(nq), .B(nj), .Y(on));
    INV v (.A(q0), .Y(nq)); INV w (.A(j), .Y(nj));
    GATE k1 (.CK(c), .E(on), .Y(g1)); GATE k2 (.CK(g1), .E(on), .Y(g2));"""
    run = serial(cli, body, "-o", "tb.v")
    assert (run.err, run.document["held"], run.document["flip_flops"]) == ("", {"shift_n": 1}, 2)
    assert icarus("tb.v", "chip.v", "models.v").stdout.startswith("PASS")


@pytest.mark.parametrize(
    ("link", "cells"), [("LATCH l (.G(low), .D(y), .Q(n));", 2), ("INV l (.A(y), .Y(n));", 1)]
)
def test_only_a_lock_up_latch_leads_from_a_rising_edge_to_a_falling_one(cli, link, cells):
    body = f"""INV k (.A(clock), .Y(low)); DFF r0 (.CK(clock), .D(i), .Q(y)); {link}
    DFFN r1 (.CK(clock), .D(n), .Q(o));"""
    assert [len(c["cells"]) for c in serial(cli, body).document["scan_chains"]] == [cells]


@needs_icarus
@pytest.mark.parametrize(("first", "second"), [("DFFN", "DFFN"), ("DFF", "DFFN"), ("DFFN", "DFF")])
def test_a_latch_that_the_high_clock_opens_only_links_falling_edges(cli, first, second):
    body = f"""{first} r0 (.CK(clock), .D(i), .Q(y)); LATCH l (.G(clock), .D(y), .Q(n));
    {second} r1 (.CK(clock), .D(n), .QN(o));"""
    (chain,) = serial(cli, body, "-o", "tb.v").document["scan_chains"]
    assert len(chain["cells"]) == 1 + (first == second)
    assert icarus("tb.v", "chip.v", "models.v").stdout.startswith("PASS")


@pytest.mark.parametrize(
    "rows", ["1?0:1; ?11:1; 11?:1; 0?0:0; ?01:0", "0?0:1; ?01:1; 00?:1; 1?0:0; ?11:0"]
)
def test_a_chain_passes_a_table_with_a_row_for_an_unknown_select(cli, rows):
    library.write("mux (n, a, i, j); DFF r (.CK(clock), .D(n), .Q(o));", PORTS)
    Path("mux.v").write_text(
        f"primitive mux (y, a, b, s); output y; input a, b, s; table {rows}; endtable endprimitive"
    )
    run = cli("circuit", "chip.v", "--lib", "cells.lib", "--lib", "mux.v", "--serial", "--json")
    assert [chain["cells"] for chain in run.document["scan_chains"]] == [["r"]]


def test_an_independent_parser_reads_the_serial_stil_and_so_do_we(cli):
    stil = pytest.importorskip("Semi_ATE.STIL.parsers.STILParser")
    made = serial(cli, CHAINS, "-o", "p.stil").document
    parser = stil.STILParser("p.stil")
    parser.parse_syntax()
    parser.parse_semantic()
    assert (parser.err_msg, parser.is_parsing_done) == ("", True)
    graded = cli("circuit", "chip.v", "--lib", "cells.lib", "--grade", "p.stil", "--json")
    assert (graded.err, graded.document["vectors"]) == ("", made["vectors"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("ScanLength 2", "ScanLength 3"), "its scan chains are not those of the netlist"),
        (('"a" +', '"b" +'), "differ in a, b"),
        (("vector_0: V {", "Loop 2 {"), "cannot follow this statement"),
        (('"o" = XX;', '"o" = X;'), "o does not get a value for each shift"),
    ],
)
def test_stil_that_does_not_fit_is_refused(cli, change, message):
    serial(cli, CHAINS, "-o", "p.stil")
    text = Path("p.stil").read_text().replace('"a"\';', '"a" +\';')
    Path("p.stil").write_text(text.replace(*change))
    run = cli("circuit", "chip.v", "--lib", "cells.lib", "--grade", "p.stil")
    assert (run.status, message in run.err) == (2, True), run.err


def test_a_netlist_with_no_chain_is_told_to_get_one(cli):
    run = serial(
        cli, "XOR g (.A(o), .B(a), .Y(n)); DFF r (.CK(clock), .D(n), .Q(w)); INV h (.A(w), .Y(o));"
    )
    assert (run.status, "Add -o x.scan.v" in run.err) == (2, True)
