"""One run over several targets: read them, do a task for each, and gather the results."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from testgen.core.deadline import Deadline
from testgen.errors import InputError, TestgenError
from testgen.formats.source import Source, read_source
from testgen.program.cluster import run_on_cluster
from testgen.program.criteria import Criterion
from testgen.program.interpreter import find_python
from testgen.program.pool import run_here
from testgen.program.readers.python import PythonModule
from testgen.program.result import ProgramResult
from testgen.program.suite.outcome import Effect, Settings
from testgen.program.targets import Target, find_targets
from testgen.program.task import FileResult, Task
from testgen.prose import listing

log = logging.getLogger(__name__)

_Name = str | os.PathLike[str]


def plan_paths(
    *targets: _Name, criterion: str = "edge", time_limit: float = 30, jobs: int = 1
) -> ProgramResult:
    """Plan test paths for files, folders or modules, and import none of them.

    `time_limit` is for each file.
    """
    settings = Settings(time_limit=time_limit, criterion=_known(criterion))
    return Run.read(find_targets(targets), settings, wants_suites=False).finish(jobs=jobs)


def generate_tests(
    *targets: _Name,
    criterion: str = "edge",
    python: _Name | None = None,
    existing: Iterable[_Name] = (),
    allow: Iterable[Effect] = (),
    time_limit: float = 30,
    seed: int = 0,
    jobs: int = 1,
) -> ProgramResult:
    """Run the targets' code to make a pytest suite for each module. No file is written.

    `time_limit` is for each module. The text of the suites is in the result's `suites`.
    """
    settings = Settings(
        python=find_python(python),
        time_limit=time_limit,
        seed=seed,
        criterion=_known(criterion),
        existing=tuple(Path(path).absolute() for path in existing),
        allow=frozenset(allow),
    )
    found = find_targets(targets, settings.python)
    return Run.read(found, settings, wants_suites=True).finish(jobs=jobs)


@dataclass(frozen=True)
class Run:
    criterion: Criterion
    targets: Sequence[Target]
    tasks: Sequence[Task]
    unreadable: Sequence[FileResult]

    @classmethod
    def read(
        cls,
        targets: Sequence[Target],
        settings: Settings,
        *,
        wants_suites: bool,
        encoding: str | None = None,
    ) -> "Run":
        """Read every target. One bad file in a folder does not hold up the others."""
        tasks, unreadable, errors = [], [], []
        for target in targets:
            try:
                source = read_source(target.path, encoding)
                tasks.append(Task(target, source, settings, wants_suites and _is_testable(source)))
            except InputError as error:
                if target.named:
                    raise
                unreadable.append(FileResult(target, Source(target.label, ""), error=error))
                errors.append(error)
        has_work = any(task.wants_suite or not wants_suites for task in tasks)
        _tell(errors, fatal=not has_work)
        if not has_work:
            cause = f"there is no Python function to test in {listing(t.label for t in targets)}"
            raise InputError(cause, "Suites need .py files. Plans go to .md, .html or .json.")
        return cls(Criterion(settings.criterion), targets, tasks, unreadable)

    def finish(
        self,
        *,
        jobs: int = 1,
        cluster: str | None = None,
        python_on_cluster: str | None = None,
        stop: Deadline | None = None,
        on_progress: Callable[[], None] = lambda: None,
    ) -> ProgramResult:
        """Do the tasks. Raises an error only if every file has one."""
        stop = stop or Deadline()
        if cluster:
            results = run_on_cluster(self.tasks, cluster, python_on_cluster, stop)
        else:
            results = run_here(self.tasks, jobs, stop)
        by_target = {result.target: result for result in self.unreadable}
        for result in results:
            by_target[result.target] = result
            on_progress()
        files = tuple(by_target[target] for target in self.targets)
        done = (by_target[task.target] for task in self.tasks)
        _tell([file.error for file in done if file.error], fatal=all(f.error for f in files))
        for file in files:
            _warn_of_caps(file)
        return ProgramResult.of(self.criterion, files)


def _known(criterion: str) -> str:
    if criterion not in list(Criterion):
        raise InputError(f'"{criterion}" is no criterion', f"Choose from {listing(Criterion)}.")
    return str(criterion)


def _is_testable(source: Source) -> bool:
    return source.suffix == ".py" and bool(PythonModule(source).definitions)


def _tell(errors: Sequence[TestgenError], *, fatal: bool) -> None:
    """Warn of each error. If they leave nothing to go on with, the last one is raised."""
    for error in errors[:-1] if fatal else errors:
        log.warning("%s", error)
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
