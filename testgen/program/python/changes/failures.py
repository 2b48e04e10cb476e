"""Say how a test fails, and have it expect the new value."""

import ast
import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from testgen.program.python.analysis.outline import (
    Definition,
    Outline,
    last_name,
    snake_case,
    text_of,
)
from testgen.program.python.changes.findings import ChangedTest
from testgen.program.python.changes.pruning import outlives
from testgen.program.python.changes.suite_files import Splice, SuiteFile
from testgen.program.python.changes.telling import exactly
from testgen.program.python.model.values import Constant, Name
from testgen.program.python.runtime.messages import Lapse
from testgen.program.python.suite.bodies import BodyWriter
from testgen.program.python.suite.imports import Imports
from testgen.program.python.suite.layout import WIDTH, flat, pattern_literal, statement_lines
from testgen.program.python.suite.phrases import named_after

_NO_MEMBER = re.compile(
    r"raises AttributeError: (?:type object )?'\w+' (?:object )?has no attribute '(\w+)'"
)


@dataclass(frozen=True)
class Failure:
    """One check of one test in a suite. `name` is the test's, without the id of a row."""

    suite: SuiteFile
    name: str
    lapse: Lapse

    @property
    def test(self) -> Definition:
        return self.suite.definitions[self.name]

    def is_of_lost_member(self, outline: Outline) -> bool:
        """The method or property that the test is about is gone."""
        found = _NO_MEMBER.match(self.lapse.now)
        if not (found and self.lapse.is_direct):
            return False
        return not outlives(self.name, [found[1]], outline)

    def told(self, outline: Outline, module: str) -> ChangedTest:
        statement, now = self._statement, self.lapse.now
        subject: ast.AST | None = statement
        was = "passes"
        if self._comparison:
            subject, was = self._comparison.left, self._shown(self._comparison.comparators[0])
        elif expecting := self._expecting:
            subject, was = vars(expecting)["body"][-1], self._expectation(expecting)
        elif isinstance(statement, ast.Assert):
            subject, was = statement.test, "True"
        elif check := self._check_of_mock:
            subject, was = (
                vars(check.func)["value"],
                f"called with {ast.unparse(ast.Call(ast.Name(''), check.args, check.keywords))}",
            )
        elif statement and not now.startswith("raises AssertionError"):
            was = "returns"
        if self.lapse.value:
            now = flat(BodyWriter(Imports(module), set()).expression(exactly(self.lapse.value)))
        if isinstance(subject, ast.Assign) and last_name(subject.targets[0]) in ("result", "_"):
            subject = subject.value
        steps = [*self._preparations(subject), subject] if subject else []
        call = "; ".join(map(self._shown, steps)) or self.name
        return ChangedTest(self._function(steps, outline), self.name, call, was, now)

    def mended(self, imports: Imports) -> list[Splice] | None:
        """What makes the check expect the new value. None if no literal can."""
        comparison, value, suite = self._comparison, self.lapse.value, self.suite
        if self.lapse.wording:
            return self._reworded()
        if not (comparison and value and self._statement):
            return None
        old, is_ours = comparison.comparators[0], suite.is_ours(self.test)
        cell = self._row.get(getattr(old, "id", ""), old)
        if is_ours and self._is_named_after(cell):
            return None
        new = BodyWriter(imports, set()).expression(value)
        is_single = isinstance(value, Constant) and (
            value.value is None or type(value.value) is bool
        )
        was_identity = isinstance(comparison.ops[0], ast.Is)
        is_identity = is_single or (was_identity and isinstance(value, Name))
        if cell is not old:
            uses = sum(last_name(node) == last_name(old) for node in ast.walk(self.test))
            if uses > 1 or (was_identity and not is_identity):
                return None
            splice = Splice(*suite.span(cell), flat(new))
        elif self.lapse.row is not None or self._is_in_loop:
            return None
        else:
            splice = self._with_expected(comparison, new, is_identity=is_identity)
        return [splice, *self._note_of(cell)]

    def _reworded(self) -> list[Splice] | None:
        managers = [item.context_expr for item in self._expecting.items] if self._expecting else []
        words = (w for m in managers for w in getattr(m, "keywords", ()) if w.arg == "match")
        if not (old := next((word.value for word in words), None)) or self._is_in_loop:
            return None
        cell = self._row.get(getattr(old, "id", ""), old)
        if cell is old and self.lapse.row:
            return None
        return [
            Splice(*self.suite.span(cell), pattern_literal(self.lapse.wording)),
            *self._note_of(cell),
        ]

    def _note_of(self, old: ast.expr) -> list[Splice]:
        """Somebody may have chosen the old value, so it stays in sight."""
        end = self.suite.end_of_line(old.end_lineno or 0)
        is_wanted = not self.suite.is_ours(self.test) and self.suite.text[end - 1] != "\\"
        return [Splice(end, end, f"  # was {flat(old)}")] if is_wanted else []

    def _with_expected(
        self, comparison: ast.Compare, new: ast.expr, *, is_identity: bool
    ) -> Splice:
        suite, statement = self.suite, self._statement
        assert statement
        sign, (start, end) = "is" if is_identity else "==", suite.span(comparison.comparators[0])
        left_end = suite.span(comparison.left)[1]
        between = re.sub(r"==|\bis\b", sign, suite.text[left_end:start], count=1)
        is_long = comparison.left.end_col_offset + len(between + flat(new)) > WIDTH  # type: ignore[operator]
        if suite.is_ours(self.test) and (is_long or statement.lineno != statement.end_lineno):
            whole = ast.Compare(comparison.left, [ast.Is() if is_identity else ast.Eq()], [new])
            lines = statement_lines(ast.Assert(whole), " " * statement.col_offset)
            return Splice(*suite.span(statement), "\n".join(lines).lstrip())
        return Splice(left_end, end, between.replace("\r", "") + flat(new))

    def _is_named_after(self, expected: ast.expr) -> bool:
        """A name such as `test_day_returns_friday` would then mislead."""
        words = re.findall(r"[a-z]+|\d+", snake_case(flat(expected)))
        _, returns, rest = self.name.partition("_returns_")
        return bool(returns) and (not words or not set(words).isdisjoint(rest.split("_")))

    @cached_property
    def _enclosing(self) -> list[ast.stmt]:
        """The statements of the test that hold the line, the outermost first."""
        inside = (n for s in self.test.body for n in ast.walk(s) if isinstance(n, ast.stmt))
        return [n for n in inside if n.lineno <= self.lapse.line <= (n.end_lineno or 0)]

    @property
    def _statement(self) -> ast.stmt | None:
        """None if the line has several, as there is no telling which one failed."""
        simple = [node for node in self._enclosing if not hasattr(node, "body")]
        is_shared = len([node for node in simple if not isinstance(node, ast.Match)]) > 1
        return self._enclosing[-1] if self._enclosing and not is_shared else None

    @property
    def _is_in_loop(self) -> bool:
        return any(isinstance(node, ast.For | ast.While) for node in self._enclosing)

    @property
    def _comparison(self) -> ast.Compare | None:
        match self._statement:
            case ast.Assert(ast.Compare(_, [ast.Eq() | ast.Is()]) as comparison):
                return comparison
        return None

    @property
    def _check_of_mock(self) -> ast.Call | None:
        match self._statement:
            case ast.Expr(ast.Call(ast.Attribute(_, name)) as call) if re.match(
                "assert_.*with", name
            ):
                return call
        return None

    @property
    def _expecting(self) -> ast.With | None:
        managers = (node for node in reversed(self._enclosing) if isinstance(node, ast.With))
        return next((node for node in managers if self._expectation(node)), None)

    def _expectation(self, node: ast.With) -> str:
        for call in (item.context_expr for item in reversed(node.items)):
            if isinstance(call, ast.Call) and last_name(call.func) in ("raises", "warns"):
                patterns = (self._row.get(last_name(w.value), w.value) for w in call.keywords)
                words = "".join(": " + re.sub(r"\\(\W)", r"\1", text_of(p)) for p in patterns)
                return f"{last_name(call.func)} {', '.join(map(self._shown, call.args))}{words}"
        return ""

    @cached_property
    def _row(self) -> dict[str, ast.expr]:
        """The parameters of this run, if they stand in one table above the test."""
        marks = [m for m in self.test.decorator_list if isinstance(m, ast.Call)]
        match (
            [mark.args for mark in marks if last_name(mark.func) == "parametrize"],
            self.lapse.row,
        ):
            case [[titles, ast.List(rows) | ast.Tuple(rows)]], (at, count) if count == len(rows):
                text = text_of(titles) or ",".join(map(text_of, getattr(titles, "elts", ())))
                names, row = text.replace(",", " ").split(), rows[at]
                is_param = isinstance(row, ast.Call) and last_name(row.func) == "param"
                cells = getattr(row, "args" if is_param else "elts", ())
                return dict(
                    zip(names, cells if len(names) > 1 or is_param else [row], strict=False)
                )
        return {}

    @cached_property
    def _earlier(self) -> list[ast.stmt]:
        """The plain statements of the test before the one that fails."""
        inside = (
            n for s in self.test.body for n in ast.walk(s) if isinstance(n, ast.Assign | ast.Expr)
        )
        return sorted(
            (n for n in inside if (n.end_lineno or 0) < self.lapse.line), key=lambda n: n.lineno
        )

    def _preparations(self, subject: ast.AST) -> Iterator[ast.stmt]:
        for node in self._earlier:
            value = vars(node)["value"]
            is_check = last_name(getattr(value, "func", None)).startswith("assert_")
            is_result = isinstance(node, ast.Assign) and last_name(node.targets[0]) == "result"
            is_shown = is_result and "result" in map(last_name, ast.walk(subject))
            if not (
                is_check
                or is_shown
                or (isinstance(value, ast.Constant) and isinstance(node, ast.Expr))
            ):
                yield node

    def _shown(self, node: ast.AST) -> str:
        """With the values of the row, and the call in place of `result`."""
        results = (n for n in self._earlier if isinstance(n, ast.Assign))
        values = [n.value for n in results if last_name(n.targets[0]) == "result"]
        node = _Substitution({"result": values[-1]} if values else {}).visit(copy.deepcopy(node))
        return " ".join(flat(_Substitution(self._row).visit(node)).split("\n"))

    def _function(self, steps: list[ast.AST], outline: Outline) -> str:
        """The one that the test is named after, or else the last that it names."""
        words = [
            last_name(n) for step in (*self._earlier, *steps) for n in reversed([*ast.walk(step)])
        ]
        by_word = {n.removesuffix(".__init__").rpartition(".")[2]: n for n in outline.functions}
        called = [by_word[word] for word in words if word in by_word]
        ours = named_after(self.name, outline.functions)
        found = ours if ours and (ours in called or self.suite.is_ours(self.test)) else ""
        return (found or (called[-1] if called else ours)).removesuffix(".__init__")


class _Substitution(ast.NodeTransformer):
    """Puts expressions in place of names, and drops `pytest.approx`."""

    def __init__(self, values: dict[str, ast.expr]) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> ast.AST:
        value = (
            self._values.get(node.id) if not isinstance(vars(node).get("ctx"), ast.Store) else None
        )
        return _Substitution({}).visit(copy.deepcopy(value)) if value else node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return node.args[0] if last_name(node.func) == "approx" and node.args else node
