"""Record the lines that each call runs in one file, and the arcs between them."""

from __future__ import annotations

import builtins
import contextlib
import sys
from collections.abc import Callable, Iterator
from opcode import opmap
from sys import gettrace, setprofile, settrace  # the real ones, whatever a case patches
from threading import setprofile as profile_threads
from threading import settrace as trace_threads
from types import FrameType
from typing import Any

_MOST_LINES = 400
_YIELDS = {opmap.get(name) for name in ("YIELD_VALUE", "YIELD_FROM")}


class Tracer:
    """Its arcs are those that coverage.py would record."""

    def __init__(self, path: str) -> None:
        self._path = path
        self.arcs: set[tuple[int, int]] = set()
        self._calls: list[tuple[int, list[int]]] = []
        self._open: dict[FrameType, tuple[int, list[int]]] = {}

    @property
    def invocations(self) -> frozenset[tuple[int, tuple[int, ...]]]:
        return frozenset((first, tuple(lines)) for first, lines in self._calls)

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """Trace afresh."""
        self.arcs, self._calls, self._open = set(), [], {}
        trace_threads(self._on_call)  # a test client may serve from another thread
        settrace(self._on_call)
        try:
            yield
        finally:
            settrace(None)
            trace_threads(None)

    @contextlib.contextmanager
    def watching_import(self) -> Iterator[None]:
        """Without the imports that the module makes, which tracing would slow."""
        real_import = builtins.__import__

        def untraced(*arguments: Any, **keywords: Any) -> Any:
            with self.paused():
                return real_import(*arguments, **keywords)

        builtins.__import__ = untraced
        try:
            with self.watching():
                yield
        finally:
            if builtins.__import__ is untraced:
                builtins.__import__ = real_import

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        tracing = gettrace()
        settrace(None)
        try:
            yield
        finally:
            settrace(tracing)

    def checkpoint(self) -> Callable[[], None]:
        arcs, count = set(self.arcs), len(self._calls)

        def forget() -> None:
            self.arcs = arcs
            del self._calls[count:]

        return forget

    def _on_call(self, frame: FrameType, _event: str, _argument: Any) -> Any:
        if frame.f_code.co_filename != self._path:
            return None
        if frame not in self._open:  # else a generator resumes
            lines: list[int] = []
            self._calls.append((frame.f_code.co_firstlineno, lines))
            self._open[frame] = (-frame.f_code.co_firstlineno, lines)
        return self._on_event

    def _on_event(self, frame: FrameType, event: str, _argument: Any) -> Any:
        if frame not in self._open:  # a generator of an earlier run is being closed
            return None
        last, lines = self._open[frame]
        if event == "line" and frame.f_lineno:
            self.arcs.add((last, frame.f_lineno))
            self._open[frame] = (frame.f_lineno, lines)
            if len(lines) < _MOST_LINES:
                lines.append(frame.f_lineno)
        elif event == "return" and not _is_suspended(frame):
            self.arcs.add((last, -frame.f_code.co_firstlineno))
            del self._open[frame]
        return self._on_event


def stop_tracing() -> None:
    """A trace or profile function of the user's would run inside the worker's own code."""
    for install in (settrace, setprofile, trace_threads, profile_threads):
        install(None)


def _is_suspended(frame: FrameType) -> bool:
    code, at = frame.f_code.co_code, frame.f_lasti
    if sys.version_info >= (3, 13):  # the frame already points past the yield
        return code[at] == opmap["RESUME"] or code[at] in _YIELDS
    following = code[at + 2] if at + 2 < len(code) else None
    return code[at] in _YIELDS or following == opmap.get("YIELD_FROM", -1)
