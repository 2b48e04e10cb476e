"""Rewrite a module so that each run reports the goals it reaches and how close it came to others.

Probes in the code cost a fraction of what tracing does, see the operands of comparisons, and end
an endless loop after a fixed number of steps, which keeps a search repeatable.
"""

from __future__ import annotations

import ast
import builtins
import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any

from testgen.program.python.model.cases import Goal
from testgen.program.python.runtime.limits import Overrun
from testgen.program.python.search.distance import (
    ORDERINGS,
    TESTS,
    BranchDistance,
    branch_distance,
    difference,
)

MOST_STEPS = 200_000
NOWHERE = -1

Function = (ast.FunctionDef, ast.AsyncFunctionDef)


class Recorder:
    """What the probes call. A condition's goals are its id for true, +1 for false, +2 for equal."""

    def __init__(self, goals: list[Goal], tests: dict[int, str]) -> None:
        self.goals = goals
        self.trace: list[int] = []
        self.distances: dict[int, BranchDistance] = {}
        self.wanted = [False] * len(goals)
        self.most_steps = MOST_STEPS
        self.tests = tests
        vars(builtins).update(
            _probe_block=self._block, _probe_test=self._test, _probe_truth=self._truth
        )

    def reset(self, most_steps: int = MOST_STEPS) -> None:
        self.trace = []
        self.distances = {}
        self.most_steps = most_steps

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        trace, self.trace = self.trace, []
        try:
            yield
        finally:
            self.trace = trace

    def checkpoint(self) -> Callable[[], None]:
        return functools.partial(self.trace.__delitem__, slice(len(self.trace), None))

    def _block(self, goal: int) -> None:
        trace = self.trace
        trace.append(goal)
        if len(trace) > self.most_steps:
            raise Overrun

    def _test(self, goal: int, left: Any, right: Any) -> Any:
        test = self.tests[goal]
        outcome = TESTS[test](left, right)
        if outcome is True or outcome is False:
            self.trace.append(goal + 1 - outcome)
            if self.wanted[goal + outcome] and len(self.trace) < _MEASURED_STEPS:
                self._note(goal + outcome, branch_distance(test, left, right, not outcome))
            if test in ORDERINGS and type(left) in _NUMBERS and type(right) in _NUMBERS:
                if left == right:
                    self.trace.append(goal + 2)
                elif self.wanted[goal + 2] and len(self.trace) < _MEASURED_STEPS:
                    self._note(goal + 2, BranchDistance(difference(left, right), left, right))
        return outcome

    def _truth(self, goal: int, value: Any) -> bool:
        outcome = bool(value)
        self.trace.append(goal + 1 - outcome)
        if self.wanted[goal + outcome]:
            kind = type(value)
            if outcome and kind in _NUMBERS:
                self._note(goal + 1, BranchDistance(difference(value, 0), value, 0))
            elif outcome and kind in (str, list, tuple, dict):
                self._note(goal + 1, BranchDistance(len(value), value, kind()))
            else:
                self._note(goal + outcome, BranchDistance(1, value, value))
        return outcome

    def _note(self, goal: int, new: BranchDistance) -> None:
        old = self.distances.get(goal)
        if old is None or new.distance < old.distance:
            self.distances[goal] = new


_NUMBERS = (int, float)
_MEASURED_STEPS = 1500  # distances are dear, and a long run's late ones say little


def add_probes(tree: ast.Module) -> Recorder:
    """Change the tree in place."""
    prober = _Prober()
    prober.visit(tree)
    ast.fix_missing_locations(tree)
    return Recorder(prober.goals, prober.tests)


def probe_call(name: str, number: int, *operands: ast.expr, at: ast.AST) -> ast.expr:
    call = ast.Call(ast.Name(name, ast.Load()), [ast.Constant(number), *operands], [])
    return ast.copy_location(call, at)


class _Prober(ast.NodeTransformer):
    """Numbers the goals in the order of the source."""

    def __init__(self) -> None:
        self.goals: list[Goal] = []
        self.tests: dict[int, str] = {}
        self._scope: list[str] = []
        self._function = ""
        self._block = NOWHERE

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, Function):
            return self._visit_function(node)
        if isinstance(node, ast.ClassDef):
            self._scope.append(node.name)
            self.generic_visit(node)
            self._scope.pop()
            return node
        # What runs only on import needs no search.
        return super().visit(node) if self._function else self.generic_visit(node)

    def _visit_function(self, node: ast.FunctionDef | ast.AsyncFunctionDef) -> ast.AST:
        outer = self._function
        self._scope.append(node.name)
        self._function = ".".join(self._scope)
        docstring = node.body[: ast.get_docstring(node) is not None]
        node.body = docstring + self._probed(node, node.body[len(docstring) :], "entry")
        self._scope.pop()
        self._function = outer
        return node

    def _probed(
        self, header: Any, body: list[ast.stmt], kind: str = "block", text: str = ""
    ) -> list[ast.stmt]:
        outer, self._block = self._block, len(self.goals)
        first = body[0].lineno if body else 0
        self.goals.append(Goal(kind, self._function, header.lineno, outer, first, text))
        at = body[0] if body else header
        probe = ast.copy_location(ast.Expr(probe_call("_probe_block", self._block, at=at)), at)
        statements = [probe, *map(self.visit, body)]
        self._block = outer
        return statements

    def visit_If(self, node: ast.If | ast.While) -> ast.AST:
        is_endless = isinstance(node.test, ast.Constant) and node.test.value
        node.test = self._condition(node.test)
        node.body = self._probed(node, node.body)
        node.orelse = node.orelse if is_endless else self._probed(node, node.orelse)
        return node

    visit_While = visit_If  # noqa: N815

    def visit_For(self, node: ast.For | ast.AsyncFor) -> ast.AST:
        node.iter = self.visit(node.iter)
        node.body = self._probed(node, node.body)
        node.orelse = self._probed(node, node.orelse)
        return node

    visit_AsyncFor = visit_For  # noqa: N815

    def visit_Try(self, node: Any) -> ast.AST:
        can_end = not isinstance(node.body[-1], (ast.Return, ast.Raise, ast.Break, ast.Continue))
        node.body = [self.visit(statement) for statement in node.body]
        for handler in node.handlers:
            handler.body = self._probed(
                handler,
                handler.body,
                text=f"except {ast.unparse(handler.type or ast.Name('Exception'))}",
            )
        if node.handlers and can_end:
            node.orelse = self._probed(node, node.orelse)
        node.finalbody = [self.visit(statement) for statement in node.finalbody]
        return node  # type: ignore[no-any-return]

    visit_TryStar = visit_Try  # noqa: N815

    def visit_Match(self, node: Any) -> ast.AST:
        node.subject = self.visit(node.subject)
        last = node.cases[-1]
        for case in node.cases:
            case.guard = case.guard and self._condition(case.guard)
            case.body = self._probed(
                case.pattern, case.body, text=f"case {ast.unparse(case.pattern)}"
            )
        if last.guard or getattr(last.pattern, "pattern", True) is not None:
            otherwise = ast.parse("match 0:\n case _: pass").body[0].cases[0]  # type: ignore[attr-defined]
            otherwise.body = self._probed(last.pattern, [])
            node.cases.append(otherwise)
        return node  # type: ignore[no-any-return]

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        node.test = self._condition(node.test)
        node.body, node.orelse = self.visit(node.body), self.visit(node.orelse)
        return node

    def visit_comprehension(self, node: ast.comprehension) -> ast.AST:
        node.iter = self.visit(node.iter)
        node.ifs = [self._condition(test) for test in node.ifs]
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        node.value = node.value and self.visit(node.value)
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        operands = [node.left, *node.comparators]
        if len(node.ops) == 1:
            return self._test(node, type(node.ops[0]).__name__, *operands)
        if not all(isinstance(middle, (ast.Name, ast.Constant)) for middle in operands[1:-1]):
            return node  # splitting it would evaluate the middle twice
        links = [
            self.visit_Compare(ast.copy_location(ast.Compare(left, [op], [right]), node))
            for left, op, right in zip(operands, node.ops, operands[1:])
        ]
        return ast.copy_location(ast.BoolOp(ast.And(), links), node)

    def _condition(self, node: ast.expr) -> ast.expr:
        """Probe each operand of `and`, `or` and `not` apart: one leads the search to the next."""
        if isinstance(node, ast.BoolOp):
            node.values = [self._condition(value) for value in node.values]
            return node
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            node.operand = self._condition(node.operand)
            return node
        if isinstance(node, (ast.Compare, ast.Constant)):
            return self.visit(node) if isinstance(node, ast.Compare) else node
        if isinstance(node, ast.Call) and not node.keywords:
            callee, operands = node.func, node.args
            if not any(isinstance(operand, ast.Starred) for operand in operands):
                if getattr(callee, "id", "") == "isinstance" and len(operands) == 2:
                    return self._test(node, "isinstance", *operands)
                if getattr(callee, "attr", "") in ("startswith", "endswith") and len(operands) == 1:
                    return self._test(node, callee.attr, callee.value, *operands)  # type: ignore[attr-defined]
        goal = self._add_outcomes(node)
        return probe_call("_probe_truth", goal, self.visit(node), at=node)

    def _test(self, node: ast.expr, test: str, *operands: ast.expr) -> ast.expr:
        goal = self._add_outcomes(node)
        self.tests[goal] = test
        if test in ORDERINGS:
            self.goals.append(self.goals[goal]._replace(kind="boundary", near=goal))
        return probe_call("_probe_test", goal, *map(self.visit, operands), at=node)

    def _add_outcomes(self, node: ast.expr) -> int:
        goal, text = len(self.goals), ast.unparse(node)
        self.goals.append(Goal("true", self._function, node.lineno, goal + 1, text=text))
        self.goals.append(Goal("false", self._function, node.lineno, goal, text=text))
        return goal
