"""Small faults planted in a module, each off until it is switched on (mutant schemata).

An input that tells more of them from the real code makes a better test. One import serves all
the faults (Untch, Offutt and Harrold 1993). They go into a tree that already has its probes.
"""

from __future__ import annotations

import ast
import builtins
import copy
from collections.abc import Iterator
from typing import Any

from testgen.program.search.probes import Function, probe_call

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
_LARGEST = 60  # nodes in an expression that is copied: the copies grow with the square of it


class Switchboard:
    """Which faults are on, and which ones a run came past."""

    def __init__(self) -> None:
        self.active: frozenset[int] = frozenset()
        self.reached: set[int] = set()
        vars(builtins)["_probe_fault"] = self._is_on

    def _is_on(self, fault: int) -> bool:
        self.reached.add(fault)
        return fault in self.active


def plant_faults(tree: ast.Module, tests: dict[int, str]) -> Switchboard:
    """Change the tree in place. `tests` gives the comparison that each probe makes."""
    planter = _Planter(tests)
    for node in _outermost_functions(tree):
        planter.visit(node)
    ast.fix_missing_locations(tree)
    return Switchboard()


def _outermost_functions(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, Function):
            yield child
        elif not isinstance(child, ast.expr):
            yield from _outermost_functions(child)


class _Planter(ast.NodeTransformer):
    def __init__(self, tests: dict[int, str]) -> None:
        self._tests = tests
        self._count = 0

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, Function):
            start = ast.get_docstring(node) is not None
            node.body[start:] = map(self.visit, node.body[start:])
            return node
        if _is_untouchable(node):
            return node
        if isinstance(node, ast.stmt):
            return self._statement(node)
        if not isinstance(node, ast.expr) or sum(1 for _ in ast.walk(node)) > _LARGEST:
            return self._inside(node)
        variants = [copy.deepcopy(variant) for variant in self._variants(node)]
        planted = self._inside(node)
        for variant in variants:
            planted = ast.copy_location(ast.IfExp(self._switch(node), variant, planted), node)
        return planted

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
        if isinstance(node, (ast.Assign, ast.AugAssign, ast.Delete, ast.Break, ast.Continue)) or (
            isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
        ):
            variants.append(ast.Pass())
        elif isinstance(node, ast.Return) and node.value:
            variants.append(ast.Return(None))
        planted: ast.stmt = self._inside(node)
        for variant in variants:
            planted = ast.copy_location(ast.If(self._switch(node), [variant], [planted]), node)
        return planted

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

    def _switch(self, at: ast.AST) -> ast.expr:
        self._count += 1
        return probe_call("_probe_fault", self._count, at=at)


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
