"""What a test can do: call a function, build an object, or use an object in any public way."""

# ruff: noqa: SIM905 - lists of words read best as text

from __future__ import annotations

import functools
import inspect
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

from testgen.program.search.cases import reference
from testgen.program.search.outline import Outline
from testgen.program.worker.literals import class_source

_BINARY = {
    "add": "+", "sub": "-", "mul": "*", "matmul": "@", "truediv": "/", "floordiv": "//",
    "mod": "%", "pow": "**", "lshift": "<<", "rshift": ">>", "and": "&", "or": "|", "xor": "^",
}  # fmt: skip
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_BUILTINS = ("abs bool bytes complex float int iter len next repr reversed round str").split()

SYNTAX = {
    **{
        f"__{name}__": f"{{self}} {sign} {{0}}"
        for name, sign in {**_BINARY, **_COMPARISONS}.items()
    },
    **{f"__r{name}__": f"{{0}} {sign} {{self}}" for name, sign in _BINARY.items()},
    **{f"__i{name}__": reference("operator", f"i{name}({{self}}, {{0}})") for name in _BINARY},
    **{f"__{name}__": f"{name}({{self}})" for name in _BUILTINS},
    **{
        f"__{name}__": reference("math", f"{name}({{self}})") for name in ("ceil", "floor", "trunc")
    },
    **{f"__{name}__": reference("copy", f"{name}({{self}})") for name in ("copy", "deepcopy")},
    "__neg__": "-{self}",
    "__pos__": "+{self}",
    "__invert__": "~{self}",
    "__call__": "{self}({all})",
    "__contains__": "{0} in {self}",
    "__getitem__": "{self}[{0}]",
    "__setitem__": "{self}[{0}] = {1}",
    "__delitem__": "del {self}[{0}]",
    "__getattr__": "{self}.colour",
    "__divmod__": "divmod({self}, {0})",
    "__format__": "format({self}, {0})",
    "__index__": reference("operator", "index({self})"),
    "__fspath__": reference("os", "fspath({self})"),
    "__enter__": "enter_and_exit({self})",
    "__aiter__": reference("asyncio", "run(collect({self}))"),
    # A hash itself differs from run to run, and so does a pickle from version to version.
    "__hash__": f"hash({{self}}) == hash({reference('copy', 'deepcopy')}({{self}}))",
    **dict.fromkeys(
        ("__reduce__", "__reduce_ex__", "__getstate__", "__setstate__", "__getnewargs__"),
        reference("copy", "deepcopy({self})"),
    ),
}
"""How a person invokes each special method."""

TAKES_ITS_OWN_KIND = frozenset(
    f"__{prefix}{name}__" for name in (*_BINARY, *_COMPARISONS) for prefix in ("", "r", "i")
)


class Usage(NamedTuple):
    """One way to use something. `function` has the parameters, less the first if `is_bound`."""

    name: str
    form: str
    function: Any
    is_bound: bool = False
    owner: type | None = None
    makes: type | None = None


def exported(module: ModuleType, outline: Outline) -> Iterator[tuple[str, Any]]:
    """The module's own functions and classes, less the private ones that it uses itself."""
    seen = set()
    members = sorted(
        vars(module).items(), key=lambda item: getattr_or(item[1], "__name__") != item[0]
    )
    for name, member in members:
        is_defined_here = (
            name in outline.functions or getattr_or(member, "__module__") == module.__name__
        )
        is_reached_by_others = name.startswith("_") and (
            name in outline.loaded or name.endswith("__")
        )
        is_function = name in outline.functions or isinstance(
            unwrapped(member), (FunctionType, type)
        )
        is_offered = is_defined_here and is_function and callable(member) and name.isidentifier()
        if is_offered and not is_reached_by_others and id(member) not in seen:
            seen.add(id(member))
            yield name, member


def getattr_or(thing: Any, name: str) -> Any:
    """None also where a proxy raises something else than AttributeError."""
    try:
        return getattr(thing, name)
    except Exception:
        return None


def unwrapped(function: Any) -> Any:
    for _ in range(10):
        inner = getattr_or(function, "__wrapped__") or getattr_or(function, "__func__")
        inner = inner or _enclosed(function)
        if inner is None or isinstance(function, type):
            break
        function = inner
    return function


def _enclosed(wrapper: Any) -> Any:
    """The function inside a wrapper that was made without functools.wraps."""
    if type(wrapper) is not FunctionType or not wrapper.__code__.co_flags & inspect.CO_VARARGS:
        return None
    held = (getattr_or(cell, "cell_contents") for cell in wrapper.__closure__ or ())
    return next((f for f in held if type(f) is FunctionType and f is not wrapper), None)


def constructor(cls: type) -> Usage | None:
    source = class_source(cls)
    if source is None or inspect.isabstract(cls) or is_protocol(cls):
        return None
    members = (vars(base).get(name) for base in cls.__mro__ for name in ("__init__", "__new__"))
    written = (
        unwrapped(member) for member in members if isinstance(unwrapped(member), FunctionType)
    )
    function = next((f for f in written if f.__module__ != "typing"), None)
    return Usage(cls.__qualname__, source + "({all})", function, is_bound=True, makes=cls)


def usages_of(cls: type, package: str) -> Iterator[Usage]:
    """The class's and its instances' public members that the package's own code defines."""
    source = class_source(cls)
    members: dict[str, Any] = {}
    for base in cls.__mro__:
        is_mixin = base.__module__ == "collections.abc"  # append, say, to build up some state
        for name, member in vars(base).items():
            is_own = base.__module__.partition(".")[0] == package
            members.setdefault(name, member if is_own or (is_mixin and name[0] != "_") else None)
    for name, member in members.items():
        title, function = f"{cls.__qualname__}.{name}", unwrapped(member)
        if name.startswith("_"):
            if name in SYNTAX and isinstance(function, FunctionType) and _has_source(function):
                yield Usage(title, SYNTAX[name], function, True, cls)
        elif isinstance(member, (classmethod, staticmethod)):
            if source:
                is_bound = isinstance(member, classmethod)
                form = f"{source}.{name}({{all}})"
                yield Usage(title, form, function, is_bound, makes=cls if is_bound else None)
        elif isinstance(member, property):
            yield from _accessors(title, name, member, cls)
        elif isinstance(member, functools.cached_property):
            yield Usage(title, f"{{self}}.{name}", member.func, True, cls)
        elif isinstance(function, FunctionType):
            yield Usage(title, f"{{self}}.{name}({{all}})", function, True, cls)
        elif hasattr(type(member), "__get__") and type(member).__module__.startswith(package):
            yield Usage(title, f"{{self}}.{name}", None, True, cls)  # a descriptor of its own


def _has_source(function: FunctionType) -> bool:
    """Not made by dataclasses or namedtuple."""
    return not function.__code__.co_filename.startswith("<")


def _accessors(title: str, name: str, member: property, cls: type) -> Iterator[Usage]:
    if member.fget:
        yield Usage(title, f"{{self}}.{name}", member.fget, True, cls)
    if member.fset:
        yield Usage(f"{title}.setter", f"{{self}}.{name} = {{0}}", member.fset, True, cls)
    if member.fdel:
        yield Usage(f"{title}.deleter", f"del {{self}}.{name}", member.fdel, True, cls)


def is_protocol(cls: Any) -> bool:
    return getattr(cls, "_is_protocol", False) is True
