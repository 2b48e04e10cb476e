"""Start workers in the user's interpreter, and talk to them."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

from testgen.core.deadline import Deadline
from testgen.errors import CheckFailed, InputError, Place
from testgen.program.suite.outcome import Module, Settings
from testgen.program.worker import start
from testgen.program.worker.messages import NOTE_SIZE, Assignment, Done, Failure

_LENDABLE = ("coverage", "pytest", "_pytest", "pluggy", "iniconfig", "packaging", "pygments", "py")
_POLL_SECONDS = 0.05
_LEAST_PATIENCE = 10.0
_ENDED = object()


class WorkerLost(Exception):
    """The worker died or fell silent. `note` tells what it ran last: nothing during the import."""

    def __init__(self, note: str, cause: str) -> None:
        super().__init__(cause)
        self.note = note
        self.operation = note.partition("\n")[0]


class Workshop:
    """The temporary folder and the workers of one module's job. Leaving it ends them all."""

    def __init__(self, module: Module, settings: Settings) -> None:
        self.module = module
        self.settings = settings
        self._stack = contextlib.ExitStack()
        folder = tempfile.TemporaryDirectory(prefix="testgen-", ignore_cleanup_errors=True)
        self._folder = Path(self._stack.enter_context(folder)).resolve()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def hire(self, service: str, variant: int = 0) -> "Worker":
        """A fresh process. Each variant has its own hash seed and surroundings."""
        home = Path(tempfile.mkdtemp(dir=self._folder))
        scratch, note = home / "scratch", home / "note"
        scratch.mkdir()
        note.write_bytes(b" " * NOTE_SIZE)
        module = self.module
        places = map(str, (module.path.resolve(), module.root.resolve(), scratch, note))
        path, root, scratch_name, note_name = places
        assignment = Assignment(
            module.name,
            path,
            root,
            scratch_name,
            note_name,
            self.settings.allow,
            _lendable(),
            variant,
        )
        worker = Worker(self.settings, service, assignment, Place(str(module.path)))
        self._stack.callback(worker.dismiss)
        return worker

    def import_failure(self, cause: object) -> InputError:
        return _import_failure(
            f"this module cannot be imported: {cause}", Place(str(self.module.path))
        )


class Worker:
    def __init__(
        self, settings: Settings, service: str, assignment: Assignment, place: Place
    ) -> None:
        self._note = Path(assignment.note)
        self._place = place
        self._patience = max(settings.time_limit, _LEAST_PATIENCE)
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        script = Path(start.__file__)
        try:
            self._process = subprocess.Popen(
                [settings.python, script, script.parents[2]],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                cwd=assignment.scratch,
                env=_environment(assignment),
                start_new_session=True,  # Ctrl-C is ours to handle
            )
        except OSError as error:
            cause = f"{settings.python} cannot be started: {error.strerror}"
            raise InputError(cause, "Name a Python interpreter with --python.") from None
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self._send((service, assignment))

    def ask(self, method: str, *arguments: object, until: Deadline | None = None) -> Iterator[Any]:
        """Send a request now, and return its answers as they come."""
        self._send((method, arguments))
        return self._receive(until or Deadline())

    def dismiss(self) -> None:
        if self._process.returncode is not None:
            return
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)  # with any process it was allowed
        self._process.wait()
        self._listener.join(timeout=1)
        for pipe in filter(None, (self._process.stdin, self._process.stderr)):
            with contextlib.suppress(OSError):
                pipe.close()

    def _send(self, message: object) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError, ValueError):  # the listener reports its death
            self._process.stdin.write(pickle.dumps(message, protocol=4))
            self._process.stdin.flush()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe, contextlib.suppress(Exception):
            while True:
                self._answers.put(pickle.load(pipe))
        self._answers.put(_ENDED)

    def _receive(self, until: Deadline) -> Iterator[Any]:
        last_heard = time.monotonic()
        while True:
            try:
                answer = self._answers.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                if until.expired or time.monotonic() - last_heard > self._patience:
                    raise self._lost("it does not finish in time") from None
                continue
            if isinstance(answer, Done):
                return
            if answer is _ENDED:
                raise self._lost(self._last_words() or "it ends the interpreter")
            if isinstance(answer, Failure):
                if answer.is_users:
                    raise _import_failure(answer.text, self._place)
                raise CheckFailed(f"the worker failed on {self._place}:\n{answer.text}")
            yield answer
            last_heard = time.monotonic()

    def _last_words(self) -> str:
        """Only an interpreter that could not start the worker says anything here."""
        assert self._process.stderr
        return self._process.stderr.read().decode(errors="replace").strip().rpartition("\n")[2]

    def _lost(self, cause: str) -> WorkerLost:
        self.dismiss()
        return WorkerLost(self._note.read_bytes().decode(errors="ignore").strip(), cause)


def _import_failure(cause: str, place: Place) -> InputError:
    remedy = (
        "Make it import cleanly, or name the interpreter that has its dependencies with --python."
    )
    return InputError(cause, remedy, place)


def _environment(assignment: Assignment) -> dict[str, str]:
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("COVERAGE_", "PYTEST_"))}
    # The worker starts in another folder, where relative entries would lead nowhere.
    search_path = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    return {
        **inherited,
        **dict.fromkeys(("TMPDIR", "TEMP", "TMP"), assignment.scratch),
        **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
        "PYTHONHASHSEED": str(assignment.variant + 1),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in search_path),
    }


def _lendable() -> dict[str, str]:
    folders = {}
    for name in _LENDABLE:
        spec = find_spec(name)
        if spec and spec.origin:
            folders[name] = str(Path(spec.origin).parents[bool(spec.submodule_search_locations)])
    return folders
