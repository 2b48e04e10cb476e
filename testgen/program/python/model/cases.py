"""A test case: what is set up, and then the calls."""

from __future__ import annotations

import enum
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from testgen.program.python.model.values import Call, Slot, Value


@dataclass(frozen=True)
class File(Value):
    """A file in the test's folder with the content in the slot, or with none a folder.

    As an argument it stands for its name, or for its `Path`.
    """

    name: str
    slots: tuple[Slot, ...] = ()
    as_path: bool = False


@dataclass(frozen=True)
class EnvironmentVariable(Value):
    """It is set to the string in the slot."""

    name: str
    slots: tuple[Slot, ...]


@dataclass(frozen=True)
class Given(Value):
    """The call in the slot is made for its effect, such as a row in a database."""

    name: str
    slots: tuple[Slot, ...] = ()
    is_entered: bool = False
    """It gives a context manager, which the test's calls are inside."""


@dataclass(frozen=True)
class Case(Value):
    """Patches, files and variables, and then calls, of which the last is the one under test.

    A call makes the receiver if the next acts on another class than it does. As an argument, a
    case stands for the receiver that it builds.
    """

    slots: tuple[Slot, ...]
    is_entered: bool = False
    """The last call is made inside `with receiver` or `async with receiver`."""

    @classmethod
    def of(cls, steps: Iterable[Call], setup: Iterable[Slot] = ()) -> Case:
        return cls((*setup, *map(Slot, steps)))

    @property
    def setup(self) -> tuple[Slot, ...]:
        return tuple(slot for slot in self.slots if type(slot.value) is not Call)

    @property
    def steps(self) -> tuple[Call, ...]:
        return tuple(slot.value for slot in self.slots if type(slot.value) is Call)

    @property
    def last(self) -> Call:
        step = self.slots[-1].value
        assert isinstance(step, Call)
        return step

    @property
    def functions_called(self) -> set[str]:
        """The operations that neither make the receiver nor act on it."""
        steps = enumerate(self.steps, len(self.setup))
        return {s.operation for at, s in steps if not (s.owner or self.makes_receiver(at))}

    def with_steps(self, steps: Iterable[Call]) -> Case:
        return self.with_slots((*self.setup, *map(Slot, steps)))

    def with_setup(self, *more: Value) -> Case:
        return self.with_slots((*map(Slot, more), *self.slots))

    def makes_receiver(self, position: int) -> bool:
        if position + 1 >= len(self.slots):
            return False
        step, following = self.slots[position].value, self.slots[position + 1].value
        return (
            isinstance(step, Call)
            and isinstance(following, Call)
            and following.owner not in ("", step.owner)
        )


class Ending(enum.Enum):
    """How the run of a case ends."""

    RETURNED = "returned"
    RAISED = "raised on purpose"
    INCIDENTAL = "was refused by a library or a mock, and the code let the error pass"
    CRASHED = "crashed inside the module"
    INVALID = "did not get as far as the module"
    BLOCKED = "was stopped by a guard or a limit"

    @property
    def is_testable(self) -> bool:
        return self in (Ending.RETURNED, Ending.RAISED, Ending.INCIDENTAL)


class Grade(NamedTuple):
    """How good a test a case makes. Lower is better, and an earlier field weighs more."""

    ill_typed: bool = False
    incidental: bool = False
    """It ends in an error that the project neither raises nor names."""
    fickle: bool = False
    """It may depend on the real date or platform."""
    intrusive: bool = False
    """It calls a private function, or assigns an attribute that the object keeps for itself."""
    mocked: bool = False
    raises: bool = False


class Candidate(NamedTuple):
    """A case that could be a test, with the goals that it reaches."""

    case: Case
    goals: frozenset[int]
    grade: Grade
    size: float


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
