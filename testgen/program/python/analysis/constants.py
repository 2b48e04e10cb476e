"""Values worth trying, mined from a module's literals, tables, patterns and docstrings."""

from __future__ import annotations

import ast
import contextlib
import enum
import math
import re
from collections.abc import Callable, Iterator
from itertools import islice
from types import BuiltinMethodType, CodeType, FunctionType
from typing import Any

from testgen.program.python.analysis.outline import Definition
from testgen.program.python.analysis.patterns import parsed
from testgen.program.python.analysis.sources import Source, Sources, unwrapped
from testgen.program.python.model.values import value_of

_LONGEST = 120
_MOST_PER_TABLE = 600
_MOST_PER_CALLEE = 20
_LOOKS_LIKE_PATTERN = re.compile(r"\\[dwsbDWS.]|\[.+\]|\(.+\)|[$*+?]$|^\^|\w\|\w")
_PROSE = re.compile(r"(?:[A-Za-z%]+,? ){4}")  # messages and the docstrings of inner functions
_JSON_VALUE = r'([1-9]\d?|"(KEY)"|true|null|\[2, 3\]|\{"(KEY)": 7\})'
_JSON = rf'\{{"(KEY)": {_JSON_VALUE}(, "(KEY)": {_JSON_VALUE})*\}}|{_JSON_VALUE}'
_QUOTED = re.compile(r"""(?<!\w)(?:"([^"\n]{1,60})"|'([^'\n]{1,60})'|``([^`\n]{1,30})``)""")
_PROMPT = re.compile(r"^\s*>>> (.*(?:\n\s*\.\.\. .*)*)", re.MULTILINE)


class Pool:
    """The constants near some code."""

    def __init__(self, is_portable: Callable[[str], bool] = bool) -> None:
        self._is_portable = is_portable
        self.strings: list[str] = []
        self.numbers: list[int | float] = []
        self.patterns: list[Any] = []
        self.classes: list[type] = []
        """Those that it names, other than to call them."""
        self._seen: set[tuple[type, Any]] = set()

    def add(self, thing: Any, may_be_pattern: bool = False) -> None:
        kind = type(thing)
        if kind not in (str, bytes, int, float, re.Pattern) or (kind, thing) in self._seen:
            return
        self._seen.add((kind, thing))
        if kind is re.Pattern:
            self._add_pattern(_text(thing.pattern), thing.flags & re.VERBOSE)
        elif kind in (int, float):
            if value_of(thing) and math.isfinite(thing):
                self.numbers.append(thing)
        elif may_be_pattern and _LOOKS_LIKE_PATTERN.search(_text(thing)):
            self._add_pattern(_text(thing), re.VERBOSE if "\n" in _text(thing) else 0)
        elif 0 < len(thing) <= _LONGEST and self._is_portable(_text(thing)):
            self.strings.append(_text(thing))

    def _add_pattern(self, pattern: str, flags: int) -> None:
        tree = parsed(pattern, flags)
        if tree is not None:
            self.patterns.append(tree)
        elif len(pattern) <= _LONGEST:
            self.strings.append(pattern)


class Constants:
    """The pools of the module under test."""

    def __init__(self, sources: Sources) -> None:
        self._source: Source = sources.main
        self._project = sources.project
        self._outline = outline = self._source.outline
        module = self._source.module
        self._uses_patterns = "re" in outline.loaded or "regex" in outline.loaded
        self._tables: dict[str, list[Any]] = {}
        for owner in (module, *(c for c in vars(module).values() if issubclass(type(c), type))):
            if self._project.owns(owner):
                for name, value in vars(owner).items():
                    if not name.startswith("__"):
                        self._tables.setdefault(name, []).append(value)
        self._pools: dict[Definition | None, Pool] = {}
        self.examples = [
            call
            for node in ast.walk(outline.tree)
            for example in _examples_in(_docstring(node))
            for call in ast.walk(example)
            if isinstance(call, ast.Call)
        ]
        """The calls in the examples of all docstrings."""

    def pool(self, function: Definition | None) -> Pool:
        """For a function and those it calls, or for the whole module."""
        if function not in self._pools:
            pool = self._pools[function] = Pool(self._project.is_portable)
            outline = self._outline
            for source in outline.reachable(function) if function else outline.by_line.values():
                self._mine(source, pool)
            for node in (function,) if function else ast.walk(outline.tree):
                for thing in _documented(_docstring(node)):
                    pool.add(thing)
        return self._pools[function]

    def _mine(self, function: Definition, pool: Pool) -> None:
        pending: list[ast.AST] = [function.args, *function.body[bool(_docstring(function)) :]]
        while pending:
            node = pending.pop()
            if isinstance(node, (ast.Call, ast.Compare)):
                named = getattr(node, "args", None) or getattr(node, "comparators", [])
                pool.classes += [cls for part in named for cls in self._source.classes_in(part)]
            if isinstance(node, ast.Call):
                self._mine_callee(unwrapped(self._source.resolve(node.func)), pool)
            if isinstance(node, ast.Constant):
                is_prose = isinstance(node.value, str) and _PROSE.search(node.value)
                pool.add(None if is_prose else node.value, self._uses_patterns)
            elif isinstance(node, ast.keyword) and node.arg is None:  # f(**options)
                callee = self._outline.callee(self._outline.parent[node])  # type: ignore[arg-type]
                for name in self._outline.own_parameters(callee) if callee else ():
                    pool.add(name)
            elif not _is_output(node):
                pending += ast.iter_child_nodes(node)
        if {"json", "loads"} <= set(self._outline.mentions(function)):
            keys = "|".join(["name", *(text for text in pool.strings if text.isidentifier())])
            pool.add(re.compile(_JSON.replace("KEY", keys)))
        for name in self._outline.mentions(function):
            for thing in islice(_leaves(self._tables.get(name, []), 4), _MOST_PER_TABLE):
                pool.add(thing, self._uses_patterns)

    def _mine_callee(self, callee: Any, pool: Pool) -> None:
        """A helper in another module of the project knows what its input should look like."""
        callee = vars(callee).get("__init__") if issubclass(type(callee), type) else callee
        code = getattr(callee, "__code__", None) if type(callee) is FunctionType else None
        if type(code) is CodeType and code.co_filename != self._project.path:
            things = [*code.co_consts, *map(callee.__globals__.get, code.co_names)]
            is_own = self._project.owns_file(code.co_filename)
            for thing in islice(_leaves(things, 2), _MOST_PER_CALLEE if is_own else 0):
                pool.add(None if type(thing) is str and _PROSE.search(thing) else thing)


def _is_output(node: ast.AST) -> bool:
    """Its strings are messages, results or annotations, which would only mislead."""
    returns_text = isinstance(node, ast.Return) and isinstance(
        node.value, (ast.Constant, ast.JoinedStr)
    )
    return returns_text or isinstance(node, (ast.Raise, ast.arg))


def _text(thing: str | bytes) -> str:
    return thing.decode("latin-1") if isinstance(thing, bytes) else thing


def _leaves(thing: Any, depth: int) -> Iterator[Any]:
    if issubclass(type(thing), enum.EnumMeta):
        thing = [member.value for member in thing]
    elif issubclass(type(thing), dict):
        thing = list(islice(dict.items(thing), _MOST_PER_TABLE))
    elif type(thing) in (set, frozenset):
        thing = sorted((item for item in thing if type(item) in (str, int, bytes)), key=repr)
    if not issubclass(type(thing), (list, tuple)):
        yield thing.__self__ if type(thing) is BuiltinMethodType else thing  # pattern.match
    elif depth:
        for item in thing:
            yield from _leaves(item, depth - 1)


def _docstring(node: ast.AST) -> str:
    has_one = isinstance(node, (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef))
    return (has_one and ast.get_docstring(node)) or ""  # type: ignore[arg-type]


def _examples_in(docstring: str) -> Iterator[ast.AST]:
    for example in _PROMPT.findall(docstring):
        with contextlib.suppress(SyntaxError, ValueError):
            yield ast.parse(re.sub(r"\n\s*\.\.\. ", "\n", example))


def _documented(docstring: str) -> Iterator[Any]:
    for example in _examples_in(docstring):
        yield from (node.value for node in ast.walk(example) if isinstance(node, ast.Constant))
    yield from ("".join(groups) for groups in _QUOTED.findall(docstring))
