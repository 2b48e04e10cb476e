"""A table in any notation, to its headings and its rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from html.parser import HTMLParser
from itertools import islice, pairwise, zip_longest
from typing import NamedTuple

from testgen.formats.columns import heading_key
from testgen.formats.source import Source
from testgen.formats.table import read_table

_TOP = 50  # rows of a sheet among which its header stands
_WIDEST = 1000  # columns of a table on a page, beyond which it is taken for something else
_CELL = re.compile(r"((?:\\.|`[^`]*`|[^|])*+)\|")
_INLINE = re.compile(
    r"`+([^`]*)`+|\[([^\[\]]*+)\]\([^()]*+\)|(?<![\w*])(\*\*?|__?)(?=[^\s*])(.{1,200}?)\3(?!\w)"
)

_Rows = list[tuple[int, list[str]]]
"""The line of each row, and its cells."""


class Grid(NamedTuple):
    """A table whose rows are all as wide as its header, which stands on `line`."""

    line: int
    header: list[str]
    rows: _Rows

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]]) -> "Grid":
        (line, header), *body = [*rows] or [(1, [])]
        width = len(header)
        if width > _WIDEST:
            return cls(line, [], [])
        fitted = [(at, cells[:width] + [""] * (width - len(cells))) for at, cells in body]
        return cls(line, header, [(at, cells) for at, cells in fitted if any(cells)])

    def column(self, position: int | None) -> list[str]:
        return ["" if position is None else cells[position] for _, cells in self.rows]


def as_text(markup: str) -> str:
    """Without the marks of code, links and emphasis."""
    text = _INLINE.sub(lambda m: m[1] or m[2] or (m[4] or "").replace("`", ""), markup)
    return re.sub(r"\\([|*_\[\]])", r"\1", text).strip()


def top_of(sheet: Source) -> list[list[str]]:
    """The first rows of a CSV file, by the separator that most of them hold."""
    lines = [found[0][:50_000] for found in islice(re.finditer(".*\n?", sheet.text), _TOP)]
    separator = max(",;\t|", key=lambda mark: _evenness([line.count(mark) for line in lines]))
    try:
        rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a quote is left open, which `read_table` explains
        rows = [line.split(separator) for line in lines]
    return [[" ".join(cell.split()) for cell in row] for row in rows]


def _evenness(counts: list[int]) -> tuple[int, int]:
    return sum(map(bool, counts)), max(Counter(filter(None, counts)).values(), default=0)


def from_csv(sheet: Source, header: list[str]) -> Grid:
    """The rows below a header that `top_of` found."""
    *_, second, first = "", "", *sorted(header, key=lambda heading: len(heading_key(heading)))
    table = read_table(sheet, {}, [first, second] if len(heading_key(second)) > 1 else [first])
    rows = map(list, zip(*(cells for _, cells in table.columns()), strict=True))
    return Grid(table.header_line, table.header, list(zip(table.lines, rows, strict=True)))


def from_pipes(text: str, line: int) -> Grid:
    """Markdown, which shows no more cells than the header has."""
    rows: _Rows = []
    for at, row in enumerate(text.split("\n"), line):
        inner = re.sub(r"(?<!\\)\|$", "", row.strip().removeprefix("|")) + "|"
        cells = _CELL.findall(inner)
        if rows and len(cells) > len(rows[0][1]):  # an "or" that nobody escaped
            cells = _CELL.findall(inner.replace(" || ", r" \|\| "))
        if at != line + 1:
            rows.append((at, list(map(as_text, cells))))
    return Grid.of(rows)


def from_boxes(text: str, line: int) -> Grid:
    """Cells with lines drawn round them, as in reStructuredText."""
    blocks: list[_Rows] = [[]]
    for at, row in enumerate(text.split("\n"), line):
        if re.search(r"[+┌├└┼][-=─]{2}", row):
            blocks.append([])
        elif row.strip():
            blocks[-1].append((at, re.split(r"(?<!\S)\||\|(?!\S)|│", row)[1:-1]))
    blocks = list(filter(None, blocks))
    if len(blocks) == 2:  # no line is drawn between the rows
        blocks[1:] = [[row] for row in blocks[1]]
    return Grid.of(
        (block[0][0], [as_text(" ".join(" ".join(cell).split())) for cell in cells])
        for block in blocks
        for cells in [zip_longest(*(row for _, row in block), fillvalue="")]
    )


def from_columns(text: str, line: int) -> Grid:
    """The simple table of reStructuredText, whose first rule shows where each column starts."""
    rows = text.split("\n")
    bounds = list(pairwise([*(rule.start() for rule in re.finditer("=+", rows[0])), None]))
    return Grid.of(
        (at, [as_text(row[start:end]) for start, end in bounds])
        for at, row in enumerate(rows, line)
        if row.strip("=- ")
    )


def from_list(text: str, line: int) -> Grid:
    """The list-table of reStructuredText."""
    rows: _Rows = []
    for at, row in enumerate(text.split("\n"), line):
        if item := re.match(r"\s*+(\* +)?-(?: |$)(.*)", row):
            rows += [(at, [])] if item[1] or not rows else []
            rows[-1][1].append(item[2])
        elif rows:
            rows[-1][1][-1] += " " + row.strip()
    return Grid.of((at, list(map(as_text, cells))) for at, cells in rows)


def from_asciidoc(text: str, line: int) -> Grid:
    """Cells may each have a line, so the first line or paragraph tells how many make a row."""
    first = text.strip().partition("\n")[0].count("|")
    width = first if first > 1 else text.strip().partition("\n\n")[0].count("|")
    parts = re.split(r"(?:(?<!\S)(?:(\d{1,3})?(?:\.(\d{1,3}))?\+)?[<^>.]*+[adehlms]?)?\|", text)
    layout = _Layout()
    line += parts[0].count("\n")
    for across, down, cell in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        if not layout.rows or layout.filled() >= width:
            layout.start_row(line)
        layout.add([as_text(" ".join(cell.split()))], int(across or 1), int(down or 1))
        line += cell.count("\n")
    return Grid.of(layout.texts())


def from_html(text: str, line: int) -> Grid:
    """A header of several rows is joined, less a title that spans them all."""
    parser = _Html(line)
    parser.feed(text.replace("<![", "&lt;!["))  # the parser fails on one that is no CDATA
    rows = list(parser.layout.texts())
    depth = max(1, next((at for at in range(len(rows)) if at in parser.with_data), 1))
    while len(rows) > 1 and len(set(rows[0][1]) - {""}) < 2:
        rows, depth = rows[1:], max(1, depth - 1)
    stacks = zip_longest(*(cells for _, cells in rows[:depth]), fillvalue="")
    header = [" ".join(dict.fromkeys(stack)).strip() for stack in stacks]
    return Grid.of([(at, header) for at, _ in rows[:1]] + rows[depth:])


class _Layout:
    """Places cells that may span rows and columns. Each is a list of texts, which may grow."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, dict[int, list[str]]]] = []
        self.above: dict[int, tuple[int, list[str]]] = {}  # the last row that a cell reaches
        self.free = 0

    def start_row(self, line: int) -> None:
        spanning = {at: cell for at, (last, cell) in self.above.items() if last > len(self.rows)}
        self.rows.append((line, spanning))
        self.free = 0

    def filled(self) -> int:
        return len(self.rows[-1][1])

    def add(self, cell: list[str], across: int, down: int) -> None:
        row = self.rows[-1][1]
        while self.free in row:
            self.free += 1
        for at in range(self.free, min(self.free + across, _WIDEST)):
            row[at], self.above[at] = cell, (len(self.rows) + down - 1, cell)

    def texts(self) -> Iterator[tuple[int, list[str]]]:
        for line, row in self.rows:
            cells = [row.get(at, []) for at in range(max(row, default=-1) + 1)]
            if all(cell is cells[0] for cell in cells):  # a title
                cells = cells[:1]
            yield line, [" ".join("".join(cell).split()) for cell in cells]


class _Html(HTMLParser):
    """Collects the cells of one table."""

    def __init__(self, line: int) -> None:
        super().__init__()
        self.line, self.layout = line, _Layout()
        self.cell: list[str] = []
        self.with_data: set[int] = set()  # the rows that are no header

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.layout.start_row(self.line + self.getpos()[0] - 1)
        elif tag in ("td", "th") and self.layout.rows:
            spans = (dict(attrs).get(name) or "" for name in ("colspan", "rowspan"))
            self.cell = []
            self.layout.add(
                self.cell, *(int(n) if re.fullmatch("[1-9][0-9]?", n) else 1 for n in spans)
            )
            if tag == "td":
                self.with_data.add(len(self.layout.rows) - 1)
        elif tag in ("br", "p", "li") and any(map(str.strip, self.cell)):
            self.cell.append("<br>")

    def handle_data(self, data: str) -> None:
        self.cell.append(data)
