"""Write the text of a suite."""

import ast
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass

from testgen.program.python.analysis.outline import Outline
from testgen.program.python.model.cases import EnvironmentVariable, Goal
from testgen.program.python.model.values import Name
from testgen.program.python.runtime.messages import Crash
from testgen.program.python.suite import preamble
from testgen.program.python.suite.bodies import BodyWriter, one_line
from testgen.program.python.suite.expressions import called, constant
from testgen.program.python.suite.imports import Imports
from testgen.program.python.suite.layout import INDENT, decorator_lines, flat, statement_lines
from testgen.program.python.suite.names import Namer
from testgen.program.python.suite.scope import Body
from testgen.program.python.suite.selection import Draft
from testgen.program.python.suite.sharing import (
    names_in,
    parametrised,
    shared_setup,
    variables_of,
)
from testgen.render.templates import Templates

_PYTESTS_FIXTURES = ("tmp_path", "capsys", "caplog")
_TEMPLATE = "program_suite.py.j2"


@dataclass(frozen=True)
class Test:
    """What the template gets for each test. `body` has its lines, not indented."""

    __test__ = False

    name: str
    function: str
    fixtures: tuple[str, ...]
    body: tuple[str, ...]
    decorators: tuple[str, ...] = ()
    drafts: tuple[Draft, ...] = ()

    @property
    def header(self) -> list[str]:
        signature = called(ast.Name(self.name), *map(ast.Name, self.fixtures))
        return [*self.decorators, *decorator_lines(signature, head="def ", tail=":")]

    @property
    def source(self) -> str:
        return "\n".join([*self.header, *((INDENT + line).rstrip() for line in self.body)]) + "\n"


@dataclass(frozen=True)
class Suite:
    text: str = ""
    tests: tuple[Test, ...] = ()


class Writer:
    """Turns drafts into a module of tests."""

    def __init__(
        self,
        module: str,
        outline: Outline,
        goals: list[Goal],
        surroundings: preamble.Surroundings,
        templates: Templates,
    ) -> None:
        self._module, self._outline, self._surroundings = module, outline, surroundings
        self._namer = Namer(outline, goals)
        self._templates = templates

    def write(self, drafts: Sequence[Draft]) -> Suite:
        """A variable must not hide an import, so a first pass finds out what is imported."""
        drafts = sorted(drafts, key=self._place)
        first_pass = Imports(self._module)
        self._write(drafts, first_pass, set(), is_plain=False)
        suite = self._write(
            drafts, Imports(self._module, first_pass.whole), first_pass.bound, is_plain=False
        )
        if "def isolated(" in suite.text:
            return suite
        # A user's template may know nothing of the preamble, or of a test's decorators.
        return self._write(
            drafts, Imports(self._module, first_pass.whole), first_pass.bound, is_plain=True
        )

    def can_write(self, draft: Draft) -> bool:
        """So that a case which the printer is not made for costs only itself."""
        try:
            self._namer.names([draft])
            for example in draft.examples:
                writer = BodyWriter(Imports(self._module), set())
                body = writer.write(example.case, example.observation)
                compile("\n".join(_joined([body.statements])), "<test>", "exec")
        except Exception:
            if os.environ.get("TESTGEN_TRACEBACK"):
                raise
            return False
        return True

    def call(self, crash: Crash) -> str:
        """A crash's case on one line."""
        body = BodyWriter(Imports(self._module), set()).write(crash.case, crash.observation)
        return one_line(body)

    def _place(self, draft: Draft) -> tuple[object, ...]:
        """As the functions stand in the source; for each, plain cases before errors."""
        function, grade = draft.function, draft.examples[0].candidate.grade
        scopes = (function, f"{function}.__init__", function.rpartition(".")[0])
        found = (self._outline.functions.get(scope) for scope in scopes)
        line = next((node.lineno for node in found if node), math.inf)
        return line, function, grade.raises, grade, draft.size

    def _write(
        self, drafts: Sequence[Draft], imports: Imports, taken: set[str], *, is_plain: bool
    ) -> Suite:
        tests, fixtures = self._tests(drafts, imports, taken, is_plain=is_plain)
        examples = [example for draft in drafts for example in draft.examples]
        changed = sorted({holder for e in examples for holder in e.replay.changed}, key=repr)
        writer = BodyWriter(imports, taken)
        logger = self._module.partition(".")[0] if any(e.replay.logs for e in examples) else ""
        blocks = [preamble.isolation(self._surroundings, changed, logger, writer), *fixtures]
        blocks = [*preamble.helpers(imports), *blocks]
        standard, others, own = preamble.heading(self._surroundings, imports, Imports(self._module))
        lines = [line for block in blocks for line in ("", "", *block)]
        text = self._templates.render(
            _TEMPLATE,
            module=self._module,
            standard_imports=standard,
            other_imports=others,
            own_imports=own + lines if is_plain else own,
            preamble=lines,
            tests=tests,
            helpers=[name for name in ("collect", "enter_and_exit") if name in imports.helpers],
            uses_files=any(example.replay.uses_files for example in examples),
            sets_environment=any(
                isinstance(slot.value, EnvironmentVariable)
                for e in examples
                for slot in e.case.setup
            ),
            restoring=[],
        )
        return Suite(text, tuple(tests))

    def _tests(
        self, drafts: Sequence[Draft], imports: Imports, taken: set[str], *, is_plain: bool
    ) -> tuple[list[Test], list[list[str]]]:
        """The tests, and the lines of the fixtures that they share."""
        groups: dict[str, tuple[list[Draft], list[Body]]] = {}
        for draft, names in zip(drafts, self._namer.names(drafts), strict=True):
            written = (
                BodyWriter(imports, taken).write(example.case, example.observation)
                for example in draft.examples
            )
            bodies = list({tuple(map(flat, body.statements)): body for body in written}.values())
            # Cases that no name tells apart are like cases.
            free = next((name for name in names if name not in groups), None)
            alike = (
                n for n in names if not is_plain and parametrised(groups[n][1] + bodies, taken)
            )
            numbered = (f"{names[0]}_{number}" for number in range(2, len(drafts) + 2))
            name = free or next(alike, None) or next(n for n in numbered if n not in groups)
            group = groups.setdefault(name, ([], []))
            group[0].append(draft)
            group[1].extend(bodies)
        shared = shared_setup([bodies[0] for _, bodies in groups.values() if len(bodies) == 1])
        tests = []
        for name, (own, bodies) in groups.items():
            table = (
                None if is_plain or len(bodies) == 1 else parametrised(bodies, {*taken, *shared})
            )
            parts = [table.statements] if table else [body.statements for body in bodies]
            statements = [statement for part in parts for statement in part]
            free_names = names_in(statements) - variables_of(statements)
            arguments = [f for f in (*_PYTESTS_FIXTURES, *shared) if f in free_names]
            decorators = _parametrize(table.names, table.rows, imports) if table else []
            arguments += table.names if table else []
            tests.append(
                Test(
                    name,
                    own[0].function,
                    tuple(arguments),
                    _joined(parts),
                    tuple(decorators),
                    tuple(own),
                )
            )
        return tests, [_fixture(name, block) for name, block in shared.items()]


def _parametrize(names: list[str], rows: list[tuple[ast.expr, ...]], imports: Imports) -> list[str]:
    mark = imports.expression(Name("pytest", "mark.parametrize"))
    if len(names) == 1:
        return decorator_lines(called(mark, constant(names[0]), ast.List([row[0] for row in rows])))
    table = ast.List([ast.Tuple(list(row)) for row in rows])
    return decorator_lines(called(mark, ast.Tuple(list(map(constant, names))), table))


def _fixture(name: str, block: list[ast.stmt]) -> list[str]:
    only = block[0].value if len(block) == 1 and isinstance(block[0], ast.Assign) else None
    statements = [ast.Return(only)] if only else [*block, ast.Return(ast.Name(name))]
    body = (line for statement in statements for line in statement_lines(statement, INDENT))
    return ["@pytest.fixture", f"def {name}():", *body]


def _joined(parts: list[list[ast.stmt]]) -> tuple[str, ...]:
    """With empty lines between the examples, unless each is a single line."""
    examples = [
        [
            line.removeprefix(INDENT)
            for statement in part
            for line in statement_lines(statement, INDENT)
        ]
        for part in parts
    ]
    gap = [""] if any(len(lines) > 1 for lines in examples) else []
    return tuple([line for lines in examples for line in (*gap, *lines)][len(gap) :])
