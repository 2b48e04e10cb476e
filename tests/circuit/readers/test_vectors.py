import pytest

from testgen.circuit.readers.vectors import read_vectors
from testgen.errors import InputError
from testgen.formats.source import Source
from tests.circuit.truth import read

NETLIST = read("m.bench", "INPUT(a) INPUT(b) INPUT(c) OUTPUT(y) y = AND(a, b, c)")


def vectors(text):
    return [row.inputs for row in read_vectors(Source("v.txt", text), NETLIST)]


@pytest.mark.parametrize(
    "text",
    [
        "001\n110\n",
        "# by hand\n\n0 0 1  // first\n1_10\n",
        "* Name of circuit: m\n   1: 001 0\n   2: 110 0\n",
        "Smoke test\n001\n110",
        "c b a\n1 0 0\n011\n",
        '"C";"note";"A";"B"\n1;first;0;0\n;;;\n0;second;1;1\n',
        "c,note,a,b\n1,,0,0\n0,two words: here,1,1\n",
        "# Order: c b a\n100\n011\n",
        "Vectors\na\tb\tc\ty\n0\tx\t1\t0\n1\t1\t-\t0\n",
        "Bench report,,\n,,\na,b,c\n0.0,0.0,1.0\n1,1,0\n",
        '["001", "110"]',
        '{"inputs": ["c", "a", "b"], "vectors": [{"inputs": "100"}, {"inputs": "011"}]}',
    ],
)
def test_forms(text):
    assert vectors(text) == ["001", "110"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("001\n11\n", "v.txt:2: this vector has 2 bits"),
        ("001\n120\n", "v.txt:2: this is not a vector"),
        ("O01\n110\n", "v.txt:1: this is not a vector"),
        ("a,b,d\n0,0,1\n", "v.txt:1: the header lacks or repeats c"),
        ("p,q,r\n0,0,1\n", "v.txt:1: the header lacks or repeats a, b, c"),
        ("a,b,c\n0,1\n", "v.txt:2: the row has 2 cells"),
        ("a,b,c\n0,,1\n", "v.txt:2: this is not a vector"),
        ("a,b,c\n#N/A,0,1\n1,1,1\n", "v.txt:2: this is not a vector"),
        ("a,b,c\n-,-,-\n1,1,1\n", "v.txt:2: a vector sets no input"),
        ("# nothing\n", "holds no vectors"),
        ('{"inputs": ["a", "b"], "vectors": []}', '"inputs" lacks c'),
        ('["01"]', "vector 0 is not a string of 3 bits"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError) as caught:
        vectors(text)
    assert message in str(caught.value)


@pytest.mark.parametrize("header", ["a carry", "# A, carry, y", "a[1:0];carry"])
def test_a_header_of_whole_buses_is_not_taken_for_a_title(header):
    text = "module m (input [1:0] a, input carry, output y); and (y, a[0], carry); endmodule"
    with pytest.raises(InputError, match=r"names whole buses|header lacks"):
        read_vectors(Source("v.txt", f"{header}\n01 1\n"), read("m.v", text))
