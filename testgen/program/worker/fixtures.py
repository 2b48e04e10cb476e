"""What a written test gets from pytest and from its suite's helpers, without starting pytest."""

from __future__ import annotations

import contextlib
import functools
import math
import os
import re
import sys
from collections.abc import AsyncIterator, Iterator
from importlib import import_module
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from testgen.program.search.cases import MODULES
from testgen.program.worker.host import Host


class MonkeyPatch:
    """The environment is left for the host to restore."""

    def __init__(self) -> None:
        self._replaced: list[tuple[Any, str, Any]] = []

    def setattr(self, target: Any, *rest: Any) -> None:
        owner, name = (sys, "argv") if target == "sys.argv" else (target, rest[0])
        value = rest[-1]
        if owner is sys and not all(isinstance(word, str) for word in value):
            raise TypeError("a command line holds only strings")
        self._replaced.append((owner, name, getattr(owner, name)))
        setattr(owner, name, value)

    def setenv(self, name: str, value: str) -> None:
        os.environ[name] = value

    def undo(self) -> None:
        while self._replaced:
            setattr(*self._replaced.pop())


class Capture:
    def __init__(self, host: Host) -> None:
        self._host = host

    def readouterr(self) -> SimpleNamespace:
        return SimpleNamespace(out=self._host.output.take(), err=self._host.errors.take())


class _Modules(dict[str, ModuleType]):
    def __missing__(self, name: str) -> ModuleType:
        return self.setdefault(name, import_module(name))


async def collect(stream: AsyncIterator[Any]) -> list[Any]:
    return [item async for item in stream]


def enter_and_exit(manager: Any) -> Any:
    with manager as value:
        return value


def namespace_for_cases(monkeypatch: MonkeyPatch) -> dict[str, Any]:
    return {
        MODULES: _Modules(),
        "monkeypatch": monkeypatch,
        "collect": collect,
        "enter_and_exit": enter_and_exit,
        "__name__": "tests",
    }


@functools.lru_cache(maxsize=4096)
def compiled(source: str, mode: str) -> CodeType:
    code: CodeType = compile(source, "<test>", mode)
    return code


def provide_pytest() -> None:
    """Make `import pytest` work even in an interpreter too old for the pytest we can lend."""
    try:
        import_module("pytest")
    except (ImportError, SyntaxError, TypeError):
        sys.modules["pytest"] = stand_in = ModuleType("pytest")
        vars(stand_in).update(approx=_Approximately, raises=_raises, fixture=lambda **_: id)


class _Approximately:
    def __init__(self, expected: Any, nan_ok: bool = False) -> None:
        self._expected = expected

    def __eq__(self, actual: Any) -> bool:
        expected = self._expected
        if isinstance(expected, (list, tuple)):
            return list(actual) == [_Approximately(item) for item in expected]
        if math.isnan(abs(expected)):
            return math.isnan(actual)
        return bool(abs(actual - expected) <= max(1e-6 * abs(expected), 1e-12))


@contextlib.contextmanager
def _raises(expected: type[BaseException], match: str = "") -> Iterator[None]:
    try:
        yield
    except expected as error:
        if not re.search(match, str(error)):
            raise
    else:
        raise AssertionError(f"did not raise {expected}")
