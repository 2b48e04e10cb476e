"""What the command says about its result, in a screenful."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from testgen.program.outputs.suites import pytest_command
from testgen.program.planning.plans import Plan
from testgen.program.python.suite.outcome import MissedBranch, Outcome
from testgen.program.result import FileResult, ProgramResult, total_coverage
from testgen.prose import counted, listing
from testgen.render.escape import line

_PLAN_LINES = 60
_DECISIONS_SHOWN = 12
_TARGETS_SHOWN = 3
_WIDTH = 100
_REASONS = {"infeasible": "proved infeasible", "blocked": "blocked", "not found": "not found"}


def summary(
    result: ProgramResult, written: Mapping[Path, FileResult], python: str | None, *, adding: bool
) -> str:
    """`written` are the suites, to be run by `python`. With `adding`, they add to other tests."""
    lines = _suites(result, adding) if result.suites else _plans(result)
    if failures := [file.target.label for file in result.files if file.error]:
        lines.append(f"Left out, for the reasons given above: {listing(failures)}")
    if result.tests:
        lines.append(f"Run them with: {pytest_command(written, python)}")
    return "\n".join(map(line, lines))


def next_step(result: ProgramResult, targets: Sequence[str]) -> str:
    """For a run that wrote nothing."""
    is_python = any(file.source.suffix == ".py" for file in result.files)
    output = "tests/" if is_python else "plan.html"
    named = shlex.join(targets) if len(targets) <= _TARGETS_SHOWN else "TARGET..."
    return f"Next: testgen program {named} -o {output}" if result.plans else ""


def missed_branch(file: FileResult, branch: MissedBranch) -> tuple[str, str]:
    """What a missed branch decides, and why no test takes it."""
    arc = branch.line, branch.to
    edges = (edge for plan in file.plans for edge in plan.flowgraph.edges)
    jump = "it goes to the exit" if branch.to < 0 else f"it goes to line {branch.to}"
    what = next((edge.decision for edge in edges if arc in edge.arcs and edge.decision), jump)
    return what, _REASONS[branch.reason] + (f": {branch.detail}" if branch.detail else "")


def share(covered: int, total: int) -> str:
    """A percentage that says 100 only when nothing is missed."""
    return f"{100 * covered // total}%" if total else "100%"


def _plans(result: ProgramResult) -> list[str]:
    described = (text for file in result.files for text in _planned_file(file))
    lines = list(islice(described, _PLAN_LINES))
    if next(described, None) is not None:
        lines.append("... and more. For every path, add -o plan.md or -o plan.html.")
    if not result.plans:
        return ["There is no function to plan."]
    proof = "the fewest possible" if result.optimal else f"at least {result.lower_bound:,} needed"
    total = (
        f"{counted(result.cost, 'path')} for {result.criterion} coverage of "
        f"{counted(len(result.plans), 'function')}: {proof}."
    )
    if capped := [plan.flowgraph.name for plan in result.plans if plan.capped]:
        total += f" Past the cap, and so planned for less: {listing(capped)}."
    return [*lines, "", total]


def _planned_file(file: FileResult) -> Iterator[str]:
    straight = []
    for plan in file.plans:
        if plan.flowgraph.is_straight:
            straight.append(plan.flowgraph.name)
        else:
            yield from _planned_function(file, plan)
    if straight:
        yield f"{file.target.label}: one path with no decision for {listing(straight)}"


def _planned_function(file: FileResult, plan: Plan) -> Iterator[str]:
    graph = plan.flowgraph
    yield f"{file.target.label}: {graph.name}, {counted(plan.cost, 'path')}"
    for number, path in enumerate(plan.paths, start=1):
        made = graph.decisions_on(path)
        shown = made[:_DECISIONS_SHOWN] or ["no decision"]
        if len(made) > len(shown):
            shown.append(f"and {len(made) - len(shown):,} more")
        yield from _wrapped(f"  {number}. ", shown)
    if edges := graph.uncoverable:
        yield f"  On no path from entry to exit: {listing(map(graph.describe, edges), most=4)}"


def _wrapped(label: str, parts: Sequence[str]) -> Iterator[str]:
    """Parts in a row, broken only between two of them."""
    text = label + parts[0]
    for part in parts[1:]:
        if len(text) + len(part) + 3 > _WIDTH:
            yield text + ";"
            text = " " * len(label) + part
        else:
            text += "; " + part
    yield text


def _suites(result: ProgramResult, adding: bool) -> list[str]:
    lines = []
    for file in result.files:
        if suite := file.suite:
            lines.append(f"{suite.module.name}: {_measured([suite])}")
            lines += _findings(file, suite)
    lines.append("")
    if len(result.suites) > 1:
        lines.append(f"In all: {_measured(result.suites)}.")
    if hurried := [suite.module.name for suite in result.suites if suite.cut_short]:
        lines.append(f"Time ran out on {listing(hurried)}; a longer --time-limit may do better.")
    if adding:
        lines.append("The tests are the new ones. The coverage counts the existing tests too.")
    if fewest := sum(suite.fewest_tests for suite in result.suites):
        needed = counted(fewest, "test")
        lines.append(f"To cover as much with the best inputs found takes at least {needed}.")
    return lines


def _measured(suites: Sequence[Outcome]) -> str:
    """Lines are told where some are missed, since a function with no branch can go untested."""
    counts = total_coverage(suites)
    tests = counted(sum(len(suite.tests) for suite in suites), "test")
    branches = _part(counts["covered_branches"], counts["num_branches"], "branch", "branches")
    lines = _part(counts["covered_lines"], counts["num_statements"], "line", "lines")
    if not counts["num_branches"]:
        return f"{tests}, {lines}"
    missed_lines = counts["covered_lines"] < counts["num_statements"]
    return f"{tests}, {branches}" + (f", {lines}" if missed_lines else "")


def _part(covered: int, total: int, one: str, many: str) -> str:
    return f"{covered:,} of {counted(total, one, many)} covered ({share(covered, total)})"


def _findings(file: FileResult, suite: Outcome) -> Iterator[str]:
    for branch in suite.missed:
        what, why = missed_branch(file, branch)
        yield f"  line {branch.line}: missed where {what}; {why}"
    for skipped in suite.skipped:
        yield f"  skipped {skipped.function}: {skipped.reason}"
    if unreached := _never_run(file, suite):
        yield f"  no test runs {listing(unreached)}"
    for bug in suite.suspected_bugs:
        yield f"  line {bug.line}: suspected bug in {bug.function}: {bug.error}"
        yield from (f"      {text}" for text in bug.call.splitlines())


def _never_run(file: FileResult, suite: Outcome) -> list[str]:
    """The functions that no test enters, less those that are listed as skipped."""
    missing = set(suite.coverage.missing_lines)
    skipped = {function.function for function in suite.skipped}
    graphs = (plan.flowgraph for plan in file.plans)
    return [
        graph.name
        for graph in graphs
        if graph.name not in skipped and missing.intersection(graph.blocks[1].lines[:1])
    ]
