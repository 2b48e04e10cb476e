"""Write the text of a suite."""

import ast
import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from testgen.program.search.cases import RESULT, actions_of, reference
from testgen.program.search.outline import Outline
from testgen.program.suite.bodies import folded, lines_of, statements_of
from testgen.program.suite.imports import Imports
from testgen.program.suite.layout import INDENT, flat, statement_lines
from testgen.program.suite.names import Namer, function_of
from testgen.program.suite.selection import Draft
from testgen.program.worker.messages import Crash, Goal
from testgen.render.templates import Templates

_FIXTURES = ("monkeypatch", "capsys")
_HELPERS = ("collect", "enter_and_exit")


@dataclass(frozen=True)
class Test:
    """What the template gets for each test. `body` has its lines, not indented."""

    __test__ = False

    name: str
    function: str
    fixtures: tuple[str, ...]
    body: tuple[str, ...]

    @property
    def source(self) -> str:
        header = f"def {self.name}({', '.join(self.fixtures)}):"
        return "\n".join([header, *((INDENT + line).rstrip() for line in self.body)]) + "\n"


@dataclass(frozen=True)
class Suite:
    text: str = ""
    tests: tuple[Test, ...] = ()
    fixture: str = ""
    """The statements that run before each test."""


class Writer:
    def __init__(
        self, module: str, outline: Outline, goals: list[Goal], templates: Templates
    ) -> None:
        self._module = module
        self._outline = outline
        self._namer = Namer(self._outline, goals)
        self._templates = templates

    def in_order(self, drafts: Sequence[Draft]) -> list[Draft]:
        """As the functions stand in the source; for each, plain cases before errors."""
        lines = {name: node.lineno for name, node in self._outline.functions.items()}

        def place(draft: Draft) -> tuple[object, ...]:
            function, candidate = function_of(draft), draft.examples[0].candidate
            scopes = (function, f"{function}.__init__", function.rpartition(".")[0])
            at = next((lines[scope] for scope in scopes if scope in lines), math.inf)
            return at, function, candidate.grade.raises, candidate.grade.ill_typed, candidate.size

        return sorted(drafts, key=place)

    def write(self, drafts: Sequence[Draft]) -> Suite:
        replays = [example.replay for draft in drafts for example in draft.examples]
        traits = frozenset().union(*(replay.traits for replay in replays))
        fixture = self._restoring(frozenset().union(*(r.globals_changed for r in replays)))
        trees = [[ast.Module(statements_of(e), []) for e in draft.examples] for draft in drafts]
        every_tree = [tree for group in trees for tree in group]
        # The fixtures in the template use these names too.
        needed = ["pytest"] if fixture.body or traits & {"files", "environment"} else []
        needed += [reference("os", "environ"), reference("unittest.mock", "patch")] * (
            "environment" in traits
        )
        for_template = ast.parse("\n".join(needed))
        imports = self._shorten_names([for_template, fixture, *every_tree])
        tests = []
        for name, draft, group in zip(self._namer.names(drafts), drafts, trees, strict=True):
            fixtures = tuple(fixture for fixture in _FIXTURES if fixture in _names(group))
            body = _joined([lines_of(tree.body, imports.bound) for tree in group])
            tests.append(Test(name, function_of(draft), fixtures, tuple(body)))
        restoring = [line for node in fixture.body for line in statement_lines(node, INDENT)]
        standard, others, own = imports.sections()
        text = self._templates.render(
            "program_suite.py.j2",
            module=self._module,
            standard_imports=standard,
            other_imports=others,
            own_imports=own,
            helpers=[helper for helper in _HELPERS if helper in _names(every_tree)],
            uses_files="files" in traits,
            sets_environment="environment" in traits,
            restoring=restoring,
            tests=tests,
        )
        return Suite(text, tuple(tests), textwrap.dedent("\n".join(restoring)))

    def _restoring(self, changed: frozenset[tuple[str, bool]]) -> ast.Module:
        """Statements after which a test's changes to globals last only as long as the test."""
        lines = [f"module = {reference('importlib', 'import_module')}({self._module!r})"]
        for name, in_place in dict(sorted(changed)).items():
            owner, _, attribute = f"module.{name}".rpartition(".")
            value = (
                f"{reference('copy', 'deepcopy')}(module.{name})" if in_place else f"module.{name}"
            )
            lines.append(f"monkeypatch.setattr({owner}, {attribute!r}, {value})")
        return ast.parse("\n".join(lines if changed else ()))

    def call(self, crash: Crash) -> str:
        """A crash's case on one line."""
        lines = []
        *earlier, last = actions_of(crash.case)
        for action in (*earlier, last._replace(call=crash.last_call)):
            is_kept = action.target not in ("", RESULT)
            lines += [*action.setup, f"{action.target} = {action.call}" if is_kept else action.call]
        tree = ast.parse("\n".join(lines))
        self._shorten_names([tree])
        return "; ".join(map(flat, folded(tree.body)))

    def _shorten_names(self, trees: list[ast.Module]) -> Imports:
        """Change the trees in place. A variable gives way to an import of the same name."""
        variables = [node for tree in trees for node in _variables(tree)]
        imports = Imports(self._module, trees)
        for tree in trees:
            imports.visit(tree)
        imported = imports.bound
        for node in variables:
            node.id = f"my_{node.id}" if node.id in imported else node.id
        return imports


def _joined(examples: list[list[str]]) -> list[str]:
    """With empty lines between them, unless each is a single line."""
    gap = [""] if any(len(lines) > 1 for lines in examples) else []
    return [line for lines in examples for line in (*gap, *lines)][len(gap) :]


def _variables(tree: ast.Module) -> list[ast.Name]:
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    assigned = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    return [node for node in names if node.id in assigned]


def _names(trees: Sequence[ast.Module]) -> set[str]:
    return {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}
