"""A cell library with one of each awkward kind of cell, and models of it written apart."""

from pathlib import Path


def _cell(name, inputs, outputs, more=""):
    pins = "".join(
        f"pin ({pin}) {{ direction : output; {rest}; }}" for pin, rest in outputs.items()
    )
    rails = "pg_pin (VDD) { pg_type : primary_power; } pg_pin (VSS) { pg_type : primary_ground; }"
    clock = "pin (CK) { direction : input; clock : true; }" * inputs.startswith("CK")
    others = inputs.removeprefix("CK, ")
    pins += f"{clock} pin ({others}) {{ direction : input; }}"
    return f"cell ({name}) {{ {rails} {more} {pins} }}\n"


def _gate(name, inputs, function):
    return _cell(name, inputs, {"Y": f'function : "{function}"'})


def _flop(name, inputs, following="D", clock="CK", more=""):
    storage = f'ff (IQ, IQN) {{ next_state : "{following}"; clocked_on : "{clock}"; {more} }}'
    return _cell(name, f"CK, {inputs}", {"Q": "function : IQ", "QN": "function : IQN"}, storage)


_CELLS = [
    _gate("INV", "A", "!A"),
    _gate("AND", "A, B", "A B"),
    _gate("NAND", "A, B", "!(A B)"),
    _gate("XOR", "A, B", "A ^ B"),
    _gate("MUX", "A, B, S", "A !S + B S"),
    _cell("TRI", "A, E", {"Y": 'function : A; three_state : "!E"'}),
    _cell("GATE", "CK, E", {"Y": "area : 1"}, "clock_gating_integrated_cell : latch_posedge;"),
    _cell("LATCH", "G, D", {"Q": "function : IQ"}, "latch (IQ, IQN) { enable : G; data_in : D; }"),
    _cell("RAM", "CK, A, D", {"Q": "area : 1"}),
    _flop("DFF", "D"),
    _flop("SDFF", "D, SI, SE", "D !SE + SI SE"),
    _flop("DFFN", "D", clock="!CK"),
    _flop("DFFE", "D, E", "D E + IQ !E"),
    _flop("DFFR", "D, RN", more='clear : "!RN";'),
    _flop("DFFSR", "D, RN, S", more='clear : "!RN"; preset : S; clear_preset_var1 : X;'),
]
LIBERTY = f"library (test) {{\n{''.join(_CELLS)}}}\n"

_STATE = "output reg Q, output QN); assign QN = ~Q; always @"
MODELS = f"""`timescale 1ns / 1ps
module INV (input A, output Y); not (Y, A); endmodule
module AND (input A, B, output Y); and (Y, A, B); endmodule
module NAND (input A, B, output Y); nand (Y, A, B); endmodule
module XOR (input A, B, output Y); xor (Y, A, B); endmodule
module MUX (input A, B, S, output Y); assign Y = S ? B : A; endmodule
module TRI (input A, E, output Y); bufif1 (Y, A, E); endmodule
module GATE (input CK, E, output Y); reg e; always @* if (!CK) e = E; and (Y, CK, e); endmodule
module LATCH (input G, D, output reg Q); always @* if (G) Q <= D; endmodule
module RAM (input CK, A, D, output Q); reg [1:0] m; always @(posedge CK) m[A] <= D;
  assign Q = m[A]; endmodule
module DFF (input CK, D, {_STATE}(posedge CK) Q <= D; endmodule
module SDFF (input CK, D, SI, SE, {_STATE}(posedge CK) Q <= SE ? SI : D; endmodule
module DFFN (input CK, D, {_STATE}(negedge CK) Q <= D; endmodule
module DFFE (input CK, D, E, {_STATE}(posedge CK) if (E) Q <= D; endmodule
module DFFR (input CK, D, RN, {_STATE}(posedge CK, negedge RN) Q <= RN ? D : 0; endmodule
module DFFSR (input CK, D, RN, S, {_STATE}(posedge CK, negedge RN, posedge S)
  Q <= !RN && S ? 1'bx : !RN ? 0 : S ? 1 : D; endmodule
"""


def write(body, ports):
    """The netlist chip.v, with cells.lib and models.v beside it."""
    Path("cells.lib").write_text(LIBERTY)
    Path("models.v").write_text(MODELS)
    Path("chip.v").write_text(
        f"`timescale 1ns / 1ps\nmodule chip (\n{ports}\n);\n{body}\nendmodule\n"
    )
