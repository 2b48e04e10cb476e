"""What the drivers of databases share: rows to put in first, and the writes to assert."""

from __future__ import annotations

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from testgen.program.python.analysis.catalog import Catalog, Need, Operation
from testgen.program.python.analysis.conversion import LIBRARY
from testgen.program.python.frameworks import words
from testgen.program.python.frameworks.driver import Driver
from testgen.program.python.frameworks.handlers import keyword, setting
from testgen.program.python.model.cases import Case, Given
from testgen.program.python.model.types import (
    INT,
    STR,
    WORD,
    Choice,
    Duck,
    Likely,
    Made,
    Parameter,
    alternatives,
    bare,
    choice,
    fixed,
)
from testgen.program.python.model.values import ANY, Name, Route, Type, Value, call
from testgen.program.python.runtime.evaluation import Evaluator

KEYS = (1, 2)
"""A table gets a row for each at most, so these are the keys that are worth asking for."""
REFERENCE = choice(KEYS[0], *KEYS)  # mostly the first row; each key stands at its own position
UUID_KEY = Choice(tuple(call(Name("uuid", "UUID"), text) for text in words.UUID.values))

_MOST_TABLES = 6  # that one test fills


class Column(NamedTuple):
    name: str
    type: Type
    required: bool
    is_key: bool = False
    """It is the primary key, and a number or a UUID."""


class Table(NamedTuple):
    name: str
    columns: tuple[Column, ...]
    insert: Value
    """It takes `arguments`, and then a keyword for each column."""
    arguments: tuple[Value, ...] = ()
    aliases: tuple[str, ...] = ()
    """What else the code may call it."""
    parents: tuple[str, ...] = ()
    model: type | None = None


class Database(Driver):
    """A test asserts the content of each table that its calls have changed."""

    tables: Sequence[Table] = ()
    _before: dict[Value, Any]

    def readings(self) -> Iterable[Value]:
        """An expression for the content of each table."""
        raise NotImplementedError

    def extend(self, catalog: Catalog) -> None:
        catalog.driven |= {"flask_sqlalchemy", "sqlalchemy"}
        for table in self.tables:
            for maker in catalog.makers(table.model) if table.model else ():
                if maker.name == getattr(table.model, "__qualname__", "") and not maker.definition:
                    maker.parameters = tuple(_parameters(catalog, table))
        for operation in catalog.entries:
            if needs := {need.setup: need for need in self.needs(catalog, operation)}:
                operation.needs |= needs
                operation.parameters = tuple(map(_finding_rows, operation.parameters))

    def needs(self, catalog: Catalog, operation: Operation) -> Iterator[Need]:
        """A first row in the tables that the code names and in their parents; others by chance."""
        text = source_of(catalog, operation).replace("_", "")
        named = [t for t in self.tables if any(_stem(n) in text for n in (t.name, *t.aliases))]
        for table in named:
            named += [t for t in self.tables if t.name in table.parents and t not in named]
        others = [table for table in self.tables if named and table not in named]
        for table in (*named, *others)[:_MOST_TABLES]:
            for key in KEYS if table in named else KEYS[:1]:
                yield self.row(catalog, table, key, is_usual=table in named and key == KEYS[0])

    def row(self, catalog: Catalog, table: Table, key: int, *, is_usual: bool) -> Need:
        given = (*map(fixed, table.arguments), *_parameters(catalog, table, key))
        return Need(Given(f"{table.name} {key}"), Made(table.insert, given), "", is_usual)

    def watch(self) -> None:
        self._before = self._contents()

    def stored(self, case: Case, objects: dict[Route, Any]) -> Iterable[Value]:
        return [read for read, now in self._contents().items() if now != self._before.get(read)]

    def _contents(self) -> dict[Value, Any]:
        found = {}
        for reading in self.readings():
            try:
                found[reading] = Evaluator({}).value(reading)
            except Exception:  # the table is gone, or the code has left it locked
                continue
        return found


def source_of(catalog: Catalog, operation: Operation) -> str:
    """In lower case: the function, what it calls, and its class's attributes and constructor."""
    outline, cls = catalog.outline, catalog.classes.get(operation.owner)
    nodes: list[ast.AST] = (
        [*outline.reachable(operation.definition)] if operation.definition else []
    )
    owner = operation.owner or operation.name.partition(".")[0]
    for node in outline.tree.body:
        if isinstance(node, ast.ClassDef) and node.name == owner:
            nodes += [n for n in node.body if getattr(n, "name", "__init__") == "__init__"]
    return " ".join([getattr(cls, "__name__", owner), *map(ast.unparse, nodes)]).lower()


def offer(catalog: Catalog, names: Sequence[str], of: Type) -> None:
    """A real object for the parameters of these names, of which only the use is known."""
    for operation in catalog.operations.values():
        operation.parameters = tuple(
            p._replace(type=of) if p.name in names and _is_vague(p) else p
            for p in operation.parameters
        )


def _is_vague(parameter: Parameter) -> bool:
    options = alternatives(bare(parameter.type))
    return not parameter.is_declared and any(t == ANY or isinstance(t, Duck) for t in options)


def _parameters(catalog: Catalog, table: Table, key: int | None = None) -> Iterator[Parameter]:
    read = catalog.outline.loaded | catalog.outline.keyed.keys()
    for name, of, required, is_key in table.columns:
        keys = UUID_KEY if of == UUID_KEY else REFERENCE
        is_reference = is_key or of == keys
        if is_key and key:
            yield setting(name, keys.values[key])
        elif is_reference:
            yield keyword(name, keys, required=True)
        elif of == words.EMAIL:  # it tends to be unique
            yield keyword(
                name, Choice(words.EMAIL.values[key - 1 : key]) if key else of, required=True
            )
        elif "password" in name and "werkzeug.security" in sys.modules:
            yield keyword(name, words.mostly(choice(_hashed()), words.PASSWORD), required=True)
        elif required or name in read:
            plausible = catalog.inference.with_favourites(of, name, ())
            if of == STR:  # words make a row that reads well
                favourites = getattr(plausible, "favourites", ())
                plausible = Likely(WORD, favourites) if favourites else WORD
            yield keyword(name, plausible, required=required)


def _hashed() -> str:
    """The usual password as Werkzeug stores it, with one round so that checking it is quick."""
    digest = hashlib.pbkdf2_hmac("sha256", words.USUAL_PASSWORD.encode(), b"salt", 1)
    return f"pbkdf2:sha256:1$salt${digest.hex()}"


def _finding_rows(parameter: Parameter) -> Parameter:
    """A number or a UUID may be the key of a row."""
    options = alternatives(bare(parameter.type))
    keys = REFERENCE if INT in options else UUID_KEY if LIBRARY["uuid.UUID"] in options else None
    if keys is None or parameter.fixed:
        return parameter
    return parameter._replace(type=Likely(parameter.type, keys.values))


def _stem(name: str) -> str:
    """
    >>> _stem("order_lines"), _stem("Categories")
    ('orderline', 'categor')
    """
    return name.lower().replace("_", "").removesuffix("ies").removesuffix("s")
