import ast
import re

from hypothesis import given
from hypothesis import strategies as st

from testgen.program.python.suite.layout import WIDTH, pattern_literal, statement_lines

HOSTILE = st.sampled_from(['"""', "'''", "</script>", "\\", "\n", "\u202e", "\x00", "\ud800"])
TEXTS = st.lists(st.text(max_size=30) | HOSTILE, max_size=6).map("".join)
DATA = st.recursive(
    TEXTS | st.binary(max_size=60) | st.integers(0, 10**20) | st.floats(0, 1e30) | st.none(),
    lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(st.integers(0, 9), inner),
    max_leaves=8,
)


@given(DATA)
def test_a_value_keeps_its_meaning_and_fits_the_width(value):
    lines = statement_lines(ast.parse(f"assert result == {value!r}").body[0])
    [statement] = ast.parse("\n".join(lines).encode()).body
    assert ast.literal_eval(statement.test.comparators[0]) == value
    assert max(map(len, lines)) <= WIDTH


@given(TEXTS)
def test_a_pattern_matches_just_its_text(text):
    assert re.fullmatch(ast.literal_eval(pattern_literal(text)), text)


def test_a_long_call_is_opened_up_and_the_comparison_follows_it():
    call = f"assert join({'a' * 45!r}, {'b' * 45!r}) == 3"
    assert statement_lines(ast.parse(call).body[0]) == [
        "assert join(",
        f'    "{"a" * 45}",',
        f'    "{"b" * 45}",',
        ") == 3",
    ]
