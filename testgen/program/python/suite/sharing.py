"""Say once what tests have in common: like cases become parameters, and shared set-up a fixture."""

import ast
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from testgen.program.python.suite.expressions import is_name
from testgen.program.python.suite.layout import flat
from testgen.program.python.suite.scope import Body

_FEWEST_SHARERS = 3
_SHORTEST_FIXTURE = 24  # characters; anything shorter reads better where it is used
_MOST_PARAMETERS = 5


class Parametrised(NamedTuple):
    statements: list[ast.stmt]
    names: list[str]
    rows: list[tuple[ast.expr, ...]]


class _Unlike(Exception):
    pass


def parametrised(bodies: Sequence[Body], taken: set[str]) -> Parametrised | None:
    """The first body with a parameter wherever the others differ. None if they differ in shape."""
    labels, variables = bodies[0].labels, variables_of(bodies[0].statements)
    columns: dict[str, tuple[ast.expr, ...]] = {}

    def unified(parts: Sequence[Any]) -> Any:
        first = parts[0]
        if len({repr(p) if not isinstance(p, ast.AST | list) else id(p) for p in parts}) == 1:
            return first
        if isinstance(first, list) and all(len(part) == len(first) for part in parts):
            return [unified(column) for column in zip(*parts, strict=True)]
        if isinstance(first, ast.expr) and all(isinstance(part, ast.expr) for part in parts):
            if len(set(map(flat, parts))) == 1:
                return first
            is_closed = all(variables.isdisjoint(names_in([part])) for part in parts)
            if id(first) in labels and is_closed:
                return parameter(labels[id(first)], tuple(parts))
        if not isinstance(first, ast.AST) or any(type(part) is not type(first) for part in parts):
            raise _Unlike
        fields = {f: unified([getattr(part, f, None) for part in parts]) for f in first._fields}
        return type(first)(**fields, **({"lineno": 0} if isinstance(first, ast.stmt) else {}))

    def parameter(label: str, column: tuple[ast.expr, ...]) -> ast.Name:
        label = label.strip("_") if is_name(label.strip("_")) else "value"
        choices = (label, f"given_{label}", f"{label}_{len(columns) + 1}")
        name = next(c for c in choices if c not in {*taken, *columns, *variables})
        columns[name] = column
        return ast.Name(name)

    try:
        statements = unified([body.statements for body in bodies])
    except _Unlike:
        return None
    rows = list(
        {repr(list(map(flat, row))): row for row in zip(*columns.values(), strict=True)}.values()
    )
    return (
        Parametrised(statements, list(columns), rows)
        if 0 < len(columns) <= _MOST_PARAMETERS
        else None
    )


def shared_setup(bodies: Sequence[Body]) -> dict[str, list[ast.stmt]]:
    """Take out of the bodies each variable that several make alike, and give its statements."""
    counts = Counter((name, text) for body in bodies for name, text in _blocks(body))
    chosen: dict[str, str] = {}
    for (name, text), count in counts.most_common():
        if count >= _FEWEST_SHARERS and len(text) - len(name) >= _SHORTEST_FIXTURE:
            chosen.setdefault(name, text)
    fixtures = {}
    for body in bodies:
        for name, text in list(_blocks(body)):
            if chosen.get(name) == text:
                fixtures[name] = block = body.blocks[name]
                body.statements = [s for s in body.statements if s not in block]
    return fixtures


def _blocks(body: Body) -> Iterator[tuple[str, str]]:
    """Those that need no other variable."""
    variables = variables_of(body.statements)
    for name, block in body.blocks.items():
        if names_in(block) & variables == {name} and all(s in body.statements for s in block):
            yield name, "\n".join(map(flat, block))


def names_in(trees: Sequence[ast.AST]) -> set[str]:
    return {node.id for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Name)}


def variables_of(statements: Sequence[ast.stmt]) -> set[str]:
    inside = [node for statement in statements for node in ast.walk(statement)]
    targets = [node.targets[0] for node in inside if isinstance(node, ast.Assign)]
    targets += [n.optional_vars for n in inside if isinstance(n, ast.withitem) and n.optional_vars]
    classes = {node.name for node in inside if isinstance(node, ast.ClassDef)}
    return classes | {target.id for target in targets if isinstance(target, ast.Name)}
