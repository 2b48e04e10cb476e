"""Where suites go, and what they must leave alone."""

import logging
import os
import shlex
import sysconfig
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from testgen.errors import InputError, Place, counted
from testgen.program.targets import suite_names
from testgen.program.task import FileResult, Task
from testgen.render.escape import docstring
from testgen.render.stamp import read_stamp

log = logging.getLogger(__name__)


def place_suites(
    tasks: Sequence[Task], files: Sequence[Path], folders: Sequence[Path], *, adding: bool
) -> dict[Path, Task]:
    """The task behind each suite file. When `adding` to a suite, ours stand beside the user's."""
    tasks = [task for task in tasks if task.wants_suite]
    if files and len(tasks) > 1:
        cause = f"one file cannot hold the suites of {counted(len(tasks), 'module')}"
        raise InputError(cause, "Name a folder, as in -o tests/.", Place(str(files[0])))
    modules = [task.target.module for task in tasks]
    for name, copies in Counter(module.name for module in modules).items():
        if copies > 1:
            log.warning(
                "%s are named %s, and one process can import only one of them. "
                "Run their suites apart, or make their folders packages.",
                counted(copies, "module"),
                name,
            )
    places = dict.fromkeys(files, tasks[0])
    for folder in folders:
        for name, task in zip(suite_names(modules), tasks, strict=True):
            path = folder / name
            if adding and path.is_file() and read_stamp(path) is None:
                path = path.with_stem(path.stem + "_generated")
            places[path] = task
    return places


def tests_that_stay(existing: Iterable[Path], replaced: Iterable[Path]) -> tuple[Path, ...]:
    """The existing tests less the suites about to be replaced, whose coverage goes with them."""
    going = {path.resolve() for path in replaced if path.exists()}
    staying: list[Path] = []
    for path in map(Path.resolve, existing):
        if path.is_dir() and any(suite.is_relative_to(path) for suite in going):
            files = {*path.rglob("test_*.py"), *path.rglob("*_test.py")}
            staying += sorted(files - going)
        elif path not in going:
            staying.append(path)
    return tuple(staying)


def suite_text(file: FileResult) -> str:
    """A suite with no test is still written, so that --check can tell that it is up to date."""
    nothing = f'"""testgen has no test to add for {docstring(file.target.module.name)}."""\n'
    return (file.suite.text if file.suite else "") or nothing


def pytest_command(suites: Mapping[Path, FileResult], python: str | None) -> str:
    """How to run the suites from here, also where the modules are not installed."""
    roots = (
        os.path.relpath(root) if root.is_relative_to(Path.cwd()) else str(root)
        for path, file in suites.items()
        if not _is_installed(root := file.target.module.root) and root != path.absolute().parent
    )
    search_path = os.pathsep.join(dict.fromkeys(roots))
    places = list(suites) if len(suites) == 1 else dict.fromkeys(path.parent for path in suites)
    command = shlex.join([*([python, "-m"] if python else []), "pytest", *map(str, places)])
    return f"PYTHONPATH={shlex.quote(search_path)} {command}" if search_path else command


def _is_installed(root: Path) -> bool:
    return root.name.endswith("-packages") or root == Path(sysconfig.get_path("stdlib"))
