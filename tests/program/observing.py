"""Random Python functions, and what really happens when they run."""

import random
import sys
from contextlib import suppress
from textwrap import indent

PRELUDE = """\
from contextlib import nullcontext, suppress

def fail(when):
    if when:
        raise KeyError(when)

"""


class Programs:
    """Functions of `a` and `b` that use every kind of statement, and always end."""

    def __init__(self, seed):
        self.rng = random.Random(seed)

    def function(self, parameters="a, b"):
        body = self.suite(3, in_loop=False, least=3)
        return f"def f({parameters}):\n    c = 0\n    fuel = iter(range(5))\n{body}"

    def suite(self, depth, in_loop, least=1):
        count = self.rng.randint(least, least + 1)
        return indent("".join(self.statement(depth, in_loop) for _ in range(count)), "    ")

    def statement(self, depth, in_loop):
        pick, test, name = self.rng.choice, self.test, self.rng.choice("abc")
        if depth == 0 or self.rng.random() < 0.35:
            jumps = ["return a", "raise ValueError", *["break", "continue"] * in_loop]
            return pick(
                [
                    f"{name} = {self.number()}\n",
                    f"{name} {pick('+-*')}= {self.number()}\n",
                    f"{name} = {pick(['None', '1', 'b', 'a'])}\n",
                    "a, b = b, a\n",
                    f"fail({test()})\n",
                    f"if {test()}:\n    {pick(jumps)}\n",
                    f"if ({test()}\n): {pick(jumps)}\n",
                ]
            )

        def block(head, looping=in_loop):
            return f"{head}:\n{self.suite(depth - 1, looping)}"

        def perhaps(head):
            return block(head) if self.rng.random() < 0.4 else ""

        def attempt():
            handler = block(pick(["except KeyError", "except (TypeError, ValueError)", "except"]))
            return block("try") + handler + perhaps("else") + perhaps("finally")

        def match():
            cases = block("case 0 | 1") + perhaps(f"case c if {test()}") + perhaps("case _")
            return f"match {self.number()}:\n{indent(cases, '    ')}"

        return pick(
            [
                lambda: block(f"if {test()}") + perhaps(f"elif {test()}") + perhaps("else"),
                lambda: block(f"if {test()}"),
                lambda: block(f"while {test()} and next(fuel, 0) < 4 > next(fuel, 9)", True),
                lambda: (
                    block(f"for {name} in range(min({pick('abc')}, 3))", True) + perhaps("else")
                ),
                lambda: block("try") + block("finally"),
                lambda: block(f"with {pick(['nullcontext()', 'suppress(KeyError)'])}"),
                attempt,
                match,
            ]
        )()

    def number(self):
        pick = self.rng.choice
        name, constant = pick("abc"), pick(["2", "3", "-2", "1"])
        return pick(
            [
                name,
                name,
                constant,
                f"{name} {pick(['+', '-', '%', '//', '&', '/'])} {constant}",
                f"{pick(['abs', 'int', '-'])}({name})",
                f"{pick(['min', 'max'])}({name}, {pick('abc')})",
                f"({name} or {constant})",
            ]
        )

    def test(self):
        pick = self.rng.choice
        simple = f"{self.number()} {pick(['<', '<=', '==', '!=', '>', '>='])} {pick('abc012')}"
        name = pick("abc")
        return pick([simple] * 4 + [f"{name} is None", f"not {name}", f"({simple} or {name})"])


def load(source):
    namespace = {}
    exec(compile(source, "<program>", "exec"), namespace)
    return namespace["f"]


def lines_run(function, *arguments, **keywords):
    """The line events of one call, and whether it returned."""
    lines = []

    def trace(frame, event, _):
        if frame.f_code is not function.__code__:
            return None
        if event == "line":
            lines.append(frame.f_lineno)
        return trace

    before = sys.gettrace()
    returned = False
    sys.settrace(trace)
    with suppress(Exception):
        function(*arguments, **keywords)
        returned = True
    sys.settrace(before)
    return lines, returned
