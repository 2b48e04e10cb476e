"""What a name in Python source can stand for, besides plain constants and containers."""

import ast
import re
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from testgen.formats.source import Source

_CONSTANT = re.compile(
    r".*\.(?:[A-Z]\w*\.(?!value$|name$)(\w+)|([A-Z][A-Z\d_]*))(?:\.value|\.name)?"
)


@dataclass(frozen=True)
class Unknown:
    """A value that only running the code would give, by its dotted name or its text."""

    path: str
    likely: Any = field(default=None, compare=False)  # one of the values that it may have

    @property
    def name(self) -> str:
        return self.path.rpartition(".")[2]

    @property
    def constant(self) -> str | None:
        """The name of what looks like a constant from elsewhere, such as `State.idle.value`."""
        found = _CONSTANT.fullmatch(self.path)
        return found and (found[1] or found[2])


@dataclass(frozen=True)
class Member:
    """A member of an Enum."""

    enum: str
    name: str
    value: Any = field(compare=False)
    is_text: bool = field(default=False, compare=False)  # `str` gives its value


class Call(NamedTuple):
    """A call of a library. It is `doubtful` under a condition that we cannot work out."""

    arguments: list[Any]
    keywords: dict[str, Any]
    line: int  # in the user's file
    doubtful: bool = False
    receiver: "Namespace | None" = None  # of `super().__init__`
    varies: bool = False  # such a condition has changed one of its arguments

    def named(self, *parameters: str) -> dict[str, Any]:
        return dict(zip(parameters, self.arguments, strict=False)) | self.keywords


class Native(NamedTuple):
    """Our own stand-in for a function of Python or of a library."""

    apply: Callable[[Call], Any]


class Modelled:
    """Our own stand-in for an object of a library."""

    def attribute(self, name: str) -> Any:
        return Unknown(name)


class Library:
    """Gives meaning to the calls of a library, and to the classes that derive from it."""

    def call(self, name: str, call: Call) -> Any:
        """`name` is the dotted path below the package."""
        return Unknown(name)

    def derive(self, derived: "Namespace") -> Any:
        """What the name of a new class stands for."""
        return derived

    def assign(self, name: str, value: Any) -> None:
        """Take note of a setting."""


@dataclass(eq=False)
class Namespace:
    """A module, a class or an instance. The one base of an instance is its class."""

    name: str
    line: int = 0
    names: dict[str, Any] = field(default_factory=dict)
    bases: Sequence[Any] = ()
    is_instance: bool = False
    foreign: bool = False  # it is defined in another file
    modelled: Modelled | None = None  # the library's part of an instance
    annotated: list[str] = field(default_factory=list)

    def ancestry(self) -> Iterator[Any]:
        """Itself and its bases, depth first."""
        waiting: list[Any] = [self]
        seen = set()
        while waiting:
            if id(each := waiting.pop()) not in seen:
                seen.add(id(each))
                yield each
                waiting += reversed(each.bases) if isinstance(each, Namespace) else ()

    def find(self, name: str) -> Any:
        owners = (each for each in self.ancestry() if isinstance(each, Namespace))
        return next((each.names[name] for each in owners if name in each.names), Unknown(name))

    def outside_bases(self) -> list[Unknown]:
        return [each for each in self.ancestry() if isinstance(each, Unknown)]

    @property
    def members(self) -> list[Member]:
        return list({value: None for value in self.names.values() if isinstance(value, Member)})

    def record(self) -> dict[str, Any]:
        """The fields of a dataclass, a named tuple or the like."""
        classes = [each for each in self.ancestry() if isinstance(each, Namespace)]
        return {name: self.find(name) for each in classes[::-1] for name in each.annotated}


class Scope(NamedTuple):
    """The names that a piece of code sees, and the file and class that it stands in."""

    names: ChainMap[str, Any]
    source: Source
    owner: Namespace | None = None

    @property
    def class_body(self) -> Namespace | None:
        """The class in whose own body this is, rather than in one of its methods."""
        return self.owner if self.owner and self.names.maps[0] is self.owner.names else None


@dataclass(eq=False)
class Function:
    """A function of the user's, with the instance that it was taken from."""

    node: ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda
    scope: Scope
    defaults: dict[str, Any]
    receiver: Any = None

    @property
    def name(self) -> str:
        return ast.unparse(self.node.body) if isinstance(self.node, ast.Lambda) else self.node.name

    def has(self, decorator: str) -> bool:
        return any(ast.unparse(d) == decorator for d in getattr(self.node, "decorator_list", ()))


def items_of(value: Any) -> list[Any] | None:
    """What a loop over it gives, if that is known."""
    if isinstance(value, Namespace):
        return list(value.record().values() if value.is_instance else value.members) or None
    return list(value) if isinstance(value, list | dict) else None


def listed(value: Any) -> list[Any]:
    """Both libraries take one thing where they take a list."""
    if isinstance(value, dict) or (isinstance(value, Namespace) and value.is_instance):
        return [value]
    return [] if value is None else [value] if (items := items_of(value)) is None else items
