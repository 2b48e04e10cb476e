"""The options that every command shares, and the decorator that turns them into a `Job`."""

import functools
import inspect
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from testgen.cli import terminal
from testgen.cli.job import DOCUMENT, Job
from testgen.errors import InputError, NoSolution
from testgen.render.output import Output
from testgen.render.stamp import Comment

Command = Callable[..., None]


class JobCommand(TyperCommand):
    """Fills "{formats}" and "{outputs}" in its help from the tables of its domain.

    That waits until the command is chosen, so that the others load nothing of the domain.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if domain := getattr(self.callback, "domain", None):
            formats = "" if domain[0] == "." else import_module(f"{domain}.readers").FORMATS
            outputs = "; ".join(f"{kind.ending} {kind.what}" for kind in _outputs(domain))
            for parameter in self.params:
                if text := getattr(parameter, "help", None):
                    filled = text.replace("{formats}", str(formats)).replace("{outputs}", outputs)
                    vars(parameter)["help"] = filled
        return super().parse_args(ctx, args)


def job_command(domain: str, time_limit: float = 30) -> Callable[[Command], Command]:
    """Make a command of a function whose first parameter is a `Job`.

    `domain` is the package that has the tables `readers.FORMATS` and `outputs.OUTPUTS`.
    """
    shared = _shared_options(time_limit)

    def decorate(function: Command) -> Command:
        @functools.wraps(function)
        def command(**arguments: Any) -> None:
            options = {option.name: arguments.pop(option.name) for option in shared}
            if not options["time_limit"] >= 0:  # also true of NaN
                raise InputError("--time-limit is not a number of seconds", "Give 0 or more.")
            paths = list(dict.fromkeys(options.pop("outputs") or []))
            job = Job(_outputs(domain), paths, **options)
            try:
                with _ctrl_c_ends_the_search(job), ExitStack() as last:
                    last.callback(job.end_search)
                    function(job, **arguments)
            except NoSolution as error:
                job.deliver_refusal(error)
                raise

        _, *own = inspect.signature(function, eval_str=True).parameters.values()
        parameters = [*own, *shared]
        # Typer reads a command's options from these two.
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        vars(command)["domain"] = domain
        return command

    return decorate


def _outputs(domain: str) -> list[Output[Any]]:
    if domain.startswith("."):
        return [*map(_untabled, domain.split()), DOCUMENT]
    return [*import_module(f"{domain}.outputs").OUTPUTS, DOCUMENT]


def _untabled(ending: str) -> Output[Any]:
    """The row for a command that names its endings, and delivers a writer for each."""
    suffix = "." + ending.rpartition(".")[2]
    comments = {
        **dict.fromkeys([".py", ".feature"], Comment.HASH),
        **dict.fromkeys([".v", ".stil", ".dot"], Comment.SLASHES),
        **dict.fromkeys([".html", ".md", ".svg", ".gpx"], Comment.MARKUP),
    }
    suite = suffix in (".py", ".feature", ".v", ".stil")
    return Output(ending, "", lambda writers, _: writers[ending](), comments.get(suffix), suite)


def _shared_options(time_limit: float) -> list[inspect.Parameter]:
    def option(
        name: str, kind: Any, default: object, flags: str, text: str, **settings: Any
    ) -> inspect.Parameter:
        info = typer.Option(*flags.split(), help=text, rich_help_panel="Common options", **settings)
        annotation = Annotated[kind, info]
        keyword = inspect.Parameter.KEYWORD_ONLY
        return inspect.Parameter(name, keyword, default=default, annotation=annotation)

    return [
        option(
            "outputs",
            list[Path] | None,
            None,
            "--output -o",
            "May be repeated. Its ending says what to write: {outputs}.",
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
