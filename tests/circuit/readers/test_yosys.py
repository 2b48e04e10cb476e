import json

import pytest

from tests.circuit.truth import assert_computes, input_names, output_names, read, refusal


@pytest.mark.parametrize(
    ("cell", "pins", "expected"),
    [
        ("ANDNOT", "A B", lambda a, b: a > b),
        ("ORNOT", "A B", lambda a, b: a >= b),
        ("NMUX", "A B S", lambda a, b, s: not (b if s else a)),
        ("OAI3", "A B C", lambda a, b, c: not ((a | b) & c)),
        ("AOI4", "A B C D", lambda a, b, c, d: not (a & b | c & d)),
        ("MUX4", "A B C D S T", lambda a, b, c, d, s, t: [a, b, c, d][s + 2 * t]),
        ("DFF_N", "D", lambda d, q: d),
        ("DFF_PN1", "D R", lambda d, r, q: d if r else 1),
        ("DFFE_PN", "D E", lambda d, e, q: q if e else d),
        ("SDFFE_PP0P", "D R E", lambda d, r, e, q: 0 if r else d if e else q),
        ("SDFFCE_PP1P", "D R E", lambda d, r, e, q: (1 if r else d) if e else q),
        ("DFFSR_PNP", "D S R", lambda d, s, r, q: 0 if r else 1 if not s else d),
        ("ALDFFE_PPN", "D L AD E", lambda d, load, ad, e, q: ad if load else q if e else d),
    ],
)
def test_cells(cell, pins, expected):
    is_stored = "DFF" in cell
    pins = pins.split() + ["C"] * is_stored
    connections = " ".join(f"{pin}={pin}" for pin in pins) + (" Q=y" if is_stored else " Y=y")
    text = f".model m\n.inputs {' '.join(pins)}\n.outputs y\n.subckt $_{cell}_ {connections}\n"
    netlist = read("m.blif", text).netlist
    assert_computes(netlist, lambda *bits: [bits[-1]] * is_stored + [expected(*bits)])


def design(cell_type="$_AND_", a=2):
    ports = {
        "y": {"direction": "output", "bits": [4, 4, 2, "1"], "offset": 1},
        "x": {"direction": "input", "bits": [2, 3], "upto": 1},
    }
    cells = {"g": {"type": cell_type, "connections": {"A": [a], "B": [3], "Y": [4]}}}
    return json.dumps({"modules": {"m": {"ports": ports, "cells": cells}}}, indent=1)


def test_each_bit_of_a_port_keeps_its_name():
    netlist = read("m.json", design()).netlist
    assert input_names(netlist) == ["x[1]", "x[0]"]
    assert output_names(netlist) == ["y[1]", "y[2]", "y[3]", "y[4]"]
    assert_computes(netlist, lambda low, high: [low & high, low & high, low, 1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (design("$add"), 'Run "synth -flatten" in Yosys'),
        (design("$_SR_PP_"), "no definition of $_SR_PP_"),
        (design(a=[]), '"g" is missing, or not as in a Yosys netlist'),
        ('{"vectors": []}', '"modules" is missing'),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(text, message):
    assert message in refusal("m.json", text)
