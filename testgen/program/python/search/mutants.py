"""The mutants of a module, all in one program, each off until it is switched on.

This is the method of mutant schemata (Untch, Offutt and Harrold 1993). They go into a tree that
already has its probes, and the functions that are loaded then get the new code.
"""

from __future__ import annotations

import ast
import builtins
import copy
import gc
from collections.abc import Container, Iterator
from types import CodeType, FunctionType
from typing import Any

from testgen.program.python.search.probes import Function, probe_call

_OPERATORS: dict[type, tuple[type[ast.operator], ...]] = {
    ast.Add: (ast.Sub,),
    ast.Sub: (ast.Add,),
    ast.Mult: (ast.Div, ast.Add),
    ast.Div: (ast.Mult, ast.FloorDiv),
    ast.FloorDiv: (ast.Div, ast.Mult),
    ast.Mod: (ast.FloorDiv,),
    ast.Pow: (ast.Mult,),
    ast.LShift: (ast.RShift,),
    ast.RShift: (ast.LShift,),
    ast.BitAnd: (ast.BitOr,),
    ast.BitOr: (ast.BitAnd,),
    ast.BitXor: (ast.BitOr,),
}
_COMPARISONS: dict[str, tuple[type[ast.cmpop], ...]] = {
    "Lt": (ast.LtE, ast.Gt),
    "LtE": (ast.Lt, ast.GtE),
    "Gt": (ast.GtE, ast.Lt),
    "GtE": (ast.Gt, ast.LtE),
    "Eq": (ast.NotEq,),
    "NotEq": (ast.Eq,),
    "Is": (ast.IsNot,),
    "IsNot": (ast.Is,),
    "In": (ast.NotIn,),
    "NotIn": (ast.In,),
}
_ADJUST_THEIR_RECEIVER = (
    "lower",
    "lstrip",
    "quantize",
    "replace",
    "rstrip",
    "strip",
    "title",
    "upper",
)
_ADJUST_AN_ARGUMENT = dict.fromkeys(
    ("abs", "ceil", "floor", "max", "min", "round", "sorted"), 0
) | {"sub": -1}
_REMOVABLE = (ast.Assign, ast.AugAssign, ast.Delete, ast.Break, ast.Continue, ast.Assert, ast.Raise)
_LARGEST = 60  # nodes in an expression that is copied: the copies grow with the square of it


class Schemata:
    """Which mutants are on, and which ones a run came past. Their ids count from 1."""

    def __init__(
        self, tree: ast.Module, tests: dict[int, str], path: str, lines: Container[int]
    ) -> None:
        """Changes the functions on these `lines`. `tests` gives the comparison of each probe."""
        mutator = _Mutator(tests)
        for node in _outermost_functions(tree, lines):
            mutator.visit(node)
        self.count = mutator.count
        self.active: frozenset[int] = frozenset()
        self.reached: set[int] = set()
        vars(builtins)["_probe_mutant"] = self._is_on
        _swap_in(compile(ast.fix_missing_locations(tree), path, "exec", dont_inherit=True))

    def _is_on(self, mutant: int) -> bool:
        self.reached.add(mutant)
        return mutant in self.active


def _swap_in(module: CodeType) -> None:
    codes, pending = {}, [module]
    while pending:
        code = pending.pop()
        codes[code.co_name, code.co_firstlineno, code.co_freevars] = code
        pending += [
            c for c in code.co_consts if isinstance(c, CodeType) and c.co_name != "<lambda>"
        ]
    for function in gc.get_objects():
        if type(function) is FunctionType and function.__code__.co_filename == module.co_filename:
            old = function.__code__
            function.__code__ = codes.get((old.co_name, old.co_firstlineno, old.co_freevars), old)


def _outermost_functions(node: ast.AST, lines: Container[int]) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, Function) and child.lineno in lines:
            yield child
        elif not isinstance(child, ast.expr):
            yield from _outermost_functions(child, lines)


class _Mutator(ast.NodeTransformer):
    """Puts each variant of a node beside it, behind a switch."""

    def __init__(self, tests: dict[int, str]) -> None:
        self._tests = tests
        self.count = 0

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, Function):
            start = ast.get_docstring(node) is not None
            node.body[start:] = map(self.visit, node.body[start:])
            return node
        if _is_untouchable(node):
            return node
        if isinstance(node, ast.AnnAssign):
            node.value = node.value and self.visit(node.value)
            return node
        if isinstance(node, ast.stmt):
            return self._statement(node)
        if not isinstance(node, ast.expr) or sum(1 for _ in ast.walk(node)) > _LARGEST:
            return self._inside(node)
        variants = [copy.deepcopy(variant) for variant in self._variants(node)]
        switched = self._inside(node)
        for variant in variants:
            switched = ast.copy_location(ast.IfExp(self._switch(node), variant, switched), node)
        return switched

    def _inside(self, node: Any) -> Any:
        if _probe_name(node):
            node.args[1:] = map(self.visit, node.args[1:])
            return node
        return self.generic_visit(node)

    def _statement(self, node: ast.stmt) -> ast.stmt:
        variants: list[ast.stmt] = []
        if isinstance(node, ast.AugAssign):
            for operator in _OPERATORS.get(type(node.op), ())[:1]:
                variants.append(copy.deepcopy(ast.AugAssign(node.target, operator(), node.value)))
        if isinstance(node, _REMOVABLE) or (
            isinstance(node, ast.Expr) and isinstance(node.value, (ast.Call, ast.Await))
        ):
            variants.append(ast.Pass())
        elif isinstance(node, ast.Return) and getattr(node.value, "value", node.value) is not None:
            variants.append(ast.Return(None))
        switched: ast.stmt = self._inside(node)
        for variant in variants:
            switched = ast.copy_location(ast.If(self._switch(node), [variant], [switched]), node)
        return switched

    def _variants(self, node: Any) -> Iterator[ast.expr]:
        if isinstance(node, ast.Constant):
            yield from map(ast.Constant, _other_constants(node.value))
        elif isinstance(node, ast.BinOp):
            for operator in _OPERATORS.get(type(node.op), ()):
                yield ast.BinOp(node.left, operator(), node.right)
        elif isinstance(node, ast.BoolOp):
            yield ast.BoolOp(ast.Or() if isinstance(node.op, ast.And) else ast.And(), node.values)
        elif isinstance(node, ast.UnaryOp):
            yield node.operand
        elif isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Slice):
            if isinstance(node.ctx, ast.Load):
                yield node.value
        elif _probe_name(node) == "_probe_test":
            goal, left, right = node.args
            for comparison in _COMPARISONS.get(self._tests[goal.value], ()):
                yield ast.Compare(left, [comparison()], [right])
        elif _probe_name(node) == "_probe_truth":
            yield ast.UnaryOp(ast.Not(), node.args[1])
        elif isinstance(node, ast.Call) and not _probe_name(node):
            yield from _weaker_calls(node)

    def _switch(self, at: ast.AST) -> ast.expr:
        self.count += 1
        return probe_call("_probe_mutant", self.count, at=at)


def _weaker_calls(call: ast.Call) -> Iterator[ast.expr]:
    """Without an option, or without the call: `text.strip()` and `round(x)` may go unnoticed."""
    for keyword in call.keywords:
        yield ast.Call(call.func, call.args, [k for k in call.keywords if k is not keyword])
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", "")
    if isinstance(call.func, ast.Attribute) and name in _ADJUST_THEIR_RECEIVER:
        yield call.func.value
    elif name in _ADJUST_AN_ARGUMENT and call.args:
        kept = call.args[_ADJUST_AN_ARGUMENT[name]]
        yield from () if isinstance(kept, ast.Starred) else (kept,)


def _probe_name(node: ast.AST) -> str:
    name = getattr(getattr(node, "func", None), "id", "")
    return name if name.startswith("_probe_") else ""


def _is_untouchable(node: ast.AST) -> bool:
    """Places where only a literal may stand, and the probes of blocks."""
    is_pattern = type(node).__base__.__name__ == "pattern"  # type: ignore[union-attr]
    is_probe = isinstance(node, ast.Expr) and _probe_name(node.value) == "_probe_block"
    is_template = type(node).__name__ in ("JoinedStr", "TemplateStr")
    return is_pattern or is_probe or is_template or isinstance(node, (ast.ClassDef, ast.arguments))


def _other_constants(value: Any) -> list[Any]:
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, (int, float)):
        return [value + 1]
    if isinstance(value, str):
        return ["" if value else "?", value + "?"][: 1 + bool(value)]
    return []
