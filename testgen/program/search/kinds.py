"""The types of values that the search can make, and how Python's types map to them."""

from __future__ import annotations

import collections.abc
import enum
import io
import numbers
import typing
from typing import Any, NamedTuple

from testgen.program.search.cases import Compound, Value, reference, value_of
from testgen.program.worker.literals import class_source


class Kind(NamedTuple):
    """`parts` and `detail` by name:

    int              detail: (lowest, highest) or None
    list, set, tuple one part, the kind of all items
    record           a tuple with one part for each position
    dict             two parts; detail: keys that the code looks up, each with its kind
    union            the alternatives
    choice           detail: the values
    object           detail: the class, which the search builds
    callable         one part, the result; detail: the number of arguments, or None
    other names      detail: source with a hole for each part
    """

    name: str
    parts: tuple[Kind, ...] = ()
    detail: Any = None


ANY = Kind("any")
NONE = Kind("NoneType")
BOOL = Kind("bool")
INT = Kind("int")
FLOAT = Kind("float")
STR = Kind("str")
BYTES = Kind("bytes")
SCALARS = frozenset({"NoneType", "bool", "int", "float", "complex", "str", "bytes"})


def union(*kinds: Kind) -> Kind:
    flat: list[Kind] = []
    for kind in kinds:
        flat += [part for part in alternatives(kind) if part not in flat]
    return flat[0] if len(flat) == 1 else Kind("union", tuple(flat))


def alternatives(kind: Kind) -> tuple[Kind, ...]:
    return kind.parts if kind.name == "union" else (kind,)


def list_of(item: Kind) -> Kind:
    return Kind("list", (item,))


def choice(*things: Any) -> Kind:
    values = [value_of(thing) or snippet_for(thing) for thing in things]
    return Kind("choice", detail=tuple(v for v in values if v)) if any(values) else ANY


def snippet_for(thing: Any) -> Value | None:
    """Source that names a class or the member of an enum."""
    if isinstance(thing, enum.Enum):
        owner = class_source(type(thing))
        is_named = owner and (thing.name or "").isidentifier()
        return Compound("name", form=f"{owner}.{thing.name}") if is_named else None
    source = class_source(thing) if isinstance(thing, type) else None
    return Compound("name", form=source) if source else None


def _between(lowest: int, highest: int) -> Kind:
    return Kind("int", detail=(lowest, highest))


def _made_by(module: str, call: str, *parts: Kind, name: str = "library") -> Kind:
    return Kind(name, parts, reference(module, call) if module else call)


_DAY = (_between(1990, 2040), _between(1, 12), _between(1, 28))
_TIME = (_between(0, 23), _between(0, 59), _between(0, 59))
_NUMBER = union(INT, FLOAT)
_NEW_PATH = _made_by("pathlib", "Path({})", choice("notes.txt", "data", "data/report.csv"))
FILE_NAME = Kind("file", (STR,), "name")
FILE_PATH = Kind("file", (STR,), "path")
_PATH = union(_NEW_PATH, FILE_PATH)
TEXT_STREAM = _made_by("io", "StringIO({})", STR, name="stream")
BYTE_STREAM = _made_by("io", "BytesIO({})", BYTES, name="stream")
ARRAY = union(
    _made_by("numpy", "array({})", list_of(FLOAT), name="array"),
    _made_by("numpy", "array({})", list_of(INT), name="array"),
    _made_by("numpy", "array({})", list_of(Kind("record", (FLOAT, FLOAT))), name="array"),
)

# By top-level module and name, so that nothing has to be imported to recognise a class.
LIBRARY: dict[str, Kind] = {
    "builtins.bytearray": _made_by("", "bytearray({})", BYTES, name="bytearray"),
    "builtins.memoryview": _made_by("", "memoryview({})", BYTES),
    "builtins.object": ANY,
    "builtins.range": _made_by("", "range({}, {})", _between(0, 3), _between(0, 12)),
    "builtins.slice": _made_by("", "slice({}, {})", *[union(_between(-3, 6), NONE)] * 2),
    "datetime.date": _made_by("datetime", "date({}, {}, {})", *_DAY),
    "datetime.datetime": _made_by("datetime", "datetime({}, {}, {}, {}, {}, {})", *_DAY, *_TIME),
    "datetime.time": _made_by("datetime", "time({}, {}, {})", *_TIME),
    "datetime.timedelta": union(
        _made_by("datetime", "timedelta(days={})", INT),
        _made_by("datetime", "timedelta(seconds={})", _NUMBER),
    ),
    "datetime.tzinfo": _made_by(
        "datetime", f"timezone({reference('datetime', 'timedelta')}(hours={{}}))", _between(-9, 9)
    ),
    "decimal.Decimal": _made_by("decimal", "Decimal({})", Kind("numeral")),
    "fractions.Fraction": _made_by("fractions", "Fraction({}, {})", INT, _between(1, 16)),
    "numpy.ndarray": ARRAY,
    "os.PathLike": _PATH,
    "pathlib.Path": _PATH,
    "pathlib.PurePath": _NEW_PATH,
    "re.Pattern": _made_by("re", "compile({})", choice("a", "[a-z]+", r"\d+", r"(\w+) (\w+)")),
    "typing.BinaryIO": BYTE_STREAM,
    "typing.IO": union(TEXT_STREAM, BYTE_STREAM),
    "typing.SupportsFloat": _NUMBER,
    "typing.SupportsIndex": INT,
    "typing.SupportsInt": INT,
    "typing.TextIO": TEXT_STREAM,
    "uuid.UUID": _made_by("uuid", "UUID(int={})", _between(0, 1000)),
    "_io.BytesIO": BYTE_STREAM,
    "_io.StringIO": TEXT_STREAM,
    "io.IOBase": union(TEXT_STREAM, BYTE_STREAM),
    "io.TextIOBase": TEXT_STREAM,
}


def kind_of_annotation(annotation: Any, depth: int = 5) -> Kind:
    """
    >>> kind_of_annotation(typing.Optional[list[int]]) == union(list_of(INT), NONE)
    True
    """
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if annotation is None:
        return NONE
    if depth == 0 or annotation is Any:
        return ANY
    if origin is typing.Literal:
        return choice(*arguments)
    if origin is typing.Annotated:
        return kind_of_annotation(arguments[0], depth)
    if origin is collections.abc.Callable and arguments:
        count = len(arguments[0]) if isinstance(arguments[0], list) else None
        return Kind("callable", (kind_of_annotation(arguments[-1], depth - 1),), count)
    parts = tuple(kind_of_annotation(part, depth - 1) for part in arguments if part is not ...)
    if origin is typing.Union or getattr(origin, "__name__", "") == "UnionType":
        return union(*parts)
    if origin is tuple and arguments and arguments[-1] is not ...:
        return Kind("record", parts)
    if isinstance(origin or annotation, type):
        return kind_of_class(origin or annotation, parts)
    meanings = _meanings(origin or annotation) or arguments[:1]  # Final[int] and the like
    return union(*(kind_of_annotation(part, depth - 1) for part in meanings)) if meanings else ANY


def _meanings(alias: Any) -> tuple[Any, ...]:
    """What a TypeVar, a NewType or a `type` statement stands for."""
    for attribute in ("__bound__", "__supertype__", "__value__"):
        if getattr(alias, attribute, None) is not None:
            return (getattr(alias, attribute),)
    return tuple(getattr(alias, "__constraints__", ()))


def kind_of_class(cls: type, parts: tuple[Kind, ...] = ()) -> Kind:
    home = cls.__module__.partition(".")[0]
    if f"{home}.{cls.__name__}" in LIBRARY:
        return LIBRARY[f"{home}.{cls.__name__}"]
    if issubclass(cls, enum.Enum):
        return choice(*cls)
    if home == "builtins" and cls.__name__ in SCALARS:
        return union(FLOAT, INT) if cls is float else Kind(cls.__name__)
    if home == "numbers":
        return INT if issubclass(cls, numbers.Rational) else _NUMBER
    if cls is type:
        named = [part.detail for part in parts if part.name == "object"]
        return choice(*named or (int, str, list, ValueError))
    if issubclass(cls, BaseException) and home == "builtins":
        return _made_by("", f"{cls.__name__}({{}})", STR)
    return (
        _container(cls, (*parts, ANY, ANY))
        if home in _CONTAINER_HOMES
        else Kind("object", detail=cls)
    )


_CONTAINER_HOMES = ("builtins", "collections", "typing")


def _container(cls: type, parts: tuple[Kind, ...]) -> Kind:
    items, name = list_of(parts[0]), cls.__name__
    if name in ("OrderedDict", "Counter"):
        return _made_by("collections", name + "({})", Kind("dict", parts[:2]), name="deque")
    if issubclass(cls, collections.abc.Mapping):
        return Kind("dict", parts[:2])
    if cls is frozenset:
        return _made_by("", "frozenset({})", Kind("set", parts[:1]))
    if issubclass(cls, collections.abc.Set):
        return Kind("set", parts[:1])
    if cls is collections.deque:
        return _made_by("collections", "deque({})", items, name="deque")
    if cls is tuple:
        return Kind("tuple", parts[:1])
    if issubclass(cls, collections.abc.Iterator):
        return _made_by("", "iter({})", items)
    if name in ("Callable", "function"):
        return Kind("callable", (ANY,))
    if name in ("Iterable", "Sequence", "Collection", "Container", "Sized", "Reversible"):
        return union(items, STR) if parts[0] == ANY else items
    return items if issubclass(cls, collections.abc.Sequence) else ANY


def kind_of_thing(thing: Any) -> Kind:
    """The kind of a default or of an example."""
    cls = type(thing)
    if cls in (list, tuple, set):
        return Kind(cls.__name__, (_common_kind(thing),))
    if cls is dict:
        return Kind("dict", (_common_kind(thing), _common_kind(thing.values())))
    if isinstance(thing, type):
        return union(choice(thing), Kind("callable", (ANY,)))
    if isinstance(thing, io.TextIOBase):  # as in `file=sys.stdout`, whose class is the worker's
        return TEXT_STREAM
    if callable(thing) and cls.__module__ in ("builtins", "functools", "operator"):
        return Kind("callable", (ANY,))
    return kind_of_class(cls)


def _common_kind(things: Any) -> Kind:
    small = sorted((thing for thing in things if value_of(thing)), key=repr)[:6]
    return union(*map(kind_of_thing, small)) if small else ANY
