"""Keep the user's code from touching the world by accident. This is no sandbox.

An audit hook sees what the interpreter does on the code's behalf. It cannot see what a compiled
extension does by itself. A refusal notes the calls that led to it, so that one can be mocked.
"""

# ruff: noqa: SIM905, PTH100, PTH110 - lists of words read best as text; the hook must be quick

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from threading import get_ident
from types import FrameType
from typing import Any, NamedTuple

from testgen.program.python.runtime.limits import is_importing
from testgen.program.python.runtime.messages import ALLOWED_BY, Assignment, Obstacle
from testgen.program.python.runtime.project import OUR_CODE, Project, is_standard_file

ANY_NAME = "*"
"""Among the files that were looked for: a folder was listed."""

_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC | os.O_APPEND
_INTERNET = (2, 10, 23, 30)  # AF_INET, and AF_INET6 on Linux, Windows and macOS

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
_READ_EVENTS = frozenset("os.access os.chdir os.listdir os.lstat os.scandir os.stat".split())
_EFFECTS = {
    event: obstacle
    for obstacle, events in {
        Obstacle.NETWORK: "socket.bind socket.connect socket.getaddrinfo socket.gethostbyaddr "
        "socket.gethostbyname socket.getnameinfo socket.sendmsg socket.sendto syslog.syslog",
        Obstacle.SUBPROCESSES: "os.exec os.fork os.forkpty os.posix_spawn os.spawn os.startfile "
        "os.system pty.spawn subprocess.Popen webbrowser.open _posixsubprocess.fork_exec "
        "_winapi.CreateProcess",
        # Never allowed: the search would aim made-up process ids at the user's other programs.
        Obstacle.SIGNALS: "os.kill os.killpg signal.pthread_kill",
    }.items()
    for event in events.split()
}
# These read the system's own data, which is much the same everywhere.
_SYSTEM_READERS = frozenset(
    "gettext importlib inspect linecache mimetypes pkgutil platform site ssl sysconfig tempfile "
    "tokenize traceback warnings zoneinfo".split()
)


class Blocked(BaseException):
    """Not an Exception, so that the code's own handlers let it through."""


class CallSite(NamedTuple):
    """A frame of the project in the middle of a call, and the frame that it called, if any."""

    frame: FrameType
    line: int
    instruction: int
    callee: FrameType | None = None

    @classmethod
    def at(cls, frame: FrameType, callee: FrameType | None = None) -> CallSite:
        return cls(frame, frame.f_lineno, frame.f_lasti, callee)


class Refusal(NamedTuple):
    obstacle: Obstacle
    sites: tuple[CallSite, ...] = ()
    """The innermost first."""
    path: str = ""


class Guards:
    """Refuses effects, and remembers having done so even if the code swallows the refusal."""

    def __init__(self, assignment: Assignment, project: Project) -> None:
        self.allow = assignment.allow
        self.project = project
        self.has_imported = False
        self.is_strict = False
        """Cases run from now on, and reading is watched too."""
        self.consulted: set[str] = set()
        """The files outside the project that its import asked for."""
        self.writable = assignment.folder
        self.refusal: Refusal | None = None
        self.last_read: Refusal | None = None
        """Of a file in the writable folder. It was allowed, but it could be mocked too."""
        self.uses_files = self.writes_files = self.sets_environment = False
        self.files_read: dict[str, bool] = {}
        """For each file in the writable folder or, on import, anywhere: whether it is there."""
        self.unset: dict[str, bool] = {}
        """Each variable that was looked for in vain, and whether the project itself looked."""
        self._lifted_for = 0
        self._private_files = assignment.private_files
        self._code_folders = (assignment.root, assignment.project, sys.prefix, sys.base_prefix)

    def install(self) -> None:
        sys.addaudithook(self._audit)

    def reset(self) -> None:
        self.refusal = self.last_read = None
        self.uses_files = self.writes_files = self.sets_environment = False
        self.files_read, self.unset = {}, {}

    def unset_for_project(self) -> frozenset[str]:
        return frozenset(
            name for name, is_own in self.unset.items() if is_own and name.isidentifier()
        )

    @contextlib.contextmanager
    def lifted(self) -> Iterator[None]:
        """For the worker's own doings, in this thread."""
        before, self._lifted_for = self._lifted_for, get_ident()
        try:
            yield
        finally:
            self._lifted_for = before

    def refuse(self, obstacle: Obstacle, path: str = "") -> None:
        if ALLOWED_BY.get(obstacle) in self.allow or self._lifted_for == get_ident():
            return
        with self.lifted():
            frame = sys._getframe(1)
            is_late_import = self.has_imported and is_importing(frame)
            is_probing = is_late_import or not self.is_strict
            if not is_late_import:
                self.refusal = self.refusal or Refusal(obstacle, tuple(self._sites(frame)), path)
        # Modules often probe their surroundings on import, and expect OSError if they may not.
        raise (PermissionError if is_probing else Blocked)(f"the code {obstacle.value}")

    def is_asked_by_project(self) -> bool:
        """Only the standard library stands between the user's code and here."""
        frame: FrameType | None = sys._getframe(1)
        while frame:
            file = frame.f_code.co_filename
            if self.project.owns_file(file):
                return True
            is_library = not (is_standard_file(file) or file.startswith(OUR_CODE))
            if is_library or _is_system_reader(frame):
                return False
            frame = frame.f_back
        return False

    def is_writable(self, path: Any, folder: int | None = None, *, follow: bool = True) -> bool:
        with self.lifted():
            return Path(self.writable) in _resolved(path, folder, follow).parents

    def _consult(self, place: str) -> None:
        """Note a file, if it is asked for on behalf of a module of the project being imported."""
        frame: FrameType | None = sys._getframe(1)
        while frame and frame.f_code.co_name != "<module>" and not _is_system_reader(frame):
            frame = frame.f_back
        if frame and self.project.owns_file(frame.f_code.co_filename):
            self.consulted.add(place)

    def _sites(self, frame: FrameType | None) -> Iterator[CallSite]:
        callee = None
        while frame:
            file = frame.f_code.co_filename
            if self.project.owns_file(file):
                yield CallSite.at(frame, callee)
            callee = None if file.startswith(OUR_CODE) else frame
            frame = frame.f_back

    def _audit(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event not in _WATCHED or self._lifted_for == get_ident():
            return
        if event in _EFFECTS:
            is_spawn = event in ("subprocess.Popen", "os.posix_spawn", "_posixsubprocess.fork_exec")
            command = arguments[event != "_posixsubprocess.fork_exec"] if is_spawn else None
            if self.has_imported or not _asks_for_version(command):
                self.refuse(_EFFECTS[event])
        elif event == "open":
            self._open(arguments[0], arguments[2])
        elif event in _READ_EVENTS:
            self._read(arguments[0] or ".", is_listing=event in ("os.listdir", "os.scandir"))
        elif event in _FILE_EVENTS:
            for path, folder in _FILE_EVENTS[event]:
                start = None if folder is None else arguments[folder]
                self._write(arguments[path], start, event)
        elif event == "sqlite3.connect":
            if file := database_file(arguments[0]):
                self._write(file, None, event)
        elif event == "socket.__new__":
            if self.is_strict and arguments[1] in (-1, *_INTERNET):
                self.refuse(Obstacle.NETWORK)
        else:
            self.sets_environment = True

    def _open(self, path: Any, flags: int) -> None:
        if isinstance(path, int):
            # A made-up number would close one of the worker's own descriptors.
            is_made_up = sys._getframe(2).f_code.co_filename == self.project.path
            if self.is_strict and (path <= 2 or (is_made_up and not self.uses_files)):
                self.refuse(Obstacle.INTERPRETER, str(path))
        elif path == "/dev/tty":
            self.refuse(Obstacle.INPUT)
        elif flags & _WRITING:
            self._write(path, None, "open")
        elif self._private_files and os.path.abspath(os.fsdecode(path)) in self._private_files:
            self.refuse(Obstacle.READS, os.path.abspath(path))  # only the import gets it, masked
        else:
            self._read(path)

    def _read(self, path: Any, *, is_listing: bool = False) -> None:
        if isinstance(path, int):
            return
        place = os.path.abspath(os.fsdecode(path))
        is_own = f"{place}{os.sep}".startswith(self.writable + os.sep)
        if not self.has_imported and (is_own or not place.startswith(self._code_folders)):
            self._consult(place)
        with self.lifted():
            if is_own or not self.is_strict:
                self.uses_files = True
                if not self.is_strict or self.is_asked_by_project():
                    self.files_read.setdefault(place, os.path.exists(place))
                if self.is_strict and is_listing and self.is_asked_by_project():
                    self.files_read.setdefault(os.path.join(place, ANY_NAME), False)  # noqa: PTH118
                if self.is_strict:
                    self.last_read = Refusal(Obstacle.READS, tuple(self._sites(sys._getframe())))
                return
            is_ancestor = any(
                f"{folder}{os.sep}".startswith(place.rstrip(os.sep) + os.sep)
                for folder in (self.writable, *self._code_folders)
            )
            # What ships with the code is there on every machine. What is missing may not be.
            is_shipped = place.startswith(self._code_folders) and os.path.exists(place)
            is_harmless = place == os.devnull or (not is_listing if is_ancestor else is_shipped)
        if not is_harmless and self.is_asked_by_project() and not is_importing(sys._getframe()):
            self.refuse(Obstacle.READS, place)

    def _write(self, path: Any, folder: int | None, event: str) -> None:
        if not isinstance(path, int) and os.fsdecode(path) == os.devnull:
            return
        self.uses_files = self.writes_files = True
        if not self.has_imported and not isinstance(path, int):
            self._consult(os.path.abspath(os.fsdecode(path)))
        if self.is_writable(path, folder, follow=event not in ("os.remove", "os.rename")):
            return
        # These change nothing: making the test's own folder, or a temporary file with no name.
        is_scratch = not isinstance(path, int) and os.path.abspath(path) == self.writable
        if not (is_scratch and event in ("os.mkdir", "open")):
            self.refuse(Obstacle.FILES, "" if isinstance(path, int) else os.path.abspath(path))


_WATCHED = frozenset(
    (*_EFFECTS, *_FILE_EVENTS, *_READ_EVENTS, "open", "sqlite3.connect", "socket.__new__")
) | {"os.putenv", "os.unsetenv"}


def _is_system_reader(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").partition(".")[0] in _SYSTEM_READERS


def _asks_for_version(command: Any) -> bool:
    """An import may check that a tool is there, as with `git version`."""
    is_short = isinstance(command, (list, tuple)) and len(command) == 2
    return is_short and command[1] in ("--version", "-version", "version", "-V")


def database_file(database: Any) -> str:
    """The file that SQLite would open; empty for a database in memory."""
    name = os.fsdecode(database)
    is_in_memory = ":memory:" in name or "mode=memory" in name
    return "" if is_in_memory else name.removeprefix("file:").partition("?")[0]


def _resolved(path: Any, folder: int | None, follow: bool) -> Path:
    start = _behind(folder) if folder is not None and folder >= 0 else ""
    place = Path(start, _behind(path) if isinstance(path, int) else os.fsdecode(path))
    if follow or place.name in ("", ".."):
        return Path(os.path.realpath(place))
    return Path(os.path.realpath(place.parent), place.name)


def _behind(descriptor: int) -> str:
    """The path of an open file. Where the system does not tell, it counts as outside."""
    if sys.platform == "darwin":
        import fcntl

        with contextlib.suppress(OSError):
            return os.fsdecode(fcntl.fcntl(descriptor, fcntl.F_GETPATH, bytes(1024))).rstrip("\0")
    return f"/proc/self/fd/{descriptor}"
