"""Adapters for a program or a TCP server that answers each line with one reply."""

import json
import os
import re
import selectors
import shlex
import signal
import socket
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, unquote_plus, urlsplit

from testgen.termination import ending_with_us

TIMEOUT = "TIMEOUT"
CLOSED = "CLOSED"
MAX_LINE = 2**20
_GREETING_PAUSE = 1  # seconds of silence that end a greeting which is not closed as a reply is
_OPTIONS = {"eol": "lf", "greeting": "0", "last": "", "take": ""}


class _Server(NamedTuple):
    host: str
    port: int
    line_end: str
    greeting: int  # lines that the server sends before it is asked anything
    last: re.Pattern[str] | None  # a reply goes on until a line matches this
    take: re.Pattern[str] | None  # the part of that line that is the output


class _Reply(str):
    """The last line of a reply. A model may give the `first_line` instead."""

    first_line: str


def line_adapter(name: str, folder: Path, timeout: float) -> "LineAdapter":
    """The adapter "exec:COMMAND" or "tcp://HOST:PORT", not yet started. Raises ValueError."""
    if name.startswith("tcp://"):
        return _TcpLines(_server(name), timeout)
    command, kind = shlex.split(name.removeprefix("exec:")), _ProcessLines
    if command[:1] == ["--json"]:
        command, kind = command[1:], _JsonLines
    if not command:
        raise ValueError("it needs a command")
    return kind(command, folder if folder.is_dir() else Path(), timeout)


def _server(name: str) -> _Server:
    # People type patterns as they are, so "#" is no fragment, and "&" parts only options.
    address, _, query = name.partition("?")
    url = urlsplit(address)
    if not url.hostname or not url.port:
        raise ValueError("it needs a host and a port")
    settings = (part.partition("=") for part in re.split(r"&(?=\w+=|$)", query) if part)
    options = _OPTIONS | {option: _decoded(value) for option, _, value in settings}
    line_end = {"lf": "\n", "crlf": "\r\n"}.get(options["eol"].lower())
    if len(options) > len(_OPTIONS) or not line_end or not options["greeting"].isdecimal():
        raise ValueError(
            "its options are eol=lf or eol=crlf, greeting=LINES, last=REGEX and take=REGEX"
        )
    last, take = (_pattern(option, options[option]) for option in ("last", "take"))
    return _Server(url.hostname, url.port, line_end, int(options["greeting"]), last, take)


def _decoded(value: str) -> str:
    r"""A "+" is a space only in what a program has encoded whole.

    >>> print(_decoded(r"^\d+%20ok"), _decoded("%5E%5Cd%2B+ok"))
    ^\d+ ok ^\d+ ok
    """
    encoded = "%" in value and re.fullmatch(r"([\w.~*+-]|%[0-9A-Fa-f]{2})*", value)
    return unquote_plus(value) if encoded else unquote(value)


def _pattern(option: str, text: str) -> re.Pattern[str] | None:
    try:
        return re.compile(text) if text else None
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"{option}={text} is no regular expression: {error}") from None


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
        try:
            return self.read_reply(time.monotonic() + self.timeout)
        except TimeoutError:
            return TIMEOUT
        except EOFError:
            return CLOSED

    def read_reply(self, end: float) -> str:
        return self.read_line(end)

    def read_line(self, end: float) -> str:
        """Raises TimeoutError at the moment `end`, and EOFError if the channel is closed."""
        while b"\n" not in self.received and len(self.received) < MAX_LINE:
            if (seconds := end - time.monotonic()) <= 0:
                raise TimeoutError
            try:
                data = self.receive(seconds)
            except ConnectionError:
                data = b""
            if not data and not self.received:
                raise EOFError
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
        with suppress(TimeoutError, EOFError):  # the first step will show it
            lines = [
                self.read_line(time.monotonic() + self.timeout) for _ in range(self.server.greeting)
            ]
            if lines:
                self.last_line(lines[-1], time.monotonic() + min(self.timeout, _GREETING_PAUSE))

    def read_reply(self, end: float) -> str:
        first = self.read_line(end)
        last = self.last_line(first, end)
        if self.server.take:
            # A line that does not match stays whole, so that a failure shows it.
            taken = self.server.take.search(last)
            return (taken[min(1, taken.re.groups)] or "") if taken else last
        reply = _Reply(last)
        reply.first_line = first
        return reply

    def last_line(self, line: str, end: float) -> str:
        while self.server.last and not self.server.last.search(line):
            line = self.read_line(end)
        return line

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


class _JsonLines(_ProcessLines):
    """Each line that the program reads has the input, and the guards to arrange before it."""

    given: Mapping[str, bool] = {}

    def arrange(self, conditions: Mapping[str, bool]) -> None:
        self.given = conditions

    def step(self, symbol: str) -> str:
        line, self.given = json.dumps({"input": symbol, "given": self.given}), {}
        return super().step(line)
