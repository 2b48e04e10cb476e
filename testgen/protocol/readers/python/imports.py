"""What a Python file imports. No module is ever loaded."""

import ast
import os
from pathlib import Path
from typing import NamedTuple

from testgen.formats.source import Source
from testgen.protocol.readers.python.values import Scope


class Import(NamedTuple):
    """A name that is looked up in its file only when it is used."""

    path: str
    level: int
    source: Source

    def file(self, parts: list[str]) -> Path | None:
        """A module of the user's project, beside the importer or in the folders above."""
        above = Path(self.source.name).absolute().parents
        folders = above[self.level - 1 : self.level] if self.level else above[:6]
        stems = [folder.joinpath(*parts) for folder in folders if parts or self.level]
        files = (path for stem in stems for path in (Path(f"{stem}.py"), stem / "__init__.py"))
        return next(filter(os.path.isfile, files), None)


def declare_imports(statement: ast.Import | ast.ImportFrom, scope: Scope) -> None:
    for alias in statement.names:
        if isinstance(statement, ast.Import):
            path = alias.name if alias.asname else alias.name.partition(".")[0]
            scope.names[alias.asname or path] = Import(path, 0, scope.source)
            continue
        path = ".".join(filter(None, [statement.module, alias.name.strip("*")]))
        wish = Import(path, statement.level, scope.source)
        if alias.name == "*":
            library = path.startswith(("transitions", "statemachine"))
            stars = scope.names.get("*", [])
            scope.names["*"] = [*stars, wish] if library else [wish, *stars]
        else:
            scope.names[alias.asname or alias.name] = wish
