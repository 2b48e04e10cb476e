"""The job: read the targets, do a task for each, and gather the results."""

import logging
import os
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

from testgen.core.deadline import Deadline
from testgen.errors import InputError, TestgenError
from testgen.formats.source import Source, read_source
from testgen.program.aims import Aim, parsed_examples
from testgen.program.interpreter import find_python
from testgen.program.planning.criteria import Criterion
from testgen.program.python.runtime.messages import Guidance
from testgen.program.python.suite.outcome import Effect, Settings
from testgen.program.readers.python import PythonModule
from testgen.program.result import FileResult, ProgramResult
from testgen.program.run import Run
from testgen.program.targets import find_targets
from testgen.program.tasks.cluster import run_on_cluster
from testgen.program.tasks.pool import run_here
from testgen.program.tasks.task import Task
from testgen.prose import listing

log = logging.getLogger(__name__)

_Name = str | os.PathLike[str]


def plan_paths(
    *targets: _Name,
    criterion: str = "edge",
    exclude: Iterable[str] = (),
    since: str | None = None,
    cflags: str | Iterable[str] | None = None,
    existing: _Name | Iterable[_Name] = (),
    time_limit: float = 30,
    jobs: int = 1,
) -> ProgramResult:
    """Plan test paths for files, folders or modules, and import none of them.

    `time_limit` is for each file. `cflags`, and gcov's JSON as `existing`, are for C and C++.
    """
    run = read(
        targets,
        criterion=criterion,
        exclude=exclude,
        since=since,
        cflags=cflags,
        time_limit=time_limit,
    )
    reports = [existing] if isinstance(existing, str | os.PathLike) else existing
    return solve(run.adding_to(Path(path).absolute() for path in reports), jobs=jobs)


def generate_tests(
    *targets: _Name,
    criterion: str = "edge",
    python: _Name | None = None,
    existing: Iterable[_Name] = (),
    allow: Iterable[Effect] = (),
    no_mocks: bool = False,
    exclude: Iterable[str] = (),
    example: Iterable[str] | Mapping[str, str] = (),
    since: str | None = None,
    update: _Name | None = None,
    accept: bool = False,
    compare: str | None = None,
    time_limit: float = 30,
    seed: int = 0,
    jobs: int = 1,
) -> ProgramResult:
    """Run the targets' code to make a pytest suite for each module. No file is written.

    `time_limit` is for each module. The text of the suites is in the result's `suites`.
    `update` names the suite, or the folder of suites, to start from. With `compare`, the result
    has `differences` and no suite.
    """
    require_agreement(update=update is not None, accept=accept, compare=compare)
    run = read(
        targets,
        wants_suites=compare is None,
        criterion=criterion,
        python=python,
        allow=allow,
        no_mocks=no_mocks,
        exclude=exclude,
        example=map("=".join, example.items()) if isinstance(example, Mapping) else example,
        since=since,
        compare=compare,
        updates=update is not None,
        time_limit=time_limit,
        seed=seed,
    )
    tests = [Path(path).absolute() for path in existing]
    if update is None:
        return solve(run.adding_to(tests), jobs=jobs)
    place = [Path(update)]
    files, folders = (place, []) if place[0].suffix == ".py" else ([], place)
    return solve(run.writing_to(files, folders, tests, update=True, accept=accept), jobs=jobs)


def require_agreement(*, update: bool, accept: bool, compare: str | None) -> None:
    if accept and not update:
        raise InputError("--accept takes the changes that --update finds", "Add --update.")
    if update and compare is not None:
        raise InputError("--compare writes no suite, so it cannot update one", "Run them in turn.")


def read(
    targets: Iterable[_Name],
    *,
    wants_suites: bool = False,
    criterion: str = "edge",
    python: _Name | None = None,
    allow: Iterable[str] = (),
    no_mocks: bool = False,
    exclude: Iterable[str] = (),
    example: Iterable[str] = (),
    since: str | None = None,
    compare: str | None = None,
    updates: bool = False,
    time_limit: float = 30,
    seed: int = 0,
    templates: Path | None = None,
    cflags: str | Iterable[str] | None = None,
    encoding: str | None = None,
) -> Run:
    """Find and read every target. One bad file in a folder does not hold up the others."""
    settings = Settings(
        python=find_python(python),
        time_limit=time_limit,
        seed=seed,
        criterion=_known(criterion),
        allow=_effects(allow),
        mocks=not no_mocks,
        templates=templates and templates.absolute(),
        guidance=Guidance(examples=parsed_examples(example)),
    )
    aim = Aim(exclude, since, compare, updates=updates)
    found = aim.files(find_targets(targets, settings.python))
    names = (target.module.name for target in found if target.path.suffix == ".py")
    settings = replace(settings, companions=tuple(names) if wants_suites else ())
    flags = _words(cflags)
    tasks, unreadable = [], []
    for target in found:
        try:
            source = read_source(target.path, encoding)
            is_testable = (wants_suites or compare is not None) and _is_testable(source)
            # Its functions may have moved out since, and be imported back.
            is_testable |= (updates or compare is not None) and source.suffix == ".py"
            tasks.append(Task(target, source, settings, is_testable, cflags=flags))
        except InputError as error:
            if target.named:
                raise
            unreadable.append(FileResult(target, Source(target.label, ""), error=error))
    has_work = any(task.wants_suite or not (wants_suites or compare) for task in tasks)
    _tell(unreadable, fatal=not has_work)
    if not has_work:
        cause = f"there is no Python function to test in {listing(t.label for t in found)}"
        raise InputError(cause, "Suites need .py files. Plans go to .md, .html or .json.")
    tasks = aim.narrowed(tasks)
    kept = {task.target for task in tasks} | {file.target for file in unreadable}
    found, chosen = [t for t in found if t in kept], settings.python if python else None
    return Run(settings, found, tasks, unreadable, chosen, {}, aim.left_out, compare is not None)


def solve(
    run: Run,
    stop: Deadline | None = None,
    *,
    jobs: int = 1,
    cluster: str | None = None,
    on_progress: Callable[[], None] = lambda: None,
) -> ProgramResult:
    """Do the tasks, each of which checks its own result. Raises only if every file has an error."""
    stop = stop or Deadline()
    if cluster:
        results = run_on_cluster(run.tasks, cluster, run.chosen_python, stop)
    else:
        results = run_here(run.tasks, jobs, stop)
    by_target = {result.target: result for result in run.unreadable}
    for result in results:
        by_target[result.target] = result
        on_progress()
    files = tuple(by_target[target] for target in run.targets)
    _tell([by_target[task.target] for task in run.tasks], fatal=all(f.error for f in files))
    for file in files:
        _warn_of_caps(file)
    return ProgramResult.of(Criterion(run.settings.criterion), files, run.compares)


def _words(flags: str | Iterable[str] | None) -> tuple[str, ...] | None:
    try:
        return (
            None
            if flags is None
            else tuple(shlex.split(flags) if isinstance(flags, str) else flags)
        )
    except ValueError:
        raise InputError("--cflags has a quote that never closes", "Close it.") from None


def _effects(given: Iterable[str]) -> frozenset[Effect]:
    names = {name.strip().lower() for option in given for name in option.split(",")} - {""}
    if unknown := sorted(names.difference(get_args(Effect))):
        remedy = f"Choose from {listing(get_args(Effect))}."
        raise InputError(f"--allow does not know {listing(unknown)}", remedy)
    return cast(frozenset[Effect], frozenset(names))


def _known(criterion: str) -> str:
    if criterion not in list(Criterion):
        raise InputError(f'"{criterion}" is no criterion', f"Choose from {listing(Criterion)}.")
    return str(criterion)


def _is_testable(source: Source) -> bool:
    return source.suffix == ".py" and bool(PythonModule(source).definitions)


def _tell(files: Iterable[FileResult], *, fatal: bool) -> None:
    """Warn of each error. If they leave nothing to go on with, the last one is raised."""
    errors = [file.error for file in files if file.error]
    by_cause: dict[str, list[TestgenError]] = {}
    for error in errors[:-1] if fatal else errors:
        by_cause.setdefault(error.cause, []).append(error)
    for first, *alike in by_cause.values():  # one missing package may fail every module
        others = f"\nThe same goes for {listing((e.place for e in alike), 3)}." if alike else ""
        log.warning("%s%s", first, others)
    if fatal and errors:
        raise errors[-1]


def _warn_of_caps(file: FileResult) -> None:
    for plan in file.plans:
        if plan.capped:
            log.warning(
                "%s: %s has %s, which is past the cap, so it is planned for %s coverage. "
                "Split the function to get its full plan.",
                file.target.label,
                plan.flowgraph.name,
                plan.capped,
                plan.criterion,
            )
