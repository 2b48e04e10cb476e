"""What conditions ask, and which events callbacks give their own machine."""

import ast
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from testgen.errors import InputError
from testgen.protocol.model import Model
from testgen.protocol.readers.python.statements import Program
from testgen.protocol.readers.python.values import (
    Function,
    Member,
    Namespace,
    Scope,
    Unknown,
    listed,
)
from testgen.protocol.statechart.actions import Action, Branch, Guard, Raise
from testgen.protocol.statechart.chart import Chart
from testgen.protocol.statechart.expand import expand
from testgen.protocol.statechart.expression import UNKNOWN, constant

_MAX_DEPTH = 12  # of helpers and conditions in one another
_MAX_BRANCHES = 20
_OTHERWISE = Guard.read("true")


def name_of(value: Any) -> str:
    if isinstance(value, Function | Member | Unknown):
        return value.name
    return str(value) if isinstance(value, str | int | float) else "?"


def _guard_text(conditions: Any, unless: Any) -> str:
    """All the conditions, and none of the others. Their code is left to the adapter."""
    texts = [(name_of(each), True) for each in listed(conditions)]
    texts += [(name_of(each), False) for each in listed(unless)]
    parts = []
    for text, holds in texts:
        plain = re.fullmatch(r"[\w.]+", text) or (holds and len(texts) == 1)
        parts.append(("" if holds else "not ") + (text if plain else f"({text})"))
    return " and ".join(parts)


def expanded(chart: Chart, aliases: dict[str, str]) -> Model:
    """Where callbacks drive the machine in more ways than can be tested, they are left out."""
    if len({id(a) for a in chart.actions() if isinstance(a, Branch)}) <= _MAX_BRANCHES:
        try:
            return _with_aliases(chart, aliases)
        except InputError:
            if not any(chart.actions()):
                raise
    chart.source.warn("the events that callbacks give are too entangled, and are not followed.")
    for rule in chart.rules:
        rule.actions = []
    for state in chart.root.family():
        state.on_entry, state.on_exit = [], []
    return _with_aliases(chart, aliases)


def _with_aliases(chart: Chart, aliases: dict[str, str]) -> Model:
    names = {state.name for state in chart.root.family()}
    return replace(expand(chart), aliases={a: n for a, n in aliases.items() if a not in names})


class Callbacks:
    """`model` is where a callback's name is looked up. Only `transitions` has a `machine` too."""

    def __init__(
        self, program: Program, machine: object, model: Namespace | None, events: Collection[str]
    ) -> None:
        self.program, self.machine, self.events = program, machine, events
        self.model = model or Namespace("")
        self.senders = ("trigger", "dispatch") if machine else ("send", "raise_")
        self.guards: set[tuple[object, str]] = set()
        self.quiet = False
        self.scopes: list[Scope] = []  # of the functions that are being read
        self.known: dict[tuple[ast.AST, int], list[Action]] = {}

    def guard(
        self, conditions: Any, unless: Any, place: object, target: str | None
    ) -> Guard | None:
        """Functions that one piece of code makes, as with `partial`, differ by where they lead."""
        text = _guard_text(conditions, unless)
        named = all(isinstance(each, str) for each in listed(conditions) + listed(unless))
        if (place, text) in self.guards and not named:
            return Guard(f"{text} (to {target})", constant(UNKNOWN))
        self.guards.add((place, text))
        return Guard.read(text) if text else None

    def warn_of_constructor(self) -> None:
        self.quiet = True  # there, a state that is set is one that was saved
        if self.actions("__init__"):
            message = "__init__ may give the machine an event. Tests start before that."
            self.program.source.warn(message, self.model.line or None)

    def actions(self, *callbacks: Any) -> list[Action]:
        """A callback that is given twice runs once."""
        given = {name_of(each): each for group in callbacks for each in listed(group)}
        return [action for each in given.values() for action in self.of(each, 0)]

    def of(self, callback: Any, depth: int) -> list[Action]:
        name = name_of(callback)
        if name in self.events and not isinstance(callback, Function):
            return [Raise(name)]
        function = callback if isinstance(callback, Function) else self.model.find(name)
        if not isinstance(function, Function):
            return []
        node, receiver = function.node, function.receiver or self.model
        if (key := (node, id(receiver))) not in self.known:
            self.known[key] = []  # for a function that calls itself
            body = [ast.Expr(node.body)] if isinstance(node, ast.Lambda) else node.body
            names = function.scope.names.new_child({"self": receiver})
            self.scopes.append(function.scope._replace(names=names))
            self.known[key] = self.block(body, depth + 1)
            self.scopes.pop()
        return self.known[key]

    def block(self, statements: list[Any], depth: int) -> list[Action]:
        actions: list[Action] = []
        for at, statement in enumerate(statements if depth < _MAX_DEPTH else ()):
            if cases := _cases(statement):
                # What follows a `return` in one case belongs to the others alone.
                leaves = any(_leaves(body) for _, body in cases)
                rest = self.block(statements[at + 1 :], depth + 1) if leaves else []
                bodies = [
                    (*self.block(body, depth + 1), *(() if _leaves(body) else rest))
                    for _, body in cases
                ]
                if len(set(bodies)) > 1:
                    guards = (
                        Guard(text, constant(UNKNOWN)) if text else _OTHERWISE for text, _ in cases
                    )
                    actions.append(Branch(tuple(zip(guards, bodies, strict=True))))
                else:
                    actions += bodies[0]
                if leaves:
                    break
            elif isinstance(statement, ast.With | ast.AsyncWith | ast.While):
                actions += self.block(statement.body, depth + 1)
            elif self.machine and re.match(r"self\.state = ", ast.unparse(statement)):
                self.leave_out(statement)
            elif not isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
                actions += [
                    action for call in _calls(statement) for action in self.call(call, depth)
                ]
        return actions

    def call(self, call: ast.Call, depth: int) -> list[Action]:
        owner, _, name = ast.unparse(call.func).rpartition(".")
        if not re.fullmatch(r"self(\.(machine|model))?|(\w+\.)?(model|machine)", owner):
            held = self.value(call.func.value) if isinstance(call.func, ast.Attribute) else None
            if not held or held not in (self.machine, self.model):
                return []
        if any(keyword.arg == "delay" for keyword in call.keywords):
            return []  # a timer, whose event is an input
        if name not in (*self.senders, "set_state") or name in self.events or not call.args:
            own = self.value(call.func) if owner == "self" and name not in self.events else None
            return self.of(own if isinstance(own, Function) else name, depth)
        if isinstance(self.model.find(name), Function):
            return self.of(name, depth)  # a method of the user's, such as one that sends mail
        event = self.value(call.args[0])
        event = event.value if isinstance(event, Member) else event
        if name in self.senders and isinstance(event, str):
            return [Raise(event)] if event in self.events else []
        self.leave_out(call)
        return []

    def leave_out(self, node: ast.stmt | ast.expr) -> None:
        message = f'"{ast.unparse(node)[:40]}" may change the state, and is not followed.'
        if not self.quiet:
            self.scopes[-1].source.warn(message, node.lineno)

    def value(self, node: ast.expr) -> Any:
        """Of a constant or a dotted name."""
        plain = isinstance(node, ast.Constant) or re.fullmatch(r"[\w.]+", ast.unparse(node))
        return self.program.value(node, self.scopes[-1]) if plain else None


def _leaves(body: list[ast.stmt]) -> bool:
    return any(isinstance(statement, ast.Return | ast.Raise) for statement in body)


def _cases(statement: ast.stmt) -> list[tuple[str, list[ast.stmt]]]:
    """The ways through a compound statement, each with its condition. The last has none."""
    match statement:
        case ast.While(ast.Constant()):
            return []
        case ast.If(test, body, orelse) | ast.While(test, body, orelse):
            return [(ast.unparse(test), body), ("", orelse)]
        case ast.For(_, items, body) | ast.AsyncFor(_, items, body):
            return [(f"any of {ast.unparse(items)}", body), ("", [])]
        case ast.Match(subject, cases):
            tests = (f"{ast.unparse(subject)} == {ast.unparse(case.pattern)}" for case in cases)
            return [*zip(tests, (case.body for case in cases), strict=True), ("", [])]
        case ast.Try(body, handlers, orelse, last):
            errors = (ast.unparse(each.type) if each.type else "an error" for each in handlers)
            caught = [
                (f"{e} is raised", h.body + last) for e, h in zip(errors, handlers, strict=True)
            ]
            return [*caught, ("", body + orelse + last)]
    return []


def _calls(statement: ast.AST) -> Iterator[ast.Call]:
    waiting = [statement]
    for node in waiting:
        if isinstance(node, ast.Call):
            yield node
        if not isinstance(node, ast.Lambda):
            waiting += ast.iter_child_nodes(node)
