"""What a test can do: call a function, build an object, or use an object in any way."""

# ruff: noqa: SIM905 - lists of words read best as text

from __future__ import annotations

import functools
import inspect
from collections.abc import Iterator
from types import FunctionType
from typing import Any, NamedTuple

from testgen.program.python.analysis.sources import Source, initializers, unwrapped
from testgen.program.python.model.values import (
    HELPERS,
    RECEIVER,
    Constant,
    Name,
    Value,
    attribute,
    builtin,
    call,
)
from testgen.program.python.runtime.project import Project, look_up, name_of

_BINARY = "add sub mul matmul truediv floordiv mod pow lshift rshift and or xor".split()
_COMPARISONS = "eq ne lt le gt ge".split()
_BUILTINS = "abs bool bytes complex float int iter len next repr reversed round str".split()
_MOST_INHERITED = 12

Operands = tuple["Value | None", ...]
"""The arguments of a call, in order. None stands for the function's next parameter."""


def _operator(name: str) -> Name:
    return Name("operator", f"{name}_" if name in ("and", "or") else name)


_ONE: Operands = (RECEIVER,)
_TWO: Operands = (RECEIVER, None)
_COPY = call(Name("copy", "deepcopy"), RECEIVER)
_SYNTAX: dict[str, tuple[Value, Operands]] = {
    **{f"__{name}__": (_operator(name), _TWO) for name in (*_BINARY, *_COMPARISONS)},
    **{f"__r{name}__": (_operator(name), (None, RECEIVER)) for name in _BINARY},
    **{f"__i{name}__": (_operator(f"i{name}"), _TWO) for name in _BINARY},
    **{f"__{name}__": (_operator(name), _ONE) for name in ("neg", "pos", "invert", "index")},
    **{f"__{name}__": (_operator(name), _TWO) for name in ("contains", "getitem", "delitem")},
    **{f"__{name}__": (builtin(name), _ONE) for name in _BUILTINS},
    **{f"__{name}__": (builtin(name), _TWO) for name in ("divmod", "format")},
    **{f"__{name}__": (Name("math", name), _ONE) for name in ("ceil", "floor", "trunc")},
    **{f"__{name}__": (Name("copy", name), _ONE) for name in ("copy", "deepcopy")},
    "__setitem__": (_operator("setitem"), (RECEIVER, None, None)),
    "__getattr__": (builtin("getattr"), (RECEIVER, Constant("colour"))),
    "__fspath__": (Name("os", "fspath"), _ONE),
    "__enter__": (Name(HELPERS, "enter_and_exit"), _ONE),
    "__aenter__": (Name(HELPERS, "inside"), _ONE),
    "__aiter__": (Name(HELPERS, "collect"), _ONE),
    # A hash itself differs from run to run, and so does a pickle from version to version.
    "__hash__": (_operator("eq"), (call(builtin("hash"), RECEIVER), call(builtin("hash"), _COPY))),
    **dict.fromkeys(
        ("__reduce__", "__reduce_ex__", "__getstate__", "__setstate__", "__getnewargs__"),
        (Name("copy", "deepcopy"), _ONE),
    ),
}
"""How a person invokes each special method."""

TAKES_ITS_OWN_KIND = frozenset(
    f"__{prefix}{name}__" for name in (*_BINARY, *_COMPARISONS) for prefix in ("", "r", "i")
)


class Usage(NamedTuple):
    """One way to use something. `function` has the parameters, less the first if `is_bound`."""

    name: str
    callee: Value
    function: Any
    is_bound: bool = False
    owner: type | None = None
    makes: type | None = None
    operands: Operands | None = None
    """Without these, the arguments follow the signature."""


def exported(source: Source) -> Iterator[tuple[str, Any]]:
    """The module's own functions and classes, each under its own name if it has that."""
    module, functions, seen = source.module, source.outline.functions, set()
    members = sorted(vars(module).items(), key=lambda m: look_up(m[1], "__name__") != m[0])
    for name, member in members:
        is_defined_here = name in functions or look_up(member, "__module__") == module.__name__
        is_function = name in functions or issubclass(type(unwrapped(member)), (FunctionType, type))
        is_named = name.isidentifier() and not name.endswith("__")
        if is_defined_here and is_function and callable(member) and is_named:  # noqa: SIM102
            if id(member) not in seen:
                seen.add(id(member))
                yield name, member


def constructor(cls: type, name: Name | None = None) -> Usage | None:
    name = name_of(cls) or name
    if name is None or is_protocol(cls):
        return None
    if look_up(cls, "__signature__"):  # pydantic and the like tell what a class takes
        return Usage(cls.__qualname__, name, cls, makes=cls)
    return Usage(cls.__qualname__, name, next(iter(initializers(cls)), None), True, makes=cls)


def usages_of(cls: type, project: Project) -> Iterator[Usage]:
    """The members that the project defines, and those of a library that may call its hooks."""
    name, members, inherited = name_of(cls), dict[str, Any](), 0
    own = {n for base in cls.__mro__ if project.owns(base) for n in vars(base) if n[:2] != "__"}
    for base in cls.__mro__:
        is_mixin = base.__module__ == "collections.abc"  # append, say, to build up some state
        has_hooks = not project.owns(base) and any(
            hook in vars(base) or hook.partition("_")[0] in vars(base) for hook in own
        )
        for title, member in vars(base).items():
            is_offered = (is_mixin or has_hooks) and title[0] != "_" and title not in members
            inherited += is_offered and type(member) is FunctionType
            is_wanted = is_offered and type(member) is FunctionType and inherited <= _MOST_INHERITED
            members.setdefault(title, member if project.owns(base) or is_wanted else None)
    for title, member in members.items():
        if member is not None and title.isidentifier():
            yield from _uses(cls, name, title, member, project)


def _uses(
    cls: type, name: Name | None, title: str, member: Any, project: Project
) -> Iterator[Usage]:
    full, function = f"{cls.__qualname__}.{title}", unwrapped(member)
    getter = functools.partial(Usage, full, builtin("getattr"), is_bound=True, owner=cls)
    named: Operands = (RECEIVER, Constant(title))
    if title.startswith("__") and title.endswith("__"):
        # Not those that dataclasses or namedtuple made.
        is_written = type(function) is FunctionType and function.__code__.co_filename[0] != "<"
        if is_written and title == "__call__":
            yield Usage(full, RECEIVER, function, True, cls)
        elif is_written and title in _SYNTAX:
            yield Usage(full, _SYNTAX[title][0], function, True, cls, None, _SYNTAX[title][1])
    elif issubclass(type(member), (classmethod, staticmethod)):
        is_bound = issubclass(type(member), classmethod)
        if name:
            yield Usage(full, name.dot(title), function, is_bound, makes=cls if is_bound else None)
    elif issubclass(type(member), property):
        yield getter(function=member.fget, operands=named)
        if member.fset:
            yield Usage(f"{full}.setter", SETATTR, member.fset, True, cls, None, (*named, None))
        if member.fdel:
            yield Usage(f"{full}.deleter", builtin("delattr"), member.fdel, True, cls, None, named)
    elif type(function) is FunctionType:
        yield Usage(full, attribute(RECEIVER, title), function, True, cls)
    elif hasattr(type(member), "__get__"):  # a cached property, or a descriptor of the project's
        inner = next(filter(None, (look_up(member, n) for n in ("func", "fget"))), None)
        if inspect.isfunction(inner) or project.owns(type(member)):
            yield getter(function=inner, operands=named)


SETATTR = builtin("setattr")


def is_protocol(cls: Any) -> bool:
    return getattr(cls, "_is_protocol", False) is True
