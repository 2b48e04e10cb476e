"""sqlite3: a database in memory, with the tables of the project's own CREATE statements."""

from __future__ import annotations

import ast
import contextlib
import re
import sqlite3
from collections.abc import Iterator
from pathlib import Path

from testgen.program.python.analysis import conversion
from testgen.program.python.analysis.catalog import Catalog, Need, Operation
from testgen.program.python.analysis.outline import text_of
from testgen.program.python.frameworks import sql, words
from testgen.program.python.frameworks.reach import files_of, globals_of, leans_on, text_in
from testgen.program.python.frameworks.tables import REFERENCE, Column, Table, offer, source_of
from testgen.program.python.model.cases import Given
from testgen.program.python.model.types import BYTES, FLOAT, INT, STR, Choice, choice, made
from testgen.program.python.model.values import Constant, Name, Type, Value, call
from testgen.program.python.runtime import views

_DB = Name(sql.HELPERS, "MemoryDb")
_CONNECTION = Choice((_DB.dot("connection"),))
_CURSOR = Choice((call(_DB.dot("connection.cursor")),))
_CREATE = re.compile(r"(?is)\bcreate\s+(?:table|unique\s+index|view)\s[^;]+")
_FAILS_IF_THERE = re.compile(r"create\s+table\s+(?!if\s)")
_TABLES = "select name from sqlite_master where type = 'table'"
_BY_AFFINITY: dict[str, Type] = {
    "bool": choice(0, 1),
    "int": INT,
    "time": choice("2030-01-15 09:30:00", "2001-12-24 18:00:00"),
    "date": words.DATE,
    "real|floa|doub|num|dec": FLOAT,
    "blob": BYTES,
}

views.LIBRARY_VIEWS["sqlite3.Connection"] = (views.reading("isolation_level"),)
views.LIBRARY_VIEWS["sqlite3.Cursor"] = (views.reading("arraysize"),)
views.LIBRARY_VIEWS["sqlite3.Row"] = (views.AS_DICT,)


class Sqlite(sql.SqlDatabase):
    package, helper = "sqlite3", _DB

    def find(self) -> bool:
        own = Path(self.host.project.path)
        if not leans_on(self.host.project, "sqlite3") and not _CREATE.search(text_in(own)):
            return False
        files = dict.fromkeys([own, *files_of(self.host, ".sql"), *files_of(self.host, ".py")])
        texts = {file: text_in(file) for file in files}
        self._has_rows = any("sqlite3.Row" in text for text in texts.values())
        self._schema: list[str] = []
        with contextlib.closing(sqlite3.connect(":memory:")) as trial:
            for statement in (s for file, text in texts.items() for s in _creations(file, text)):
                with contextlib.suppress(sqlite3.Error):  # another dialect, or a second version
                    trial.execute(statement)
            kept = "select sql from sqlite_master where name not like 'sqlite_%'"
            self._schema = [statement for (statement,) in trial.execute(kept)]
            self.statements = [_TABLES]
            names = [name for (name,) in trial.execute(_TABLES) if not name.startswith("sqlite_")]
            self.tables = [self._table(trial, name) for name in names]
        if self.tables:
            conversion.LIBRARY.update(
                {"sqlite3.Connection": _CONNECTION, "sqlite3.Cursor": _CURSOR}
            )
        return bool(self.tables)

    def fixtures(self) -> tuple[Value, ...]:
        """A connection that a module keeps is replaced too."""
        rows = {"row_factory": Name("sqlite3", "Row")} if self._has_rows else {}
        kept = [
            call(
                Name("unittest.mock", "patch"), Constant(f"{module.__name__}.{name}"), of.values[0]
            )
            for kind, of in ((sqlite3.Connection, _CONNECTION), (sqlite3.Cursor, _CURSOR))
            for _, thing in globals_of(self.host.project, kind)
            for module in self.host.project.modules()
            for name, value in vars(module).items()
            if value is thing
        ]
        return call(_DB, *map(Constant, self._schema), **rows), *kept

    def extend(self, catalog: Catalog) -> None:
        offer(catalog, ("con", "conn", "connection", "db"), _CONNECTION)
        offer(catalog, ("cur", "cursor"), _CURSOR)
        super().extend(catalog)

    def needs(self, catalog: Catalog, operation: Operation) -> Iterator[Need]:
        text = source_of(catalog, operation)
        must_be_empty = bool(_FAILS_IF_THERE.search(text))
        if _CREATE.search(text) or "executescript" in text:
            is_usual = must_be_empty or not operation.owner
            yield Need(Given("no tables"), made(_DB.dot("drop_tables")), "", is_usual)
        yield from () if must_be_empty else super().needs(catalog, operation)

    def _table(self, trial: sqlite3.Connection, table: str) -> Table:
        references = {
            row[3]: row[2] for row in trial.execute(f'pragma foreign_key_list("{table}")')
        }
        described = trial.execute(f'pragma table_info("{table}")').fetchall()
        has_one_key = sum(bool(row[-1]) for row in described) == 1
        columns = []
        for _, name, kind, _, default, is_key in described:
            of = next((t for p, t in _BY_AFFINITY.items() if re.search(p, kind.lower())), STR)
            is_reference = name in references or (name.endswith("_id") and of == INT)
            is_key = bool(is_key) and has_one_key and of == INT
            columns.append(Column(name, REFERENCE if is_reference else of, not default, is_key))
        self.statements.append(sql.select(table, {row[1]: row[2] for row in described}))
        insert, parents = _DB.dot("insert"), tuple(references.values())
        return Table(table, tuple(columns), insert, (Constant(table),), parents=parents)


def _creations(file: Path, text: str) -> Iterator[str]:
    scripts = [text]
    if file.suffix == ".py":
        try:
            scripts = list(map(text_of, ast.walk(ast.parse(text)))) if _CREATE.search(text) else []
        except SyntaxError:
            return
    for script in scripts:
        yield from (" ".join(s.split()) for s in _CREATE.findall(re.sub(r"--.*", "", script)))
