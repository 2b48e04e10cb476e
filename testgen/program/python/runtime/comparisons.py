"""The messages by which two versions of a module are compared."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from testgen.program.python.model.assertions import Observation
from testgen.program.python.model.cases import Case, Ending
from testgen.program.python.runtime.messages import Request


class Conduct(NamedTuple):
    """What one version does on a case. With no observation, it cannot run it."""

    observation: Observation | None = None
    ending: Ending = Ending.BLOCKED
    instead: Case | None = None
    """The case that it ran, if that is another."""
    is_identical: bool = False
    """Its digest is the other version's, so there was no need to observe it."""


@dataclass(frozen=True)
class Observe(Request[Conduct]):
    """A worker sends this too, among its answers, and waits for the other version's."""

    cases: bytes
    """Pickled, since testgen only passes them on. Each is with its digest, if it has one."""


class Suspect(NamedTuple):
    case: Case
    was: Conduct
    now: Conduct

    @property
    def accidents(self) -> int:
        """How many of the versions fail on the input by mistake. Fewer make a better example."""
        return sum(side.ending not in (Ending.RETURNED, Ending.RAISED) for side in self[1:])


class Compared(NamedTuple):
    """So many more calls ran in both versions, and so many in one alone."""

    calls: int = 0
    one_sided: int = 0
    witnesses: tuple[Case, ...] = ()
    """Those of the first kind that reached something new."""
    is_progress: bool = False


@dataclass(frozen=True)
class FindDifferences(Request["Compared | Suspect | Observe"]):
    is_old: bool
    settled: dict[str, int]
    """For some operations, only a difference with fewer accidents than this is wanted."""
    seconds: float
