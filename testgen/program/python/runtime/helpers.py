"""Functions that a written suite may need. It gets a copy of each one that it names.

So their lines are no longer than a suite's, and only their `def` lines have annotations.
"""

import ast
import copy
import logging
import os
import re
import sys
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any


def itself(thing: Any) -> Any:
    return thing


def apply(function: Any, /, *arguments: Any, **keywords: Any) -> Any:
    return function(*arguments, **keywords)


async def collect(stream: AsyncIterator[Any]) -> list[Any]:
    return [item async for item in stream]


def enter_and_exit(manager: Any) -> Any:
    with manager as value:
        return value


async def inside(manager: Any, call: Any = None) -> Any:
    async with manager as value:
        return await call if call else value


def stopped(original: Any, moment: Any) -> Any:
    """The datetime module, or one of its classes, with a clock that stands still."""
    if original is sys.modules["datetime"]:
        module = SimpleNamespace(**vars(original))
        module.date = stopped(original.date, moment)
        module.datetime = stopped(original.datetime, moment)
        return module

    class Lookalike(type):
        def __instancecheck__(cls, instance: Any) -> bool:
            return isinstance(instance, original)

    members = {
        "__new__": lambda _, *args, **kwargs: original(*args, **kwargs),
        "now": lambda tz=None: moment.replace(tzinfo=tz),
        "utcnow": lambda: moment,
        "today": moment.date if original.__name__ == "date" else lambda: moment,
    }
    return Lookalike(original.__name__, (original,), members)


def node_in(tree: Any, kind: type) -> Any:
    """The first node of a kind in a syntax tree."""
    return next(node for node in ast.walk(tree) if isinstance(node, kind))


@contextmanager
def restored(*holders: Any) -> Iterator[None]:
    """Undo what is done to these modules, classes, objects, containers and caches."""
    kinds = (dict, list, set)
    saved = [copy.copy(h) if isinstance(h, kinds) else dict(vars(h)) for h in holders]
    caches = [holder for holder in holders if hasattr(type(holder), "cache_clear")]
    for cache in caches:
        cache.cache_clear()
    yield
    for cache in caches:
        cache.cache_clear()
    for holder, before in zip(holders, saved):
        if isinstance(holder, kinds):
            holder.clear()
            (holder.extend if isinstance(holder, list) else holder.update)(before)
            continue
        for name, value in list(vars(holder).items()):
            if name not in before and not isinstance(value, type(sys)):
                delattr(holder, name)
        for name, value in dict(before).items():
            if vars(holder).get(name, before) is not value:
                setattr(holder, name, value)
        if isinstance(holder, logging.Logger):
            holder.setLevel(holder.level)  # it remembers what it is enabled for


@contextmanager
def confined_to(folder: Path, *allowed: str) -> Iterator[None]:
    """Refuse the network, processes, and changes to files outside this folder."""
    own = (folder.resolve(), Path(os.devnull))
    events = {
        "network": r"socket\.(bind|connect|getaddrinfo|sendto)",
        "subprocesses": r"subprocess\.Popen|os\.(exec|fork|kill|posix_spawn|system)",
        "files": r"open|shutil\.rmtree|sqlite3\.connect"
        r"|os\.(chmod|chown|link|mkdir|remove|rename|rmdir|symlink|truncate|utime)",
    }

    def is_outside(path: Any) -> bool:
        name = "." if isinstance(path, int) else os.fsdecode(path)
        place = Path(name.removeprefix("file:")).resolve()
        is_cache = "__pycache__" in place.parts or re.match(r"\.coverage\b", place.name)
        return not is_cache and not any(map(place.is_relative_to, own))

    def check(event: str, args: Any) -> None:
        effect = next((e for e in events if re.fullmatch(events[e], event)), None)
        if effect == "files":
            paths = args[:2] if event.endswith(("rename", "link")) else args[:1]
            is_reading = event == "open" and not args[2] & (os.O_WRONLY | os.O_RDWR)
            effect = None if is_reading or not any(map(is_outside, paths)) else effect
        if effect and effect not in allowed:
            raise PermissionError(f"a test may not use {event}")

    checks = vars(confined_to).get("checks")
    if checks is None:  # an audit hook cannot be taken out, so all tests share one
        checks = vars(confined_to)["checks"] = []
        sys.addaudithook(lambda *event: checks and checks[-1](*event))
    checks.append(check)
    yield
    checks.pop()
