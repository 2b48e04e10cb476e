"""Which functions a run is about, by `::`, `--since`, `--compare` and `--exclude`."""

import ast
import difflib
import logging
import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import accumulate
from pathlib import Path

from testgen.errors import InputError, Place
from testgen.program.python.analysis.outline import is_named_in
from testgen.program.python.changes.edits import History
from testgen.program.python.changes.revisions import Revision
from testgen.program.readers import is_compiled, read_flowgraphs
from testgen.program.readers.python import PythonModule
from testgen.program.targets import Target
from testgen.program.tasks.task import Task
from testgen.prose import listing

log = logging.getLogger(__name__)


class Aim:
    """Narrows a run down. `left_out` has the functions that `::` and `since` pass over."""

    def __init__(
        self, exclude: Iterable[str], since: str | None, compare: str | None, *, updates: bool
    ) -> None:
        self._exclusions = _Exclusions([exclude] if isinstance(exclude, str) else exclude)
        self._since, self._compare, self._updates = since, compare, updates
        self._histories: dict[tuple[str, Path], History] = {}
        self.left_out: dict[Target, frozenset[str]] = {}

    def files(self, targets: Sequence[Target]) -> list[Target]:
        if kept := [target for target in targets if not self._exclusions.has_file(target)]:
            return kept
        raise InputError("--exclude leaves out every file", "Narrow the pattern.")

    def narrowed(self, tasks: Sequence[Task]) -> list[Task]:
        """Less those with no function left."""
        kept = list(filter(None, map(self._narrowed, tasks)))
        self._exclusions.warn_of_unused()
        self._warn_of_lost_modules([task.target for task in tasks if not task.target.named])
        for name, _ in tasks[0].settings.guidance.examples:
            if not any(is_named_in(name, task.source.text) for task in tasks):
                log.warning("--example %s is the name of no parameter or type here", name)
        if not kept and self._since is None and self._compare is None:
            raise InputError("--exclude leaves out every function", "Narrow the pattern.")
        return kept

    def _warn_of_lost_modules(self, found: Sequence[Target]) -> None:
        """No target stands for a module that has left its folder."""
        folders = {target.module.path.resolve().parent for target in found}
        gone = {
            os.path.relpath(file)
            for (name, folder), history in self._histories.items()
            if name == self._compare and folder in folders
            for file in history.revision.modules_gone_from(folder)
        }
        if gone:
            warning = "gone since %s, and so not compared: %s"
            log.warning(warning, self._compare, listing(sorted(gone), 6))

    def _narrowed(self, task: Task) -> Task | None:
        target, is_python = task.target, task.source.suffix == ".py"
        if not (
            target.only or self._exclusions.patterns or (self._since, self._compare) != (None, None)
        ):
            return task
        if self._compare is not None and not task.wants_suite:
            return None
        if self._since is not None and not is_python:
            raise InputError(
                "--since reads Python only", "Name the functions with ::.", Place(target.label)
            )
        change = (
            None
            if self._compare is None
            else self._history(self._compare, target).change_of(target.module)
        )
        try:
            names = _functions_in(task) | (change.was.affected if change and change.was else set())
        except InputError:  # the task itself will tell
            return task
        wanted, has_tests_to_drop = _named(target, names), False
        if self._since is not None:
            edited = self._history(self._since, target).edited_functions(target.module)
            wanted = frozenset(n for n in wanted if not edited.isdisjoint(_scopes(n)))
            has_tests_to_drop = self._updates and not edited <= names
        self.left_out[target] = names - wanted
        excluded = self._exclusions.functions(target, names)
        wanted -= excluded
        if change and not names:
            return None
        if change:
            was, now = (
                e and e._replace(affected=e.affected & wanted) for e in (change.was, change.now)
            )
            assert now
            task = replace(task, wants_suite=False, change=replace(change, was=was, now=now))
        elif not (wanted or has_tests_to_drop) and (names or self._since is not None):
            return None
        functions = now.affected if change and now else None if wanted == names else wanted
        guidance = task.settings.guidance._replace(functions=functions, excluded=excluded)
        return replace(task, settings=replace(task.settings, guidance=guidance))

    def _history(self, name: str, target: Target) -> History:
        if not target.module.path.is_file():
            raise InputError("this is no file, so it has no revisions", place=Place(target.label))
        key = name, target.module.path.resolve().parent
        if key not in self._histories:
            revision = Revision.named(name, target.path)
            known = (h for h in self._histories.values() if h.revision == revision)
            self._histories[key] = next(known, None) or History(revision)
        return self._histories[key]


def _functions_in(task: Task) -> frozenset[str]:
    if task.source.suffix == ".py":
        return frozenset(name for name, _ in PythonModule(task.source).definitions.values())
    if is_compiled(task.source):
        from testgen.program.c.job import function_names

        return function_names(task.target, task.source, task.cflags)
    return frozenset(graph.name for graph in read_flowgraphs(task.source))


class _Exclusions:
    """Patterns for files, folders, modules, classes and functions, as a shell has them."""

    def __init__(self, patterns: Iterable[str]) -> None:
        self.patterns = list(dict.fromkeys(patterns))
        self._used: set[str] = set()

    def has_file(self, target: Target) -> bool:
        return self._any_matches([*_names_of_file(target), *_runs(target.module.name, ".")])

    def functions(self, target: Target, names: Iterable[str]) -> frozenset[str]:
        homes = ["", f"{target.module.name}.", *(f"{file}::" for file in _names_of_file(target))]
        return frozenset(
            name
            for name in (names if self.patterns else ())
            if self._any_matches([home + run for run in _runs(name, ".") for home in homes])
        )

    def warn_of_unused(self) -> None:
        if unused := [pattern for pattern in self.patterns if pattern not in self._used]:
            log.warning("no file or function matches --exclude %s", listing(unused))

    def _any_matches(self, names: Sequence[str]) -> bool:
        found = {pattern for pattern in self.patterns if any(_matches(n, pattern) for n in names)}
        self._used |= found
        return bool(found)


def _matches(name: str, pattern: str) -> bool:
    """Who leaves out `_*` does not mean `__init__`."""
    is_special = name.removesuffix(".py").endswith("__") and pattern.endswith("_*")
    pattern = pattern.replace("\\", "/").removeprefix("./").rstrip("/")
    return fnmatchcase(name, pattern) and not (is_special and not pattern.endswith("__*"))


def _names_of_file(target: Target) -> list[str]:
    """Its path with and without the folders around it, and those folders."""
    return [*_runs(target.label.replace("../", ""), "/"), target.label, str(target.path)]


def _scopes(function: str) -> Iterator[str]:
    """Its name, and those of the classes and functions around it."""
    return accumulate(function.split("."), "{}.{}".format)


def _runs(name: str, separator: str) -> Iterator[str]:
    """
    >>> list(_runs("a.b.c", "."))
    ['a', 'a.b', 'a.b.c', 'b', 'b.c', 'c']
    """
    parts = name.split(separator)
    for start in range(len(parts)):
        yield from accumulate(parts[start:], lambda left, right: left + separator + right)


def _named(target: Target, names: Collection[str]) -> frozenset[str]:
    """Those of a file's functions that the target names after `::`; with no such name, all."""
    found: set[str] = set()
    for wanted in target.only:
        inside = [name for name in names if f"{name}.".startswith(f"{wanted}.")]
        if not inside:
            known = {run for name in names for run in _scopes(name)}
            near = sorted(name for name in known if name.endswith(f".{wanted}"))
            near = near or difflib.get_close_matches(wanted, sorted(known), 1)
            remedy = (
                f'Did you mean "{near[0]}"?'
                if near
                else f"It has {listing(sorted(names), 6) or 'none'}."
            )
            cause = f'there is no function "{wanted}" here, nor a class of that name with methods'
            raise InputError(cause, remedy, Place(target.label))
        found.update(inside)
    return frozenset(found if target.only else names)


def parsed_examples(given: Iterable[str]) -> tuple[tuple[str, str], ...]:
    """
    >>> parsed_examples(["currency = 'EUR'"])
    (('currency', "'EUR'"),)
    """
    examples = []
    for text in [given] if isinstance(given, str) else given:
        name, _, expression = (part.strip() for part in text.partition("="))
        remedy = "Write a name and a Python expression, as in --example \"currency='EUR'\"."
        if not expression or not all(part.isidentifier() for part in name.split(".")):
            raise InputError(f"--example {text} is not NAME=EXPRESSION", remedy)
        try:
            ast.parse(expression, mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(f"in --example {name}, {expression} is not Python", remedy) from None
        examples.append((name, expression))
    return tuple(examples)
