"""Write the text of a suite."""

import ast
import math
from collections.abc import Sequence
from dataclasses import dataclass

from testgen.program.search.cases import Case, actions_of
from testgen.program.search.outline import Outline
from testgen.program.suite.bodies import folded, lines_of, statements_of
from testgen.program.suite.imports import Imports
from testgen.program.suite.layout import INDENT, flat
from testgen.program.suite.names import Namer, function_of
from testgen.program.suite.selection import Draft
from testgen.program.worker.messages import Goal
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

    def write(self, drafts: Sequence[Draft]) -> tuple[str, list[Test]]:
        trees = [[ast.Module(statements_of(e), []) for e in draft.examples] for draft in drafts]
        every_tree = [tree for group in trees for tree in group]
        imports = self._shorten_names(every_tree)
        tests = []
        names = self._namer.names(drafts)
        for name, draft, group in zip(names, drafts, trees, strict=True):
            fixtures = tuple(fixture for fixture in _FIXTURES if fixture in _names(group))
            body = _joined([lines_of(tree.body, imports.bound) for tree in group])
            tests.append(Test(name, function_of(draft), fixtures, tuple(body)))
        standard, others, own = imports.sections()
        uses_files = any(e.replay.uses_files for draft in drafts for e in draft.examples)
        if uses_files and "import pytest" not in others:
            others.insert(sum(line.startswith("import ") for line in others), "import pytest")
        text = self._templates.render(
            "program_suite.py.j2",
            module=self._module,
            standard_imports=standard,
            other_imports=others,
            own_imports=own,
            helpers=[helper for helper in _HELPERS if helper in _names(every_tree)],
            uses_files=uses_files,
            tests=tests,
        )
        return text, tests

    def call(self, case: Case) -> str:
        """A case on one line, to show a crash."""
        lines = []
        for action in actions_of(case):
            is_kept = action.target not in ("", "result")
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
