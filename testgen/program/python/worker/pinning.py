"""The globals that the import may have taken from the machine, each with a value for tests."""

from __future__ import annotations

import io
import logging
import sys
from collections.abc import Iterator
from pathlib import Path, PurePath
from types import ModuleType
from typing import Any

from testgen.program.python.model.values import (
    FOLDER,
    Constant,
    Lambda,
    Name,
    Value,
    builtin,
    call,
    collection,
    value_of,
)
from testgen.program.python.runtime.host import Host

# A handler that the import made would write the tests' lines to the user's log, and rotate it.
_NO_LOG_FILES = Name("logging", "FileHandler.handle"), Lambda("lambda *_: None")
_MOST_ITEMS = 12
_FILES = (io.TextIOWrapper, io.BufferedWriter)


def constants(host: Host) -> Iterator[tuple[Name, Value]]:
    """Plain data stands for itself. Anything else is what must take a global's place."""
    for name, thing in _globals(host):
        value = _moved(host, thing) or _in_memory(thing) or _plain(host, thing)
        if value:
            yield name, value
    loggers = (logging.root, *logging.root.manager.loggerDict.values())
    handlers = (handler for logger in loggers for handler in getattr(logger, "handlers", ()))
    if any(isinstance(handler, logging.FileHandler) for handler in handlers):
        yield _NO_LOG_FILES


def _globals(host: Host) -> Iterator[tuple[Name, Any]]:
    """Those of the project's modules and classes."""
    for module in filter(_is_found_by_name, host.project.modules()):
        owners = [(Name(module.__name__), module)] + [
            (Name(module.__name__, name), cls)
            for name, cls in vars(module).items()
            if type(cls) is type and cls.__module__ == module.__name__
        ]
        for path, owner in owners:
            members = list(vars(owner).items())
            yield from ((path.dot(k), v) for k, v in members if not k.endswith("__"))


def _is_found_by_name(module: ModuleType) -> bool:
    """A package may hide a module behind an object of its name, which `monkeypatch` gets."""
    parent, _, name = module.__name__.rpartition(".")
    return not parent or getattr(sys.modules.get(parent), "__dict__", {}).get(name) is module


def _moved(host: Host, thing: Any) -> Value | None:
    """A path at home or among the temporary files moves to the test's folder."""
    if type(thing) in (dict, list, tuple) and len(thing) <= _MOST_ITEMS:
        parts = [part for pair in thing.items() for part in pair] if type(thing) is dict else thing
        paths = [None if type(p) in (dict, list, tuple) else _moved(host, p) for p in parts]
        items = [path or _plain(host, part) for path, part in zip(paths, parts)]
        return collection(type(thing), filter(None, items)) if any(paths) and all(items) else None
    if type(thing) is not str and not issubclass(type(thing), PurePath):
        return None
    for folder in (str(Path(host.assignment.folder, name)) for name in ("home", "temp")):
        if str(thing).startswith(folder):
            rest = str(thing)[len(folder) + 1 :]
            moved = call(Name("operator", "truediv"), FOLDER, Constant(rest)) if rest else FOLDER
            return call(builtin("str"), moved) if type(thing) is str else moved
    return None


def _in_memory(thing: Any) -> Value | None:
    if type(thing) in _FILES and not thing.closed and thing.writable():
        return call(Name("io", "StringIO" if type(thing) is io.TextIOWrapper else "BytesIO"))
    return None


def _plain(host: Host, thing: Any) -> Value | None:
    is_scalar = type(thing) in (str, bytes, int, float, bool, type(None))
    value = Constant(thing) if is_scalar else value_of(thing)
    return value if value and host.project.is_portable(str(thing)) else None
