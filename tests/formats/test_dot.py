import json

import pytest
from hypothesis import given, settings

from testgen.errors import InputError
from testgen.formats.attributed import Html
from testgen.formats.dot import is_dot, read_dot
from testgen.formats.source import Source
from testgen.render.drawing import _graphviz
from tests.fuzzing import mutations, read_or_refuse

SAMPLES = [
    'DiGraph { a -> b -> c [label=x, color=red; k=v][j=1] "a" -> -1.5 }',
    "/* c */ strict graph g { a -- b [k=1]; b -- a [j=2] a -- a // c\n# 1\n}",
    "digraph { edge [k=1] a -> b subgraph s { edge [k=2] c -> d } e -> {f g} -> subgraph s {} }",
    'digraph { "a\\"b" + "c" -> "d\\\ne" [k="x\\\\"] nodex:p:n -> edge1:q; a, b -> Köln }',
]


@pytest.mark.parametrize("text", SAMPLES)
def test_edges_and_their_attributes_are_those_that_graphviz_reads(text):
    theirs = json.loads(_graphviz().render(text, format="json0"))
    names = [item["name"] for item in theirs["objects"]]
    keys = ("k", "j", "label", "tailport", "headport")
    expected = [
        (names[e["tail"]], names[e["head"]], *(e.get(key, "") for key in keys))
        for e in theirs["edges"]
    ]
    edges = read_dot(Source("a.dot", text)).edges
    ours = [(e.tail, e.head, *(e.attributes.get(key, "") for key in keys)) for e in edges]
    assert sorted(ours) == sorted(expected)
    assert is_dot(Source("stdin", text))


def test_clusters_hold_their_nodes_and_markup_is_marked():
    text = "digraph { subgraph outer { label=f a subgraph inner { b [label=<x<br/>y>] } } c }"
    graph = read_dot(Source("a.dot", text))
    (outer,) = graph.subgraphs
    assert (outer.attributes, outer.nodes) == ({"label": "f"}, ["a", "b"])
    assert isinstance(graph.nodes["b"].attributes["label"], Html)


def test_an_error_shows_the_line_with_a_caret():
    with pytest.raises(InputError) as error:
        read_dot(Source("a.dot", "digraph {\n  a -- b\n}"))
    assert str(error.value).splitlines() == [
        'a.dot:2:5: a digraph cannot have a "--" edge',
        "    a -- b",
        "      ^",
        'Write "->".',
    ]


def test_a_no_break_space_is_a_space():
    assert list(read_dot(Source("a.dot", "digraph {\xa0a\xa0->\xa0é\xa0}")).nodes) == ["a", "é"]


def test_deep_nesting_is_refused():
    with pytest.raises(InputError, match="nesting"):
        read_dot(Source("a.dot", "digraph " + "{" * 5000 + "}" * 5000))


@settings(max_examples=200)
@given(mutations(*SAMPLES))
def test_damaged_input_is_read_or_refused(text):
    if graph := read_or_refuse(read_dot, "a.dot", text):
        assert all({edge.tail, edge.head} <= graph.nodes.keys() for edge in graph.edges)
