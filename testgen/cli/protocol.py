"""`testgen protocol`: a state machine to a conformance suite."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from testgen.cli import terminal
from testgen.cli.job import Job
from testgen.cli.options import job_command
from testgen.errors import InputError

_cover = partial(typer.Option, rich_help_panel="What to cover")
_system = partial(typer.Option, rich_help_panel="The system under test")
_DIAGRAM = "Which machine of the file: its number from 1, its name or its heading."
_XSTATE = "The version of XState, where the file and its package.json do not show it."
_ONLY = "INPUT, STATE, STATE:INPUT or STATE->STATE, with * for any text. May be repeated."
_ADAPTER = "module:Class, exec:COMMAND or tcp://HOST:PORT. With no -o x.py, the suite is run."
_UNSPECIFIED = "Expect an input with no transition to do nothing, and test that too."
_COPIES = "Take each transition for every value of the variables, not only once."
_ANY_ORDER = "The outputs of one step may come in any order."


@job_command("testgen.protocol", time_limit=20)
def protocol(
    job: Job,
    models: Annotated[list[Path], typer.Argument(metavar="MODEL", help="{formats}; - for stdin.")],
    diagram: Annotated[str | None, typer.Option(metavar="N", help=_DIAGRAM)] = None,
    xstate: Annotated[int | None, typer.Option(metavar="4|5", min=4, max=5, help=_XSTATE)] = None,
    method: Annotated[
        Literal["tour", "uio", "w", "wp", "hsi", "complete"],
        typer.Option(help="tour takes every transition; complete also finds wrong states."),
    ] = "tour",
    extra_states: Annotated[
        int,
        typer.Option(
            metavar="K", min=0, help="States that the system may have beyond the model's."
        ),
    ] = 0,
    reset_cost: Annotated[
        float, typer.Option(metavar="C", help="The cost of starting a test.")
    ] = 1,
    cost: Annotated[
        list[str] | None,
        typer.Option(metavar="INPUT=C", help="The cost of an input. May be repeated."),
    ] = None,
    no_reset: Annotated[bool, typer.Option("--no-reset", help="Make one walk.")] = False,
    grade: Annotated[
        Path | None,
        typer.Option(metavar="SUITE", help="Give this suite's coverage and mutation score."),
    ] = None,
    only: Annotated[list[str] | None, _cover(metavar="PATTERN", help=_ONLY)] = None,
    since: Annotated[
        Path | None, _cover(metavar="OLD_MODEL", help="Only new or changed transitions.")
    ] = None,
    every_copy: Annotated[bool, _cover("--every-copy", help=_COPIES)] = False,
    adapter: Annotated[str | None, _system(metavar="NAME", help=_ADAPTER)] = None,
    run: Annotated[bool, _system("--run", help="Run the suite now; exit 1 if it fails.")] = False,
    fail_fast: Annotated[
        bool, _system("--fail-fast", help="Stop the run at the first failure.")
    ] = False,
    any_order: Annotated[bool, _system("--any-order", help=_ANY_ORDER)] = False,
    timeout: Annotated[float, _system(metavar="S", help="Seconds to wait for each output.")] = 10,
    observe_states: Annotated[
        bool, _system("--observe-states", help="Expect the state's name as each output.")
    ] = False,
    ignore_unspecified: Annotated[bool, _system("--ignore-unspecified", help=_UNSPECIFIED)] = False,
) -> None:
    """Write a short conformance suite for a state machine, or grade a suite."""
    from testgen.protocol import api
    from testgen.protocol.outputs import pytest_suite, report, summary
    from testgen.protocol.outputs.view import View
    from testgen.protocol.readers.options import ModelOptions, parse_costs
    from testgen.protocol.readers.suites import read_words
    from testgen.protocol.running.connection import Connection, require_timeout
    from testgen.protocol.selection import wanted_arrows
    from testgen.protocol.suite import Request

    require_timeout(timeout)
    if run and not adapter:
        raise InputError("--run has no system to test", "Name it with --adapter.")
    if grade and (adapter or only or since or every_copy or no_reset or method != "tour"):
        cause = "--grade takes no --method, --only, --since, --every-copy, --no-reset or --adapter"
        raise InputError(cause, "Write the suite first, then grade that file.")
    reader = ModelOptions(observe_states, ignore_unspecified, diagram, xstate)
    model = reader.read([job.read(path) for path in models], parse_costs(cost or []))
    model = replace(model, any_order=any_order)
    if grade:
        words = read_words(job.read(grade), model)
        job.begin(model, words, extra_states, reset_cost)
        marks = api.grade(model, words, extra_states, reset_cost, job.deadline, job.seed)
        job.deliver(marks.document(), f"{grade}: " + "\n".join(summary.describe_grade(marks)))
        return

    wanted = wanted_arrows(model, only or [], reader.read([job.read(since)]) if since else None)
    request = Request(method, extra_states, reset_cost, not no_reset, wanted, every_copy)
    scripts, skeleton = job.wanted(".py"), None
    connection = Connection.find(adapter, [*models, *job.outputs], timeout) if adapter else None
    if scripts and not connection:
        skeleton = pytest_suite.skeleton_beside(scripts[0], model)
        connection = Connection(f"{skeleton.stem}:Adapter", skeleton.parent, timeout)
    links = {path: connection.seen_from(path) for path in scripts if connection}
    job.vet(model)
    # These count for a stamp only where they are used, so that older stamps stay good.
    newer = {"any_order": any_order, "every_copy": every_copy}
    job.begin(model, request, *filter(newer.get, newer), models=links)
    search = job.deadline.share(report.SEARCH_SHARE if job.wanted(".html") else 1)
    suite = api.generate(model, request, search, job.seed)
    if connection and (run or not scripts) and not job.check:
        job.end_search()
        suite = api.run(suite, connection, fail_fast=fail_fast)
        if suite.run and suite.run.interrupted:
            job.deadline.stop()  # so that a report does not go on to compare the methods
    lines = [*summary.describe(suite), *summary.describe_run(suite)]
    view = View(suite, job.deadline)
    views = {path: view._replace(connection=link) for path, link in links.items()}
    hint = "" if connection else "To write it, add -o test_suite.py."
    job.deliver(suite.document(), "\n".join(lines), view, views=views, hint=hint)
    advice = scripts and pytest_suite.make_runnable(view, scripts[0], skeleton, job.templates)
    if advice and not job.json:
        terminal.say(advice)
    if suite.run and suite.run.interrupted:
        raise KeyboardInterrupt
    if suite.run and (suite.run.failures or suite.run.decided_nothing):
        raise typer.Exit(1)
