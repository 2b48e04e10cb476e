"""What the parent and the worker send each other, as pickles."""

from __future__ import annotations

from typing import NamedTuple

from testgen.program.search.cases import Action, Case

NOTE_SIZE = 256
"""The worker notes what it is running in a file of this size, in case it dies."""


DEADLY = "ends or hangs the interpreter"
FAILS = "the inputs that reach it fail with "
"""Starts an obstacle that is an exception, where the others are guards and limits."""


class Assignment(NamedTuple):
    """The first message to a worker. `variant` picks the surroundings of a replay."""

    module: str
    path: str
    root: str
    scratch: str
    note: str
    allow: frozenset[str]
    lendable: dict[str, str]
    """The folder that holds each of our packages that the user's interpreter may lack."""
    variant: int = 0


class Done(NamedTuple):
    """The end of the answers to one request."""


class Failure(NamedTuple):
    """The request failed: on the user's set-up when `is_users`, else through our own bug."""

    text: str
    is_users: bool


class Goal(NamedTuple):
    """Something for an input to reach. Its id is its position in the module's list of goals.

    An `entry` (of a function) or other `block` starts at line `first`, or 0 if it has no
    statement, under the header at `line`.
    `true` and `false` are the outcomes of the condition `text`; `boundary` makes its sides equal.
    A block's `text` names the exception that it handles or the pattern that it matches.
    """

    kind: str
    function: str
    line: int
    near: int
    """The goal whose inputs come closest: the enclosing block, or the opposite outcome."""
    first: int = 0
    text: str = ""

    @property
    def is_block(self) -> bool:
        return self.kind in ("entry", "block")


class Grade(NamedTuple):
    """How good a witness a case is. Lower is better, and the earlier field weighs more."""

    ill_typed: bool
    raises: bool


class Candidate(NamedTuple):
    case: Case
    goals: frozenset[int]
    grade: Grade
    size: float


class Crash(NamedTuple):
    function: str
    line: int
    error: str
    case: Case
    last_call: str


class Findings(NamedTuple):
    """The state of the search when it stops."""

    candidates: list[Candidate]
    needed: int
    """So many of the first candidates reach all the blocks that any does."""
    crashes: list[Crash]
    obstacles: dict[int, str]
    """Why each goal that only stopped or crashing runs reached has no test."""
    skipped: dict[str, str]
    cut_short: bool


class Fact(NamedTuple):
    """An assertion about `subject`. It is needed only if all those in `instead_of` fail."""

    subject: str
    assertion: str
    instead_of: tuple[str, ...] = ()


class Observation(NamedTuple):
    """What one action did. `raises` is the source of the exception's class, if it raised."""

    action: Action
    facts: tuple[Fact, ...]
    raises: str = ""
    message: str = ""


class Replay(NamedTuple):
    """One run of a case on the untouched module. No observations: it did not end well."""

    observations: tuple[Observation, ...]
    arcs: frozenset[tuple[int, int]] = frozenset()
    invocations: frozenset[tuple[int, tuple[int, ...]]] = frozenset()
    """For each call of a function, its first line and the lines that it ran."""
    traits: frozenset[str] = frozenset()
    """Of "files", "environment" (it sets a variable) and "chance" (it reads a clock or a die)."""
    globals_changed: frozenset[tuple[str, bool]] = frozenset()
    """Each global or class attribute by its dotted name, and whether it was changed in place."""


class Measurement(NamedTuple):
    """A run of a suite: all arcs, those of each test, and the tests that failed."""

    arcs: frozenset[tuple[int, int]]
    arcs_by_test: dict[str, frozenset[tuple[int, int]]]
    failed: tuple[str, ...]


def agreed(first: Replay, second: Replay) -> Replay:
    """Only what two runs of one case have in common."""
    endings = [[(o.action, o.raises) for o in run.observations] for run in (first, second)]
    if endings[0] != endings[1]:
        return Replay(())
    common = tuple(
        one._replace(
            facts=_shared_facts(one.facts, other.facts),
            message=one.message if one.message == other.message else "",
        )
        for one, other in zip(first.observations, second.observations)
    )
    return first._replace(observations=common, traits=first.traits | second.traits)


def _shared_facts(first: tuple[Fact, ...], second: tuple[Fact, ...]) -> tuple[Fact, ...]:
    holds = {fact.assertion for fact in second}
    return tuple(fact for fact in first if fact.assertion in holds)
