"""What a driver may do for its framework. It imports nothing that the project has not."""

from __future__ import annotations

import functools
import sys
from collections.abc import Iterable
from typing import Any, ClassVar

from testgen.program.python.analysis.catalog import Catalog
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
    def phrases(self) -> list[str]:
        with self.host.guards.lifted():
            return phrases_in(self.host.parse())

    def prelude(self) -> tuple[Value, ...]:
        """Calls that the worker and the suite must make before the module can be imported."""
        return ()

    @property
    def is_used(self) -> bool:
        """After the import. The methods below are called only if so."""
        return self.package in sys.modules

    def fixtures(self) -> tuple[Value, ...]:
        """Context managers that each run and each written test is inside."""
        return ()

    def extend(self, catalog: Catalog) -> None:
        """Add the operations that go through the framework, or take out those that bypass it."""

    def follow_up(self, run: ExecutionResult, inputs: Inputs) -> Case | None:
        """After each run of the search: a case that is likely to get further."""
        return None

    def has_crashed(self, result: Any) -> bool:
        """The framework caught an exception that nobody meant, and gave this result for it."""
        return False

    def stored(self, case: Case, objects: dict[Route, Any]) -> Iterable[Value]:
        """Expressions for what a run has written, for its test to assert."""
        return ()
