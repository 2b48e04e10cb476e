import pytest

from tests.circuit.truth import assert_computes, read, refusal


def design(table):
    state = "reg o;" * (table.split(";")[0].count(":") - 1)
    return f"""primitive p (o, a, b, c); output o; input a, b, c; {state} table {table} endtable
        endprimitive module m (input a, b, c, output y); p #1 (y, a, b, c); endmodule"""


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("0 0 ? : 0; 0 1 ? : 1; 1?0:0; 1 b 1 : 1; x 1 1 : 1;", lambda a, b, c: c if a else b),
        ("1 1 ? : 1; // a comment\n 0 ? ? : 0;", lambda a, b, c: 0 if not a else b or "x"),
        (
            "0 1 0 : ? : 0; 1 1 0 : ? : 1; ? 0 0 : ? : -; ? ? 1 : ? : 0;",
            lambda d, gate, reset: 0 if reset else d if gate else "x",
        ),
    ],
)
def test_a_table_gives_its_rows_and_x_elsewhere(table, expected):
    assert_computes(read("m.v", design(table)).netlist, lambda *bits: [expected(*bits)])


def test_a_table_with_edges_is_a_flip_flop_with_its_reset():
    table = "0 r ? : ? : 0; 1 (01) 0 : ? : 1; ? f 0 : ? : -; ? ? 1 : ? : 0; 1 p 0 : 1 : 1;"
    circuit = read("m.v", design(table))
    assert (circuit.clocks, circuit.netlist.forbidden) == (("b",), (((1, 1), (2, 1)),))
    assert_computes(circuit.netlist, lambda d, reset, q: [q, d and not reset])


def test_a_row_of_the_wrong_length_is_refused():
    assert 'the row "01:1" does not fit' in refusal("m.v", design("0 1 : 1;"))
