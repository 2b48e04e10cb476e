import ast
import itertools
import math
from textwrap import dedent

import pytest

from testgen.core.deadline import Deadline
from testgen.formats.source import Source
from testgen.program.python.symbolic.guide import Guide
from testgen.program.python.symbolic.values import Theory, concrete
from testgen.program.readers.python import PythonModule, read_python
from tests.program.observing import PRELUDE, Programs, lines_run, load


def proof(text):
    """The proof for the branch to the line that says `aim`."""
    text = dedent(text)
    aim = next(n for n, line in enumerate(text.split("\n"), start=1) if "aim" in line)
    graphs = read_python(Source("a.py", text))
    [arc] = {a for g in graphs for e in g.edges for a in e.arcs if a[1] == aim and e.decision}
    return Guide(text, "edge").infeasible(arc, Deadline())


def nested(parameters, outer, inner, between="pass"):
    return f"def f({parameters}):\n if {outer}:\n  {between}\n  if {inner}:\n   aim()\n"


@pytest.mark.parametrize(
    "text",
    [
        nested("x: int", "x > 5", "x < 3"),
        nested("x: int", "x > 5", "x < 6"),
        nested("x: float", "x > 5", "x <= 5"),
        nested("x: int | None = None", "x", "x == 0"),
        nested("x", "x is not None and g()", "x is None"),
        nested("x", "x", "len(x) < 0"),
        nested("x", "x", "i == 3", "i = int(x) % 3"),
        nested("x: int", "x & 1", "x % 2 == 0"),
        "def f(n: int):\n for i in range(n):\n  if i >= n:\n   aim()\n",
        "def f(n: int):\n while n > 5:\n  if n < 3:\n   aim()\n  n -= 1\n",
    ],
)
def test_proves(text):
    assert proof(text)


@pytest.mark.parametrize(
    "text",
    [
        nested("x", "x > 5", "x < 3"),  # any object may be passed
        nested("x", "x", "not x", "x.clear()"),
        nested("x", "x.n is None", "x.n is not None", "g()"),
        nested("x: float", "x > 5", "x < 6"),
        nested("x: float", "not x > 5", "not x <= 5"),  # NaN
        nested("x: float", "x > 0", "x + 1 == x"),  # rounding
        nested("x: int", "x > 0", "x / 1 != x"),
        nested("x: int", "x > 0", "float(x) != x"),
        nested("x: int", "x < 0", "2 ** x == 0.5"),
        nested("x: int", "not x", "x is None"),  # a guard against a careless caller
        nested("x: int = MISSING", "x > 5", "x < 3"),
        nested("x: int", "x > 5", "x < 3", "g(x := 0)"),
        nested("x: int", "x > 5", "x < 3", "from m import x"),
        nested("x: int", "x > 5", "x < 3", "assert x < 0; x = g()"),
        nested("", "LIMIT > 5", "LIMIT < 3") + "LIMIT = 9\n",
        nested("x", "x", "len(x) < 0") + "def len(x): return -1\n",
        nested("x", "x", "len(x) < 0") + "from m import *\n",
        "def f():\n x = 0\n def g():\n  nonlocal x\n  x = 1\n g()\n if x:\n  aim()\n",
        "def f(n: int):\n for i in range(n):\n  n = 0\n  if i >= n:\n   aim()\n",
        "def f(n: int):\n i = 9\n for i in range(n): pass\n if i == 9 > n:\n  aim()\n",
        "def f():\n x = 0\n while g():\n  if 0 < x < 1:\n   aim()\n  x += 0.5\n",
        "def f():\n x = 0\n with m:\n  g()\n  x = 1\n if x == 0:\n  aim()\n",
        "def f():\n x = 0\n with m, g():\n  return\n if x == 0:\n  aim()\n",
        "def f():\n try:\n  x = 1\n  g()\n  x = 2\n except E:\n  if x == 1:\n   aim()\n",
    ],
)
def test_does_not_prove_what_can_happen(text):
    assert proof(text) is None


def test_names_the_annotations_only_where_the_proof_needs_them():
    assert proof(nested("x: int", "x > 5", "x < 3")).endswith("given x: int")
    assert "given" not in proof(nested("x: int", "x is None", "x is not None"))


@pytest.mark.parametrize("symbol", ["+", "-", "*", "//", "%", "&", "<<", ">>", "**"])
def test_integer_arithmetic_is_pythons(symbol):
    theory = Theory(ideal=False)
    op = ast.parse(f"a {symbol} b", mode="eval").body.op
    for a, b in itertools.product([-7, 0, 13], [-3, 2, 3] if symbol in "+-*//%" else [1, 3, 4]):
        result, answer = (
            theory.calculate(op, theory.constant(a), theory.constant(b)),
            theory.natural(),
        )
        _, model = theory.solve(answer.number == result.number + 10**6, Deadline())
        assert concrete(model, answer) - 10**6 == eval(f"({a}) {symbol} {b}")


@pytest.mark.parametrize(
    ("annotation", "values"),
    [("int", [*range(-3, 5), None]), ("float", [-1, 0, 0.5, 1, 2, 1e17, math.inf, math.nan])],
)
def test_no_run_of_a_random_function_takes_a_branch_that_was_ruled_out(annotation, values):
    proved = sum(check_proofs(seed, annotation, values) for seed in range(6))
    assert proved > 5


def check_proofs(seed, annotation, values):
    text = PRELUDE + Programs(seed).function(f"a: {annotation}, b: {annotation}")
    module, guide, function = PythonModule(Source("a.py", text)), Guide(text, "edge"), load(text)
    taken = set()
    for arguments in itertools.product(values, repeat=2):
        lines, _ = lines_run(function, *arguments)
        taken.update(itertools.pairwise(map(module.statement_line, lines)))
    graph = module.function(function.__code__.co_firstlineno).flowgraph
    branches = {arc for edge in graph.edges if graph.is_choice(edge) for arc in edge.arcs}
    ruled_out = {a for a in branches if a[0] != a[1] and guide.infeasible(a, Deadline())}
    assert ruled_out & taken == set(), text
    return len(ruled_out)
