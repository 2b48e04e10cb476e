"""Hand the user's examples, and the arguments in their tests, to the search."""

from __future__ import annotations

import ast
import contextlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from testgen.program.python.analysis.catalog import Catalog, Operation
from testgen.program.python.analysis.examples import Shown, Unwritable, calls_in, example
from testgen.program.python.analysis.outline import snake_case
from testgen.program.python.model.values import Name, Style, Type, Value
from testgen.program.python.runtime.messages import Guidance

_MOST_PER_OPERATION = 40
_PLAIN = (Style.POSITIONAL, Style.KEYWORD)


class Given:
    """`faults` has the cause for each example that cannot be used."""

    def __init__(self, catalog: Catalog, guidance: Guidance) -> None:
        self.values: dict[str, list[Value]] = defaultdict(list)
        """By the name of a parameter or a type, in snake case."""
        self.faults: dict[tuple[str, str], str] = {}
        self.examples: dict[tuple[str, str], Value] = {}
        for name, expression in guidance.examples:
            try:
                self.examples[name, expression] = example(expression, catalog.module.__name__)
            except Unwritable as error:
                self.faults[name, expression] = str(error)
        for (name, _), value in self.examples.items():
            self.values[snake_case(name.rpartition(".")[2])].append(value)
        for cls in list(catalog.classes.values()):
            if values := self.named(cls.__name__):
                catalog.add_example(cls, values)
        self._shown: dict[str, list[Shown]] = defaultdict(list)
        for file in map(Path, guidance.tests):
            with contextlib.suppress(OSError, SyntaxError, ValueError, RecursionError):
                for shown in _calls_of(file, catalog.project.package):
                    self._shown[shown.name].append(shown)
        self._calls: dict[Operation, list[dict[str, Value]]] = {}

    def named(self, name: str) -> list[Value]:
        return self.values.get(snake_case(name), []) if self.values and name else []

    def of_type(self, of: Type) -> list[Value]:
        if not self.values:
            return []
        maker = getattr(of, "callee", None)
        name = str(maker) if isinstance(maker, Name) else getattr(of, "cls", type).__name__
        return self.named(name.rpartition(".")[2]) if name != "type" else []

    def calls(self, operation: Operation) -> list[dict[str, Value]]:
        """The arguments of each call in the tests that seems to be of this operation."""
        if operation not in self._calls:
            names = [p.name for p in operation.parameters if not p.fixed and p.style in _PLAIN]
            found = {}
            for shown in self._shown.get(operation.name.rpartition(".")[2], ()):
                given = {**dict(zip(names, shown.arguments)), **shown.keywords}
                known = {name: value for name, value in given.items() if value and name in names}
                found[tuple(known.items())] = known
            self._calls[operation] = list(filter(None, found.values()))[:_MOST_PER_OPERATION]
        return self._calls[operation]


def _calls_of(file: Path, package: str) -> Iterator[Shown]:
    source = file.read_bytes()
    conftests = [folder / "conftest.py" for folder in reversed(file.parents)]
    trees = [ast.parse(c.read_bytes()) for c in conftests if c.is_file() and c != file]
    folders: list[str] = []
    while (file.parents[len(folders)] / "__init__.py").is_file():
        folders.append(file.parents[len(folders)].name)
    is_about_it = package.encode() in source or bool(folders)
    return calls_in(ast.parse(source), trees, ".".join(folders[::-1])) if is_about_it else iter(())
