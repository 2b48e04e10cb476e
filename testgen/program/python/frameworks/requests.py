"""What a view reads from its request, where no signature says so: from the use that it makes."""

from __future__ import annotations

import ast
from collections.abc import Iterator
from typing import Any

from testgen.program.python.analysis.outline import last_name, text_of
from testgen.program.python.analysis.usage import evidence_for
from testgen.program.python.frameworks import words
from testgen.program.python.frameworks.fields import type_of_field
from testgen.program.python.frameworks.handlers import Handler
from testgen.program.python.frameworks.tables import REFERENCE
from testgen.program.python.model.types import (
    INT,
    STR,
    WORD,
    Likely,
    Mapping,
    OneOf,
    alternatives,
    bare,
    union,
)
from testgen.program.python.model.values import ANY, Type
from testgen.program.python.runtime.project import look_up

Fields = dict[str, Type]

KEY = words.mostly(REFERENCE, INT)
"""A number in an address, which tends to be the key of a row."""
_PLAIN = union(WORD, STR, INT)


class Request:
    """The request as one handler and the functions that it calls use it."""

    def __init__(self, handler: Handler) -> None:
        self._handler, self._source = handler, handler.source
        self._nodes = [node for function in handler.reach for node in ast.walk(function)]

    def uses(self, *members: str) -> list[ast.AST]:
        """The expressions that give one of these members of the request, called or parsed."""
        found: list[ast.AST] = []
        for node in self._nodes:
            is_member = isinstance(node, ast.Attribute) and last_name(node.value) == "request"
            if is_member and last_name(node) in members:
                parent = self._source.outline.parent[node]
                is_call = isinstance(parent, ast.Call) and parent.func is node
                is_parsed = isinstance(parent, ast.Call) and last_name(parent.func) == "loads"
                use = parent if is_call or is_parsed else node
                outer = self._source.outline.parent[use]
                found.append(outer if isinstance(outer, ast.Await) else use)
        return found

    def fields(self, *members: str) -> Fields:
        return self._keyed(self.uses(*members))

    def texts(self, *members: str) -> Fields:
        return as_texts(self.fields(*members))

    def session(self) -> Fields:
        found = self._keyed([node for node in self._nodes if last_name(node) == "session"])
        return {name: KEY if name.endswith("id") else of for name, of in found.items()}

    def forms(self, *more: Any) -> Fields:
        """The fields of the forms and serializers that the code names."""
        named = (self._source.resolve(node) for node in self._nodes if last_name(node))
        classes = [cls for cls in (*named, *more) if issubclass(type(cls), type)]
        return {name: type_of_field(field, name) for c in classes for name, field in _declared(c)}

    def _keyed(self, uses: list[ast.AST]) -> Fields:
        catalog = self._handler.catalog
        evidence = evidence_for(catalog.sources, self._source, uses)
        known = catalog.inference.completed(Mapping(STR), evidence)
        assert isinstance(known, Mapping)
        # Keys that are only tested for, or asked for in a framework's own way.
        others = (text_of(n) for use in uses for n in self._beside(use))
        found = {**dict.fromkeys(filter(None, others), ANY), **dict(known.fields)}
        return {name: _as_data(of) for name, of in found.items()}

    def _beside(self, use: ast.AST) -> Iterator[ast.AST]:
        parents = self._source.outline.parent
        parent, uses = parents[use], [use]
        if isinstance(parent, ast.BoolOp):  # `request.get_json() or {}`
            parent = parents[parent]
        if isinstance(parent, ast.Assign):
            uses = [n for n in self._nodes if last_name(n) == last_name(parent.targets[0]) != ""]
        for node in map(parents.__getitem__, uses):
            if isinstance(node, ast.Compare) and isinstance(node.ops[0], (ast.In, ast.NotIn)):
                yield node.left
            elif last_name(node) in ("get", "getlist"):
                yield from getattr(parents[node], "args", [])[:1]


def as_texts(fields: Fields) -> Fields:
    found = {name: words.as_text(_as_data(of), name) for name, of in fields.items()}
    known = {name: words.by_name(name) for name in fields}
    return {n: of if known[n] == STR else words.mostly(known[n], of) for n, of in found.items()}


def filled_in(fields: Fields) -> Type:
    """A dict with all these keys, or with only some."""
    some = Mapping(WORD, WORD, tuple(fields.items()))
    whole = Mapping(WORD, WORD, some.fields, frozenset(fields))
    return OneOf((whole, whole, some))


def _as_data(of: Type) -> Type:
    """A request carries no objects."""
    if isinstance(of, Likely):
        return Likely(_as_data(of.type), of.favourites)
    kept = [t for t in alternatives(bare(of)) if type(t).__name__ not in _OBJECTS and t != ANY]
    return union(*kept) if kept and ANY not in alternatives(of) else union(*kept, _PLAIN)


_OBJECTS = ("Class", "Duck", "FileOf", "Function", "Instance")


def _declared(cls: type) -> Iterator[tuple[str, Any]]:
    homes = {str(base.__module__).partition(".")[0] for base in cls.__mro__}
    if "wtforms" in homes:
        members = (member for base in cls.__mro__ for member in vars(base).items())
        yield from ((n, f) for n, f in members if type(f).__name__ == "UnboundField")
    elif "rest_framework" in homes and hasattr(cls, "_declared_fields"):
        fields = look_up(cls(), "fields") or {}
        yield from ((name, field) for name, field in fields.items() if not field.read_only)
    elif "django" in homes:
        yield from (look_up(cls, "base_fields") or {}).items()
