"""Where suites go, and what they must leave alone."""

import logging
import os
import re
import shlex
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path

from testgen.errors import InputError, Place
from testgen.program.python.changes.findings import Earlier
from testgen.program.python.changes.suite_files import SuiteFile, with_record
from testgen.program.python.suite.outcome import Module
from testgen.program.python.suite.phrases import named_after
from testgen.program.python.suite.projects import is_installed
from testgen.program.result import FileResult
from testgen.program.targets import files_below, suite_names
from testgen.program.tasks.task import Task
from testgen.prose import counted
from testgen.render.escape import docstring
from testgen.render.stamp import read_stamp, stamp_in

log = logging.getLogger(__name__)


def place_suites(
    tasks: Sequence[Task],
    files: Sequence[Path],
    folders: Sequence[Path],
    *,
    adding: bool,
    force: bool,
) -> dict[Path, Task]:
    """The task behind each suite file. When `adding` to a suite, ours stand beside the user's."""
    tasks = [task for task in tasks if task.wants_suite]
    if files and len(tasks) > 1:
        cause = f"one file cannot hold the suites of {counted(len(tasks), 'module')}"
        raise InputError(cause, "Name a folder, as in -o tests/.", Place(str(files[0])))
    modules = [task.target.module for task in tasks]
    _warn_of_clashes(modules)
    places = dict.fromkeys(files, tasks[0]) if tasks else {}
    for folder in folders:
        for name, task in zip(suite_names(modules), tasks, strict=True):
            path = folder / name
            if adding and path.is_file() and read_stamp(path) is None:
                path = path.with_stem(path.stem + "_generated")
            places[path] = task
    if not force:
        _refuse_handwritten(path for path in places if path not in files)
    return places


def _refuse_handwritten(suites: Iterable[Path]) -> None:
    """Who has tests of their own under our names is better served by --existing than --force."""
    for path in suites:
        if path.is_file() and path.stat().st_size and read_stamp(path) is None:
            cause = "this file was not written by testgen, so it is left as it is"
            remedy = f"To add to these tests, pass --existing {path.parent}. --force replaces them."
            raise InputError(cause, remedy, Place(str(path)))


def earlier_suite(path: Path, *, is_kept: bool, accepts: bool) -> Earlier | None:
    """The suite that stands there. One that is only to be replaced counts if it is ours."""
    if not path.is_file() or not (is_kept or read_stamp(path)):
        return None
    place = Place(str(path))
    try:
        text = path.read_bytes().decode()
        has_tests = SuiteFile.read(text).tests
    except (OSError, SyntaxError, ValueError, RecursionError) as error:
        if not is_kept:
            return None
        cause = getattr(error, "msg", None) or getattr(error, "strerror", None) or "it is not UTF-8"
        place = Place(str(path), getattr(error, "lineno", None))
        raise InputError(f"this suite cannot be updated: {cause}", "Mend it.", place) from None
    if not has_tests and text.strip() and not read_stamp(path):
        cause = "this file holds no test and was not written by testgen, so it is left as it is"
        raise InputError(cause, "Choose another name.", place)
    return Earlier(path.absolute(), text, is_kept, accepts=accepts) if text.strip() else None


def refuse_losses(earlier: Earlier, wanted: Collection[str], others: Iterable[str]) -> None:
    """A new suite of the `wanted` functions must not replace edits, or the tests of `others`."""
    functions = {*wanted, *others}
    subjects = (named_after(test, functions) for test in SuiteFile.read(earlier.text).tests)
    if lost := [name for name in subjects if name and name not in wanted]:
        cause = (
            f"this suite has {counted(len(lost), 'test')} of other functions, which would be lost"
        )
    elif (stamp := stamp_in(earlier.text)) and not stamp.intact:
        cause = "this file was edited since testgen wrote it, so it is left as it is"
    else:
        return
    remedy = "Pass --update to keep its tests, or --force to replace it."
    raise InputError(cause, remedy, Place(os.path.relpath(earlier.path)))


def warn_of_orphans(folder: Path, modules: Sequence[Module]) -> None:
    """Of our suites whose whole module has gone from these packages. We delete no file."""
    roots = {module.name.partition(".")[0]: module.root for module in modules}
    for suite in sorted(folder.glob("test_*.py")):
        title = re.match(
            r'"""Tests for (\w+)\.([\w.]+)\.\n', suite.read_text("utf-8-sig", "replace")
        )
        if title and title[1] in roots and read_stamp(suite):
            path = roots[title[1]].joinpath(title[1], *title[2].split("."))
            if not (path.is_dir() or path.with_suffix(".py").exists()):
                log.warning("%s tests %s.%s, which is gone. Delete it.", suite, *title.groups())


def files_of_tests(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    return [f for f in files_below(path) if f.match("test_*.py") or f.match("*_test.py")]


def tests_that_stay(existing: Iterable[Path], replaced: Iterable[Path]) -> tuple[Path, ...]:
    """The existing tests less the suites about to be replaced, whose coverage goes with them."""
    going = {path.resolve() for path in replaced if path.exists()}
    staying: list[Path] = []
    for path in map(Path.resolve, existing):
        if path.is_dir() and any(suite.is_relative_to(path) for suite in going):
            staying += sorted(set(files_of_tests(path)) - going)
        elif path not in going:
            staying.append(path)
    return tuple(staying)


def suite_text(file: FileResult, _: object) -> str:
    """A suite with no test is still written, so that --check can tell that it is up to date."""
    text = file.suite.text if file.suite else ""
    nothing = f'"""testgen has no test to add for {docstring(file.target.module.name)}."""\n'
    return with_record(text, file.source.text) if text else nothing


def pytest_command(suites: Mapping[Path, FileResult], python: str | None) -> str:
    """How to run the suites from here, also where the modules are not installed."""
    roots = (
        os.path.relpath(root) if root.is_relative_to(Path.cwd()) else str(root)
        for path, file in suites.items()
        if not is_installed(root := file.target.module.root) and root != path.absolute().parent
    )
    search_path = os.pathsep.join(dict.fromkeys(roots))
    places = list(suites) if len(suites) <= 2 else dict.fromkeys(path.parent for path in suites)
    command = shlex.join([*([python, "-m"] if python else []), "pytest", *map(str, places)])
    return f"PYTHONPATH={shlex.quote(search_path)} {command}" if search_path else command


def _warn_of_clashes(modules: Sequence[Module]) -> None:
    """A suite imports its module by name, and may get another of that name."""
    for name, copies in Counter(module.name for module in modules).items():
        if copies > 1:
            log.warning(
                "%s are named %s, and one process can import only one of them. "
                "Run their suites apart, or make their folders packages.",
                counted(copies, "module"),
                name,
            )
    own = {module.name.partition(".")[0] for module in modules if not is_installed(module.root)}
    for name in sorted(own & sys.stdlib_module_names):
        log.warning(
            "the standard library also has a module named %s, and pytest may import that one. "
            "Rename yours, or move it into a package.",
            name,
        )
