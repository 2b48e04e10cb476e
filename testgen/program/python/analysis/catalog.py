"""The operations of a module, each with the types of its parameters and values to try."""

from __future__ import annotations

import enum
import inspect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from types import FunctionType
from typing import Any, NamedTuple

from testgen.program.python.analysis.constants import Constants, Pool
from testgen.program.python.analysis.conversion import one_of, type_of_class, type_of_thing
from testgen.program.python.analysis.index import Index, attributes_of
from testgen.program.python.analysis.inference import Inference
from testgen.program.python.analysis.operations import (
    SETATTR,
    Usage,
    constructor,
    exported,
    is_protocol,
    usages_of,
)
from testgen.program.python.analysis.outline import Definition
from testgen.program.python.analysis.signatures import Signatures
from testgen.program.python.analysis.sources import Sources, initializers, unwrapped
from testgen.program.python.model.cases import Case
from testgen.program.python.model.types import (
    NONE_TYPE,
    Choice,
    Concrete,
    Example,
    Function,
    Instance,
    Parameter,
    alternatives,
    fixed,
    union,
)
from testgen.program.python.model.values import (
    ANY,
    APPLY,
    ITSELF,
    RECEIVER,
    Constant,
    Name,
    Type,
    Value,
)
from testgen.program.python.runtime.project import look_up, name_of

_MOST_RELATIVES = 12
_MOST_PRODUCERS = 3
_FIELD_NAMES = ("name", "x")  # among the words that keys are made of


class Need(NamedTuple):
    """A patch, file or variable that an operation's run depends on, still without its slot."""

    setup: Value
    type: Type | None
    name: str = ""
    is_always: bool = False
    is_unguarded: bool = False
    """A run without it is not refused, though it depends on the day or the machine."""


@dataclass(eq=False)
class Operation:
    """One thing that a step of a case can do."""

    name: str
    callee: Value
    parameters: tuple[Parameter, ...]
    pool: Pool
    owner: str = ""
    """The class of the object that it acts on; empty for a function."""
    definition: Definition | None = None
    """Its source, if that is in the module under test."""
    returns: Type = ANY
    examples: tuple[dict[str, Value], ...] = ()
    is_intrusive: bool = False
    needs: dict[Value, Need] = field(default_factory=dict)
    cost: int = 1
    """How many runs a run of it counts as."""


class Catalog:
    """It grows as calls return new classes and closures."""

    def __init__(self, sources: Sources, excluded: frozenset[str] = frozenset()) -> None:
        """No operation is to call a function that is `excluded`, except to build an object."""
        self._excluded = excluded
        self.sources, self.project, self.outline = sources, sources.project, sources.main.outline
        self.module = sources.main.module
        self.index = Index(self.project, sources.main)
        self.constants = Constants(sources)
        self.inference = Inference(sources, self.index)
        self.signatures = Signatures(sources, self.constants, self.inference)
        self.operations: dict[str, Operation] = {}
        self.entries: list[Operation] = []
        """The operations worth testing."""
        self.methods: dict[str, list[Operation]] = defaultdict(list)
        self.classes: dict[str, type] = {}
        """Those that have methods to test."""
        self.driven: set[str] = set()
        """The packages whose objects work for real in a test, and so need no mock."""
        self._changers: set[str] = set()
        self._commands: set[str] = set()
        self._makers: dict[type, list[Operation]] = {}
        self._setters: dict[type, dict[str, Operation]] = {}
        for name, member in exported(sources.main):
            if issubclass(type(member), type):
                self._add_class(member, Name(self.module.__name__, name))
            else:
                usage = Usage(name, Name(self.module.__name__, name), unwrapped(member))
                self.entries.append(self.operation(usage))

    def operation(self, usage: Usage, owner: str = "") -> Operation:
        name = usage.name
        if name in self.operations and self.operations[name].callee != usage.callee:
            name = f"{usage.callee}"  # two classes of one name, from two modules
        if name not in self.operations:
            signature = self.signatures.read(usage)
            found = self.sources.definition(usage.function)
            definition = found[1] if found and found[0] is self.sources.main else None
            self.operations[name] = Operation(
                name,
                usage.callee,
                signature.parameters,
                self.constants.pool(definition),
                usage.owner.__qualname__ if usage.owner else owner,
                definition,
                signature.returns,
                signature.examples,
                any(map(_is_private, usage.name.split("."))),
            )
        return self.operations[name]

    def drop_excluded(self) -> None:
        for operations in (self.entries, *self.methods.values()) if self._excluded else ():
            operations[:] = filter(self._is_allowed, operations)

    def _is_allowed(self, operation: Operation) -> bool:
        function = operation.definition
        return not function or self.outline.names[function] not in self._excluded

    def add_example(self, cls: type, values: Sequence[Value]) -> None:
        """The user's way to make an instance comes first."""
        name, made = f"{cls.__qualname__}.example", Parameter("", Example(tuple(values)))
        operation = Operation(name, ITSELF, (made,), self.constants.pool(None))
        if self.operations.setdefault(name, operation) is operation:
            self.makers(cls).insert(0, operation)

    def makers(self, cls: type) -> list[Operation]:
        """Constructors, factories and ready objects that should give an instance."""
        if cls not in self._makers:
            found = self._makers.setdefault(cls, [])
            is_library = not self.project.owns(cls)
            relatives = [c for c in _descendants(cls) if self.project.owns(c) and not is_library]
            for relative in [cls, *relatives][:_MOST_RELATIVES]:
                found += self._makers_of(relative)
            for name, function in self.index.producers[cls.__name__][:_MOST_PRODUCERS]:
                found.append(self.operation(Usage(name.path, name, function)))
            found[:] = [m for m in found if self._is_allowed(m) or m.name == cls.__qualname__]
        return self._makers[cls]

    def receivers(self, cls: type) -> list[Operation]:
        """The makers of an object to test the class's methods on. A subclass has its own turn."""
        others = self.classes.keys() - {cls.__qualname__}
        return [maker for maker in self.makers(cls) if maker.name.partition(".")[0] not in others]

    def bare(self, cls: type) -> Operation | None:
        """The last resort for a receiver: one whose constructor has not run."""
        name, title = name_of(cls), f"{cls.__qualname__}.__new__"
        is_plain = inspect.getattr_static(cls, "__new__") is vars(object)[
            "__new__"
        ] and not inspect.isabstract(cls)
        if not (name and is_plain and initializers(cls)):
            return None
        made = Operation(title, name.dot("__new__"), (fixed(name),), self.constants.pool(None))
        made.is_intrusive = True
        return self.operations.setdefault(title, made)

    def commands(self, owner: str) -> list[Operation]:
        """The methods that have been seen to change their object, and to return nothing else."""
        methods = self.methods.get(owner, ())
        return [m for m in methods if m.name in self._changers and m.name in self._commands]

    def setters(self, cls: type) -> dict[str, Operation]:
        """An assignment for each attribute of an instance that the module reads."""
        if cls not in self._setters:
            self._setters[cls] = found = {}
            stored = {*attributes_of(cls), *self._stored_by_methods(cls)}
            for name in sorted(stored & self.outline.attribute_reads.keys()):
                default = inspect.getattr_static(cls, name, None)
                is_slot = inspect.ismemberdescriptor(default)
                is_data = not (hasattr(type(default), "__get__") or callable(default)) or is_slot
                is_builtin = any(hasattr(builtin, name) for builtin in (str, list, dict))
                if is_data and not is_builtin and not name.startswith("__") and not name.isupper():
                    found[name] = self._setter(cls, name, None if is_slot else default)
        return self._setters[cls]

    def learn(self, case: Case, result: Any) -> str:
        """Take note of a case that returned, and give the owner of its result's methods."""
        *earlier, last = case.steps
        self._changers.update(step.operation for step in earlier if step.owner)
        if result is None or type(result).__qualname__ == last.owner:
            self._commands.add(last.operation)
        for cls, makers in self._makers.items() if not earlier and result is not None else ():
            if cls not in type(result).__mro__:
                makers[:] = [maker for maker in makers if maker.name != last.operation]
        return self._owner_of(result)

    def without_receiver(self) -> Iterator[tuple[str, str]]:
        """The methods of classes that have no known maker, each with its class."""
        for owner, cls in self.classes.items():
            if not (self.makers(cls) or is_protocol(cls)):
                names = (method.name for method in self.methods[owner])
                yield from ((name, owner) for name in names if name in self.outline.functions)

    def _makers_of(self, cls: type) -> Iterator[Operation]:
        pool = self.constants.pool(None)
        ready = one_of(*cls) if issubclass(cls, enum.Enum) else ANY
        if self.index.instances[cls] and ready == ANY:
            ready = Choice(tuple(self.index.instances[cls][:_MOST_RELATIVES]))
        usage = None if issubclass(cls, enum.Enum) else constructor(cls)
        if usage and inspect.isabstract(cls):
            yield from (
                [self._concrete(cls, usage)] if cls.__module__ == self.module.__name__ else []
            )
        elif usage:
            yield self.operation(usage)
        if usage and self.project.owns(type(cls)) and not inspect.isabstract(cls):
            yield from self._declared(cls, usage)
        if ready != ANY:
            name = f"{cls.__qualname__}.ready"
            yield self.operations.setdefault(
                name, Operation(name, ITSELF, (Parameter("", ready),), pool)
            )
        for usage in usages_of(cls, self.project):
            factory = self.operation(usage) if usage.makes else None
            promised = alternatives(factory.returns) if factory else ()
            if factory and any(t in (ANY, NONE_TYPE) or isinstance(t, Instance) for t in promised):
                yield factory

    def _concrete(self, cls: Any, usage: Usage) -> Operation:
        """An abstract class is built through a subclass that the test defines."""
        members = []
        for name in sorted(cls.__abstractmethods__):
            member = inspect.getattr_static(cls, name)
            function = unwrapped(look_up(member, "fget") or member)
            returns = self.signatures.read(Usage(name, usage.callee, function)).returns
            is_async = inspect.iscoroutinefunction(function)
            is_data = isinstance(member, property)
            members.append((name, returns if is_data else Function(returns, None, is_async, True)))
        assert isinstance(usage.callee, Name)
        built = self.operation(usage)
        subclass = Parameter("", Concrete(usage.callee, tuple(members)))
        built.callee, built.parameters = APPLY, (subclass, *built.parameters)
        return built

    def _declared(self, cls: type, usage: Usage) -> Iterator[Operation]:
        """A class with a metaclass of the project's is there to be subclassed, with fields."""
        builder = self.sources.definition(next(iter(initializers(type(cls))), None))
        is_here = builder and builder[0] is self.sources.main
        known = self.constants.pool(builder[1]).classes if builder and is_here else []
        if fields := [type_of_class(c) for c in known if self.project.owns(c) and c is not cls]:
            assert isinstance(usage.callee, Name)
            members = tuple((name, union(*fields)) for name in _FIELD_NAMES)
            built = self.operation(usage._replace(name=f"{usage.name}.subclass"))
            subclass = Parameter("", Concrete(usage.callee, members))
            built.callee, built.parameters = APPLY, (subclass, *built.parameters)
            yield built

    def _stored_by_methods(self, cls: type) -> set[str]:
        """What the class's own code reads from `self`, though another may have to assign it."""
        prefixes = tuple(f"{base.__name__}." for base in cls.__mro__)
        functions = {f for name, f in self.outline.functions.items() if name.startswith(prefixes)}
        return {
            name
            for name, reads in self.outline.attribute_reads.items()
            for read in reads
            if getattr(read.value, "id", "") == "self"
            and self.outline.enclosing(read, *Definition.__args__) in functions  # type: ignore[attr-defined]
        }

    def _setter(self, cls: type, name: str, default: Any) -> Operation:
        known = self.inference.of_member(cls, name)
        known = type_of_thing(default) if known == ANY else known
        value = Parameter(name, self.inference.of_attribute(self.sources.main, name, "", known))
        title = f"{cls.__qualname__}.{name}.assignment"
        parameters = (fixed(RECEIVER), fixed(Constant(name)), value)
        setter = Operation(title, SETATTR, parameters, self.constants.pool(None), cls.__qualname__)
        setter.is_intrusive = name.startswith("_") or self.project.owns(cls)
        return self.operations.setdefault(title, setter)

    def _owner_of(self, result: Any) -> str:
        """The name under which the methods of a result are listed; empty if it has none of ours."""
        cls = type(result)
        if cls is FunctionType and result.__code__.co_filename == self.project.path:
            if "<locals>" not in result.__qualname__ and not hasattr(result, "__wrapped__"):
                return ""
            name = f"{result.__code__.co_firstlineno}.{result.__code__.co_name.strip('<>')}"
            if name not in self.methods:
                self.methods[name] = [self.operation(Usage(name, RECEIVER, result), owner=name)]
                self.entries += self.methods[name]
            return name
        if not any(base.__module__ == self.module.__name__ for base in cls.__mro__):
            return ""
        if cls.__module__ == "tests":  # a concrete subclass that the case made
            cls = cls.__mro__[1]
        self._add_class(cls, None)
        return cls.__qualname__ if self.methods[cls.__qualname__] else ""

    def _add_class(self, cls: type, name: Name | None) -> None:
        """A class with no name is one that only the module's own code makes."""
        if cls.__qualname__ in self.classes:
            return
        self.classes[cls.__qualname__] = cls
        is_built = name and not issubclass(cls, enum.Enum) and not is_protocol(cls)
        makers = self.makers(cls) if is_built else []
        has_code = any(n.startswith(f"{cls.__qualname__}.") for n in self.outline.functions)
        self.entries += [maker for maker in makers if has_code and maker.name == cls.__qualname__]
        for usage in usages_of(cls, self.project) if not is_protocol(cls) else ():
            operation = self.operation(usage)
            if usage.owner:
                self.methods[operation.owner].append(operation)
            # A method that it inherits may call the hooks that it defines.
            if (usage.owner or name) and (operation.definition or has_code):
                self.entries.append(operation)
        self.drop_excluded()


def _is_private(name: str) -> bool:
    return name.startswith("_") and not name.endswith("__")


def _descendants(cls: type) -> list[type]:
    direct: list[type] = type.__subclasses__(cls)
    return [*direct, *(further for child in direct for further in _descendants(child))]
