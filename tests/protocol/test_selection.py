import pytest

from testgen.errors import InputError
from testgen.protocol.selection import changed_arrows, chosen_arrows
from tests.protocol.samples import read

OLD = "a -> b : x / 0\na -> a : y[0] / 1\nb -> c : x / 1\nb -> a : xy / 0\nc -> a : x / 2".replace(
    "y[0]", '"y[0]"'
)


@pytest.mark.parametrize(
    ("pattern", "arrows"),
    [
        ("x", {0, 2, 4}),
        ("b", {2, 3}),
        ("b:x", {2}),
        ("b: x*", {2, 3}),
        ("* -> a", {1, 3, 4}),
        ("y[0]", {1}),
        ("c,xy", {3, 4}),
        ("b -> c : x / 1", {2}),
    ],
)
def test_patterns(pattern, arrows):
    assert chosen_arrows(read("m.fsm", OLD), [pattern]) == arrows


def test_a_pattern_that_matches_nothing_is_refused():
    with pytest.raises(InputError, match="as in xy"):
        chosen_arrows(read("m.fsm", OLD), ["xyz"])


@pytest.mark.parametrize(
    ("new", "arrows"),
    [
        (OLD, set()),
        (OLD.replace("x / 2", "x / 3"), {4}),
        (OLD.replace("b -> a", "b -> b"), {3}),
        (OLD + "\nc -> d : z / 0\nd -> a : z / 0", {5, 6}),
        (OLD + "\nstate c / hello", {2}),
        (OLD + "\ninitial c", {4}),
        (OLD.translate(str.maketrans("abc", "cab")).replace("x / 2", "x / 3"), {4}),
    ],
)
def test_changes_are_found_even_when_the_states_are_renamed(new, arrows):
    assert changed_arrows(read("m.fsm", new), read("m.fsm", OLD)) == arrows
