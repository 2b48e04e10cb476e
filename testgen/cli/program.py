"""`testgen program`: test paths through flowgraphs, and pytest suites for Python."""

import functools
from pathlib import Path
from typing import Annotated, Literal

import typer

from testgen.cli import terminal
from testgen.cli.job import Job
from testgen.cli.options import job_command
from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.render.output import FOLDER

_Criterion = Literal["node", "edge", "edge-pair", "prime-path", "basis-path"]

_changes = functools.partial(typer.Option, rich_help_panel="When the code changes")

_EXCLUDE = "Leave out the files or functions that match. May be repeated."
_EXAMPLE = "A value to start from, for each parameter of that name or type. May be repeated."
_EXISTING = "Add only to these tests; for C, to this JSON of gcov -b -j. May be repeated."
_CFLAGS = "For C and C++: what gcc needs to compile it, such as -I and -D."
_UPDATE = "Keep the tests that pass, and add what is missing. Exit 1 if behaviour changed."
_COMPARE = "Search for calls that behave differently in that git revision. Exit 1 if there is one."


@job_command("testgen.program", time_limit=30)
def program(
    job: Job,
    targets: Annotated[
        list[str],
        typer.Argument(
            metavar="TARGET...",
            help="A folder, a module's name, FILE::FUNCTION, or a file: {formats}.",
        ),
    ],
    plan: Annotated[
        bool, typer.Option("--plan", help="Only plan paths. Never import or run the target.")
    ] = False,
    criterion: Annotated[_Criterion, typer.Option(help="What the paths must cover.")] = "edge",
    exclude: Annotated[list[str] | None, typer.Option(metavar="PATTERN", help=_EXCLUDE)] = None,
    example: Annotated[
        list[str] | None, typer.Option(metavar="NAME=EXPRESSION", help=_EXAMPLE)
    ] = None,
    existing: Annotated[list[Path] | None, typer.Option(exists=True, help=_EXISTING)] = None,
    cflags: Annotated[
        str | None,
        typer.Option(metavar="FLAGS", help=_CFLAGS, show_default="compile_commands.json"),
    ] = None,
    since: Annotated[
        str | None, _changes(metavar="REVISION", help="Only the functions that changed since then.")
    ] = None,
    update: Annotated[bool, _changes("--update", help=_UPDATE)] = False,
    accept: Annotated[
        bool, _changes("--accept", help="With --update: take the new behaviour as right.")
    ] = False,
    compare: Annotated[str | None, _changes(metavar="REVISION", help=_COMPARE)] = None,
    allow: Annotated[
        list[str] | None,
        typer.Option(metavar="EFFECTS", help="Let the code use: files, network, subprocesses."),
    ] = None,
    no_mocks: Annotated[bool, typer.Option("--no-mocks", help="Use no test double.")] = False,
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

    The code is run only to compare, or when -o names a suite. The time limit is for each module.
    """
    from testgen.program import api
    from testgen.program.outputs.summary import next_step, summary

    files, folders = job.wanted(".py"), job.wanted(FOLDER)
    others = [path for path in job.outputs if path not in files + folders]
    api.require_agreement(update=update, accept=accept, compare=compare)
    if plan and (files or folders or compare is not None):
        cause = "--plan never runs the code, so it cannot write a suite or compare"
        raise InputError(cause, "Leave out --plan, or write .md, .html or .json.")
    if update and not (files or folders):
        raise InputError("--update has no suite to update", "Name it, or its folder, with -o.")
    if compare is not None and (files or folders):  # they may come from pyproject.toml
        terminal.complain("warning: --compare writes no suite")
        files = folders = []
    run = api.read(
        targets,
        wants_suites=bool(files or folders),
        criterion=criterion,
        python=python,
        allow=allow or (),
        no_mocks=no_mocks,
        exclude=exclude or (),
        example=example or (),
        since=since,
        compare=compare,
        updates=update,
        time_limit=job.time_limit,
        seed=job.seed,
        templates=job.template_folder,
        cflags=cflags,
        encoding=job.encoding,
    )
    job.protect(*(target.path for target in run.targets))
    job.protect(*(path for path in existing or () if path.suffix != ".py"))
    if files or folders:
        force = job.force or job.check
        run = run.writing_to(
            files, folders, existing or [], force=force, update=update, accept=accept
        )
    else:
        run = run.adding_to(path.absolute() for path in existing or ())
    job.outputs, job.updated = [*run.suites, *others], dict.fromkeys(run.kept)
    job.deadline = Deadline()  # each module has a limit of its own, so only Ctrl-C ends this one
    models = {path: run.sources_of(path) for path in job.outputs}
    options = criterion, run.settings.allow, bool(existing), *["no mocks"] * no_mocks
    advance = job.begin(*options, models=models, parts=len(run.tasks))

    run = run.knowing(job.model_of)
    result = api.solve(run, job.deadline, jobs=jobs, cluster=cluster, on_progress=advance)
    written = run.written(result)
    job.outputs = [*written, *others]
    job.updated |= run.updated(result, job.model_of)
    held = run.is_held(result)
    text = summary(
        result, written, run.chosen_python, adding=bool(existing), updating=update, is_held=held
    )
    if since is not None and not run.targets:
        text = f"No function has changed since {since}."
    elif update and not run.suites and not any(file.error for file in result.files):
        text = "There is nothing to update."
    job.deliver(result.document(), text, result, views=written, hint=next_step(result, targets))
    raise typer.Exit(run.exit_status(result))
