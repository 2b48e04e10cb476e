"""What has changed in a module since a revision, and which of its functions may feel that.

Syntax trees are compared, so comments, docstrings and layout are no change. Effects are followed by
name alone, which takes in too many functions sooner than too few.
"""

import ast
import copy
import difflib
import functools
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from testgen.program.python.analysis.outline import Outline, last_name
from testgen.program.python.changes.findings import Change
from testgen.program.python.changes.revisions import Revision
from testgen.program.python.runtime.messages import Edit
from testgen.program.python.suite.outcome import Module

_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
_BODIES = ("body", "handlers", "cases", "orelse", "finalbody")
_TABLES = (ast.Dict, ast.List, ast.Set, ast.Tuple)
_ANYTHING = "*"
"""Among the names that have changed: there is no telling which."""


class _Statement(NamedTuple):
    """Without the statements inside it."""

    text: str
    line: int
    last_line: int
    """Zero for a declaration, which never runs."""
    block: int
    """The first line of the body that it stands in."""
    function: str
    binds: frozenset[str]
    """The names, outside any function, whose meaning it helps to make."""
    mentions: frozenset[str]
    constants: frozenset[object]


class _Module(NamedTuple):
    """Both versions of a file, each with its statements that the other lacks."""

    trees: tuple[ast.Module, ast.Module]
    statements: tuple[list[_Statement], list[_Statement]]
    edited: tuple[list[_Statement], list[_Statement]]


class History:
    """The project's modules beside those of a revision. Each is read once."""

    def __init__(self, revision: Revision) -> None:
        self.revision = revision
        self._module = functools.cache(self._read)
        self._has_other_data = functools.cache(revision.has_other_data)
        self._imports: dict[Path, set[Path]] = {}
        self._changed: dict[Path, set[str]] = {}
        """For each file, the names that may mean something else to those that import it."""

    def edited_functions(self, module: Module) -> frozenset[str]:
        """Those whose own text has changed, or a global that they read."""
        own = self._module(module.path.resolve())
        edited = [*own.edited[0], *own.edited[1]]
        values = _bound(s for s in edited if not s.function)
        readers = (s for s in own.statements[1] if not values.isdisjoint(s.mentions))
        return frozenset(s.function for s in (*edited, *readers) if s.function)

    def change_of(self, module: Module) -> Change:
        path, root = module.path.resolve(), module.root.resolve()
        own = self._module(path)
        self._follow_imports(path, root)
        imported = self._imported_into(path)
        if self._has_other_data(root / module.name.partition(".")[0]):
            imported.add(_ANYTHING)
        names = _spread(own, imported)
        outside = imported | (names - _bound(s for s in own.statements[1] if s.function))
        was, now = (_edit(own, side, names, outside) for side in (0, 1))
        return Change(self.revision, None if self.revision.read(path) is None else was, now)

    def _follow_imports(self, path: Path, root: Path) -> None:
        new, pending = [], [path]
        while pending:
            if (file := pending.pop()) not in self._imports:
                trees = dict.fromkeys(self._module(file).trees)
                self._imports[file] = {f for tree in trees for f in _imported(tree, file, root)}
                pending += sorted(self._imports[file])
                new.append(file)
        stale = set(new)
        while stale:
            for file in (file for file in reversed(new) if file in stale):
                stale.remove(file)
                imported = self._imported_into(file)
                # A package hands on the names of its modules.
                names = _spread(self._module(file), imported)
                names |= imported if file.stem == "__init__" else set()
                if names != self._changed.get(file, set()):
                    self._changed[file] = names
                    stale.update(other for other in new if file in self._imports[other])

    def _imported_into(self, file: Path) -> set[str]:
        return set().union(
            *(self._changed.get(other, ()) for other in self._imports[file] - {file})
        )

    def _read(self, path: Path) -> _Module:
        texts = self.revision.read(path) or b"", path.read_bytes()
        versions = {text: (tree := _parsed(text), _in_order(tree)) for text in set(texts)}
        (old_tree, was), (tree, now) = (versions[text] for text in texts)
        keys = [s.text for s in was], [s.text for s in now]
        steps = difflib.SequenceMatcher(None, *keys).get_opcodes() if keys[0] != keys[1] else ()
        spans = [span for kind, *span in steps if kind != "equal"]
        gone = [s for start, end, _, _ in spans for s in was[start:end]]
        new = [s for _, _, start, end in spans for s in now[start:end]]
        return _Module((old_tree, tree), (was, now), (gone, new))


def _in_order(tree: ast.Module) -> list[_Statement]:
    """A function that has only moved has not changed."""
    return sorted(_statements(tree), key=lambda statement: statement.function)


def _edit(module: _Module, side: int, names: set[str], outside: set[str]) -> Edit:
    """`names` may mean something else now; those `outside` are no functions of this module."""
    own, edited = module.statements[side], module.edited[side]
    functions = Outline(module.trees[side]).functions
    readers = [s for s in own if s.function and not outside.isdisjoint(s.mentions)]
    touched = {s.function for s in (*module.edited[0], *module.edited[1], *readers)}
    used = {name for version in module.statements for s in version for name in s.mentions}
    # What is new, and called by nothing here, has no counterpart to differ from.
    known = used | {s.function.partition(".")[0] for s in module.statements[0]}
    affected = {
        name
        for name in functions
        if name.partition(".")[0] in known
        if _ANYTHING in names or any(part in names for part in name.split("."))
    }
    constants = (s.constants for version in module.edited for s in version)
    return Edit(
        lines={s.line: s.last_line for s in edited if s.last_line},
        blocks=frozenset(s.block for s in (*edited, *readers)),
        touched=frozenset(touched & functions.keys()),
        affected=frozenset(affected),
        words=frozenset().union(*(s.mentions for s in edited)),
        constants=tuple(sorted(frozenset().union(*constants), key=repr)),
        exposed=frozenset(n for n in touched - used if n[:1] == "_" and "." not in n),
    )


def _spread(module: _Module, imported: set[str]) -> set[str]:
    """The module's names that have changed, or depend on one that has."""
    names = _bound((*module.edited[0], *module.edited[1])) | (imported & {_ANYTHING})
    statements = (*module.statements[0], *module.statements[1])
    changed = names | imported
    if any(_ANYTHING in s.mentions for s in statements):  # from x import *
        names |= imported
    while changed:
        changed = _bound(s for s in statements if not changed.isdisjoint(s.mentions)) - names
        names |= changed
    return names


def _bound(statements: Iterable[_Statement]) -> set[str]:
    return {name for statement in statements for name in statement.binds}


def _parsed(source: bytes) -> ast.Module:
    """Source that does not parse counts as empty, and its import will tell what is wrong."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(source)
    except (SyntaxError, ValueError):
        return ast.Module([], [])


class _Place(NamedTuple):
    """Where a statement stands."""

    scope: tuple[str, ...] = ()
    function: str = ""
    nesting: str = ""
    block: int = 0


def _statements(tree: ast.Module) -> Iterator[_Statement]:
    pending: list[tuple[ast.AST, _Place]] = [(node, _Place()) for node in reversed(tree.body)]
    while pending:
        node, place = pending.pop()
        if _does_nothing(node):
            continue
        if isinstance(node, (*_FUNCTIONS, ast.ClassDef)):
            scope = (*place.scope, node.name)
            function = ".".join(scope) if isinstance(node, _FUNCTIONS) else place.function
            place = _Place(scope, function, "", _first_line(node.body))
        for part in _one_name_each(node):
            yield from _headers(part, place)
        for name in reversed(_BODIES):
            body = getattr(node, name, [])
            # The body of a `with` or a `try` runs with the statements around it.
            is_apart = name == "orelse" or not isinstance(node, ast.With | ast.AsyncWith | ast.Try)
            block = _first_line(body) if is_apart else place.block
            inside = place._replace(nesting=place.nesting + name[0], block=block)
            pending += [(inner, inside) for inner in reversed(body)]


def _one_name_each(node: ast.AST) -> Iterator[ast.AST]:
    """A name that joins an import changes none of the others."""
    if not isinstance(node, ast.Import | ast.ImportFrom):
        yield node
        return
    for alias in node.names:
        single = copy.copy(node)
        single.names = [alias]
        yield single


def _headers(node: ast.AST, place: _Place) -> Iterator[_Statement]:
    """One for a statement, and one more for each row of a table that it assigns."""
    fields = {name: part for name, part in ast.iter_fields(node) if name not in _BODIES}
    rows: list[list[Any]] = []
    if isinstance(node, ast.Assign | ast.AnnAssign) and isinstance(table := node.value, _TABLES):
        keys = [table.keys, table.values] if isinstance(table, ast.Dict) else [table.elts]
        rows, fields["value"] = list(map(list, zip(*keys, strict=True))), type(table).__name__
    own = [
        part for field in fields.values() for part in (field if type(field) is list else [field])
    ]
    is_named = place.function or isinstance(node, ast.ClassDef)
    binds = frozenset((*place.scope, *(() if is_named else _assigned(node, _walked(own)))))
    first = getattr(node, "lineno", 0) or fields["pattern"].lineno
    last = max([first, *(getattr(n, "end_lineno", 0) for n in _walked(own + (rows or [[]])[-1]))])
    is_declaration = isinstance(node, ast.Global | ast.Nonlocal) or (
        isinstance(node, ast.AnnAssign) and not node.value
    )
    last *= not is_declaration
    for parts in (own, *rows):
        inside = _walked(parts)
        shown = [ast.dump(part) if isinstance(part, ast.AST) else part for part in parts]
        text = f"{place.scope} {place.nesting} {type(node).__name__} {shown}"
        mentions = {*map(last_name, inside), *_imported_names(node, "name")} - {""}
        constants = frozenset(n.value for n in inside if isinstance(n, ast.Constant))
        yield _Statement(
            text.replace(", kind='u'", ""),
            first,
            last,
            place.block,
            place.function,
            binds,
            frozenset(mentions),
            constants,
        )


def _walked(parts: Iterable[Any]) -> list[ast.AST]:
    return [node for part in parts if isinstance(part, ast.AST) for node in ast.walk(part)]


def _first_line(body: list[Any]) -> int:
    return next((getattr(node, "lineno", 0) for node in body if not _does_nothing(node)), 0)


def _does_nothing(node: ast.AST) -> bool:
    """A docstring, or what runs only in a script or a type checker."""
    if isinstance(node, ast.If) and not node.orelse:
        test = ast.unparse(node.test)
        return test == "__name__ == '__main__'" or test.endswith("TYPE_CHECKING")
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _assigned(node: ast.AST, inside: list[ast.AST]) -> set[str]:
    """A statement that binds no name, such as a call or a condition, may change anything."""
    targets = (n for n in inside if isinstance(getattr(n, "ctx", None), ast.Store | ast.Del))
    names = {last_name(part) for target in targets for part in ast.walk(target)} - {""}
    is_inert = isinstance(node, ast.Try | ast.ExceptHandler | ast.Pass)
    return names or _imported_names(node, "asname") or (set() if is_inert else {_ANYTHING})


def _imported_names(node: ast.AST, field: str) -> set[str]:
    aliases = node.names if isinstance(node, ast.Import | ast.ImportFrom) else ()
    return {getattr(alias, field) or alias.name.partition(".")[0] for alias in aliases}


def _imported(tree: ast.Module, file: Path, root: Path) -> Iterator[Path]:
    """The project's files that a module imports from."""
    for node in ast.walk(tree):
        names: list[str] = []
        start = root
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.level <= len(file.parents):
            start = file.parents[node.level - 1] if node.level else root
            names = [node.module or "", *(f"{node.module or ''}.{a.name}" for a in node.names)]
        for name in names:
            path = start.joinpath(*name.split("."))
            yield from filter(Path.is_file, (path / "__init__.py", Path(f"{path}.py")))
