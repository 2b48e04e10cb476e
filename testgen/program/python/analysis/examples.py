"""The user's own values as trees: from `--example`, and from the calls that their tests make.

Nothing is run. Variables, fixtures, parameters and small helper functions are written out in
place, so that the search can vary what went into a value: the `20` in `pack({"amount": 20})`.
"""

from __future__ import annotations

import ast
import builtins
import contextlib
import sys
from collections import ChainMap
from collections.abc import Callable, Iterator, Sequence
from importlib.util import resolve_name
from typing import Any, NamedTuple

from testgen.program.python.analysis.conversion import type_of_thing
from testgen.program.python.analysis.outline import last_name, text_of
from testgen.program.python.model.values import (
    ANY,
    APPLY,
    FOLDER,
    Call,
    Collection,
    Constant,
    Lambda,
    Name,
    Slot,
    Style,
    Value,
    attribute,
    call,
    nodes,
    value_of,
)
from testgen.program.python.runtime.importing import try_import

_OPERATORS = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.FloorDiv: "floordiv",
    ast.Mod: "mod", ast.Pow: "pow", ast.BitOr: "or_", ast.BitAnd: "and_", ast.LShift: "lshift",
}  # fmt: skip
_DISPLAYS = {ast.List: list, ast.Tuple: tuple, ast.Set: set}
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_TEST_TOOLS = ("mock", "pytest", "unittest", "hypothesis")  # their objects have no place in a case
_DEEPEST = 40
_LARGEST = 300  # nodes in a value
_MOST_ROWS = 12

Scope = ChainMap[str, Any]
"""For each name a tree, a `_Bound`, or None if nothing is known of it."""


class Unwritable(Exception):
    """An expression has no tree."""


class _Bound(NamedTuple):
    """An expression or a function, with the names that it can see."""

    node: Any
    scope: Scope


class Shown(NamedTuple):
    """A call in a test, with None for each argument that has no tree."""

    name: str
    arguments: list[Value | None]
    keywords: dict[str, Value]


def example(expression: str, module: str) -> Value:
    """A name is one of the module under test, a built-in, or a module to import."""
    tree = ast.parse(expression.strip(), mode="eval").body
    scope: Scope = ChainMap()
    for name in (node.id for node in ast.walk(tree) if isinstance(node, ast.Name)):
        if name in vars(sys.modules[module]):
            thing = vars(sys.modules[module])[name]
            is_module = type(thing) is type(sys)
            scope[name] = Name(thing.__name__) if is_module else Name(module, name)
        elif not hasattr(builtins, name) and try_import(name):
            scope[name] = Name(name)
    return _value(tree, scope, 0)


def calls_in(tests: ast.Module, conftests: Sequence[ast.Module], package: str) -> Iterator[Shown]:
    """`package` is the one that holds the tests, for their relative imports."""
    fixtures: Scope = ChainMap({FOLDER.name: FOLDER})
    for tree in (*conftests, tests):
        scope: Scope = ChainMap({"__package__": package, "__fixtures__": fixtures})
        for _ in _walk(tree.body, scope):
            pass
        for function in (n for n in ast.walk(tree) if isinstance(n, _FUNCTIONS)):
            if any("fixture" in ast.unparse(mark) for mark in function.decorator_list):
                fixtures[function.name] = _Bound(function, scope)
    for owner in (tests, *(node for node in tests.body if isinstance(node, ast.ClassDef))):
        shared = scope.new_child()
        # `setUp` comes first, and leaves what it assigns to `self` for the others.
        functions = [node for node in vars(owner)["body"] if isinstance(node, _FUNCTIONS)]
        for function in sorted(functions, key=lambda f: not f.name.lower().startswith("set")):
            for row in list(_rows(function, scope))[:_MOST_ROWS] or [{}]:
                inner = shared.new_child({**_fixtures_of(function, scope), **row})
                yield from (_shown(node, seen) for node, seen in _walk(function.body, inner))
                shared.update((k, v) for k, v in inner.maps[0].items() if k.startswith("self."))


def _walk(body: Sequence[ast.AST], scope: Scope) -> Iterator[tuple[ast.Call, Scope]]:
    """Each call with the names that it sees. `scope` takes what the statements bind."""
    pending = list(reversed(body))
    while pending:
        node = pending.pop()
        before = ChainMap(dict(scope.maps[0]), *scope.maps[1:])
        if isinstance(node, _FUNCTIONS):
            scope[node.name] = _Bound(node, scope)
            continue
        if isinstance(node, (ast.Import, ast.ImportFrom)):
            scope.update(_imported(node, scope["__package__"]))
        inside = [] if isinstance(node, ast.ClassDef) else list(ast.iter_child_nodes(node))
        for part in (p for p in inside if isinstance(p, (ast.expr, ast.withitem))):
            yield from ((n, before) for n in ast.walk(part) if isinstance(n, ast.Call))
        if isinstance(node, (ast.Assign, ast.AnnAssign)) and node.value:
            for target in getattr(node, "targets", None) or [vars(node)["target"]]:
                scope.update(_unpacked(target, _Bound(node.value, before)))
        elif isinstance(node, ast.For):
            for first in _items(_Bound(node.iter, before))[:1]:
                scope.update(_unpacked(node.target, first))
        pending += reversed([p for p in inside if isinstance(p, (ast.stmt, ast.ExceptHandler))])


def _imported(node: ast.Import | ast.ImportFrom, package: str) -> Iterator[tuple[str, Name]]:
    for alias in node.names:
        if isinstance(node, ast.Import):
            top = alias.name.partition(".")[0]
            yield (alias.asname, Name(alias.name)) if alias.asname else (top, Name(top))
        elif package or not node.level:
            with contextlib.suppress(ImportError):
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield alias.asname or alias.name, Name(module, alias.name)


def _unpacked(target: ast.expr, value: _Bound) -> dict[str, Any]:
    if isinstance(target, (ast.Tuple, ast.List)):
        parts = zip(target.elts, _items(value))
        return {name: v for part in parts for name, v in _unpacked(*part).items()}
    return {ast.unparse(target): value}


def _items(display: _Bound) -> list[_Bound]:
    node, scope = display
    if isinstance(node, ast.Name) and isinstance(scope.get(node.id), _Bound):
        return _items(scope[node.id])
    is_row = isinstance(node, ast.Call) and last_name(node.func) == "param"
    return [_Bound(item, scope) for item in (node.args if is_row else getattr(node, "elts", ()))]


def _rows(function: Any, scope: Scope) -> Iterator[dict[str, Any]]:
    """The parameters of a test. Several marks go in step, since the search will mix them."""
    tables = []
    for mark in function.decorator_list:
        if last_name(getattr(mark, "func", None)) == "parametrize" and len(mark.args) > 1:
            first = mark.args[0]
            titles = text_of(first) or ",".join(map(text_of, getattr(first, "elts", ())))
            names = titles.replace(",", " ").split()
            rows = _items(_Bound(mark.args[1], scope))
            cells = ([r] if len(names) == 1 else _items(r) for r in rows)
            tables.append([dict(zip(names, row)) for row in cells] or [{}])
    for at in range(max(map(len, tables), default=0)):
        yield {name: cell for table in tables for name, cell in table[at % len(table)].items()}


def _fixtures_of(function: Any, scope: Scope) -> dict[str, Any]:
    """Each stands for a call of its function."""
    known = scope.get("__fixtures__", {})
    made = ast.Call(ast.Name("fixture", ast.Load()), [], [])
    return {
        name: _Bound(made, ChainMap({"fixture": found})) if isinstance(found, _Bound) else found
        for name in (argument.arg for argument in function.args.args)
        for found in [known.get(name)]
    }


def _shown(node: ast.Call, scope: Scope) -> Shown:
    def tree(argument: ast.expr) -> Value | None:
        with contextlib.suppress(Unwritable):
            found = _value(argument, scope, 0)
            return found if sum(1 for _ in nodes(found)) <= _LARGEST else None
        return None

    callee = scope.get(getattr(node.func, "id", ""))  # it may be imported under another name
    keywords = {
        word.arg: found for word in node.keywords if word.arg if (found := tree(word.value))
    }
    name = callee.path if isinstance(callee, Name) else last_name(node.func)
    return Shown(name, [tree(argument) for argument in node.args], keywords)


def _followed(node: Any, scope: Scope, depth: int) -> Any:
    """What an expression comes to: a tree, or code that is neither a name nor a helper's call."""
    if depth > _DEEPEST:
        raise Unwritable("it is nested too deeply")
    key = ast.unparse(node) if isinstance(node, (ast.Name, ast.Attribute)) else ""
    if key in scope:
        found = scope[key]
        return _followed(*found, depth + 1) if isinstance(found, _Bound) else found
    callee = _followed(node.func, scope, depth + 1) if isinstance(node, ast.Call) else None
    if not (isinstance(callee, _Bound) and isinstance(callee.node, (ast.Lambda, *_FUNCTIONS))):
        return _Bound(node, scope)
    function, parameters = callee.node, callee.node.args
    names = [argument.arg for argument in (*parameters.posonlyargs, *parameters.args)]
    defaults: list[Any] = [*zip(names[::-1], parameters.defaults[::-1])]
    defaults += zip((a.arg for a in parameters.kwonlyargs), parameters.kw_defaults)
    inner = callee.scope.new_child(_fixtures_of(function, callee.scope))
    inner.update((name, _Bound(default, callee.scope)) for name, default in defaults if default)
    given = [*zip(names, node.args), *((word.arg, word.value) for word in node.keywords)]
    inner.update((name, _Bound(argument, scope)) for name, argument in given)
    if isinstance(function, ast.Lambda):
        return _followed(function.body, inner, depth + 1)
    for at, statement in enumerate(function.body):
        result = getattr(statement, "value", None)
        if isinstance(statement, ast.Return) or isinstance(result, ast.Yield):
            for _ in _walk(function.body[:at], inner):
                pass
            given_back = result.value if isinstance(result, ast.Yield) else result
            return _followed(given_back or ast.Constant(None), inner, depth + 1)
    raise Unwritable(f"{function.name} does more than make a value")


def _value(node: Any, scope: Scope, depth: int) -> Value:
    found = _followed(node, scope, depth)
    if isinstance(found, Value):
        return _imports(found) if isinstance(found, Name) else found
    if found is None:
        raise Unwritable(f"nothing is known of {ast.unparse(node)}")
    node, scope = found
    if isinstance(node, (ast.Constant, ast.UnaryOp)):
        with contextlib.suppress(ValueError):
            if literal := value_of(ast.literal_eval(node)):
                return literal
    if isinstance(node, ast.Name) and not hasattr(builtins, node.id):
        raise Unwritable(f"{node.id} is not defined, and is no module that can be imported")
    if isinstance(node, ast.Name):
        return Name("builtins", node.id)
    if isinstance(node, ast.Lambda) and _is_closed(node):
        return Lambda(ast.unparse(node))
    return _composed(node, lambda part: _value(part, scope, depth + 1))


def _composed(node: Any, inner: Callable[[Any], Value]) -> Value:
    if type(node) in _DISPLAYS:
        return Collection(_DISPLAYS[type(node)], tuple(_slot(inner(part)) for part in node.elts))
    if isinstance(node, ast.Dict) and all(node.keys):
        keys = [Slot(inner(key)) for key in node.keys]
        items = (_slot(inner(v), text_of(k or v)) for k, v in zip(node.keys, node.values))
        return Collection(dict, tuple(slot for pair in zip(keys, items) for slot in pair))
    if isinstance(node, ast.Attribute):
        owner = inner(node.value)
        return (
            _imports(owner.dot(node.attr))
            if isinstance(owner, Name)
            else attribute(owner, node.attr)
        )
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        operands = _slot(inner(node.left)), _slot(inner(node.right))
        return Call(Name("operator", _OPERATORS[type(node.op)]), operands)
    if isinstance(node, ast.Subscript):
        return call(Name("operator", "getitem"), inner(node.value), inner(node.slice))
    if isinstance(node, ast.Call) and all(word.arg for word in node.keywords):
        slots = [_slot(inner(argument)) for argument in node.args]
        slots += [_slot(inner(w.value), w.arg or "", Style.KEYWORD) for w in node.keywords]
        if isinstance(callee := inner(node.func), Name):
            return Call(callee, tuple(slots))
        return Call(APPLY, (Slot(callee), *slots))  # in a slot, the owner of a method can vary
    raise Unwritable("it is not made of short literals, names, calls and operators alone")


def _slot(value: Value, name: str = "", style: Style = Style.POSITIONAL) -> Slot:
    """Plain data may vary. The rest is there for a reason, though its parts may vary too."""
    of = type_of_thing(value.value) if isinstance(value, Constant) else None
    return Slot(value, name, style, ANY if isinstance(value, Collection) else of)


def _imports(name: Name) -> Name:
    """The same, with a submodule counted as part of its module."""
    if name.module.partition(".")[0] in _TEST_TOOLS:
        raise Unwritable(f"{name} belongs in a test")
    module = try_import(name.module)
    first, _, rest = name.path.partition(".")
    may_be_module = hasattr(module, "__path__") and type(getattr(module, first, sys)) is type(sys)
    if first and may_be_module and try_import(f"{name.module}.{first}"):
        return _imports(Name(f"{name.module}.{first}", rest))
    if module is None or (first and not hasattr(module, first)):
        raise Unwritable(f"{name} cannot be imported")
    return name


def _is_closed(function: ast.Lambda) -> bool:
    own = {node.arg for node in ast.walk(function) if isinstance(node, ast.arg)}
    used = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
    return used <= own.union(dir(builtins))
