"""While a module is imported, what it writes goes nowhere, and private settings are masked."""

from __future__ import annotations

import builtins
import contextlib
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from testgen.program.python.runtime.guards import Guards, database_file
from testgen.program.python.runtime.interception import Intercepted, replace_function
from testgen.program.python.runtime.masking import masked
from testgen.program.python.runtime.messages import Assignment, Obstacle


class Diversion:
    """Under the user's pytest these are the real files, so no test may use what was opened."""

    def __init__(self, assignment: Assignment, guards: Guards) -> None:
        self._assignment, self._guards = assignment, guards
        self._open, self._mkdir = io.open, os.mkdir
        self._connections: list[Any] = []
        self.written: set[str] = set()
        """The files outside that the import would have written to."""

    @contextlib.contextmanager
    def installed(self) -> Iterator[None]:
        functions = [(builtins, "open", self._opened), (io, "open", self._opened)]
        stand_ins: list[tuple[Any, str, Any]] = [*functions, (os, "mkdir", self._made)]
        with contextlib.suppress(ImportError):
            import sqlite3

            self._connect = sqlite3.connect
            stand_ins += [(home, "connect", self._connected) for home in (sqlite3, sqlite3.dbapi2)]
        originals = [(home, name, replace_function(home, name, f)) for home, name, f in stand_ins]
        try:
            yield
        finally:
            for original in originals:
                replace_function(*original)
        for connection in self._connections:
            with contextlib.suppress(sqlite3.Error):  # it is closed already
                connection.set_authorizer(lambda *_: self._guards.refuse(Obstacle.DATABASE))

    def _is_diverted(self, path: Any) -> bool:
        guards = self._guards
        return not (guards.has_imported or "files" in guards.allow or guards.is_writable(path))

    def _opened(self, file: Any, mode: str = "r", *arguments: Any, **keywords: Any) -> Any:
        if self._guards.has_imported or not isinstance(file, (str, os.PathLike)):
            return self._open(file, mode, *arguments, **keywords)
        place = os.path.realpath(file)
        if set(mode) & set("wax") and self._is_diverted(file) and place != os.devnull:
            self.written.add(place)
            keywords.pop("opener", None)  # before Python 3.10, that of a Path ignores the name
            nowhere: Any = self._open(os.devnull, mode.replace("x", "w"), *arguments, **keywords)
            nowhere.write = Intercepted(nowhere.write, self._refuse_later)
            return nowhere
        if place in self._assignment.private_files:
            keywords.pop("opener", None)
            file = self._masked_copy(place)
        return self._open(file, mode, *arguments, **keywords)

    def _refuse_later(self, *_: Any) -> None:
        if self._guards.is_strict:
            self._guards.refuse(Obstacle.FILES)

    def _masked_copy(self, place: str) -> Path:
        assignment = self._assignment
        path = Path(assignment.folder, f"masked-{sorted(assignment.private_files).index(place)}")
        with self._guards.lifted(), self._open(place, "rb") as original:
            text = original.read().decode("latin-1")
        text = masked(text, assignment.variant, wholly=assignment.private_files[place])
        with self._open(path, "wb") as copy:
            copy.write(text.encode("latin-1"))
        self._guards.files_read[place] = True
        return path

    def _made(self, path: Any, *arguments: Any, **keywords: Any) -> None:
        if not self._is_diverted(path):
            self._mkdir(path, *arguments, **keywords)

    def _connected(self, database: Any, *arguments: Any, **keywords: Any) -> Any:
        file = database_file(database)
        is_diverted = file and self._is_diverted(file)
        connection = self._connect(":memory:" if is_diverted else database, *arguments, **keywords)
        if is_diverted:
            self.written.add(os.path.realpath(file))
        if file and not self._guards.has_imported and "files" not in self._guards.allow:
            self._connections.append(connection)
        return connection
