"""The types of value that the search can make. `inputs` has a strategy for each."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import NamedTuple

from testgen.program.python.model.values import ANY, Constant, Name, Style, Type, Value


@dataclass(frozen=True)
class Scalar(Type):
    cls: type


@dataclass(frozen=True)
class Between(Type):
    """An integer within bounds."""

    lowest: int
    highest: int


class Form(enum.Enum):
    WORD = enum.auto()
    NUMERAL = enum.auto()
    DECIMAL = enum.auto()
    PYTHON = enum.auto()


@dataclass(frozen=True)
class Text(Type):
    """A string of a certain form."""

    form: Form


@dataclass(frozen=True)
class Choice(Type):
    values: tuple[Value, ...]


@dataclass(frozen=True)
class OneOf(Type):
    options: tuple[Type, ...]


@dataclass(frozen=True)
class Likely(Type):
    """A type, with values of it that are worth trying first."""

    type: Type
    favourites: tuple[Value, ...]


@dataclass(frozen=True)
class Example(Type):
    """A value of the user's, or what the search has made of one. It is taken to be well typed."""

    values: tuple[Value, ...]
    type: Type | None = None
    """What else may stand in its place."""


@dataclass(frozen=True)
class Many(Type):
    """A list, tuple or set of any length."""

    kind: type
    item: Type = ANY


@dataclass(frozen=True)
class Record(Type):
    """A tuple or list with a type for each position."""

    parts: tuple[Type, ...]
    kind: type = tuple


@dataclass(frozen=True)
class Mapping(Type):
    """A dict. `fields` has the keys that the code looks up, each with the type of its value."""

    key: Type = ANY
    value: Type = ANY
    fields: tuple[tuple[str, Type], ...] = ()
    required: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Template(Type):
    """A string with a value of each type in its holes."""

    text: str
    parts: tuple[Type, ...]


@dataclass(frozen=True)
class Serialised(Type):
    """Data of a type, as the text of a `Document`."""

    language: str
    content: Type


@dataclass(frozen=True)
class Duck(Type):
    """An object of which only the use is known."""

    manages: str = ""
    special: tuple[tuple[str, Type], ...] = ()
    """Special methods, with the type that each returns. Python never asks an object for these."""


@dataclass(frozen=True)
class Instance(Type):
    """An object of a class: built for real, or else a stub."""

    cls: type
    use: Duck = Duck()
    """How a stub for it must behave."""


@dataclass(frozen=True)
class Function(Type):
    returns: Type = ANY
    arity: int | None = None
    is_async: bool = False
    is_mock: bool = False
    """Only a mock will do, and no lambda."""


@dataclass(frozen=True)
class Failure(Type):
    """As the answer of a mock: an exception of this class."""

    cls: type


@dataclass(frozen=True)
class Concrete(Type):
    """A subclass of an abstract class, with a type for each member that it has to define."""

    base: Name
    members: tuple[tuple[str, Type], ...]


@dataclass(frozen=True)
class Class(Type):
    """A class or a type hint, for code that inspects types."""

    is_record: bool = False
    """It must be a dataclass."""


@dataclass(frozen=True)
class FileOf(Type):
    """The name or the path of a file that exists, or with no content of a folder."""

    content: Type | None
    as_path: bool = False


class Parameter(NamedTuple):
    name: str
    type: Type = ANY
    style: Style = Style.POSITIONAL
    required: bool = True
    is_declared: bool = False
    fixed: Value | None = None


@dataclass(frozen=True)
class Made(Type):
    """What a call gives, such as `date(2030, 1, 2)`."""

    callee: Value
    parameters: tuple[Parameter, ...]


@dataclass(frozen=True)
class Prepared(Type):
    """An object, after a few of these calls on it as the receiver."""

    first: tuple[Made, ...]
    """The call that makes it, and those that must follow."""
    optional: tuple[Made, ...] = ()


class Option(NamedTuple):
    """An option or, with no flag, a positional argument. It takes a word of each type."""

    flag: str
    words: tuple[Type, ...] = ()
    required: bool = False


@dataclass(frozen=True)
class CommandLine(Type):
    """A list of words: options, and then perhaps a command with its own."""

    options: tuple[Option, ...] = ()
    commands: tuple[tuple[str, CommandLine], ...] = ()


NONE_TYPE = Scalar(type(None))
BOOL = Scalar(bool)
INT = Scalar(int)
FLOAT = Scalar(float)
STR = Scalar(str)
BYTES = Scalar(bytes)
WORD = Text(Form.WORD)
NUMERAL = Text(Form.NUMERAL)


def union(*types: Type) -> Type:
    flat = tuple(dict.fromkeys(option for each in types for option in alternatives(each)))
    return flat[0] if len(flat) == 1 else OneOf(flat) if flat else ANY


def alternatives(of: Type) -> tuple[Type, ...]:
    return of.options if isinstance(of, OneOf) else (of,)


def bare(of: Type) -> Type:
    return bare(of.type) if isinstance(of, Likely) else of


def choice(*constants: object) -> Choice:
    return Choice(tuple(map(Constant, constants)))


def made(callee: Value, /, *parts: Type, **keywords: Type) -> Made:
    named = (Parameter(name, of, Style.KEYWORD, is_declared=True) for name, of in keywords.items())
    return Made(callee, (*(Parameter("", of, is_declared=True) for of in parts), *named))


def fixed(value: Value) -> Parameter:
    return Parameter("", fixed=value)
