"""Copied into suites that use sqlite3 or SQLAlchemy. See `runtime.helpers` for the rules."""

import sqlite3
from contextlib import suppress
from typing import Any
from unittest.mock import patch


class MemoryDb:
    """While it is entered, sqlite3 opens one database in memory in place of any file."""

    made = 0
    connection: Any

    def __init__(self, *schema: str, row_factory: Any = None) -> None:
        MemoryDb.made += 1
        address = f"file:test{self.made}?mode=memory&cache=shared"
        real_connect, self.opened = sqlite3.connect, list[Any]()

        def connect(database: Any, *args: Any, **options: Any) -> Any:
            options.update(uri=True, check_same_thread=False)
            place = database if database == ":memory:" else address
            self.opened.append(made := real_connect(place, *args, **options))
            made.create_function("current_date", 0, lambda: "2030-01-15")
            made.create_function("current_timestamp", 0, lambda: "2030-01-15 09:30:00")
            return made

        MemoryDb.connection = connect(address)
        self.connection.row_factory = row_factory
        self.connection.executescript(";".join(schema))
        self.redirection = patch("sqlite3.connect", connect)

    def __enter__(self) -> None:
        self.redirection.start()

    def __exit__(self, *_: Any) -> None:
        self.redirection.stop()
        for connection in self.opened:
            connection.close()

    @classmethod
    def drop_tables(cls) -> None:
        for (table,) in cls.query("select tbl_name from sqlite_master"):
            with suppress(sqlite3.OperationalError):  # SQLite keeps its own
                cls.connection.execute(f'drop table "{table}"')

    @classmethod
    def insert(cls, table: str, /, **row: Any) -> None:
        columns, holes = '", "'.join(row), ", ".join("?" * len(row))
        statement = f'insert into "{table}" ("{columns}") values ({holes})'
        with cls.connection:
            cls.connection.execute(statement, tuple(row.values()))

    @classmethod
    def query(cls, statement: str, pending: bool = False) -> Any:
        """What has been committed, or with `pending` all that has been written."""
        if not pending:
            cls.connection.rollback()
        cursor = cls.connection.cursor()
        cursor.row_factory = None
        return cursor.execute(statement).fetchall()


class MemoryEngine:
    """While it is entered, every engine connects to one SQLite database in memory."""

    engine: Any = None
    connection: Any
    empty: Any
    sessions: Any
    tables: Any

    def __init__(self, *metadata: Any) -> None:
        from sqlalchemy import create_engine, exc, pool
        from sqlalchemy.engine import Connection, Engine

        cls = MemoryEngine
        if cls.engine is None:
            db = cls.connection = sqlite3.connect(":memory:", check_same_thread=False)
            db.create_function("current_date", 0, lambda: "2030-01-15")
            db.create_function("current_timestamp", 0, lambda: "2030-01-15 09:30:00")
            cls.engine = create_engine("sqlite://", pool=pool.StaticPool(lambda: db))
            cls.tables = {t.name: t for m in metadata for t in m.tables.values()}
            for table in cls.tables.values():
                with suppress(exc.SQLAlchemyError):  # it needs another database
                    table.create(cls.engine)
            cls.empty = sqlite3.connect(":memory:")
            db.backup(cls.empty)
        cls.sessions = []
        self.redirection = patch.multiple(
            Engine,
            connect=lambda *_, **__: Connection(cls.engine),
            raw_connection=lambda *_, **__: cls.engine.pool.connect(),
        )

    def __enter__(self) -> None:
        from sqlalchemy.orm import close_all_sessions

        close_all_sessions()  # one that was used before holds a real connection
        self.connection.rollback()
        self.empty.backup(self.connection)
        self.redirection.start()

    def __exit__(self, *_: Any) -> None:
        from sqlalchemy.orm import close_all_sessions

        close_all_sessions()
        self.redirection.stop()

    @classmethod
    def session(cls, kind: Any) -> Any:
        cls.sessions.append(kind(cls.engine))
        return cls.sessions[-1]

    @classmethod
    def insert(cls, table: str, /, **row: Any) -> None:
        with cls.engine.begin() as connection:
            connection.execute(cls.tables[table].insert(), row)

    @classmethod
    def query(cls, statement: str, pending: bool = False) -> Any:
        """What has been committed, or with `pending` all that has been written."""
        for session in cls.sessions if pending else ():
            session.flush()
        if not pending:
            cls.connection.rollback()
        return cls.connection.execute(statement).fetchall()
