"""Import a module as the project's own pytest would, yet change no file and see no secret."""

from __future__ import annotations

import ast
import builtins
import contextlib
import io
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar

from testgen.program.python.runtime.guards import Guards, database_file
from testgen.program.python.runtime.messages import Assignment, Obstacle

SECRET = re.compile(
    r"""(?im)((?:token|secret|passw|_key|apikey|credential)\w*["']?[ \t]*[=:][ \t]*["']?"""
    r"""|://[^:/\s]+:)([^\s"'@]{4,})"""
)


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


@contextlib.contextmanager
def redirected(assignment: Assignment, guards: Guards) -> Iterator[None]:
    """On import, a log or a folder outside goes nowhere, and private settings are masked."""
    real_open, real_mkdir = io.open, os.mkdir
    is_on = True

    def is_diverted(path: Any) -> bool:
        return is_on and "files" not in guards.allow and not guards.is_writable(path)

    def open_(file: Any, mode: str = "r", *arguments: Any, **keywords: Any) -> Any:
        if not is_on or not isinstance(file, (str, os.PathLike)):
            return real_open(file, mode, *arguments, **keywords)
        if set(mode) & set("wax") and is_diverted(file):
            file, mode = os.devnull, mode.replace("x", "w")
        elif (place := os.path.realpath(file)) in assignment.private_files:
            file = Path(assignment.folder, "masked")
            with real_open(place, "rb") as original, real_open(file, "wb") as copy:
                copy.write(_masked(original.read(), assignment.variant))
        return real_open(file, mode, *arguments, **keywords)

    def mkdir(path: Any, *arguments: Any, **keywords: Any) -> None:
        if not is_diverted(path):
            real_mkdir(path, *arguments, **keywords)

    builtins.open = io.open = open_
    os.mkdir = mkdir
    try:
        with _databases_in_memory(is_diverted, guards):
            yield
    finally:
        is_on = False  # for whoever has kept one of ours
        builtins.open = io.open = real_open
        os.mkdir = real_mkdir


@contextlib.contextmanager
def _databases_in_memory(is_diverted: Callable[[Any], bool], guards: Guards) -> Iterator[None]:
    """A connection that the import opens to the user's file gets none, and no test may use it."""
    try:
        import sqlite3
    except ImportError:
        yield
        return
    real_connect, opened = sqlite3.connect, list[Any]()

    def connect(database: Any, *arguments: Any, **keywords: Any) -> Any:
        if not (database_file(database) and is_diverted(database_file(database))):
            return real_connect(database, *arguments, **keywords)
        opened.append(real_connect(":memory:", *arguments, **keywords))
        return opened[-1]

    sqlite3.connect = sqlite3.dbapi2.connect = connect
    try:
        yield
    finally:
        sqlite3.connect = sqlite3.dbapi2.connect = real_connect
    for connection in opened:
        with contextlib.suppress(sqlite3.Error):  # it is closed already
            connection.set_authorizer(lambda *_: guards.refuse(Obstacle.DATABASE))


def _masked(content: bytes, variant: int) -> bytes:
    """Each variant has its own mask, so no assertion on a secret holds in all replays."""
    mask = "abcdef"[variant % 6]

    def masked(found: re.Match[str]) -> str:
        is_plain = found[2].isdigit() or found[2].lower() in ("true", "false", "null", "none")
        return found[0] if is_plain else found[1] + re.sub(r"[^\W_]", mask, found[2])

    return SECRET.sub(masked, content.decode("latin-1")).encode("latin-1")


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
