"""The calls of a test: those that set it up, and the last one with what it is expected to raise."""

import ast
from collections.abc import Iterator
from typing import Any

from testgen.program.python.model.assertions import FIRST_FEW, Consumer, Observation
from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import (
    HELPERS,
    RECEIVER,
    RESULT,
    Name,
    Part,
    Route,
    Slot,
    nodes,
)
from testgen.program.python.suite.expressions import (
    application,
    assignment,
    called,
    constant,
    discarded,
    statement,
)
from testgen.program.python.suite.layout import INDENT, WIDTH, flat, pattern_literal
from testgen.program.python.suite.scope import LONGEST_INLINED, Scope, last_word, noun

_ROOM_TO_COMPARE = 12  # columns for `assert`, `==` and the start of what is expected
_STATEMENTS = (
    Name("builtins", "setattr"),
    Name("builtins", "delattr"),
    Name("operator", "setitem"),
    Name("operator", "delitem"),
)


def built_argument(scope: Scope, node: Case, slot: Slot, route: Route) -> ast.expr:
    if len(node.slots) == 1:
        return scope.of(node.slots[0], (*route, 0))
    outer = scope.known.pop(RECEIVER, None)
    write_preparations(scope, node, route, slot.name, is_kept=True)
    built = scope.known.pop(RECEIVER)
    scope.known.update({RECEIVER: outer} if outer else {})
    return built


def write_preparations(scope: Scope, case: Case, route: Route, name: str, *, is_kept: bool) -> None:
    """All but the last step of a test; all of an argument, which `route` then leads to."""
    end = len(case.slots) - (not route)
    for at, step in enumerate(case.steps[: end - len(case.setup)], len(case.setup)):
        place = (*route, at)
        operands = scope.parts(step, place)
        if case.makes_receiver(at) or (route and at == 0):
            made = application(step, operands, scope.expression)
            is_used_again = at + 1 < end or bool({RECEIVER, Part(place)} & scope.wanted)
            is_used_again = is_used_again or sum(n == RECEIVER for n in nodes(case.last)) > 1
            is_acted_on = case.is_entered or case.last.callee in _STATEMENTS
            if is_kept or is_used_again or is_acted_on or len(flat(made)) > LONGEST_INLINED:
                owner = case.steps[min(at + 1 - len(case.setup), len(case.steps) - 1)].owner
                made = scope.variable_for(name or last_word(owner) or noun(step), made)
            scope.known[RECEIVER] = scope.known[Part(place)] = made
        else:
            done = statement(step, operands)
            done = done or discarded(application(step, operands, scope.expression))
            scope.add(scope.known.get(RECEIVER, ast.Name("")), done)


def write_last(scope: Scope, case: Case, observation: Observation, uses_of_result: int) -> None:
    step, route = case.last, (len(case.slots) - 1,)
    operands = scope.parts(step, route, is_kept=bool(observation.raises))
    done = statement(step, operands)
    managers = [ast.withitem(made) for made in _expectations(scope, observation)]
    if case.is_entered and observation.consumer is not Consumer.AWAIT_INSIDE:
        managers.append(ast.withitem(scope.known[RECEIVER]))
    if done:
        scope.known[RESULT] = constant(None)
    else:
        lazy = application(step, operands, scope.expression)
        value = _consumed(scope, lazy, observation.consumer)
        is_first = any(RESULT in nodes(first.subject) for first in observation.strongest[:1])
        is_short = len(INDENT * 2 + flat(value)) < WIDTH - _ROOM_TO_COMPARE
        if uses_of_result == 1 and is_first and is_short and not managers:
            scope.known[RESULT] = value
            return
        is_built = uses_of_result and step.operation[:1].isupper() and "." not in step.operation
        name = scope.fresh_name(last_word(step.operation)) if is_built else "result"
        scope.known[RESULT] = ast.Name(name)
        done = assignment(name, value) if uses_of_result else discarded(value)
    scope.lines.append(ast.With(managers, [done], lineno=0) if managers else done)


def _expectations(scope: Scope, observation: Observation) -> Iterator[ast.expr]:
    for verb, expected in (("warns", observation.warns), ("raises", observation.raises)):
        if expected:
            pattern = ast.Name(pattern_literal(expected.opening))
            match = {"match": pattern} if expected.message else {}
            yield called(scope.name(Name("pytest", verb)), scope.name(expected.kind), **match)


def _consumed(scope: Scope, lazy: ast.expr, consumer: Consumer) -> ast.expr:
    def through(module: str, name: str, *arguments: ast.expr) -> ast.expr:
        return called(scope.name(Name(module, name)), *arguments)

    match consumer, lazy:
        case Consumer.NOTHING, _:
            return lazy
        case (Consumer.LIST, ast.Call(ast.Name("iter"), [items])) | (Consumer.LIST, items):
            return through("builtins", "list", items)
        case Consumer.FIRST_FEW, _:
            first_few = through("itertools", "islice", lazy, constant(FIRST_FEW))
            return through("builtins", "list", first_few)
        case Consumer.GROUPS, _:
            listed: Any = ast.parse("[(key, list(group)) for key, group in _]", mode="eval").body
            listed.generators[0].iter = lazy
            return ast.ListComp(listed.elt, listed.generators)
        case Consumer.ENTER, _:
            return through(HELPERS, "enter_and_exit", lazy)
        case Consumer.COLLECT, _:
            lazy = through(HELPERS, "collect", lazy)
        case Consumer.ASYNC_ENTER, _:
            lazy = through(HELPERS, "inside", lazy)
        case Consumer.AWAIT_INSIDE, _:
            lazy = through(HELPERS, "inside", scope.known[RECEIVER], lazy)
    return through("asyncio", "run", lazy)
