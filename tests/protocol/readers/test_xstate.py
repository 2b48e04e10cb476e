import pytest

from testgen.errors import InputError
from tests.protocol.samples import SAMPLES, plan, read, trace


def xstate(states, **settings):
    return read("m.json", {"id": "m", "initial": next(iter(states)), "states": states, **settings})


def test_context_delays_and_completion():
    (test,) = plan(read("m.json", SAMPLES["door.json"])).tests
    assert (test.inputs, test.outputs) == (["pull", "after 500 in open.a"], ["creak", ""])


def test_a_state_is_left_for_itself_only_with_reenter():
    on = {"stay": "a", "again": {"target": "a", "reenter": True}}
    assert trace(xstate({"a": {"entry": "in", "exit": "out", "on": on}}), "stay again") == [
        ">a",
        "out, in>a",
    ]


def test_version_4_leaves_a_state_for_itself_unless_told_not_to():
    on = {"stay": {"target": "a", "internal": True}, "again": "a"}
    assert trace(xstate({"a": {"entry": "in", "on": on}}), "stay again") == [">a", "in>a"]


def test_a_machine_as_version_4_serialises_it():
    timer = {"type": "xstate.send", "event": {"type": "late"}, "delay": 5}
    guard = {"type": "xstate.guard", "name": "ready"}
    a = {"exit": {"type": "xstate.cancel"}, "on": {"late": {"target": ["#m.b"], "cond": guard}}}
    (move,) = xstate({"a": a, "b": {"entry": [timer, "in"]}}).machine.transitions
    assert (move.output, move.doubt) == ("in", "[ready] must hold")


def test_a_machine_as_version_5_serialises_it_has_lost_its_functions(caplog):
    choices = [{"target": ["#m.b"], "actions": [None]}, {"target": ["#m.a"]}]
    states = {"a": {"on": {"x": choices}}, "b": {}}
    model = xstate(states, initial={"target": ["#m.a"]}, transitions=[])
    assert not model.uncoverable
    assert all(move.doubt for move in model.machine.transitions)
    assert '"always"' in caplog.text


def test_a_region_takes_an_event_before_its_parent_and_leaves_it_alone():
    regions = {"l": {"on": {"x": {"actions": "inner"}, "y": "r"}}, "r": {"entry": "r"}}
    model = xstate(
        {"p": {"type": "parallel", "exit": "p", "states": regions, "on": {"x": "q"}}, "q": {}}
    )
    assert trace(model, "x y") == ["inner>p.l & p.r", "r>p.l & p.r"]


def test_an_exact_event_beats_a_wildcard_and_null_forbids_one():
    model = xstate({"a": {"on": {"*": "b", "x": "c", "y": None}}, "b": {}, "c": {}})
    assert [trace(model, event) for event in ("other", "x", "y")] == [["b>b"], ["c>c"], ["a>a"]]


def test_assignments_all_read_the_old_context():
    swap = {"type": "xstate.assign", "assignment": {"x": "context.y", "y": "context.x"}}
    on = {"swap": {"actions": swap}, "go": {"target": "b", "cond": "ctx.x == 2 && ctx.y == 1"}}
    model = xstate({"a": {"on": on}, "b": {}}, context={"x": 1, "y": 2})
    assert plan(model).tests[0].inputs == ["swap", "go"]


def test_a_named_action_may_change_the_context_behind_our_back():
    on = {"add": {"actions": "increment"}, "go": {"target": "b", "guard": "context.n > 0"}}
    suite = plan(xstate({"a": {"on": on}, "b": {}}, context={"n": 0}))
    assert not suite.model.uncoverable
    assert "[context.n > 0] must hold" in suite.tests[0].unverified


def test_the_next_candidate_needs_the_guard_before_it_to_fail():
    model = xstate(
        {"a": {"on": {"x": [{"target": "b", "guard": {"type": "ok"}}, "c"]}}, "b": {}, "c": {}}
    )
    assert [move.doubt for move in model.machine.transitions] == [
        "[ok] must hold",
        "[ok] must fail",
    ]


@pytest.mark.parametrize(
    ("states", "message"),
    [
        ({"a": {"on": {"x": "nowhere"}}}, 'leads to "nowhere"'),
        ({"a": {"states": {"b": {}}}}, 'no "initial"'),
        ({"a": {"on": 3}}, "where an object belongs"),
    ],
)
def test_defects_are_named(states, message):
    with pytest.raises(InputError, match=message):
        xstate(states)


def test_an_empty_transition_still_takes_its_event():
    model = xstate({"a": {"invoke": {"id": "load", "onError": {}}}})
    assert model.machine.inputs == ("error.platform.load",)


def test_version_4_takes_transitions_that_exclude_each_other():
    regions = {
        "l": {"on": {"x": {"target": "#m.q", "actions": "left"}}},
        "r": {
            "initial": "a",
            "states": {"a": {"on": {"x": {"target": "b", "actions": "right"}}}, "b": {}},
        },
    }
    states = {"p": {"type": "parallel", "states": regions}, "q": {}}
    assert trace(xstate(states), "x") == ["left>q"]
    assert trace(xstate(states, predictableActionArguments=True), "x") == ["left, right>q"]
