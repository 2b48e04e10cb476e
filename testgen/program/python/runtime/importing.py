"""Import a module as the project's own pytest would."""

from __future__ import annotations

import ast
import contextlib
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar

from testgen.program.python.runtime.messages import Assignment

_Hook = TypeVar("_Hook")
Around = Callable[[], contextlib.AbstractContextManager[None]]
"""What the module's own code runs inside, such as a tracer."""


class CannotImport(Exception):
    pass


def make_importable(assignment: Assignment, tree: ast.Module | None, around: Around) -> None:
    """Have the module's name lead to its path, or to `tree` if one is given."""
    sys.path.insert(0, assignment.root)
    if assignment.project not in sys.path:
        sys.path.append(assignment.project)
    sys.meta_path.insert(0, _Finder(_Loader(assignment.module, assignment.path, tree, around)))
    sys.meta_path.append(_Lender(assignment.lendable))
    # The imports of the worker may have taken the package's name.
    package = assignment.module.partition(".")[0]
    sys.modules.pop(assignment.module, None)
    for name in list(sys.modules):
        if name.partition(".")[0] == package != "testgen":
            del sys.modules[name]


def run_pytest(assignment: Assignment, arguments: Sequence[str], plugin: object) -> str:
    """Run pytest with the project's configuration and conftests. Gives what it printed last."""
    setup = assignment.pytest
    options = ["-q", "-p", "no:cacheprovider", "-o", "addopts=", *setup.options]
    options += ["-c", setup.configuration or os.devnull, "--rootdir", assignment.project]
    options += ["--assert=plain", "--no-summary"]  # rewriting plugins takes seconds
    options += ["--basetemp", str(Path(assignment.folder, "scratch", "pytest"))]
    with contextlib.redirect_stderr(io.StringIO()) as errors:
        import_module("pytest").main([*options, *arguments], [_Conftests(setup.conftests), plugin])
    return errors.getvalue().strip().rpartition("\n")[2].removeprefix("E").strip()


def inside_pytest(assignment: Assignment, work: Callable[[], None]) -> None:
    """Do some work while the project's pytest is configured, if it has any configuration."""

    class Session:
        has_begun = False

        def pytest_collection(self) -> None:
            self.has_begun = True
            work()

    if not (assignment.pytest.configuration or assignment.pytest.conftests) or not has_pytest():
        work()
        return
    session = Session()
    options = ["-s", "-p", "no:logging", "-p", "no:warnings", "-p", "no:faulthandler"]
    complaint = run_pytest(assignment, [*options, assignment.folder], session)
    if not session.has_begun:
        raise CannotImport(f"the project's pytest does not start: {complaint}")


def has_pytest() -> bool:
    try:
        import_module("pytest")
    except (ImportError, SyntaxError, TypeError):  # this Python is too old for the one we lend
        return False
    return True


def hook_wrapper(hook: _Hook) -> _Hook:
    """As `pytest.hookimpl(hookwrapper=True)`, before pytest is imported."""
    vars(hook)["pytest_impl"] = {"hookwrapper": True}
    return hook


class _Conftests:
    """Loads the project's conftests for tests in any folder."""

    def __init__(self, files: Sequence[str]) -> None:
        self._files = files

    @hook_wrapper
    def pytest_load_initial_conftests(self, early_config: Any) -> Iterator[None]:
        yield  # after pytest-django and pytest-env have done their part
        for file in map(Path, self._files):
            root = file.parent
            while (root / "__init__.py").is_file():
                root = root.parent
            name = ".".join(file.relative_to(root).with_suffix("").parts)
            sys.path.insert(0, str(root))
            sys.modules.pop(name, None)
            early_config.pluginmanager.register(module := import_module(name), f"{file}:ours")
            early_config.pluginmanager.consider_module(module)


class _Finder:
    """Finds the module under test, and only it, at its known path."""

    def __init__(self, loader: _Loader) -> None:
        self._loader = loader

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name != self._loader.name:
            return None
        return spec_from_file_location(name, self._loader.path, loader=self._loader)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, tree: ast.Module | None, around: Around) -> None:
        super().__init__(name, path)
        self._tree, self._around = tree, around

    def exec_module(self, module: ModuleType) -> None:
        with self._around():
            super().exec_module(module)

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._tree or self.get_data(self.path), self.path, "exec", dont_inherit=True)


class _Lender:
    """The last resort for an import: our own pytest."""

    def __init__(self, folders: dict[str, str]) -> None:
        self._folders = folders

    def find_spec(self, name: str, path: Sequence[str] | None, *_: Any) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [self._folders[name]]) if name in self._folders else None


def try_import(name: str) -> ModuleType | None:
    try:
        return import_module(name)
    except BaseException:  # it is not the module under test, which must not fail for it
        return None
