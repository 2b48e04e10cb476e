import pytest
from hypothesis import given

from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.program.planning.plans import plan
from testgen.program.readers.cfg import read_cfg
from testgen.resources import EXAMPLES
from tests.fuzzing import mutations, read_or_refuse

EXAMPLE = (EXAMPLES / "program/cash_machine.cfg").read_text()


def read(text):
    return read_cfg(Source("a.cfg", text))


def edges(graph):
    return [graph.describe(edge) for edge in range(len(graph.edges))]


def test_the_example_needs_four_paths():
    [graph] = read(EXAMPLE)
    assert (graph.name, len(graph.edges), plan(graph).cost) == ("withdraw", 12, 4)


def test_keywords_are_names_too():
    first, second = read('entry -> function->exit\nFUNCTION "a b"\nexit exit\nentry -> exit -> 1.5')
    assert (first.name, edges(first)) == ("a", ["entry -> function", "function -> exit"])
    assert (second.name, second.blocks[second.exit].name) == ("a b", "exit")
    assert second.uncoverable == [1]


def test_a_decision_runs_to_the_comment_unless_it_is_quoted():
    [graph] = read(
        'a -> b: x -> y  # why\na -> b: "no. #1 \\"x\\"" # why\na -> b: "x" == y\na -> b:'
    )
    assert [edge.decision for edge in graph.edges] == [
        "x -> y",
        'no. #1 "x"',
        '"x" == y',
        "go to b",
    ]


def test_several_ends_get_one_exit_after_the_edges_of_the_file():
    [graph] = read("entry s\nx -> EXIT\ns -> x\ns -> y")
    assert edges(graph) == ["x -> EXIT", "s -> x", "s -> y", "EXIT -> exit", "y -> exit"]
    assert (graph.blocks[graph.entry].name, graph.blocks[graph.exit].name) == ("s", "EXIT_")


def test_names_in_any_script_and_pasted_spaces():
    [graph] = read("function\xa0f\n\xa0\xa0Ko\u0308ln\xa0->\xa0हिन्दी")
    assert (graph.name, edges(graph)) == ("f", ["Ko\u0308ln -> हिन्दी"])


def test_the_entry_may_be_the_exit():
    [graph] = read("exit idle\nidle -> busy -> idle")
    assert plan(graph).paths == ((0, 1, 2),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing", "holds no flowgraph"),
        ("a -> b\nb c", "a.cfg:2:3: unexpected"),
        ("function f\nfunction g\na -> b", "a.cfg:1: the function f has no edges"),
        ("a -> b\nexit c", 'a.cfg:2:6: no edge of a touches "c"'),
        ("entry a\nentry b\na -> b", "a.cfg:2:7: a has a second entry"),
        ("a -> b -> a", "not clear where it ends"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(mutations(EXAMPLE, 'entry "a b"\nexit c, d\n"a b" -> c: "x"\n"a b" -> d'))
def test_damaged_files_are_planned_or_refused(text):
    for graph in read_or_refuse(read_cfg, "a.cfg", text) or []:
        assert {edge for path in plan(graph).paths for edge in path} == set(graph.coverable)
