"""What the outputs of a suite are made from."""

from typing import Any, NamedTuple

from testgen.core.deadline import Deadline
from testgen.protocol.outputs.summary import describe
from testgen.protocol.result import ProtocolSuite
from testgen.protocol.running.connection import Connection


class View(NamedTuple):
    """A suite, with what only some of its outputs need."""

    suite: ProtocolSuite
    deadline: Deadline  # for the report, which tries the other methods
    connection: Connection | None = None  # for a pytest suite, as seen from its file

    def variables(self, **own: Any) -> dict[str, Any]:
        """What every template of a suite is given, and its own."""
        return {"suite": self.suite, "summary": describe(self.suite), **own}
