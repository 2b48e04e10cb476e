import networkx as nx
import pytest
from hypothesis import given

from testgen.errors import InputError
from testgen.formats.gml import read_gml
from testgen.formats.source import Source
from tests.fuzzing import mutations, read_or_refuse

SAMPLE = """Creator "yFiles"  # a comment
graph [ directed 1 label "AT&T"
  node [ id 0 label "K&#246;ln" graphics [ x 1.5 y -2E1 ] ]
  node [ id 1 label "two
lines" ]
  edge [ source 0 target 1 weight 3 ]
  edge [ source 0 target 1 ]
]
"""


def read(text):
    return read_gml(Source("a.gml", text))


def test_nodes_edges_and_their_attributes():
    graph = read(SAMPLE)
    assert (graph.name, graph.directed) == ("AT&T", True)
    assert graph.nodes["0"].attributes == {"label": "Köln", "x": "1.5", "y": "-2E1"}
    assert [(e.tail, e.head, e.attributes, e.line) for e in graph.edges] == [
        ("0", "1", {"weight": "3"}, 6),
        ("0", "1", {}, 7),
    ]


def test_what_networkx_writes_is_read_back():
    written = nx.MultiGraph([('say "東京" & go', "b", {"km": 1e-7, "top": float("inf")})] * 2)
    graph = read("\n".join(nx.generate_gml(written)))
    assert [node.attributes["label"] for node in graph.nodes.values()] == list(written)
    assert [float(edge.attributes["km"]) for edge in graph.edges] == [1e-7, 1e-7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds 0 GML graphs"),
        ("graph [\nnode [ id 0 ]\nnode [ id 0 ] ]", 'a.gml:3: two nodes have the id "0"'),
        ("graph [\nnode [ label 0 ] ]", 'a.gml:2: this needs exactly one "id"'),
        ("graph [ node [ id 0 ]\nedge [ source 0 target 7 ] ]", 'a.gml:2: .* the node "7"'),
        ("graph [ node [ id 0 ]", "ends too early"),
        ("a [ " * 3000 + "]" * 3000, "nesting is deeper"),
    ],
    ids=range(6),
)
def test_faults_are_named_with_their_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(mutations(SAMPLE))
def test_damaged_files_are_read_or_refused(text):
    graph = read_or_refuse(read_gml, "a.gml", text)
    assert graph is None or all(edge.head in graph.nodes for edge in graph.edges)
