"""How control passes from statement to statement in one Python function.

The builder walks the body once. It carries the *loose ends*, which are the links that still lack
a head, and ties them to the next statement. A jump hands its loose ends to the nearest enclosing
scope that takes that kind of jump.

A `finally` clause is built once for each way of entering it, as CPython compiles it, so that no
path enters by an exception and leaves as if there had been none. An exception that no statement
of the function raises or handles has no link: nearly every statement could raise one.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

Definition = ast.FunctionDef | ast.AsyncFunctionDef
Step = ast.stmt | ast.ExceptHandler | ast.match_case | ast.withitem
"""A simple statement or the header of a compound one. A `withitem` stands for its `__exit__`."""

MAX_STEPS = 200_000
ENTRY = 0

_SWALLOWS = re.compile("suppress|raises|ignore", re.IGNORECASE)


class TooManySteps(Exception):
    """The function has more than `MAX_STEPS` steps, counting each copy of a `finally` clause."""


class Turn(Enum):
    """How a step is left. A loop says YES to another round, a handler to the exception."""

    ONWARD = auto()
    YES = auto()
    NO = auto()
    RAISES = auto()


class End(NamedTuple):
    tail: int
    turn: Turn = Turn.ONWARD


class Link(NamedTuple):
    tail: int
    turn: Turn
    head: int


class _Jump(Enum):
    RAISE = auto()
    RETURN = auto()
    BREAK = auto()
    CONTINUE = auto()


@dataclass
class _Scope:
    takes: tuple[_Jump, ...]
    ends: defaultdict[_Jump, list[End]] = field(default_factory=lambda: defaultdict(list))
    must_propagate: bool = False
    """An exception that the source spells out arrives here."""


class StatementFlow:
    """The steps of a function and the links between them. The entry is first, the exit last.

    Only a loop links backwards. With `cautious`, every step may raise and every context manager
    may swallow the exception, so that the links hold every run that Python allows.
    """

    def __init__(self, definition: Definition, *, cautious: bool = False) -> None:
        self.steps: list[Step] = [definition]
        self.links: list[Link] = []
        self.catchers: list[object] = [None]
        """For each step, what catches its exceptions."""
        self._cautious = cautious
        self._function = _Scope((_Jump.RAISE, _Jump.RETURN))
        self._scopes = [self._function]
        has_docstring = ast.get_docstring(definition, clean=False) is not None
        ends = self._suite(definition.body[has_docstring:], [End(ENTRY)])
        jumps = self._function.ends
        self.exit = self._add(definition, ends + jumps[_Jump.RETURN] + jumps[_Jump.RAISE])

    def _suite(self, body: Sequence[ast.stmt], ends: list[End]) -> list[End]:
        for statement in body:
            ends = self._statement(statement, ends, is_last=statement is body[-1])
        return ends

    def _statement(self, node: ast.stmt, ends: list[End], *, is_last: bool) -> list[End]:
        match node:
            case ast.Global() | ast.Nonlocal() | ast.AnnAssign(value=None, simple=1):
                return ends  # declarations compile to nothing
            case ast.If():
                return self._if(node, ends)
            case ast.While() | ast.For() | ast.AsyncFor():
                return self._loop(node, ends)
            case ast.Try() | ast.TryStar():
                return self._try(node, ends)
            case ast.With() | ast.AsyncWith():
                return self._with(node, ends, is_last=is_last)
            case ast.Match():
                return self._match(node, ends)
            case ast.Raise():
                self._jump(_Jump.RAISE, [End(self._add(node, ends))])
            case ast.Return():
                self._jump(_Jump.RETURN, [End(self._run(node, ends))])
            case ast.Break():
                self._jump(_Jump.BREAK, [End(self._run(node, ends))])
            case ast.Continue():
                self._jump(_Jump.CONTINUE, [End(self._run(node, ends))])
            case _:
                return [End(self._run(node, ends))]
        return []

    def _if(self, node: ast.If, ends: list[End]) -> list[End]:
        after: list[End] = []
        while True:  # an elif chain nests as deep as it is long, so it is walked in a loop
            yes, ends = self._decide(node, ends, _constant_truth(node.test))
            after += self._suite(node.body, yes)
            match node.orelse:
                case [ast.If() as inner]:
                    node = inner
                case _:
                    return after + self._suite(node.orelse, ends)

    def _loop(self, node: ast.While | ast.For | ast.AsyncFor, ends: list[End]) -> list[End]:
        top = len(self.steps)
        always = _constant_truth(node.test) if isinstance(node, ast.While) else None
        again, done = self._decide(node, ends, always)
        loop = _Scope((_Jump.BREAK, _Jump.CONTINUE))
        self._tie(self._within(loop, node.body, again) + loop.ends[_Jump.CONTINUE], top)
        return self._suite(node.orelse, done) + loop.ends[_Jump.BREAK]

    def _match(self, node: ast.Match, ends: list[End]) -> list[End]:
        ends = [End(self._run(node, ends))]
        after: list[End] = []
        for case in node.cases:
            yes, ends = self._decide(case, ends, _always_matches(case))
            after += self._suite(case.body, yes)
        return after + ends

    def _try(self, node: ast.Try | ast.TryStar, ends: list[End]) -> list[End]:
        ends = [End(self._add(node, ends))]
        if not node.finalbody:
            return self._try_except(node, ends)
        cleanup = _Scope(tuple(_Jump))
        self._scopes.append(cleanup)
        ends = self._try_except(node, ends)
        self._scopes.pop()
        after = self._suite(node.finalbody, ends) if ends else []
        for jump, pending in cleanup.ends.items():
            if pending:
                self._jump(jump, self._suite(node.finalbody, pending))
        return after

    def _try_except(self, node: ast.Try | ast.TryStar, ends: list[End]) -> list[End]:
        if not node.handlers:
            return self._suite(node.body, ends)
        first = len(self.steps)
        guarded = _Scope((_Jump.RAISE,))
        after = self._suite(node.orelse, self._within(guarded, node.body, ends))
        # Even `pass` can be interrupted, so a handler is never dead code.
        raised = guarded.ends[_Jump.RAISE] or [End(min(first, len(self.steps) - 1), Turn.RAISES)]
        for handler in node.handlers:
            caught, raised = self._decide(handler, raised, _always_catches(handler))
            handled = self._suite(handler.body, caught)
            after += handled
            if isinstance(node, ast.TryStar) and handler is not node.handlers[-1]:
                raised += handled  # the rest of an exception group goes on to the next handler
        if isinstance(node, ast.TryStar):
            after += raised
        self._propagate(raised, spelled_out=guarded.must_propagate)
        return after

    def _with(self, node: ast.With | ast.AsyncWith, ends: list[End], *, is_last: bool) -> list[End]:
        # Code after a body that always raises shows that the manager is meant to swallow.
        followed = isinstance(node.body[-1], ast.Raise) and not is_last
        if not (self._cautious or followed or any(map(_is_named_for_swallowing, node.items))):
            return self._suite(node.body, [End(self._run(node, ends))])
        guarded = _Scope((_Jump.RAISE,))
        self._scopes.append(guarded)  # one manager can swallow a failure to enter the next
        after = self._suite(node.body, [End(self._run(node, ends))])
        self._scopes.pop()
        swallowed, raised = self._decide(node.items[0], guarded.ends[_Jump.RAISE], None)
        self._propagate(raised, spelled_out=guarded.must_propagate)
        return after + swallowed

    def _within(self, scope: _Scope, body: Sequence[ast.stmt], ends: list[End]) -> list[End]:
        self._scopes.append(scope)
        ends = self._suite(body, ends)
        self._scopes.pop()
        return ends

    def _decide(
        self, step: Step, ends: list[End], always: bool | None
    ) -> tuple[list[End], list[End]]:
        """Add a two-way step. A way that `always` rules out gets no loose end."""
        here = self._run(step, ends)
        yes = [End(here, Turn.YES)] if always is not False else []
        no = [End(here, Turn.NO)] if always is not True else []
        return yes, no

    def _run(self, step: Step, ends: list[End]) -> int:
        """Add a step that may fail."""
        here = self._add(step, ends)
        if self._cautious or _may_raise(step):
            self._propagate([End(here, Turn.RAISES)], spelled_out=False)
        return here

    def _add(self, step: Step, ends: list[End]) -> int:
        here = len(self.steps)
        if here > MAX_STEPS:
            raise TooManySteps
        self.steps.append(step)
        self.catchers.append(self._nearest(_Jump.RAISE))
        self._tie(ends, here)
        return here

    def _tie(self, ends: list[End], head: int) -> None:
        self.links += (Link(*end, head) for end in ends)

    def _jump(self, jump: _Jump, ends: list[End]) -> None:
        scope = self._nearest(jump)
        scope.ends[jump] += ends
        scope.must_propagate |= jump is _Jump.RAISE and bool(ends)

    def _propagate(self, ends: list[End], *, spelled_out: bool) -> None:
        if spelled_out:
            self._jump(_Jump.RAISE, ends)
        elif (catcher := self._nearest(_Jump.RAISE)) is not self._function:
            catcher.ends[_Jump.RAISE] += ends

    def _nearest(self, jump: _Jump) -> _Scope:
        return next(scope for scope in reversed(self._scopes) if jump in scope.takes)


def _constant_truth(test: ast.expr) -> bool | None:
    negated = False
    while isinstance(test, ast.UnaryOp) and isinstance(test.op, ast.Not):
        test, negated = test.operand, not negated
    return bool(test.value) != negated if isinstance(test, ast.Constant) else None


def _always_matches(case: ast.match_case) -> bool | None:
    pattern: ast.pattern | None = case.pattern
    while isinstance(pattern, ast.MatchOr | ast.MatchAs):
        pattern = pattern.patterns[-1] if isinstance(pattern, ast.MatchOr) else pattern.pattern
    return True if pattern is None and case.guard is None else None


def _always_catches(handler: ast.ExceptHandler) -> bool | None:
    match handler.type:
        case None | ast.Name("BaseException"):
            return True
    return None


def _is_named_for_swallowing(item: ast.withitem) -> bool:
    match item.context_expr:
        case ast.Call(ast.Name(name) | ast.Attribute(attr=name)):
            return bool(_SWALLOWS.search(name))
    return False


def _may_raise(step: Step) -> bool:
    match step:
        case ast.Pass() | ast.Break() | ast.Continue() | ast.ExceptHandler() | ast.withitem():
            return False
        case ast.Return(value) | ast.Assign([ast.Name()], value) | ast.Expr(value):
            return value is not None and not isinstance(value, ast.Constant)
        case ast.If(test) | ast.While(test):
            return _constant_truth(test) is None
    return True
