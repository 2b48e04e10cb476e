"""Which frameworks the module under test leans on, and where the project keeps their objects."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from testgen.program.python.model.values import Name
from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.importing import try_import
from testgen.program.python.runtime.project import Project, look_up

_MOST_FILES = 400
_MOST_IMPORTS = 3
_NO_APPLICATION = re.compile(r"\b(__main__|setup|conftest|tests?|test_\w+|migrations|examples?)\b")


def leans_on(project: Project, *prefixes: str) -> bool:
    """The module names something of such a package, or of a module of the project that does."""
    homes = [project.module_name]
    for home in homes:
        if home.startswith(prefixes) and home.partition(".")[0] != project.package:
            return True
        if home in sys.modules and project.owns(sys.modules[home]):
            found = map(_home, list(vars(sys.modules[home]).values()))
            homes += [other for other in dict.fromkeys(found) if other not in homes]
    return False


def names_from(project: Project, *prefixes: str) -> list[str]:
    """What the module has from such packages, or from the rest of the project."""
    homes = {name: _home(thing) for name, thing in vars(sys.modules[project.module_name]).items()}
    return [
        name
        for name, home in homes.items()
        if home != project.module_name
        and (home.startswith(prefixes) or (home in sys.modules and project.owns(sys.modules[home])))
    ]


def _home(thing: Any) -> str:
    if issubclass(type(thing), ModuleType):
        return str(thing.__name__)
    has_own = issubclass(type(thing), type) or type(thing).__name__ == "function"
    return str(look_up(thing if has_own else type(thing), "__module__"))


def globals_of(project: Project, kind: Any) -> list[tuple[Name, Any]]:
    """The project's objects of a class, each under one name; the module under test's first."""
    found: dict[int, tuple[Name, Any]] = {}
    for module in project.modules():
        for name, thing in list(vars(module).items()):
            if issubclass(type(thing), kind) and name.isidentifier():
                found.setdefault(id(thing), (Name(module.__name__, name), thing))
    return list(found.values())


def files_of(host: Host, suffix: str) -> list[Path]:
    """Those in the module's package, and beside it unless it is installed."""
    root = Path(host.assignment.root)
    near = [*root.glob(f"*{suffix}"), *(root / host.project.package).rglob(f"*{suffix}")]
    return sorted(file for file in near if host.project.owns_file(str(file)))[:_MOST_FILES]


def modules_with(host: Host, pattern: str) -> Iterator[ModuleType]:
    """Import a few modules whose source matches, such as those that make an application."""
    found = []
    for file in files_of(host, ".py"):
        parts = file.relative_to(host.assignment.root).with_suffix("").parts
        name = ".".join(parts).removesuffix(".__init__")
        if not _NO_APPLICATION.search(name) and re.search(pattern, text_in(file)):
            found.append(name)
    # What is imported already is surely the module's own application.
    found.sort(key=lambda name: name not in sys.modules)
    yield from filter(None, map(try_import, found[:_MOST_IMPORTS]))


def text_in(file: Path) -> str:
    return file.read_text("utf-8", "replace")
