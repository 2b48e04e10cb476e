"""From Python's annotations, classes and objects to the types of the model."""

from __future__ import annotations

import ast
import collections.abc
import enum
import io
import numbers
import typing
from typing import Any

from testgen.program.python.model import types
from testgen.program.python.model.types import (
    BYTES,
    FLOAT,
    INT,
    NONE_TYPE,
    STR,
    Between,
    Choice,
    Class,
    FileOf,
    Form,
    Function,
    Instance,
    Made,
    Many,
    Mapping,
    Parameter,
    Record,
    Scalar,
    Text,
    choice,
    made,
    union,
)
from testgen.program.python.model.values import (
    ANY,
    APPLY,
    HELPERS,
    Constant,
    Name,
    Type,
    Value,
    builtin,
    call,
    value_of,
)
from testgen.program.python.runtime.project import name_of
from testgen.program.python.runtime.views import qualified

_DEPTH = 5
_SCALARS = (type(None), bool, int, float, complex, str, bytes)
_DAY = (Between(1990, 2040), Between(1, 12), Between(1, 28))
_TIME = (Between(0, 23), Between(0, 59), Between(0, 59))
_NUMBER = union(INT, FLOAT)
_NEW_PATH = made(Name("pathlib", "Path"), choice("notes.txt", "data", "data/report.csv"))
_ZONE = made(
    Name("datetime", "timezone"), made(Name("datetime", "timedelta"), hours=Between(-9, 9))
)
_UTC = Choice((Name("datetime", "timezone.utc"),))

SAMPLE_ENUM = call(Name("enum", "Enum"), Constant("Colour"), Constant("RED GREEN"))
FILE_NAME, FOLDER_NAME = FileOf(STR), FileOf(None)
PATH = union(_NEW_PATH, FileOf(STR, as_path=True), FileOf(None, as_path=True))
TEXT_STREAM = made(Name("io", "StringIO"), STR)
BYTE_STREAM = made(Name("io", "BytesIO"), BYTES)
# Unlike StringIO, it has an encoding and a buffer, as the standard streams do.
_TEXT_FILE = made(Name("io", "TextIOWrapper"), BYTE_STREAM, choice("utf-8"))
STREAM = union(TEXT_STREAM, BYTE_STREAM, _TEXT_FILE)
MOMENT = made(Name("datetime", "datetime"), *_DAY, *_TIME)
SYNTAX_TREE = made(Name("ast", "parse"), Text(Form.PYTHON))
ARRAY = made(
    Name("numpy", "array"),
    union(Many(list, FLOAT), Many(list, INT), Many(list, Record((FLOAT, FLOAT)))),
)


def frame_of(columns: tuple[tuple[str, Type], ...]) -> Made:
    row = Mapping(fields=columns, required=frozenset(name for name, _ in columns))
    return made(Name("pandas", "DataFrame"), Many(list, row))


FRAME = frame_of((("name", STR), ("count", INT)))

LIBRARY: dict[str, Type] = {
    "builtins.bytearray": made(builtin("bytearray"), BYTES),
    "builtins.memoryview": made(builtin("memoryview"), BYTES),
    "builtins.object": ANY,
    "builtins.range": made(builtin("range"), Between(0, 3), Between(0, 12)),
    "builtins.slice": made(builtin("slice"), *[union(Between(-3, 6), NONE_TYPE)] * 2),
    "datetime.date": made(Name("datetime", "date"), *_DAY),
    "datetime.datetime": union(
        MOMENT, made(Name("datetime", "datetime"), *_DAY, *_TIME, tzinfo=union(_UTC, _ZONE))
    ),
    "datetime.time": made(Name("datetime", "time"), *_TIME),
    "datetime.timedelta": union(
        made(Name("datetime", "timedelta"), days=INT),
        made(Name("datetime", "timedelta"), seconds=_NUMBER),
    ),
    "datetime.timezone": union(_UTC, _ZONE),
    "datetime.tzinfo": union(_UTC, _ZONE),
    "decimal.Decimal": made(Name("decimal", "Decimal"), Text(Form.DECIMAL)),
    "fractions.Fraction": made(Name("fractions", "Fraction"), INT, Between(1, 16)),
    "logging.Logger": made(Name("logging", "getLogger"), choice("audit")),
    "numpy.ndarray": ARRAY,
    "os.PathLike": PATH,
    "pandas.DataFrame": FRAME,
    "pandas.Series": made(Name("pandas", "Series"), union(Many(list, FLOAT), Many(list, INT))),
    "pathlib.Path": PATH,
    "pathlib.PosixPath": PATH,
    "pathlib.PurePath": _NEW_PATH,
    "re.Pattern": made(Name("re", "compile"), choice("a", "[a-z]+", r"\d+", r"(\w+) (\w+)")),
    "typing.BinaryIO": BYTE_STREAM,
    "typing.IO": STREAM,
    "typing.SupportsFloat": _NUMBER,
    "typing.SupportsIndex": INT,
    "typing.SupportsInt": INT,
    "typing.TextIO": union(TEXT_STREAM, _TEXT_FILE),
    "uuid.UUID": made(Name("uuid", "UUID"), int=Between(0, 1000)),
    "_io.BufferedReader": BYTE_STREAM,
    "_io.BytesIO": BYTE_STREAM,
    "_io.StringIO": TEXT_STREAM,
    "_io.TextIOWrapper": _TEXT_FILE,
    "io.IOBase": STREAM,
    "io.TextIOBase": TEXT_STREAM,
}
"""By top-level module and name, so that nothing has to be imported. Frameworks add theirs."""


def type_of_annotation(annotation: Any, depth: int = _DEPTH) -> Type:
    """
    >>> type_of_annotation(typing.Optional[list[int]]) == union(Many(list, INT), NONE_TYPE)
    True
    """
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation is None:
        return NONE_TYPE
    if depth == 0 or annotation is Any:
        return ANY
    if origin is typing.Literal:
        return one_of(*arguments)
    if origin is typing.Annotated:
        return constrained(type_of_annotation(arguments[0], depth), arguments[1:])
    if origin is collections.abc.Callable and arguments:
        count = len(arguments[0]) if isinstance(arguments[0], list) else None
        return Function(type_of_annotation(arguments[-1], depth - 1), count)
    parts = tuple(type_of_annotation(part, depth - 1) for part in arguments if part is not ...)
    if origin is typing.Union or getattr(origin, "__name__", "") == "UnionType":
        return union(*parts)
    if origin is tuple and arguments and arguments[-1] is not ...:
        return Record(parts)
    if isinstance(origin or annotation, type):
        return type_of_class(origin or annotation, parts)
    meanings = _meanings(origin or annotation) or arguments[:1]  # Final[int] and the like
    return union(*(type_of_annotation(part, depth - 1) for part in meanings))


def constrained(base: Type, marks: collections.abc.Iterable[Any]) -> Type:
    """An integer within the bounds of `annotated_types`, which pydantic's fields use too."""
    bounds = {
        name: getattr(inner, name)
        for mark in marks
        for inner in (mark, *getattr(mark, "metadata", ()))
        for name in ("ge", "gt", "le", "lt")
        if type(getattr(inner, name, None)) is int
    }
    if base != INT or not bounds:
        return base
    lowest = bounds.get("ge", bounds.get("gt", -1) + 1)
    highest = bounds.get("le", bounds.get("lt", lowest + 1001) - 1)
    return Between(min(lowest, highest), highest)


def _meanings(alias: Any) -> tuple[Any, ...]:
    """What a TypeVar, a NewType or a `type` statement stands for."""
    for attribute in ("__bound__", "__supertype__", "__value__"):
        if getattr(alias, attribute, None) is not None:
            return (getattr(alias, attribute),)
    return tuple(getattr(alias, "__constraints__", ()))


def type_of_class(cls: type, parts: tuple[Type, ...] = ()) -> Type:
    home = str(cls.__module__).partition(".")[0]
    if qualified(cls) in LIBRARY:
        return LIBRARY[qualified(cls)]
    if issubclass(cls, enum.Enum):
        return _members(cls) if len(cls) else made(APPLY, Choice((SAMPLE_ENUM,)), Between(1, 2))
    if cls in _SCALARS:
        return union(FLOAT, INT) if cls is float else Scalar(cls)
    if home == "numbers":
        return INT if issubclass(cls, numbers.Rational) else _NUMBER
    if cls is type:
        named = [part.cls for part in parts if isinstance(part, Instance)]
        family = [c for base in named for c in (base, *type.__subclasses__(base))]
        return one_of(*family) if named else Class()
    if issubclass(cls, ast.AST) and home in ("ast", "_ast"):
        return syntax_node(cls)
    if issubclass(cls, BaseException) and home == "builtins":
        return made(builtin(cls.__name__), choice("failed"))
    is_container = home in ("builtins", "collections", "typing")
    return _container(cls, (*parts, ANY, ANY)) if is_container else Instance(cls)


def syntax_node(cls: type) -> Type:
    if cls in (ast.AST, ast.Module):
        return SYNTAX_TREE
    kind = types.fixed(Name("ast", cls.__name__))
    return Made(Name(HELPERS, "node_in"), (Parameter("tree", SYNTAX_TREE), kind))


def _members(cls: type[enum.Enum]) -> Type:
    found = one_of(*cls)
    if not issubclass(cls, enum.Flag) or not isinstance(found, Choice):
        return found
    empty = call(name_of(cls) or builtin("int"), Constant(0))
    return union(Choice((*found.values, empty)), made(Name("operator", "or_"), found, found))


def _container(cls: type, parts: tuple[Type, ...]) -> Type:
    items, name = Many(list, parts[0]), cls.__name__
    if name in ("OrderedDict", "Counter"):
        return made(Name("collections", name), Mapping(parts[0], parts[1]))
    if issubclass(cls, collections.abc.Mapping):
        return Mapping(parts[0], parts[1])
    if cls is frozenset:
        return made(builtin("frozenset"), Many(set, parts[0]))
    if issubclass(cls, collections.abc.Set):
        return Many(set, parts[0])
    if cls is collections.deque:
        return made(Name("collections", "deque"), items)
    if cls is tuple:
        return Many(tuple, parts[0])
    if issubclass(cls, collections.abc.Iterator):
        return made(builtin("iter"), items)
    if name in ("Callable", "function"):
        return Function()
    if name in ("Iterable", "Sequence", "Collection", "Container", "Sized", "Reversible"):
        return union(items, STR) if parts[0] == ANY else items
    return items if issubclass(cls, collections.abc.Sequence) else ANY


def type_of_thing(thing: Any) -> Type:
    """The type of a default or of an example."""
    cls = type(thing)
    if cls in (list, tuple, set):
        return Many(cls, _common_type(thing))
    if cls is dict:
        fields = tuple((k, _common_type([v])) for k, v in thing.items() if type(k) is str)
        return Mapping(_common_type(thing), _common_type(thing.values()), fields[:_MOST_FIELDS])
    if issubclass(cls, type):
        return union(one_of(thing), Function())
    if issubclass(cls, io.IOBase):  # as in `file=sys.stdout`, whose class is the worker's
        return STREAM
    if callable(thing) and cls.__module__ in ("builtins", "functools", "operator"):
        return Function()
    return type_of_class(cls)


_MOST_FIELDS = 12


def _common_type(things: Any) -> Type:
    small = sorted((thing for thing in things if value_of(thing)), key=repr)
    return union(*map(type_of_thing, small[:_MOST_FIELDS]))


def one_of(*things: Any) -> Type:
    values = tuple(filter(None, map(expression_for, things)))
    return Choice(values) if values else ANY


def expression_for(thing: Any) -> Value | None:
    """For plain data, a class, or the member of an enum."""
    if issubclass(type(thing), enum.Enum):
        owner = name_of(type(thing))
        return owner.dot(thing.name) if owner and (thing.name or "").isidentifier() else None
    return name_of(thing) if issubclass(type(thing), type) else value_of(thing)
