"""Which code is the user's own, and which text would tie a test to this machine."""

from __future__ import annotations

import functools
import os
import re
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import Constant, Name, nodes
from testgen.program.python.runtime.messages import Assignment

OUR_CODE = str(Path(__file__).parents[1]) + os.sep
STANDARD_LIBRARY = str(Path(os.__file__).parent) + os.sep

_ADDRESS = re.compile(r"\b0x[0-9a-fA-F]{8,}")
_SET_OF_STRINGS = re.compile(r"""\{(['"])[^'"]*\1, ['"]""")


class Project:
    """The package of the module under test, and what stands beside it unless it is installed."""

    def __init__(self, assignment: Assignment) -> None:
        self.module_name, self.path = assignment.module, assignment.path
        self.package = assignment.module.partition(".")[0]
        root = Path(assignment.root)
        self._folders = [f"{root / self.package}{os.sep}"]
        if not (root.name.endswith("-packages") or (root / "os.py").is_file()):
            self._folders.append(f"{root}{os.sep}")
        places = (assignment.root, assignment.project, sys.prefix, sys.base_prefix, *sys.path)
        folders = (rf"{re.escape(p)}(?!\w)" for p in places if len(Path(p).parts) > 1)
        texts = map(re.escape, (Path(assignment.folder).parent.name, sys.version))
        self._marks = re.compile("|".join((*folders, *texts)))
        self.owns_file = functools.cache(self._owns_file)

    def _owns_file(self, file: str) -> bool:
        if file == self.path:
            return True
        inside = (file[len(folder) :] for folder in self._folders if file.startswith(folder))
        return not file.startswith(OUR_CODE) and any("-packages" not in rest for rest in inside)

    def owns(self, thing: Any) -> bool:
        """Whether a module, or the module of a class or function, is the user's."""
        is_module = issubclass(type(thing), ModuleType)
        module = thing if is_module else sys.modules.get(str(look_up(thing, "__module__")))
        file = getattr(module, "__dict__", {}).get("__file__")
        return isinstance(file, str) and self.owns_file(file)

    def modules(self) -> list[ModuleType]:
        """Those that are imported, the one under test first."""
        found = {
            id(module): module
            for name, module in sorted(sys.modules.copy().items())
            if issubclass(type(module), ModuleType)
            and vars(module).get("__name__") == name
            and self.owns(module)
            and not name.endswith("conftest")
        }
        return sorted(found.values(), key=lambda module: module.__name__ != self.module_name)

    def ties_to_machine(self, case: Case) -> bool:
        """An input that the search took from the code's own values may be a path."""
        texts = (node.value for node in nodes(case) if isinstance(node, Constant))
        return any(isinstance(text, str) and self._marks.search(text) for text in texts)

    def is_portable(self, text: str) -> bool:
        """It names no place of this machine and no address, and shows no set in some order."""
        return len(text) < 4 or not (
            self._marks.search(text) or _ADDRESS.search(text) or _SET_OF_STRINGS.search(text)
        )


def is_standard_file(file: str) -> bool:
    return file.startswith("<") or (file.startswith(STANDARD_LIBRARY) and "-packages" not in file)


def is_standard(kind: Any) -> bool:
    module = sys.modules.get(str(look_up(kind, "__module__")).partition(".")[0])
    return module is not None and is_standard_file(vars(module).get("__file__") or "<built in>")


def look_up(thing: Any, name: str) -> Any:
    """An attribute, or None also where a proxy raises something else than AttributeError."""
    try:
        return getattr(thing, name)
    except Exception:
        return None


def resolve(name: Name) -> Any:
    found = sys.modules.get(name.module) or import_module(name.module)
    for part in name.path.split(".") if name.path else ():
        found = getattr(found, part)
    return found


def name_of(thing: Any) -> Name | None:
    """How a test names a class or a function, if it can be imported."""
    home, path = look_up(thing, "__module__"), look_up(thing, "__qualname__")
    if not isinstance(home, str) or not isinstance(path, str):
        return None
    # Prefer the outermost package that exports it, as its users do.
    parts = home.split(".")
    modules = [".".join(parts[:length]) for length in range(1, len(parts) + 1)]
    if is_standard(thing):  # what is private may be gone in the next version; io exports _io
        modules = [m.lstrip("_") for m in modules if "._" not in m and path[0] != "_"]
    for module in modules:
        found: Any = sys.modules.get(module)
        for part in path.split("."):
            found = getattr(found, "__dict__", {}).get(part)
        if found is thing:
            return Name(module, path)
    return None
