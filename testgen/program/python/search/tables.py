"""Mutants of a module's data: one for each constant, and one for each row of a table.

Code that is driven by a table has few branches, so coverage alone would leave most rows untested.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any, NamedTuple

from testgen.program.python.analysis.outline import Definition, Outline

_MOST_ROWS = 150
_WIDEST_ROW = 4
_DEPTH = 3
_TABLES = (list, tuple, dict, set, frozenset)

Route = tuple[int, ...]


class _Row(NamedTuple):
    owner: Any
    name: str
    route: Route


class Tables:
    """The mutants have the ids below zero."""

    def __init__(
        self, module: ModuleType, outline: Outline, functions: Iterable[Definition]
    ) -> None:
        """Only the tables that these functions read."""
        read = {name for function in functions for name in outline.mentions(function)}
        self._rows: dict[int, _Row] = {}
        assigned = {
            node.id
            for node in outline.parent
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }
        by_name: dict[str, list[int]] = {}
        classes = [c for c in vars(module).values() if issubclass(type(c), type)]
        for owner in (module, *(c for c in classes if _is_plain(c, module))):
            for name, value in vars(owner).items():
                is_own = name in assigned and name in read and name[:2] != "__"
                routes = list(_routes(value, _DEPTH)) if is_own else []
                for route in routes[:: len(routes) // _MOST_ROWS + 1]:
                    mutant = -1 - len(self._rows)
                    self._rows[mutant] = _Row(owner, name, route)
                    by_name.setdefault(name, []).append(mutant)
        self.count = len(self._rows)
        self.read_by = {
            function: [f for name in outline.mentions(node) for f in by_name.get(name, ())]
            for function, node in outline.functions.items()
        }

    def plant(self, mutants: frozenset[int]) -> None:
        """Bind altered copies. Restoring the module's state takes them out again."""
        routes: dict[tuple[Any, str], set[Route]] = {}
        for owner, name, route in (self._rows[mutant] for mutant in mutants if mutant < 0):
            routes.setdefault((owner, name), set()).add(route)
        for (owner, name), chosen in routes.items():
            setattr(owner, name, _with_mutants(vars(owner)[name], (), chosen))


def _is_plain(cls: type, module: ModuleType) -> bool:
    """A metaclass may forbid an assignment, or act on it."""
    return cls.__module__ == module.__name__ and type(cls).__setattr__ is type.__setattr__


def _entries(table: Any) -> list[Any]:
    if type(table) is dict:
        return list(table.values())
    return list(table) if type(table) in (list, tuple) else sorted(table, key=repr)


def _routes(value: Any, depth: int) -> Iterator[Route]:
    if type(value) in (int, float, str):
        yield ()
    elif type(value) in _TABLES and depth:
        for position, entry in enumerate(_entries(value)):
            is_row = type(entry) in (list, tuple) and len(entry) <= _WIDEST_ROW
            for route in [()] if is_row else _routes(entry, depth - 1):
                yield (position, *route)


def _with_mutants(value: Any, route: Route, chosen: set[Route]) -> Any:
    if route in chosen:
        return _altered(value)
    if type(value) not in _TABLES or not any(r[: len(route)] == route for r in chosen):
        return value
    entries = [_with_mutants(e, (*route, at), chosen) for at, e in enumerate(_entries(value))]
    return dict(zip(value, entries)) if type(value) is dict else type(value)(entries)


def _altered(value: Any) -> Any:
    if type(value) in (list, tuple):
        # Only its last item, so that a row is still chosen by its first ones.
        return type(value)([*value[:-1], *map(_altered, value[-1:])])
    if type(value) is str:
        return value + "~"
    return value + 1 if type(value) in (int, float) else value
