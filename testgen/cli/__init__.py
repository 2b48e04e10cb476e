"""The `testgen` command. Each subcommand imports its domain only when it runs."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from copy import copy
from pathlib import Path
from typing import Annotated

import typer

from testgen import __version__
from testgen.cli import circuit, demo, master_ring, program, protocol, rings, solve, terminal
from testgen.cli.options import JobCommand
from testgen.cli.settings import default_options
from testgen.errors import CheckFailed, explained

_OBJECTS_BETWEEN_SWEEPS = 50_000  # imports and readers make many, and drop few

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"testgen {__version__}")
        raise typer.Exit


@app.callback()
def _start(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Small test suites and ring plans that cover everything, each with its lower bound."""
    context.default_map = default_options(lambda: typer.main.get_command(app), Path.cwd())


for _command in (
    demo.demo,
    program.program,
    protocol.protocol,
    circuit.circuit,
    rings.rings,
    master_ring.master_ring,
    solve.solve,
):
    app.command(_command.__name__.replace("_", "-"), cls=JobCommand)(_command)


def _narrowed_to(name: str | None) -> typer.Typer:
    """The app with only the command that is asked for, as typer prepares every option it has."""
    commands = app.registered_commands
    narrow = copy(app)
    narrow.registered_commands = [each for each in commands if each.name == name] or commands
    return narrow


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    terminal.show_warnings()
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    atexit.register(gc.freeze)  # a last sweep for garbage would add a twentieth to a large run
    try:
        first = next(iter(sys.argv[1:] if arguments is None else arguments), None)
        _narrowed_to(first)(arguments, prog_name="testgen")
    except SystemExit as end:
        return int(end.code or 0)
    except Exception as error:
        ours = explained(error)
        is_unforeseen = isinstance(ours, CheckFailed) and ours is not error
        if is_unforeseen and os.environ.get("TESTGEN_TRACEBACK"):
            raise
        terminal.complain(str(ours))
        if is_unforeseen:
            terminal.complain("Set TESTGEN_TRACEBACK=1 to see where it happened.")
        return ours.exit_status
    return 0
