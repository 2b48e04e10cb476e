"""The guarded surroundings of the user's module."""

from __future__ import annotations

import ast
import contextlib
import logging
import mmap
import os
import shutil
import sys
import tempfile
import tokenize
import traceback
import warnings
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import Route, Value
from testgen.program.python.runtime.diversion import Diversion
from testgen.program.python.runtime.guards import Guards
from testgen.program.python.runtime.importing import (
    Around,
    CannotImport,
    make_importable,
)
from testgen.program.python.runtime.interception import Interception
from testgen.program.python.runtime.limits import Stopwatch, limit_resources
from testgen.program.python.runtime.messages import ALLOWED_BY, NOTE_SIZE, PROGRAM, Assignment
from testgen.program.python.runtime.project import Project
from testgen.program.python.runtime.streams import Streams
from testgen.program.python.runtime.tracer import stop_tracing

_LONGEST_CAUSE = 400


class Host:
    """The module is imported from the project's root, with an empty home. Tests then run in
    another empty folder, which is their home. So no test can use a path that the import kept.
    """

    def __init__(self, assignment: Assignment) -> None:
        self.assignment = assignment
        os.environ.clear()
        os.environ.update(assignment.environment)
        self.project = Project(assignment)
        self.guards = Guards(assignment, self.project)
        self.interception = Interception(self.guards)
        self.diversion = Diversion(assignment, self.guards)
        self.stopwatch = Stopwatch()
        self.streams = Streams(self.guards)
        self.scratch = Path(assignment.folder, "scratch")
        self.inspectors: list[Callable[[Case, dict[Route, Any]], Iterable[Value]]] = []
        """Each gives expressions for what a run has stored, from its case and its objects."""
        self.watchers: list[Callable[[], None]] = []
        """Each is called between the set-up of an observed run and its calls."""
        self._inherited = dict(os.environ)
        self._environment: dict[str, str] = {}
        self._import = contextlib.ExitStack()
        with Path(assignment.folder, "note").open("r+b") as note:
            self._note = mmap.mmap(note.fileno(), NOTE_SIZE)
        sys.argv = [PROGRAM]
        warnings.simplefilter("ignore")

    def parse(self) -> ast.Module:
        with tokenize.open(self.project.path) as source:
            try:
                return ast.parse(source.read(), self.project.path)
            except SyntaxError as error:
                raise CannotImport(f"SyntaxError: {error}") from None

    def enter(
        self,
        tree: ast.Module | None,
        around: Around = contextlib.nullcontext,
        *,
        intercepting: bool = True,
    ) -> None:
        """Put up the guards, and make the module importable, from `tree` if one is given."""
        sys.dont_write_bytecode = True  # ours is loaded by now, and may be cached
        if intercepting:
            self.interception.install()
        self._import.enter_context(self.diversion.installed())
        make_importable(self.assignment, tree, around)
        self.guards.install()
        self.stopwatch.watch_import()

    def load(self) -> ModuleType:
        # pytest has a handler there when it collects, so `basicConfig` does nothing on import.
        logging.root.addHandler(logging.NullHandler())
        try:
            return import_module(self.assignment.module)
        except BaseException as error:
            raise CannotImport(self.cause_of(error)) from None

    def cause_of(self, error: BaseException) -> str:
        """A guard is to blame only if its refusal is what the import failed on."""
        refusal, link = self.guards.refusal, error
        while not str(link).startswith("the code ") and link.__context__:
            link = link.__context__
        if refusal and isinstance(link, PermissionError) and str(link).startswith("the code "):
            lifting = [e for o, e in ALLOWED_BY.items() if str(link).endswith(o.value)]
            return f"it {str(link).removeprefix('the code ')}" + "".join(
                f" (see --allow {effect})" for effect in lifting
            )
        lines = traceback.format_exception_only(type(error), error)
        return "".join(lines).strip()[:_LONGEST_CAUSE]

    def end_import(self) -> None:
        self._import.close()
        self.guards.has_imported = True
        self.stopwatch.rest()

    def exported(self) -> dict[str, str]:
        """The environment variables that the project has set."""
        return {
            name: value
            for name, value in os.environ.items()
            if self._inherited.get(name) != value and name != "TZ" and "PYTEST" not in name
        }

    def settle(self) -> None:
        """From now on, the surroundings are those of a test."""
        self.end_import()
        stop_tracing()  # the import may have begun to
        kept = ["SYSTEMROOT", "TZ", *self.assignment.kept]
        self._environment = {name: os.environ[name] for name in kept if name in os.environ}
        self._environment |= self.exported()
        self._environment.update(HOME=str(self.scratch), USERPROFILE=str(self.scratch))
        tempfile.tempdir = self.guards.writable = str(self.scratch)
        self.streams.renew()
        self.streams.watch(self.project.package)
        self.guards.sets_environment = self.guards.uses_files = self.guards.is_strict = True
        self.tidy_up()
        limit_resources()
        self.stopwatch.install()

    def note(self, operation: str) -> None:
        self._note[:] = operation.encode()[:NOTE_SIZE].ljust(NOTE_SIZE)

    def prepare(self) -> None:
        self.guards.reset()
        self.streams.reset()
        self.interception.slept = 0.0

    def tidy_up(self) -> bool:
        """Undo what a run did to the environment and the scratch folder. True if it left files."""
        if self.guards.sets_environment:
            os.environ.clear()
            os.environ.update(self._environment)
        return self.guards.uses_files and self._clear_scratch()

    def _clear_scratch(self) -> bool:
        with self.guards.lifted():
            os.chdir(self.scratch)
            for entry in (entries := list(os.scandir())):
                if entry.is_dir(follow_symlinks=False):
                    shutil.rmtree(entry.path, ignore_errors=True)
                else:
                    os.unlink(entry.path)  # noqa: PTH108
        return bool(entries)
