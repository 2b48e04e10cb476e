import pytest

from tests.circuit.truth import assert_computes, input_names, kinds, output_names, read, refusal


def test_each_line_is_one_gate_in_any_order_and_case():
    netlist = read(
        "a.bench",
        """
        input(a)
        INPUT( b )   # spaces and comments
        OUTPUT(y)
        y = buff(n)
        n = Nand(a, b,
                 a)
        """,
    ).netlist
    assert kinds(netlist) == ["NAND", "BUF"]
    assert_computes(netlist, lambda a, b: [not (a and b)])


def test_flip_flops_follow_the_ports():
    text = "INPUT(a)\nOUTPUT(y)\nq = DFF(d)\nr = DFF(q)\nd = XOR(a, r)\ny = NOT(q)"
    netlist = read("a.bench", text).netlist
    assert (input_names(netlist), output_names(netlist)) == (["a", "q", "r"], ["y", "d", "q"])
    assert netlist.flip_flops == 2


def test_abc_s_tables_and_constants():
    text = """
        INPUT(a) INPUT(b) OUTPUT(y) OUTPUT(one) OUTPUT(z)
        z = LUT 0xd ( a, b )
        y = LUT 0x2 ( a, b )
        one = vdd
        q = DFFRSE( y, gnd, gnd, gnd, gnd )
    """
    assert_computes(read("a.bench", text).netlist, lambda a, b, q: [a > b, 1, a <= b, a > b])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("y = MAJ(a, a, a)", 'a.bench:3:5: "MAJ" is not a gate'),
        ("y = NOT(a, a)", "a.bench:3:5: this NOT has 2 inputs"),
        ("y = AND()", "this AND has 0 inputs"),
        ("y = DFF(a, a)", "this DFF has 2 inputs"),
        ("y = LUT 0x8 (a)", "does not fit 1 input"),
        ("WIRE(y)", 'a.bench:3:1: "WIRE" declares nothing'),
        ("y = AND(a a)", "a.bench:3:11: unexpected"),
    ],
)
def test_refusals(line, message):
    assert message in refusal("a.bench", f"INPUT(a)\nOUTPUT(y)\n{line}\n")
