"""All that can be written of a circuit's tests."""

from testgen.circuit.outputs import report, testbenches
from testgen.render.output import Output, template
from testgen.render.stamp import Comment

_HASH, _SLASHES, _MARKUP = Comment.HASH, Comment.SLASHES, Comment.MARKUP
_verilog = template("circuit_testbench.v.j2", testbenches.bench_variables)
_copy = template("circuit_dut.v.j2", testbenches.copy_variables)
_cocotb = template("circuit_cocotb.py.j2", testbenches.bench_variables)
_stil = template("circuit_patterns.stil.j2", testbenches.stil_variables)

OUTPUTS = (
    Output(".v", "a Verilog testbench", _verilog, _SLASHES, suite=True),
    Output(".dut.v", "the netlist in plain gates", _copy, _SLASHES, suite=True),
    Output(".py", "a cocotb test", _cocotb, _HASH, suite=True, vet=testbenches.vet_ports),
    Output(".stil", "STIL patterns", _stil, _SLASHES, suite=True),
    Output(".html", "a report", report.report_html, _MARKUP),
    Output(".svg", "the schematic", report.schematic_svg, _MARKUP, vet=report.vet_size),
    Output(".dot", "the schematic for Graphviz", report.schematic_dot, _SLASHES),
)
