"""Each decision is in the source's words, and the right way round."""

HEAD = """\
#include <ctype.h>
#include <string.h>
#define LIMIT 8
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
