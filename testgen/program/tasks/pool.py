"""Running tasks on this machine, one after another or side by side."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection

from testgen.core.deadline import Deadline
from testgen.program.result import FileResult
from testgen.program.tasks.task import Task, failed, run_task
from testgen.termination import cleaning_up_on_sigterm

POLL_SECONDS = 0.2

_stop_in_worker = Deadline()


def run_here(tasks: Sequence[Task], jobs: int, stop: Deadline) -> Iterator[FileResult]:
    """The result of each task, as it ends. `jobs` of 0 means one for each core."""
    jobs = min(jobs or os.cpu_count() or 1, len(tasks))
    if jobs <= 1:
        return (never_started(task) if stop.expired else run_task(task, stop) for task in tasks)
    return _side_by_side(tasks, jobs, stop)


def never_started(task: Task) -> FileResult:
    return failed(task, "the run was stopped before this file was done", "Run again.")


def _side_by_side(tasks: Sequence[Task], jobs: int, stop: Deadline) -> Iterator[FileResult]:
    # A fork would copy the threads of the solvers and of the progress bar in mid-stride.
    context = multiprocessing.get_context("spawn")
    # Closing a pipe tells every worker at once, and our death closes both.
    stop_line, searching = context.Pipe(duplex=False)
    lifeline, living = context.Pipe(duplex=False)
    with cleaning_up_on_sigterm(), stop_line, searching, lifeline, living:
        pool = ProcessPoolExecutor(jobs, context, _watch, (stop_line, lifeline))
        try:
            with _deaf_to_ctrl_c():
                running = {pool.submit(_run_in_worker, task): task for task in tasks}
            while running:
                for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                    yield _result(future, running.pop(future))
                if stop.expired:
                    searching.close()
        except BaseException:
            searching.close()
            living.close()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process started meanwhile inherits this, so Ctrl-C cannot break into its imports."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGINT, signal.SIG_IGN)
            stack.callback(signal.signal, signal.SIGINT, before)
        yield


def _result(future: Future[FileResult], task: Task) -> FileResult:
    try:
        return future.result()
    except BrokenProcessPool:
        cause = "a worker process died before this file was done"
        return failed(task, cause, "The memory may have run out. Try fewer --jobs.")


def _run_in_worker(task: Task) -> FileResult:
    return never_started(task) if _stop_in_worker.expired else run_task(task, _stop_in_worker)


def _watch(stop_line: "Connection[None, None]", lifeline: "Connection[None, None]") -> None:
    """Stop searching when the parent lets go of the one pipe, and end with the other."""

    def follow_parent() -> None:
        stop_line.poll(None)
        _stop_in_worker.stop()
        lifeline.poll(None)
        os.kill(os.getpid(), signal.SIGTERM)  # so that a task removes its folder first

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=follow_parent, daemon=True).start()
