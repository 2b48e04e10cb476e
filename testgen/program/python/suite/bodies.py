"""The statements of one test, from its case and what was observed: set-up, calls, assertions."""

import ast
from collections.abc import Sequence

from testgen.program.python.model.assertions import Assertion, Observation, Relation
from testgen.program.python.model.cases import Case, EnvironmentVariable, File, Given
from testgen.program.python.model.mocks import Mock, Patch, Raise, Stub, Subclass
from testgen.program.python.model.values import (
    RESULT,
    Call,
    Collection,
    Constant,
    Document,
    Format,
    Lambda,
    Name,
    Part,
    Route,
    Slot,
    Value,
    Variable,
    method,
    nodes,
)
from testgen.program.python.runtime.observer import CAPSYS
from testgen.program.python.suite import doubles, steps
from testgen.program.python.suite.expressions import (
    application,
    assignment,
    called,
    constant,
    discarded,
    display,
    is_inert,
)
from testgen.program.python.suite.imports import Imports
from testgen.program.python.suite.layout import INDENT, flat
from testgen.program.python.suite.scope import Body, Rule, Scope

_CAPTURED = method(CAPSYS, "readouterr")


class BodyWriter:
    """Writes one body. No variable gets a name that is `taken`."""

    def __init__(self, imports: Imports, taken: set[str]) -> None:
        self._scope = Scope(imports, taken, _RULES)

    def write(self, case: Case, observation: Observation, later: Sequence[Assertion] = ()) -> Body:
        """What the `later` assertions are about gets a name, though they are not written."""
        scope, assertions = self._scope, observation.strongest
        used = _nodes_of(assertions)
        scope.wanted = {n for n in (*used, *_nodes_of(later)) if isinstance(n, Part | Variable)}
        scope.first_step = len(case.setup)
        managers = [self._setup(slot, (at,)) for at, slot in enumerate(case.setup)]
        before, scope.lines = scope.lines, []
        steps.write_preparations(scope, case, (), "", is_kept=bool(observation.raises))
        steps.write_last(scope, case, observation, uses_of_result=used.count(RESULT))
        if used.count(CAPSYS) > 1:  # reading it empties it
            scope.lines.append(assignment("captured", scope.expression(_CAPTURED)))
            scope.known[_CAPTURED] = ast.Name("captured")
        scope.lines += [self.assertion(assertion) for assertion in assertions]
        items = list(filter(None, managers))
        inside = [ast.With(items, scope.lines, lineno=0)] if items else scope.lines
        blocks = {} if case.setup or scope.first else scope.body.blocks
        return Body([*scope.first, *before, *inside], blocks, scope.body.labels)

    def expression(self, value: Value) -> ast.expr:
        """Of a value that is no part of a case."""
        return self._scope.expression(value)

    def assertion(self, assertion: Assertion) -> ast.stmt:
        scope = self._scope
        subject = scope.expression(assertion.subject)
        match assertion.relation, assertion.expected.slots:
            case Relation.CALLED_WITH, [Slot(Call() as only)]:
                check = ast.Attribute(subject, "assert_called_once_with")
                return ast.Expr(application(only, scope.parts(only, None), lambda _: check))
        expected = scope.expression(assertion.expected)
        if is_inert(assertion.expected):
            scope.body.labels[id(expected)] = "expected"
        return ast.Assert(_condition(assertion.relation, subject, expected))

    def _setup(self, slot: Slot, route: Route) -> ast.withitem | None:
        scope = self._scope
        match node := slot.value:
            case Patch():
                return doubles.patch(scope, node, route)
            case Given(is_entered=True):
                return ast.withitem(scope.parts(node, route)[0])
            case Given():
                [made] = scope.parts(node, route)
                scope.lines.append(discarded(made))
            case EnvironmentVariable():
                place = ast.Subscript(scope.name(Name("os", "environ")), constant(node.name))
                scope.first.append(assignment(place, scope.parts(node, None)[0]))
            case File():
                _file(scope, node, slot, route)
        return None


def one_line(body: Body) -> str:
    text = "\n".join(map(flat, body.statements)).replace(":\n" + INDENT, ": ")
    return "; ".join(line.strip() for line in text.split("\n") if line)


def _nodes_of(assertions: Sequence[Assertion]) -> list[Value]:
    return [n for a in assertions for value in (a.subject, a.expected) for n in nodes(value)]


def _condition(relation: Relation, subject: ast.expr, expected: ast.expr) -> ast.expr:
    match relation, subject, expected:
        case (Relation.HOLDS, _, _) | (Relation.IS, ast.Compare(), ast.Constant(True)):
            return subject
        case Relation.IS, ast.Compare(item, [ast.In()], container), ast.Constant(False):
            return ast.Compare(item, [ast.NotIn()], container)
        case Relation.IS, ast.Call(ast.Attribute(_, "exists")), ast.Constant(False):
            return ast.UnaryOp(ast.Not(), subject)
        case Relation.HAS_TYPE, _, _:
            return called(ast.Name("isinstance"), subject, expected)
        case Relation.CALLED_WITH, _, _:
            subject = ast.Attribute(subject, "call_args_list")
    return ast.Compare(subject, [ast.Is() if relation is Relation.IS else ast.Eq()], [expected])


def _file(scope: Scope, node: File, *_: object) -> ast.expr:
    def path(name: str) -> ast.expr:
        return called(scope.name(Name("pathlib", "Path")), constant(name))

    def do(name: str, verb: str, *arguments: ast.expr, **keywords: ast.expr) -> None:
        scope.first.append(
            ast.Expr(called(ast.Attribute(path(name), verb), *arguments, **keywords))
        )

    if folder := node.name.rpartition("/")[0] if node.slots else node.name:
        do(folder, "mkdir", parents=constant(True), exist_ok=constant(True))
    for content in scope.parts(node, None):
        if isinstance(getattr(content, "value", None), bytes):
            do(node.name, "write_bytes", content)
        else:
            do(node.name, "write_text", content, constant("utf-8"))
    return path(node.name) if node.as_path else constant(node.name)


def _call(scope: Scope, node: Call, _: Slot, route: Route | None) -> ast.expr:
    return application(node, scope.parts(node, route), scope.expression)


_RULES: dict[type, Rule] = {
    Constant: lambda _, node, *__: constant(node.value),
    Format: lambda _, node, *__: constant(node.text),
    Document: lambda _, node, *__: constant(node.text),
    Name: lambda scope, node, *_: scope.name(node),
    Variable: lambda _, node, *__: ast.Name(node.name),
    Lambda: lambda _, node, *__: ast.parse(node.source, mode="eval").body,
    Collection: lambda scope, node, _, route: display(node, scope.parts(node, route)),
    Raise: lambda scope, node, _, route: scope.parts(node, route)[0],
    Call: _call,
    Case: steps.built_argument,
    File: _file,
    Mock: doubles.mock,
    Stub: doubles.stub,
    Subclass: doubles.subclass,
}
