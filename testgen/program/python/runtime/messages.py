"""What testgen and a worker send each other, as pickles."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from testgen.program.python.model.assertions import Observation
from testgen.program.python.model.cases import Candidate, Case, Goal
from testgen.program.python.model.values import Name, Value

PROGRAM = "program"  # all that a test finds in `sys.argv`, unless it sets more
NOTE_SIZE = 256
"""The worker notes what it is running in a file of this size, in case it dies."""

Arcs = frozenset[tuple[int, int]]
Pins = tuple[tuple[Name, Value], ...]
"""Globals that the import takes from the machine, with the value that each has in a test."""

Answer = TypeVar("Answer")


class Obstacle(enum.Enum):
    """What the code does that keeps a run from being a test."""

    FILES = "writes files outside its scratch folder"
    NETWORK = "uses the network"
    SUBPROCESSES = "starts a process"
    READS = "reads files of this machine"
    DATABASE = "uses a database that is not in memory"
    SIGNALS = "sends a signal to a process"
    INPUT = "reads standard input"
    INTERPRETER = "changes the whole interpreter"
    SLEEP = "sleeps"
    CHANCE = "asks the clock, chance or the platform"
    THREAD = "leaves a thread running"
    OVERRUN = "does not finish within the limits on time and memory"
    DEADLY = "ends or hangs the interpreter"
    OUR_BUG = "brings on a bug in testgen"
    NO_RECEIVER = "needs an object that nothing makes"


ALLOWED_BY = {
    Obstacle.FILES: "files",
    Obstacle.READS: "files",
    Obstacle.DATABASE: "network",
    Obstacle.NETWORK: "network",
    Obstacle.SUBPROCESSES: "subprocesses",
}


class PytestSetup(NamedTuple):
    """How the project's own pytest is configured."""

    configuration: str = ""
    conftests: tuple[str, ...] = ()
    options: tuple[str, ...] = ()


class Assignment(NamedTuple):
    """The first message to a worker. `variant` picks the surroundings of a replay."""

    module: str
    path: str
    root: str
    """The folder to import from."""
    project: str
    """The folder that pytest is run from."""
    folder: str
    """The worker's own: `home` and `temp` for the import, `scratch` for the runs, the `note`."""
    allow: frozenset[str]
    mocks: bool
    environment: dict[str, str]
    """What the import sees. The process may have needed more to start."""
    kept: tuple[str, ...]
    """The environment variables that a test keeps, besides those that the project sets."""
    pytest: PytestSetup
    private_files: dict[str, bool]
    """Settings files outside version control, and whether to mask more than their secrets."""
    lendable: dict[str, str]
    """The folder that holds each of our packages that the user's interpreter may lack."""
    variant: int = 0
    is_debugging: bool = False
    """A bug of ours ends the worker, and is not passed over."""
    compares: bool = False
    """What it observes is set beside another version's, and need not make a good test."""


class Done(NamedTuple):
    """The end of the answers to one request."""


class Bug(NamedTuple):
    traceback: str


class ImportFailure(NamedTuple):
    cause: str
    unset: frozenset[str] = frozenset()
    """The environment variables that the project looked for in vain."""


class Request(Generic[Answer]):
    """A worker sends any number of answers of this type, and then `Done`."""


class Imported(NamedTuple):
    """What the import did, and what it took from its surroundings."""

    arcs: Arcs
    constants: dict[Name, Value]
    unset: frozenset[str]
    """The environment variables that the project looked for in vain."""
    exported: frozenset[str]
    """Those that the project set."""
    files: frozenset[str]
    """The project's files that were read or imported."""
    written: frozenset[str]
    """The files that it would have written to."""
    uses_home: bool
    """It read or wrote a file in the home folder, or looked for one."""
    depends_on_machine: bool
    """It consulted a variable or a file that another machine may have."""
    prelude: tuple[Value, ...]
    """Calls that a suite must make before it imports the module."""
    fixtures: tuple[Value, ...]
    """Context managers that each test must run in."""


@dataclass(frozen=True)
class Import(Request[Imported]):
    """The first request to a worker that is to replay."""

    companions: tuple[str, ...] = ()
    """Modules to import as well, as their suites will."""


class Replay(NamedTuple):
    """One run of a case on the untouched module. With no observation, it did not end well."""

    observation: Observation | None = None
    arcs: Arcs = frozenset()
    invocations: frozenset[tuple[int, tuple[int, ...]]] = frozenset()
    """For each call of a function, its first line and the lines that it ran."""
    raised_on: int = 0
    """The line of the module that the exception came from, if any."""
    changed: frozenset[Value] = frozenset()
    """The shared objects that it changed."""
    uses_files: bool = False
    logs: bool = False
    is_fickle: bool = False
    """It reads a clock or a die that is not mocked."""

    def shared_with(self, other: Replay) -> Replay:
        shared = (
            self.observation
            and other.observation
            and self.observation.shared_with(other.observation)
        )
        return self._replace(
            observation=shared,
            changed=self.changed | other.changed,
            uses_files=self.uses_files or other.uses_files,
            is_fickle=self.is_fickle or other.is_fickle,
        )


@dataclass(frozen=True)
class FindMissing(Request[Name]):
    """Those of the names that lead nowhere."""

    names: frozenset[Name]


@dataclass(frozen=True)
class ReplayCases(Request[Replay]):
    cases: tuple[Case, ...]
    pins: Pins
    draws: int = 0
    """A case that consults chance runs so many more times."""


class Edit(NamedTuple):
    """Where one version of a module differs from another."""

    lines: dict[int, int]
    """The first and the last of each statement that the other version lacks, less its body."""
    blocks: frozenset[int]
    """The first line of each body that holds one, or that reads a changed global."""
    touched: frozenset[str]
    """The functions with such a body, in either version."""
    affected: frozenset[str]
    """Those, and all that may call them or share an object with them."""
    words: frozenset[str]
    constants: tuple[Any, ...]
    """The literals in the changed statements of both versions."""
    exposed: frozenset[str] = frozenset()
    """The private functions that nothing in the module calls, so that others must."""


class Guidance(NamedTuple):
    """What the user has told the search."""

    functions: frozenset[str] | None = None
    """Those to test, if not all."""
    excluded: frozenset[str] = frozenset()
    """Those never to call."""
    examples: tuple[tuple[str, str], ...] = ()
    """Each is the name of a parameter or a type, and an expression."""
    tests: tuple[str, ...] = ()
    """Files whose calls show good arguments."""
    edit: Edit | None = None


class Begun(NamedTuple):
    goals: list[Goal]
    faults: dict[tuple[str, str], str]
    """For each example that cannot be used, why."""


@dataclass(frozen=True)
class BeginSearch(Request[Begun]):
    """A worker may take over from some that died: their cases, and what killed them."""

    seed: int
    pins: Pins
    known: tuple[Case, ...] = ()
    deadly: frozenset[str] = frozenset()
    banned: frozenset[str] = frozenset()
    guidance: Guidance = Guidance()  # noqa: RUF009 - it is immutable


@dataclass(frozen=True)
class Search(Request[Candidate]):
    """Until `patience` runs bring no progress, or `polish` runs if no block is left to reach."""

    patience: float
    polish: float
    seconds: float


@dataclass(frozen=True)
class Suggest(Request[Candidate]):
    """Try the arguments that a solver proposes for some functions."""

    calls: tuple[tuple[str, dict[str, Any]], ...]


@dataclass(frozen=True)
class ListOpenBlocks(Request[Goal]):
    """The blocks that no input enters, though one gets to their door."""


class Crash(NamedTuple):
    line: int
    error: str
    case: Case
    observation: Observation


class Findings(NamedTuple):
    """The state of the search when it stops."""

    candidates: list[Candidate]
    needed: int
    """So many of the first candidates reach all the blocks that any does."""
    crashes: list[Crash]
    obstacles: dict[int, Obstacle | str]
    """For each goal that only unfit runs reached: what stopped them, or the error they ended in."""
    skipped: dict[str, Obstacle]
    has_effects: bool
    """Some run reached for a file, the network or a process."""
    cut_short: bool


@dataclass(frozen=True)
class ReportFindings(Request[Findings]):
    most: int


class Refined(NamedTuple):
    """A better case for a position, and further examples. A position may come again."""

    position: int
    examples: list[Candidate]
    cut_short: bool


@dataclass(frozen=True)
class Refine(Request[Refined]):
    chosen: tuple[Candidate, ...]
    keep_paths: bool
    runs: float
    seconds: float


class MutationScore(NamedTuple):
    killed: int = 0
    total: int = 0


@dataclass(frozen=True)
class KillMutants(Request[MutationScore]):
    """Each answer is the score so far."""

    tests: tuple[tuple[Case, Observation], ...]
    seconds: float


class Lapse(NamedTuple):
    """A check of a test that does not hold, by its line, and what the code does instead."""

    line: int
    now: str
    value: Value | None = None
    """What a comparison got, if a test could expect that."""
    is_direct: bool = False
    """The error comes from the test's own line."""
    wording: str = ""
    """The start of the message, if the expected exception came in other words."""
    row: tuple[int, int] | None = None
    """For a test with parameters: which of its runs this is, and of how many."""


class Measurement(NamedTuple):
    """A run of pytest: all arcs, those of each test, and why each failed test did."""

    arcs: Arcs
    arcs_by_test: dict[str, Arcs]
    failed: dict[str, str]
    stopped: frozenset[str] = frozenset()
    """The tests that met a guard or a limit."""
    lapses: dict[str, list[Lapse]] = {}  # noqa: RUF012 - it is never changed


@dataclass(frozen=True)
class RunPytest(Request[Measurement]):
    """The only request to its worker. It has no answer if there is no pytest to be had."""

    paths: tuple[str, ...]
    seconds: float
    is_ours: bool
    text: str | None = None
    """For a suite that is being updated: what to run in place of the file's own text."""
    explains: bool = False
    """Find the `lapses`. What passes and fails then means nothing."""
