"""`testgen protocol`: a state machine to a conformance suite."""

import shlex
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from testgen.cli import terminal
from testgen.cli.job import Job
from testgen.cli.options import job_command
from testgen.errors import InputError
from testgen.formats.numbers import parse_cost
from testgen.render.files import write_files

if TYPE_CHECKING:
    from testgen.protocol.connection import Connection
    from testgen.protocol.generate import Request
    from testgen.protocol.model import Model


class Method(StrEnum):
    TOUR = "tour"
    UIO = "uio"
    W = "w"
    WP = "wp"
    HSI = "hsi"
    COMPLETE = "complete"


_COVER, _SYSTEM = "What to cover", "The system under test"
_Models = Annotated[
    list[Path],
    typer.Argument(
        metavar="MODEL",
        help="DOT, .fsm, KISS2, GraphWalker, yEd, PlantUML, Mermaid, SCXML or XState; - for stdin.",
    ),
]
_Method = Annotated[
    Method, typer.Option(help="tour takes every transition; complete also finds wrong states.")
]
_ExtraStates = Annotated[
    int,
    typer.Option(metavar="K", min=0, help="States that the system may have beyond the model's."),
]
_ResetCost = Annotated[float, typer.Option(metavar="C", help="The cost of starting a test.")]
_Costs = Annotated[
    list[str] | None, typer.Option(metavar="INPUT=C", help="The cost of an input. May be repeated.")
]
_NoReset = Annotated[bool, typer.Option("--no-reset", help="Make one walk.")]
_Grade = Annotated[
    Path | None,
    typer.Option(metavar="SUITE", help="Give this suite's coverage and mutation score."),
]
_Only = Annotated[
    list[str] | None,
    typer.Option(
        metavar="PATTERN",
        help="INPUT, STATE, STATE:INPUT or STATE->STATE, with * for any text. May be repeated.",
        rich_help_panel=_COVER,
    ),
]
_Since = Annotated[
    Path | None,
    typer.Option(
        metavar="OLD_MODEL", help="Only new or changed transitions.", rich_help_panel=_COVER
    ),
]
_Adapter = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="module:Class, exec:COMMAND or tcp://HOST:PORT. With no -o x.py, the suite is run.",
        rich_help_panel=_SYSTEM,
    ),
]
_Run = Annotated[
    bool,
    typer.Option("--run", help="Run the suite now; exit 1 if it fails.", rich_help_panel=_SYSTEM),
]
_Timeout = Annotated[
    float,
    typer.Option(metavar="S", help="Seconds to wait for each output.", rich_help_panel=_SYSTEM),
]
_ObserveStates = Annotated[
    bool,
    typer.Option(
        "--observe-states", help="Expect the state's name as each output.", rich_help_panel=_SYSTEM
    ),
]
_IgnoreUnspecified = Annotated[
    bool,
    typer.Option(
        "--ignore-unspecified",
        help="Expect an input with no transition to do nothing, and test that too.",
        rich_help_panel=_SYSTEM,
    ),
]


@job_command(".py .csv .feature .steps .html .svg .dot", time_limit=20)
def protocol(
    job: Job,
    models: _Models,
    method: _Method = Method.TOUR,
    extra_states: _ExtraStates = 0,
    reset_cost: _ResetCost = 1,
    cost: _Costs = None,
    no_reset: _NoReset = False,
    grade: _Grade = None,
    only: _Only = None,
    since: _Since = None,
    adapter: _Adapter = None,
    run: _Run = False,
    timeout: _Timeout = 10,
    observe_states: _ObserveStates = False,
    ignore_unspecified: _IgnoreUnspecified = False,
) -> None:
    """Write the shortest conformance suite for a state machine, or grade a suite."""
    from testgen.protocol.connection import Connection
    from testgen.protocol.generate import Request, wanted_arrows
    from testgen.protocol.model_options import ModelOptions

    if not 0 < timeout <= 1e6:
        raise InputError("--timeout is not a number of seconds", "Give more than 0.")
    if run and not adapter:
        raise InputError("--run has no system to test", "Name it with --adapter.")
    if grade and (adapter or only or since or no_reset or method != Method.TOUR):
        cause = "--grade takes no --method, --only, --since, --no-reset or --adapter"
        raise InputError(cause, "Write the suite first, then grade that file.")
    reader = ModelOptions(observe_states, ignore_unspecified)
    model = reader.read([job.read(path) for path in models], _costs(cost or []))
    if grade:
        _grade(job, model, grade, extra_states, reset_cost)
        return
    old = reader.read([job.read(since)]) if since else None
    wanted = wanted_arrows(model, only or [], old)
    request = Request(method.value, extra_states, reset_cost, not no_reset, wanted)
    found = Connection.find(adapter, [*models, *job.outputs], timeout) if adapter else None
    _generate(job, model, request, found, timeout, run or not job.wanted(".py"))


def _costs(settings: list[str]) -> dict[str, float]:
    costs = {}
    for setting in settings:
        name, _, value = setting.rpartition("=")
        try:
            costs[name] = parse_cost(value)
        except ValueError as error:
            raise InputError(f'in --cost "{setting}", {error}', "Write INPUT=NUMBER.") from None
    return costs


def _grade(job: Job, model: "Model", path: Path, extra_states: int, reset_cost: float) -> None:
    from testgen.protocol.suite_files import read_words
    from testgen.protocol.verdicts import grade_suite

    words = read_words(job.read(path), model)
    job.begin(model, words, extra_states, reset_cost)
    marks = grade_suite(model, words, extra_states, reset_cost, job.deadline, job.seed)
    job.deliver(marks.fields, "\n".join([f"{path}: {marks.lines[0]}", *marks.lines[1:]]))


def _generate(
    job: Job,
    model: "Model",
    request: "Request",
    connection: "Connection | None",
    timeout: float,
    run: bool,
) -> None:
    from testgen.protocol.connection import Connection
    from testgen.protocol.diagram import Diagram
    from testgen.protocol.generate import generate
    from testgen.protocol.outputs import Outputs, altwalker_steps, describe, identifier
    from testgen.protocol.verdicts import run_suite

    if job.wanted(".steps") and not all(arrow.elements for arrow in model.arrows):
        raise InputError(
            "only the edges of a GraphWalker model make an AltWalker path", "Write .json or .csv."
        )
    scripts = job.wanted(".py")
    skeleton = None
    if scripts and connection is None:
        skeleton = scripts[0].with_name(f"{identifier(model.name) or 'model'}_adapter.py")
        connection = Connection(f"{skeleton.stem}:Adapter", skeleton.parent, timeout)
    links = {path: connection.seen_from(path) for path in scripts if connection}
    job.begin(model, request, models=links)
    # The report compares the methods, which needs some of the time.
    suite = generate(
        model, request, job.deadline.share(0.9 if job.wanted(".html") else 1), job.seed
    )
    document, lines = suite.document(), describe(suite)
    if run and connection and not job.check:
        job.end_search()
        document["run"], account = run_suite(suite, connection)
        lines += account
    outputs, diagram = Outputs(suite, job.templates), Diagram(model, job.templates)
    if not job.outputs and not connection:
        lines.append("To write it, add -o test_suite.py.")
    job.deliver(
        document,
        "\n".join(lines),
        {
            ".csv": outputs.csv,
            ".feature": outputs.gherkin,
            ".steps": partial(altwalker_steps, suite),
            ".html": partial(outputs.html, job.deadline),
            ".svg": diagram.svg,
            ".dot": diagram.dot,
        },
        views={path: {".py": partial(outputs.pytest, link)} for path, link in links.items()},
    )
    advice = f"Run it: pytest {shlex.quote(str(scripts[0]))}" if scripts else ""
    if skeleton and not skeleton.exists():
        write_files({skeleton: outputs.skeleton()})
        advice = f"Wrote {skeleton}: fill in its three methods.\n{advice}"
    elif skeleton:
        advice = f"It uses the adapter in {skeleton}.\n{advice}"
    if advice and not job.json:
        terminal.say(advice)
    if document.get("run", {}).get("failed"):
        raise typer.Exit(1)
