"""Take out of a suite what is about code that is gone."""

import ast
import re
from collections.abc import Callable, Iterable, Iterator

from testgen.program.python.analysis.outline import Outline, last_name, text_of
from testgen.program.python.changes import merging
from testgen.program.python.changes.suite_files import Splice, SuiteFile
from testgen.program.python.model.values import Name
from testgen.program.python.suite.phrases import named_after, title_of

# Our fixtures that only put state back. What is gone needs no putting back.
_RESTORING = re.compile(r"isolated(_\d+)?|with_globals_restored")


def pruned(
    suite: SuiteFile, package: str, missing: Callable[[set[Name]], frozenset[Name]]
) -> tuple[SuiteFile, dict[str, list[str]]]:
    """The suite with no import of what is `missing`, and less our tests that name it.

    Each of those tests is given with the missing names that it has.
    """
    references = dict(_references(suite, package))
    gone = missing(set(references.values()))
    broken = {node for node, name in references.items() if name in gone}
    imported = {n: Name(*origin) for n, origin in merging.origins(suite).items()}
    lost_imports = {local for local, name in imported.items() if name in gone}
    lost: set[str] = set()
    fixtures = {n: node for n, node in suite.definitions.items() if _RESTORING.fullmatch(n)}
    while more := {
        name
        for name, node in suite.definitions.items()
        if name not in lost and name not in fixtures and suite.is_ours(node)
        if not broken.isdisjoint(_subjects(node)) or lost & {*merging.names_in([node])}
    }:
        lost |= more
    users = [node for name, node in suite.definitions.items() if name not in lost]
    lost -= set(merging.names_in(users))  # a fixture of ours that somebody's own test has
    tests = {
        name: sorted({references[n].path for n in ast.walk(test) if n in broken})
        for name, test in suite.tests.items()
        if name in lost
    }
    splices = [splice for node in fixtures.values() for splice in _cuts(suite, node, broken)]
    own = [name for name, node in fixtures.items() if suite.is_ours(node)]
    smaller = merging.tidied(suite.spliced(splices, adopting=own), suite)
    return merging.without_imports(merging.without(smaller, lost), lost_imports), tests


def outlives(test: str, gone: Iterable[str], outline: Outline) -> bool:
    """What our test is named after is still there, so the `gone` names only served to check it.

    To drop such a test in silence would hide any change in what it is about.
    """
    classes = (node.name for node in outline.tree.body if isinstance(node, ast.ClassDef))
    subject = named_after(test, [*outline.functions, *classes])
    rivals = [rival for name in gone for rival in (name, f"{subject}.{name}")]
    return bool(subject) and title_of(named_after(test, [subject, *rivals])) == title_of(subject)


def _references(suite: SuiteFile, package: str) -> Iterator[tuple[ast.AST, Name]]:
    """Each place that names something of the package."""
    imported = {
        local: Name(*origin)
        for local, origin in merging.origins(suite).items()
        if origin[0].partition(".")[0] == package
    }
    yield from ((ast.Name(local), name) for local, name in imported.items())
    for node in ast.walk(suite.tree):
        match node:  # as the fixture of version 0.1.0 has it
            case ast.Assign([ast.Name(local)], ast.Call(ast.Name("import_module"), [title])):
                imported[local] = Name(text_of(title))

    def named(node: ast.AST) -> Name | None:
        if isinstance(node, ast.Attribute):
            owner = named(node.value)
            return owner and owner.dot(node.attr)
        return imported.get(node.id) if isinstance(node, ast.Name) else None

    for node in ast.walk(suite.tree):
        if name := named(node):
            yield node, name
        elif isinstance(node, ast.Call) and last_name(node.func) == "setattr" and node.args[1:]:
            owner, member = named(node.args[0]), text_of(node.args[1])
            top, _, path = text_of(node.args[0]).partition(".")
            if top == package or (owner and member):
                yield node, owner.dot(member) if owner else Name(top, path)


def _subjects(test: ast.AST) -> Iterator[ast.AST]:
    """An exception or a value that a test expects is not what it is about."""
    pending = [test]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, ast.Assert) and isinstance(node.test, ast.Compare):
            pending.append(node.test.left)
        elif not (isinstance(node, ast.Call) and last_name(node.func) in ("raises", "warns")):
            pending += ast.iter_child_nodes(node)


def _cuts(suite: SuiteFile, fixture: ast.stmt, broken: set[ast.AST]) -> Iterator[Splice]:
    def is_broken(node: ast.AST) -> bool:
        return not broken.isdisjoint(ast.walk(node))

    body: list[ast.stmt] = vars(fixture)["body"]
    if all(
        isinstance(node, ast.Assign) or (isinstance(node, ast.Expr) and is_broken(node))
        for node in body
    ):
        yield suite.without(fixture)
        return
    yield from (suite.without(n) for n in body if isinstance(n, ast.Expr) and is_broken(n))
    for node in ast.walk(fixture):
        if isinstance(node, ast.Call) and last_name(node.func) == "restored" and is_broken(node):
            kept = ", ".join(ast.unparse(arg) for arg in node.args if not is_broken(arg))
            yield Splice(*suite.span(node), f"restored({kept})")
