"""Adjacency matrices: a row and a column for each node, with or without their names."""

import csv
import re
from enum import Enum, auto
from itertools import islice, zip_longest

from testgen.formats.attributed import AttributedGraph, Edge, Node
from testgen.formats.networks.network import Network, Reading
from testgen.formats.source import Source
from testgen.formats.spelling import spelling
from testgen.formats.units import unit_in

_NAMELESS = "(no name)"
_ROWS_ABOVE = 20
_NOTHING = re.compile(r"(?i)|0+([.,]0*)?(e[+-]?0+)?|-1?|–|\.|inf(inity)?|∞|nan?|n/a|none|false|no")
_MARK = re.compile(r"(?i)1([.,]0*)?(e\+?0+)?|x|true|yes")
_NUMBER = re.compile(r"[\d.,]+([eE][+-]?\d+)?")
_NINES = re.compile(r"9{3,}(\.0*)?")

_Row = tuple[int, list[str]]


class _Names(Enum):
    """Where a matrix has the names of its nodes."""

    NONE = auto()
    COLUMNS = auto()
    BOTH = auto()


def is_matrix(source: Source) -> bool:
    return any(map(_layout, source.sheets[:1] or [source]))


def read_matrix(source: Source, _: Reading) -> Network:
    """A matrix that is symmetric, or filled on one side only, has two-way links."""
    source = (*source.sheets, source)[0]
    corner, names, cells = _cells(source)
    notes = []
    if nines := {text for text, _ in cells.values() if _NINES.fullmatch(text)}:
        stand_in = max(nines, key=len)
        if sum(text == stand_in for text, _ in cells.values()) > 2:
            cells = {pair: cell for pair, cell in cells.items() if cell[0] != stand_in}
            notes.append(f"{stand_in} is taken to mean that there is no link.")
    values = {pair: _value(text) for pair, (text, _) in cells.items()}
    symmetric = all(values.get((b, a)) == value for (a, b), value in values.items())
    directed = not symmetric and len({a < b for a, b in cells if a != b}) > 1
    heading = corner if unit_in(corner) or re.search("(?i)length|dist|cost", corner) else "weight"
    marks = all(_MARK.fullmatch(text) for text, _ in cells.values())
    graph = AttributedGraph("", directed)
    for name in names:
        graph.add(Node(name), source)
    for (a, b), (text, line) in cells.items():
        if a <= b or not symmetric:
            graph.edges.append(
                Edge(names[a], names[b], directed, {} if marks else {heading: text}, line)
            )
    meaning = "" if marks else f', with each number as a link\'s "{heading}"'
    notes.insert(0, f"Read as an adjacency matrix{meaning}.")
    return Network(source, graph, each_once=not directed, notes=notes)


def _value(text: str) -> float | str:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return text.lower()


def entries(source: Source) -> list[Edge]:
    """A matrix of traffic, as a demand for each of its numbers."""
    _, names, cells = _cells(source)
    return [Edge(names[a], names[b], False, {"traffic": cell[0]}) for (a, b), cell in cells.items()]


def _cells(source: Source) -> tuple[str, list[str], dict[tuple[int, int], tuple[str, int]]]:
    """The text in the corner, the names, and each entry with its line, by row and column."""
    layout = _layout(source)
    assert layout
    separator, skipped, named = layout
    labelled = named is _Names.BOTH
    rows = _rows(source, separator)[skipped:]
    names = [str(number) for number in range(1, len(rows[0][1]) + 1)]
    corner = ""
    if named is not _Names.NONE:
        header = rows.pop(0)[1]
        corner, names = _header(header, rows[0][1]) if labelled else ("", header)
    if len(rows) != len(names):
        cause = f"this matrix has {len(rows):,} rows and {len(names):,} columns"
        raise source.error(cause, "Give each node a row and a column.", rows[-1][0])
    number = {spelling(name.casefold()): column for column, name in enumerate(names)}
    number |= {name: column for column, name in enumerate(names)}
    cells, seen = {}, set()
    for node, (line, row) in enumerate(rows):
        if labelled:
            name = row.pop(0) or _NAMELESS
            node = number.get(name, number.get(spelling(name.casefold()), -1))
            if node < 0 or node in seen:
                cause = f'the row "{name}" has no column of its own in this matrix'
                raise source.error(cause, "Give rows and columns the same names.", line)
            seen.add(node)
        if any(row[len(names) :]):
            raise source.error("this row is longer than the matrix is wide", "Shorten it.", line)
        filled = {text for text in set(row) if _value(text) and not _NOTHING.fullmatch(text)}
        for column, text in enumerate(row):
            if text in filled and (column != node or _NUMBER.fullmatch(text)):
                cells[node, column] = text, line
    return corner, names, cells


def _header(header: list[str], row: list[str]) -> tuple[str, list[str]]:
    """R writes no cell for the corner."""
    corner, *names = ["", *header] if header[0] == row[0] else header
    while names and not names[-1]:
        names.pop()
    return corner, [name or _NAMELESS for name in names]


def _layout(source: Source) -> tuple[str, int, _Names] | None:
    """The separator, the rows above the matrix, and where it has names."""
    height = source.text.strip().count("\n") + 1
    for separator in ",;\t ":
        rows = [row for _, row in _rows(source, separator, _ROWS_ABOVE)]
        for skipped in range(len(rows) - 2):
            if _names_both_sides(*rows[skipped : skipped + 4]):
                return separator, skipped, _Names.BOTH
        # With no names on the rows, only a square with an empty diagonal tells it from a list.
        for names, body in (_Names.NONE, rows), (_Names.COLUMNS, rows[1:]):
            size = height - (names is _Names.COLUMNS)
            square = size > 2 and body and all(len(row) == size for row in rows)
            if square and all(
                _are_entries(r) and _NOTHING.fullmatch(r[k]) for k, r in enumerate(body)
            ):
                return separator, 0, names
    return None


def _names_both_sides(header: list[str], *below: list[str]) -> bool:
    names = list(map(spelling, map(str.casefold, _header(header, below[0])[1])))
    first = [spelling(row[0].casefold()) for row in below]
    in_turn = sum(a == b for a, b in zip(first, names, strict=False))
    if len(set(names)) < len(names) or len(set(first)) < len(first):
        return False
    if _NUMBER.fullmatch(header[0]):  # any symmetric matrix has its first row in its first column
        counting = names in ([str(k + start) for k in range(len(names))] for start in (0, 1))
        return counting and in_turn == 3 and all(_are_entries(row) for row in below)
    mostly_entries = sum(_are_entries(row[1:]) for row in below) > 1
    return mostly_entries and (in_turn > 1 or set(first) <= set(names))


def _are_entries(cells: list[str]) -> bool:
    return all(
        _NOTHING.fullmatch(c) or _NUMBER.fullmatch(c) or _MARK.fullmatch(c) for c in set(cells)
    )


def _rows(source: Source, separator: str, most: int | None = None) -> list[_Row]:
    lines = (match[0].strip("\n ") for match in islice(re.finditer(".*\n?", source.text), most))
    try:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        read = [(rows.line_num, [cell.strip() for cell in row]) for row in rows if any(row)]
    except csv.Error:
        if most:
            return []
        raise source.error("a cell has no closing quote", "Close it.", rows.line_num) from None
    columns = zip_longest(*(row for _, row in read))
    if spacers := {k for k, column in enumerate(columns) if not any(column)}:
        return [
            (line, [c for k, c in enumerate(row) if k not in spacers] or [""]) for line, row in read
        ]
    return read
