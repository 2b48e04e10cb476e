import pytest
from hypothesis import given

from testgen.errors import InputError
from testgen.formats.source import Source, read_source
from testgen.program.planning.plans import plan
from testgen.program.readers.dumps import read_dump
from tests.fuzzing import mutations, read_or_refuse
from tests.program.graphs import minimum_flow

GCC = r"""digraph "a.cpp.015t.cfg" {
subgraph "cluster_A::f" {
  fn_1_basic_block_0 [label="ENTRY"]; fn_1_basic_block_1 [label="EXIT"];
  subgraph cluster_1_1 {
    fn_1_basic_block_2 [label="{\<bb\ 2\>:\l\
|[a.cpp:7:9]\ if\ (n\ \>\ 0)\l\
\ \ goto\ \<bb\ 2\>;\ [INV]\l\
else\l\
\ \ goto\ \<bb\ 3\>;\ [INV]\l\
}"];
  }
  fn_1_basic_block_3 [label="{\<bb\ 3\>:\l|[a.cpp:8:1]\ abort\ ();\l}"];
  fn_1_basic_block_0:s -> fn_1_basic_block_2:n;
  fn_1_basic_block_2:s -> fn_1_basic_block_2:n [style="dotted,bold",color=blue];
  fn_1_basic_block_2:s -> fn_1_basic_block_3:n [color=darkorange];
  fn_1_basic_block_0:s -> fn_1_basic_block_1:n [style="invis"];
}
subgraph "cluster_A::f" {
  fn_2_basic_block_0 [label="ENTRY"]; fn_2_basic_block_1 [label="EXIT"];
  fn_2_basic_block_2 [label="{\<bb\ 2\>:\l|__builtin_unreachable\ ();\l}"];
  fn_2_basic_block_0:s -> fn_2_basic_block_2:n;
}
}"""

LLVM = r"""digraph "CFG for 'f' function" {
  A [label="{entry:\l  switch i32 %0, label %no [\l  ]\l|{<s0>def|<s1>1|<s2>2|<s3>-3}}"];
  A:s0 -> B; A:s1 -> C; A:s2 -> C; A:s3 -> D;
  B [label="{no:   \l  unreachable\l}"];
  C [label="{yes:  \l  ret i32 1, !dbg !3\l}"];
  D [label="{fail: \l  call void\l... @abort()\l  unreachable\l}"];
}"""


def read(text):
    return read_dump(Source("a.dot", text))


def decisions(graph):
    return [graph.decisions_on(path) for path in plan(graph).paths]


def test_gcc_overloads_stay_apart_and_a_run_may_end_in_abort():
    looping, impossible = read(GCC)
    assert (looping.name, impossible.name) == ("A::f", "A::f")
    assert decisions(looping) == [["line 7: n > 0 is true", "line 7: n > 0 is false"]]
    assert looping.describe(3) == "bb 3 -> exit"
    assert impossible.uncoverable == [0]


def test_llvm_ports_name_parallel_edges():
    [graph] = read(LLVM)
    assert decisions(graph) == [[f"the switch in entry takes case {n}"] for n in (1, 2, -3)]
    assert graph.uncoverable == [0]


def test_a_plain_drawing_is_a_flowgraph():
    [graph] = read('digraph g { b -> c [label="yes"]; b -> d; a -> b }')
    assert decisions(graph) == [["line 1: yes"], ["line 1: go to d"]]
    assert graph.blocks[graph.entry].name == "a"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("graph { a -- b }", "must be directed"),
        ("digraph { }", "holds no function"),
        ("digraph { a -> c; b -> c }", "any of a, b could be the entry"),
        ("digraph { a -> b -> b }", "no node is the exit"),
        ("digraph { fn_1_basic_block_0 -> fn_1_basic_block_2 }", "lacks its ENTRY or EXIT"),
        ("digraph { fn_1_basic_block_0 -> fn_2_basic_block_1 }", "joins two functions"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_real_dumps_equal_an_independent_minimum_flow(corpus):
    dumps = sorted((corpus / "flowgraphs").glob("*.dot"))
    graphs = [graph for dump in dumps for graph in read_dump(read_source(dump))]
    assert len(graphs) == 20
    for graph in graphs:
        edges = [(edge.tail, edge.head) for edge in graph.edges]
        if graph.name == "forever":
            assert len(graph.uncoverable) == len(edges)
        else:
            assert plan(graph).cost == minimum_flow(edges, graph.entry, graph.exit)[0]


@given(mutations(GCC, LLVM, "digraph { entry -> a -> exit; a -> a [label=again] }"))
def test_damaged_dumps_are_planned_or_refused(text):
    for graph in read_or_refuse(read_dump, "a.dot", text) or []:
        assert {edge for path in plan(graph).paths for edge in path} == set(graph.coverable)


def test_an_arrow_that_is_drawn_backwards_runs_that_way():
    [graph] = read_dump(Source("g.dot", "digraph { entry -> x; y -> x [dir=back]; y -> exit }"))
    assert list(map(graph.describe, graph.coverable)) == ["entry -> x", "x -> y", "y -> exit"]
