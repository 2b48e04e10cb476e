"""Find switches: public attributes that steer an object, and that only its user can change."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterator
from typing import Any

from testgen.program.search.outline import Definition, Outline, last_name


def switches(outline: Outline, initializer: Definition) -> Iterator[tuple[str, Any]]:
    """Each attribute with its constant, if nothing else writes it and only conditions read it."""
    writes = Counter(
        node.attr
        for node in outline.parent
        if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load)
    )
    for statement in initializer.body:
        if not isinstance(statement, (ast.Assign, ast.AnnAssign)):
            continue
        for target in (
            statement.targets if isinstance(statement, ast.Assign) else [statement.target]
        ):
            if (
                isinstance(statement.value, ast.Constant)
                and isinstance(target, ast.Attribute)
                and last_name(target.value) == "self"
                and not target.attr.startswith("_")
                and writes[target.attr] == 1
                and (reads := outline.attribute_reads.get(target.attr))
                and all(_is_in_condition(outline, read) for read in reads)
            ):
                yield target.attr, statement.value.value


def _is_in_condition(outline: Outline, node: ast.AST) -> bool:
    while isinstance(node, ast.expr):
        parent = outline.parent[node]
        if isinstance(parent, (ast.If, ast.IfExp, ast.While)) and node is parent.test:
            return True
        node = parent
    return False
