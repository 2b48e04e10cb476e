import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.circuit.truth import assert_computes, input_names, kinds, output_names, read, refusal

HEAD = ".model m\n.inputs a b c\n.outputs y\n"


@given(st.lists(st.text("01-", min_size=3, max_size=3), min_size=1, max_size=6), st.booleans())
def test_a_cover_is_its_rows(cubes, lists_ones):
    rows = "".join(f"{cube} {int(lists_ones)}\n" for cube in cubes)

    def expected(*bits):
        pairs = (zip(cube, bits, strict=True) for cube in cubes)
        return [any(all(c in ("-", str(bit)) for c, bit in row) for row in pairs) == lists_ones]

    assert_computes(read("a.blif", f"{HEAD}.names a b c y\n{rows}").netlist, expected)


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ("111 1", "AND"),
        ("111 0", "NAND"),
        ("0-- 1\n-0- 1\n--0 1", "NAND"),
        ("000 1", "NOR"),
        ("000 0", "OR"),
        ("1-- 1\n-1- 1\n--1 1", "OR"),
        ("100 1\n010 1\n001 1\n111 1", "XOR"),
        ("100 0\n010 0\n001 0\n111 0", "XNOR"),
        ("0-- 1", "NOT"),
        ("0-- 0", "BUF"),
        ("--- 1", "ONE"),
        ("", "ZERO"),
    ],
)
def test_the_cover_of_a_primitive_is_one_gate(rows, kind):
    assert kinds(read("a.blif", f"{HEAD}.names a b c y\n{rows}").netlist) == [kind]


def test_models_latches_and_continued_lines():
    circuit = read(
        "a.blif",
        ".model top\n.inputs 7GAT(0) \\\n clk # comment\n.clock clk\n.outputs y\n"
        ".subckt half x=7GAT(0) w=q s=y\n.latch y q re clk 2\n.end\n\n"
        ".model half\n.inputs x w\n.outputs s\n.names x w s\n01 1\n10 1\n.end",
    )
    assert (input_names(circuit.netlist), circuit.clocks) == (["7GAT(0)", "q"], ("clk",))
    assert output_names(circuit.netlist) == ["y", "y"]
    assert_computes(circuit.netlist, lambda x, q: [x ^ q] * 2)


def test_the_circuit_may_follow_the_models_that_it_uses():
    inner = ".model inner\n.inputs p\n.outputs q\n.names p q\n0 1\n.end\n"
    netlist = read("a.blif", f"{inner}{HEAD}.subckt inner p=b q=y\n.end").netlist
    assert_computes(netlist, lambda a, b, c: [not b])


def test_the_state_table_that_sis_keeps_is_passed_over():
    table = ".start_kiss\n.i 1\n.o 1\n0 idle busy 1\n.end_kiss\n.latch_order y\n.code idle 0\n"
    netlist = read("a.blif", f"{HEAD}.latch a y 0\n{table}.end").netlist
    assert_computes(netlist, lambda a, b, c, y: [y, a])


def test_external_dont_cares_are_left_out_aloud(caplog):
    text = f"{HEAD}.names a y\n1 1\n.exdc\n.names b y\n1 1\n.end"
    assert_computes(read("a.blif", text).netlist, lambda a, b, c: [a])
    assert ".exdc" in caplog.text


def test_only_yosys_s_bits_are_joined_into_buses():
    text = ".model m\n.inputs a[0] a[1]\n.outputs y\n.names a[0] a[1] y\n11 1\n"
    assert [port.name for port in read("a.blif", text).ports] == ["a[0]", "a[1]", "y"]
    assert [port.name for port in read("a.blif", text + ".names $undef\n").ports] == ["a", "y"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (".names a b y\n1 1", "a.blif:5:1: this row does not fit a cover of 2 inputs"),
        (".names a y\n1 1\n0 0", "a.blif:6:1: this cover has rows for both 0 and 1"),
        ("11 1", "belongs to no cover"),
        (".latch a y up b", "cannot read this .latch"),
        (".search other.blif", "cannot read this .search"),
        (".names a y\n1 1\n.end\n.names b z", "stands after .end"),
        (".subckt x a\n", 'cannot connect "a"'),
        (".subckt x p=a q=y\n.end", "no definition of x"),
        (".end\n.model m", "defined twice"),
    ],
)
def test_refusals(body, message):
    assert message in refusal("a.blif", HEAD + body)
