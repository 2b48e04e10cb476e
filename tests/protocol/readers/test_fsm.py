import pytest

from testgen.errors import InputError
from tests.protocol.samples import SAMPLES, read, rows, trace


def test_guards_variables_costs_and_final_states():
    model = read("m.fsm", SAMPLES["door.fsm"])
    assert trace(model, "pull kick knock pull push pull knock") == [
        *["creak>open {n=1}", "bang>shut {n=1}", ">shut {n=1}"],
        *["creak>open {n=2}", "bang>shut {n=2}", "it's off>gone {n=2}"],
    ]
    assert model.machine.transitions[0].cost == 2
    assert model.dead_ends == []


def test_a_star_fills_in_only_what_other_lines_leave_open():
    model = read("m.fsm", "* -> a : x / any\na -> b : x / own\nb -> * : y / stay")
    assert sorted(rows(model)) == ["a -> b : x / own", "b -> a : x / any", "b -> b : y / stay"]


def test_keywords_and_quoted_text_are_names():
    model = read("m.fsm", 'initial "state"\nfinal -> state : a / b\nstate -> final : "a, b" / cost')
    assert rows(model) == ["state -> final : a, b / cost", "final -> state : a / b"]


def test_states_may_have_the_outputs_and_with_none_their_names_serve():
    assert rows(read("m.fsm", "state b / lit\na -> b : x")) == ["a -> b : x / lit"]
    assert rows(read("m.fsm", "a -> b : x")) == ["a -> b : x / b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a -> b\n", "m.fsm:1:7: the line ends too early"),
        ("initial c\na -> b : x", 'm.fsm:1:9: no transition has the state "c"'),
        ("a -> b : x { n = 1 }", '"n" is not declared'),
        ("a -> b : x { launch() }", "not an assignment"),
        ("cost x = nan\na -> b : x", "not a number"),
        ("cost y = 1\na -> b : x", 'the input "y"'),
        ("final a\na -> b : x", "leaves the final state"),
    ],
)
def test_defects_are_named(text, message):
    with pytest.raises(InputError, match=message):
        read("m.fsm", text)
