import itertools
import random
import sys
import types
from dataclasses import replace
from pathlib import Path

import pytest

from testgen.core.deadline import Deadline
from testgen.protocol.api import run
from testgen.protocol.outputs.pytest_suite import script
from testgen.protocol.outputs.view import View
from testgen.protocol.running.connection import Connection
from testgen.render.templates import Templates
from tests.protocol.samples import plan, read

CONNECTION = Connection("system_under_test:adapter", Path(), 10)
TEMPLATES = Templates()
DOOR = """shut -> open : pull [unlocked] / creak
shut -> shut : pull [else] / rattle
open -> shut : push / bang"""
CACHE = """idle -> hot : get / hit
idle -> cold : get / miss
hot -> idle : use / ok
cold -> cold : wait / later
cold -> idle : fill / filled"""
RING = "\n".join(
    f"s{n} -> s{(n + 1) % 4} : next / ok\ns{n} -> s{n} : ask / at{n}\ns{n} -> s{n} : ping / pong"
    for n in range(4)
)


class Player:
    """Plays a model, with `pick` to choose among its branches and `faults` by state and input."""

    def __init__(self, text, pick=min, faults=()):
        self.machine, self.pick, self.faults = read("m.fsm", text).machine, pick, dict(faults)
        self.given, self.resets = {}, 0

    def reset(self):
        self.state, self.resets = self.machine.initial, self.resets + 1

    def step(self, symbol):
        machine = self.machine
        group = machine.leaving[self.state].get(machine.inputs.index(symbol))
        if not group:
            return None if machine.guarded else "refused"
        moves = [machine.transitions[position] for position in group]
        move = self.pick([m for m in moves if self.given.items() <= m.conditions.given.items()])
        move = move._replace(**self.faults.get((machine.states[self.state], symbol), {}))
        self.state, self.given = move.target, {}
        return move.output


class Arranging(Player):
    def arrange(self, conditions):
        self.given = conditions


class Constant:
    def __init__(self, answer):
        self.reset, self.step = lambda: None, lambda _: answer


@pytest.fixture
def against(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    module = types.ModuleType("system_under_test")
    monkeypatch.setitem(sys.modules, module.__name__, module)

    def ran(text, adapter, *, fail_fast=False, **request):
        module.adapter = adapter
        return run(plan(read("m.fsm", text), **request), CONNECTION, fail_fast=fail_fast).run

    def written(text, adapter, edit=str, **request):
        """The verdicts of the pytest suite, whose fixture and tests are called here."""
        module.adapter, names = adapter, {"__file__": "test_m.py", "__name__": "test_m"}
        code = script(View(plan(read("m.fsm", text), **request), Deadline(), CONNECTION), TEMPLATES)
        exec(edit(code).replace('@pytest.fixture(scope="module")', ""), names)
        fixture, verdicts = names["system"](), []
        system = next(fixture)
        for test in [names[name] for name in names if name.startswith("test_")]:
            try:
                test(system)
                verdicts.append("passed")
            except (AssertionError, pytest.xfail.Exception) as error:
                verdicts.append("failed" if isinstance(error, AssertionError) else "inconclusive")
        try:
            next(fixture, None)
        except pytest.fail.Exception:
            verdicts.append("nothing decided")
        return verdicts

    def both(text, make, **request):
        found = ran(text, make(), **request)
        verdicts = found.verdicts + ["nothing decided"] * found.decided_nothing
        assert written(text, make(), **request) == verdicts
        return verdicts

    return types.SimpleNamespace(run=ran, written=written, both=both)


@pytest.mark.parametrize("method", ["tour", "uio", "complete"])
def test_arranged_guards_pass_and_a_swapped_one_fails(against, method):
    swapped = DOOR.replace("[unlocked]", "[?]").replace("else", "unlocked").replace("?", "else")
    assert set(against.both(DOOR, lambda: Arranging(DOOR), method=method)) == {"passed"}
    assert "failed" in against.both(DOOR, lambda: Arranging(swapped), method=method)


def test_with_no_arrange_only_what_no_branch_allows_fails(against):
    assert against.both(DOOR, lambda: Player(DOOR)) == ["inconclusive", "nothing decided"]
    assert against.both(DOOR, lambda: Constant("HTTP 500")) == ["failed"]
    lone = "a -> b : go [ready] / ok"
    assert against.both(lone, lambda: Constant(None)) == ["inconclusive", "nothing decided"]
    assert against.both(lone, lambda: Constant("no")) == ["failed"]
    unseen = "a -> b : go [ready]\nb -> a : on / ok"
    assert against.both(unseen, lambda: Player(unseen.replace("ok", "no"))) == ["failed"]


def test_tests_that_pass_in_silence_do_not_excuse_a_system_that_never_answers(against):
    text = "a -> b : go [ready] / ok\na -> c : stop"
    verdicts = against.both(text, lambda: Constant(None))
    assert sorted(verdicts) == ["inconclusive", "nothing decided", "passed"]
    assert against.both(text, lambda: Constant(None), wanted=frozenset([1])) == ["passed"]


def test_after_a_choice_that_no_answer_shows_an_unspecified_input_is_no_failure(against):
    text = "a -> b : go / 0\na -> c : go / 0\nb -> a : x / 1\nc -> a : y / 1"
    assert "failed" not in against.both(text, lambda: Player(text, max))


@pytest.mark.parametrize(("pick", "state", "symbol"), [(min, "hot", "use"), (max, "cold", "fill")])
def test_a_free_choice_is_followed_to_the_faults_behind_it(against, pick, state, symbol):
    assert against.both(CACHE, lambda: Player(CACHE, pick)) == ["passed"]
    faults = {(state, symbol): {"output": "wrong"}}
    assert against.both(CACHE, lambda: Player(CACHE, pick, faults)) == ["failed"]


def test_what_was_never_seen_is_reported_and_a_rare_branch_is_waited_for(against):
    assert against.run(CACHE, Player(CACHE, max)).unseen == {0, 2}
    turns = itertools.cycle([max] * 5 + [min])
    rarely = Player(CACHE, lambda moves: next(turns)(moves) if len(moves) > 1 else moves[0])
    assert against.run(CACHE, rarely).unseen == set()


def test_without_resets_a_system_is_reset_once(against):
    player = Player(CACHE, max, {("cold", "fill"): {"output": "wrong"}})
    assert against.run(CACHE, player, resets=False).verdicts == ["failed"]
    assert against.written(CACHE, player, resets=False) == ["failed"]
    assert player.resets == 2


def test_no_choice_of_a_right_system_fails_and_nonsense_always_does(against):
    for seed in range(6):
        rng = random.Random(seed)
        text = "\n".join(
            f"{rng.choice('abc') if at else 'a'} -> {rng.choice('abc')} : {rng.choice('xy')} "
            f"{rng.choice(['', '', '[g]', '[h]', '[else]'])} / {rng.choice('01')}"
            for at in range(7)
        )
        for kind in (Player, Arranging):
            assert "failed" not in against.run(text, kind(text, rng.choice)).verdicts, text
        assert "failed" not in against.written(text, Arranging(text, rng.choice)), text
        assert set(against.run(text, Constant("?")).verdicts) == {"failed"}


@pytest.mark.parametrize(
    ("output", "answer", "verdict"),
    [("1", None, "passed"), ("1", "b", "passed"), ("1", "a", "failed"), ("b", "b", "failed")],
)
def test_a_step_with_no_output_may_name_its_state(against, output, answer, verdict):
    text = f"a -> b : x\nb -> a : y / {output}"
    assert against.both(text, lambda: Constant(answer), wanted=frozenset([0])) == [verdict]


def test_an_expectation_that_was_edited_by_hand_counts(against):
    def edit(code):
        return code.replace('("push", "bang", "shut")', '("push", "click", "shut")')

    assert against.written(DOOR, Arranging(DOOR), edit) == ["failed"]
    assert against.written(DOOR, Arranging(DOOR.replace("bang", "click")), edit) == ["passed"]


def test_several_outputs_with_one_next_state_are_one_transition(against):
    text = "a -> a : x / 503\na -> a : x / 530\na -> b : y / 1\nb -> a : x / 2\nb -> b : y / 1"
    assert plan(read("m.fsm", text)).length == 4
    assert plan(read("m.fsm", text), method="complete", extra_states=1).complete
    for pick in (min, max):
        assert set(against.both(text, lambda p=pick: Player(text, p), method="wp")) == {"passed"}
    assert "failed" in against.both(text, lambda: Player(text.replace("503", "500")), method="wp")
    overlapping = read("m.fsm", text.replace("/ 2", "/ 503"))
    assert not plan(overlapping, method="complete").complete


def test_outputs_in_another_order_tell_no_states_apart():
    model = read("m.fsm", "a -> b : x / p, q\nb -> a : x / q, p")
    assert plan(replace(model, any_order=True)).equivalent_states == [["a", "b"]]


def suspects(found):
    return {
        (fault.suspect.state, fault.suspect.input, fault.goes_to): [
            move.input for move in fault.shown_by.trace
        ]
        for fault in found.faults
        if fault.confirmed
    }


def test_three_faults_give_three_suspects_with_their_shortest_traces(against):
    faults = {("s1", "ping"): {"target": 3}, ("s2", "ask"): {"output": "?"}}
    faults["s3", "ping"] = {"output": "?"}
    found = against.run(RING, Player(RING, faults=faults), method="w", extra_states=1)
    assert suspects(found) == {
        ("s1", "ping", "s3"): ["next", "ping", "ask"],
        ("s2", "ask", None): ["next", "next", "ask"],
        ("s3", "ping", None): ["next", "next", "next", "ping"],
    }
    assert sorted(test for fault in found.faults for test in fault.tests) == sorted(found.failures)


def test_one_tour_names_the_faults_behind_its_first_even_on_the_only_way(against):
    places = [("s0", "next"), ("s1", "ask"), ("s3", "ping")]
    found = against.run(RING, Player(RING, faults={p: {"output": p[0]} for p in places}))
    assert (found.verdicts, found.unseen) == (["failed"], set())
    assert {suspect[:2] for suspect in suspects(found)} == set(places)


def test_a_system_that_stays_broken_is_one_fault(against):
    dying = RING.replace("s0 -> s1 : next / ok", "s0 -> dead : next / 500")
    found = against.run(RING, Player(f"{dying}\ndead -> dead : next, ask, ping / 500"), method="w")
    assert suspects(found) == {("s0", "next", None): ["next"]}


def test_a_failure_that_does_not_come_again_is_not_called_confirmed(against):
    class Once(Player):
        def step(self, symbol):
            return super().step(symbol) if self.resets > 1 else "cold start"

    assert [fault.confirmed for fault in against.run(RING, Once(RING)).faults] == [False]


def test_fail_fast_runs_nothing_after_the_first_failure(against):
    player = Player(RING, faults={("s0", "next"): {"output": "?"}})
    found = against.run(RING, player, fail_fast=True, method="w")
    assert (found.verdicts.count("failed"), found.verdicts[-1]) == (1, "not_run")
    assert player.resets == found.verdicts.index("failed") + 1
