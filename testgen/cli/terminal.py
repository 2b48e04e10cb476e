"""What the command prints: results on standard output, all else on standard error."""

import io
import logging
import os
import sys
from typing import TextIO

from testgen.errors import InputError
from testgen.render.escape import line

_CLOSED_PIPE = 141  # what a shell reports for a program that SIGPIPE ended


def say(text: str) -> None:
    _print(text, sys.stdout)


def complain(text: str) -> None:
    _print(text, sys.stderr)


def print_document(json: str) -> None:
    """JSON is UTF-8, whatever the terminal's encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    _write(json, sys.stdout)


def show_warnings() -> None:
    """Print what the library logs."""
    logger = logging.getLogger("testgen")
    logger.handlers = [_ToStandardError()]
    logger.setLevel(logging.INFO)


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        complain(("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage())


def _print(text: str, stream: TextIO) -> None:
    """Names from an input may hold control codes, or letters that the terminal lacks."""
    shown = "\n".join(map(line, text.split("\n")))
    encoding = stream.encoding or "utf-8"
    _write(shown.encode(encoding, "backslashreplace").decode(encoding) + "\n", stream)


def _write(text: str, stream: TextIO) -> None:
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Python flushes again at exit, and would complain there.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is not sys.stdout:
            return
        if isinstance(error, BrokenPipeError):
            raise SystemExit(_CLOSED_PIPE) from None
        cause = f"the standard output cannot be written: {error.strerror}"
        raise InputError(cause, "Check the free space where it goes.") from None
