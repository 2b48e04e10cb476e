"""One driver for each framework: how to set it up, call through it and observe it."""

from __future__ import annotations

from testgen.program.python.frameworks.arguments import Argparse
from testgen.program.python.frameworks.commands import Click, Typer
from testgen.program.python.frameworks.driver import Driver

DRIVERS: tuple[type[Driver], ...] = (Argparse, Click, Typer)
