"""Test doubles. Each holds only what the code under test was seen to ask of it."""

from __future__ import annotations

from dataclasses import dataclass

from testgen.program.python.model.values import Name, Slot, Value, Variable

NAMESPACE = Name("argparse", "Namespace")
ABSENT = Variable("absent")
"""As a member of a stub: the code asked for it, and it is not there."""


@dataclass(frozen=True)
class Stub(Value):
    """An object with these members, which passes for an instance of `spec`."""

    spec: Name | None = None
    slots: tuple[Slot, ...] = ()
    manages: str = ""
    """`__enter__` or `__aenter__`, if it is a context manager. It then gives itself."""

    @property
    def is_plain_data(self) -> bool:
        """It can be written as a namespace."""
        return self.spec == NAMESPACE or not (
            self.spec or self.manages or any(isinstance(s.value, Mock) for s in self.slots)
        )


@dataclass(frozen=True)
class Mock(Value):
    """A function that records its calls. It gives its answers in turn, or its only one always."""

    slots: tuple[Slot, ...] = ()
    is_async: bool = False


@dataclass(frozen=True)
class Raise(Value):
    """As an answer of a mock: raise the exception in the slot."""

    slots: tuple[Slot, ...]


@dataclass(frozen=True)
class Subclass(Value):
    """A class that fills in the abstract methods of its base with mocks."""

    base: Name
    slots: tuple[Slot, ...] = ()


@dataclass(frozen=True)
class Patch(Value):
    """For the length of the test, the value in the slot stands in for `target`."""

    target: Name
    slots: tuple[Slot, ...]


def is_double(value: Value) -> bool:
    return isinstance(value, (Mock, Patch)) or (isinstance(value, Stub) and value.spec != NAMESPACE)
