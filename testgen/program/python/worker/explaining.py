"""Run a suite from given text, and find out what each failing check got instead."""

from __future__ import annotations

import ast
import builtins
import contextlib
from importlib.machinery import SourceFileLoader
from typing import Any

from testgen.program.python.analysis.outline import last_name
from testgen.program.python.runtime.endings import frames_of
from testgen.program.python.runtime.guards import Blocked
from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.limits import Overrun
from testgen.program.python.runtime.literals import Literals
from testgen.program.python.runtime.messages import Lapse

_LONGEST = 200


def stand_in_for(path: str, tree: ast.Module) -> None:
    """The suite keeps its place, with its conftests and relative imports, but not its text."""
    real = SourceFileLoader.get_code

    def get_code(loader: SourceFileLoader, name: str) -> Any:
        if loader.path != path:
            return real(loader, name)
        return compile(ast.fix_missing_locations(tree), path, "exec", dont_inherit=True)

    SourceFileLoader.get_code = get_code  # type: ignore[assignment, method-assign]


class Explainer(ast.NodeTransformer):
    """Has each `assert a == b` note a mismatch and go on, so that one run finds all of them."""

    def __init__(self, host: Host, path: str) -> None:
        self._host, self._path = host, path
        self._literals = Literals(host.project, host.scratch, {})
        self._lapses: list[Lapse] = []
        self._returned: Lapse | None = None
        vars(builtins).update(_probe_equal=self._equal, _probe_returned=self._note_return)

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        test = node.test
        if not isinstance(test, ast.Compare) or [type(op) for op in test.ops] not in _EQUALITIES:
            return node
        facts = ast.Constant(node.lineno), ast.Constant(isinstance(test.ops[0], ast.Is))
        return _probe("_probe_equal", node, *facts, test.left, test.comparators[0])

    def visit_With(self, node: ast.With) -> ast.AST:
        self.generic_visit(node)
        last, managers = node.body[-1], (item.context_expr for item in node.items)
        is_expecting = "raises" in (last_name(getattr(m, "func", None)) for m in managers)
        if is_expecting and isinstance(last, ast.Expr):
            node.body[-1] = _probe("_probe_returned", last, ast.Constant(last.lineno), last.value)
        return node

    def take(self, error: BaseException | None, row: tuple[int, int] | None) -> list[Lapse]:
        """What went wrong in the test that has just ended, with this error if any."""
        lapses, returned, self._lapses, self._returned = self._lapses, self._returned, [], None
        if error is not None:
            is_unmet = "DID NOT RAISE" in str(error)
            lapses.append(
                returned._replace(value=None) if returned and is_unmet else self._of(error)
            )
        return [lapse._replace(row=row) for lapse in lapses]

    def _of(self, error: BaseException) -> Lapse:
        if isinstance(error, AssertionError) and error.__context__ and "Regex" in str(error):
            error = error.__context__  # it was raised as expected, but in other words
        frames = frames_of(error)
        own = [frame for frame in frames if frame.tb_frame.f_code.co_filename == self._path]
        line = own[0].tb_lineno if own else 0
        is_direct = bool(own) and own[-1] is frames[-1]
        words = " ".join(str(error).split())[:_LONGEST]
        if isinstance(error, Overrun):
            return Lapse(line, "does not finish")
        if isinstance(error, Blocked) or type(error).__name__ == "Failed":
            return Lapse(line, words.partition(". ")[0])
        if isinstance(error, AssertionError) and is_direct:
            return Lapse(line, "False")
        now = f"raises {type(error).__name__}: {words}".removesuffix(": ")
        return Lapse(line, now, is_direct=is_direct)

    def _equal(self, line: int, is_identity: bool, actual: Any, expected: Any) -> None:
        if not (actual is expected if is_identity else actual == expected):
            self._lapses.append(self._seen(line, actual))

    def _note_return(self, line: int, value: Any) -> None:
        self._returned = self._seen(line, value)

    def _seen(self, line: int, value: Any) -> Lapse:
        with contextlib.suppress(Exception):
            return Lapse(line, repr(value)[:_LONGEST], self._literals.of(value))
        return Lapse(line, f"an instance of {type(value).__name__}")


_EQUALITIES = ([ast.Eq], [ast.Is])


def _probe(name: str, at: ast.stmt, *arguments: ast.expr) -> ast.stmt:
    return ast.copy_location(ast.Expr(ast.Call(ast.Name(name, ast.Load()), [*arguments], [])), at)
