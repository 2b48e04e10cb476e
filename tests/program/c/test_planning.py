"""Plans against the compiled code, as gcov counts it."""

from itertools import combinations, product
from pathlib import Path

import pytest

from tests.program.c.random_functions import branches, coverage, every_call, functions


def calls_of(plans):
    return "".join(f"{call};" for plan in plans.values() for call in plan.calls if call)


def impossible(plan):
    return [text for texts in plan.left_out().values() for text in texts]


def test_the_calls_take_just_the_branches_that_any_call_can(plans):
    seeds, source = range(8), Path("m.c").absolute()
    planned = plans(functions(seeds))
    possible = branches(coverage(source, every_call(seeds)), source)
    assert branches(coverage(source, calls_of(planned)), source) == possible
    assert 0 < sum(possible.values()) < len(possible)


def test_with_coverage_just_the_promised_branches_are_new(plans):
    seeds, source = range(20, 24), Path("m.c").absolute()
    source.write_text(text := functions(seeds))
    old = "f20(1, 2); f21(0, 0); f21(90, 7); f22(200, 3);"
    before = branches(report := coverage(source, old), source)
    planned = plans(text, existing=report)
    assert sum(len(plan.missed) for plan in planned.values()) == list(before.values()).count(False)
    promised = sum(len(p.missed & set().union(*p.paths)) for p in planned.values())
    after = branches(coverage(source, old + calls_of(planned)), source)
    assert sum(after.values()) - sum(before.values()) == promised > 0
    assert after == branches(coverage(source, every_call(seeds)), source)


def test_conditions_that_exclude_each_other_need_as_many_paths_as_brute_force_finds(plans):
    tests = ["a > 0", "b > 0", "a > 2", "a == b", "a + b == 1", "a < 0"]
    body = "".join(f"if ({test}) r++;\n" for test in tests)
    [plan] = plans(
        f"int f(signed char a, signed char b) {{ int r = 0;\n{body} return r; }}"
    ).values()
    ways = {
        tuple(eval(t, {"a": a, "b": b}) for t in tests) for a, b in product(range(-5, 6), repeat=2)
    }
    fewest = next(
        size
        for size in range(2, 9)
        for chosen in combinations(ways, size)
        if all(len(set(answers)) == 2 for answers in zip(*chosen, strict=True))
    )
    assert (plan.cost, plan.optimal) == (fewest, True)


def test_a_bound_above_that_of_the_graph_is_proved(plans):
    body = "".join(f"if (x == {n}) r++;\n" for n in range(5))
    [plan] = plans(f"int f(int x) {{ int r = 0;\n{body} return r; }}").values()
    assert (plan.lower_bound, sorted(plan.calls)) == (5, [f"f({n})" for n in range(5)])


def test_a_counted_loop_takes_all_its_turns(plans):
    [plan] = plans(
        "int f(int *p) { int s = 0; for (int i = 0; i < 12; i++) s += p[i]; return s; }"
    ).values()
    assert plan.in_words(0) == ["12 times: [line 1: i < 12 is true]", "line 1: i < 12 is false"]
    assert plan.arguments == ({},)


@pytest.mark.parametrize(
    ("body", "never"),
    [
        ("if (y = x + 1, x > 5 && y == 3) return 1;", "y == 3 is true"),
        ("if (*p > 3) { if (*p == 2) return 1; }", "*p == 2 is true"),
        ("y = 10 / x; if (x == 0) return 1;", "x == 0 is true"),
        ("y = *p; if (!p) return 1;", "p is false"),
        ("while (x < y) x++; if (x < y) return 1;", "x < y is true"),
        ("if (d > 2.0) { if (d < 1.5) return 1; }", "d < 1.5 is true"),
        # Each of these can happen.
        ("if (*p > 3) { g(); if (*p == 2) return 1; }", None),
        ("if (*p > 3) { *q = 2; if (*p == 2) return 1; }", None),
        ("if (*v > 3) { if (*v == 2) return 1; }", None),
        ("if (g() > 3) { if (g() == 2) return 1; }", None),
        ("if (!(d > 2.0)) { if (!(d <= 2.0)) return 1; }", None),
        ("if (!p) g(); return *p;", None),
        ("for (int i = 0; i < x; i++) if (i == 20) return 1;", None),
        ("unsigned u = x; if (u + y < u) return 1;", None),
        ("{ char i = x; if (i) g(); } { long i = x; if (i * 4 > 5000000000) return 1; }", None),
        ("if (x) goto in; while (y > 0) { y--; in: if (y == 7) return 1; }", None),
    ],
)
def test_only_what_cannot_happen_is_called_impossible(plans, body, never):
    head = "int g(void); int f(int x, int y, int *p, int *q, volatile int *v, double d)"
    [plan] = plans(f"{head} {{ {body} return 0; }}").values()
    assert impossible(plan) == ([f"line 1: {never}"] if never else [])
    assert not plan.undecided


def test_a_branch_too_many_turns_away_is_neither_planned_nor_ruled_out(plans, monkeypatch):
    monkeypatch.setattr("testgen.program.c.symbolic.prover.MAX_STATEMENTS", 200)
    [plan] = plans(
        "int f(int n) { for (int i = 0; i < n; i++) if (i == 9999) return 1; return 0; }"
    ).values()
    assert plan.left_out() == {
        "Neither a run nor a proof was found for": ["line 1: i == 9999 is true"]
    }
    assert not plan.optimal and not plan.flowgraph.uncoverable


def test_an_endless_loop_is_planned_up_to_where_a_test_stops_it(plans):
    [plan] = plans("void g(void); void f(int x) { for (;;) { if (x > 3) g(); } }").values()
    assert not plan.left_out()
    assert sorted(map(plan.in_words, range(plan.cost))) == [
        [f"line 1: x > 3 is {truth}", "line 1: the test stops the endless loop"]
        for truth in ("false", "true")
    ]


def test_a_field_of_an_enumeration_with_no_tag_is_exact(plans):
    [plan] = plans(
        "typedef enum { A, B, C } state; struct s { state now; };"
        "int f(struct s *p) { if (p->now > B && p->now == A) return 1; return 0; }"
    ).values()
    assert impossible(plan) == ["line 1: p->now == A is true"]


def test_arguments_are_small_and_given_only_where_they_decide(plans):
    planned = plans(
        "enum mode { OFF, ON = 4 };\n"
        "int a(enum mode m, long n) { return m == ON && n < -70 ? 1 : 2; }\n"
        "int b(int n, const char *s) { if (n > 9) return 0; if (*s) return 1; return 2; }\n"
        "int c(int n) { int m = n + 1; if (m < n) return 1; return 0; }\n"
    )
    assert sorted(planned["a"].calls) == ["a(OFF, 0)", "a(ON, -71)", "a(ON, 0)"]
    assert planned["b"].arguments == ({"n": 10}, None, None)
    assert planned["c"].heading(0) == "c(2147483647), which overflows"
