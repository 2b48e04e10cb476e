"""What the rest of the project knows: its classes, its objects, and how it annotates a name."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from testgen.program.python.analysis.conversion import expression_for
from testgen.program.python.analysis.sources import Source, initializers, signature_of, unwrapped
from testgen.program.python.model.values import Name, Value
from testgen.program.python.runtime.importing import try_import
from testgen.program.python.runtime.project import Project, is_standard, look_up

_MOST_CLIENTS = 6
_MOST_FILES = 400
_MOST_FUNCTIONS = 3000
_NO_CLIENT = re.compile(r"(^|\.)(__main__|setup|conftest|tests?|test_\w+|migrations|manage)(\.|$)")


def import_clients(project: Project, root: Path) -> None:
    """Import a few modules that use the one under test. They hold its subclasses and instances."""
    name = re.escape(project.module_name.rpartition(".")[2])
    mention = re.compile(rf"^\s*(from|import) .*\b{name}\b", re.MULTILINE)
    files = sorted((root / project.package).rglob("*.py"))[:_MOST_FILES]
    clients = [
        ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        for file in files
        if mention.search(file.read_text("utf-8", "replace"))
    ]
    for client in [client for client in clients if not _NO_CLIENT.search(client)][:_MOST_CLIENTS]:
        try_import(client)


class Index:
    """Of the modules that are imported, the one under test first."""

    def __init__(self, project: Project, main: Source) -> None:
        self.classes: dict[type, set[str]] = {}
        """The project's, and those that the module names, each with its instances' attributes."""
        self.instances: dict[type, list[Name]] = defaultdict(list)
        self.annotations: dict[str, list[tuple[Any, str]]] = defaultdict(list)
        """By the name of the parameter, each with its module."""
        self.producers: dict[str, list[tuple[Name, FunctionType]]] = defaultdict(list)
        """By the name of the class that they are annotated to return."""
        self._project = project
        self._names: dict[int, Name] = {}
        self._functions = 0
        for module in project.modules():
            for name, thing in list(vars(module).items()):
                if name.isidentifier() and not name.startswith("__"):
                    self._add(Name(module.__name__, name), thing, module is main.module)

    def expression_for(self, thing: Any) -> Value | None:
        """Also for a sentinel or another object that the project has a name for."""
        found = expression_for(thing) or self._names.get(id(thing))
        text = getattr(found, "value", "")
        return found if not isinstance(text, str) or self._project.is_portable(text) else None

    def _add(self, name: Name, thing: Any, is_main: bool) -> None:
        kind = type(thing)
        if issubclass(kind, ModuleType) or id(thing) in self._names:
            return
        self._names[id(thing)] = name
        if issubclass(kind, type):
            is_own = self._project.owns(thing)
            if is_own or (is_main and not is_standard(thing)):
                self.classes[thing] = set(attributes_of(thing))
            for member_name, member in vars(thing).items() if is_own else ():
                self._add_function(None, unwrapped(member))
                if type(member) is object:
                    self._names.setdefault(id(member), name.dot(member_name))
        elif self._project.owns(kind):
            self.instances[kind].append(name)
        elif kind is FunctionType and self._project.owns(thing):
            self._add_function(name, thing)

    def _add_function(self, name: Name | None, function: Any) -> None:
        self._functions += type(function) is FunctionType
        is_wanted = type(function) is FunctionType and self._functions < _MOST_FUNCTIONS
        signature = signature_of(function) if is_wanted else None
        for parameter in signature.parameters.values() if signature else ():
            if parameter.annotation is not parameter.empty:
                self.annotations[parameter.name].append((parameter.annotation, function.__module__))
        if signature and name and not name.path.startswith("_"):
            returns = signature.return_annotation
            self.producers[str(look_up(returns, "__name__") or returns)].append((name, function))


def attributes_of(cls: type) -> Iterator[str]:
    """Those of the class, and what its constructors seem to give an instance."""
    for base in cls.__mro__:
        if base.__module__ != "builtins":
            yield from vars(base)
            yield from vars(base).get("__annotations__", ())
            yield from vars(base).get("__dataclass_fields__", ())
    for function in initializers(cls):
        yield from function.__code__.co_names
