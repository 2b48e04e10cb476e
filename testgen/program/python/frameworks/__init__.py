"""One driver for each framework: how to set it up, call through it and observe it."""

from __future__ import annotations

from testgen.program.python.frameworks.alchemy import SqlAlchemy
from testgen.program.python.frameworks.arguments import Argparse
from testgen.program.python.frameworks.commands import Click, Typer
from testgen.program.python.frameworks.django_models import DjangoModels
from testgen.program.python.frameworks.django_views import DjangoViews
from testgen.program.python.frameworks.driver import Driver
from testgen.program.python.frameworks.fastapi_apps import FastApi
from testgen.program.python.frameworks.flask_apps import Flask
from testgen.program.python.frameworks.models import Attrs, Pydantic
from testgen.program.python.frameworks.sqlite import Sqlite

DRIVERS: tuple[type[Driver], ...] = (
    *(Pydantic, Attrs),
    *(Argparse, Click, Typer),
    *(Flask, FastApi, DjangoViews),
    *(DjangoModels, SqlAlchemy, Sqlite),
)
"""Databases come last: they add rows to the operations of the others, and are set up first."""
