"""The functions that a framework calls, and the operations that reach them through it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from testgen.program.python.analysis.catalog import Catalog, Operation
from testgen.program.python.analysis.operations import Usage
from testgen.program.python.analysis.outline import Definition
from testgen.program.python.analysis.sources import signature_of, unwrapped
from testgen.program.python.model.types import Instance, Likely, Parameter, alternatives, union
from testgen.program.python.model.values import ANY, Name, Style, Type, Value
from testgen.program.python.runtime.project import Project


def globals_of(project: Project, kind: Any) -> list[tuple[Name, Any]]:
    """The project's objects of a class, each under one name; the module under test's first."""
    found: dict[int, tuple[Name, Any]] = {}
    for module in project.modules():
        for name, thing in list(vars(module).items()):
            if issubclass(type(thing), kind) and name.isidentifier():
                found.setdefault(id(thing), (Name(module.__name__, name), thing))
    return list(found.values())


def keyword(name: str, of: Type, *, required: bool = False) -> Parameter:
    return Parameter(name, of, Style.KEYWORD, required, is_declared=True)


def setting(name: str, value: Value) -> Parameter:
    return Parameter(name, style=Style.KEYWORD, fixed=value)


class Handler:
    """A view or a command."""

    def __init__(self, catalog: Catalog, function: Any) -> None:
        self.catalog, self.function = catalog, unwrapped(function)
        found = catalog.sources.definition(function)
        self.source = found[0] if found else catalog.sources.main
        self.definition = found[1] if found else None
        self.is_under_test = bool(found) and self.source is catalog.sources.main
        self.name = getattr(self.function, "__qualname__", "").replace(".<locals>", "")

    @property
    def reach(self) -> list[Definition]:
        return self.source.outline.reachable(self.definition) if self.definition else []

    def mentions(self, *names: str) -> bool:
        return any(name in self.source.outline.mentions(f) for f in self.reach for name in names)

    def parameters(self) -> dict[str, Parameter]:
        """A default such as `Option(...)` is the framework's marker: no value, and no type."""
        signature = signature_of(self.function)
        defaults = {p.name: p.default for p in signature.parameters.values()} if signature else {}
        found = {}
        for p in self.catalog.signatures.read(Usage(self.name, Name(""), self.function)).parameters:
            marker = type(defaults.get(p.name))
            is_marked = marker.__module__.partition(".")[0] in ("typer", "fastapi")
            found[p.name] = (
                p._replace(type=_without(p.type, marker), required=True) if is_marked else p
            )
        return found

    def type_of(self, name: str) -> Type:
        return getattr(self.parameters().get(name), "type", ANY)

    def set_aside(self) -> None:
        """A direct call is from now on only for what the framework cannot reach."""
        known = self.catalog.operations.get(self.name)
        if known and known.definition is self.definition and isinstance(known.callee, Name):
            del self.catalog.operations[self.name]
            known.name, known.is_intrusive = f"{self.name}.directly", True
            known.parameters = tuple(self.parameters().values())
            self.catalog.operations[known.name] = known

    def add(self, callee: Value, parameters: Sequence[Parameter], way: str = "") -> Operation:
        """`way` tells it from other operations that lead to the same function."""
        catalog, definition = self.catalog, self.definition if self.is_under_test else None
        name = next(name for name in self._names(way) if name not in catalog.operations)
        pool = catalog.constants.pool(definition)
        operation = Operation(name, callee, tuple(parameters), pool, definition=definition)
        catalog.operations[name] = operation
        catalog.entries.append(operation)
        return operation

    def _names(self, way: str) -> Iterator[str]:
        yield (name := f"{self.name}.{way}".strip("."))
        yield f"{name}.{len(self.catalog.operations)}"


def _without(of: Type, cls: type) -> Type:
    if isinstance(of, Likely):
        return Likely(_without(of.type, cls), of.favourites)
    return union(*(t for t in alternatives(of) if not (isinstance(t, Instance) and t.cls is cls)))
