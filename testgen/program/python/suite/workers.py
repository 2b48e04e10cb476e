"""Start workers in the user's interpreter, and talk to them."""

import contextlib
import os
import pickle
import queue
import signal
import site
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

from testgen.core.deadline import Deadline
from testgen.errors import InputError, Place
from testgen.program.python.runtime.messages import (
    NOTE_SIZE,
    Answer,
    Assignment,
    Bug,
    Done,
    ImportFailure,
    Request,
)
from testgen.program.python.suite.outcome import Module, Settings
from testgen.program.python.suite.projects import is_installed, project_of, pytest_setup
from testgen.program.python.suite.secrets import Secrets
from testgen.program.python.worker import start
from testgen.prose import listing
from testgen.termination import cleaning_up_on_sigterm, ending_with_us

_LENDABLE = ("pytest", "_pytest", "pluggy", "iniconfig", "packaging", "pygments", "py")
# An interpreter may need these to start. The worker drops them before it imports anything.
_TO_START = (
    *("PATH", "SYSTEMROOT", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH", "PYENV_VERSION"),
    "PYTHONDONTWRITEBYTECODE",
)
_NAME_CODE = ("DJANGO_SETTINGS_MODULE", "DJANGO_CONFIGURATION")
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_NOT_FOR_PYTEST = ("COVERAGE_", "PYTEST_ADDOPTS", "PYTEST_CURRENT", "PYTEST_XDIST", "XDG_")
_ANOTHER_MACHINE = 7  # a variant that no replay has had
_POLL_SECONDS = 0.05
_LEAST_PATIENCE = 10.0
_ENDED = object()


class WorkerLost(Exception):
    """The worker died or fell silent. `note` tells what it ran last: nothing during the import."""

    def __init__(self, note: str, cause: str, *, is_our_bug: bool = False) -> None:
        super().__init__(cause)
        self.note, self.is_our_bug = note, is_our_bug
        self.operation = note.partition("\n")[0]


class CannotImport(InputError):
    def __init__(self, cause: str, place: Place, unset: frozenset[str] = frozenset()) -> None:
        remedy = "Make it import cleanly, or give --python the interpreter with its dependencies."
        if needed := sorted(name for name in unset if name in cause):
            remedy = f"Set {listing(needed)}. The suite will hold a stand-in, and never your value."
        super().__init__(f"this module cannot be imported: {cause}", remedy, place)
        self.unset = unset

    def plain(self) -> InputError:
        return InputError(self.cause, self.remedy, self.place)


class WorkerPool:
    """The temporary folder and the workers of one module's job. Leaving it ends them all."""

    def __init__(
        self, module: Module, settings: Settings, source: str, project: Path | None = None
    ) -> None:
        self.module, self.settings, self.source = module, settings, source
        self.place = Place(str(module.path))
        self.project = project = project or project_of(module)
        self._pytest = pytest_setup(module, project, settings.destination)
        near = [f for f in module.path.resolve().parents if project in f.parents]
        self.secrets = Secrets(
            project, [project, *([] if is_installed(module.root) else near)], source
        )
        self.needs_examples = True
        """An `--example` that cannot be used is an error."""
        self.stand_ins: dict[str, str] = {}
        """Environment variables that the import needs."""
        self.kept = ("PATH",) if "subprocesses" in settings.allow else ()
        self._stack = contextlib.ExitStack()
        self._stack.enter_context(cleaning_up_on_sigterm())
        folder = tempfile.TemporaryDirectory(prefix="testgen-", ignore_cleanup_errors=True)
        self.folder = Path(self._stack.enter_context(folder)).resolve()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def spawn(self, variant: int = 0, environment: Mapping[str, str] | None = None) -> "Worker":
        """A fresh process. Each variant has its own hash seed and surroundings."""
        return self._spawn(variant, environment or {}, self.secrets.files)

    def spawn_for_pytest(self) -> "Worker":
        """It tells only what passes, so it gets the caller's variables and settings."""
        variables = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_FOR_PYTEST)}
        return self._spawn(_ANOTHER_MACHINE, variables, {})

    def _spawn(
        self, variant: int, environment: Mapping[str, str], private_files: dict[str, bool]
    ) -> "Worker":
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        for name in ("home", "scratch", "temp"):
            (folder / name).mkdir()
        (folder / "note").write_bytes(b" " * NOTE_SIZE)
        inherited = {
            name: os.environ[name] for name in (*self.kept, *_NAME_CODE) if name in os.environ
        }
        known = {
            "PATH": os.defpath,
            **_ONE_THREAD,
            **self.stand_ins,
            **inherited,
            **environment,
        }
        known |= dict.fromkeys(("HOME", "USERPROFILE"), str(folder / "home"))
        known |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder / "temp"))
        assignment = Assignment(
            module=self.module.name,
            path=str(self.module.path.resolve()),
            root=str(self.module.root.resolve()),
            project=str(self.project),
            folder=str(folder),
            allow=self.settings.allow,
            mocks=self.settings.mocks,
            environment=known,
            kept=self.kept,
            pytest=self._pytest,
            private_files=private_files,
            lendable=_lendable(),
            variant=variant,
            is_debugging=bool(os.environ.get("TESTGEN_TRACEBACK")),
            compares=self.settings.guidance.edit is not None,
        )
        worker = Worker(self, assignment)
        self._stack.callback(worker.dismiss)
        return worker

    def import_failure(self, cause: object) -> CannotImport:
        return CannotImport(self.secrets.hidden_in(str(cause)), self.place)


class Worker:
    """One process. It works on a request from the moment that it is asked."""

    def __init__(self, pool: WorkerPool, assignment: Assignment) -> None:
        self._pool, self.folder = pool, Path(assignment.folder)
        self._patience = max(pool.settings.time_limit, _LEAST_PATIENCE)
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        script, python = Path(start.__file__), pool.settings.python
        try:
            self._process = subprocess.Popen(
                [python, script, script.parents[3]],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                cwd=assignment.project,
                env=_starting_environment(assignment),
                start_new_session=True,  # Ctrl-C is ours to handle
            )
        except OSError as error:
            cause = f"{python} cannot be started: {error.strerror}"
            raise InputError(cause, "Name a Python interpreter with --python.") from None
        self._watch = contextlib.ExitStack()
        self._watch.enter_context(ending_with_us(self._process.pid, group=True))
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()
        self._send(assignment)

    def ask(self, request: Request[Answer], until: Deadline | None = None) -> Iterator[Answer]:
        """Send a request now, and return its answers as they come."""
        self._send(request)
        return self._receive(until or Deadline())

    def reply(self, message: object) -> None:
        """To a question among its answers."""
        self._send(message)

    def dismiss(self) -> None:
        if self._process.returncode is not None:
            return
        with contextlib.suppress(OSError):
            if sys.platform == "win32":
                self._process.kill()
            else:
                os.killpg(self._process.pid, signal.SIGKILL)  # with any process it was allowed
        self._watch.close()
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
                self._answers.put(_Answers(pipe).load())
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
            if isinstance(answer, ImportFailure):
                cause = self._pool.secrets.hidden_in(answer.cause)
                raise CannotImport(cause, self._pool.place, answer.unset)
            if isinstance(answer, Bug):
                if os.environ.get("TESTGEN_TRACEBACK"):
                    raise AssertionError(f"a worker failed:\n{answer.traceback}")
                raise self._lost(answer.traceback.strip().rpartition("\n")[2], is_our_bug=True)
            yield answer
            last_heard = time.monotonic()

    def _last_words(self) -> str:
        """Only an interpreter that could not start the worker says anything here."""
        assert self._process.stderr
        said = b"" if self._process.stderr.closed else self._process.stderr.read()
        return said.decode(errors="replace").strip().rpartition("\n")[2]

    def _lost(self, cause: str, *, is_our_bug: bool = False) -> WorkerLost:
        self.dismiss()
        note = (self.folder / "note").read_bytes().decode(errors="ignore").strip()
        return WorkerLost(note, cause, is_our_bug=is_our_bug)


class _Answers(pickle.Unpickler):
    """Nothing that a worker sends may make testgen import the user's code."""

    def find_class(self, module: str, name: str) -> Any:
        if module != "builtins" and not module.startswith("testgen.program.python."):
            raise pickle.UnpicklingError(f"{module}.{name} is no part of a message")
        return super().find_class(module, name)


def _starting_environment(assignment: Assignment) -> dict[str, str]:
    # The worker may start in another folder, where relative entries would lead nowhere.
    search_path = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    return {
        **assignment.environment,
        **{name: os.environ[name] for name in _TO_START if name in os.environ},
        "PYTHONHASHSEED": str(assignment.variant + 1),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in search_path),
        "PYTHONUSERBASE": site.getuserbase(),
    }


def _lendable() -> dict[str, str]:
    folders = {}
    for name in _LENDABLE:
        spec = find_spec(name)
        if spec and spec.origin:
            folders[name] = str(Path(spec.origin).parents[bool(spec.submodule_search_locations)])
    return folders
