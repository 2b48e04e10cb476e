import asyncio
import itertools
import json
import runpy
import sysconfig
from contextlib import suppress
from pathlib import Path
from textwrap import dedent, indent

import coverage
import pytest
from hypothesis import given

from testgen.errors import InputError
from testgen.formats.source import Source, read_source
from testgen.program.planning.plans import plan
from testgen.program.readers.python import read_python
from tests.fuzzing import mutations, read_or_refuse
from tests.program.graphs import minimum_flow
from tests.program.observing import PRELUDE, Programs

SAMPLER = """\
import functools
from contextlib import suppress

@functools.cache
@functools.wraps(len)
def decorated(n):
    "A docstring."
    global counter
    size: int
    if n:
        @functools.cache
        def inner():
            if n > 1:
                return 1
        inner()

def generator(n):
    for item in range(n):
        if item % 2:
            yield item
        else:
            yield from [item]

async def coroutine(n):
    async def items():
        for item in range(n):
            yield item
    async for item in items():
        if item == 1:
            break
    else:
        return 0

def groups(n):
    try:
        if n:
            raise ExceptionGroup("", [KeyError(), ValueError()][:n])
    except* KeyError:
        if n > 1:
            n += 1
    except* ValueError:
        if n > 2:
            n += 1
    return n

class Shape:
    def method(n):
        while True:
            n -= 1
            if (
                n < 0
            ): break
        match n:
            case (
                -1 | -2
            ):
                pass
            case _: return
        with suppress(KeyError), suppress(ValueError):
            if n: n = 1
"""


def read(text):
    return read_python(Source("a.py", dedent(text)))


def decisions(text):
    [graph] = read(text)
    return [(edge.line, edge.decision) for edge in graph.edges if graph.is_choice(edge)]


def arcs_of(graphs):
    arcs = {arc for graph in graphs for edge in graph.edges for arc in edge.arcs}
    return arcs | {a for graph in graphs for b in graph.blocks for a in itertools.pairwise(b.lines)}


def observed_branches(path, exercise):
    """The branch arcs that coverage.py reports as taken inside functions."""
    measurement = coverage.Coverage(data_file=None, branch=True, config_file=False, include=[path])
    namespace = runpy.run_path(path)
    with measurement.collect():
        exercise(namespace)
    report = Path(path).with_suffix(".json")
    measurement.json_report([path], outfile=str(report))
    [measured] = json.loads(report.read_text())["files"].values()
    return set(map(tuple, measured["executed_branches"]))


def test_contains_the_branches_that_coverage_observes_in_random_functions(tmp_path):
    text = PRELUDE + "".join(Programs(n).function().replace("f(a", f"f{n}(a", 1) for n in range(40))
    (tmp_path / "random.py").write_text(text)

    def exercise(module):
        for n, a, b in itertools.product(range(40), range(-2, 4), range(-2, 4)):
            with suppress(Exception):
                module[f"f{n}"](a, b)

    observed = observed_branches(str(tmp_path / "random.py"), exercise)
    assert len(observed) > 250
    assert observed - arcs_of(read(text)) == set()


def test_contains_the_branches_that_coverage_observes_in_rarer_constructs(tmp_path):
    (tmp_path / "sampler.py").write_text(SAMPLER)

    def exercise(module):
        for n in range(-2, 4):
            module["decorated"](n)
            list(module["generator"](n))
            asyncio.run(module["coroutine"](n))
            module["groups"](abs(n))
            module["Shape"].method(n)

    observed = observed_branches(str(tmp_path / "sampler.py"), exercise)
    assert len(observed) > 20
    assert observed - arcs_of(read(SAMPLER)) == set()


def test_names_functions_methods_and_nested_functions_in_source_order():
    assert [(graph.name, graph.line) for graph in read(SAMPLER)] == [
        ("decorated", 4),
        ("decorated.inner", 11),
        ("generator", 17),
        ("coroutine", 24),
        ("coroutine.items", 25),
        ("groups", 34),
        ("Shape.method", 47),
    ]


def test_straight_statements_share_a_block():
    [gcd] = read("""\
        def gcd(a, b):
            while b:
                rest = a % b
                a, b = b, rest
            return a
    """)
    assert [block.lines for block in gcd.blocks] == [(), (2,), (3, 4), (5,), ()]
    assert [(edge.tail, edge.head) for edge in gcd.edges] == [
        (0, 1),
        (1, 2),
        (1, 3),
        (2, 1),
        (3, 4),
    ]


def test_a_finally_clause_is_left_the_way_it_was_entered():
    [graph] = read("""\
        def f(x):
            try:
                if x:
                    return 1
            finally:
                close()
            return 2
    """)
    lines = [
        [line for block in graph.blocks_on(path) for line in graph.blocks[block].lines]
        for path in plan(graph).paths
    ]
    assert sorted(lines) == [[2, 3, 4, 6], [2, 3, 6], [2, 3, 6, 7]]


def test_an_exception_passes_a_handler_only_where_the_source_raises_it():
    text = "def f():\n    try:\n        {}\n    except KeyError:\n        pass\n"
    assert decisions(text.format("g()")) == [(3, "raises")]
    assert decisions(text.format("raise OSError")) == [
        (4, "except KeyError catches it"),
        (4, "except KeyError does not catch it"),
    ]


def test_only_a_manager_that_looks_like_it_swallows_exceptions():
    assert decisions("def f():\n    with open(p):\n        g()\n") == []
    assert decisions("def f():\n    with suppress(OSError):\n        g()\n") == [
        (2, "one of lines 2-3 raises")
    ]
    [graph] = read("def f():\n    with manager:\n        raise OSError\n    g()\n")
    assert graph.uncoverable == []


@pytest.mark.parametrize(
    ("body", "uncoverable"),
    [
        ("return 1\ng()", ["line 3 -> exit"]),
        ("if False:\n    g()", ["line 3 -> exit"]),
        ("while True:\n    g()", ["entry -> line 2", "line 2 -> line 3", "line 3 -> line 2"]),
        ("try:\n    pass\nexcept KeyboardInterrupt:\n    g()", []),
        ("'Only a docstring.'", []),
    ],
)
def test_dead_code_and_endless_loops_are_uncoverable(body, uncoverable):
    [graph] = read("def f():\n" + indent(body, "    "))
    assert [graph.describe(edge) for edge in graph.uncoverable] == uncoverable


def test_quotes_conditions_that_follow_other_scripts_or_span_lines():
    text = "def f(x):\n    for größe in (x,\n                  'é'): pass\n"
    assert decisions(text)[0] == (2, "(x, 'é') has another item")


def test_a_long_elif_chain_needs_no_recursion():
    chain = "".join(f"    elif x == {n}:\n        return {n}\n" for n in range(1, 1200))
    [graph] = read("def f(x):\n    if x == 0:\n        return 0\n" + chain)
    assert len(graph.arriving[graph.exit]) == 1201


def test_refuses_finally_clauses_that_multiply_past_the_limit(monkeypatch):
    monkeypatch.setattr("testgen.program.readers.statements.MAX_STEPS", 1000)
    body = "g()\n"
    for _ in range(18):
        body = "try:\n    g()\nfinally:\n" + indent(body, "    ")
    with pytest.raises(InputError, match="more than the limit"):
        read("def f():\n" + indent(body, "    "))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def f(:\n    pass", "a.py:1:7: "),
        ("def f():\n    break", "a.py:2:5: 'break' stands outside a loop"),
        ("for x in y:\n    def f(): continue", "'continue' stands outside a loop"),
        ("x = " + "-" * 100_000 + "1", "nests deeper"),
    ],
    ids=["syntax", "break", "continue", "depth"],
)
def test_bad_source_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("module", ["textwrap", "contextlib", "asyncio/locks"])
def test_plans_of_library_code_equal_an_independent_minimum_flow(module):
    for graph in read_python(read_source(Path(sysconfig.get_path("stdlib"), f"{module}.py"))):
        paths = plan(graph).paths
        edges = [(graph.edges[edge].tail, graph.edges[edge].head) for edge in graph.coverable]
        assert (len(paths), sum(map(len, paths))) == minimum_flow(edges, graph.entry, graph.exit)


@given(mutations(SAMPLER))
def test_damaged_source_is_read_or_refused(text):
    for graph in read_or_refuse(read_python, "a.py", text) or []:
        assert graph.leaving[graph.entry]
