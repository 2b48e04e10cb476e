"""What the command says about its result, in a screenful."""

import shlex
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path

from testgen.program.c.result import SourcePlan
from testgen.program.outputs.changes import comparison_summary, update_summary
from testgen.program.outputs.suite_summary import suite_summary
from testgen.program.outputs.suites import pytest_command
from testgen.program.planning.plans import Plan
from testgen.program.result import FileResult, ProgramResult
from testgen.prose import counted, listing
from testgen.render.escape import line

_PLAN_LINES = 60
_DECISIONS_SHOWN = 12
_TARGETS_SHOWN = 3
_WIDTH = 100


def summary(
    result: ProgramResult,
    written: Mapping[Path, FileResult],
    python: str | None,
    *,
    adding: bool,
    updating: bool = False,
    is_held: bool = False,
) -> str:
    """`written` are the suites, to be run by `python`. With `adding`, they add to other tests.

    An update `is_held` if behaviour has changed, and that is not accepted.
    """
    is_idle = updating and result.suites and not (written or is_held)
    if result.compares:
        lines = comparison_summary(result)
    elif result.suites:
        lines = update_summary(result, is_update=updating, is_held=is_held)
        measured = suite_summary(result, adding=adding, updating=updating)
        lines += [] if is_held else measured[:1] if is_idle else measured
    else:
        lines = _plans(result)
    if failures := [file.target.label for file in result.files if file.error]:
        lines.append(f"Left out, for the reasons given above: {listing(failures, _TARGETS_SHOWN)}")
    if is_idle:
        lines.append("There is nothing to update.")
    elif result.tests and not is_held:
        lines.append(f"Run them with: {pytest_command(written, python)}")
    return "\n".join(map(line, lines)).rstrip()


def next_step(result: ProgramResult, targets: Sequence[str]) -> str:
    """For a run that wrote nothing."""
    is_python = any(file.source.suffix == ".py" for file in result.files)
    output = "tests/" if is_python else "plan.html"
    named = shlex.join(targets) if len(targets) <= _TARGETS_SHOWN else "TARGET..."
    is_plan = result.plans and not (result.suites or result.compares)
    return f"Next: testgen program {named} -o {output}" if is_plan else ""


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
    return [*lines, "", *_still_missed(result), total]


def _still_missed(result: ProgramResult) -> Iterator[str]:
    """How the branches that gcov calls missed are accounted for."""
    plans = [plan for plan in result.plans if isinstance(plan, SourcePlan)]
    fates = sum((plan.fates() for plan in plans), Counter[str]())
    if any(plan.missed is not None for plan in plans):
        yield (
            f"The tests miss {counted(fates.total(), 'branch', 'branches')}. These paths take "
            f"{fates['planned']:,}, and {fates['impossible']:,} can be taken by no run."
        )
    if undecided := fates["undecided"]:
        yield f"z3 left {counted(undecided, 'branch', 'branches')} undecided. More time may help."


def _planned_file(file: FileResult) -> Iterator[str]:
    straight = []
    for plan in file.plans:
        if not (plan.paths or plan.left_out()):
            continue  # the existing tests take all of it
        if plan.flowgraph.is_straight:
            straight.append(plan.flowgraph.name)
        else:
            yield from _planned_function(file, plan)
    if straight:
        yield f"{file.target.label}: one path with no decision for {listing(straight)}"


def _planned_function(file: FileResult, plan: Plan) -> Iterator[str]:
    graph = plan.flowgraph
    yield f"{file.target.label}: {graph.name}, {counted(plan.cost, 'path')}"
    for number in range(len(plan.paths)):
        made = plan.in_words(number)
        shown = made[:_DECISIONS_SHOWN] or ["no decision"]
        if len(made) > len(shown):
            shown.append(f"and {len(made) - len(shown):,} more")
        label = f"  {number + 1}. "
        if heading := plan.heading(number):
            yield label + heading
        yield from _wrapped(" " * len(label) if heading else label, shown)
    for reason, edges in plan.left_out().items():
        yield f"  {reason}: {listing(edges, most=4)}"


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
