"""`testgen program`: test paths through flowgraphs, and pytest suites for Python."""

import shlex
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast, get_args

import typer

from testgen.cli.job import Job
from testgen.cli.options import job_command
from testgen.core.deadline import Deadline
from testgen.errors import CheckFailed, InputError
from testgen.prose import listing
from testgen.render.output import FOLDER

if TYPE_CHECKING:
    from testgen.program.result import ProgramResult
    from testgen.program.run import Run
    from testgen.program.suite.outcome import Effect
    from testgen.program.task import Task

_Criterion = Literal["node", "edge", "edge-pair", "prime-path", "basis-path"]


@job_command(".py / .html .md .svg .dot", time_limit=30)
def program(
    job: Job,
    targets: Annotated[
        list[str],
        typer.Argument(
            metavar="TARGET...",
            help="A Python file, folder or module name; a gcc or LLVM .dot dump; a .cfg flowgraph.",
        ),
    ],
    plan: Annotated[
        bool, typer.Option("--plan", help="Only plan paths. Never import or run the target.")
    ] = False,
    criterion: Annotated[_Criterion, typer.Option(help="What the paths must cover.")] = "edge",
    existing: Annotated[
        list[Path] | None,
        typer.Option(exists=True, help="Write only what adds to these tests. May be repeated."),
    ] = None,
    allow: Annotated[
        list[str] | None,
        typer.Option(metavar="EFFECTS", help="Let the code use: files, network, subprocesses."),
    ] = None,
    python: Annotated[
        str | None,
        typer.Option(
            metavar="PATH", help="The Python that runs the code. Default: the active environment."
        ),
    ] = None,
    jobs: Annotated[
        int, typer.Option("--jobs", "-j", min=0, metavar="N", help="Modules at once; 0: all cores.")
    ] = 1,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the modules on this Dask scheduler.")
    ] = None,
) -> None:
    """Plan the fewest test paths through code, and write pytest suites for Python.

    The code is run only when -o names a suite. The time limit is for each module.
    """
    from testgen.program.interpreter import find_python
    from testgen.program.run import Run
    from testgen.program.suite.outcome import Settings
    from testgen.program.targets import find_targets

    wants_suites = bool(job.wanted(".py", FOLDER))
    if plan and wants_suites:
        cause = "--plan never runs the code, so it cannot write a suite"
        raise InputError(cause, "Leave out --plan, or write .md, .html or .json.")
    settings = Settings(
        python=find_python(python),
        time_limit=job.time_limit,
        seed=job.seed,
        criterion=criterion,
        allow=_effects(allow or []),
        templates=job.template_folder and job.template_folder.absolute(),
    )
    chosen_python = python and settings.python
    found = find_targets(targets, settings.python)
    job.protect(*(target.path for target in found))
    run = Run.read(found, settings, wants_suites=wants_suites, encoding=job.encoding)
    run, suites = _with_suite_files(job, run, existing or []) if wants_suites else (run, {})

    everything = [(task.target.module.name, task.source.text) for task in run.tasks]
    models: dict[Path, object] = dict.fromkeys(job.outputs, (everything, wants_suites))
    models |= {path: (task.target.module.name, task.source.text) for path, task in suites.items()}
    job.deadline = Deadline()  # each module has a limit of its own, so only Ctrl-C ends this one
    advance = job.begin(
        criterion, settings.allow, bool(existing), models=models, parts=len(run.tasks)
    )
    result = run.finish(
        jobs=jobs,
        cluster=cluster,
        python_on_cluster=chosen_python,
        stop=job.deadline,
        on_progress=advance,
    )
    _deliver(job, result, suites, targets, chosen_python, adding=bool(existing))


def _effects(given: list[str]) -> "frozenset[Effect]":
    from testgen.program.suite.outcome import Effect

    names = {name.strip().lower() for option in given for name in option.split(",")} - {""}
    if unknown := sorted(names.difference(get_args(Effect))):
        remedy = f"Choose from {listing(get_args(Effect))}."
        raise InputError(f"--allow does not know {listing(unknown)}", remedy)
    return cast("frozenset[Effect]", frozenset(names))


def _with_suite_files(job: Job, run: "Run", existing: list[Path]) -> "tuple[Run, dict[Path, Task]]":
    """Replace each folder among the outputs by its files."""
    from testgen.program.outputs import place_suites, refuse_handwritten, tests_that_stay

    files = job.wanted(".py")
    folders = job.wanted(FOLDER)
    suites = place_suites(run.tasks, files, folders, adding=bool(existing))
    if not (job.force or job.check):
        refuse_handwritten(path for path in suites if path not in files)
    job.outputs = [*suites, *(path for path in job.outputs if path not in files + folders)]
    staying = tests_that_stay(existing, suites)
    tasks = [replace(task, settings=replace(task.settings, existing=staying)) for task in run.tasks]
    return replace(run, tasks=tasks), suites


def _deliver(
    job: Job,
    result: "ProgramResult",
    suites: "dict[Path, Task]",
    targets: list[str],
    python: str | None,
    *,
    adding: bool,
) -> None:
    from testgen.program import report
    from testgen.program.outputs import pytest_command, suite_text
    from testgen.program.summary import summarise

    tested = {file.target: file for file in result.files if file.suite}
    written = {path: tested[task.target] for path, task in suites.items() if task.target in tested}
    job.outputs = [path for path in job.outputs if path in written or path not in suites]
    views = {".html": report.html, ".md": report.markdown, ".svg": report.svg, ".dot": report.dot}
    writers: dict[str | Path, Callable[[], str]] = {}
    writers |= {kind: partial(view, result, job.templates) for kind, view in views.items()}
    own = {path: {".py": partial(suite_text, file)} for path, file in written.items()}
    summary = summarise(result, adding=adding) + _next_step(job, result, targets)
    if result.tests:
        summary += f"\nRun them with: {pytest_command(written, python)}"
    job.deliver(result.document(), summary, writers, views=own)

    statuses = [
        file.error.exit_status
        for file in result.files
        if file.error
        if file.target.named or isinstance(file.error, CheckFailed) or (suites and not written)
    ]
    if statuses:
        raise typer.Exit(max(statuses))


def _next_step(job: Job, result: "ProgramResult", targets: list[str]) -> str:
    if job.outputs or not result.plans:
        return ""
    is_python = any(file.source.suffix == ".py" for file in result.files)
    output = "tests/" if is_python else "plan.html"
    named = shlex.join(targets) if len(targets) <= 3 else "TARGET..."
    return f"\nNext: testgen program {named} -o {output}"
