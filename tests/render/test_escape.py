import ast
import csv
import io
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from testgen.render import escape
from testgen.render.drawing import to_svg
from tests.fuzzing import HOSTILE_NAMES

TEXTS = st.text() | st.text("\"'\\\n\r=*/_`<&|[](); a") | st.sampled_from(HOSTILE_NAMES)


@given(TEXTS)
def test_python_reads_back_the_same_text(text):
    assert ast.literal_eval(escape.python({text: [(text,)]})) == {text: [(text,)]}
    assert ast.literal_eval(f'"""{escape.docstring(text)}"""') == text


@given(TEXTS)
def test_a_cell_is_one_cell_and_no_formula(text):
    ((cell, _),) = csv.reader(io.StringIO(escape.csv(text) + ",x", newline=""))
    assert cell in (text, "'" + text)
    assert not cell.startswith(("=", "@"))


@given(TEXTS)
def test_markdown_shows_only_text(text):
    (inline,) = MarkdownIt().parseInline(f"a {escape.markdown(text)} z")
    assert [(t.type, t.content) for t in inline.children] == [("text", f"a {escape.line(text)} z")]


@given(TEXTS)
def test_a_comment_cannot_be_ended(text):
    assert "*/" not in escape.comment(text)
    assert len(escape.comment(text).splitlines()) <= 1


@pytest.mark.parametrize("name", [*HOSTILE_NAMES, "\\N &amp;"])
def test_graphviz_draws_a_name_as_it_stands(name):
    svg = ElementTree.fromstring(to_svg(f"digraph {{ a [label={escape.dot(name)}] }}"))
    assert [text.text for text in svg.findall(".//{*}text")] == [name]


def test_graphviz_draws_a_node_whose_name_starts_with_a_percent_sign():
    assert ">%core</text>" in to_svg(f"graph {{ {escape.dot('%core')} -- b }}")
