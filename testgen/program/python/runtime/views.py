"""The public expressions that show what is inside an object."""

from __future__ import annotations

import functools
import io
from collections.abc import Callable, Mapping, Sized
from typing import Any

from testgen.program.python.model.values import (
    Constant,
    Name,
    Value,
    attribute,
    builtin,
    call,
    method,
)
from testgen.program.python.runtime.project import Project, is_standard

View = Callable[[Value], Value]


def through(callee: Value, **keywords: Value) -> View:
    return lambda subject: call(callee, subject, **keywords)


def reading(name: str) -> View:
    return lambda subject: attribute(subject, name)


def calling(name: str, *arguments: Value) -> View:
    return lambda subject: method(subject, name, *arguments)


LENGTH, AS_LIST, AS_DICT = (through(builtin(name)) for name in ("len", "list", "dict"))
REPR, AS_TEXT = through(builtin("repr")), through(builtin("str"))

LIBRARY_VIEWS: dict[str, tuple[View, ...]] = {
    "_io.StringIO": (calling("getvalue"),),
    "_io.BytesIO": (calling("getvalue"),),
    "argparse.Namespace": (through(builtin("vars")),),
    "ast.AST": (through(Name("ast", "unparse")),),
    "builtins.BaseException": (AS_TEXT,),
    "numpy.bool": (through(builtin("bool")),),
    "numpy.bool_": (through(builtin("bool")),),
    "numpy.ndarray": (calling("tolist"),),
    "pandas.DataFrame": (calling("to_dict", Constant("list")),),
    "pandas.Index": (calling("tolist"),),
    "pandas.Series": (calling("tolist"),),
    "re.Match": (calling("group"),),
    "re.Pattern": (reading("pattern"),),
    "types.SimpleNamespace": (through(builtin("vars")),),
    "xml.Element": (
        through(Name("xml.etree.ElementTree", "tostring"), encoding=Constant("unicode")),
    ),
}
"""By top-level module and class, so that nothing has to be imported. Frameworks add theirs."""


class _Slotted:
    __slots__ = ("slot",)


_SLOT = type(vars(_Slotted)["slot"])
_COMPUTED = (property, functools.cached_property)


def qualified(kind: type) -> str:
    return f"{str(kind.__module__).partition('.')[0]}.{kind.__name__}"


def library_views(value: Any) -> tuple[View, ...] | None:
    kind = type(value)
    known = next(filter(None, (LIBRARY_VIEWS.get(qualified(base)) for base in kind.__mro__)), None)
    # What is inside an open file depends on the locale, the platform and who captures it.
    is_captured = isinstance(value, io.IOBase) and (not known or not is_standard(kind))
    return () if is_captured else known


def content_views(value: Any) -> list[View]:
    kind = type(value)
    if isinstance(value, Mapping):
        return [AS_DICT]
    if isinstance(value, Sized):
        return [AS_LIST if hasattr(kind, "__iter__") and not hasattr(kind, "__next__") else LENGTH]
    return []


def text_views(value: Any, project: Project) -> list[View]:
    """A library's wording may change with its next version."""
    found = []
    for name, view in (("__repr__", REPR), ("__str__", AS_TEXT)):
        owner = next(base for base in type(value).__mro__ if name in vars(base))
        if project.owns(owner) or (name == "__repr__" and hasattr(owner, "__dataclass_fields__")):
            found.append(view)
    return found


def stored_attributes(value: Any) -> list[str]:
    names = list(getattr(value, "__dict__", ()))
    for owner in type(value).__mro__[:-1]:
        names += [name for name, member in vars(owner).items() if type(member) is _SLOT]
    return _public(names)


def computed_attributes(value: Any, project: Project) -> list[str]:
    owners = filter(project.owns, type(value).__mro__)
    return _public([n for o in owners for n, m in vars(o).items() if isinstance(m, _COMPUTED)])


def _public(names: list[Any]) -> list[str]:
    valid = (name for name in names if isinstance(name, str) and name.isidentifier())
    return list(dict.fromkeys(name for name in valid if not name.startswith("_")))
