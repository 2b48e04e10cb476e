"""A Python expression as a tree.

The search varies these trees, the worker evaluates them, and the suite's writer prints them, once.
Every part that may vary sits in a `Slot`, so one walk serves all kinds of node.
"""

from __future__ import annotations

import enum
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

from testgen.program.python.model import documents

Route = tuple[int, ...]
"""The way from a node to one below it, by the positions of slots."""

_Node = TypeVar("_Node", bound="Value")
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Type:
    """What may stand in a slot. This base class allows anything."""


ANY = Type()


class Value:
    """A node of the tree."""

    slots: tuple[Slot, ...] = ()

    def with_slots(self: _Node, slots: Iterable[Slot]) -> _Node:
        copy = object.__new__(type(self))  # several times as fast as dataclasses.replace
        vars(copy).update(vars(self), slots=tuple(slots))
        return copy


class Style(enum.Enum):
    """How an argument is passed."""

    POSITIONAL = enum.auto()
    KEYWORD = enum.auto()
    STAR = enum.auto()
    DOUBLE_STAR = enum.auto()


@dataclass(frozen=True)
class Slot:
    """The place of an argument, an item or a member."""

    value: Value
    name: str = ""
    style: Style = Style.POSITIONAL
    type: Type | None = field(default=None, compare=False, repr=False)
    """None for a value that is fixed."""
    is_declared: bool = field(default=False, compare=False, repr=False)
    """An annotation gave the type, and no guess."""

    def holding(self, value: Value) -> Slot:
        return Slot(value, self.name, self.style, self.type, self.is_declared)

    def __reduce__(self) -> tuple[Any, ...]:
        """A type may hold the user's classes, which stay in the worker."""
        return Slot, (self.value, self.name, self.style, self.type and ANY)


@dataclass(frozen=True, eq=False)
class Constant(Value):
    """None, a number, a string or bytes. Unlike in Python, 1 is not True, and NaN equals NaN."""

    value: Any

    def __eq__(self, other: object) -> bool:
        return (
            type(other) is Constant
            and type(self.value) is type(other.value)
            and (self.value == other.value or repr(self.value) == "nan" == repr(other.value))
        )

    def __hash__(self) -> int:
        return hash(self.value) if self.value == self.value else 0


@dataclass(frozen=True)
class Name(Value):
    """Something to import: a dotted path in a module, or with no path the module itself."""

    module: str
    path: str = ""

    def __str__(self) -> str:
        return f"{self.module}.{self.path}".rstrip(".")

    def dot(self, attribute: str) -> Name:
        return Name(self.module, f"{self.path}.{attribute}".lstrip("."))


@dataclass(frozen=True)
class Variable(Value):
    """Something that the test has at hand: its receiver, its result, or a fixture of pytest."""

    name: str


@dataclass(frozen=True)
class Part(Value):
    """The very object that a part of the test case gave."""

    route: Route


@dataclass(frozen=True)
class Lambda(Value):
    """A small function that refers to nothing but built-ins."""

    source: str


@dataclass(frozen=True)
class Collection(Value):
    """A list, tuple, set or dict. The slots of a dict are its keys and values in turn."""

    kind: type
    slots: tuple[Slot, ...] = ()

    @property
    def width(self) -> int:
        return 2 if self.kind is dict else 1

    def entries(self) -> list[tuple[Slot, ...]]:
        return [self.slots[at : at + self.width] for at in range(0, len(self.slots), self.width)]


@dataclass(frozen=True)
class Format(Value):
    """A string with holes, such as the address of a route. It is written filled in."""

    template: str
    slots: tuple[Slot, ...] = ()

    @property
    def text(self) -> str:
        return self.template.format(*(getattr(slot.value, "value", "") for slot in self.slots))


@dataclass(frozen=True)
class Document(Format):
    """The data in the slot as text. The template names the language: json, toml or ini."""

    @property
    def text(self) -> str:
        return documents.WRITERS[self.template](_plain(self.slots[0].value))


def _plain(value: Value) -> Any:
    if not isinstance(value, Collection):
        return getattr(value, "value", None)
    items = [_plain(slot.value) for slot in value.slots]
    return dict(zip(map(str, items[::2]), items[1::2])) if value.kind is dict else items


@dataclass(frozen=True)
class Call(Value):
    """Any operation. Attributes and operators are calls of `getattr`, `operator.add` and so on."""

    callee: Value
    slots: tuple[Slot, ...] = ()
    operation: str = ""
    """Its name in the catalog, if it is there."""
    owner: str = ""
    """The class of the receiver that it acts on, if any."""


RECEIVER = Variable("receiver")
RESULT = Variable("result")
FOLDER = Variable("tmp_path")
NONE = Constant(None)

HELPERS = "testgen.program.python.runtime.helpers"
"""The module whose functions are copied into a suite that names them."""
ITSELF = Name(HELPERS, "itself")
APPLY = Name(HELPERS, "apply")


def builtin(name: str) -> Name:
    return Name("builtins", name)


def call(callee: Value, /, *arguments: Value, **keywords: Value) -> Call:
    """A call whose arguments are fixed."""
    named = (Slot(value, name, Style.KEYWORD) for name, value in keywords.items())
    return Call(callee, (*map(Slot, arguments), *named))


def attribute(owner: Value, name: str) -> Call:
    return call(builtin("getattr"), owner, Constant(name))


def method(owner: Value, name: str, /, *arguments: Value) -> Call:
    return call(attribute(owner, name), *arguments)


def item(owner: Value, key: Value) -> Call:
    return call(Name("operator", "getitem"), owner, key)


def collection(kind: type, items: Iterable[Value]) -> Collection:
    return Collection(kind, tuple(Slot(value, type=ANY) for value in items))


def kind_of(value: Value) -> object:
    """Values of one kind may take each other's place."""
    if isinstance(value, Constant):
        return type(value.value)
    return getattr(value, "kind", None) or getattr(value, "callee", None) or type(value)


def descendants(value: Value) -> list[tuple[Route, Slot]]:
    """Every slot below a node, the outer ones first."""
    found: list[tuple[Route, Slot]] = [((at,), slot) for at, slot in enumerate(value.slots)]
    for route, slot in found:
        if slot.value.slots:
            found += [((*route, at), inner) for at, inner in enumerate(slot.value.slots)]
    return found


def nodes(value: Value) -> Iterator[Value]:
    """The node and all below it, callees too."""
    pending = [value]
    while pending:
        node = pending.pop()
        yield node
        pending += [slot.value for slot in node.slots]
        if isinstance(node, Call):
            pending.append(node.callee)


def node_at(value: Value, route: Route) -> Value:
    for position in route:
        value = value.slots[position].value
    return value


def replaced(value: _Node, route: Route, new: Value) -> _Node:
    """A copy of `value` with `new` at the end of `route`, which is not empty."""
    slot = value.slots[route[0]]
    inner = replaced(slot.value, route[1:], new) if len(route) > 1 else new
    return value.with_slots(spliced(value.slots, route[0], slot.holding(inner)))


def spliced(items: tuple[_Item, ...], position: int, *new: _Item) -> tuple[_Item, ...]:
    """The items with the one at `position` replaced by none, one or several."""
    return (*items[:position], *new, *items[position + 1 :])


LONGEST_CONSTANT = 300  # characters or digits that a test may hold as one input
_MOST_ITEMS = 12


def value_of(thing: Any, room: int = _MOST_ITEMS) -> Value | None:
    """The tree of a small piece of plain data, or None for anything else.

    >>> value_of([1]) == collection(list, [Constant(1)]), value_of([object()])
    (True, None)
    """
    kind = type(thing)
    if kind in (str, bytes):
        return Constant(thing) if len(thing) <= LONGEST_CONSTANT else None
    if kind is int:
        return Constant(thing) if thing.bit_length() < 3 * LONGEST_CONSTANT else None
    if thing is None or kind in (bool, float, complex):
        return Constant(thing)
    if kind not in (list, tuple, set, dict) or len(thing) > room:
        return None
    parts = [part for pair in thing.items() for part in pair] if kind is dict else thing
    found = list(filter(None, (value_of(part, room - 2) for part in parts)))
    if len(found) < len(parts):
        return None
    return collection(kind, sorted(found, key=repr) if kind is set else found)
