"""The source of any imported module, beside the objects that its names stand for."""

from __future__ import annotations

import ast
import builtins
import inspect
import sys
import tokenize
from collections.abc import Mapping
from types import FunctionType, ModuleType
from typing import Any

from testgen.program.python.analysis.outline import Definition, Outline, last_name
from testgen.program.python.runtime.guards import CallSite
from testgen.program.python.runtime.project import Project, look_up

_LARGEST_LIBRARY_FILE = 60_000  # characters; parsing a larger one costs more than it tells
_MOST_WRAPPERS = 10


class Source:
    """One module's outline and namespace."""

    def __init__(self, outline: Outline, module: ModuleType) -> None:
        self.outline, self.module = outline, module

    def resolve(self, node: ast.AST, local: Mapping[str, Any] | None = None) -> Any:
        """The object behind a dotted name, or None. It runs no property."""
        if isinstance(node, ast.Name):
            scopes = (local or {}, vars(self.module), vars(builtins))
            return next((scope[node.id] for scope in scopes if node.id in scope), None)
        owner = self.resolve(node.value, local) if isinstance(node, ast.Attribute) else None
        if issubclass(type(owner), ModuleType):
            return look_up(owner, last_name(node))
        return None if owner is None else inspect.getattr_static(owner, last_name(node), None)

    def classes_in(self, node: ast.AST) -> list[type]:
        """The classes that an `isinstance` or an `except` names."""
        if isinstance(node, (ast.Tuple, ast.BinOp)):
            return [cls for part in ast.iter_child_nodes(node) for cls in self.classes_in(part)]
        found = self.resolve(node)
        options = found if type(found) is tuple else (look_up(found, "__origin__") or found,)
        return [option for option in options if issubclass(type(option), type)]

    def calls_on(self, line: int) -> list[ast.Call]:
        """The calls that span a line, in the order in which they are made."""
        calls = (c for c in self.outline.calls if c.lineno <= line <= (c.end_lineno or 0))
        return sorted(calls, key=lambda c: (c.end_lineno, c.end_col_offset))

    def calls_at(self, site: CallSite) -> list[ast.Call]:
        """The calls that a frame may be in the middle of, the likeliest first."""
        calls = self.calls_on(site.line)
        positions = getattr(site.frame.f_code, "co_positions", None)  # from Python 3.11
        if positions:
            _, last_line, _, last_column = list(positions())[site.instruction // 2]
            exact = [
                c for c in calls if (c.end_lineno, c.end_col_offset) == (last_line, last_column)
            ]
            return exact or calls[::-1]
        return calls


class Sources:
    """Each file is parsed when it is first asked for."""

    def __init__(self, project: Project, module: ModuleType, tree: ast.Module) -> None:
        self.project = project
        self.main = Source(Outline(tree), module)
        self._by_name: dict[str, Source | None] = {module.__name__: self.main}

    def of_module(self, name: str) -> Source | None:
        if name not in self._by_name:
            self._by_name[name] = self._read(sys.modules.get(name))
        return self._by_name[name]

    def at(self, site: CallSite) -> Source | None:
        return self.of_module(site.frame.f_globals.get("__name__", ""))

    def definition(self, function: Any) -> tuple[Source, Definition] | None:
        """The source of a function of the project, or else of its wrapper."""
        for candidate in (unwrapped(function), function):
            if type(candidate) is FunctionType:
                code = candidate.__code__
                is_own = self.project.owns_file(code.co_filename)
                source = (
                    self.of_module(candidate.__globals__.get("__name__", "")) if is_own else None
                )
                if source and code.co_firstlineno in source.outline.by_line:
                    return source, source.outline.by_line[code.co_firstlineno]
        return None

    def _read(self, module: ModuleType | None) -> Source | None:
        try:
            with tokenize.open(vars(module)["__file__"]) as file:
                text = file.read()
            is_worth_it = self.project.owns(module) or len(text) < _LARGEST_LIBRARY_FILE
            return Source(Outline(ast.parse(text)), module) if module and is_worth_it else None
        except Exception:  # it has no source, or none that parses
            return None


def unwrapped(function: Any) -> Any:
    for _ in range(_MOST_WRAPPERS):
        if issubclass(type(function), type) or not (callable(function) or _is_method(function)):
            break
        inner = look_up(function, "__wrapped__") or look_up(function, "__func__")
        if not callable(inner := inner or _enclosed(function)):
            break
        function = inner
    return function


def _is_method(member: Any) -> bool:
    return issubclass(type(member), (classmethod, staticmethod))


def _enclosed(wrapper: Any) -> Any:
    """The function inside a wrapper that was made without functools.wraps."""
    if type(wrapper) is not FunctionType or not wrapper.__code__.co_flags & inspect.CO_VARARGS:
        return None
    held = (look_up(cell, "cell_contents") for cell in wrapper.__closure__ or ())
    functions = [f for f in held if type(f) is FunctionType and f is not wrapper]
    decorator = wrapper.__qualname__.rpartition(".")[0]  # whose own helpers are in there too
    return min(functions, key=lambda f: f.__qualname__.startswith(decorator), default=None)


def signature_of(function: Any) -> inspect.Signature | None:
    """With annotations that need not be defined yet."""
    try:
        if sys.version_info >= (3, 14):
            from annotationlib import Format

            return inspect.signature(function, annotation_format=Format.FORWARDREF)
        return inspect.signature(function)
    except Exception:  # it is compiled, or no function at all
        return None


def initializers(cls: type) -> list[FunctionType]:
    """The constructors written in Python, from the class up through its bases."""
    members = (vars(base).get(name) for base in cls.__mro__ for name in ("__init__", "__new__"))
    functions = (unwrapped(member) for member in members)
    return [f for f in functions if type(f) is FunctionType and f.__module__ != "typing"]
