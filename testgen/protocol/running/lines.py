"""Adapters for a program or a TCP server that answers each line with one line."""

import os
import selectors
import shlex
import signal
import socket
import subprocess
import time
from abc import ABC, abstractmethod
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from testgen.termination import ending_with_us

TIMEOUT = "TIMEOUT"
CLOSED = "CLOSED"
MAX_LINE = 2**20


class _Server(NamedTuple):
    host: str
    port: int
    line_end: str
    greeting: int  # lines that the server sends before it is asked anything


def line_adapter(name: str, folder: Path, timeout: float) -> "LineAdapter":
    """The adapter "exec:COMMAND" or "tcp://HOST:PORT", not yet started. Raises ValueError."""
    if name.startswith("tcp://"):
        return _TcpLines(_server(name), timeout)
    if not (command := shlex.split(name.removeprefix("exec:"))):
        raise ValueError("it needs a command")
    return _ProcessLines(command, folder if folder.is_dir() else Path(), timeout)


def _server(name: str) -> _Server:
    url = urlsplit(name)
    options = {"eol": "lf", "greeting": "0"} | dict(parse_qsl(url.query, keep_blank_values=True))
    if not url.hostname or not url.port:
        raise ValueError("it needs a host and a port")
    line_end = {"lf": "\n", "crlf": "\r\n"}.get(options["eol"].lower())
    if len(options) > 2 or not line_end or not options["greeting"].isdecimal():
        raise ValueError("its options are eol=lf or eol=crlf, and greeting=LINES")
    return _Server(url.hostname, url.port, line_end, int(options["greeting"]))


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

    def __init__(self, server: _Server, timeout: float) -> None:
        super().__init__(timeout, server.line_end)
        self.server = server
        self.socket: socket.socket | None = None

    def open(self) -> None:
        self.socket = socket.create_connection((self.server.host, self.server.port), self.timeout)
        for _ in range(self.server.greeting):
            self.read_line()

    def close(self) -> None:
        if self.socket:
            self.socket.close()

    def send(self, data: bytes) -> None:
        assert self.socket
        self.socket.settimeout(self.timeout)
        self.socket.sendall(data)

    def receive(self, seconds: float) -> bytes:
        assert self.socket
        self.socket.settimeout(seconds)
        return self.socket.recv(65536)


class _ProcessLines(LineAdapter):
    """A new process for each test, on its standard input and output."""

    def __init__(self, command: list[str], folder: Path, timeout: float) -> None:
        super().__init__(timeout)
        self.command, self.folder = command, folder
        self.process: subprocess.Popen[bytes] | None = None
        self.watch = ExitStack()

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
        self.watch.enter_context(ending_with_us(self.process.pid, group=True))

    def close(self) -> None:
        process, self.process = self.process, None
        if process is None or process.stdin is None:
            return
        with self.watch, process:
            try:
                process.stdin.close()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(min(self.timeout, 1))
            finally:  # also if a signal cuts the wait short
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
