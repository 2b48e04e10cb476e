"""What the code prints, logs and warns of, and a standard input that refuses to be read."""

from __future__ import annotations

import io
import logging
import sys
import warnings
from typing import Any

from testgen.program.python.runtime.guards import Guards
from testgen.program.python.runtime.messages import Obstacle

_MOST_OUTPUT = 100_000
_MOST_RECORDS = 50


class Streams(logging.Handler):
    """Captures as pytest does."""

    def __init__(self, guards: Guards) -> None:
        super().__init__()
        self._guards = guards
        self._input = _NoInput(guards)
        self.records: list[logging.LogRecord] = []
        self.warned: list[tuple[type[Warning], str]] = []
        self.renew()

    def renew(self) -> None:
        """capsys will not see what is printed to a stream that the module took before."""
        self._sinks = _Sink(1), _Sink(2)
        self._streams = [_Output(sink, self._guards) for sink in self._sinks]
        self.reset()

    def watch(self, package: str) -> None:
        logging.root.addHandler(self)
        logging.getLogger(package).setLevel(logging.DEBUG)
        warnings.simplefilter("always")
        warnings.showwarning = self._on_warning

    def reset(self) -> None:
        sys.stdin = self._input
        sys.stdout, sys.stderr = self._streams
        for sink in self._sinks:
            if sink.tell():
                sink.seek(0)
                sink.truncate()
        self.records, self.warned = [], []

    def printed(self) -> dict[str, str]:
        texts = (sink.getvalue().decode("utf-8", "replace") for sink in self._sinks)
        return {name: text for name, text in zip(("out", "err"), texts) if text}

    def emit(self, record: logging.LogRecord) -> None:
        record.message = record.getMessage()  # pytest fails a test whose log line is malformed
        if len(self.records) < _MOST_RECORDS:
            self.records.append(record)

    def _on_warning(self, message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        frame = sys._getframe(1)
        while frame.f_back and frame.f_globals.get("__name__", "").endswith("warnings"):
            frame = frame.f_back
        is_own = self._guards.project.owns_file(frame.f_code.co_filename)
        if is_own and not issubclass(category, ResourceWarning):
            self.warned.append((category, str(message)))


class _Sink(io.BytesIO):
    name = "<captured>"
    mode = "wb"

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor

    def fileno(self) -> int:
        return self._descriptor

    def write(self, data: Any) -> int:
        return super().write(data) if self.tell() < _MOST_OUTPUT else len(data)

    def close(self) -> None:
        """Stay open for the next run."""


class _Output(io.TextIOWrapper):
    def __init__(self, sink: _Sink, guards: Guards) -> None:
        super().__init__(sink, encoding="utf-8", newline="", write_through=True)
        self._guards = guards

    def close(self) -> None:
        if self._guards.is_strict and self._guards.is_asked_by_project():
            self._guards.refuse(Obstacle.INTERPRETER)

    def detach(self) -> Any:
        self.close()
        return self.buffer

    def __del__(self) -> None:
        """Being collected is no call of `close`."""


class _NoInput(io.TextIOWrapper):
    def __init__(self, guards: Guards) -> None:
        super().__init__(io.BytesIO(), encoding="utf-8")
        self._guards = guards

    def _refuse(self, *_: object) -> Any:
        self._guards.refuse(Obstacle.INPUT)

    def close(self) -> None:
        """Stay open for the next run."""

    read = readline = readlines = __next__ = _refuse
    buffer = property(lambda self: self)
