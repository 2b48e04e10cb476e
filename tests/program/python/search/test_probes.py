import ast
import builtins
import textwrap

import pytest
from hypothesis import given
from hypothesis import strategies as st

from testgen.program.python.runtime.limits import Overrun
from testgen.program.python.search.mutants import Schemata
from testgen.program.python.search.probes import add_probes

SOURCE = """
def f(n, text):
    "The docstring stays."
    log = []
    if 0 < n < 5 and not text.startswith("a") or isinstance(n, str):
        log.append(f"{n:>{3}}")
    while n > 3:
        n -= 2
        if n in (7, 9):
            break
    else:
        log.append(text or "empty")
    try:
        log.append(10 // n if text else [c for c in text if c != "b"])
    except ZeroDivisionError:
        log.append(0 <= len(log) + 1 <= 2)
    match text:
        case "a" | "b" if (m := n) > 0:
            log.append(m)
    return log, f.__doc__
"""


@pytest.fixture(autouse=True)
def remove_probes():
    yield
    for name in [name for name in vars(builtins) if name.startswith("_probe_")]:
        delattr(builtins, name)


def function_in(tree):
    namespace = {}
    exec(compile(tree, "subject", "exec"), namespace)
    return namespace["f"]


def probed(source):
    tree = ast.parse(textwrap.dedent(source))
    recorder = add_probes(tree)
    recorder.wanted[:] = [True] * len(recorder.goals)
    return tree, recorder


def test_probes_and_mutants_that_are_off_change_nothing():
    tree, recorder = probed(SOURCE)
    Schemata(tree, recorder.tests, "subject", range(1000))
    original, rewritten = function_in(ast.parse(SOURCE)), function_in(tree)

    @given(st.integers(-2, 14), st.text("ab", max_size=2))
    def behaves_alike(n, text):
        assert rewritten(n, text) == original(n, text)

    behaves_alike()


def test_a_run_reports_how_far_it_was_from_the_other_outcome():
    tree, recorder = probed("def f(n):\n if n * 2 == 100: return 1")
    function_in(tree)(7)
    [(goal, distance)] = recorder.distances.items()
    assert (recorder.goals[goal].kind, recorder.goals[goal].text) == ("true", "n * 2 == 100")
    assert distance[:3] == (86, 14, 100)


def test_an_endless_loop_is_ended_even_if_it_catches_everything():
    tree, _ = probed("def f():\n while True:\n  try: f.x\n  except BaseException: pass")
    with pytest.raises(Overrun):
        function_in(tree)()


def test_only_the_boundary_kills_every_mutant_of_a_comparison():
    tree, recorder = probed("def f(n): return n < 10")
    mutants, f = Schemata(tree, recorder.tests, "subject", range(1000)), function_in(tree)
    f(0)

    def killed(*inputs):
        found = set()
        for mutant in set(mutants.reached):
            mutants.active = frozenset({mutant})
            found |= {mutant for n in inputs if f(n) != (n < 10)}
        return found

    assert killed(3, 30) < killed(3, 10) == mutants.reached
