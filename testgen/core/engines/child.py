"""Run a native call that has no time limit of its own where it can be ended: in a child process."""

import ctypes
import os
import pickle
import select
import signal
import sys
from collections.abc import Callable
from typing import NoReturn, TypeVar

from testgen.core.deadline import Deadline
from testgen.errors import InputError, OutOfTime

Answer = TypeVar("Answer")

_POLL_MILLISECONDS = 50
_PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>


def run_until(deadline: Deadline, call: Callable[[], Answer], grace: float = 0) -> Answer:
    """What `call` returns, or OutOfTime once the deadline has passed or been stopped.

    It gets `grace` seconds in any case. A system that cannot fork runs the call to its end.

    >>> run_until(Deadline(60), lambda: 6 * 7)
    42
    """
    allowance = Deadline(grace)
    if deadline.expired and allowance.expired:
        raise _out_of_time()
    if not hasattr(os, "fork"):
        return call()
    reader, writer = os.pipe()
    parent, child = os.getpid(), os.fork()
    if child == 0:
        _answer(call, writer, parent)
    os.close(writer)
    try:
        with os.fdopen(reader, "rb") as pipe:
            answered = select.poll()  # `select.select` fails in a process with many open files
            answered.register(pipe, select.POLLIN)
            while not answered.poll(_POLL_MILLISECONDS):
                if deadline.expired and allowance.expired:
                    raise _out_of_time()
            message = pipe.read()
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if not message:
        raise InputError("the solver's process died", "The graph may be too large for the memory.")
    answer: Answer | Exception = pickle.loads(message)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _answer(call: Callable[[], object], writer: int, parent: int) -> NoReturn:
    try:
        _die_with(parent)
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        try:
            answer = call()
        except Exception as error:
            answer = error
        with os.fdopen(writer, "wb") as pipe:
            pickle.dump(answer, pipe)
    finally:
        os._exit(0)


def _die_with(parent: int) -> None:
    """Native code runs no Python handler, so only the kernel can end it when the parent is gone."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)


def _out_of_time() -> OutOfTime:
    return OutOfTime("the time ran out before a solution was found", "Raise the time limit.")
