"""Notice changes of state, and undo those of shared objects, so that runs do not see each other."""

from __future__ import annotations

import builtins
import gc
import logging
import sys
from collections import deque
from collections.abc import Iterator
from enum import Enum, EnumMeta
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

from testgen.program.python.model.values import Constant, Name, Value, attribute, call, item
from testgen.program.python.runtime.project import Project, look_up

_MOST_ITEMS = 30_000  # every run compares them all
_LARGEST_HOLDER = 2000
_DEPTH = 4
_MOST_MARKS = 400
_PLAIN = (str, int, float, bool, bytes, type(None))
_CODE = (type, FunctionType, BuiltinFunctionType, ModuleType, Enum)
_OPAQUE = ("array", "bytearray", "ndarray", "Random", "OrderedDict", "SimpleQueue", "lock", "RLock")
_CONTAINERS = (dict, list, set)
_FILLED = ("Logger", "_ActionsContainer")  # of the library, but a project sets them up
_PYTHONS_OWN = ("_cache", "_abc_impl")
_PROCESS_WIDE = (
    *(Name("sys", name) for name in ("argv", "meta_path", "path", "path_hooks")),
    Name("logging", "root"),
    Name("logging", "root.manager"),
)
_HOOKS = (
    *((sys, name) for name in ("excepthook", "displayhook", "stdin", "stdout", "stderr")),
    *((sys, name) for name in ("argv", "meta_path", "path")),
    *((builtins, name) for name in ("__import__", "input", "open", "print")),
)


class SharedState:
    """The project's globals and class attributes, what those contain, and caches.

    Each holder of state is known by an expression, so that a suite can restore it too.
    """

    def __init__(self, project: Project) -> None:
        self._project = project
        self._holders: list[tuple[Any, Value]] = []
        self._live: list[Any] = []
        self._saved: list[Any] = []
        self._caches: list[tuple[Any, Value]] = []
        self._seen: set[int] = set()
        self._room = _MOST_ITEMS
        self._modules = 0
        self._hooks = [getattr(module, name) for module, name in _HOOKS]
        for name in _PROCESS_WIDE:
            holder: Any = sys.modules[name.module]
            for part in name.path.split("."):
                holder = getattr(holder, part)
            self._remember(holder, name, 2)
        self.adopt_modules()
        for title, logger in list(logging.root.manager.loggerDict.items()):
            if title.partition(".")[0] == project.package and isinstance(logger, logging.Logger):
                self._remember(logger, call(Name("logging", "getLogger"), Constant(title)), 2)

    def adopt_modules(self) -> None:
        if self._modules != len(sys.modules):
            self._modules = len(sys.modules)
            for module in self._project.modules():
                vars(module).setdefault("__warningregistry__", {})  # a warning is no change
                self._remember(module, Name(module.__name__), _DEPTH)

    def restore(self) -> frozenset[Value]:
        """Undo all changes, and give the holders that had any."""
        changed = {name for cache, name in self._caches if cache.cache_info().currsize}
        for cache, _ in self._caches if changed else ():
            cache.cache_clear()
        if _differs(self._live, self._saved):
            for (holder, name), live, saved in zip(self._holders, self._live, self._saved):
                if _differs(live, saved) and _restore(holder, live, saved):
                    changed.add(name)
            logging.root.setLevel(logging.root.level)  # loggers remember what they are enabled for
        for (module, hook), original in zip(_HOOKS, self._hooks):
            if getattr(module, hook, None) is not original:
                setattr(module, hook, original)
                changed.add(Name(module.__name__))
        self.adopt_modules()
        return frozenset(changed)

    def changes(self) -> Iterator[tuple[Value, Any]]:
        """Each public place of the project that holds something new, with what it holds."""
        for (holder, name), live, saved in zip(self._holders, self._live, self._saved):
            if not _differs(live, saved) or not self._is_public(name):
                continue
            if not isinstance(saved, dict) or (holder is live and saved.keys() - live.keys()):
                yield name, holder
                continue
            for key, value in list(live.items()):
                if type(key) in _PLAIN and saved.get(key, saved) is not value:
                    if holder is live:
                        yield item(name, Constant(key)), value
                    elif key[:1] != "_" and type(value) is not ModuleType:
                        yield attribute(name, key), value  # an imported name would be stale

    def _is_public(self, name: Value) -> bool:
        return (
            isinstance(name, Name)
            and name.module.partition(".")[0] == self._project.package
            and not any(part[:1] == "_" for part in name.path.split("."))
        )

    def _remember(self, root: Any, name: Value, depth: int) -> None:
        pending = deque([(root, name, depth)])
        while pending:  # breadth first, so that each gets its shortest name
            thing, name, depth = pending.popleft()
            if type(thing) not in _PLAIN and id(thing) not in self._seen and depth:
                parts = self._take(thing, name, is_root=thing is root)
                pending += [(part, inner, depth - 1) for part, inner in parts]

    def _take(self, thing: Any, name: Value, is_root: bool) -> list[tuple[Any, Value]]:
        """Keep a copy if the thing holds state, and give what is inside."""
        kind = type(thing)
        if kind is FunctionType:
            return self._of_function(thing, name) if self._project.owns(thing) else []
        if kind.__module__ == "functools" and hasattr(thing, "cache_info"):
            self._seen.add(id(thing))
            self._caches.append((thing, name))
            return []
        if issubclass(kind, _CONTAINERS):
            base = next(base for base in _CONTAINERS if issubclass(kind, base))
            live: Any = thing
        elif is_root or self._has_own_attributes(thing):
            base, live = dict, vars(thing)
        else:
            return []
        saved = _plain_copy(live, base)
        if len(saved) > min(self._room, _LARGEST_HOLDER):
            return []
        self._seen.add(id(thing))
        self._room -= len(saved)
        self._holders.append((thing, name))
        self._live.append(live)
        self._saved.append(saved)
        if live is not thing:
            names = (k for k in saved if k.isidentifier() and k[:2] != "__")
            return [(saved[k], _member(name, k)) for k in names if k not in _PYTHONS_OWN]
        keys = saved if base is dict else range(len(saved)) if base is list else ()
        return [(saved[key], item(name, Constant(key))) for key in keys if type(key) in _PLAIN]

    def _of_function(self, function: FunctionType, name: Value) -> list[tuple[Any, Value]]:
        """It may keep state in a default, in a closure, or in an attribute of its own."""
        self._seen.add(id(function))
        parts = [
            (default, item(_member(name, "__defaults__"), Constant(at)))
            for at, default in enumerate(function.__defaults__ or ())
        ]
        for at, cell in enumerate(function.__closure__ or ()):
            if type(held := look_up(cell, "cell_contents")) in _CONTAINERS:
                cells = _member(name, "__closure__")
                parts.append((held, attribute(item(cells, Constant(at)), "cell_contents")))
        is_stateful = vars(function) or function.__name__ in function.__code__.co_names
        return parts + ([(vars(function), _member(name, "__dict__"))] if is_stateful else [])

    def _has_own_attributes(self, thing: Any) -> bool:
        kind = type(thing)
        if issubclass(kind, (Enum, EnumMeta, ModuleType)):  # an enum's caches are Python's affair
            return False
        if issubclass(kind, type):
            return self._project.owns(thing)
        is_watched = self._project.owns(kind) or any(b.__name__ in _FILLED for b in kind.__mro__)
        return is_watched and any("__dict__" in vars(base) for base in kind.__mro__)


def _member(owner: Value, name: str) -> Value:
    return owner.dot(name) if isinstance(owner, Name) else attribute(owner, name)


def _plain_copy(live: Any, base: Any) -> Any:
    """Without running the code of a subclass."""
    if base is dict:
        return dict(dict.items(live) if isinstance(live, dict) else live)
    return base(base.__iter__(live))


def _differs(now: Any, saved: Any) -> bool:
    try:
        return bool(now != saved)
    except Exception:  # an array, say, has replaced a value
        return True


def _restore(holder: Any, live: Any, saved: Any) -> bool:
    if holder is live:
        live.clear()
        (live.extend if isinstance(saved, list) else live.update)(saved)
        return True
    changed = False
    for name, value in list(live.items()):
        if name.startswith("__") or (name not in saved and type(value) is ModuleType):
            saved[name] = value  # Python's own caches, and submodules that were imported late
        elif name not in saved:
            changed = True
            type.__delattr__(holder, name) if isinstance(holder, type) else live.pop(name)
    for name, value in saved.items():
        if live.get(name, saved) is not value:
            changed = True
            if isinstance(holder, type):
                type.__setattr__(holder, name, value)
            else:
                live[name] = value
    return changed


def imprint(thing: Any) -> list[Any]:
    """A list that differs once the object has changed. It calls none of the object's code."""
    marks: list[Any] = []
    pending, seen = [thing], set()
    while pending:
        part = pending.pop()
        kind = type(part)
        if kind in _PLAIN:
            marks.append(part)
        elif id(part) in seen or issubclass(kind, _CODE) or kind.__name__ in _SHARED:
            marks.append(id(part))
        elif kind.__name__ in ("StringIO", "BytesIO"):
            marks.append(None if part.closed else part.getvalue())
        elif len(marks) > _MOST_MARKS or kind.__name__ in _OPAQUE or hasattr(kind, "__next__"):
            return [object()]  # there is no telling, so assume that it changes
        else:
            seen.add(id(part))
            inside = gc.get_referents(part) + (list(part) if kind is dict else [])
            marks.append((id(part), len(inside)))
            pending += inside
    return marks


# What stands for the world, and is no part of an object's own state.
_SHARED = ("Logger", "RootLogger", "Pattern", "_Output", "_NoInput", "StubObject", "MockObject")
