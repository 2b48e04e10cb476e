"""Run a native call that has no time limit of its own where it can be ended: in a child process."""

import os
import pickle
import select
import signal
from collections.abc import Callable
from typing import NoReturn, TypeVar

from testgen.core.deadline import Deadline
from testgen.errors import InputError, OutOfTime

Answer = TypeVar("Answer")

_POLL_SECONDS = 0.05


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
    child = os.fork()
    if child == 0:
        _answer(call, writer)
    os.close(writer)
    try:
        with os.fdopen(reader, "rb") as pipe:
            while not select.select([pipe], [], [], _POLL_SECONDS)[0]:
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


def _answer(call: Callable[[], object], writer: int) -> NoReturn:
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
        try:
            answer = call()
        except Exception as error:
            answer = error
        with os.fdopen(writer, "wb") as pipe:
            pickle.dump(answer, pipe)
    finally:
        os._exit(0)


def _out_of_time() -> OutOfTime:
    return OutOfTime("the time ran out before a solution was found", "Raise the time limit.")
