"""Ways to reach a system under test: a Python class, an AALpy SUL, a program, or a TCP server."""

import importlib
import os
import re
import selectors
import shlex
import signal
import socket
import subprocess
import sys
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol
from urllib.parse import parse_qsl, urlsplit

from testgen.errors import InputError

DEFAULT_TIMEOUT = 10.0
TIMEOUT = "TIMEOUT"
CLOSED = "CLOSED"
MAX_LINE = 2**20

_FORMS = "Write module:Class, path/file.py:Class, exec:COMMAND or tcp://HOST:PORT."


class Adapter(Protocol):
    def reset(self) -> None:
        """Bring the system to its initial state."""

    def step(self, symbol: str, /) -> object:
        """Give one input, and return the output. It is compared as text; None is no output."""

    def close(self) -> None:
        """Free whatever the adapter holds."""


class PythonName(NamedTuple):
    module: str
    attribute: str
    folder: Path  # the one that a path names


class Server(NamedTuple):
    host: str
    port: int
    line_end: str
    greeting: int  # lines that the server sends before it is asked anything


def read_adapter_name(name: str) -> PythonName | Server | list[str]:
    """What --adapter says, with a command as its words. Nothing is imported or started."""
    try:
        if name.startswith("tcp://"):
            return _server(name)
        if name.startswith("exec:") and (words := shlex.split(name.removeprefix("exec:"))):
            return words
    except ValueError as error:
        raise InputError(f'the adapter "{name}" cannot be used: {error}', _FORMS) from None
    where, _, attribute = name.rpartition(":")
    path = Path(where)
    if attribute.isidentifier() and path.suffix == ".py" and "." not in path.stem:
        return PythonName(path.stem, attribute, path.parent)
    if attribute.isidentifier() and re.fullmatch(r"[\w-]+(\.\w+)*", where):
        return PythonName(where, attribute, Path())
    raise InputError(f'"{name}" does not name an adapter', _FORMS)


def _server(name: str) -> Server:
    url = urlsplit(name)
    options = {"eol": "lf", "greeting": "0"} | dict(parse_qsl(url.query, keep_blank_values=True))
    if not url.hostname or not url.port:
        raise ValueError("it needs a host and a port")
    line_end = {"lf": "\n", "crlf": "\r\n"}.get(options["eol"].lower())
    if len(options) > 2 or not line_end or not options["greeting"].isdecimal():
        raise ValueError("its options are eol=lf or eol=crlf, and greeting=LINES")
    return Server(url.hostname, url.port, line_end, int(options["greeting"]))


def open_adapter(name: str, folder: Path, timeout: float) -> Adapter:
    """Modules are looked for, and commands are run, in `folder`."""
    target = read_adapter_name(name)
    if isinstance(target, Server):
        return _TcpLines(target, timeout)
    if isinstance(target, list):
        return _ProcessLines(target, folder if folder.is_dir() else Path(), timeout)
    places = [str(path.resolve()) for path in (folder / target.folder, target.folder)]
    sys.path[:0] = [place for place in dict.fromkeys(places) if place not in sys.path]
    importlib.invalidate_caches()
    try:
        found = getattr(importlib.import_module(target.module), target.attribute)
        adapter: Any = found() if callable(found) else found
    except (Exception, SystemExit) as error:
        cause = f'the adapter "{name}" does not start: {type(error).__name__}: {error}'
        raise InputError(cause, "Check its name, and that it takes no arguments.") from error
    if hasattr(adapter, "step") and hasattr(adapter, "pre") and hasattr(adapter, "post"):
        return _AalpySul(adapter)
    if not (hasattr(adapter, "step") and hasattr(adapter, "reset")):
        raise InputError(f'"{name}" is no adapter', "Give it the methods reset, step and close.")
    own: Adapter = adapter
    return own


class _AalpySul:
    def __init__(self, sul: Any) -> None:
        self.sul, self.running = sul, False

    def reset(self) -> None:
        self.close()
        self.sul.pre()
        self.running = True

    def step(self, symbol: str) -> object:
        # AALpy saves the input 1 as "1", and turns it back into a number when it loads a model.
        answer = self.sul.step(int(symbol) if re.fullmatch("0|[1-9][0-9]*", symbol) else symbol)
        return str(answer).strip()

    def close(self) -> None:
        if self.running:
            self.running = False
            self.sul.post()


class LineAdapter(ABC):
    """One line in, one line out. Silence is the output TIMEOUT, and a closed channel CLOSED."""

    def __init__(self, timeout: float, line_end: str = "\n") -> None:
        self.timeout, self.line_end = timeout, line_end
        self.received = b""

    @abstractmethod
    def open(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def send(self, data: bytes) -> None: ...

    @abstractmethod
    def receive(self, seconds: float) -> bytes:
        """Some bytes, or none once the channel is closed. Raises TimeoutError."""

    def reset(self) -> None:
        self.close()
        self.received = b""
        self.open()

    def step(self, symbol: str) -> str:
        if "\n" in symbol or "\r" in symbol:
            raise ValueError("an input with a line break cannot be sent as one line")
        with suppress(ConnectionError):  # reading will then show that it is closed
            self.send((symbol + self.line_end).encode())
        return self.read_line()

    def read_line(self) -> str:
        end = time.monotonic() + self.timeout
        while b"\n" not in self.received and len(self.received) < MAX_LINE:
            try:
                data = self.receive(max(end - time.monotonic(), 1e-3))
            except TimeoutError:
                return TIMEOUT
            except ConnectionError:
                data = b""
            if not data and not self.received:
                return CLOSED
            self.received += data or b"\n"
        line, _, self.received = self.received.partition(b"\n")
        return line.removesuffix(b"\r").decode(errors="replace")


class _TcpLines(LineAdapter):
    """A new connection for each test."""

    def __init__(self, server: Server, timeout: float) -> None:
        super().__init__(timeout, server.line_end)
        self.server = server
        self.socket = socket.socket()

    def open(self) -> None:
        self.socket = socket.create_connection((self.server.host, self.server.port), self.timeout)
        for _ in range(self.server.greeting):
            self.read_line()

    def close(self) -> None:
        self.socket.close()

    def send(self, data: bytes) -> None:
        self.socket.settimeout(self.timeout)
        self.socket.sendall(data)

    def receive(self, seconds: float) -> bytes:
        self.socket.settimeout(seconds)
        return self.socket.recv(65536)


class _ProcessLines(LineAdapter):
    """A new process for each test, on its standard input and output."""

    def __init__(self, command: list[str], folder: Path, timeout: float) -> None:
        super().__init__(timeout)
        self.command, self.folder = command, folder
        self.process: subprocess.Popen[bytes] | None = None

    def open(self) -> None:
        self.process = subprocess.Popen(
            self.command,
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self.folder,
            env=os.environ | {"PYTHONUNBUFFERED": "1"},
            start_new_session=True,  # so that its children end with it
        )

    def close(self) -> None:
        process, self.process = self.process, None
        if process is None or process.stdin is None:
            return
        with process:
            process.stdin.close()
            with suppress(subprocess.TimeoutExpired):
                process.wait(min(self.timeout, 1))
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)

    def send(self, data: bytes) -> None:
        assert self.process and self.process.stdin
        self.process.stdin.write(data)

    def receive(self, seconds: float) -> bytes:
        assert self.process and self.process.stdout
        with selectors.DefaultSelector() as selector:
            selector.register(self.process.stdout, selectors.EVENT_READ)
            if not selector.select(seconds):
                raise TimeoutError
        return os.read(self.process.stdout.fileno(), 65536)
