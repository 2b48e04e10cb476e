"""Each decision is in the source's words, and the right way round."""

import subprocess

HEAD = """\
#include <ctype.h>
#include <string.h>
#define LIMIT 8
typedef enum { IDLE, BUSY, DONE } phase;
struct device { unsigned ready : 1, level : 3; phase phase; } *dev;
#define HAS_ROOM(b) ((b)->used + 1 < (b)->size)
enum colour { RED, GREEN };
struct buffer { unsigned used, size; char *text; struct buffer *next; enum colour colour; };
"""
# Each condition, and the decisions that lead to `return 1`.
CONDITIONS = {
    "x": ["x is true"],
    "!(x < LIMIT)": ["x < LIMIT is false"],
    "0 == b->used": ["0 == b->used is true"],
    "b->size > 0": ["b->size > 0 is true"],
    "b->text[x] != '\\n'": ["b->text[x] != '\\n' is true"],
    "b->next && !*b->next->text": ["b->next is true", "*b->next->text is false"],
    "b[2].colour == GREEN": ["b[2].colour == GREEN is true"],
    "x-- >= 0x10": ["x-- >= 0x10 is true"],
    '!strncmp(b->text, "a_1)", sizeof x)': ['strncmp(b->text, "a_1)", sizeof x) is false'],
    "(unsigned char)x < 200": ["(unsigned char)x < 200 is true"],
    "!(d >= 0.1)": ["d >= 0.1 is false"],
    "isspace(b->text[0])": ["isspace(b->text[0]) is true"],
    "x < 1 << 5": ["x < 1 << 5 is true"],
    "x > d && x + 1 < 1 << 5": ["x > d is true", "x <= 30 is true"],
    "!dev->ready && dev->level == 5": ["dev->ready is false", "dev->level == 5 is true"],
    "dev->phase < DONE": ["dev->phase < DONE is true"],
    "(unsigned char)*b->text == 0xe2": ["(unsigned char)*b->text == 0xe2 is true"],
    "HAS_ROOM(b)": ["b->used + 1 < b->size is true"],
}


def test_conditions(plans):
    parameters = "int x, double d, struct buffer *b"
    text = "".join(
        f"int f{n}({parameters}) {{\nif ({condition})\nreturn 1;\nreturn 0; }}\n"
        for n, condition in enumerate(CONDITIONS)
    )
    said = {}
    for plan, condition in zip(plans(HEAD + text).values(), CONDITIONS, strict=True):
        graph = plan.flowgraph
        [path] = (
            p
            for p in plan.paths
            if any("return 1;" in graph.blocks[b].code for b in graph.blocks_on(p))
        )
        said[condition] = [
            d.removeprefix(f"line {graph.line + 1}: ") for d in graph.decisions_on(path)
        ]
    assert said == CONDITIONS


def test_a_switch_names_its_cases_and_a_condition_its_own_line(plans):
    [plan] = plans(
        "int f(int c, int x) {\nswitch (c & 0x7f) { case 'a': case '\\t': return 1; }\n"
        "return x > 1 &&\nx < 9; }"
    ).values()
    assert {edge.decision: edge.line for edge in plan.flowgraph.edges if edge.decision} == {
        "switch (c & 0x7f) takes case '\\t', case 'a'": 2,
        "switch (c & 0x7f) takes default": 2,
        **{f"x > 1 is {truth}": 3 for truth in ("true", "false")},
        **{f"x < 9 is {truth}": 4 for truth in ("true", "false")},
    }


def test_a_switch_that_gcc_gives_no_place_is_found(plans):
    [plan] = plans(
        "int f(char *s) { int r = 0; for (; *s; s++) {\n"
        "switch (*s) {\ncase 'N':\ncase 'E': r++; break; default: r--; break; } }\nreturn r; }"
    ).values()
    said = {edge.decision: edge.line for edge in plan.flowgraph.edges}
    assert said["switch (*s) takes case 'E', case 'N'"] == 2


def test_the_calls_of_cpp_compile(plans):
    planned = plans(
        "namespace n { enum class Mode { Off, On = 4 }; struct Box { enum Kind { Small, Big };\n"
        "Box(int k); int get(Kind k); bool operator<(int k); };\n"
        "Box::Box(int k) { if (k > 2) k++; }\n"
        "int Box::get(Kind k) { if (k == Big) return 1; return 0; }\n"
        "bool Box::operator<(int k) { if (k > 2) return 1; return 0; } }\n"
        "namespace { int mode(n::Mode m) { if (m > n::Mode::On) return 1; return 0; } }\n"
        "int over(long x) { return mode(n::Mode::Off); }\n"
        "int over(char x) { if (x > 1) return 1; return 0; }\n",
        "m.cpp",
    )
    calls = [call for plan in planned.values() for call in plan.calls]
    assert {"n::Box(3)", "object.get(n::Box::Big)", "mode((n::Mode)5)", "over((char)2)"} < {*calls}
    test = f'#include "m.cpp"\nvoid test(n::Box object) {{ {";".join(calls)}; }}'
    subprocess.run(["g++", "-fsyntax-only", "-xc++", "-"], input=test, text=True, check=True)


def test_cpp_has_only_the_exceptions_that_it_catches(plans):
    planned = plans(
        "struct Guard { ~Guard(); };"
        "struct Box { int n; bool ok() const; int get(int &r, int k); };\n"
        "int Box::get(int &r, int k) { Guard guard;\n"
        "if (!ok() || n > r) return 0;\n"
        "try { return ok(); } catch (...) { return k; } }\n",
        "m.cpp",
    )
    decisions = {edge.decision for edge in planned["Box::get"].flowgraph.edges} - {""}
    assert decisions == {
        *(f"{test} is {truth}" for test in ("ok()", "n > r") for truth in ("true", "false")),
        "ok() throws",
        "the handler on line 4 catches it",
    }
