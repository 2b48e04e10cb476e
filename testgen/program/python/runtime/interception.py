"""Stand in front of the functions that an audit hook cannot see.

All of this is installed before the user's module is imported, so that `from time import time`
gets ours.
"""

# ruff: noqa: SIM905 - lists of words read best as text

from __future__ import annotations

import asyncio
import contextlib
import os
import pathlib
import sys
import time
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any

from testgen.program.python.runtime.guards import Guards
from testgen.program.python.runtime.limits import is_importing
from testgen.program.python.runtime.messages import Obstacle

_SLEEP_SECONDS = 0.2  # that one test may sleep for real

_UNAUDITED = "os.access os.lstat os.mkfifo os.mknod os.stat _posixsubprocess.fork_exec".split()
_CHANGE_THE_INTERPRETER = (
    "atexit.register os._exit os.abort os.close os.dup2 os.nice os.setsid os.umask signal.alarm "
    "signal.setitimer signal.signal sys.addaudithook sys.setprofile sys.setrecursionlimit "
    "sys.settrace threading.setprofile threading.settrace locale.setlocale resource.setrlimit "
    "logging.basicConfig logging.config.dictConfig logging.config.fileConfig logging.disable "
    "logging.setLoggerClass logging.setLogRecordFactory logging.shutdown"
).split()
_VARY = (
    "getpass.getuser os.cpu_count os.getlogin os.getpid os.getuid os.geteuid os.isatty os.urandom "
    "platform.machine platform.node platform.platform platform.python_version platform.release "
    "platform.system random.choice random.choices random.gauss random.getrandbits random.randint "
    "random.random random.randrange random.sample random.shuffle random.uniform secrets.choice "
    "secrets.token_bytes secrets.token_hex secrets.token_urlsafe shutil.get_terminal_size "
    "shutil.which socket.gethostname time.monotonic time.perf_counter time.time time.time_ns "
    "uuid.uuid1 uuid.uuid4"
).split()
# Compiled clients, which open their connections themselves.
_DATABASE_CLIENTS = {
    "psycopg2._psycopg": "_connect",
    "psycopg.generators": "connect",
    "psycopg_binary._psycopg": "connect",
    "MySQLdb": "connect",
    "pyodbc": "connect",
    "pymssql": "connect",
    "cx_Oracle": "connect",
}


class Intercepted:
    """Calls `before` and then the function. Like a built-in, it is no method inside a class."""

    def __init__(self, function: Any, before: Callable[..., None]) -> None:
        self.__wrapped__, self._before = function, before

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        self._before(*arguments, *keywords.values())
        return self.__wrapped__(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        return getattr(vars(self).get("__wrapped__"), name)


class Interception:
    def __init__(self, guards: Guards) -> None:
        self._guards = guards
        self.mocks_chance = False
        """Refuse the clock, chance, the platform and sleep, so that the search will mock them."""
        self.slept = 0.0

    def install(self) -> None:
        for name in _UNAUDITED:
            _intercept(name, lambda *arguments, name=name: sys.audit(name, *arguments))
        for name in _CHANGE_THE_INTERPRETER:
            _intercept(name, lambda *_, name=name: self._changing(name))
        for name in _VARY:
            _intercept(name, self._varying)
        self._skip_sleeps()
        self._refuse_look_ups()
        self._watch_environment()
        sys.meta_path.insert(0, _ClientFinder(lambda *_: self._guards.refuse(Obstacle.DATABASE)))

    def _is_called_by_project(self) -> bool:
        caller = sys._getframe(1)
        while caller.f_code.co_filename == __file__ and caller.f_back:
            caller = caller.f_back
        return self._guards.project.owns_file(caller.f_code.co_filename) and not is_importing(
            caller
        )

    def _changing(self, name: str) -> None:
        is_own_file = name == "os.close" and self._guards.uses_files
        if self._guards.is_strict and not is_own_file and self._is_called_by_project():
            self._guards.refuse(Obstacle.INTERPRETER)

    def _varying(self, *_: Any) -> None:
        if self.mocks_chance and self._is_called_by_project():
            self._guards.refuse(Obstacle.CHANCE)

    def _skip_sleeps(self) -> None:
        real_sleep = asyncio.sleep

        def sleep(seconds: float) -> None:
            if seconds < 0:
                raise ValueError("sleep length must be non-negative")
            self.slept += seconds
            is_mockable = self.mocks_chance and self._is_called_by_project()
            if self._guards.is_strict and (is_mockable or self.slept > _SLEEP_SECONDS):
                self._guards.refuse(Obstacle.SLEEP)

        async def async_sleep(delay: float, result: Any = None) -> Any:
            if delay > 0:  # else it only lets other tasks run
                sleep(delay)
            return await real_sleep(min(delay / 1000, 0.001), result)

        time.sleep = Intercepted(lambda _: None, sleep)
        asyncio.sleep = async_sleep

    def _refuse_look_ups(self) -> None:
        """asyncio looks a host up in a thread, where nothing tells which call is to be mocked."""
        look_up, guards = asyncio.BaseEventLoop.getaddrinfo, self._guards

        def refused(*arguments: Any, **keywords: Any) -> Any:
            guards.refuse(Obstacle.NETWORK)
            return look_up(*arguments, **keywords)

        asyncio.BaseEventLoop.getaddrinfo = refused  # type: ignore[method-assign]

    def _watch_environment(self) -> None:
        look_up, guards = type(os.environ).__getitem__, self._guards

        def watched(environment: Any, name: Any) -> Any:
            try:
                return look_up(environment, name)
            except KeyError:
                guards.unset[name] = guards.unset.get(name) or guards.is_asked_by_project()
                raise

        type(os.environ).__getitem__ = watched  # type: ignore[method-assign]


def replace_function(module: Any, name: str, new: Any) -> Any:
    """Gives the old one. Before Python 3.11, pathlib has its own references to some."""
    old, accessor = getattr(module, name), getattr(pathlib, "_NormalAccessor", None)
    setattr(module, name, new)
    if getattr(accessor, name, None) is old:
        setattr(accessor, name, staticmethod(new))
    return old


def _intercept(dotted: str, before: Callable[..., None]) -> None:
    module_name, _, name = dotted.rpartition(".")
    with contextlib.suppress(ImportError, AttributeError):  # not on this platform
        module = import_module(module_name)
        function = getattr(module, name)
        replace_function(module, name, intercepted := Intercepted(function, before))
        for able in (os.supports_dir_fd, os.supports_fd, os.supports_follow_symlinks):
            if function in able:
                able.add(intercepted)


class _ClientFinder:
    """Guards a database client as soon as it is imported."""

    def __init__(self, refuse: Callable[..., None]) -> None:
        self._refuse = refuse

    def find_spec(self, name: str, path: Sequence[str] | None, *_: Any) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _DATABASE_CLIENTS else None
        if spec and spec.loader:
            execute, connect = spec.loader.exec_module, _DATABASE_CLIENTS[name]

            def execute_and_guard(module: Any) -> None:
                execute(module)
                if hasattr(module, connect):
                    setattr(module, connect, Intercepted(getattr(module, connect), self._refuse))

            spec.loader.exec_module = execute_and_guard  # type: ignore[method-assign]
        return spec
