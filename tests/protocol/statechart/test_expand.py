import pytest

from testgen.errors import InputError
from testgen.protocol.statechart import expand
from tests.protocol.samples import plan, read


def fsm(*lines):
    return read("m.fsm", "\n".join(["var n = 0", *lines]))


def test_a_variable_that_no_guard_reads_is_dropped():
    assert fsm("a -> a : add { n++ }").machine.states == ("a",)


def test_a_counter_that_only_rises_stops_above_its_constants():
    model = fsm("a -> a : add { n++ }", "a -> b : pay [n > 1]")
    assert model.machine.states == ("a {n=0}", "a {n=1}", "a {n>=2}", "b {n>=2}")
    assert not model.cut_counters


def test_each_drawn_transition_is_covered_once_not_once_for_each_value():
    suite = plan(fsm("a -> a : add [n < 9] { n++ }", "a -> a : look", "a -> b : pay [n == 3]"))
    assert sorted(suite.tests[0].inputs) == ["add", "add", "add", "look", "pay"]
    assert suite.optimal


def test_a_counter_with_no_bound_is_cut_and_the_bound_allows_for_that(caplog):
    suite = plan(
        fsm("a -> a : add { n++ }", "a -> a : drop [n > 0] { n-- }", "a -> b : pay [n > 2]")
    )
    assert (suite.cost, suite.optimal) == (7, True)
    assert "No guard bounds these variables" in caplog.text


def test_a_tour_that_is_cheaper_past_the_cut_is_not_ruled_out():
    chain = [f"s{at} -> s{at + 1} : add {{ n++ }}" for at in range(4)]
    model = fsm("cost slow = 100", *chain, "s0 -> s4 : slow", "s4 -> end : go [n >= 0] { n-- }")
    wanted = frozenset([len(model.arrows) - 1])
    assert plan(model, wanted=wanted).lower_bound <= 6


def test_the_cut_moves_out_for_what_needs_higher_values():
    chain = [f"s{at} -> s{at + 1} : add {{ n++ }}" for at in range(12)]
    assert not fsm(*chain, "s12 -> s12 : drop [n > 0] { n-- }").uncoverable


def test_a_guard_that_never_holds_is_named(caplog):
    suite = plan(fsm("a -> a : x", "a -> b : y [n == 1]"))
    assert (suite.model.uncoverable, suite.model.unreachable) == ([1], ("b",))
    assert '"a -> b : y [n == 1]"' in caplog.text


def test_a_guard_that_we_cannot_read_is_named_and_arranged(caplog):
    suite = plan(fsm("a -> a : x [the line is up] / ok"), method="w")
    assert "[the line is up]" in caplog.text
    assert suite.tests[0].given == [{"the line is up": True}]
    assert suite.complete


def test_expansion_stops_at_its_limit(monkeypatch):
    monkeypatch.setattr(expand, "MAX_STATES", 50)
    with pytest.raises(InputError, match="Narrow the range of n"):
        fsm("a -> a : add [n < 1000000] { n++ }")


def test_steps_that_combine_too_many_guards_are_refused(monkeypatch):
    monkeypatch.setattr(expand, "MAX_TANGLED_GUARDS", 20)
    regions = "--\n".join(f"[*] --> a{n}\na{n} --> b{n} : go [ready{n}]\n" for n in range(5))
    with pytest.raises(InputError, match="combine guards"):
        read("m.puml", f"@startuml\n[*] --> p\nstate p {{\n{regions}}}\n@enduml")
    assert len(fsm(*(f"a -> b{n} : go [way{n}]" for n in range(12))).arrows) == 12


@pytest.mark.parametrize(("output", "doubt"), [("/ seen", ""), ("", "step 1 must have been taken")])
def test_a_doubt_lasts_unless_the_output_shows_that_the_guard_held(output, doubt):
    (test,) = plan(fsm(f"a -> b : x [ready] {output}", "b -> c : y / done")).tests
    assert [step.assumes for step in test.steps] == ["[ready] must hold", doubt]
