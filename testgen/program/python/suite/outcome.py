"""What goes into the job for one module, and what comes out. All of it can be pickled."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from testgen.program.flowgraph import Arc
from testgen.program.python.runtime.messages import Guidance, MutationScore

Effect = Literal["files", "network", "subprocesses"]
Reason = Literal["infeasible", "blocked", "not found"]


@dataclass(frozen=True)
class Module:
    """A module to test: its dotted name, its source, and the folder to import it from."""

    name: str
    path: Path
    root: Path


@dataclass(frozen=True)
class Settings:
    """The options of a run, the same for each module."""

    python: str = sys.executable
    time_limit: float = 30.0
    seed: int = 0
    criterion: str = "edge"
    existing: tuple[Path, ...] = ()
    """Test files or folders. Only what they leave uncovered gets a new test."""
    allow: frozenset[Effect] = frozenset()
    mocks: bool = True
    templates: Path | None = None
    destination: Path | None = None
    """The folder that the suite will stand in, whose conftests will apply to it."""
    companions: tuple[str, ...] = ()
    """The modules whose suites will run in the same process."""
    guidance: Guidance = Guidance()  # noqa: RUF009 - it is immutable
    """This alone differs from module to module."""


@dataclass(frozen=True)
class WrittenTest:
    name: str
    function: str
    """The qualified name of the function that the test is about."""
    source: str
    arcs: tuple[Arc, ...]


@dataclass(frozen=True)
class MissedBranch:
    line: int
    to: int
    """The line that was never reached from `line`; negative for leaving the function."""
    reason: Reason
    detail: str = ""
    obstacle: str = ""
    """For grouping: an `Obstacle` in lower case, or one of a few words such as `fails`."""


@dataclass(frozen=True)
class Coverage:
    """What coverage.py measured on a run of the written suite, with the existing one if any."""

    covered_branches: int
    num_branches: int
    covered_lines: int
    num_statements: int
    missing_lines: tuple[int, ...]


@dataclass(frozen=True)
class SuspectedBug:
    """A crash on well-typed input. `call` is Python source that shows it."""

    function: str
    line: int
    error: str
    call: str


@dataclass(frozen=True)
class SkippedFunction:
    function: str
    reason: str
    obstacle: str = ""


@dataclass(frozen=True)
class DroppedTest:
    """A test that failed under pytest. `cause` has no message, which might hold a secret."""

    name: str
    cause: str


@dataclass(frozen=True)
class Outcome:
    module: Module
    text: str
    """The suite, without a stamp. Empty when there is no test."""
    tests: tuple[WrittenTest, ...]
    coverage: Coverage
    missed: tuple[MissedBranch, ...]
    suspected_bugs: tuple[SuspectedBug, ...]
    skipped: tuple[SkippedFunction, ...]
    fewest_tests: int
    """No fewer of the tests found give each covered line and branch a test of the best grade."""
    cut_short: bool
    """The time limit ended the search, so another run may differ."""
    mutants: MutationScore = MutationScore()  # noqa: RUF009 - it is immutable
    dropped: tuple[DroppedTest, ...] = ()
    search_was_cut_short: bool = False
    """More time might have found more inputs, and not only better ones."""
    may_mock: bool = True
