"""Keep the user's code from touching the world by accident. This is no sandbox.

An audit hook sees what the interpreter does on the code's behalf. It cannot see what a compiled
extension does by itself.
"""

# ruff: noqa: SIM905 - lists of words read best as text

from __future__ import annotations

import contextlib
import io
import os
import sys
from importlib import import_module
from pathlib import Path
from types import FrameType
from typing import Any, NoReturn

_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND

# For each event that changes files: the positions of its paths, and of their folder descriptors.
_FILE_EVENTS: dict[str, tuple[tuple[int, int | None], ...]] = {
    "os.chflags": ((0, None),),
    "os.chmod": ((0, 2),),
    "os.chown": ((0, 3),),
    "os.link": ((0, 2), (1, 3)),
    "os.mkdir": ((0, 2),),
    "os.mkfifo": ((0, None),),
    "os.mknod": ((0, None),),
    "os.remove": ((0, 1),),
    "os.removexattr": ((0, None),),
    "os.rename": ((0, 2), (1, 3)),
    "os.rmdir": ((0, 1),),
    "os.setxattr": ((0, None),),
    "os.symlink": ((1, 2),),
    "os.truncate": ((0, None),),
    "os.utime": ((0, 3),),
    "shutil.rmtree": ((0, None),),
}
_EFFECTS = {
    **dict.fromkeys(
        (
            "socket.bind socket.connect socket.getaddrinfo socket.gethostbyaddr "
            "socket.gethostbyname socket.getnameinfo socket.sendmsg socket.sendto syslog.syslog"
        ).split(),
        "network",
    ),
    **dict.fromkeys(
        (
            "os.exec os.fork os.forkpty os.posix_spawn os.spawn os.startfile os.system pty.spawn "
            "subprocess.Popen webbrowser.open _posixsubprocess.fork_exec _winapi.CreateProcess"
        ).split(),
        "subprocesses",
    ),
    # Never allowed: the search would aim made-up process ids at the user's other programs.
    **dict.fromkeys(["os.kill", "os.killpg", "signal.pthread_kill"], "signals"),
}
_UNAUDITED = ("os.mkfifo", "os.mknod", "_posixsubprocess.fork_exec")
_REASONS = {
    "files": "writes files outside its scratch folder (see --allow files)",
    "network": "uses the network (see --allow network)",
    "subprocesses": "starts a process (see --allow subprocesses)",
    "signals": "sends a signal to a process",
    "input": "reads standard input",
    "descriptor": "opens a file descriptor that is not its own",
}


class Blocked(BaseException):
    """Not an Exception, so that the code's own handlers let it through."""


class Guards:
    """Refuses effects, and remembers having done so even if the code swallows the refusal."""

    def __init__(self, scratch: str, allow: frozenset[str]) -> None:
        self.allow = allow
        self.refusal: type[BaseException] = Blocked
        self.blocked = ""
        self.uses_files = False
        self.writes_files = False
        self.sets_environment = False
        self.reads_outside = False
        self._scratch = Path(scratch).resolve()

    def install(self) -> None:
        sys.addaudithook(self._audit)
        for event in _UNAUDITED:
            _add_audit_event(event)
        sys.stdin = _NoInput(self)

    def reset(self) -> None:
        self.blocked = ""
        self.uses_files = self.writes_files = self.reads_outside = self.sets_environment = False

    def refuse(self, effect: str) -> None:
        if effect not in self.allow:
            self.stop(_REASONS[effect])

    def stop(self, reason: str) -> NoReturn:
        self.blocked = self.blocked or reason
        raise self.refusal(reason)

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EFFECTS:
            self.refuse(_EFFECTS[event])
        elif event == "open":
            self._open(arguments[0], arguments[2])
        elif event in _FILE_EVENTS:
            for path, folder in _FILE_EVENTS[event]:
                start = None if folder is None else arguments[folder]
                self._write(arguments[path], start, follow=event not in ("os.remove", "os.rename"))
        elif event == "sqlite3.connect":
            self._connect(os.fsdecode(arguments[0]))
        elif event in ("os.putenv", "os.unsetenv"):
            self.sets_environment = True
        elif event == "os.chdir":  # a test must not move the tests that come after it
            self.reads_outside = True
        elif event in ("os.listdir", "os.scandir"):
            self._read(arguments[0] or ".")

    def _open(self, path: Any, flags: int) -> None:
        if isinstance(path, int):
            # A made-up number would close one of the worker's own descriptors.
            if path <= 2 or not (self.uses_files or self.allow):
                self.refuse("descriptor")
        elif flags & _WRITING:
            self._write(path, None)
        else:
            self._read(path)

    def _connect(self, database: str) -> None:
        if ":memory:" not in database and "mode=memory" not in database:
            self._write(database.removeprefix("file:").partition("?")[0], None)

    def _read(self, path: Any) -> None:
        if isinstance(path, int) or _is_importing():
            return
        place = _resolved(path, None)
        if place.is_relative_to(self._scratch):
            self.uses_files = True
        elif not any(place.is_relative_to(folder) for folder in sys.path if folder):
            self.reads_outside = True

    def _write(self, path: Any, folder: int | None, *, follow: bool = True) -> None:
        if path == os.devnull:
            return
        self.uses_files = self.writes_files = True
        if self._scratch not in _resolved(path, folder, follow).parents:
            self.refuse("files")


def _resolved(path: Any, folder: int | None, follow: bool = True) -> Path:
    """Where a path leads. A descriptor counts as outside unless /proc tells otherwise."""
    if isinstance(path, int):
        path = f"/proc/self/fd/{path}"
    start = f"/proc/self/fd/{folder}" if folder is not None and folder >= 0 else ""
    place = Path(start, os.fsdecode(path))
    if follow or place.name in ("", ".."):
        return Path(os.path.realpath(place))
    return Path(os.path.realpath(place.parent), place.name)


def _is_importing() -> bool:
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_filename == __file__:
        frame = frame.f_back
    return frame is not None and "importlib._bootstrap" in frame.f_code.co_filename


def _add_audit_event(event: str) -> None:
    """Make a function that CPython does not audit announce itself."""
    module_name, _, name = event.partition(".")
    with contextlib.suppress(ImportError, AttributeError):
        module = import_module(module_name)
        function = getattr(module, name)

        def audited(*arguments: Any, **options: Any) -> Any:
            sys.audit(event, *arguments, *options.values())
            return function(*arguments, **options)

        setattr(module, name, audited)


class _NoInput(io.TextIOWrapper):
    def __init__(self, guards: Guards) -> None:
        super().__init__(io.BytesIO(), encoding="utf-8")
        self._guards = guards

    def _refuse(self, *_: object) -> Any:
        self._guards.refuse("input")

    read = readline = readlines = __next__ = _refuse
    buffer = property(_refuse)
