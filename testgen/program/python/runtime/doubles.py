"""Stubs and mocks at run time, which grow as the code uses them.

A double starts empty. When the code first reads a member or calls a mock, a `Supplier` looks at
that place in the source and makes a value to fit. What was supplied becomes part of the test case
(lazy initialisation; Khurshid, Pasareanu and Visser 2003). They behave as the written
`unittest.mock` objects do, at a hundredth of the cost.
"""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any, Protocol

from testgen.program.python.model.mocks import ABSENT, Mock, Raise, Stub
from testgen.program.python.model.values import Route, Slot
from testgen.program.python.runtime import interception
from testgen.program.python.runtime.guards import CallSite
from testgen.program.python.runtime.limits import Overrun
from testgen.program.python.runtime.project import OUR_CODE, is_standard_file

_MOST_ANSWERS = 30
_MOST_MEMBERS = 40
_MOST_CALLS = 60


class Unscripted(BaseException):
    """The code asked a double for something that the case does not and cannot give."""


class Supplier(Protocol):
    def member(self, stub: Stub, name: str, site: CallSite) -> Slot: ...

    def answer(self, mock: Slot, arguments: tuple[Any, ...], site: CallSite) -> Slot: ...

    def varies(self) -> bool:
        """Whether a new mock that is called again from the same place gives another answer."""


class Script:
    """What one double holds in one run. A slot is evaluated when it is first needed."""

    def __init__(
        self,
        slot: Slot,
        route: Route,
        evaluate: Callable[[Slot, Route], Any],
        supplier: Supplier | None,
    ) -> None:
        self.slot, self.route = slot, route
        self.slots = list(slot.value.slots)
        self.given: dict[int, Any] = {}
        self.calls: list[tuple[tuple[Any, ...], dict[str, Any]]] = []
        self._evaluate, self._supplier = evaluate, supplier
        self._last_site = (0, 0)
        self.original: Any = None
        """What a patch has replaced, which the worker itself may still need."""

    def member(self, name: str, frame: FrameType) -> Any:
        at = next((at for at, slot in enumerate(self.slots) if slot.name == name), len(self.slots))
        if at == len(self.slots):
            if name.startswith("__"):
                raise AttributeError(name)
            if self._supplier is None or at >= _MOST_MEMBERS:
                raise Unscripted
            assert isinstance(self.slot.value, Stub)
            self.slots.append(self._supplier.member(self.slot.value, name, CallSite.at(frame)))
        if self.slots[at].value == ABSENT:
            self.given[at] = None
            raise AttributeError(name)
        return self._value(at)

    def answer(self, arguments: tuple[Any, ...], keywords: dict[str, Any], frame: FrameType) -> Any:
        """The value of the next answer, and whether it is to be raised."""
        at, site = len(self.calls), (id(frame.f_code), frame.f_lasti)
        self.calls.append((arguments, keywords))
        if at >= _MOST_CALLS:
            raise Overrun
        # At its second call, a new mock settles whether it will always answer alike.
        is_open = at == 1 and not self.slot.value.slots
        goes_on = (
            is_open and self._supplier and (site != self._last_site or self._supplier.varies())
        )
        if len(self.slots) == 1 and not goes_on:
            at = 0
        elif at >= len(self.slots):
            if self._supplier is None or at >= _MOST_ANSWERS:
                raise Unscripted
            self.slots.append(self._supplier.answer(self.slot, arguments, CallSite.at(frame)))
        self._last_site = site
        return self._value(at), isinstance(self.slots[at].value, Raise)

    def _value(self, at: int) -> Any:
        if at not in self.given:
            try:
                self.given[at] = self._evaluate(self.slots[at], (*self.route, at))
            except Exception as error:  # the written test would fail before its call
                raise Unscripted from error
        return self.given[at]


class MockObject:
    __slots__ = ("__weakref__", "script")

    def __init__(self, script: Script) -> None:
        self.script = script

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        if self.script.original and _is_workers_own(_caller()):
            return self.script.original(*arguments, **keywords)
        value, raises = self.script.answer(arguments, keywords, _caller())
        node = self.script.slot.value
        if isinstance(node, Mock) and node.is_async:
            return _later(value, raises)
        if raises:
            raise value
        return value

    @property
    def call_args_list(self) -> list[Any]:
        return self.script.calls

    @property
    def call_count(self) -> int:
        return len(self.script.calls)

    def __deepcopy__(self, _: Any) -> Any:
        raise Unscripted


class StubObject:
    __slots__ = ("__dict__", "__weakref__", "_testgen_script")
    _testgen_script: Script

    def __getattr__(self, name: str) -> Any:
        if name == "_testgen_script":
            raise Unscripted  # it is being copied
        return vars(self).setdefault(name, self._testgen_script.member(name, _caller()))


def stub_object(script: Script, spec: type | None) -> StubObject:
    node = script.slot.value
    assert isinstance(node, Stub)
    special = tuple(slot.name for slot in node.slots if slot.name.startswith("__"))
    stub: StubObject = _stub_class(spec, node.manages, special)()
    stub._testgen_script = script
    return stub


@functools.cache
def _stub_class(spec: type | None, manages: str, special: tuple[str, ...]) -> type:
    """Python looks for special methods in the class, so each set of them has its own."""
    members: dict[str, Any] = {name: _special_method(name) for name in special}
    if spec:
        members["__class__"] = property(lambda _: spec)
    if manages == "__enter__":
        members.update(__enter__=lambda self: self, __exit__=lambda *_: False)
    elif manages:
        members.update(__aenter__=_later, __aexit__=lambda *_: _later(False))
    return type("StubObject", (StubObject,), {"__slots__": (), **members})


def _special_method(name: str) -> Callable[..., Any]:
    def special(self: StubObject, /, *arguments: Any, **keywords: Any) -> Any:
        result = self._testgen_script.member(name, _caller())(*arguments, **keywords)
        return iter(result) if name == "__iter__" else result

    return special


async def _later(value: Any, raises: bool = False) -> Any:
    if raises:
        raise value
    return value


def _caller() -> FrameType:
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename == __file__:
        frame = frame.f_back
    return frame


def _is_workers_own(frame: FrameType) -> bool:
    while frame.f_back and (
        is_standard_file(frame.f_code.co_filename) or frame.f_globals is vars(interception)
    ):
        frame = frame.f_back
    return frame.f_code.co_filename.startswith(OUR_CODE)


def is_double_object(thing: Any) -> bool:
    return issubclass(type(thing), (StubObject, MockObject))
