"""An index of a module's source: its functions, what each refers to, and each node's parent."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from typing import Any, Union

Definition = Union[ast.FunctionDef, ast.AsyncFunctionDef]

_REACH = 3


class Outline:
    """Built once for a tree, which must not change afterwards."""

    def __init__(self, tree: ast.Module) -> None:
        self.tree = tree
        self.parent: dict[ast.AST, ast.AST] = {}
        self.functions: dict[str, Definition] = {}
        """By qualified name. Of overloads and accessors with one name, the last."""
        self.names: dict[Definition, str] = {}
        self.by_line: dict[int, Definition] = {}
        self.attribute_reads: dict[str, list[ast.Attribute]] = defaultdict(list)
        self.calls: list[ast.Call] = []
        self.keyed: dict[str, list[ast.expr]] = defaultdict(list)
        """For each string, the expressions that look it up as a key."""
        self.loaded: set[str] = set()
        self._by_last_name: dict[str, list[Definition]] = defaultdict(list)
        self._mentions: dict[Definition, list[str]] = {}
        pending: list[tuple[ast.AST, str]] = [(tree, "")]
        while pending:
            node, scope = pending.pop()
            scope = self._index(node, scope)
            for child in reversed(list(ast.iter_child_nodes(node))):
                self.parent[child] = node
                pending.append((child, scope))

    def _index(self, node: ast.AST, scope: str) -> str:
        if isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef)):
            self.functions[scope + node.name], self.names[node] = node, scope + node.name
            self.by_line[min(part.lineno for part in (node, *node.decorator_list))] = node
            is_constructor = node.name in ("__init__", "__new__") and scope
            called_as = scope.split(".")[-2] if is_constructor else node.name
            self._by_last_name[called_as].append(node)
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
            self.attribute_reads[node.attr].append(node)
            self.loaded.add(node.attr)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            self.loaded.add(node.id)
        elif isinstance(node, ast.Call):
            self.calls.append(node)
            if last_name(node.func) in ("get", "pop") and node.args and text_of(node.args[0]):
                self.keyed[text_of(node.args[0])].append(node)
        elif isinstance(node, ast.Subscript) and text_of(node.slice):
            self.keyed[text_of(node.slice)].append(node)
        is_scope = isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef))
        return f"{scope}{node.name}." if is_scope else scope  # type: ignore[attr-defined]

    def owners(self) -> dict[int, str]:
        """For each line of a function, from its `def` on, the name of the innermost one."""
        return {
            line: name
            for function, name in self.names.items()
            for line in range(function.lineno, (function.end_lineno or 0) + 1)
        }

    def enclosing(self, node: ast.AST, *classes: type) -> Any:
        """The nearest node around `node` of one of these classes, or None."""
        while node in self.parent:
            node = self.parent[node]
            if isinstance(node, classes):
                return node
        return None

    def callee(self, call: ast.Call) -> Definition | None:
        """The function of this module that a call most likely reaches."""
        name = last_name(call.func)
        if name in ("cls", "__init__"):
            owner = self.enclosing(call, ast.ClassDef)
            bases = [owner] if name == "cls" else getattr(owner, "bases", [])
            name = getattr(bases[0], "name", None) or last_name(bases[0]) if owner and bases else ""
        is_method_call = isinstance(call.func, ast.Attribute)
        is_on_self = last_name(getattr(call.func, "value", None)) in ("self", "cls")
        if (
            is_method_call
            and not is_on_self
            and any(hasattr(c, name) for c in (str, list, dict, set))
        ):
            return None
        for function in reversed(self._by_last_name.get(name, [])):
            if function.name != name or self.is_method(function) == is_method_call:
                return function
        return None

    def is_method(self, function: Definition) -> bool:
        return isinstance(self.parent[function], ast.ClassDef)

    def own_parameters(self, function: Definition) -> list[str]:
        """The positional parameters that a caller fills in."""
        names = [argument.arg for argument in (*function.args.posonlyargs, *function.args.args)]
        is_static = any(last_name(node) == "staticmethod" for node in function.decorator_list)
        return names[1:] if self.is_method(function) and not is_static else names

    def mentions(self, function: Definition) -> list[str]:
        if function not in self._mentions:
            names = (last_name(n) for statement in function.body for n in ast.walk(statement))
            self._mentions[function] = list(dict.fromkeys(filter(None, names)))
        return self._mentions[function]

    def header_words(self, function: Definition, line: int) -> set[str]:
        """The names and strings in the test of an `if`, or the items of a `for`, on a line."""
        headers = (n for n in ast.walk(function) if isinstance(n, ast.stmt) and n.lineno == line)
        parts = filter(None, (getattr(h, part, None) for h in headers for part in ("test", "iter")))
        return {last_name(n) or text_of(n) for part in parts for n in ast.walk(part)}

    def feeding(self, function: Definition, names: set[str]) -> set[str]:
        """These names, and those in what the function assigns to them."""
        found = set(names)
        for node in reversed(list(ast.walk(function))):
            targets = getattr(node, "targets", None) or [getattr(node, "target", None)]
            origin = getattr(node, "value", None) or getattr(node, "iter", None)
            assigned = (last_name(n) for t in targets if t for n in ast.walk(t))
            if isinstance(origin, ast.AST) and not found.isdisjoint(filter(None, assigned)):
                found.update(last_name(n) or text_of(n) for n in ast.walk(origin))
        return found - {"", "self"}

    def reachable(self, function: Definition) -> list[Definition]:
        """The function, then those that it may call, nearest first."""
        found = {function: None}
        for _ in range(_REACH):
            for caller in list(found):
                for name in self.mentions(caller):
                    found.update(dict.fromkeys(self._by_last_name.get(name, ())))
        return list(found)


def last_name(node: Any) -> str:
    """`c` for `c` and for `a.b.c`; empty for any other expression."""
    if isinstance(node, ast.Name):
        return node.id
    return node.attr if isinstance(node, ast.Attribute) else ""


def text_of(node: ast.AST) -> str:
    """A string literal's text; empty for any other expression."""
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


def is_named_in(example: str, source: str) -> bool:
    """Whether a parameter or a type of the example's name may be in a module."""
    wanted = snake_case(example.rpartition(".")[2])
    return wanted in map(snake_case, set(re.findall(r"\w+", source)))


def snake_case(name: str) -> str:
    """
    >>> snake_case("HTTPServer"), snake_case("toRoman"), snake_case("__len__")
    ('http_server', 'to_roman', 'len')
    """
    words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", "_", name)
    return words.lower().strip("_")
