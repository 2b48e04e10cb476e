import random

import pytest

from tests.circuit.simulators import icarus, needs_icarus
from tests.circuit.truth import (
    assert_computes,
    input_names,
    kinds,
    output_names,
    read,
    refusal,
    respond,
)


def module(body, ports="input a, b, c, output y"):
    return f"module m ({ports});\n{body}\nendmodule\n"


def random_expression(chance, depth):
    def part():
        return random_expression(chance, depth - 1)

    if not depth:
        return chance.choice(
            ["a", "b", "s", "t", "a[1]", "a[2:1]", "b[1:2]", "3'd5", "2'sb10", "1'b1", "8'h0_f"]
        )
    return chance.choice(
        [
            lambda: f"{part()} {chance.choice(['&', '|', '^', '~^', '&&', '||'])} {part()}",
            lambda: f"(({part()}) {chance.choice(['==', '!='])} ({part()}))",
            lambda: (
                f"({chance.choice(['~', '~', '!', '&', '~&', '|', '~|', '^', '~^'])}({part()}))"
            ),
            lambda: f"({part()} ? {part()} : {part()})",
            lambda: f"{{{part()}, {part()}}}",
            lambda: f"{{2{{{part()}}}}}",
            lambda: random_expression(chance, 0),
        ]
    )()


@needs_icarus
def test_expressions_agree_with_icarus_on_precedence_width_and_sign(tmp_path):
    chance = random.Random(0)
    count = 150
    body = [
        f"assign y[{6 * i + 5}:{6 * i}] = {random_expression(chance, 3)};" for i in range(count)
    ]
    ports = "input [3:0] a, input [0:2] b, input signed [2:0] s, input signed [1:0] t"
    design = module("\n".join(body), f"{ports}, output [{6 * count - 1}:0] y")
    vectors = [f"{chance.getrandbits(12):012b}" for _ in range(24)]
    steps = "".join(f'x = 12\'b{vector[::-1]}; #1 $display("%b", y);\n' for vector in vectors)
    bench = f"""
        module bench; reg [11:0] x; wire [{6 * count - 1}:0] y;
        m dut (x[3:0], x[6:4], x[9:7], x[11:10], y); initial begin {steps} end endmodule"""
    (tmp_path / "all.v").write_text(design + bench)
    netlist = read("m.v", design).netlist
    ours = ["".join(map(str, respond(netlist, vector)))[::-1] for vector in vectors]
    assert icarus(tmp_path / "all.v").stdout.split() == ours


@pytest.mark.parametrize(
    ("body", "gates"),
    [
        ("nand #1 g (y, a, b, c);", ["NAND"]),
        ("assign y = ~(a & b & c);", ["NAND"]),
        ("assign y = a ~^ b;", ["XNOR"]),
        ("assign y = a ? 1 : 0;", ["BUF"]),
        ("assign y = 1'b1;", ["ONE"]),
        ("supply0 gnd; or (y, gnd, a);", ["ZERO", "OR"]),
        ("not (y, spare, a);", ["NOT", "NOT"]),
    ],
)
def test_no_more_gates_than_were_written(body, gates):
    assert kinds(read("m.v", module(body)).netlist) == gates


def test_old_style_ports_escaped_names_and_what_tools_add():
    netlist = read(
        "m.v",
        r"""
        `timescale 1 ns / 1 ps
        (* top = 1 *) module \m.1 (\a[0] , a, y);
          input \a[0] ; input [0:1] a; (* keep *) output y; wire y;
          and /* implicit net */ first (n, \a[0] , a[0]), second (y, n, a[1]);
          FILL filler ();
          specify (a => y) = (1:2:3); endspecify
        endmodule
        """,
    ).netlist
    assert (netlist.name, input_names(netlist)) == ("m.1", ["a[0]", "a[1]", "a[0]~1"])
    assert_computes(netlist, lambda *bits: [all(bits)])


@pytest.mark.parametrize(
    "text",
    [
        module('and (y, a, b); initial $sdf_annotate("a;b.sdf");'),
        module("wire #2 n = a & b; assign y = n;;") + ";",
        module('(* src = "*)" *) and (y, a, b);', "input wire logic a, b, c, output y") + ": m",
        "`suppress_faults\n`delay_mode_path\n" + module("and (y, a, b);"),
        "primitive p (o, i); output o; input i; table 0 : 1; endtable endprimitive\n"
        + module("and (y, a, b);"),
    ],
)
def test_what_changes_no_logic_is_passed_over(text):
    assert_computes(read("m.v", text).netlist, lambda a, b, c: [a and b])


@pytest.mark.parametrize(
    ("ports", "message"),
    [
        (".p({a, y})", "the port p has no single direction"),
        ("a, y, z", "the port z has no single direction"),
        ("a, y, a", "is listed twice"),
        (".p({a, a}), y", "is listed twice"),
        (".p(a), .q(a), y", "is listed twice"),
        (".y(a), y", "is listed twice"),
    ],
)
def test_faults_of_the_port_list(ports, message):
    assert message in refusal("m.v", module("input a; output y; not (y, a);", ports))


def test_hierarchy_is_flattened_under_instance_names():
    text = """
        module top (input [1:0] x, output y, z);
          inner u (.p({x[0], ~x[1]}), .q(y), .unused());
          inner v (x, z, );
        endmodule
        module inner (input [1:0] p, output q, unused);
          wire n = ~p[1];
          and (q, n, p[0]);
          buf (unused, n);
        endmodule
    """
    netlist = read("m.v", text).netlist
    assert {"u.n", "v.n"} <= set(netlist.names)
    assert_computes(netlist, lambda x0, x1: [not x0 and not x1, x0 and not x1])


def test_a_flip_flop_captures_its_reset_and_enable():
    circuit = read(
        "m.v",
        module(
            """
            reg r = 1'b0;
            initial begin q <= 0; r <= 1; end
            always @(posedge clock or negedge reset_n)
              if (!reset_n) begin q <= 0; r <= 1; end
              else begin q <= d; if (hold) q <= q; else r <= #1 q; end
            """,
            "input clock, reset_n, hold, d, output reg q",
        ),
    )
    assert circuit.clocks == ("clock",)
    assert input_names(circuit.netlist) == ["reset_n", "hold", "d", "q", "r"]
    assert output_names(circuit.netlist) == ["q", "q~next", "r~next"]
    assert_computes(
        circuit.netlist,
        lambda n, hold, d, q, r: [q, n and (q if hold else d), not n or (r if hold else q)],
    )


@pytest.mark.parametrize("always", ["always_latch", "always @*", "always @(*)", "always @(g or d)"])
def test_a_latch_is_a_wire_while_open_and_unknown_while_closed(always):
    circuit = read("m.v", module(f"{always} if (!g) q = d;", "input g, d, output reg q"))
    assert_computes(circuit.netlist, lambda g, d: ["x" if g else d])


@pytest.mark.parametrize(
    "body", ["if (!r) q <= 1; else q <= d;", "if (r) q <= d; else q <= 1;", "q <= r ? d : 1;"]
)
def test_an_asynchronous_set_is_known_however_it_is_written(body):
    always = f"always @(negedge r or posedge c) {body}"
    circuit = read("m.v", module(always, "input c, r, d, output reg q"))
    assert (circuit.clocks, circuit.netlist.forbidden) == (("c",), (((0, 0), (2, 0)),))


def test_a_latch_follows_its_reset():
    body = "always @* if (reset) q = 0; else if (g) q = d;"
    circuit = read("m.v", module(body, "input reset, g, d, output reg q"))
    assert_computes(circuit.netlist, lambda reset, g, d: [0 if reset else d if g else "x"])


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("assign y = a & 1'bx;", lambda a, b, c: "x" if a else 0),
        (
            "wire p, q; specify $setuphold (posedge a &&& (c), b, 0, 0, n,,, p, q); endspecify "
            "assign y = p & ~q;",
            lambda a, b, c: a > b,
        ),
        ("wire w; or (y, a, w);", lambda a, b, c: 1 if a else "x"),
        ("notif0 (y, a, b);", lambda a, b, c: "x" if b else not a),
        ("assign y = b ? 1'bz : a; pullup (y);", lambda a, b, c: b or a),
        (
            "bufif1 (y, a, b); assign y = c ? 1 : 'bz;",
            lambda a, b, c: a if b > c else 1 if c and (a or not b) else "x",
        ),
        (
            "wire [1:0] w; nand g[1:0] (w, {a, b}, c); xor (y, w[0], w[1]);",
            lambda a, b, c: c & (a ^ b),
        ),
    ],
)
def test_unknown_values_buses_and_arrays(body, expected):
    assert_computes(read("m.v", module(body)).netlist, lambda *bits: [expected(*bits)])


def test_an_array_of_instances_shares_out_a_bus_to_a_port_without_a_name():
    leaf = "module leaf ({p, q}, e, o); input p, q, e; output o; assign o = p & ~q & e; endmodule\n"
    top = module("leaf u[0:1] (d, e, y);", "input [3:0] d, input e, output [1:0] y")
    netlist = read("m.v", leaf + top).netlist
    assert_computes(netlist, lambda d0, d1, d2, d3, e: [e & (d1 > d0), e & (d3 > d2)])


@pytest.mark.parametrize("top", [None, "m"])
@pytest.mark.parametrize("body", ["initial #5 $finish;", "reg a; wire y;"])
def test_a_testbench_beside_the_netlist_does_no_harm(body, top):
    text = f"module tb; m dut (a, a, a, y); {body} endmodule : tb (* top *)\n"
    text += module("and (y, a, b);")
    assert_computes(read("m.v", text, top=top).netlist, lambda a, b, c: [a and b])
    assert refusal("m.v", text.replace("and (y", "and ((y"), top="m").startswith("m.v:3:")


def test_the_top_is_found_among_modules_that_cannot_all_be_parsed():
    leaf = (
        "module leaf (input m, output o); not (o, m); endmodule module tb; integer i; endmodule\n"
    )
    assert read("m.v", leaf + module("leaf u (a, y);")).netlist.name == "m"


def test_a_flip_flop_of_transistors_is_known_by_its_ports(caplog):
    dff = "module dff (CK, Q, D); input CK, D; output Q; trireg M; nmos (M, D, CK); endmodule\n"
    netlist = read("m.v", dff + module("dff f (a, y, b);")).netlist
    assert (input_names(netlist), output_names(netlist)) == (["b", "c", "y"], ["y", "b"])
    assert "made of transistors" in caplog.text
    assert "is a transistor" in refusal("m.v", dff.replace("nmos", "tranif1"))


@pytest.mark.parametrize(
    "body",
    [
        "assign y = a + b;",
        "assign y = a < b;",
        "always @* case (a) 0: y = b; endcase",
        "always @* y = a;",
        "always @* if (a) y = b; else y = c;",
        "always @* if (a) y = b; else if (b) n = c;",
        "always @(a or b) y = a;",
        "always @(posedge a) begin n = b; y = n; end",
        "wire [1:0] w = {a, b}; assign y = w[c];",
        "parameter DELAY = 0.5; assign y = DELAY;",
        "generate for (i = 0; i < 2; i = i + 1) begin end endgenerate",
    ],
)
def test_behaviour_gets_the_yosys_command(body):
    model = module(body).replace("module m", "module ram")
    assert refusal("top.v", module("ram u (a, b, c, y);"), model).endswith("as a black box.")
    message = refusal("my design.v", module(body))
    assert message.startswith("my design.v:2:")
    assert "is behavioural Verilog" in message
    assert message.endswith("-o 'my design_gates.v' 'my design.v'")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("assign y = a[0];", "m.v:2:12: a is not a bus"),
        ("wire [3:0] w; assign y = w[4];", "w has no bits [4]"),
        ("wire [3:0] w; assign y = w[0:1];", "w has no bits [0:1]"),
        ("wire [3:0] w; wire [2:0] w = 0;", "two ranges"),
        ("assign y = 2'b12;", "2'b12 is not a number"),
        ("and (y, a, typo);", "m.v:2: nothing drives typo"),
        ("and (y, {a, b}, c);", "cannot connect this and"),
        ("and (y, , c);", "cannot connect this and"),
        ("udp_mux (y, a, b, c);", "no definition of udp_mux"),
        ("inner u (a, n); inner u (n, y);", "two instances are called u"),
        ("input d; buf (y, d);", "the input d is not among the module's ports"),
        ("wire [999999:0] w = 0;", "1,000,000 bits wide"),
        ("assign y = {60000{{60000{a}}}};", "bits wide"),
        ("assign y = " + "~" * 5000 + "a;", "deeper than the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(body, message):
    assert message in refusal("m.v", module(body))


@pytest.mark.parametrize(
    "shape", ["~({})", "{{{}}}", "b ? c : {}", "({} == b)", "!({})", "(b & {})"]
)
def test_the_deepest_expression_that_parses_is_read(shape):
    expression = "a"
    for _ in range(192):
        expression = shape.format(expression)
    assert read("m.v", module(f"assign y = {expression};")).netlist.gates
