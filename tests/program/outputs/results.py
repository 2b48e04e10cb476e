"""Results of runs that never happened, for the outputs to show."""

from dataclasses import replace

from testgen.program.api import plan_paths
from testgen.program.python.runtime.messages import MutationScore
from testgen.program.python.suite.outcome import Coverage, MissedBranch, Outcome, WrittenTest
from testgen.program.result import ProgramResult

CHECKS = 20
SOURCE = "def check(x):\n" + "".join(f"    if x == {n}:\n        x += 1\n" for n in range(CHECKS))


def outcome(obstacles=(), tests=1, **fields):
    """Of `SOURCE`, with a branch missed for each obstacle."""
    missed = (
        MissedBranch(2 * n, 2 * n + 1, "not found", "", o) for n, o in enumerate(obstacles, 1)
    )
    return Outcome(
        **{
            "module": None,
            "text": "",
            "tests": tuple(WrittenTest(f"test_{n}", "check", "", ()) for n in range(tests)),
            "coverage": Coverage(2 * CHECKS - len(obstacles), 2 * CHECKS, 30, 41, ()),
            "missed": tuple(missed),
            "suspected_bugs": (),
            "skipped": (),
            "fewest_tests": tests,
            "cut_short": False,
            "mutants": MutationScore(30, 50),
        }
        | fields
    )


def result_of(folder, *outcomes):
    for number in range(len(outcomes)):
        (folder / f"part{number:02}.py").write_text(SOURCE)
    planned = plan_paths(folder)
    files = (
        replace(file, suite=replace(suite, module=file.target.module))
        for file, suite in zip(planned.files, outcomes, strict=True)
    )
    return ProgramResult.of(planned.criterion, tuple(files))
