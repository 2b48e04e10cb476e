"""What a test asserts."""

from __future__ import annotations

import enum
from dataclasses import dataclass, field, replace

from testgen.program.python.model.values import NONE, Name, Value

APPROX = Name("pytest", "approx")
WILDCARD = Name("unittest.mock", "ANY")
CALL = Name("unittest.mock", "call")

_MOST_MATCHED = 45


class Relation(enum.Enum):
    EQUALS = enum.auto()
    IS = enum.auto()
    HAS_TYPE = enum.auto()
    HOLDS = enum.auto()
    """The subject is true."""
    CALLED_WITH = enum.auto()
    """The subject is a mock, and a list of `call(...)` is expected."""


@dataclass(frozen=True)
class Assertion:
    subject: Value
    relation: Relation
    expected: Value = NONE
    instead_of: tuple[Assertion, ...] = field(default=(), compare=False)
    """Stronger assertions. This one is needed only if none of them holds every time."""

    @property
    def is_trivial(self) -> bool:
        """Hardly any fault would change it."""
        is_none = self.relation is Relation.IS and self.expected == NONE
        return is_none or self.is_about_type

    @property
    def is_about_type(self) -> bool:
        return self.relation is Relation.HAS_TYPE


@dataclass(frozen=True)
class Raised:
    """An exception or a warning: its class, and the start of its message."""

    kind: Name
    message: str = ""

    @property
    def opening(self) -> str:
        """Enough of the message to tell it from the others, cut between words."""
        if len(self.message) <= _MOST_MATCHED:
            return self.message
        whole_words = self.message[: _MOST_MATCHED + 1].rpartition(" ")[0].rstrip()
        return whole_words or self.message[:_MOST_MATCHED]

    def is_matched_by(self, other: Raised | None) -> bool:
        return other is not None and other.kind == self.kind and self.opening in other.message


class Consumer(enum.Enum):
    """What a test wraps round its last call, to make a lazy result do its work."""

    NOTHING = enum.auto()
    LIST = enum.auto()
    FIRST_FEW = enum.auto()
    GROUPS = enum.auto()
    AWAIT = enum.auto()
    AWAIT_INSIDE = enum.auto()
    COLLECT = enum.auto()
    ENTER = enum.auto()
    ASYNC_ENTER = enum.auto()


FIRST_FEW = 5  # items that a test takes from an iterator that may be endless


@dataclass(frozen=True)
class Observation:
    """All that a test can say about the last call of its case."""

    assertions: tuple[Assertion, ...] = ()
    raises: Raised | None = None
    warns: Raised | None = None
    consumer: Consumer = Consumer.NOTHING

    @property
    def strongest(self) -> list[Assertion]:
        """The assertions to write: none that only stands in for another, or that others imply."""
        held = set(self.assertions)
        needed = [a for a in dict.fromkeys(self.assertions) if held.isdisjoint(a.instead_of)]
        telling = [a for a in needed if not a.is_about_type]
        return telling or needed

    @property
    def is_weak(self) -> bool:
        return not (self.raises or self.warns) and all(a.is_trivial for a in self.strongest)

    def shared_with(self, other: Observation) -> Observation | None:
        """What two runs of one case agree on. None if they do not even end alike."""
        endings = [(o.consumer, o.raises and o.raises.kind) for o in (self, other)]
        if endings[0] != endings[1]:
            return None
        held = set(other.assertions)
        return replace(
            self,
            assertions=tuple(assertion for assertion in self.assertions if assertion in held),
            raises=_shared(self.raises, other.raises),
            warns=_shared(self.warns, other.warns),
        )


def _shared(one: Raised | None, other: Raised | None) -> Raised | None:
    if not one or not other or one.kind != other.kind:
        return None
    return one if one == other else Raised(one.kind)
