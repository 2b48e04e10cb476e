"""Evaluate annotations as a type checker reads them, not as the interpreter does."""

from __future__ import annotations

import ast
import builtins
import contextlib
import sys
import typing
from importlib import import_module
from typing import Any

from testgen.program.python.analysis.conversion import type_of_annotation
from testgen.program.python.analysis.sources import Sources
from testgen.program.python.model.values import ANY, Type

_DEPTH = 5  # of aliases, which may be recursive


class Annotations:
    """Resolves strings, names bound under TYPE_CHECKING, and `X | Y` on Python 3.9."""

    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._scopes: dict[str, _Scope] = {}

    def type_of(self, annotation: Any, module_name: str) -> Type:
        try:
            resolved = self._resolved(annotation, self._scope(module_name), _DEPTH)
            return type_of_annotation(resolved)
        except Exception:  # an annotation is free to be nonsense
            return ANY

    def _resolved(self, annotation: Any, scope: _Scope, depth: int) -> Any:
        annotation = getattr(annotation, "__forward_arg__", annotation)
        if depth == 0:
            return Any  # a recursive alias
        if isinstance(annotation, str):
            tree = ast.fix_missing_locations(_Unions().visit(ast.parse(annotation, mode="eval")))
            return self._resolved(eval(compile(tree, "", "eval"), {}, scope), scope, depth - 1)
        origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
        if origin in (None, typing.Literal, typing.Annotated) or not arguments:
            return annotation
        if any(isinstance(argument, list) for argument in arguments):  # Callable[[...], ...]
            return annotation
        inner = tuple(self._resolved(argument, scope, depth - 1) for argument in arguments)
        if inner == arguments:
            return annotation
        return (typing.Union if getattr(origin, "__name__", "") == "UnionType" else origin)[inner]

    def _scope(self, module_name: str) -> _Scope:
        if module_name not in self._scopes:
            scope = self._scopes[module_name] = _Scope(vars(sys.modules[module_name]))
            scope["_Union"] = typing.Union
            is_own = self._sources.project.owns(sys.modules[module_name])
            source = self._sources.of_module(module_name) if is_own else None
            if source and "TYPE_CHECKING" in source.outline.loaded:
                self._run_for_type_checkers(source.outline.tree, scope)
        return self._scopes[module_name]

    def _run_for_type_checkers(self, module: ast.Module, scope: _Scope) -> None:
        for node in module.body:
            if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test):
                for statement in node.body:
                    tree = _Unions().visit(ast.parse(ast.unparse(statement)))
                    with contextlib.suppress(Exception):  # such as an import of _typeshed
                        exec(compile(ast.fix_missing_locations(tree), "", "exec"), scope)


class _Scope(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        """A docstring may name a standard module that the code never imports."""
        known = getattr(builtins, name, None) or getattr(typing, name, None)
        return known or (import_module(name) if name in ("datetime", "decimal", "pathlib") else Any)


class _Unions(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.op, ast.BitOr):
            return node
        both = ast.Tuple([node.left, node.right], ast.Load())
        return ast.Subscript(ast.Name("_Union", ast.Load()), both, ast.Load())
