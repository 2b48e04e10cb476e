"""Seeded C functions of integers, and gcov's count of what calls to them take."""

import json
import subprocess
from random import Random

NARROW = ("signed char", "unsigned char")
WIDE = (*NARROW, "short", "unsigned short", "int", "unsigned", "long", "unsigned long")


class Writer:
    def __init__(self, seed, types):
        self.random, self.types, self.names = Random(seed), types, ["a", "b", "r", "s"]

    def function(self, name):
        a, b = self.random.choices(self.types, k=2)
        head = f"int {name}({a} a, {b} b)\n{{\nint r = 0;\n{self.random.choice(WIDE)} s = 3;\n"
        return f"{head}{self.block(0, 4)}return r;\n}}\n"

    def value(self, depth=0):
        pick, name = self.random.choice, self.random.choice(self.names)
        if depth > 1 or self.random.random() < 0.5:
            return name
        return pick(
            [
                f"({self.value(depth + 1)} {pick('+-&|^')} {self.value(depth + 1)})",
                f"({self.value(depth + 1)} {pick('+-*/%&')} {self.random.randint(2, 9)})",
                f"({name} {pick(['<<', '>>'])} {self.random.randint(1, 6)})",
                f"({pick(WIDE)}){self.value(depth + 1)}",
            ]
        )

    def condition(self, depth=0):
        pick = self.random.choice
        if not depth and self.random.random() < 0.3:
            return (
                f"{self.condition(1)} {pick(['&&', '||'])} {pick(['', '!'])}({self.condition(1)})"
            )
        bound = pick([self.value(1), str(pick([0, 0, 1, 3, 7, 100, 200, -1, -20]))])
        return f"{self.value()} {pick(['<', '<=', '>', '>=', '==', '!='])} {bound}"

    def block(self, depth, most=2):
        return "".join(self.statement(depth) for _ in range(self.random.randint(most // 2, most)))

    def statement(self, depth):
        kinds = ["set", "set", "if", "if", "else", "return", "for", "while", "switch"]
        kind = self.random.choice(kinds[: 2 if depth > 1 else 6 if depth else None])
        if kind == "set":
            return f"{self.random.choice('rs')} {self.random.choice('+-^')}= {self.value()};\n"
        inner = lambda: f"{{\n{self.block(depth + 1)}}}\n"  # noqa: E731
        if kind == "for":
            counter, turns = self.random.choice(["int", "unsigned char"]), self.random.randint(1, 5)
            return f"for ({counter} i = 0; i < {turns}; i++) {inner()}"
        if kind == "while":
            return f"for (int n = {self.value()} & 3; n > 0; n--) {inner()}"
        if kind == "switch":
            cases = (
                f"case {n}: {inner()}{self.random.choice(['break;', ''])}\n" for n in (0, 2, 9)
            )
            return f"switch ({self.value()}) {{\n{''.join(cases)}}}\n"
        body = "return 1;\n" if kind == "return" else inner()
        return f"if ({self.condition()}) {body}" + (f"else {inner()}" if kind == "else" else "")


def functions(seeds, types=NARROW):
    return "".join(Writer(seed, types).function(f"f{seed}") for seed in seeds)


def every_call(seeds):
    calls = "".join(f"f{seed}(a, b);" for seed in seeds)
    return f"for (int a = 0; a < 256; a++) for (int b = 0; b < 256; b++) {{ {calls} }}"


def coverage(source, statements, compiler="gcc"):
    """Run the statements, and give the file of gcov's JSON for `source`."""
    folder, driver = source.parent, source.with_name(f"driver{source.suffix}")
    driver.write_text(f'#include "{source.name}"\nint main(void) {{ {statements} return 0; }}\n')
    for stale in folder.glob("*.gcda"):
        stale.unlink()
    for command in (
        [compiler, "-w", "-O0", "--coverage", driver.name, "-o", "driver"],
        ["./driver"],
    ):
        subprocess.run(command, cwd=folder, check=True)
    counts = [path.name for path in folder.glob("*.gcda")]
    report = folder / "coverage.json"
    report.write_bytes(subprocess.check_output(["gcov", "-bjt", *counts], cwd=folder))
    return report


def branches(report, source):
    """Whether each branch of the file was taken, by its function, line and place there."""
    [file] = (f for f in json.loads(report.read_text())["files"] if f["file"] == source.name)
    return {
        (line["function_name"], line["line_number"], number): branch["count"] > 0
        for line in file["lines"]
        for number, branch in enumerate(line["branches"])
    }
