"""What the command says about its suites. It fits a screen, however many there are."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from testgen.program.outputs.obstacles import Group, by_obstacle, main_obstacle
from testgen.program.python.runtime.messages import MutationScore
from testgen.program.python.suite.outcome import Outcome
from testgen.program.result import ProgramResult, total_coverage, total_mutants
from testgen.prose import counted, listing

_MODULES = 5
_GROUPS = 4
_MISSES_OF_ONE_MODULE = 3
_PLACES = 2
_BUGS = 2
_LONGEST_CODE = 60


def suite_summary(result: ProgramResult, *, adding: bool, updating: bool = False) -> list[str]:
    """With `adding`, the suites add to other tests. When `updating`, mutants are not told."""
    if updating:  # only the new tests were scored
        files = (
            replace(f, suite=f.suite and replace(f.suite, mutants=MutationScore()))
            for f in result.files
        )
        result = replace(result, files=tuple(files))
    suites, groups = result.suites, by_obstacle(result.files)
    is_alone = len(suites) == 1
    subject = suites[0].module.name if is_alone else counted(len(suites), "module")
    obstacle = f"no test: {groups[0].title}. " if groups and not (result.tests or adding) else ""
    sections = [
        [f"{subject}: {obstacle}{_measured(suites)}"],
        [] if is_alone else list(_modules(result, adding)),
        list(_missed(groups, is_alone)),
        list(_suspected_bugs(suites)),
        list(_notes(suites, adding and not updating)),
    ]
    return [line for section in sections if section for line in (*section, "")]


def share(covered: int, total: int) -> str:
    """A percentage that says 100 only when nothing is missed."""
    return f"{100 * covered // total}%" if total else "100%"


def _measured(suites: Sequence[Outcome]) -> str:
    """Lines are told only where branches would flatter: a function may have none."""
    counts, mutants = total_coverage(suites), total_mutants(suites)
    branches, lines = counts["num_branches"], counts["num_statements"]
    parts = []
    if branches:
        parts += [_part(counts["covered_branches"], branches, "branch", "branches", "covered")]
    if not branches or (counts["covered_branches"] == branches and counts["covered_lines"] < lines):
        parts += [_part(counts["covered_lines"], lines, "line", "lines", "covered")]
    tests = sum(len(suite.tests) for suite in suites)
    if tests and mutants["total"]:
        parts += [_part(mutants["killed"], mutants["total"], "mutant", "mutants", "killed")]
    return ", ".join([*parts, counted(tests, "test")])


def _part(done: int, total: int, one: str, many: str, verb: str) -> str:
    return f"{done:,} of {counted(total, one, many)} {verb} ({share(done, total)})"


def _modules(result: ProgramResult, adding: bool) -> Iterator[str]:
    """Those with no test first, and then those that miss most."""
    rows = [(file.suite, file) for file in result.files if file.suite]
    rows.sort(key=lambda row: (adding or bool(row[0].tests), -len(row[0].missed)))
    width = max(len(suite.module.name) for suite, _ in rows[:_MODULES])
    yield f"  {'':{width}}  Branches  Mutants  Tests"
    for suite, file in rows[:_MODULES]:
        name, counts = f"  {suite.module.name:{width}}", suite.coverage
        if not (suite.tests or adding):
            yield f"{name}  no test: {main_obstacle(file) or 'its import runs all of it'}"
            continue
        branches = (
            share(counts.covered_branches, counts.num_branches) if counts.num_branches else "-"
        )
        mutants = share(*suite.mutants) if suite.tests and suite.mutants.total else "-"
        yield f"{name}  {branches:>8}  {mutants:>7}  {len(suite.tests):>5,}"
    if rest := rows[_MODULES:]:
        untested = 0 if adding else sum(not suite.tests for suite, _ in rest)
        yield f"  and {len(rest):,} more" + (f", {untested:,} with no test" if untested else "")


def _missed(groups: Sequence[Group], is_alone: bool) -> Iterator[str]:
    for group in groups[:_GROUPS]:
        yield f"Missed {group.size}: {group.title}"
        if is_alone:
            for miss in group.misses[:_MISSES_OF_ONE_MODULE]:
                where = f"line {miss.line}: " if miss.line else ""
                yield f"  {where}{_short(miss.what)}" + (f"; {miss.detail}" if miss.detail else "")
            if more := len(group.misses[_MISSES_OF_ONE_MODULE:]):
                yield f"  and {more:,} more"
        else:
            yield f"  in {listing(dict.fromkeys(miss.file for miss in group.misses), _PLACES)}"
        yield f"  {group.advice}"
    if rest := groups[_GROUPS:]:
        misses = sum(len(group.misses) for group in rest)
        yield f"Missed {misses:,} more for {counted(len(rest), 'other reason')}"


def _suspected_bugs(suites: Sequence[Outcome]) -> Iterator[str]:
    bugs = [(suite.module.name, bug) for suite in suites for bug in suite.suspected_bugs]
    for module, bug in bugs[:_BUGS]:
        yield f"Suspected bug in {module}, line {bug.line}: {_short(bug.error)}"
        yield f"  {_short(bug.call)}"
    if more := len(bugs[_BUGS:]):
        yield f"and {counted(more, 'more suspected bug')}"


def _notes(suites: Sequence[Outcome], adding: bool) -> Iterator[str]:
    if dropped := [test.name for suite in suites for test in suite.dropped]:
        tests = counted(len(dropped), "test")
        yield f"Dropped {tests} that failed under pytest: {listing(dropped, 1)}"
    if adding:
        yield "The tests and mutants are those of the new tests. The coverage counts yours too."
    if len(suites) > 1 or sum(len(suite.missed) for suite in suites) > _MISSES_OF_ONE_MODULE:
        yield "For all of it, add -o report.html."


def _short(code: str) -> str:
    """The end of a decision says which way it goes."""
    half = _LONGEST_CODE // 2
    return code if len(code) <= _LONGEST_CODE + len("...") else f"{code[:half]}...{code[-half:]}"
