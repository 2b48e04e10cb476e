"""The work on one target, as a function of plain data that any process or machine can run."""

import keyword
import os
from dataclasses import dataclass, replace

from testgen.core.deadline import Deadline
from testgen.errors import CheckFailed, InputError, Place, explained
from testgen.formats import compression
from testgen.formats.source import Source, read_source
from testgen.program.planning.criteria import Criterion
from testgen.program.planning.plans import Plan, plan
from testgen.program.python.changes.findings import Change, Earlier
from testgen.program.python.suite.outcome import Module, Settings
from testgen.program.readers import is_compiled, read_flowgraphs
from testgen.program.result import FileResult
from testgen.program.targets import Target

_SHARE_FOR_PLANS = 0.1  # of a module's time, where the rest goes to its suite


@dataclass(frozen=True)
class Task:
    """A target as it was read, and what is to be done with it."""

    target: Target
    source: Source
    settings: Settings
    wants_suite: bool = False
    earlier: Earlier | None = None
    change: Change | None = None
    """What to compare the module with."""
    cflags: tuple[str, ...] | None = None


def run_task(task: Task, stop: Deadline | None = None) -> FileResult:
    """Plan each function, and write the suite if one is wanted. `stop` ends the work early."""
    deadline = Deadline(task.settings.time_limit, within=stop)
    result = FileResult(task.target, task.source)
    try:
        runs_code = task.wants_suite or task.change
        planning = deadline.share(_SHARE_FOR_PLANS) if runs_code else deadline
        result = replace(result, plans=_plan_all(task, planning))
        if runs_code:
            result = _run_code(task, result, stop, deadline)
    except Exception as error:  # even a bug of ours must not cost the work on the other files
        ours = explained(error)
        is_unforeseen = isinstance(ours, CheckFailed) and ours is not error
        if is_unforeseen and os.environ.get("TESTGEN_TRACEBACK"):
            raise
        if ours.place is None or ours.place == Place(str(task.target.module.path)):
            ours.place = Place(task.source.name)
        return replace(result, error=ours)
    return result


def failed(task: Task, cause: str, remedy: str) -> FileResult:
    """The result of a task that was lost before it could give one."""
    error = InputError(cause, remedy, Place(task.source.name))
    return FileResult(task.target, task.source, error=error)


def _plan_all(task: Task, deadline: Deadline) -> tuple[Plan, ...]:
    criterion = Criterion(task.settings.criterion)
    wanted = task.settings.guidance.functions
    if is_compiled(task.source):
        from testgen.program.c.job import plan_file

        existing = task.settings.existing
        return plan_file(
            task.target, task.source, task.cflags, existing, wanted, criterion, deadline
        )
    graphs = [g for g in read_flowgraphs(task.source) if wanted is None or g.name in wanted]
    plans = []
    for graph in graphs:
        # Half of what is left, so that one hard function does not starve the others.
        share = deadline if graph is graphs[-1] else deadline.share(0.5)
        try:
            plans.append(plan(graph, criterion, share))
        except InputError as error:
            remedy = "Split the function, or choose a weaker --criterion."
            raise InputError(f"in {graph.name}, {error.cause}", remedy) from None
    return tuple(plans)


def _run_code(task: Task, result: FileResult, stop: Deadline | None, clock: Deadline) -> FileResult:
    """Each job is imported on demand: an update that finds nothing to do needs no solver."""
    _require_importable(task)

    def given() -> tuple[Module, str, Settings]:
        settings = replace(task.settings, time_limit=clock.remaining)
        return task.target.module, task.source.text, settings

    if task.change:
        from testgen.program.python.changes.comparing import compare

        return replace(result, comparison=compare(*given(), task.change, stop))
    if task.earlier:
        from testgen.program.python.changes.updating import changes_since, update_suite

        if task.earlier.is_kept:
            suite, update = update_suite(*given(), task.earlier, stop)
            return replace(result, suite=suite, update=update)
        result = replace(result, update=changes_since(*given(), task.earlier, stop))
    from testgen.program.python.suite.job import write_suite

    return replace(result, suite=write_suite(*given(), stop))


def _require_importable(task: Task) -> None:
    module = task.target.module
    if module.path.suffix.lower() in compression.EXTENSIONS:
        raise InputError("Python cannot import a compressed module", "Unpack it.")
    if not all(n.isidentifier() and not keyword.iskeyword(n) for n in module.name.split(".")):
        raise InputError(f"no import statement can name {module.name}", "Rename the file.")
    if not module.path.is_file() or read_source(module.path).text != task.source.text:
        remedy = "Run again. The machines of a cluster must all see the code at the same path."
        raise InputError("this file has changed or gone since the run began", remedy)
