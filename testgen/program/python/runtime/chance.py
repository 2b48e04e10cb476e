"""Vary what a test must not depend on: the clock, chance, and the machine it runs on."""

from __future__ import annotations

import datetime
import getpass
import os
import pickle
import platform
import random
import socket
import sys
import time
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any

from testgen.program.python.runtime.project import OUR_CODE

_ZONES = ("Asia/Kolkata", "America/St_Johns")
_YEAR = 365 * 24 * 3600
_USERS, _HOSTS = ("ada", "grace"), ("laptop", "server")
_REAL_DATETIME = datetime.datetime


def vary_machine(variant: int) -> None:
    """Pose as a machine with other names, and another time zone, command line and processor."""
    user, host = _USERS[variant % 2], _HOSTS[variant % 2]
    getpass.getuser = os.getlogin = lambda: user
    socket.gethostname = platform.node = lambda: host
    if variant % 2:
        os.environ.update(TZ=_ZONES[variant // 2 % len(_ZONES)])
        cores = (os.cpu_count() or 1) + variant
        os.cpu_count = lambda: cores
        sys.argv = ["pytest", "-q", f"tests{variant}"]
        if sys.platform != "win32":
            time.tzset()


class Chance:
    """Notices a run that reads a clock or draws a random number, and can make the clocks jump.

    Install it before the user's module is imported, so that `from time import time` gets ours.
    """

    def __init__(self, seed: int) -> None:
        self._consulted = False
        self._random = random.Random(seed)
        self._offset = self._stride = 0.0
        self._random_state = _states_of_generators()

    def install(self) -> None:
        for name in ("time", "monotonic", "perf_counter", "process_time"):
            setattr(time, name, self._clock(getattr(time, name), 1))
            setattr(time, f"{name}_ns", self._clock(getattr(time, f"{name}_ns"), 10**9))
        for name in ("localtime", "gmtime", "ctime"):
            setattr(time, name, _defaulting_to(getattr(time, name), 0, lambda: time.time()))
        time.strftime = _defaulting_to(time.strftime, 1, lambda: time.localtime())
        time.asctime = _defaulting_to(time.asctime, 0, lambda: time.localtime())
        os.urandom = self._noticed(os.urandom)
        vars(random)["_urandom"] = os.urandom
        random.Random.seed = self._noticed(random.Random.seed)  # type: ignore[method-assign]

    def watch_datetime(self, modules: Iterable[ModuleType]) -> None:
        """`datetime.now` reads the system's clock directly, so these modules get a subclass."""
        stand_in = type(sys)("datetime")
        vars(stand_in).update(vars(datetime), datetime=_Datetime)
        stand_ins = {id(datetime): stand_in, id(_REAL_DATETIME): _Datetime}
        for module in modules:
            for key, value in list(vars(module).items()):
                if id(value) in stand_ins:
                    setattr(module, key, stand_ins[id(value)])

    def begin(self, jump: bool) -> None:
        """Get ready for a run: on the true clock, or on one that is far off and runs wild."""
        self._consulted = False
        self._offset = self._random.uniform(-2, 30) * _YEAR if jump else 0.0
        self._stride = self._random.choice([0, 0.01, 7.0, 1e5]) if jump else 0.0
        self._random_state = _states_of_generators()

    def was_consulted(self) -> bool:
        return self._consulted or _states_of_generators() != self._random_state

    def _clock(self, real: Callable[[], Any], per_second: int) -> Callable[[], Any]:
        def clock() -> Any:
            now = real()
            caller = sys._getframe(1)
            while caller.f_code.co_filename.startswith(OUR_CODE) and caller.f_back:
                caller = caller.f_back
            if caller.f_globals.get("__name__", "").startswith(_SCHEDULERS):
                return now
            self._consulted = True
            self._offset += self._stride
            return now + type(now)(self._offset * per_second)

        return clock

    def _noticed(self, real: Callable[..., Any]) -> Any:
        def noticed(*arguments: Any, **options: Any) -> Any:
            self._consulted = True
            return real(*arguments, **options)

        return noticed


def _states_of_generators() -> object:
    """They change with each number drawn. numpy seeds its newer generators through `random`."""
    numpy_random = sys.modules.get("numpy.random")
    return random.getstate(), numpy_random and pickle.dumps(numpy_random.get_state())


# They would wait for years, or they note the time without acting on it.
_SCHEDULERS = ("asyncio", "anyio", "threading", "queue", "selectors", "logging")


def _defaulting_to(real: Callable[..., Any], position: int, now: Callable[[], Any]) -> Any:
    """A function whose optional argument for the time defaults to our clock."""

    def function(*arguments: Any) -> Any:
        is_given = len(arguments) > position and arguments[position] is not None
        return real(*arguments) if is_given else real(*arguments[:position], now())

    return function


class _LikeDatetime(type):
    def __instancecheck__(cls, instance: Any) -> bool:
        return isinstance(instance, _REAL_DATETIME)

    def __subclasscheck__(cls, subclass: type) -> bool:
        return issubclass(subclass, _REAL_DATETIME)


class _Datetime(_REAL_DATETIME, metaclass=_LikeDatetime):
    def __new__(cls, *arguments: Any, **options: Any) -> Any:
        return _REAL_DATETIME(*arguments, **options)

    @classmethod
    def now(cls, tz: Any = None) -> Any:
        return _REAL_DATETIME.fromtimestamp(time.time(), tz)

    @classmethod
    def utcnow(cls) -> Any:
        return cls.now(datetime.timezone.utc).replace(tzinfo=None)
