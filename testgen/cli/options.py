"""The options that every command shares, and the decorator that turns them into a `Job`."""

import functools
import inspect
import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from testgen.cli import terminal
from testgen.cli.job import DOCUMENT, Job
from testgen.errors import InputError, NoSolution
from testgen.render.output import Output

Command = Callable[..., None]

_option = functools.partial(typer.Option, rich_help_panel="Common options")

# The options of the commands that read networks and maps.
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="from=A,to=B,...", help="Which column is which, if the header is unusual."
    ),
]
Tolerance = Annotated[
    float | None,
    typer.Option(
        metavar="METRES", help="Join drawn lines across such a gap.", show_default="by their length"
    ),
]


class JobCommand(TyperCommand):
    """Fills "{formats}" and "{outputs}" in its help from the tables of its domain.

    That waits until the command is chosen, so that the others load nothing of the domain.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if domain := getattr(self.callback, "domain", None):
            with _one_blas_thread():
                formats = import_module(f"{domain}.readers").FORMATS
            outputs = "; ".join(f"{kind.ending} {kind.what}" for kind in _outputs(domain))
            for parameter in self.params:
                if text := getattr(parameter, "help", None):
                    filled = text.replace("{formats}", str(formats)).replace("{outputs}", outputs)
                    vars(parameter)["help"] = filled
        return super().parse_args(ctx, args)


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """As it loads, numpy starts a busy thread for each core. We multiply no large matrices."""
    is_set = "OPENBLAS_NUM_THREADS" in os.environ
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        yield
    finally:
        if not is_set:  # the code under test must find the environment as it was
            del os.environ["OPENBLAS_NUM_THREADS"]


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
            job = Job(_outputs(domain), paths, template_folder=options.pop("templates"), **options)
            try:
                with _ctrl_c_ends_the_search(job):
                    function(job, **arguments)
            except NoSolution as error:
                job.deliver_refusal(error)
                raise
            finally:
                job.end_search()

        _, *own = inspect.signature(function, eval_str=True).parameters.values()
        parameters = [*own, *shared]
        # Typer reads a command's options from these two.
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {each.name: each.annotation for each in parameters}
        vars(command)["domain"] = domain
        return command

    return decorate


def _outputs(domain: str) -> list[Output[Any]]:
    return [*import_module(f"{domain}.outputs").OUTPUTS, DOCUMENT]


def _shared_options(default_limit: float) -> list[inspect.Parameter]:
    """The options from which a `Job` is made, declared as a command's own are."""
    endings = "May be repeated. Its ending says what to write: {outputs}."
    own = "Templates that replace the built-in ones."

    def declared(
        *,
        outputs: Annotated[
            list[Path] | None, _option("--output", "-o", metavar="FILE", help=endings)
        ] = None,
        json: Annotated[
            bool, _option("--json", help="Print the result document and nothing else.")
        ] = False,
        time_limit: Annotated[
            float, _option(metavar="S", help="Stop searching after S seconds.")
        ] = default_limit,
        seed: Annotated[
            int, _option(min=0, metavar="N", help="The same input and seed give the same result.")
        ] = 0,
        templates: Annotated[
            Path | None, _option(exists=True, file_okay=False, metavar="DIR", help=own)
        ] = None,
        encoding: Annotated[
            str | None, _option(metavar="NAME", help="The input's encoding, if it is not Unicode.")
        ] = None,
        force: Annotated[
            bool, _option("--force", help="Replace a file that is not ours, or an edited suite.")
        ] = False,
        check: Annotated[
            bool, _option("--check", help="Write nothing; exit 1 if an output is out of date.")
        ] = False,
    ) -> None: ...

    return list(inspect.signature(declared).parameters.values())


@contextmanager
def _ctrl_c_ends_the_search(job: Job) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        if not job.searching:
            raise KeyboardInterrupt
        job.cut_short()
        terminal.complain("Stopping with the best result so far. Press Ctrl-C again to quit.")

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
