"""What the command prints: results on standard output, all else on standard error."""

import io
import logging
import sys
from typing import TextIO

from testgen.render.escape import line


def say(text: str) -> None:
    _print(text, sys.stdout)


def complain(text: str) -> None:
    _print(text, sys.stderr)


def print_document(json: str) -> None:
    """JSON is UTF-8, whatever the terminal's encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    print(json, end="", flush=True)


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
    print(shown.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
