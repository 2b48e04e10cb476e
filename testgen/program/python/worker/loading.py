"""Import the module under test, with its frameworks set up."""

from __future__ import annotations

import ast
from importlib.util import resolve_name
from types import ModuleType
from typing import NamedTuple

from testgen.program.python.frameworks import DRIVERS
from testgen.program.python.frameworks.driver import Driver
from testgen.program.python.model.values import Value
from testgen.program.python.runtime.evaluation import Evaluator
from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.importing import CannotImport, try_import


class Loaded(NamedTuple):
    module: ModuleType
    drivers: list[Driver]
    """Those whose framework the project uses."""
    prelude: tuple[Value, ...]
    fixtures: tuple[Value, ...]


def load(host: Host) -> Loaded:
    drivers = [driver(host) for driver in DRIVERS]
    try:
        prelude = tuple(step for driver in drivers for step in driver.prelude())
        for step in prelude:
            Evaluator({}).value(step)
    except Exception as error:
        raise CannotImport(host.cause_of(error)) from None
    module = host.load()
    _import_ahead(host, module)
    drivers = [driver for driver in drivers if driver.find()]
    host.watchers += [driver.watch for driver in drivers]
    host.inspectors += [driver.stored for driver in drivers]
    fixtures = (fixture for driver in reversed(drivers) for fixture in driver.fixtures())
    return Loaded(module, drivers, prelude, tuple(fixtures))


def _import_ahead(host: Host, module: ModuleType) -> None:
    """What functions import from the project, so that no single run seems to cause it."""
    for node in ast.walk(host.parse()):
        if isinstance(node, ast.ImportFrom) and node.col_offset:
            name = "." * node.level + (node.module or "")
            name = resolve_name(name, module.__package__) if module.__package__ else name
            if name.partition(".")[0] == host.project.package:
                try_import(name)
