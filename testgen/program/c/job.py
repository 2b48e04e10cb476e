"""The job for one C or C++ file: compile it, read its coverage, and plan each function."""

import logging
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from testgen.core.deadline import Deadline
from testgen.core.relations import reached
from testgen.errors import CheckFailed, InputError
from testgen.formats.source import Source
from testgen.program.c.flowgraphs import Routine, routines
from testgen.program.c.gcc.compiler import compiled
from testgen.program.c.gcc.coverage import Report, differences, read_reports, reports_on, taken_in
from testgen.program.c.gcc.flags import FORMAT_CHECKS, command_for, is_header
from testgen.program.c.gcc.gimple import ENTRY
from testgen.program.c.planning import Planner
from testgen.program.c.result import SourcePlan
from testgen.program.c.symbolic.arguments import arguments_for
from testgen.program.c.symbolic.prover import Prover, Run
from testgen.program.c.wording.calls import call
from testgen.program.flowgraph import Flowgraph
from testgen.program.flowgraph import Path as Walk
from testgen.program.planning.criteria import Criterion
from testgen.program.planning.plans import Plan, check_walks, plan, plan_edges
from testgen.program.readers import no_plain_file
from testgen.program.targets import Target
from testgen.prose import listing

log = logging.getLogger(__name__)

_SECONDS_TO_COMPILE = 60  # whatever the time limit, as it is reading
_SHARE_FOR_PLANS = 0.8  # of the time, so that the command ends within its limit
_FAIR_SHARES = 6  # most functions take next to no time, so each may have that of several
_SHARE_FOR_PATHS = 0.75  # of a function's time; its arguments get the rest


def plan_file(
    target: Target,
    source: Source,
    cflags: Sequence[str] | None,
    existing: Sequence[Path],
    names: Collection[str] | None,
    criterion: Criterion,
    deadline: Deadline,
) -> tuple[Plan, ...]:
    """Plans for the functions with these `names`, or for all."""
    if existing and criterion is not Criterion.EDGE:
        raise InputError(f"gcov tells nothing of {criterion} coverage", "Leave out --criterion.")
    everything = read_reports(existing)
    reports = reports_on(target.module.path, everything) if existing else None
    found = _routines(target, source, cflags, reports or [], deadline)
    if found and existing and not reports:
        _report_absence(target, everything)
    namesakes = Counter(each.gimple.name for each in found)
    found = [each for each in found if names is None or _dotted(each) in names]
    deadline, plans = deadline.share(_SHARE_FOR_PLANS), dict[int, Plan]()
    # The small functions go first, and leave their time to the large.
    for number in sorted(range(len(found)), key=lambda n: len(found[n].flowgraph.edges)):
        share = deadline.share(_FAIR_SHARES / (len(found) - len(plans) + _FAIR_SHARES - 1))
        if criterion is Criterion.EDGE:
            is_overloaded = namesakes[found[number].gimple.name] > 1
            plans[number] = _plan(found[number], reports, share, is_overloaded=is_overloaded)
        else:
            plans[number] = plan(found[number].flowgraph, criterion, share)
    return tuple(plans[number] for number in sorted(plans))


def function_names(target: Target, source: Source, cflags: Sequence[str] | None) -> frozenset[str]:
    return frozenset(map(_dotted, _routines(target, source, cflags, [], Deadline(0))))


def _dotted(routine: Routine) -> str:
    """As `::` and --exclude have the name."""
    return routine.flowgraph.name.replace("::", ".")


def _routines(
    target: Target,
    source: Source,
    cflags: Sequence[str] | None,
    reports: Sequence[Report],
    deadline: Deadline,
) -> list[Routine]:
    """The functions as the `reports` count them."""
    file = target.module.path
    if not file.is_file() or source.suffix != file.suffix.lower():
        raise no_plain_file(source)
    command, deadline = command_for(file, cflags), deadline.at_least(_SECONDS_TO_COMPILE)
    misfits = []
    for checks in FORMAT_CHECKS:
        unit = compiled(file, replace(command, flags=command.flags + checks), deadline)
        found = list(routines(file, source, unit))
        # Of a header, gcov counts only the functions that some file uses.
        counted = (r for r in found if not is_header(file) or _is_counted(r, reports))
        notes = {f"{r.flowgraph.name} (line {r.notes.line})": r.notes for r in counted}
        if not (misfit := differences(notes, reports)):
            return found
        misfits.append(misfit)
    raise min(misfits, key=lambda misfit: len(misfit.names)).error()


def _is_counted(routine: Routine, reports: Sequence[Report]) -> bool:
    return any(routine.notes.symbol in report.functions for report in reports)


def _report_absence(target: Target, reports: Sequence[Report]) -> None:
    if target.named:
        files = listing(dict.fromkeys(report.file.name for report in reports), 4)
        cause = f"the coverage is not of this file, but of {files or 'none'}"
        raise InputError(cause, "Give gcov's JSON for it, or leave out --existing.")
    log.warning("%s is not in the coverage, so all its branches count as missed.", target.label)


def _plan(
    routine: Routine, reports: list[Report] | None, deadline: Deadline, *, is_overloaded: bool
) -> SourcePlan:
    graph, function = routine.flowgraph, routine.gimple
    forks = graph.branches
    wanted, covered, missed = forks | set(function.leaving[ENTRY]), set[int](), None
    if reports is not None:
        is_counted = _is_counted(routine, reports)
        covered, missed = _seen(routine, reports) if is_counted else (covered, forks)
        wanted = missed | (set(function.leaving[ENTRY]) - covered)
    runs: list[Run] = []
    guesses: list[Walk] = []
    bound, undecided, shortest, arguments = 0, set[int](), True, []
    if wanted:
        prover = Prover(function, searching := deadline.share(_SHARE_FOR_PATHS))
        planner = Planner(graph, prover, set(wanted), searching).solve()
        graph, bound, undecided = planner.graph, planner.bound, planner.undecided
        runs, shortest = sorted(planner.runs, key=lambda run: run.path), planner.is_cores_own
        prover.deadline = deadline
        arguments = [arguments_for(prover, run) for run in runs]
        guesses = _unrefuted(graph, prover, undecided.difference(*(run.path for run in runs)))
    paths = (*(run.path for run in runs), *guesses)
    check_walks(graph, paths)
    if wanted.intersection(graph.coverable).difference(undecided, *paths):
        raise CheckFailed(f"the paths of {graph.name} leave out a branch")
    arguments += [None] * len(guesses)
    cautions = [_caution(run, found) for run, found in zip(runs, arguments, strict=False)]
    return SourcePlan(
        method="feasible-paths",
        cost=len(paths),
        lower_bound=bound,
        optimal=len(paths) == bound and not undecided,
        flowgraph=graph,
        criterion=Criterion.EDGE,
        requirements=len(wanted.intersection(graph.coverable)),
        paths=paths,
        shortest=shortest and not undecided,
        covered=tuple(sorted(covered)),
        missed=None if missed is None else frozenset(missed),
        undecided=tuple(sorted(undecided)),
        arguments=tuple(found and found[0] for found in arguments),
        calls=tuple(
            call(function, found[0], is_overloaded=is_overloaded) if found else ""
            for found in arguments
        ),
        cautions=(*cautions, *["not shown to be feasible"] * len(guesses)),
    )


def _seen(routine: Routine, reports: list[Report]) -> tuple[set[int], set[int]]:
    """The edges that the tests take, and the branches that they miss."""
    function, taken = routine.gimple, taken_in(routine.notes, reports)
    position = {way: number for number, way in enumerate(function.ways)}
    if list(map(len, function.forks)) != list(map(len, routine.notes.forks.values())):
        log.warning("gcov's branches of %s cannot be placed, so all are planned.", function.name)
        return set(), routine.flowgraph.branches

    def edges(branches: set[tuple[int, int]]) -> set[int]:
        ways = (function.forks[fork][way] for fork, way in branches)
        return {position[way] for way in ways if way in position}

    def only_way_on(edge: int) -> list[int]:
        onward = function.leaving[function.ways[edge].head]
        return onward if len(onward) == 1 else []

    entered = function.leaving[ENTRY] * taken.called
    covered = reached([*edges(taken.branches), *entered], only_way_on)
    return covered, edges(taken.missed) - covered


def _unrefuted(graph: Flowgraph, prover: Prover, edges: set[int]) -> list[Walk]:
    """For edges that z3 left open, the core's paths, but for those that it proves impossible."""
    paths = plan_edges(graph, edges, prover.deadline).paths if edges else ()
    return [path for path in paths if prover.along(path) is not False]


def _caution(run: Run, arguments: tuple[dict[str, int], bool] | None) -> str:
    if run.crashes:
        return "then it crashes, unless a call ends it first"
    return "which overflows" if arguments and not arguments[1] else ""
