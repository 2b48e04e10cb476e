"""The functions that a framework calls, and the operations that reach them through it."""

from __future__ import annotations

import ast
import inspect
from collections.abc import Iterator, Sequence
from typing import Any

from testgen.program.python.analysis.catalog import Catalog, Operation
from testgen.program.python.analysis.operations import Usage
from testgen.program.python.analysis.outline import Definition
from testgen.program.python.analysis.sources import signature_of, unwrapped
from testgen.program.python.model.types import Instance, Likely, Parameter, alternatives, union
from testgen.program.python.model.values import ANY, Name, Style, Type, Value, call
from testgen.program.python.runtime.project import look_up, resolve

_COST = 5  # a run through a framework takes at least as long as so many plain calls


def keyword(name: str, of: Type, *, required: bool = False) -> Parameter:
    return Parameter(name, of, Style.KEYWORD, required, is_declared=True)


def setting(name: str, value: Value) -> Parameter:
    return Parameter(name, style=Style.KEYWORD, fixed=value)


class Handler:
    """A view, a command, or another function that runs inside a framework."""

    def __init__(self, catalog: Catalog, function: Any) -> None:
        self.catalog, self.function = catalog, unwrapped(function)
        found = catalog.sources.definition(function)
        self.source = found[0] if found else catalog.sources.main
        self.definition = found[1] if found else None
        self.is_under_test = bool(found) and self.source is catalog.sources.main
        self.name = str(look_up(self.function, "__qualname__") or "").replace(".<locals>", "")
        self._starts = [self.definition] if self.definition else []

    @classmethod
    def of(cls, catalog: Catalog, operation: Operation) -> Handler:
        handler = cls(catalog, None)
        handler._starts = [operation.definition] if operation.definition else []
        return handler

    @classmethod
    def of_class(cls, catalog: Catalog, owner: type, method: str) -> Handler:
        """For a method that is inherited, and may call any that the class defines."""
        handler, prefix = cls(catalog, None), f"{owner.__qualname__}."
        functions = catalog.outline.functions
        handler._starts = [f for name, f in functions.items() if name.startswith(prefix)]
        handler.name, handler.is_under_test = prefix + method, True
        handler.definition = next(iter(handler._starts), None)
        return handler

    @property
    def reach(self) -> list[Definition]:
        reachable = map(self.source.outline.reachable, self._starts)
        return list(dict.fromkeys(function for each in reachable for function in each))

    def texts(self) -> list[str]:
        return list(map(ast.unparse, self.reach))

    def decorators(self) -> list[Any]:
        nodes = (node for start in self._starts for node in start.decorator_list)
        return [self.source.resolve(getattr(node, "func", node)) for node in nodes]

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
            make_intrusive(self.catalog, known)
            if inspect.unwrap(thing := resolve(known.callee)) is not thing:
                known.callee = call(Name("inspect", "unwrap"), known.callee)  # past any login
            own = self.parameters()
            known.parameters = tuple(_as_passed(p, own.get(p.name, p)) for p in known.parameters)

    def add(self, callee: Value, parameters: Sequence[Parameter], way: str = "") -> Operation:
        """`way` tells it from other operations that lead to the same function."""
        catalog, definition = self.catalog, self.definition if self.is_under_test else None
        name = next(name for name in self._names(way) if name not in catalog.operations)
        pool = catalog.constants.pool(definition)
        operation = Operation(name, callee, tuple(parameters), pool, definition=definition)
        operation.cost = _COST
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


def make_intrusive(catalog: Catalog, operation: Operation) -> None:
    """It leaves its name to the operation that goes through the framework."""
    del catalog.operations[operation.name]
    operation.name, operation.is_intrusive = f"{operation.name}.directly", True
    catalog.operations[operation.name] = operation


def _as_passed(known: Parameter, unmarked: Parameter) -> Parameter:
    """Frameworks pass all but the request by keyword, and decorators rely on that."""
    parameter = unmarked if unmarked.required > known.required else known
    is_plain = parameter.style is Style.POSITIONAL and parameter.name != "request"
    return parameter._replace(style=Style.KEYWORD) if is_plain else parameter
