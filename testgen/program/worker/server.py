"""The worker's loop: read a request, and send its answers as they come."""

from __future__ import annotations

import contextlib
import os
import pickle
import sys
import traceback
from importlib import import_module
from typing import IO, Any

from testgen.program.worker.host import CannotImport, Host
from testgen.program.worker.messages import Done, Failure

# Imported on demand: most workers only replay, and should start quickly.
_SERVICES = {
    "explore": ("testgen.program.search.explore", "Explorer"),
    "refine": ("testgen.program.search.refine", "Refiner"),
    "replay": ("testgen.program.worker.replay", "Replayer"),
    "measure": ("testgen.program.worker.measure", "Measurer"),
}


def serve() -> None:
    requests, answers = _take_pipes()

    def send(message: object) -> None:
        answers.write(pickle.dumps(message, protocol=4))
        answers.flush()

    try:
        name, assignment = pickle.load(requests)
        module, attribute = _SERVICES[name]
        service_class = getattr(import_module(module), attribute)
        service = service_class(Host(assignment))
        while True:
            method, arguments = pickle.load(requests)
            for answer in getattr(service, method)(*arguments):
                send(answer)
            send(Done())
    except (EOFError, BrokenPipeError):
        pass
    except CannotImport as error:
        send(Failure(str(error), is_users=True))
    except BaseException:
        send(Failure(traceback.format_exc(), is_users=False))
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
