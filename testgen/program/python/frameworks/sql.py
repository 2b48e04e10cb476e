"""What sqlite3 and SQLAlchemy share: tables are read in SQL, and a write may be pending."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

from testgen.program.python.frameworks import sql_helpers
from testgen.program.python.frameworks.tables import Database
from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import Constant, Name, Route, Value, call
from testgen.program.python.runtime.project import resolve

HELPERS = sql_helpers.__name__
_TIMES = re.compile(r"(?i)date|time")
_KEYWORDS = frozenset(
    "check default from group index key limit order references table to transaction values".split()  # noqa: SIM905
)


class SqlDatabase(Database):
    helper: ClassVar[Name]
    statements: list[str]

    def is_pending(self) -> bool:
        return bool(resolve(self.helper).connection.in_transaction)

    def readings(self) -> Iterator[Value]:
        for statement in self.statements:
            yield call(self.helper.dot("query"), Constant(statement), pending=Constant(True))

    def stored(self, case: Case, objects: dict[Route, Any]) -> Iterable[Value]:
        """If the code has committed, its test fails once it does not."""
        try:
            is_pending = self.is_pending()
        except Exception:  # the code has closed the connection
            return ()
        changed = super().stored(case, objects)
        return changed if is_pending else [read.with_slots(read.slots[:1]) for read in changed]


def select(table: str, columns: dict[str, str]) -> str:
    """All but the times, which tend to come from the clock. `columns` has their SQL types.

    >>> select("order", {"id": "integer", "placed": "timestamp"})
    'select id from "order"'
    """
    kept = [name for name, kind in columns.items() if not _TIMES.search(kind)] or columns
    return f"select {', '.join(map(_quoted, kept))} from {_quoted(table)}"


def _quoted(name: str) -> str:
    return name if name.isidentifier() and name.lower() not in _KEYWORDS else f'"{name}"'
