"""What a driver may do for its framework. It imports nothing that the project has not."""

from __future__ import annotations

import ast
import functools
import sys
from collections.abc import Iterable
from typing import Any, ClassVar

from testgen.program.python.analysis.catalog import Catalog
from testgen.program.python.analysis.outline import last_name, text_of
from testgen.program.python.frameworks.excerpts import phrases_in
from testgen.program.python.inputs import Inputs
from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import Route, Value
from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.runner import ExecutionResult


class Driver:
    """Every worker makes one of each before the import. The methods stand in the order of use."""

    package: ClassVar[str]

    def __init__(self, host: Host) -> None:
        self.host = host

    @functools.cached_property
    def tree(self) -> ast.Module:
        with self.host.guards.lifted():
            return self.host.parse()

    @functools.cached_property
    def names(self) -> set[str]:
        """Those that the module under test uses."""
        return set(map(last_name, ast.walk(self.tree)))

    @functools.cached_property
    def strings(self) -> list[str]:
        return list(dict.fromkeys(filter(None, map(text_of, ast.walk(self.tree)))))

    @functools.cached_property
    def phrases(self) -> list[str]:
        return phrases_in(self.tree)

    def prelude(self) -> tuple[Value, ...]:
        """Calls that the worker and the suite must make before the module can be imported."""
        return ()

    def find(self) -> bool:
        """After the import, look for the framework's objects. The methods below need a success."""
        return self.package in sys.modules

    def fixtures(self) -> tuple[Value, ...]:
        """Context managers that each run and each written test is inside."""
        return ()

    def extend(self, catalog: Catalog) -> None:
        """Add the operations that go through the framework, or take out those that bypass it."""

    def follow_up(self, run: ExecutionResult, inputs: Inputs) -> Case | None:
        """After each run of the search: a case that is likely to get further."""
        return None

    def declines(self, result: Any) -> bool:
        """The result tells of an error, so a case that gets through makes a better test."""
        return False

    def watch(self) -> None:
        """Before the calls of a run whose `stored` will be asked for."""

    def stored(self, case: Case, objects: dict[Route, Any]) -> Iterable[Value]:
        """Expressions for what a run has written, for its test to assert."""
        return ()
