"""SQLAlchemy: every engine leads to SQLite in memory, with the tables of the project's metadata."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import Any

from testgen.program.python.analysis import conversion
from testgen.program.python.analysis.catalog import Catalog
from testgen.program.python.frameworks import sql
from testgen.program.python.frameworks.reach import globals_of, leans_on
from testgen.program.python.frameworks.tables import REFERENCE, UUID_KEY, Column, Table, offer
from testgen.program.python.frameworks.words import by_name
from testgen.program.python.model.types import INT, STR, WORD, Choice, Mapping, choice
from testgen.program.python.model.values import Constant, Name, Type, Value, call
from testgen.program.python.runtime import views
from testgen.program.python.runtime.evaluation import Evaluator
from testgen.program.python.runtime.project import look_up, name_of, resolve

_ENGINE = Name(sql.HELPERS, "MemoryEngine")
_CONNECTION = Choice((call(_ENGINE.dot("engine.connect")),))

views.LIBRARY_VIEWS["sqlalchemy.Session"] = (views.reading("is_active"),)
views.LIBRARY_VIEWS["sqlalchemy.Connection"] = (views.reading("closed"),)
views.LIBRARY_VIEWS["sqlalchemy.Row"] = (views.calling("_asdict"),)
views.LIBRARY_VIEWS["sqlalchemy.Query"] = (views.calling("all"),)


class SqlAlchemy(sql.SqlDatabase):
    package, helper = "sqlalchemy", _ENGINE

    def find(self) -> bool:
        project = self.host.project
        if not leans_on(project, "sqlalchemy", "sqlmodel", "flask_sqlalchemy"):
            return False
        classes = [cls for _, cls in globals_of(project, type) if project.owns(cls)]
        models = {vars(cls)["__table__"]: cls for cls in classes if "__table__" in vars(cls)}
        self._metadata = dict(_metadata(self, list(models.values())))
        tables = [table for metadata in self._metadata for table in metadata.tables.values()]
        self.tables = [_table(table, models.get(table)) for table in tables]
        self.statements = [
            sql.select(table.name, {c.name: type(c.type).__name__ for c in table.columns})
            for table in tables
        ]
        conversion.LIBRARY.update(
            {
                "sqlalchemy.Connection": _CONNECTION,
                "sqlalchemy.Engine": Choice((_ENGINE.dot("engine"),)),
                "sqlalchemy.Session": _session("sqlalchemy.orm"),
                "sqlmodel.Session": _session("sqlmodel"),
            }
        )
        Evaluator({}).value(self.fixtures()[0])  # making the tables takes longer than a run may
        return True

    def fixtures(self) -> tuple[Value, ...]:
        return (call(_ENGINE, *self._metadata.values()),)

    def extend(self, catalog: Catalog) -> None:
        home = "sqlmodel" if "sqlmodel" in sys.modules else "sqlalchemy.orm"
        offer(catalog, ("db", "db_session", "session"), _session(home))
        offer(catalog, ("conn", "connection"), _CONNECTION)
        super().extend(catalog)

    def is_pending(self) -> bool:
        sessions = resolve(_ENGINE).sessions
        return super().is_pending() or any(s.new or s.dirty or s.deleted for s in sessions)


def _session(module: str) -> Type:
    return Choice((call(_ENGINE.dot("session"), Name(module, "Session")),))


def _metadata(driver: SqlAlchemy, models: list[Any]) -> Iterator[tuple[Any, Value]]:
    """Each with an expression for it. Of several, the last is the plainest."""
    project = driver.host.project
    for name, table in globals_of(project, resolve(Name("sqlalchemy", "Table"))):
        yield table.metadata, name.dot("metadata")
    for model in reversed(models):
        if known := name_of(model):
            yield model.__table__.metadata, known.dot("__table__.metadata")
            if look_up(model, "metadata") is model.__table__.metadata:
                yield model.metadata, known.dot("metadata")
    for name, metadata in globals_of(project, resolve(Name("sqlalchemy", "MetaData"))):
        yield metadata, name


def _table(table: Any, model: type | None) -> Table:
    columns = tuple(_column(column, table) for column in table.columns if not column.computed)
    parents = tuple(key.target_fullname.split(".")[-2:][0] for key in table.foreign_keys)
    aliases = (model.__name__,) if model else ()
    insert = _ENGINE.dot("insert")
    name = _plain(table.name)
    return Table(name, columns, insert, (Constant(name),), aliases, parents, model)


def _plain(name: str) -> str:
    """SQLAlchemy's own class of string cannot leave the worker."""
    return "".join(name)


def _column(column: Any, table: Any) -> Column:
    kind = look_up(column.type, "impl_instance") or column.type
    cls = look_up(kind, "python_type")
    is_only_key = column.primary_key and len(table.primary_key) == 1
    of = conversion.type_of_class(cls) if isinstance(cls, type) and cls is not object else STR
    if cls is str and look_up(kind, "enums"):
        of = choice(*kind.enums)
    elif type(kind).__name__.startswith("JSON"):
        of = Mapping(WORD, WORD)
    elif (column.foreign_keys or column.primary_key) and getattr(cls, "__name__", "") == "UUID":
        return Column(_plain(column.key), UUID_KEY, True, is_only_key)
    has_default = column.default is not None or column.server_default is not None
    # A default that is computed, such as the time, would differ from run to run.
    required = look_up(column.default, "is_callable") or not (column.nullable or has_default)
    of = by_name(column.key) if of == STR else of
    of = REFERENCE if column.foreign_keys and of == INT else of
    return Column(_plain(column.key), of, bool(required), is_only_key and of == INT)
