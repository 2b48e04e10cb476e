"""Run a suite from given text, and find out what each failing check got instead."""

from __future__ import annotations

import ast
import builtins
import contextlib
from collections.abc import Iterator
from importlib.machinery import SourceFileLoader
from typing import Any

from testgen.program.python.analysis.outline import last_name
from testgen.program.python.model.assertions import Raised
from testgen.program.python.model.values import Name
from testgen.program.python.runtime.endings import frames_of
from testgen.program.python.runtime.guards import Blocked
from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.limits import Overrun
from testgen.program.python.runtime.literals import Literals
from testgen.program.python.runtime.messages import Lapse
from testgen.program.python.runtime.project import look_up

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
    """Has each `assert a == b` and `pytest.raises` note a failure and go on."""

    def __init__(self, host: Host, path: str) -> None:
        self._host, self._path = host, path
        self._literals = Literals(host.project, host.scratch, {})
        self._lapses: list[Lapse] = []
        self._returned: Lapse | None = None
        vars(builtins).update(
            _probe_equal=self._equal, _probe_returned=self._note_return, _probe_noting=self._noting
        )

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        test = node.test
        if not isinstance(test, ast.Compare) or [type(op) for op in test.ops] not in _EQUALITIES:
            return node
        facts = ast.Constant(node.lineno), ast.Constant(isinstance(test.ops[0], ast.Is))
        return _probe("_probe_equal", node, *facts, test.left, test.comparators[0])

    def visit_With(self, node: ast.With) -> ast.AST:
        self.generic_visit(node)
        last, managers = node.body[-1], (item.context_expr for item in node.items)
        if "raises" in (last_name(getattr(m, "func", None)) for m in managers):
            if isinstance(last, ast.Expr):
                line = ast.Constant(last.lineno)
                node.body[-1] = _probe("_probe_returned", last, line, last.value)
            noting = ast.Call(ast.Name("_probe_noting", ast.Load()), [], [])
            node.items.insert(0, ast.withitem(ast.copy_location(noting, node)))
        return node

    def take(self, error: BaseException | None, row: tuple[int, int] | None) -> list[Lapse]:
        """What went wrong in the test that has just ended, with this error if any."""
        lapses, self._lapses = self._lapses + ([self._of(error)] if error else []), []
        return [lapse._replace(row=row) for lapse in lapses]

    @contextlib.contextmanager
    def _noting(self) -> Iterator[None]:
        """Round `pytest.raises`."""
        self._returned = None
        try:
            yield
        except BaseException as error:
            if not (isinstance(error, Exception) or "DID NOT RAISE" in str(error)):
                raise
            self._lapses.append(self._returned or self._of(error))

    def _of(self, error: BaseException) -> Lapse:
        is_reworded = isinstance(error, AssertionError) and "Regex" in str(error)
        error = (is_reworded and error.__context__) or error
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
        mock = frames[-1].tb_frame.f_locals.get("self") if frames else None
        if isinstance(error, AssertionError) and type(mock).__module__ == "unittest.mock":
            calls = ", then with ".join(
                str(c)[len("call") :] for c in look_up(mock, "call_args_list") or ()
            )
            return Lapse(line, f"called with {calls}"[:_LONGEST] if calls else "not called")
        now = f"raises {type(error).__name__}: {words}".removesuffix(": ")
        wording = Raised(Name(""), str(error).strip().partition("\n")[0]).opening
        is_known = is_reworded and self._host.project.is_portable(wording)
        return Lapse(line, now, is_direct=is_direct, wording=wording if is_known else "")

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
