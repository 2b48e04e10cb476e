import pytest
from hypothesis import given
from hypothesis import strategies as st

from testgen.protocol.statechart.actions import Volatile, read_script
from testgen.protocol.statechart.expression import UNKNOWN, evaluate, read_expression
from tests.fuzzing import mutations

KNOWN = {"x": 3, "y": -2, "on": True, "mode": "fast"}


def value(text):
    return evaluate(read_expression(text), lambda name: KNOWN.get(name, UNKNOWN))


def joined(parts, *symbols):
    return st.tuples(parts, st.sampled_from(symbols), parts).map(" ".join)


numbers = st.recursive(
    st.sampled_from(["x", "y", "0", "1", "-7"]),
    lambda inner: joined(inner, "+", "-", "*") | inner.map("({})".format),
    max_leaves=5,
)
conditions = st.recursive(
    joined(numbers, "<", "<=", "==", "!=", ">", ">=") | st.sampled_from(["on", "False"]),
    lambda inner: (
        joined(inner, "and", "or") | inner.map("not {}".format) | inner.map("({})".format)
    ),
    max_leaves=4,
)


@given(conditions)
def test_we_agree_with_python(text):
    assert value(text) == eval(text, dict(KNOWN))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("!on || x % 2 === 1", True),
        ("-7 % x", -1),
        ("on ? x : y", 3),
        ("mode == 'fast' && mode != null", True),
        ("other && !on", False),
        ("other() || on", True),
        ("other && on", UNKNOWN),
        ("x / 2 > 1", UNKNOWN),
        ("x / 0", UNKNOWN),
        ("mode == 3", UNKNOWN),
        ("x > 2.5", UNKNOWN),
        ("__import__('os').getcwd()", UNKNOWN),
        ("!" * 1500 + "on", True),
    ],
)
def test_values(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("var a = 1; x++\n--y; x *= 2 // b = 2;", {"a": 1, "x": 6, "y": -3}),
        ("a = 1\n  + 2", {"a": 3}),
        ("a = 'p;q'; log('b = 1', x <= 1, y == 2)", {"a": "p;q"}),
        ("if (on)\n a = 1", {"a": UNKNOWN}),
        ("a = random(); b <<= 1; c[0] = 1", {"a": UNKNOWN, "b": UNKNOWN, "c": UNKNOWN}),
    ],
)
def test_scripts(script, expected):
    assert {a.variable: evaluate(a.value, KNOWN.get) for a in read_script(script)} == expected


def test_what_a_function_writes_is_never_known():
    assert Volatile("n") in read_script("function add() { n += 1 }")


@given(mutations("x + 1 >= y && !(mode == 'a' || In('s')) ? 1 : -2", "var a = x % 2; y++; a *= 3"))
def test_any_text_has_a_value(text):
    values = [value(text), *(evaluate(a.value, KNOWN.get) for a in read_script(text))]
    assert all(v is UNKNOWN or isinstance(v, int | str | None) for v in values)
