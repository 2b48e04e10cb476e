"""Leaving nothing behind when this process is told to end, or is killed."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_REQUESTS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
_REPEATS = 2  # of a signal, a second apart, before we end with no more cleaning
_SIGNALLED = 128  # plus its number, what a shell reports for a death by a signal
# `read` fails when our end of its pipe closes with no line sent, which only our death does.
_WATCHER = 'read -r _ || kill -s "$1" -- "$2"'


class Terminated(BaseException):
    """Not an Exception, so that only `finally` and `with` act on it."""


@contextmanager
def cleaning_up_on_sigterm() -> Iterator[None]:
    """Unwind the block on SIGTERM or SIGHUP, and then die of that signal.

    Python runs no handler during a solver's native call, so this goes only around what has
    something to clean up. A handler that the caller has set is left alone.
    """
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        if not received:
            received.append(number)
            threading.Thread(target=_insist, args=[number], daemon=True).start()
        if not _is_unwinding():
            raise Terminated

    may_handle = threading.current_thread() is threading.main_thread()
    ours = [n for n in _REQUESTS if may_handle and signal.getsignal(n) is signal.SIG_DFL]
    try:
        for number in ours:
            signal.signal(number, unwind)
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def _is_unwinding() -> bool:
    error = sys.exception()
    while error and not isinstance(error, Terminated):
        error = error.__context__
    return error is not None


def _insist(number: int) -> None:
    """A `__del__` or an adapter may swallow the exception, and native code may hold it up."""
    for _ in range(_REPEATS):
        time.sleep(1)
        os.kill(os.getpid(), number)
    time.sleep(1)
    os._exit(_SIGNALLED + number)


@contextmanager
def ending_with_us(child: int, *, group: bool) -> Iterator[None]:
    """If we die in the block, kill the `group` that a child leads, or else terminate the child.

    A shell keeps watch, since we cannot act on SIGKILL and the child may be stuck in native code.
    """
    if os.name != "posix":
        yield
        return
    order = ("KILL", f"-{child}") if group else ("TERM", str(child))
    watcher = subprocess.Popen(
        ["/bin/sh", "-c", _WATCHER, "testgen-watcher", *order],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # out of reach of a signal to our whole group
    )
    try:
        yield
    finally:
        watcher.communicate(b"\n")
