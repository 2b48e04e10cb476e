"""Add new tests to a suite, with the imports and fixtures that they need, and take old ones out."""

import ast
import itertools
import re
import sys
from collections.abc import Collection, Iterable, Iterator

from testgen.program.python.analysis.outline import Definition
from testgen.program.python.changes.suite_files import FUNCTIONS, Splice, SuiteFile
from testgen.program.python.suite.imports import from_import

_ISOLATION = "isolated"

_Import = ast.Import | ast.ImportFrom
Origin = tuple[str, str]
"""A module, and the name that is imported from it, if any."""


def merged(suite: SuiteFile, new: SuiteFile, own: Collection[str]) -> tuple[SuiteFile, list[str]]:
    """The suite with the tests of a `new` one, and their names in it.

    `own` are the project's top-level packages.
    """
    names, isolation = _names_for(suite, new)
    new = _renamed(new, names)
    splices, added = [], []
    for name, node in new.definitions.items():
        if name in suite.definitions:
            continue
        text = new.source(node)
        if name == isolation:  # it must not reach the tests that were there without it
            text = text.replace("@pytest.fixture(autouse=True)", "@pytest.fixture", 1)
        elif name in new.tests and isolation:
            text = f'@pytest.mark.usefixtures("{isolation}")\n{text}'
        at = _place_of_test(suite, name) if name in new.tests else _place_of_helper(suite)
        splices.append(Splice(at, at, f"\n\n{text}"))
        added.append(name)
    suite = suite.spliced(splices, adopting=added)
    suite = with_imports(suite, origins(new), own)
    return _with_prelude(suite, new, own), [name for name in added if name in new.tests]


def without(suite: SuiteFile, names: Collection[str]) -> SuiteFile:
    """Less these definitions, and the fixtures, helpers and imports that only they needed."""
    before = suite
    while names:
        suite = suite.spliced(suite.without(suite.definitions[name]) for name in names)
        idle = _mentioned(before.tree) - _mentioned(suite.tree)
        names = [n for n, node in suite.definitions.items() if n in idle and suite.is_ours(node)]
    return tidied(suite, before)


def tidied(suite: SuiteFile, before: SuiteFile) -> SuiteFile:
    """Less the imports that were in use, and no longer are."""
    return without_imports(suite, _mentioned(before.tree) - _mentioned(suite.tree))


def without_imports(suite: SuiteFile, names: Collection[str]) -> SuiteFile:
    while node := next((n for n in suite.imports() if {*map(_bound, n.names)} & {*names}), None):
        start, end, text = _rewritten(
            suite, node, [a for a in node.names if _bound(a) not in names]
        )
        gap = suite.newline
        if not text and suite.text.endswith(gap * 2, 0, start) and suite.text.startswith(gap, end):
            start -= len(gap)  # its section is empty now
        suite = suite.spliced([Splice(start, end, text)])
    return suite


def origins(suite: SuiteFile) -> dict[str, Origin]:
    """By the name that each import binds."""
    return {
        _bound(alias): (
            ("." * node.level + (node.module or ""), alias.name)
            if isinstance(node, ast.ImportFrom)
            else (alias.name if alias.asname else _bound(alias), "")
        )
        for node in suite.imports()
        for alias in node.names
    }


def with_imports(suite: SuiteFile, wanted: dict[str, Origin], own: Collection[str]) -> SuiteFile:
    """Each that is missing goes where isort would put it."""
    for local, (module, name) in wanted.items():
        if local in origins(suite) or local not in _mentioned(suite.tree):
            continue
        alias = ast.alias(name or module, None if local == (name or module) else local)
        new = ast.ImportFrom(module, [alias], 0) if name else ast.Import([alias])
        present = list(suite.imports())
        alike = (n for n in present if _order(n, own) == _order(new, own) and _is_plain(suite, n))
        if name and not alias.asname and (same := next(alike, None)):
            suite = suite.spliced([_rewritten(suite, same, [*same.names, alias])])
        else:
            suite = suite.spliced([_inserted(suite, new, present, own)])
    return suite


def _inserted(
    suite: SuiteFile, new: _Import, present: list[_Import], own: Collection[str]
) -> Splice:
    key, text = _order(new, own), f"{ast.unparse(new)}\n"
    section = [node for node in present if _order(node, own)[0] == key[0]]
    earlier = [node for node in section or present if _order(node, own) <= key]
    if not (section or earlier):
        start = _end_of_docstring(suite)
        return Splice(start, start, f"\n{text}" if start else f"{text}\n")
    at = suite.lines_of(earlier[-1])[1] if earlier else suite.lines_of(section[0])[0]
    indent = " " * (earlier[-1] if earlier else section[0]).col_offset
    return Splice(at, at, "\n" * (not section) + indent + text)


def _rewritten(suite: SuiteFile, node: _Import, aliases: list[ast.alias]) -> Splice:
    """A comment in it is kept, on a line of its own."""
    indent, (start, end) = " " * node.col_offset, suite.lines_of(node)
    lines = re.findall(r"#[^\r\n]*", suite.source(node))
    if aliases and isinstance(node, ast.ImportFrom):
        module = "." * node.level + (node.module or "")
        lines += from_import(module, [(a.name, a.asname or a.name) for a in aliases])
    elif aliases:
        lines.append(ast.unparse(ast.Import(aliases)))
    elif any(getattr(outer, "body", None) == [node] for outer in suite.tree.body):
        lines.append("pass")
    return Splice(start, end, "".join(f"{indent}{line}\n" for line in lines))


def _is_plain(suite: SuiteFile, node: _Import) -> bool:
    has_comment = suite.has_comment(node.lineno, node.end_lineno or 0)
    return not has_comment and all(a.name != "*" and not a.asname for a in node.names)


def _order(node: _Import, own: Collection[str]) -> tuple[int, bool, str]:
    is_from = isinstance(node, ast.ImportFrom)
    module = "." * node.level + (node.module or "") if isinstance(node, ast.ImportFrom) else ""
    top = (module := module or node.names[0].name).partition(".")[0]
    section = 0 if top in sys.stdlib_module_names else 2 if top in own or not top else 1
    return -1 if top == "__future__" else section, is_from, module.lower()


def _with_prelude(suite: SuiteFile, new: SuiteFile, own: Collection[str]) -> SuiteFile:
    """The calls that must come before the project's imports."""
    known = {ast.dump(node) for node in ast.walk(suite.tree) if isinstance(node, ast.Expr)}
    calls = (n for n in new.tree.body if isinstance(n, ast.Expr) and isinstance(n.value, ast.Call))
    text = "".join(new.source(node) for node in calls if ast.dump(node) not in known)
    first = next(
        (n for n in suite.tree.body if isinstance(n, _Import) and _order(n, own)[0] == 2), None
    )
    if not (text and first):
        return suite
    at = suite.around(first)[0]
    return with_imports(suite.spliced([Splice(at, at, f"{text}\n")]), origins(new), own)


def _names_for(suite: SuiteFile, new: SuiteFile) -> tuple[dict[str, str], str]:
    """What to call each name of the new suite, and the fixture that its tests must ask for."""
    known, imported = suite.definitions, origins(suite)
    assigned = (n for s in suite.tree.body if not isinstance(s, FUNCTIONS) for n in ast.walk(s))
    taken = {
        *known,
        *imported,
        *(n.id for n in assigned if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)),
    }
    taken |= {node.name for node in suite.tree.body if isinstance(node, ast.ClassDef)}

    def free(name: str) -> str:
        numbered = (f"{name}_{number}" for number in itertools.count(2))
        found = next(n for n in numbered if n not in taken and n not in new.definitions)
        taken.add(found)
        return found

    clashes = [name for name, origin in origins(new).items() if imported.get(name) != origin]
    clashes += [
        name
        for name, node in new.definitions.items()
        if name in new.tests or name not in known or ast.dump(known[name]) != ast.dump(node)
    ]
    needed = _parts(new.definitions[_ISOLATION])
    enough = [n for n, node in known.items() if n.startswith(_ISOLATION) and needed <= _parts(node)]
    names = {name: free(name) for name in clashes if name in taken and name != _ISOLATION}
    names[_ISOLATION] = (
        enough[0] if enough else free(_ISOLATION) if _ISOLATION in taken else _ISOLATION
    )
    is_automatic = enough and "autouse" in ast.dump(known[enough[0]])
    return names, "" if is_automatic else names[_ISOLATION]


def _parts(isolation: Definition) -> set[str]:
    """What the fixture does, piece by piece."""
    parts = set()
    for statement in isolation.body:
        managers = [item.context_expr for item in getattr(statement, "items", ())]
        for part in managers or [statement]:
            is_list = isinstance(part, ast.Call) and ast.unparse(part.func) == "restored"
            parts |= set(map(ast.dump, vars(part)["args"] if is_list else [part]))
    return parts


def _renamed(suite: SuiteFile, names: dict[str, str]) -> SuiteFile:
    splices = []
    for node in ast.walk(suite.tree):
        if isinstance(node, ast.Name) and node.id in names:
            splices.append(Splice(*suite.span(node), names[node.id]))
        elif isinstance(node, ast.arg) and node.arg in names:
            splices.append(Splice(*suite.span(node), names[node.arg]))
        elif isinstance(node, ast.alias) and _bound(node) in names:
            splices.append(Splice(*suite.span(node), f"{node.name} as {names[_bound(node)]}"))
        elif isinstance(node, FUNCTIONS) and node.name in names and not node.col_offset:
            start = suite.text.index(f"def {node.name}(", suite.span(node)[0]) + len("def ")
            splices.append(Splice(start, start + len(node.name), names[node.name]))
    return suite.spliced(splices)


def _place_of_test(suite: SuiteFile, name: str) -> int:
    """After the last test whose name starts most like its own, or else at the end."""
    tests = [node for node in suite.tests.values() if not node.col_offset]
    shared = {n: _words_shared(n.name, name) for n in reversed(tests)}
    nearest = max(shared, key=lambda node: min(shared[node], 3), default=None)
    return suite.around(nearest)[1] if nearest and shared[nearest] > 1 else len(suite.text)


def _words_shared(one: str, other: str) -> int:
    pairs = zip(one.split("_"), other.split("_"), strict=False)
    return sum(1 for _ in itertools.takewhile(lambda pair: pair[0] == pair[1], pairs))


def _place_of_helper(suite: SuiteFile) -> int:
    """Before the first test, and after the imports."""
    tests = set(suite.tests.values())
    heading = list(itertools.takewhile(lambda n: tests.isdisjoint(ast.walk(n)), suite.tree.body))
    return suite.around(heading[-1])[1] if heading else len(suite.text)


def _end_of_docstring(suite: SuiteFile) -> int:
    has_docstring = ast.get_docstring(suite.tree) is not None
    return suite.lines_of(suite.tree.body[0])[1] if has_docstring else 0


def _bound(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def _mentioned(tree: ast.AST) -> set[str]:
    return set(names_in([tree]))


def names_in(trees: Iterable[ast.AST]) -> Iterator[str]:
    """With those of parameters and in `usefixtures`, by which fixtures are asked for."""
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Name | ast.arg):
            yield node.id if isinstance(node, ast.Name) else node.arg
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "usefixtures":
            yield from (str(a.value) for a in node.args if isinstance(a, ast.Constant))
