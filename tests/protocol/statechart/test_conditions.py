import itertools
import random

import pytest

from testgen.protocol.statechart.conditions import consistent
from tests.protocol.samples import plan, read

WORLDS = [
    {"n": n, "m": m, "up": up}
    for n, m, up in itertools.product(range(-1, 5), range(-1, 5), [True, False])
]


def random_guard(rng, depth=2):
    if depth and rng.random() < 0.5:
        left, right = random_guard(rng, depth - 1), random_guard(rng, depth - 1)
        return rng.choice([f"({left}) and ({right})", f"({left}) or ({right})", f"not ({left})"])
    sides = [rng.choice("nm"), str(rng.randrange(4))]
    rng.shuffle(sides)
    return rng.choice(["up", *(f" {s} ".join(sides) for s in ("<", "<=", "==", "!=", ">", ">="))])


def worlds_where(given):
    tests = [(compile(text, "guard", "eval"), holds) for text, holds in given]
    return [w for w in WORLDS if all(eval(code, {}, w) == holds for code, holds in tests)]


def has_both_values(text):
    return 0 < len(worlds_where([(text, True)])) < len(WORLDS)


def test_consistency_is_that_of_trying_every_value():
    rng = random.Random(0)
    for _ in range(150):
        guards = filter(has_both_values, (random_guard(rng) for _ in range(3)))
        given = tuple((text, rng.random() < 0.5) for text in guards)
        assert consistent(given) == bool(worlds_where(given)), given


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("valid(card)", "!valid(card)"),
        ("the door is shut", "the door is not shut"),
        ("items left", "no items left"),
        ("canRetry", "cannotRetry"),
        ("is_open()", "is_not_open()"),
        ("it is paid", "it isn't paid"),
        ("tries < limit", "limit <= tries"),
        ("mode = 'a'", 'mode != "a"'),
        ("done == true", "done == false"),
        ("t ≥ 2.5s", "t < 2.5s"),
        ("a->size > 0 && b", "!(a->size > 0) || !b"),
        ("x is None", "x is not None"),
    ],
)
def test_opposites_are_known_in_prose_and_in_code(one, other):
    both = [consistent(((one, a), (other, b))) for a in (True, False) for b in (True, False)]
    assert both == [False, True, True, False]


def test_a_prefix_rules_its_word_out_but_leaves_a_third_case():
    assert not consistent((("isConnected", True), ("isDisconnected", True)))
    assert consistent((("isConnected", False), ("isDisconnected", False)))


def test_a_guard_that_changes_nothing_to_be_seen_is_named(caplog):
    plan(read("m.fsm", "a -> a : x [dark]\na -> a : y [loud] / 1"))
    assert caplog.messages[-1].endswith("or fails: [dark].")


def givens(*lines):
    machine = read("m.mmd", "\n".join(["stateDiagram-v2", "[*] --> A", *lines])).machine
    return [(machine.states[m.target], m.conditions.given) for m in machine.transitions]


def test_rivals_fail_unless_they_follow_from_the_guard():
    assert givens("A --> B : go [n > 0]", "A --> C : go [n > 5]") == [
        ("B", {"n > 0": True, "n > 5": False}),
        ("B", {"n > 0": True, "n > 5": True}),
        ("C", {"n > 0": True, "n > 5": True}),
    ]


def test_a_guard_keeps_its_value_within_a_step_unless_it_is_set():
    choice = ["state c <<choice>>", "c --> B : [m == X]", "c --> C : [m == Y]"]
    assert givens("A --> c : go [m == X]", *choice) == [("B", {"m == X": True, "m == Y": False})]
    assert [to for to, _ in givens("A --> c : go [m == X] / m = f()", *choice)] == ["B", "C"]


def test_success_and_failure_answer_their_own_question():
    lines = ["state c <<choice>>", "state d <<choice>>", "A --> c : go", "c --> d : success"]
    ways = dict(givens(*lines, "c --> A : failure", "d --> B : success", "d --> C : failure"))
    assert [guard for guard, holds in ways["C"].items() if holds] == ["failure (in d)", "success"]


def test_what_is_known_of_a_variable_counts():
    lines = ["var n = 0", "a -> b : x [n < 1 && up]", "a -> c : x [!up]", "a -> d : x [else]"]
    assert read("m.fsm", "\n".join(lines)).uncoverable == [2]


def test_some_values_meet_the_conditions_of_each_step_and_take_its_branch():
    rng = random.Random(1)
    for _ in range(25):
        guards = list(filter(has_both_values, {random_guard(rng, 1): 0 for _ in range(3)}))
        lines = [f"a -> a : x [{text}] / {at}" for at, text in enumerate([*guards, "else"])]
        suite = plan(read("m.fsm", "\n".join(lines)))
        for step in (step for test in suite.tests for step in test.steps):
            world = worlds_where(step.given.items())[0]
            holding = {str(at) for at, text in enumerate(guards) if eval(text, {}, world)}
            assert {step.output, *step.also} == (holding or {str(len(guards))})
        never = not worlds_where([(text, False) for text in guards])
        assert suite.model.uncoverable == [len(guards)] * never
