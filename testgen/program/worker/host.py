"""The guarded surroundings of the user's module, and its import."""

from __future__ import annotations

import ast
import io
import mmap
import os
import shutil
import sys
import tokenize
import traceback
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from testgen.program.worker.guards import Blocked, Guards
from testgen.program.worker.limits import Stopwatch, limit_resources
from testgen.program.worker.messages import NOTE_SIZE, Assignment

_MOST_OUTPUT = 100_000


class CannotImport(Exception):
    def __init__(self, cause: str, what: str = "this module") -> None:
        super().__init__(f"{what} cannot be imported: {cause}")


class Output(io.StringIO):
    """Takes what the code prints, up to a limit."""

    encoding = "utf-8"

    def write(self, text: str) -> int:
        return super().write(text) if self.tell() < _MOST_OUTPUT else len(text)

    def close(self) -> None:
        """Stay open for the next run."""

    def take(self) -> str:
        text = self.getvalue()
        if text:
            self.seek(0)
            self.truncate()
        return text


class Host:
    def __init__(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self.path = assignment.path
        self.package = assignment.module.partition(".")[0]
        self.guards = Guards(assignment.scratch, assignment.allow)
        self.stopwatch = Stopwatch()
        self._environment = dict(os.environ)
        self.output, self.errors = Output(), Output()
        with Path(assignment.note).open("r+b") as note:
            self._note = mmap.mmap(note.fileno(), NOTE_SIZE)
        sys.meta_path.append(_Lender(assignment.lendable))
        sys.dont_write_bytecode = True
        sys.argv = ["program"]
        warnings.simplefilter("ignore")

    def parse(self) -> ast.Module:
        with tokenize.open(self.path) as source:
            try:
                return ast.parse(source.read(), self.path)
            except SyntaxError as error:
                raise CannotImport(f"SyntaxError: {error}") from None

    def enter(self, tree: ast.Module | None = None) -> None:
        """Put up the guards, and make the module importable, from `tree` if one is given."""
        self.reset_output()
        sys.path.insert(0, self.assignment.root)
        sys.meta_path.insert(0, _Finder(self.assignment.module, self.path, tree))
        # The imports of the worker or of pytest may have taken the package's name.
        sys.modules.pop(self.assignment.module, None)
        for name in list(sys.modules):
            if name.partition(".")[0] == self.package != "testgen":
                del sys.modules[name]
        self.guards.install()

    def load(self, tree: ast.Module | None = None) -> ModuleType:
        self.enter(tree)
        # Modules often probe their surroundings on import, and expect OSError if they may not.
        self.guards.refusal = PermissionError
        # capsys will not see what is printed to a stream that the module takes on import.
        sys.stdout, sys.stderr = Output(), Output()
        self.stopwatch.watch_import()
        try:
            module = import_module(self.assignment.module)
        except BaseException as error:
            cause = "".join(traceback.format_exception_only(type(error), error)).strip()
            raise CannotImport(
                f"it {self.guards.blocked}" if self.guards.blocked else cause
            ) from None
        self._environment = dict(os.environ)
        self.guards.refusal = Blocked
        self.guards.reset()
        self.stopwatch.rest()
        self.reset_output()
        limit_resources()
        self.stopwatch.install()
        return module

    def reset_output(self) -> None:
        sys.stdout, sys.stderr = self.output, self.errors
        self.output.take()
        self.errors.take()

    def note(self, operation: str) -> None:
        self._note[:] = operation.encode()[:NOTE_SIZE].ljust(NOTE_SIZE)

    def tidy_up(self) -> None:
        """Undo what a run did to the output, the environment and the scratch folder."""
        self.reset_output()
        if self.guards.sets_environment:
            for name in os.environ.keys() - self._environment.keys():
                del os.environ[name]
            os.environ.update(self._environment)
        if self.guards.uses_files or self.guards.reads_outside:
            self._clear_scratch()

    def _clear_scratch(self) -> None:
        if self.guards.reads_outside:  # which a change of folder counts as
            os.chdir(self.assignment.scratch)
        for entry in Path().iterdir():
            if entry.is_dir() and not entry.is_symlink():
                shutil.rmtree(entry, ignore_errors=True)
            else:
                entry.unlink(missing_ok=True)


class _Finder:
    """Finds the module under test, and only it, at its known path."""

    def __init__(self, name: str, path: str, tree: ast.Module | None) -> None:
        self._name, self._path, self._tree = name, path, tree

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name != self._name:
            return None
        return spec_from_file_location(
            name, self._path, loader=_Loader(name, self._path, self._tree)
        )


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, tree: ast.Module | None) -> None:
        super().__init__(name, path)
        self._tree = tree

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._tree or self.get_data(self.path), self.path, "exec", dont_inherit=True)


class _Lender:
    """The last resort for an import: our own pytest and coverage.py."""

    def __init__(self, folders: dict[str, str]) -> None:
        self._folders = folders

    def find_spec(self, name: str, path: Sequence[str] | None, *_: Any) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self._folders[name]]) if name in self._folders else None
