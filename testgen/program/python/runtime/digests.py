"""A hash of all that a run gave and changed, so that most runs need no closer look."""

from __future__ import annotations

import hashlib
import io
import pickle
from types import FunctionType
from typing import Any

from testgen.program.python.model.mocks import is_double
from testgen.program.python.model.values import nodes
from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.project import is_standard
from testgen.program.python.runtime.runner import ExecutionResult


def digest(host: Host, run: ExecutionResult) -> bytes | None:
    """None for a run that has effects, or objects with more to them than their attributes."""
    streams = host.streams
    if run.changed or run.refusal or run.case.setup or host.guards.uses_files:
        return None
    if streams.records or streams.warned or any(map(is_double, nodes(run.case))):
        return None
    error = run.error and (type(run.error).__name__, run.error.args)
    parts = [thing for route, thing in run.objects.items() if route[0] >= 0]
    file = io.BytesIO()
    try:
        _Inert(file).dump(
            (run.ending.name, run.consumer.name, error, run.result, parts, streams.printed())
        )
    except Exception:
        return None
    return hashlib.md5(file.getbuffer(), usedforsecurity=False).digest()


class _Inert(pickle.Pickler):
    """It runs none of the user's code."""

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if kind is FunctionType or issubclass(kind, type):
            return NotImplemented if is_standard(thing) else (str, (thing.__qualname__,))
        if is_standard(kind):
            return NotImplemented
        if kind.__basicsize__ != _Plain.__basicsize__ or kind.__itemsize__:
            raise TypeError("it has slots, or the content of a built-in base")
        return str, (kind.__qualname__,), object.__getattribute__(thing, "__dict__")


class _Plain:
    """As large as an object that has only its `__dict__`."""
