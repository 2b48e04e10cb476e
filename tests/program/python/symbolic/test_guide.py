import itertools

import pytest

from testgen.core.deadline import Deadline
from testgen.program.python.symbolic.guide import Guide
from tests.program.observing import lines_run, load

TWO_IFS = """\
def f(a, b):
    n = 0
    if a > 100:
        n += 1
    if b > 100:
        n += 1
    return n
"""


def returns(text, criterion="edge"):
    """What the function gives for each suggestion."""
    suggestions = Guide(text, criterion).suggestions(set(), set(), Deadline())
    return [load(text)(**arguments) for _, arguments in suggestions]


@pytest.mark.parametrize(
    "text",
    [
        "def f(a, b):\n if a - b == 7001 and a + b == 9999:\n  return 'hit'",
        "def f(x):\n if 0.25 < x < 0.26:\n  return 'hit'",
        "YEAR = 7 * 400\ndef f(y: int):\n if y > YEAR and y % 97 == 5:\n  return 'hit'",
        "def f(on: bool, n: int):\n if on and n >> 4 == 77:\n  return 'hit'",
        "def f(n):\n while n > 500:\n  if n == 1234:\n   return 'hit'\n  n = 0",
        "def f(n):\n match n * 2:\n  case 2468:\n   return 'hit'",
        # The one shortest plan joins the two true branches, which no number can take together.
        "def f(n):\n if n < 0:\n  n = 0\n if n == 4321:\n  return 'hit'",
    ],
)
def test_suggestions_reach_a_narrow_branch(text):
    assert "hit" in returns(text)


def test_suggests_nothing_for_parameters_that_are_no_numbers():
    assert returns("def f(s, t):\n if s + 'x' == t or len(t) > 3:\n  return 1") == []


def test_aims_only_at_what_remains_and_then_gives_up():
    guide = Guide(TWO_IFS, "edge")
    seen = {(-1, 2), (2, 3), (3, 5), (3, 4), (4, 5), (5, 7), (7, -1)}
    [(name, arguments)] = guide.suggestions(seen, set(), Deadline())
    assert name == "f"
    assert arguments["b"] > 100
    assert len(guide.suggestions(seen, set(), Deadline())) == 1  # the path failed: try its edge
    assert guide.suggestions(seen, set(), Deadline()) == []


@pytest.mark.parametrize(
    ("criterion", "counts"), [("prime-path", [0, 1, 1, 2]), ("basis-path", [0, 1, 1])]
)
def test_stronger_criteria_ask_for_combinations(criterion, counts):
    assert sorted(returns(TWO_IFS, criterion)) == counts


@pytest.mark.parametrize(("criterion", "total"), [("prime-path", 4), ("basis-path", 3)])
def test_counts_the_requirements_that_real_calls_meet(criterion, total):
    guide, function = Guide(TWO_IFS, criterion), load(TWO_IFS)
    calls = list(itertools.product([0, 200], repeat=2))
    met = [guide.covered(1, lines_run(function, *call)[0]) for call in calls * 2]
    assert len(set().union(*met)) == total
    assert met[:4] == met[4:]


def test_knows_nothing_of_other_code():
    guide = Guide(TWO_IFS, "edge-pair")
    assert guide.covered(99, [100]) == frozenset()
    assert guide.infeasible((99, 100), Deadline()) is None
