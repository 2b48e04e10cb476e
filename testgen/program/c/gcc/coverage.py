"""Which branches the existing tests take, from the JSON of `gcov -b -j`."""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import Any

from testgen.errors import InputError, Place
from testgen.formats.source import Source, read_source
from testgen.program.c.gcc.notes import Notes
from testgen.prose import listing

_HOW = "Build the tests with gcc -O0 --coverage, run them, and give what gcov -b -j writes."
_AGAIN = "Build the tests again, with -O0 --coverage and the same flags. Then run them, and gcov."


@dataclass(frozen=True)
class Counts:
    """One function in one report. A branch is whether it falls through, and whether it ran."""

    line: int
    last_line: int
    blocks: int
    called: bool
    branches: dict[int, list[tuple[bool, bool]]]


@dataclass(frozen=True)
class Report:
    """What one run of gcov says of one source file, by the symbols of its functions."""

    origin: str
    file: PurePosixPath
    functions: dict[str, Counts]


@dataclass(frozen=True)
class Taken:
    """`missed` are the branches that gcov counts and no test takes, each as its fork and way."""

    called: bool
    branches: set[tuple[int, int]]
    missed: set[tuple[int, int]]


@dataclass(frozen=True)
class Difference:
    """The functions that are not those of a report."""

    names: list[str]
    origin: str

    def error(self) -> InputError:
        cause = "this coverage is of another version of the source: it differs in"
        return InputError(f"{cause} {listing(self.names)}", _AGAIN, Place(self.origin))


def read_reports(paths: Iterable[Path]) -> list[Report]:
    """A folder stands for the reports below it."""
    reports: list[Report] = []
    for path in paths:
        files = sorted(path.rglob("*.gcov.json*")) if path.is_dir() else [path]
        if not files:
            raise InputError("this folder holds no report of gcov", _HOW, Place(str(path)))
        for file in files:
            reports += _reports(read_source(file))
    return reports


def reports_on(file: Path, reports: Sequence[Report]) -> list[Report]:
    """Those whose path ends most like the file's, as they may come from another machine."""

    def likeness(report: Report) -> int:
        pairs = zip(report.file.parts[::-1], file.resolve().parts[::-1], strict=False)
        return sum(takewhile(bool, (one == other for one, other in pairs)))

    best = max(map(likeness, reports), default=0)
    chosen = [report for report in reports if best and likeness(report) == best]
    if len(rivals := sorted({str(report.file) for report in chosen})) > 1:
        cause = f"the coverage of {listing(rivals)} could each be that of this file"
        raise InputError(cause, "Give --existing only the reports for this one.")
    return chosen


def differences(functions: dict[str, Notes], reports: Sequence[Report]) -> Difference | None:
    """`functions` go by their names. One that was edited is blamed before one that only moved."""
    for report in reports:
        counted = [(name, n, report.functions.get(n.symbol)) for name, n in functions.items()]
        has_branches = any(counts.branches for counts in report.functions.values())
        if not has_branches and any(notes.branches_by_line() for notes in functions.values()):
            raise InputError("this report has no branches", _HOW, Place(report.origin))
        edited = [name for name, notes, counts in counted if counts and not _alike(notes, counts)]
        new = [
            name
            for name, notes, _ in counted
            if not any(notes.symbol in r.functions for r in reports)
        ]
        moved = [name for name, notes, counts in counted if counts and counts.line != notes.line]
        if names := edited + new or moved[:1]:
            return Difference(names, report.origin)
    return None


def taken_in(notes: Notes, reports: Sequence[Report]) -> Taken:
    """What any of the reports has seen. They must be of the same source."""
    runs = [
        report.functions[notes.symbol] for report in reports if notes.symbol in report.functions
    ]
    seen: dict[tuple[int, int], bool] = defaultdict(bool)
    for line, branches in notes.branches_by_line().items():
        for counts in runs:
            for branch, (_, ran) in zip(branches, counts.branches[line], strict=True):
                seen[branch.fork, branch.way] |= ran
    taken = {branch for branch, ran in seen.items() if ran}
    return Taken(any(counts.called for counts in runs), taken, seen.keys() - taken)


def _alike(notes: Notes, counts: Counts) -> bool:
    """Whether two functions have the same length, blocks and branches, wherever they begin."""
    ours = {
        line - notes.line: [branch.falls_through for branch in branches]
        for line, branches in notes.branches_by_line().items()
    }
    theirs = {
        line - counts.line: [falls_through for falls_through, _ in branches]
        for line, branches in counts.branches.items()
    }
    same_length = notes.last_line - notes.line == counts.last_line - counts.line
    return same_length and notes.blocks - 2 == counts.blocks and ours == theirs  # less entry, exit


def _reports(source: Source) -> Iterator[Report]:
    """With --stdout, gcov writes a document for each object file, one after another."""
    decoder, rest = json.JSONDecoder(), source.text.strip()
    try:
        while True:
            document, end = decoder.raw_decode(rest)
            folder = document.get("current_working_directory", "")
            for file in document["files"]:
                path = os.path.normpath(PurePosixPath(folder, file["file"]))
                yield Report(source.name, PurePosixPath(path), _functions(file))
            if not (rest := rest[end:].lstrip()):
                return
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise source.error("this is not the JSON of gcov", _HOW) from None


def _functions(file: dict[str, Any]) -> dict[str, Counts]:
    lines = defaultdict(list)
    for line in file["lines"]:
        if line["branches"]:
            lines[line["line_number"]].append(line)
    functions = {}
    for function in file["functions"]:
        name, first, last = function["name"], function["start_line"], function["end_line"]
        branches = {
            number: [(bool(b["fallthrough"]), b["count"] > 0) for b in line["branches"]]
            for number in range(first, last + 1)
            for line in lines.get(number, ())
            if line.get("function_name", name) == name
        }
        called = function["execution_count"] > 0
        functions[name] = Counts(first, last, function["blocks"], called, branches)
    return functions
