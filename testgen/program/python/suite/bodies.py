"""The statements of one test, from its case and what was observed."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from testgen.program.python.analysis.outline import snake_case
from testgen.program.python.model import assertions as model
from testgen.program.python.model.assertions import Assertion, Consumer, Observation, Relation
from testgen.program.python.model.cases import Case, EnvironmentVariable, File, Given
from testgen.program.python.model.mocks import ABSENT, Mock, Patch, Raise, Stub, Subclass
from testgen.program.python.model.values import (
    HELPERS,
    RECEIVER,
    RESULT,
    Call,
    Collection,
    Constant,
    Format,
    Lambda,
    Name,
    Part,
    Route,
    Slot,
    Style,
    Value,
    Variable,
    method,
    nodes,
)
from testgen.program.python.runtime.observer import CAPSYS
from testgen.program.python.suite.expressions import (
    application,
    assignment,
    called,
    constant,
    display,
    is_data,
    is_inert,
    is_name,
    statement,
)
from testgen.program.python.suite.imports import Imports
from testgen.program.python.suite.layout import INDENT, WIDTH, flat, pattern_literal

_LONGEST_INLINED = 50
_MOCK = Name("unittest.mock")
# `Mock(name=...)` and the like would not set an attribute.
_MOCKS_OWN = (
    "name",
    "parent",
    "return_value",
    "side_effect",
    "spec",
    "spec_set",
    "unsafe",
    "wraps",
)


@dataclass
class Body:
    """`blocks` has the statements that make each variable, for a fixture to take over."""

    statements: list[ast.stmt]
    blocks: dict[str, list[ast.stmt]] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    """By the id of an expression: what to call it, if it becomes a parameter of the test."""


class BodyWriter:
    """Writes one body. A part of the case gets a variable only if it needs one."""

    def __init__(self, imports: Imports, taken: set[str]) -> None:
        self._imports, self._taken = imports, set(taken)
        self._first: list[ast.stmt] = []
        self._lines: list[ast.stmt] = []
        self._known: dict[Value, ast.expr] = {}
        self._wanted: set[Value] = set()
        self._body = Body([])
        self._first_step = 0

    def write(self, case: Case, observation: Observation) -> Body:
        assertions, self._first_step = observation.strongest, len(case.setup)
        used = [n for a in assertions for value in (a.subject, a.expected) for n in nodes(value)]
        self._wanted = {node for node in used if isinstance(node, Part | Variable)}
        patches = [self._setup(slot, (at,)) for at, slot in enumerate(case.setup)]
        before, self._lines = self._lines, []
        self._steps(case, (), "", is_kept=bool(observation.raises))
        self._last(case, observation, uses_of_result=used.count(RESULT))
        if used.count(CAPSYS) > 1:
            self._lines.append(
                assignment("captured", called(ast.Attribute(ast.Name("capsys"), "readouterr")))
            )
            self._known[method(CAPSYS, "readouterr")] = ast.Name("captured")
        self._lines += [self.assertion(assertion) for assertion in assertions]
        items = list(filter(None, patches))
        inside = [ast.With(items, self._lines, lineno=0)] if items else self._lines
        self._body.statements = [*self._first, *before, *inside]
        self._body.blocks = {} if case.setup or self._first else self._body.blocks
        return self._body

    def expression(self, value: Value) -> ast.expr:
        """Of a value that is no part of the case."""
        return self._known.get(value) or self._of(Slot(value), None)

    def _of(self, slot: Slot, route: Route | None, *, is_kept: bool = False) -> ast.expr:
        node = slot.value
        found: ast.expr = getattr(self, f"_{snake_case(type(node).__name__)}")(node, slot, route)
        if route is not None:
            is_long = not isinstance(node, Constant) and len(flat(found)) > _LONGEST_INLINED
            is_argument = len(route) == 2 and route[0] >= self._first_step
            is_argument &= slot.style in (Style.POSITIONAL, Style.KEYWORD)
            is_needed = Part(route) in self._wanted or (is_argument and (is_long or is_kept))
            if is_needed and not isinstance(found, ast.Name):
                found = self._variable_for(slot.name or _noun(node), found)
            self._known.setdefault(Part(route), found)
            if is_inert(node):
                self._body.labels[id(found)] = slot.name
        return found

    def _parts(self, node: Value, route: Route | None, *, is_kept: bool = False) -> list[ast.expr]:
        return [
            self._known.get(slot.value)
            or self._of(
                slot,
                None if route is None else (*route, at),
                is_kept=is_kept and not is_data(slot.value),
            )
            for at, slot in enumerate(node.slots)
        ]

    def _variable_for(self, wanted: str, value: ast.expr) -> ast.Name:
        name = self._fresh_name(wanted)
        self._body.blocks[name] = []
        self._add(ast.Name(name), assignment(name, value))
        return ast.Name(name)

    def _add(self, variable: ast.expr, made: ast.stmt) -> None:
        self._lines.append(made)
        self._body.blocks.get(flat(variable), []).append(made)

    def _fresh_name(self, wanted: str) -> str:
        name = snake_case(wanted).replace("-", "_")
        name = name if is_name(f"a_{name}") and len(name) > 1 else "value"
        choices = (name, f"a_{name}", f"other_{name}", f"{name}_{len(self._taken)}")
        self._taken.add(free := next(c for c in choices if is_name(c) and c not in self._taken))
        return free

    # Each kind of node has a method of its name.

    def _constant(self, node: Constant, *_: Any) -> ast.expr:
        return constant(node.value)

    def _format(self, node: Format, *_: Any) -> ast.expr:
        return constant(node.text)

    _document = _format

    def _name(self, node: Name, *_: Any) -> ast.expr:
        return self._imports.expression(node)

    def _variable(self, node: Variable, *_: Any) -> ast.expr:
        return ast.Name(node.name)

    def _lambda(self, node: Lambda, *_: Any) -> ast.expr:
        return ast.parse(node.source, mode="eval").body

    def _collection(self, node: Collection, _: Slot, route: Route | None) -> ast.expr:
        return display(node, self._parts(node, route))

    def _call(self, node: Call, _: Slot, route: Route | None) -> ast.expr:
        return application(node, self._parts(node, route), self.expression)

    def _raise(self, node: Raise, _: Slot, route: Route) -> ast.expr:
        return self._parts(node, route)[0]

    def _case(self, node: Case, slot: Slot, route: Route) -> ast.expr:
        if len(node.slots) == 1:
            return self._of(node.slots[0], (*route, 0))
        outer = self._known.pop(RECEIVER, None)
        self._steps(node, route, slot.name, is_kept=True)
        built = self._known.pop(RECEIVER)
        self._known.update({RECEIVER: outer} if outer else {})
        return built

    def _file(self, node: File, _: Slot, route: Route) -> ast.expr:
        def path(name: str) -> ast.expr:
            return called(self._name(Name("pathlib", "Path")), constant(name))

        def method(name: str, of: str, *arguments: ast.expr, **keywords: ast.expr) -> None:
            self._first.append(
                ast.Expr(called(ast.Attribute(path(name), of), *arguments, **keywords))
            )

        folder = node.name.rpartition("/")[0] if node.slots else node.name
        if folder:
            method(folder, "mkdir", parents=constant(True), exist_ok=constant(True))
        for content in self._parts(node, None):
            is_bytes = isinstance(getattr(content, "value", None), bytes)
            method(node.name, "write_bytes", content) if is_bytes else method(
                node.name, "write_text", content, constant("utf-8")
            )
        return path(node.name) if node.as_path else constant(node.name)

    def _mock(self, node: Mock, slot: Slot, route: Route) -> ast.expr:
        kind = self._name(_MOCK.dot("AsyncMock" if node.is_async else "Mock"))
        return called(kind, **self._answers(node, route))

    def _answers(self, node: Mock, route: Route) -> dict[str, ast.expr]:
        named = node.with_slots(Slot(s.value, "reply", s.style) for s in node.slots)
        answers = self._parts(named, route)
        if len(answers) != 1:
            return {"side_effect": ast.List(answers)} if answers else {}
        return {
            "side_effect" if isinstance(node.slots[0].value, Raise) else "return_value": answers[0]
        }

    def _stub(self, node: Stub, slot: Slot, route: Route) -> ast.expr:
        members = [(s, (*route, at)) for at, s in enumerate(node.slots) if s.value != ABSENT]
        if node.is_plain_data and all(is_name(s.name) for s, _ in members):
            values = {s.name: self._of(s, place) for s, place in members}
            return called(self._name(node.spec or Name("types", "SimpleNamespace")), **values)
        # With a spec, a mock has no method that the class lacks, so each is handed in.
        handed_in = [
            (s, place)
            for s, place in members
            if is_name(s.name) and s.name not in _MOCKS_OWN and not s.name.startswith("__")
            if not isinstance(s.value, Mock)
            or node.spec
            or s.value.is_async
            or s.name.startswith("assert")  # `Mock` would take it for a misspelt assertion
        ]
        keywords = {"spec": self._name(node.spec)} if node.spec else {}
        for member, place in handed_in:
            if isinstance(member.value, Mock):
                keywords[member.name] = self._mock(member.value, member, place)
            else:
                keywords[member.name] = self._of(member, place)
        later = [
            (s, place, self._settings(s, place))
            for s, place in members
            if (s, place) not in handed_in
        ]
        is_magic = node.manages or any(s.name.startswith("__") for s, _ in members)
        kind = self._name(_MOCK.dot("MagicMock" if is_magic else "Mock"))
        stub = self._variable_for(slot.name or _noun(node), called(kind, **keywords))

        def member_of(name: str) -> ast.expr:
            return stub if name == "__call__" else ast.Attribute(stub, name)

        self._known |= {Part(p): member_of(s.name) for s, p in members if isinstance(s.value, Mock)}
        for member, _, settings in later:
            for setting, value in settings.items():
                target = (
                    ast.Attribute(member_of(member.name), setting)
                    if setting
                    else member_of(member.name)
                )
                self._add(stub, assignment(target, value))
        if node.manages:
            self._add(
                stub, assignment(ast.Attribute(member_of(node.manages), "return_value"), stub)
            )
        for absent in (s.name for s in node.slots if s.value == ABSENT):
            self._add(stub, ast.Delete([member_of(absent)]))
        return stub

    def _settings(self, member: Slot, route: Route) -> dict[str, ast.expr]:
        if isinstance(member.value, Mock):
            return self._answers(member.value, route)
        return {"": self._of(member, route)}

    def _subclass(self, node: Subclass, _: Slot, route: Route) -> ast.expr:
        name = f"Concrete{node.base.path.rpartition('.')[2]}"
        members = [
            assignment(s.name, value)
            for s, value in zip(node.slots, self._parts(node, route), strict=True)
        ]
        self._lines.append(ast.ClassDef(name, [self._name(node.base)], [], members, []))
        return ast.Name(name)

    def _setup(self, slot: Slot, route: Route) -> ast.withitem | None:
        node = slot.value
        if isinstance(node, EnvironmentVariable):
            place = ast.Subscript(self._name(Name("os", "environ")), constant(node.name))
            self._first.append(assignment(place, self._parts(node, None)[0]))
        elif isinstance(node, File):
            self._file(node, slot, route)
        elif isinstance(node, Given):
            [made] = self._parts(node, route)
            if node.is_entered:
                return ast.withitem(made)
            self._lines.append(_done(made))
        if not isinstance(node, Patch):
            return None
        patch, new, inner = self._name(_MOCK.dot("patch")), node.slots[0].value, (*route, 0)
        name = node.target.path.rpartition(".")[2]
        if not isinstance(new, Mock):
            value = self._of(Slot(new, name if isinstance(new, Stub) else ""), inner)
            return ast.withitem(called(patch, constant(str(node.target)), value))
        keywords = {"new_callable": self._name(_MOCK.dot("AsyncMock"))} if new.is_async else {}
        made = called(patch, constant(str(node.target)), **keywords, **self._answers(new, inner))
        if Part(inner) not in self._wanted:
            return ast.withitem(made)
        self._known[Part(inner)] = ast.Name(
            self._fresh_name(name if name not in self._taken else f"mock_{name}")
        )
        return ast.withitem(made, self._known[Part(inner)])

    def _steps(self, case: Case, route: Route, name: str, *, is_kept: bool) -> None:
        """All but the last of a test; all of an argument, which `route` then leads to."""
        end = len(case.slots) - (not route)
        for at, step in enumerate(case.steps[: end - len(case.setup)], len(case.setup)):
            place = (*route, at)
            operands = self._parts(step, place)
            if case.makes_receiver(at) or (route and at == 0):
                made = application(step, operands, self.expression)
                is_used_again = at + 1 < end or bool({RECEIVER, Part(place)} & self._wanted)
                is_used_again = is_used_again or sum(n == RECEIVER for n in nodes(case.last)) > 1
                is_acted_on = case.is_entered or case.last.callee in _STATEMENTS
                if is_kept or is_used_again or is_acted_on or len(flat(made)) > _LONGEST_INLINED:
                    owner = case.steps[min(at + 1 - len(case.setup), len(case.steps) - 1)].owner
                    made = self._variable_for(name or _last_word(owner) or _noun(step), made)
                self._known[RECEIVER] = self._known[Part(place)] = made
            else:
                done = statement(step, operands) or _done(
                    application(step, operands, self.expression)
                )
                self._add(self._known.get(RECEIVER, ast.Name("")), done)

    def _last(self, case: Case, observation: Observation, uses_of_result: int) -> None:
        step, route = case.last, (len(case.slots) - 1,)
        operands = self._parts(step, route, is_kept=bool(observation.raises))
        done = statement(step, operands)
        managers = [ast.withitem(made) for made in self._expectations(observation)]
        if case.is_entered and observation.consumer is not Consumer.AWAIT_INSIDE:
            managers.append(ast.withitem(self._known[RECEIVER]))
        if done:
            self._known[RESULT] = constant(None)
        else:
            value = self._consumed(
                application(step, operands, self.expression), observation.consumer
            )
            first = observation.strongest[:1]
            is_first = first and RESULT in nodes(first[0].subject)
            is_short = len(INDENT * 2 + flat(value)) < WIDTH - _LONGEST_INLINED // 4
            if uses_of_result == 1 and is_first and is_short and not managers:
                self._known[RESULT] = value
                return
            is_built = step.operation[:1].isupper() and "." not in step.operation
            name = (
                self._fresh_name(_last_word(step.operation))
                if is_built and uses_of_result
                else "result"
            )
            self._known[RESULT] = ast.Name(name)
            done = assignment(name, value) if uses_of_result else _done(value)
        self._lines.append(ast.With(managers, [done], lineno=0) if managers else done)

    def _expectations(self, observation: Observation) -> Iterator[ast.expr]:
        for verb, expected in (("warns", observation.warns), ("raises", observation.raises)):
            if expected:
                match = (
                    {"match": ast.Name(pattern_literal(expected.opening))}
                    if expected.message
                    else {}
                )
                yield called(self._name(Name("pytest", verb)), self._name(expected.kind), **match)

    def _consumed(self, lazy: ast.expr, consumer: Consumer) -> ast.expr:
        def through(module: str, name: str, *arguments: ast.expr) -> ast.expr:
            return called(self._name(Name(module, name)), *arguments)

        match consumer:
            case Consumer.LIST:
                is_iter = isinstance(lazy, ast.Call) and flat(lazy.func) == "iter"
                return through("builtins", "list", lazy.args[0] if is_iter else lazy)  # type: ignore[attr-defined]
            case Consumer.FIRST_FEW:
                return through(
                    "builtins",
                    "list",
                    through("itertools", "islice", lazy, constant(model.FIRST_FEW)),
                )
            case Consumer.GROUPS:
                listed: Any = ast.parse(
                    "[(key, list(group)) for key, group in _]", mode="eval"
                ).body
                listed.generators[0].iter = lazy
                return listed  # type: ignore[no-any-return]
            case Consumer.ENTER:
                return through(HELPERS, "enter_and_exit", lazy)
            case Consumer.COLLECT:
                lazy = through(HELPERS, "collect", lazy)
            case Consumer.ASYNC_ENTER:
                lazy = through(HELPERS, "inside", lazy)
            case Consumer.AWAIT_INSIDE:
                lazy = through(HELPERS, "inside", self._known[RECEIVER], lazy)
        return lazy if consumer is Consumer.NOTHING else through("asyncio", "run", lazy)

    def assertion(self, assertion: Assertion) -> ast.stmt:
        subject = self.expression(assertion.subject)
        calls = [slot.value for slot in assertion.expected.slots]
        if assertion.relation is Relation.CALLED_WITH and len(calls) == 1:
            check = ast.Attribute(subject, "assert_called_once_with")
            return ast.Expr(application(calls[0], self._parts(calls[0], None), lambda _: check))  # type: ignore[arg-type]
        expected = self.expression(assertion.expected)
        if is_inert(assertion.expected):
            self._body.labels[id(expected)] = "expected"
        match assertion.relation, subject, expected:
            case Relation.IS, ast.Compare(), ast.Constant(True):
                return ast.Assert(subject)
            case Relation.IS, ast.Compare(item, [ast.In()], container), ast.Constant(False):
                return ast.Assert(ast.Compare(item, [ast.NotIn()], container))
            case Relation.IS, ast.Call(ast.Attribute(_, "exists")), ast.Constant(False):
                return ast.Assert(ast.UnaryOp(ast.Not(), subject))
            case Relation.HOLDS, _, _:
                return ast.Assert(subject)
            case Relation.HAS_TYPE, _, _:
                return ast.Assert(called(ast.Name("isinstance"), subject, expected))
            case Relation.CALLED_WITH, _, _:
                subject = ast.Attribute(subject, "call_args_list")
        sign = ast.Is() if assertion.relation is Relation.IS else ast.Eq()
        return ast.Assert(ast.Compare(subject, [sign], [expected]))


_STATEMENTS = (
    Name("builtins", "setattr"),
    Name("builtins", "delattr"),
    Name("operator", "setitem"),
    Name("operator", "delitem"),
)


def _done(value: ast.expr) -> ast.stmt:
    """A linter takes an expression that is no call for a mistake."""
    return ast.Expr(value) if isinstance(value, ast.Call) else assignment("_", value)


def _noun(node: Value) -> str:
    node = node.steps[0] if isinstance(node, Case) else node
    named = getattr(node, "spec", None) or getattr(node, "callee", None)
    if isinstance(named, Name):
        return _last_word(named.path)
    return (
        "items" if isinstance(node, Collection) else "stub" if isinstance(node, Stub) else "value"
    )


def _last_word(name: str) -> str:
    """A TopologicalSorter is a sorter, but a SortedList is no mere list."""
    words = snake_case(name.rpartition(".")[2])
    last = words.rpartition("_")[2]
    return last if len(words) > 10 and last not in ("list", "dict", "set", "type", "io") else words
