"""XML, GraphML and JSON."""

import networkx as nx
import pytest
from hypothesis import given, settings

from testgen.errors import InputError
from testgen.formats.graphml import read_graphml
from testgen.formats.json import read_json
from testgen.formats.source import Source, read_source
from testgen.formats.xml import read_xml
from tests.fuzzing import mutations, read_or_refuse

GRAPHML = """<graphml><key id="w" for="edge" attr.name="weight"><default>1</default></key>
<graph edgedefault="undirected"><node id="a"/><node id="g"><graph><node id="b"/></graph></node>
<edge source="a" target="b"/><edge source="b" target="a" directed="true"><data key="w">2</data>
</edge></graph></graphml>"""


def test_graphml_has_defaults_groups_and_mixed_edges():
    graph = read_graphml(Source("a", GRAPHML))
    assert [(e.directed, e.attributes["weight"]) for e in graph.edges] == [
        (False, "1"),
        (True, "2"),
    ]
    assert graph.subgraphs[0].nodes == ["b"]


def test_a_street_map_reads_as_in_networkx(corpus):
    path = corpus / "graphs/streets/network.graphml"
    ours = [(e.tail, e.head, e.attributes["length"]) for e in read_graphml(read_source(path)).edges]
    assert sorted(ours) == sorted(nx.read_graphml(path).edges(data="length"))


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_xml, '<!DOCTYPE a [\n<!ENTITY x "y">]><a>&x;</a>', 'a:2: the entity "x"'),
        (read_xml, '<!DOCTYPE a SYSTEM "absent.dtd"><a>&x;</a>', 'the entity "x"'),
        (read_xml, "\n\n<a><b></a>", "a:3:.* mismatched tag"),
        (read_xml, "<a>" * 5000, "nesting"),
        (read_graphml, GRAPHML.replace('target="b"', 'target="z"'), 'a:3: .* "z"'),
        (read_json, "[" * 5000, "nesting"),
        (read_json, '{"a": 1,\n}', "a:2:1: this is not valid JSON"),
        (read_json, '{"a": 1, "a": 2}', "twice"),
        (read_json, '["\\ud800"]', "half a character"),
        (read_json, "9" * 5000, "digits"),
    ],
)
def test_unsafe_or_broken_input_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(Source("a", text))


def test_brackets_in_json_strings_are_no_nesting():
    assert read_json(Source("a", '["' + "[" * 500 + '"]')) == ["[" * 500]


@settings(max_examples=200)
@given(mutations(GRAPHML))
def test_damaged_graphml_is_read_or_refused(text):
    if graph := read_or_refuse(read_graphml, "a", text):
        assert all({edge.tail, edge.head} <= graph.nodes.keys() for edge in graph.edges)
