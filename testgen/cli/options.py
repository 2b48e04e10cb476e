"""The options that every command shares, and the decorator that turns them into a `Job`."""

import functools
import inspect
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from testgen.cli import terminal
from testgen.cli.job import FOLDER, Job
from testgen.errors import InputError, NoSolution

Command = Callable[..., None]


def job_command(*kinds: str, time_limit: float = 30) -> Callable[[Command], Command]:
    """Make a command of a function whose first parameter is a `Job`.

    `kinds` are the endings that -o accepts besides ".json".
    """
    kinds = (*kinds, ".json")
    shared = _shared_options(kinds, time_limit)

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def command(**arguments: Any) -> None:
            options = {option.name: arguments.pop(option.name) for option in shared}
            if not options["time_limit"] >= 0:  # also true of NaN
                raise InputError("--time-limit is not a number of seconds", "Give 0 or more.")
            job = Job(kinds, list(dict.fromkeys(options.pop("outputs") or [])), **options)
            try:
                with _ctrl_c_ends_the_search(job):
                    function(job, **arguments)
            except NoSolution as error:
                job.deliver_refusal(error)
                raise

        _, *own = inspect.signature(function, eval_str=True).parameters.values()
        parameters = [*own, *shared]
        # Typer reads a command's options from these two.
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        return command

    return decorate


def _shared_options(kinds: tuple[str, ...], time_limit: float) -> list[inspect.Parameter]:
    def option(
        name: str, kind: Any, default: object, flags: str, text: str, **settings: Any
    ) -> inspect.Parameter:
        info = typer.Option(*flags.split(), help=text, rich_help_panel="Common options", **settings)
        annotation = Annotated[kind, info]
        keyword = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(name, keyword, default=default, annotation=annotation)

    endings = ", ".join("a folder" if kind == FOLDER else kind for kind in kinds)
    return [
        option(
            "outputs",
            list[Path] | None,
            None,
            "--output -o",
            f"Write {endings}. May be repeated.",
            metavar="FILE",
        ),
        option("json", bool, False, "--json", "Print the result document and nothing else."),
        option(
            "time_limit",
            float,
            time_limit,
            "--time-limit",
            "Stop searching after S seconds.",
            metavar="S",
        ),
        option(
            "seed",
            int,
            0,
            "--seed",
            "The same input and seed give the same result.",
            min=0,
            metavar="N",
        ),
        option(
            "template_folder",
            Path | None,
            None,
            "--templates",
            "Templates that replace the built-in ones.",
            exists=True,
            file_okay=False,
            metavar="DIR",
        ),
        option(
            "encoding",
            str | None,
            None,
            "--encoding",
            "The input's encoding, if it is not Unicode.",
            metavar="NAME",
        ),
        option("force", bool, False, "--force", "Replace a suite that was edited or is not ours."),
        option(
            "check", bool, False, "--check", "Write nothing; exit 1 if an output is out of date."
        ),
    ]


@contextmanager
def _ctrl_c_ends_the_search(job: Job) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        if not job.searching:
            raise KeyboardInterrupt
        job.searching = False
        job.deadline.stop()
        terminal.complain("Stopping with the best result so far. Press Ctrl-C again to quit.")

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
