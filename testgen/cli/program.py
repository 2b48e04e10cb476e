"""`testgen program`: test paths through flowgraphs, and pytest suites for Python."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from testgen.cli.job import Job
from testgen.cli.options import job_command
from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.render.output import FOLDER

_Criterion = Literal["node", "edge", "edge-pair", "prime-path", "basis-path"]


@job_command("testgen.program", time_limit=30)
def program(
    job: Job,
    targets: Annotated[
        list[str],
        typer.Argument(
            metavar="TARGET...",
            help="A folder, a module's name, or a file: {formats}.",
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

    The code is run only when -o names a suite. The time limit is for each module.
    """
    from testgen.program import api
    from testgen.program.outputs.summary import next_step, summary

    files, folders = job.wanted(".py"), job.wanted(FOLDER)
    others = [path for path in job.outputs if path not in files + folders]
    if plan and (files or folders):
        cause = "--plan never runs the code, so it cannot write a suite"
        raise InputError(cause, "Leave out --plan, or write .md, .html or .json.")
    run = api.read(
        targets,
        wants_suites=bool(files or folders),
        criterion=criterion,
        python=python,
        allow=allow or (),
        no_mocks=no_mocks,
        time_limit=job.time_limit,
        seed=job.seed,
        templates=job.template_folder,
        encoding=job.encoding,
    )
    job.protect(*(target.path for target in run.targets))
    if files or folders:
        run = run.writing_to(files, folders, existing or [], force=job.force or job.check)
    job.outputs = [*run.suites, *others]
    job.deadline = Deadline()  # each module has a limit of its own, so only Ctrl-C ends this one
    models = {path: run.sources_of(path) for path in job.outputs}
    options = criterion, run.settings.allow, bool(existing), *["no mocks"] * no_mocks
    advance = job.begin(*options, models=models, parts=len(run.tasks))

    result = api.solve(run, job.deadline, jobs=jobs, cluster=cluster, on_progress=advance)
    written = run.written(result)
    job.outputs = [*written, *others]
    text = summary(result, written, run.chosen_python, adding=bool(existing))
    job.deliver(result.document(), text, result, views=written, hint=next_step(result, targets))
    raise typer.Exit(run.exit_status(result))
