"""The operations of a module, each with the kinds of its parameters and values to try."""

from __future__ import annotations

import ast
import enum
from collections import defaultdict
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from testgen.program.search.cases import Case, Value, reference
from testgen.program.search.constants import Constants, Pool
from testgen.program.search.kinds import Kind, alternatives
from testgen.program.search.operations import (
    Usage,
    constructor,
    exported,
    is_protocol,
    unwrapped,
    usages_of,
)
from testgen.program.search.outline import Outline
from testgen.program.search.signatures import Parameter, Signatures
from testgen.program.search.switches import switches


class Operation(NamedTuple):
    name: str
    form: str
    parameters: tuple[Parameter, ...]
    owner: str
    """The class of the object that it acts on; empty for a function."""
    pool: Pool
    examples: tuple[dict[str, Value], ...] = ()


class Catalog:
    def __init__(self, module: ModuleType, tree: ast.Module) -> None:
        self.operations: dict[str, Operation] = {}
        self.entries: list[Operation] = []
        """The operations worth testing. It grows as calls return new classes and closures."""
        self.methods: dict[str, list[Operation]] = defaultdict(list)
        self.switches: set[str] = set()
        """The operations that only assign an attribute. They prepare a test, and never end one."""
        self._changers: set[str] = set()
        self._commands: set[str] = set()
        self.outline = Outline(tree)
        self.constants = Constants(module, self.outline)
        self._module = module
        self.signatures = Signatures(module, self.outline, self.constants)
        self._makers: dict[type, list[Operation]] = {}
        self.classes: dict[str, type] = {}
        self._returns: dict[str, Kind] = {}
        for name, member in exported(module, self.outline):
            if isinstance(member, type):
                self._add_class(member, is_public=True)
            else:
                form = reference(module.__name__, name) + "({all})"
                self.entries.append(self._operation(Usage(name, form, unwrapped(member))))

    def _owner_of(self, result: Any) -> str:
        """The name under which the methods of a result are listed; empty if it has none of ours."""
        cls = type(result)
        if cls is FunctionType and result.__code__.co_filename == self._module.__file__:
            if "<locals>" not in result.__qualname__ and not hasattr(result, "__wrapped__"):
                return ""
            name = f"{result.__code__.co_firstlineno}.{result.__code__.co_name.strip('<>')}"
            if name not in self.methods:
                self._add_method(self._operation(Usage(name, "{self}({all})", result), owner=name))
            return name
        if not any(base.__module__ == self._module.__name__ for base in cls.__mro__):
            return ""
        self._add_class(cls, is_public=False)
        return cls.__qualname__ if self.methods[cls.__qualname__] else ""

    def makers(self, cls: type) -> list[Operation]:
        """Constructors and factories that should give an instance."""
        if cls not in self._makers:
            self._makers[cls] = found = []
            family = [cls, *(c for c in _descendants(cls) if _package(c) == _package(self._module))]
            for relative in filter(self._is_offered, family[:12]):
                usages = [constructor(relative), *usages_of(relative, _package(relative))]
                found += [self._operation(usage) for usage in usages if usage and usage.makes]
            found[:] = [maker for maker in found if self._may_make(maker)]
            found += [
                operation
                for operation in self.entries
                if Kind("object", detail=cls) == self._returns.get(operation.name)
                and not operation.owner
            ]
        return self._makers[cls]

    def commands(self, owner: str) -> list[Operation]:
        """The methods that have been seen to change their object, and to return nothing else."""
        methods = self.methods.get(owner, ())
        return [m for m in methods if m.name in self._changers and m.name in self._commands]

    def receivers(self, cls: type) -> list[Operation]:
        """The makers of an object to test the class's methods on. A subclass has its own turn."""
        others = self.classes.keys() - {cls.__qualname__}
        return [maker for maker in self.makers(cls) if maker.name.partition(".")[0] not in others]

    def learn(self, case: Case, result: Any) -> str:
        """Take note of a case that returned, and give the owner of its result's methods."""
        *earlier, last = case.steps
        self._changers.update(step.operation for step in earlier if step.owner)
        if result is None or type(result).__qualname__ == last.owner:
            self._commands.add(last.operation)
        for cls, makers in self._makers.items():
            if not earlier and result is not None and cls not in type(result).__mro__:
                makers[:] = [maker for maker in makers if maker.name != last.operation]
        return self._owner_of(result)

    def without_receiver(self) -> Iterator[tuple[str, str]]:
        """The methods of classes that have no known maker, each with its class."""
        for owner, cls in self.classes.items():
            if not (self.makers(cls) or issubclass(cls, enum.Enum) or is_protocol(cls)):
                names = (method.name for method in self.methods[owner])
                yield from ((name, owner) for name in names if name in self.outline.functions)

    def _is_offered(self, cls: type) -> bool:
        """A private class that the module uses is reached through the code that uses it."""
        return not (cls.__name__.startswith("_") and cls.__name__ in self.outline.loaded)

    def _may_make(self, operation: Operation) -> bool:
        """Not every class method is a factory."""
        promised = alternatives(self._returns[operation.name])
        return operation.name in self.classes or any(
            k.name in ("any", "object", "NoneType") for k in promised
        )

    def _add_class(self, cls: type, is_public: bool) -> None:
        if cls.__qualname__ in self.classes:
            return
        self.classes[cls.__qualname__] = cls
        built = constructor(cls) if is_public and not issubclass(cls, enum.Enum) else None
        has_code = built and (
            self.signatures.definition(built.function) or hasattr(cls, "__post_init__")
        )
        if built and has_code:
            self.entries.append(self._operation(built))
        for usage in usages_of(cls, _package(self._module)):
            if usage.owner:
                self._add_method(self._operation(usage), self._is_worth_testing(usage))
            elif is_public and self._is_worth_testing(usage):
                self.entries.append(self._operation(usage))
        if self.methods[cls.__qualname__]:
            self._add_switches(cls)

    def _add_switches(self, cls: type) -> None:
        owner = cls.__qualname__
        initializers = (self.signatures.definition(vars(b).get("__init__")) for b in cls.__mro__)
        for initializer in filter(None, initializers):
            for attribute, initial in switches(self.outline, initializer):
                name, form = f"{owner}.{attribute}.setter", f"{{self}}.{attribute} = {{0}}"
                if name not in self.operations:
                    parameters = (self.signatures.switch(attribute, initial),)
                    operation = Operation(name, form, parameters, owner, self.constants.pool(None))
                    self.operations[name] = operation
                    self.switches.add(name)
                    self._commands.add(name)
                    self._add_method(operation, is_entry=False)

    def _is_worth_testing(self, usage: Usage) -> bool:
        return usage.function is None or self.signatures.definition(usage.function) is not None

    def _add_method(self, operation: Operation, is_entry: bool = True) -> None:
        self.methods[operation.owner].append(operation)
        if is_entry:
            self.entries.append(operation)

    def _operation(self, usage: Usage, owner: str = "") -> Operation:
        if usage.name not in self.operations:
            signature = self.signatures.read(usage)
            self._returns[usage.name] = signature.returns
            self.operations[usage.name] = Operation(
                usage.name,
                usage.form,
                signature.parameters,
                usage.owner.__qualname__ if usage.owner else owner,
                self.constants.pool(self.signatures.definition(usage.function)),
                signature.examples,
            )
        return self.operations[usage.name]


def _descendants(cls: type) -> list[type]:
    direct: list[type] = type.__subclasses__(cls)
    return [*direct, *(further for child in direct for further in _descendants(child))]


def _package(thing: type | ModuleType) -> str:
    return (thing.__name__ if isinstance(thing, ModuleType) else thing.__module__).partition(".")[0]
