"""A suite as it stands in its file, to be changed in places and otherwise kept byte for byte."""

import ast
import hashlib
import io
import re
import textwrap
import tokenize
import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, Self

from testgen.program.python.analysis.outline import Definition
from testgen.program.python.suite.layout import WIDTH
from testgen.render.stamp import Comment, stamp_in, stamped

FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)

_RECORD = "# testgen wrote: "
_FOOTER = re.compile(r"(?m)^# testgen (?:wrote|stamp): .*\n?")
_GAP = re.compile(r"\n(\r?\n)\Z")
_MARK_LENGTH = 6
_LEAVES = ("arg", "attr", "id", "name", "value")
_BOM = "\ufeff"


class Splice(NamedTuple):
    """New text for what lies between two offsets."""

    start: int
    end: int
    text: str = ""


def with_record(text: str, source: str = "") -> str:
    """A new suite with a mark for each definition, by which an update knows it as unedited."""
    return SuiteFile(text, is_all_ours=True).finished(source)


def restamped(text: str, model: str, *, is_edited: bool) -> str:
    """A suite that holds edits gets a stamp that says so, and so stays safe from a plain run."""
    newline = _newline_of(text)
    plain = text.removeprefix(_BOM).replace("\r\n", "\n")
    footer = stamped(plain, Comment.HASH, model).removeprefix(plain.rstrip())
    if is_edited:
        footer = re.sub(r"content \w+", f"content {'0' * 16}", footer)
    return text.rstrip() + footer.replace("\n", newline)


class SuiteFile:
    """Each change gives a new one. `ours` has the marks of the definitions that testgen wrote."""

    def __init__(self, text: str, ours: Iterable[str] = (), *, is_all_ours: bool = False) -> None:
        self.text = text
        self.newline = _newline_of(text)
        with warnings.catch_warnings(action="ignore"):
            self.tree = ast.parse(text.removeprefix(_BOM))
        self._lines = re.findall(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text)
        self._starts = [0]
        for line in self._lines:
            self._starts.append(self._starts[-1] + len(line))
        self.ours = frozenset(map(_mark, self.definitions.values()) if is_all_ours else ours)

    @classmethod
    def read(cls, text: str) -> Self:
        """Without its record and stamp. What stands unedited before a stamp is all ours."""
        marks = " ".join(re.findall(rf"(?m)^{_RECORD}(.*)", text)).split()
        stamped_part = text[: max((m.end() for m in _FOOTER.finditer(text)), default=0)]
        if (stamp := stamp_in(stamped_part)) and stamp.intact and not marks:
            marks = list(cls(stamped_part, is_all_ours=True).ours)
        # The empty lines before the footer go, and those after it part what the user has added.
        footers = rf"(?m)(?:^[ \t]*\r?\n)*(?:{_FOOTER.pattern.removeprefix('(?m)')})+"
        pieces = re.split(footers, text)
        gap = _newline_of(text) * 2
        rest = (p if p.startswith(("\r", "\n")) else gap + p for p in pieces[1:] if p.strip())
        return cls(pieces[0] + "".join(rest), marks)

    def is_for(self, source: str) -> bool:
        """Its record was made for a module of this very text."""
        return _short_hash(source) in self.ours

    def finished(self, source: str = "") -> str:
        """The text, with the record of what is still ours, and of the module's `source`."""
        marks = [_mark(node) for node in self.definitions.values() if _mark(node) in self.ours]
        rows = textwrap.wrap(" ".join([*marks, _short_hash(source)]), WIDTH - len(_RECORD))
        record = "".join(f"{_RECORD}{row}{self.newline}" for row in rows)
        return self.text.rstrip() + self.newline + self.newline * 2 + record

    @cached_property
    def definitions(self) -> dict[str, Definition]:
        """The functions of the module, and as `Class::method` those of its classes."""
        found: dict[str, Definition] = {}
        for node in self.tree.body:
            if isinstance(node, FUNCTIONS):
                found[node.name] = node
            elif isinstance(node, ast.ClassDef):
                found |= {
                    f"{node.name}::{n.name}": n for n in node.body if isinstance(n, FUNCTIONS)
                }
        return found

    @property
    def tests(self) -> dict[str, Definition]:
        return {name: n for name, n in self.definitions.items() if n.name.startswith("test")}

    def is_ours(self, node: Definition) -> bool:
        """A formatter's changes are no edit, but a comment is."""
        first, last = self._line_span(node)
        return _mark(node) in self.ours and not self.has_comment(first, last)

    def has_comment(self, first: int, last: int) -> bool:
        return not self._comments.isdisjoint(range(first, last + 1))

    def source(self, node: ast.stmt) -> str:
        """Its whole lines."""
        return self.text[slice(*self.lines_of(node))]

    def lines_of(self, node: ast.stmt) -> tuple[int, int]:
        first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
        return self._starts[first - 1], self._starts[node.end_lineno or 0]

    def around(self, node: ast.stmt) -> tuple[int, int]:
        """With the comments that belong to it."""
        first, last = self._line_span(node)
        return self._starts[first - 1], self._starts[last]

    def span(self, node: ast.expr | ast.stmt | ast.arg | ast.alias) -> tuple[int, int]:
        end = self._offset(node.end_lineno or 0, node.end_col_offset or 0)
        return self._offset(node.lineno, node.col_offset), end

    def end_of_line(self, line: int) -> int:
        return self._starts[line - 1] + len(self._lines[line - 1].rstrip("\r\n"))

    def without(self, node: ast.stmt) -> Splice:
        """It goes, with the empty lines before it if it is a definition."""
        start, end = self.lines_of(node)
        while isinstance(node, FUNCTIONS) and (
            gap := _GAP.search(self.text, max(start - 3, 0), start)
        ):
            start = gap.start(1)
        return Splice(start, end)

    def spliced(self, splices: Iterable[Splice], adopting: Iterable[str] = ()) -> Self:
        """The definitions named in `adopting` are ours from now on."""
        pieces, at = [], 0
        for start, end, text in sorted(splices, key=lambda splice: splice[:2]):
            kept = self.text[at:start]
            is_unended = text and start == len(self.text) and kept and kept[-1] not in "\r\n"
            is_line = is_unended and text.startswith("\n")
            pieces += [kept, self.newline * bool(is_line), text.replace("\n", self.newline)]
            at = max(at, end)
        changed = type(self)("".join(pieces) + self.text[at:], self.ours)
        known = (changed.definitions.get(name) for name in adopting)
        changed.ours |= {_mark(node) for node in known if node}
        return changed

    def imports(self) -> Iterator[ast.Import | ast.ImportFrom]:
        """Those that run when the suite is imported."""
        pending = list(reversed(self.tree.body))
        while pending:
            node = pending.pop()
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield node
            elif isinstance(node, ast.With):
                pending += reversed(node.body)

    @cached_property
    def _comments(self) -> frozenset[int]:
        tokens = tokenize.generate_tokens(io.StringIO(self.text.removeprefix(_BOM), None).readline)
        return frozenset(token.start[0] for token in tokens if token.type == tokenize.COMMENT)

    def _line_span(self, node: ast.stmt) -> tuple[int, int]:
        first = min(part.lineno for part in (node, *getattr(node, "decorator_list", ())))
        last = node.end_lineno or first
        while first > 1 and self._lines[first - 2].lstrip().startswith("#"):
            first -= 1
        for number, line in enumerate(self._lines[last:], last + 1):
            if line.strip() and not (line[0].isspace() and line.lstrip().startswith("#")):
                break
            last = number if line.strip() else last
        return first, last

    def _offset(self, line: int, column: int) -> int:
        """A column counts bytes."""
        text = self._lines[line - 1]
        mark = len(_BOM) if line == 1 and text.startswith(_BOM) else 0
        return self._starts[line - 1] + mark + len(text[mark:].encode()[:column].decode())


def _newline_of(text: str) -> str:
    return "\r\n" if 2 * text.count("\r\n") > text.count("\n") else "\n"


def _mark(node: ast.AST) -> str:
    """Of the tree alone, in a form that every version of Python gives alike."""
    parts = (
        (type(part).__name__, [getattr(part, f) for f in _LEAVES if _is_leaf(getattr(part, f, []))])
        for part in ast.walk(node)
    )
    return _short_hash(list(parts))


def _short_hash(plain: object) -> str:
    return hashlib.sha256(ascii(plain).encode()).hexdigest()[:_MARK_LENGTH]


def _is_leaf(field: object) -> bool:
    return not isinstance(field, ast.AST | list)
