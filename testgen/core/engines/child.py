"""Run a native call that has no time limit of its own where it can be ended: in a child process.

A child also puts a second core to work.
"""

import ctypes
import logging
import os
import pickle
import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NoReturn, TypeVar

from testgen.core.deadline import Deadline
from testgen.errors import InputError, OutOfTime

Answer = TypeVar("Answer")

_POLL_MILLISECONDS = 50
_HAND_IN_SECONDS = 0.7  # for a child to end its step and send what it has
_PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>

_log = logging.getLogger(__name__)


class _Died(InputError):
    """A child ended before it had answered."""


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
    with _started(call) as (_, answer):
        return answer(lambda: deadline.expired and allowance.expired)


def run_beside(
    deadline: Deadline, here: Callable[[], Answer], there: Callable[[], Answer]
) -> list[Answer]:
    """The answers of two calls that watch the deadline, of which a child makes the second.

    That one is left out if it comes too late, or if the child dies. Where there can be no child,
    the calls are made in turn.

    >>> run_beside(Deadline(60), lambda: 6, lambda: 7)
    [6, 7]
    """
    if not hasattr(os, "fork"):
        return [here(), there()]

    def stoppable() -> Answer:
        signal.signal(signal.SIGUSR1, lambda *_: deadline.stop())
        return there()

    with ExitStack() as stack:
        try:
            child, answer = stack.enter_context(_started(stoppable))
        except OSError:  # no memory, or a limit on processes
            return [here(), there()]
        answers = [here()]
        allowance: Deadline | None = None

        def is_late() -> bool:
            nonlocal allowance
            if allowance is None and deadline.expired:
                os.kill(child, signal.SIGUSR1)  # its copy of the deadline knows nothing of Ctrl-C
                allowance = Deadline(_HAND_IN_SECONDS)
            return allowance is not None and allowance.expired

        try:
            answers.append(answer(is_late))
        except _Died:
            if allowance is None:  # or the signal ended a child that was not yet ready for it
                _log.warning("a second process died, perhaps for lack of memory; its work is lost")
        except OutOfTime:
            pass
        return answers


@contextmanager
def _started(
    call: Callable[[], Answer],
) -> Iterator[tuple[int, Callable[[Callable[[], bool]], Answer]]]:
    """A child's id, and a function that waits for its answer until a test says that it is late."""
    reader, writer = os.pipe()
    try:
        parent, child = os.getpid(), os.fork()
    except OSError:
        os.close(reader)
        os.close(writer)
        raise
    if child == 0:
        _answer(call, writer, parent)
    os.close(writer)

    def wait(is_late: Callable[[], bool]) -> Answer:
        answered = select.poll()  # `select.select` fails in a process with many open files
        answered.register(pipe, select.POLLIN)
        while not answered.poll(_POLL_MILLISECONDS):
            if is_late():
                raise _out_of_time()
        try:
            answer: Answer | Exception = pickle.loads(pipe.read())
        except (EOFError, pickle.UnpicklingError):
            cause = "the solver's process died"
            raise _Died(cause, "The graph may be too large for the memory.") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    try:
        with os.fdopen(reader, "rb") as pipe:
            yield child, wait
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)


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
