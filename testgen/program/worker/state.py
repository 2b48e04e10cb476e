"""Notice changes of state, and undo those of a module, so that runs do not see each other."""

from __future__ import annotations

import gc
from collections import deque
from enum import Enum, EnumMeta
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

_MOST_ITEMS = 5000  # every run compares them all
_DEPTH = 3
_CONTAINER_MODULES = ("builtins", "collections")
_PYTHONS_OWN = ("__builtins__", "__warningregistry__")
_MOST_MARKS = 400
_PLAIN = (str, int, float, bool, bytes, type(None))
_CODE = (type, FunctionType, BuiltinFunctionType, ModuleType, Enum)
_OPAQUE = ("array", "bytearray", "ndarray", "Random", "OrderedDict", "SimpleQueue", "lock", "RLock")


class ModuleState:
    """Covers globals, class attributes, mutable defaults, what those contain, and caches."""

    def __init__(self, module: ModuleType) -> None:
        self._module_name = module.__name__
        self._containers: list[tuple[Any, Any]] = []
        self._classes: list[tuple[type, dict[str, Any]]] = []
        self._caches: list[Any] = []
        self._seen: set[int] = set()
        self._room = _MOST_ITEMS
        vars(module).setdefault("__warningregistry__", {})  # a warning is no change of state
        self._globals = vars(module)
        self._names: dict[int, str] = {}
        self._remember(vars(module), _DEPTH + 1, "")

    def restore(self) -> bool:
        """Undo all changes, and say whether there were any."""
        changed = False
        for cache in self._caches:
            cache.cache_clear()
        for container, saved in self._containers:
            if _differs(container, saved):
                changed = True
                container.clear()
                (container.update if isinstance(saved, (dict, set)) else container.extend)(saved)
        for owner, attributes in self._classes:
            if _differs(vars(owner), attributes):
                changed = _restore_class(owner, attributes) or changed
        return changed

    def changed_names(self) -> frozenset[tuple[str, bool]]:
        """The globals and class attributes that differ now, and whether they changed in place."""
        found = set()
        for holder, saved in (*self._containers, *self._classes):
            name, now = (
                self._names[id(holder)],
                vars(holder) if isinstance(holder, type) else holder,
            )
            if holder is self._globals or isinstance(holder, type):
                rebound = (key for key, value in saved.items() if now.get(key) is not value)
                found |= {
                    (f"{name}.{key}".lstrip("."), False) for key in rebound if key[:2] != "__"
                }
            elif name and _differs(now, saved):
                found.add((name, True))
        return frozenset(found)

    def _remember(self, thing: Any, depth: int, name: str) -> None:
        """`name` is that of the global or class attribute through which the thing is reached."""
        if id(thing) in self._seen or depth == 0:
            return
        self._seen.add(id(thing))
        self._names[id(thing)] = name
        is_scope = thing is self._globals or issubclass(type(thing), type)
        scope = thing if thing is self._globals else vars(thing) if is_scope else {}
        keys = {id(value): f"{name}.{key}".lstrip(".") for key, value in scope.items()}
        for part in self._parts(thing):
            is_default = type(thing) is FunctionType  # which has no name to restore it by
            self._remember(part, depth - 1, keys.get(id(part), "" if is_default else name))

    def _parts(self, thing: Any) -> list[Any]:
        kind = type(thing)
        if issubclass(kind, (dict, list, set, deque)) and kind.__module__ in _CONTAINER_MODULES:
            if len(thing) > self._room:
                return []
            self._room -= len(thing)
            self._containers.append((thing, thing.copy()))
            if isinstance(thing, dict):
                return [value for key, value in thing.items() if key not in _PYTHONS_OWN]
            return list(thing)
        if kind.__module__ == "functools" and hasattr(thing, "cache_clear"):
            self._caches.append(thing)
        elif kind in (property, classmethod, staticmethod):
            return [thing.fget if kind is property else thing.__func__]
        elif kind is FunctionType and thing.__module__ == self._module_name:
            return list(thing.__defaults__ or ())
        elif issubclass(kind, (Enum, EnumMeta)):  # what they cache is Python's own affair
            return []
        elif issubclass(kind, type) and thing.__module__ == self._module_name:
            self._classes.append((thing, dict(vars(thing))))
            return list(vars(thing).values())
        elif kind.__module__ == self._module_name and hasattr(thing, "__dict__"):
            return [vars(thing)]
        return []


def imprint(thing: Any) -> list[Any]:
    """A list that differs once the object has changed. It calls none of the object's code."""
    marks: list[Any] = []
    pending, seen = [thing], set()
    while pending:
        part = pending.pop()
        kind = type(part)
        if kind in _PLAIN:
            marks.append(part)
        elif id(part) in seen or isinstance(part, _CODE):
            marks.append(id(part))
        elif len(marks) > _MOST_MARKS or kind.__name__ in _OPAQUE or hasattr(kind, "__next__"):
            return [object()]  # there is no telling, so assume that it changes
        else:
            seen.add(id(part))
            inside = gc.get_referents(part) + (list(part) if kind is dict else [])
            marks.append((id(part), len(inside)))
            pending += inside
    return marks


def _differs(now: Any, saved: Any) -> bool:
    try:
        return bool(now != saved)
    except Exception:  # an array, say, has replaced a value
        return True


def _restore_class(owner: type, attributes: dict[str, Any]) -> bool:
    changed = False
    for name, value in list(vars(owner).items()):
        if name.startswith("__"):  # Python's own caches, such as __slotnames__
            attributes[name] = value
        elif name not in attributes:
            delattr(owner, name)
            changed = True
    for name, value in attributes.items():
        if vars(owner).get(name) is not value:
            setattr(owner, name, value)
            changed = True
    return changed
