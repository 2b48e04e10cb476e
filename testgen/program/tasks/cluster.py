"""Running tasks on a Dask cluster. Dask gives the tasks of a worker that dies to another."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from testgen.core.deadline import Deadline
from testgen.errors import InputError, Place
from testgen.program.interpreter import find_python
from testgen.program.result import FileResult
from testgen.program.tasks.pool import POLL_SECONDS, never_started
from testgen.program.tasks.task import Task, failed, run_task

CONNECT_SECONDS = 10.0
SECONDS_WITHOUT_WORKERS = 60.0


def run_on_cluster(
    tasks: Sequence[Task], address: str, python: str | None, stop: Deadline
) -> Iterator[FileResult]:
    """The result of each task, as it ends. With no `python`, each worker chooses its own."""
    with _connect(address) as client:
        running = {client.submit(_run, task, python, pure=False): task for task in tasks}
        patience = Deadline(SECONDS_WITHOUT_WORKERS)
        while running and not stop.expired and not patience.expired:
            time.sleep(POLL_SECONDS)
            for future in [future for future in running if future.done()]:
                yield _result(future, running.pop(future))
            with suppress(OSError):
                if client.status == "running" and client.nthreads():
                    patience = Deadline(SECONDS_WITHOUT_WORKERS)
        for task in running.values():
            cause = f"the cluster has had no worker for {SECONDS_WITHOUT_WORKERS:g} s"
            yield never_started(task) if stop.expired else failed(task, cause, "Start some.")


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        remedy = 'Install testgen with its "cluster" extra, here and on the workers.'
        raise InputError("--cluster needs Dask", remedy) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        remedy = "Give the address that the scheduler prints, as in tcp://HOST:8786."
        raise InputError("no Dask scheduler answers here", remedy, Place(address)) from None


def _run(task: Task, python: str | None) -> FileResult:
    try:
        settings = replace(task.settings, python=find_python(python))
    except InputError:
        cause = f"the worker that took this file has no Python at {python}"
        return failed(task, cause, "Give --python a path that every worker has.")
    return run_task(replace(task, settings=settings))


def _result(future: Any, task: Task) -> FileResult:
    from distributed import CancelledError, KilledWorker

    try:
        result: FileResult = future.result()
    except KilledWorker:
        return failed(task, "each worker that took this file died", "Give them more memory.")
    except CancelledError:
        return failed(task, "the scheduler gave up this file, or went away", "Run again.")
    except ImportError as error:
        cause = f"a worker lacks a part of testgen: {error}"
        return failed(task, cause, "Install the same testgen on every worker.")
    return result
