"""The part of a module that a search is about."""

from __future__ import annotations

import functools

from testgen.program.python.analysis.catalog import Catalog, Operation
from testgen.program.python.model.cases import Goal
from testgen.program.python.runtime.messages import Guidance


class Aim:
    """Some functions, the operations that lead to them, and the goals on the way."""

    def __init__(self, catalog: Catalog, goals: list[Goal], guidance: Guidance) -> None:
        self._catalog, self._names, edit = catalog, guidance.functions, guidance.edit
        outline = catalog.outline
        self.functions = frozenset(f for f, name in outline.names.items() if self.has(name))
        self.changed = frozenset(
            f for f, name in outline.names.items() if edit and name in edit.touched
        )
        self.may_intrude = not edit or bool(edit.exposed)
        """A comparison has no use for what is private, unless only other modules call it."""
        self.favoured = frozenset(
            at
            for at, goal in enumerate(goals)
            if edit and (goal.line in edit.lines or (goal.is_block and goal.first in edit.blocks))
        )
        """The goals at the changed statements."""

    def has(self, function: str) -> bool:
        return self._names is None or function in self._names

    @functools.cache  # noqa: B019 - there is one aim in a process
    def is_on_the_way(self, function: str) -> bool:
        """Its branches may decide whether a run gets to a function that is aimed at."""
        outline = self._catalog.outline
        if self.has(function) or function not in outline.functions:
            return True
        is_constructor = function.endswith(("__init__", "__new__"))
        reachable = outline.reachable(outline.functions[function])
        return is_constructor or not self.functions.isdisjoint(reachable)

    def entries(self) -> list[Operation]:
        """A function is called directly if it is public, and else through its callers too."""
        entries = self._catalog.entries
        if self._names is None:
            return entries
        public = {o.definition for o in entries if not o.is_intrusive}
        hidden = self.functions - public
        chosen = [
            operation
            for operation in entries
            if operation.definition in self.functions or hidden & self.reach(operation)
        ]
        # Only some other operation's result may be the object that a method needs.
        classes = filter(None, (self._catalog.classes.get(o.owner) for o in chosen))
        is_enough = chosen and all(map(self._catalog.receivers, classes))
        return chosen if is_enough else entries

    @functools.cache  # noqa: B019
    def reach(self, operation: Operation) -> frozenset[object]:
        """The functions that it may run."""
        outline, function = self._catalog.outline, operation.definition
        reachable = outline.reachable(function) if function else []
        inner = (f for f in outline.functions.values() if outline.parent[f] in reachable)
        return frozenset((*reachable, *inner))
