"""`testgen demo`: every job on a small example, run as a user would run it."""

import os
import shutil
import subprocess
import sys
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from testgen.cli import terminal
from testgen.errors import InputError, Place
from testgen.resources import EXAMPLES
from testgen.termination import ending_with_us

# A title, the examples that the job needs, and its command.
_JOBS = [
    (
        "A pytest suite for a Python module",
        ["program/shipping.py"],
        "testgen program shipping.py -o test_shipping.py -o program.html",
    ),
    (
        "A conformance suite for a protocol",
        ["protocol/turnstile.fsm", "protocol/turnstile.py"],
        "testgen protocol turnstile.fsm --method complete --adapter turnstile:Adapter "
        "-o test_turnstile.py -o protocol.html",
    ),
    (
        "Test vectors for a circuit",
        ["circuit/alu.v"],
        "testgen circuit alu.v -o alu_tb.v -o circuit.html",
    ),
    (
        "A ring plan for a network",
        ["network/iberia.topo"],
        "testgen rings iberia.topo -o plan.md -o rings.html",
    ),
    (
        "A master ring",
        ["network/districts.rings"],
        "testgen master-ring districts.rings -o master-ring.html",
    ),
    ("Both suites, run", [], "pytest -q test_shipping.py test_turnstile.py"),
]

# It ends the search for settings, so that those of a project around the folder do not apply.
_PROJECT = '[tool.pytest.ini_options]\npythonpath = ["."]\n'


def demo(
    folder: Annotated[
        Path | None, typer.Argument(help="A new folder.", show_default="testgen-demo")
    ] = None,
) -> None:
    """Try every job on an example, in a new folder, and run the suites."""
    folder = folder or _unused_name()
    _set_up(folder)
    # The examples need nothing from the user's own environment.
    environment = {k: v for k, v in os.environ.items() if k not in ("VIRTUAL_ENV", "CONDA_PREFIX")}
    for title, _, command in _JOBS:
        terminal.say(f"\n== {title}\n$ {command}")
        arguments = [sys.executable, "-m", *command.split()]
        job = subprocess.Popen(arguments, cwd=folder, env=environment)
        with ending_with_us(job.pid, group=False):
            try:
                job.wait()
            finally:
                job.terminate()  # after Ctrl-C, it would go on to its best result
        if job.returncode:
            terminal.complain(f"The demo failed at: {command}")
            raise typer.Exit(1)
    terminal.say(f"\nAll files are in {folder}. Open the reports in a browser:")
    terminal.say("\n".join(f"  {report}" for report in sorted(folder.glob("*.html"))))


def _unused_name() -> Path:
    names = (Path("testgen-demo" + (f"-{n}" if n > 1 else "")) for n in count(1))
    return next(name for name in names if not os.path.lexists(name))


def _set_up(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError("the folder is not empty", "Name a new one.", Place(str(folder)))
        (folder / "pyproject.toml").write_text(_PROJECT)
        for _, examples, _ in _JOBS:
            for example in examples:
                shutil.copyfile(EXAMPLES / example, folder / Path(example).name)
    except OSError as error:
        cause = f"the folder cannot be made: {error.strerror}"
        raise InputError(cause, "Name another one.", Place(str(folder))) from None
