"""Follows a Python file's statements on paper, to see what it tells a state machine library.

Constants, loops over them, classes and calls of the file's own functions are followed. Both sides
of any other condition are. No code of the user's is run, and no module is imported.
"""

import ast
import platform
import re
import warnings
from collections import ChainMap
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from testgen.errors import InputError
from testgen.formats.source import Source, read_source
from testgen.protocol.readers.python.expressions import Expressions, either, is_known, truth
from testgen.protocol.readers.python.imports import Import, declare_imports
from testgen.protocol.readers.python.standard import ENUMS, Standard, fill_fields, make_members
from testgen.protocol.readers.python.values import (
    Call,
    Function,
    Library,
    Modelled,
    Namespace,
    Native,
    Scope,
    Unknown,
    items_of,
)

MAX_STEPS = 500_000  # beyond one for each character of the file
MAX_CALLS = 8  # inside one another
MAX_IMPORTS = 3
_TELLING = re.compile(r"Machine|add_(state|transition|ordered)|StateChart")


class _Return(Exception):
    """Ends a function with its value."""


class _NextRound(Exception):
    """`continue`, or if its argument is true, `break`."""


class Program(Expressions):
    """One file, with all that it needs of the others."""

    def __init__(self, source: Source) -> None:
        self.source, self.main = source, Namespace("__main__")
        self.libraries: dict[str, Library] = {}  # by the name of their package
        self.varying: dict[int, Any] = {}  # the lists that an unknown condition has changed
        self.steps = MAX_STEPS + len(source.text)
        self.modules: dict[Path, Namespace] = {}
        self.classes: dict[Namespace, Namespace | None] = {}  # each with an instance
        self.uncalled: dict[ast.AST, Function] = {}
        self.calls: list[ast.AST] = []
        self.doubts: list[int] = [0]  # for each open call, the conditions that it is under
        self.overwritten: list[dict[object, tuple[Any, Any, Any]]] = []  # under each of those
        self.imports = self.line = 0

    def follow(self) -> None:
        """The module, and then whatever builds a machine though nothing here calls it."""
        try:
            self.run_module(self.source, self.main)
            for function in [f for f in self.uncalled.values() if not f.scope.owner]:
                self.call_if_telling(function)
            for derived in [each for each, instance in self.classes.items() if not instance]:
                if not any(derived in other.bases for other in self.classes):
                    self.instantiate(derived, Call([], {}, derived.line))
            for function in list(self.uncalled.values()):
                owner = function.scope.owner
                made = (i for i in self.classes.values() if i and owner in i.ancestry())
                function.receiver = None if function.has("staticmethod") else next(made, None)
                self.call_if_telling(function)
        except (RecursionError, MemoryError):
            raise self.source.too_deep(self.line) from None

    def call_if_telling(self, function: Function) -> None:
        if function.node in self.uncalled and _TELLING.search(ast.unparse(function.node)):
            self.apply(function, Call([], {}, function.node.lineno))

    def spend(self, steps: int) -> None:
        self.steps -= steps
        if self.steps < 0:
            cause = "the machine is built by too much code"
            raise self.source.error(cause, "Write its states and transitions out.", self.line)

    def run_module(self, source: Source, module: Namespace) -> None:
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(source.text)
        except SyntaxError as error:
            cause = f"Python {platform.python_version()} cannot parse this: {error.msg}"
            remedy = "Correct it, or install testgen with the Python that it is written for."
            raise source.error(cause, remedy, error.lineno, error.offset) from None
        module.names["__name__"] = module.name
        self.run(tree.body, Scope(ChainMap(module.names), source))

    def run(self, statements: list[ast.stmt], scope: Scope) -> None:
        for statement in statements:
            self.line = statement.lineno if scope.source is self.source else self.line
            self.spend(1)
            self.declare(statement, scope)

    def declare(self, statement: ast.stmt, scope: Scope) -> None:
        match statement:
            case ast.Assign(targets, node):
                value = self.value(node, scope)
                for target in targets:
                    self.bind(target, value, scope)
            case ast.AnnAssign(target, _, given):
                if owner := scope.class_body:
                    owner.annotated.append(ast.unparse(target))
                if given:
                    self.bind(target, self.value(given, scope), scope)
            case ast.AugAssign(target, symbol, node):
                self.bind(target, self.value(ast.BinOp(target, symbol, node), scope), scope)
            case ast.Import() | ast.ImportFrom():
                declare_imports(statement, scope)
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                self.define(statement, scope)
            case ast.ClassDef():
                self.derive(statement, scope)
            case _:
                self.control(statement, scope)

    def control(self, statement: ast.stmt, scope: Scope) -> None:
        match statement:
            case ast.Expr(node):
                self.value(node, scope)
            case ast.If(test, body, orelse) if (
                holds := truth(self.value(test, scope))
            ) is not None:
                self.run(body if holds else orelse, scope)
            case ast.For(target, node, body) | ast.AsyncFor(target, node, body):
                self.loop(target, self.value(node, scope), body, scope)
            case ast.If(_, body, orelse) | ast.While(_, body, orelse):
                self.perhaps(body, scope)
                self.perhaps(orelse, scope)
            case ast.Match(_, cases):
                for case in cases:
                    self.perhaps(case.body, scope)
            case ast.With(_, body) | ast.AsyncWith(_, body):
                self.run(body, scope)
            case ast.Try(body, _, orelse, finalbody):
                self.run([*body, *orelse, *finalbody], scope)
            case ast.Return(node) if self.calls:
                value = self.value(node, scope) if node else None
                if not self.doubts[-1]:
                    raise _Return(value)
            case ast.Continue() | ast.Break() if (
                not self.doubts[-1] and "for" in scope.names.maps[0]
            ):
                raise _NextRound(isinstance(statement, ast.Break))

    def perhaps(self, statements: list[ast.stmt], scope: Scope) -> None:
        """What these statements overwrite may afterwards have either value."""
        self.doubts[-1] += 1
        self.overwritten.append({})
        try:
            self.run(statements, scope)
        finally:
            self.doubts[-1] -= 1
            changes = self.overwritten.pop().values()
        for names, key, old in changes:
            if old is None or (new := names.get(key)) == old:
                continue
            if isinstance(new, list | dict):
                self.varying[id(new)] = new
            elif is_known(new):
                names[key] = either(new, old)

    def loop(self, target: ast.expr, over: Any, body: list[ast.stmt], scope: Scope) -> None:
        scope.names["for"], items = True, items_of(over)
        for item in [Unknown("?")] if items is None else items:
            self.bind(target, item, scope)
            try:
                (self.perhaps if items is None or id(over) in self.varying else self.run)(
                    body, scope
                )
            except _NextRound as ending:
                if ending.args[0]:
                    break

    def bind(self, target: ast.expr, value: Any, scope: Scope) -> None:
        names: Any = None
        match target:
            case ast.Name(key):
                names = scope.names.maps[0]
            case ast.Attribute(node, key):
                owner = self.value(node, scope)
                names = owner.names if isinstance(owner, Namespace) else None
                if isinstance(owner, Unknown):
                    self.library_of(owner).assign(key, value)
            case ast.Subscript(node, index) if is_known(key := self.value(index, scope)):
                names = self.value(node, scope) if not isinstance(key, list) else None
            case ast.Tuple(targets) | ast.List(targets):
                parts = items_of(value) or []
                for at, each in enumerate(targets):
                    self.bind(
                        each, parts[at] if len(parts) == len(targets) else Unknown("?"), scope
                    )
        if isinstance(names, dict):
            for changes in self.overwritten:
                changes.setdefault((id(names), key), (names, key, names.get(key)))
            names[key] = value

    def define(self, node: ast.FunctionDef | ast.AsyncFunctionDef, scope: Scope) -> None:
        around = scope._replace(names=scope.names.parents) if scope.class_body else scope
        value: Any = Function(node, around, self.defaults(node.args, scope))
        if scope.source is self.source:
            self.uncalled[node] = value
        for decorator in reversed(self.items(node.decorator_list, scope)):
            if isinstance(decorator, Modelled):
                decorator = decorator.attribute("__call__")
            if isinstance(decorator, Native):
                value = decorator.apply(Call([value], {}, node.lineno))
        if not any(ast.unparse(each).endswith(".setter") for each in node.decorator_list):
            scope.names[node.name] = value

    def derive(self, node: ast.ClassDef, scope: Scope) -> None:
        bases = self.items(node.bases, scope)
        derived = Namespace(node.name, self.line, bases=bases, foreign=bool(self.imports))
        derived.names |= {k.arg: self.value(k.value, scope) for k in node.keywords if k.arg}
        self.run(node.body, Scope(scope.names.new_child(derived.names), scope.source, derived))
        value: Any = derived
        for base in derived.outside_bases():
            if ENUMS.fullmatch(base.name):
                make_members(derived, base.name)
                break
            if value is derived:
                value = self.library_of(base).derive(derived)
        if not self.imports:
            self.classes[derived] = None
        scope.names[node.name] = value

    def library_of(self, value: Unknown) -> Library:
        return self.libraries.get(value.path.partition(".")[0]) or Standard(self)

    def call(self, node: ast.Call, scope: Scope) -> Any:
        line = node.lineno if scope.source is self.source else self.line
        call = Call(self.items(node.args, scope), {}, line, any(self.doubts))
        for keyword in node.keywords:
            value = self.value(keyword.value, scope)
            more = value if isinstance(value, dict) else {"**": value}
            call.keywords.update({keyword.arg: value} if keyword.arg else more)
        given = (*call.arguments, *call.keywords.values())
        call = call._replace(varies=any(id(each) in self.varying for each in given))
        match node.func:
            case ast.Attribute(ast.Name() | ast.Attribute() as base, "append" | "extend") if (
                self.doubts[-1]
            ):
                changed = self.value(base, scope)
                self.varying[id(changed)] = changed
            case ast.Attribute(ast.Call(ast.Name("super")), name) if scope.owner:
                receiver = scope.names.get(".")
                classes = list(
                    (receiver if isinstance(receiver, Namespace) else scope.owner).ancestry()
                )
                return self.inherited(
                    classes[classes.index(scope.owner) + 1 :], name, receiver, call
                )
            case ast.Attribute(base, "__init__") if call.arguments:
                rest = call._replace(arguments=call.arguments[1:])
                return self.inherited(
                    Namespace("", bases=[self.value(base, scope)]).ancestry(),
                    "__init__",
                    call.arguments[0],
                    rest,
                )
        callee = self.value(node.func, scope)
        if isinstance(callee, Function):
            return self.apply(callee, call)
        if isinstance(callee, Namespace) and not callee.is_instance:
            return self.instantiate(callee, call)
        if isinstance(callee, Unknown):
            return self.outside(callee, call)
        callee = callee if isinstance(callee, Native) else self.attribute(callee, "__call__")
        return callee.apply(call) if isinstance(callee, Native) else Unknown("?")

    def outside(self, callee: Unknown, call: Call) -> Any:
        if self.imports and callee.name.endswith("Machine"):
            return Unknown("?")  # the other file's own machine
        return self.library_of(callee).call(callee.path, call)

    def inherited(self, classes: Iterable[Any], name: str, receiver: Any, call: Call) -> Any:
        """Call the method of the first class that has it."""
        for each in classes:
            if isinstance(each, Namespace) and isinstance(method := each.names.get(name), Function):
                return self.apply(replace(method, receiver=receiver), call)
            if isinstance(each, Unknown) and each.path.partition(".")[0] in self.libraries:
                if name == "__init__":
                    return self.outside(each, call._replace(receiver=receiver))
                break
        modelled = receiver.modelled if isinstance(receiver, Namespace) else None
        method = modelled.attribute(name) if modelled and name != "__init__" else None
        return method.apply(call) if isinstance(method, Native) else Unknown(name)

    def instantiate(self, derived: Namespace, call: Call) -> Any:
        instance = Namespace(derived.name, derived.line, bases=[derived], is_instance=True)
        if derived in self.classes:
            self.classes[derived] = instance
        is_record = derived.record() and not isinstance(derived.find("__init__"), Function)
        made = fill_fields(instance, call) if is_record else instance
        self.inherited(derived.ancestry(), "__init__", instance, call)
        if isinstance(finish := self.attribute(instance, "__post_init__"), Function):
            self.apply(finish, Call([], {}, call.line))
        return made

    def apply(self, function: Function, call: Call) -> Any:
        node, scope = function.node, function.scope
        if node in self.calls or len(self.calls) >= MAX_CALLS:
            return Unknown(function.name)
        self.uncalled.pop(node, None)
        scope = scope._replace(names=scope.names.new_child(self.parameters(function, call)))
        yielded = scope.names["yield"] = list[Any]()
        self.calls.append(node)
        self.doubts.append(0)
        try:
            if isinstance(node, ast.Lambda):
                return self.value(node.body, scope)
            self.run(node.body, scope)
        except _Return as ending:
            return yielded or ending.args[0]
        finally:
            self.calls.pop()
            self.doubts.pop()
        return yielded or Unknown(function.name)

    def resolved(self, value: Any) -> Any:
        if not isinstance(value, Import):
            return value
        parts = value.path.split(".")
        if self.imports < MAX_IMPORTS and (value.level or parts[0] not in self.libraries):
            for length in (len(parts), len(parts) - 1):
                if module := self.module(parts[:length], value):
                    self.imports += 1  # it may import the name in its turn
                    found = self.attribute(module, parts[-1]) if length < len(parts) else module
                    self.imports -= 1
                    return found
        return Unknown("." * value.level + value.path)

    def module(self, parts: list[str], wish: Import) -> Namespace | None:
        if (file := wish.file(parts)) and file not in self.modules:
            self.modules[file] = Namespace(file.stem)
            around = self.calls, self.doubts, self.imports
            self.calls, self.doubts, self.imports = [], [0], self.imports + 1
            with suppress(InputError):
                self.run_module(read_source(file), self.modules[file])
            self.calls, self.doubts, self.imports = around
        return self.modules[file] if file else None
