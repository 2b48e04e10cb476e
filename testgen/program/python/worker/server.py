"""The worker's loop: read a request, and send its answers as they come.

The first request decides what a worker is for: searching, replaying, or running pytest.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import sys
import traceback
from collections.abc import Callable, Iterator
from typing import IO, Any

from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.importing import CannotImport, inside_pytest
from testgen.program.python.runtime.messages import (
    BeginSearch,
    Bug,
    Done,
    Import,
    ImportFailure,
    Request,
    RunPytest,
)

Handlers = dict[type, Callable[[Any], Iterator[Any]]]


def serve() -> None:
    requests, answers = _take_pipes()

    def send(message: object) -> None:
        answers.write(pickle.dumps(message, protocol=4))
        answers.flush()

    def consult(question: object) -> Any:
        send(question)
        return pickle.load(requests)

    def answer_all(open_service: Callable[[], Handlers], request: Request[Any]) -> None:
        """It never returns, so that no pytest around it can take an error for its own."""
        with _last_words(host, send):
            handlers = open_service()
            while True:
                for answer in handlers[type(request)](request):
                    send(answer)
                host.stopwatch.rest()
                send(Done())
                request = pickle.load(requests)

    host = Host(pickle.load(requests))
    with _last_words(host, send):
        first = pickle.load(requests)
        open_service = _prepare(host, first, consult)
        if isinstance(first, RunPytest):
            answer_all(open_service, first)
        inside_pytest(host.assignment, lambda: answer_all(open_service, first))


def _prepare(
    host: Host, first: Request[Any], consult: Callable[[Any], Any]
) -> Callable[[], Handlers]:
    """Each service is imported on demand: most workers only replay, and should start quickly."""
    if isinstance(first, BeginSearch):
        from testgen.program.python.worker.searching import SearchService

        return SearchService(host, first, consult).open
    if isinstance(first, Import):
        from testgen.program.python.worker.replaying import ReplayService

        return ReplayService(host).open
    from testgen.program.python.worker.confirming import PytestService

    return PytestService(host).open


@contextlib.contextmanager
def _last_words(host: Host, send: Callable[[object], None]) -> Iterator[None]:
    try:
        yield
    except (EOFError, BrokenPipeError):
        pass
    except CannotImport as error:
        send(ImportFailure(str(error), host.guards.unset_for_project()))
    except BaseException:
        with host.guards.lifted():
            send(Bug(traceback.format_exc()))
    finally:
        os._exit(0)  # without waiting for the user's threads or running their exit handlers


def _take_pipes() -> tuple[IO[Any], IO[Any]]:
    """Move the pipes off standard input and output, where the user's code would disturb them."""
    requests, answers = os.dup(0), os.dup(1)
    if sys.platform != "win32":
        with contextlib.suppress(OSError):  # far above the small numbers that inputs hold
            requests, answers = os.dup2(requests, 211, False), os.dup2(answers, 213, False)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nowhere, descriptor)
    return os.fdopen(requests, "rb"), os.fdopen(answers, "wb")
