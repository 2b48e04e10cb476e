"""Flattening and scan: what is kept, what it is called, and the faults that are named."""

import pytest

from tests.circuit.truth import assert_computes, input_names, kinds, read, refusal

PORTS = "INPUT(a)\nOUTPUT(y)\n"


@pytest.mark.parametrize(
    ("gates", "message"),
    [
        ("y = NOT(p)\np = AND(a, b, c)", ":4: nothing drives b, c"),
        ("p = NOT(a)", ": nothing drives y"),
        ("y = NOT(a)\nq = DFF(d)", ":4: nothing drives d"),
        ("y = NOT(a)\ny = DFF(a)", ":4: the net y has 2 drivers: line 3, line 4"),
        ("y = NOT(a)\na = NOT(y)", ":4: the net a has 2 drivers: an input of the circuit, line 4"),
    ],
)
def test_faults_of_the_netlist_are_named(gates, message):
    assert refusal("m.bench", PORTS + gates).splitlines()[0] == "m.bench" + message


def test_two_cells_on_one_net_are_named_where_they_are_used():
    text = "module m (input a, output y);\n\\$_NOT_ u (.A(a), .Y(y));\n\\$_BUF_ v (.A(a), .Y(y));"
    assert "m.v:3: the net y has 2 drivers: u, v" in refusal("m.v", text + "endmodule")


def test_a_chain_longer_than_the_stack_is_sorted():
    gates = "".join(f"n{i} = NOT(n{i + 1})\n" for i in range(3000))
    netlist = read("m.bench", f"INPUT(n3000)\nOUTPUT(n0)\n{gates}").netlist
    assert netlist.names == tuple(f"n{i}" for i in range(3000, -1, -1))


def test_a_gate_that_reaches_no_output_stays_but_a_spare_alias_goes():
    netlist = read(
        "m.bench", PORTS + "y = NOT(a)\nloose = AND(a, y)\nalias = BUFF(nothing)"
    ).netlist
    assert netlist.names == ("a", "y", "loose")


def test_the_clock_tree_is_no_logic_under_test():
    circuit = read(
        "m.v",
        """module m (input clock, gate, d, unused, output reg q, output seen);
        wire gated = clock & gate; assign seen = ~gate;
        always @(posedge gated) q <= d; endmodule""",
    )
    assert circuit.clocks == ("clock",)
    assert input_names(circuit.netlist) == ["gate", "d", "unused", "q"]
    assert_computes(circuit.netlist, lambda gate, d, _, q: [q, not gate, d if gate else q])


LEAF = "module leaf (input [1:0] a, output y); and (y, a[0], a[1]); endmodule\n"


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        ("leaf u (.a(a), .y(y));", "u: the port a has 2 bits, not 1"),
        ("leaf u (.b(a));", "u: leaf has no port b"),
        ("leaf u (0, y, a);", "u: leaf has no port number 3"),
        ("m u (a, y);", "the module m contains itself"),
    ],
)
def test_faults_of_the_hierarchy(instance, message):
    text = f"{LEAF}module m (input a, output y); {instance} endmodule"
    assert message in refusal("m.v", text, top="m")


def test_the_top_is_asked_for_when_it_is_not_plain():
    text = LEAF + "module other (input a, output y); not (y, a); endmodule"
    assert "could be the top module: leaf, other" in refusal("m.v", text)
    assert "there is no module m" in refusal("m.v", text, top="m")
    assert kinds(read("m.v", text, top="other").netlist) == ["NOT"]


@pytest.mark.parametrize(
    ("levels", "body", "message"),
    [
        (40, "m{0} u (a, n); m{0} v (n, y);", "flattens to over 10,000,000"),
        (150, "m{0} u (a, y);", "nested more than 100 deep"),
    ],
)
def test_a_small_file_cannot_unfold_without_limit(levels, body, message):
    bodies = ["not (y, a);"] + [body.format(level) for level in range(levels)]
    text = "".join(
        f"module m{i} (input a, output y); {b} endmodule\n" for i, b in enumerate(bodies)
    )
    assert message in refusal("m.v", text)
