"""CSV as people and spreadsheets save it: any separator, decimal mark, title and empty rows."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from testgen.errors import Place
from testgen.formats.columns import Columns, NumberParser, Synonyms, heading_key, headings_for
from testgen.formats.numbers import decimal_mark_of
from testgen.formats.source import Source
from testgen.prose import listing

_Body = tuple[Sequence[int], list[list[str]]]
"""The line of each row, and the cells of each column."""

_SEPARATORS = ",;\t| "
_SPACES = " \t\v\f\x1c\x1d\x1e\x1f"  # all of ASCII that `str.strip` removes, but line ends
_ROWS_ABOVE_HEADER = 50
_LONGEST_HEADER = 50_000  # characters


@dataclass
class Table(Columns):
    """Trimmed cells by column."""

    source: Source
    separator: str
    header: list[str]
    header_line: int
    lines: Sequence[int]
    """The line that each row starts on."""
    _cells: list[list[str]]
    synonyms: Synonyms

    def __len__(self) -> int:
        return len(self.lines)

    def has(self, column: str) -> bool:
        return self._position(column) is not None

    def heading(self, column: str) -> str:
        position = self._position(column)
        return column if position is None else self.header[position]

    def texts(self, column: str, default: str | None = None) -> list[str]:
        position = self._position(column)
        if position is None:
            if default is not None:
                return [default] * len(self)
            cause, remedy = f'there is no column "{column}"', f"Use one of {listing(self.header)}."
            raise self.source.error(cause, remedy, self.header_line)
        cells = self._cells[position]
        if "" not in cells:
            return cells
        if default is None:
            cause = f'the column "{self.heading(column)}" is empty'
            raise self.error(cells.index(""), cause, "Fill it in, or remove the row.")
        return [cell or default for cell in cells]

    def place(self, row: int) -> Place:
        return Place(self.source.name, self.lines[row])

    def columns(self) -> Iterator[tuple[str, list[str]]]:
        """Every heading with its cells, though it be empty or stand twice."""
        return zip(self.header, self._cells, strict=True)

    def only(self, rows: Sequence[int]) -> "Table":
        cells = [[column[row] for row in rows] for column in self._cells]
        return replace(self, lines=[self.lines[row] for row in rows], _cells=cells)

    def _position(self, column: str) -> int | None:
        positions = _positions(self.header, column, self.synonyms)
        if len(positions) > 1:
            cause = f'{len(positions)} columns are called "{self.header[positions[0]]}"'
            raise self.source.error(cause, "Rename all but one.", self.header_line)
        return positions[0] if positions else None

    def _about(self, row: int, column: str) -> str:
        return f'in the column "{self.heading(column)}",'

    def _with_decimal_mark(self, column: str, parse: NumberParser) -> Callable[[str], float]:
        mark = self._decimal_mark(self.texts(column, ""))
        return lambda cell: parse(cell, mark)

    def _decimal_mark(self, cells: list[str]) -> str:
        """One mark for a whole column: what its own numbers show, else what the others do."""
        spellings = dict.fromkeys(cells)
        if mark := next(filter(None, map(decimal_mark_of, spellings)), None):
            return mark
        unsure = next((cell for cell in spellings if "," in cell or "." in cell), None)
        if unsure is None:
            return "."
        may_be_plain = self.separator != ";" and not any("," in s for s in spellings)
        # "1.250" is plain between commas, and in a column where every number has a point.
        if may_be_plain and (self.separator == "," or not any(map(str.isdecimal, spellings))):
            return "."
        numeric = (c for column in self._cells for c in column if re.fullmatch(r"-?[\d.,]+", c))
        marks = set(map(decimal_mark_of, numeric)) - {None}
        # No program writes 1.250 beside 980 unless it groups thousands, but 1.234 it may.
        padded = any(s.endswith("0") for s in spellings if "." in s)
        if may_be_plain and not marks and not padded:
            doubt = f'"{unsure}" is read as a fraction. If its point groups thousands, remove it.'
            self.source.warn(doubt, self.lines[cells.index(unsure)])
            return "."
        if len(marks) != 1:
            cause = f'"{unsure}" is ambiguous: its mark may be a decimal one or group thousands'
            remedy = "Remove thousands separators, or give one decimal a fourth digit (1,2500)."
            raise self.error(cells.index(unsure), cause, remedy)
        return str(marks.pop())


def read_table(source: Source, columns: Synonyms, required: Sequence[str]) -> Table:
    """Read the rows below the first line that names all the `required` columns.

    >>> source = Source("a.csv", "Links\\n\\nSource ; Cost (km)\\nA;1,5\\n;\\n")
    >>> table = read_table(source, {"from": ["source"]}, required=["from"])
    >>> table.texts("from"), table.costs("cost")
    (['A'], [1.5])
    """
    source = _sheet_with(source, columns, required)
    found = _find_header(source, columns, required)
    if found is None:
        if not source.text.strip():
            raise source.error("the file is empty", f"Start with a header: {','.join(required)}")
        names = "; ".join(" or ".join([name, *columns.get(name, ())][:4]) for name in required)
        raise source.error(
            f"no header names the columns {listing(required)}",
            f"Put a header above the rows, with these columns: {names}.",
            source.line_at(len(source.text) - len(source.text.lstrip())),
        )
    separator, header_line, header = found
    read = _plain_body(source, *found) or _any_body(source, *found, has_remarks=len(required) > 1)
    table = Table(source, separator, header, header_line, *read, columns)
    if len(required) > 1:
        _refuse_row_as_header(table, required)
        _warn_of_remarks(table)
    return table


def is_table(source: Source, columns: Synonyms, required: Sequence[str]) -> bool:
    """Whether the text has a header that `read_table` would accept."""
    return any(_find_header(sheet, columns, required) for sheet in source.sheets or [source])


def _sheet_with(source: Source, columns: Synonyms, required: Sequence[str]) -> Source:
    """The first sheet of a workbook that has the header. Any other source is its own."""
    first, *others = [s for s in source.sheets if is_table(s, columns, required)] or [source]
    if others:
        names = listing([f'"{sheet.sheet}"' for sheet in others])
        source.warn(f'only the sheet "{first.sheet}" is read, and not {names}.')
    return first


def _refuse_row_as_header(table: Table, required: Sequence[str]) -> None:
    """In a file with no header, the row "A,B" looks like one, and it would be lost."""
    headings = [table.heading(column) for column in required]
    if all(len(heading) == 1 for heading in headings):
        named = {cell for cells in table._cells for cell in cells}.intersection(headings)
        if named:
            raise table.source.error(
                f'this line may be the header or a row, since "{min(named)}" stands below it too',
                f"Start the file with the header {table.separator.join(required)}.",
                table.header_line,
            )


def _warn_of_remarks(table: Table) -> None:
    """A full row after "#" may be commented out, or begin with a name such as "#1"."""
    if "\n#" in table.source.text:
        rows = zip(table.lines, table._cells[0], strict=True)
        marked = [line for line, cell in rows if cell.startswith("#")]
        if 0 < len(marked) < len(table):
            message = 'a row that starts with "#" is read too. Delete it to leave it out.'
            table.source.warn(message, marked[0])


def _find_header(
    source: Source, columns: Synonyms, required: Sequence[str]
) -> tuple[str, int, list[str]] | None:
    """The separator, line and cells of the header."""
    matches = islice(re.finditer(".*\n?", source.text), _ROWS_ABOVE_HEADER)
    lines = [match[0][:_LONGEST_HEADER] for match in matches]
    # A title such as "Links from A to B" splits at spaces into what looks like a header.
    for separators in (_SEPARATORS[:-1], "" if source.sheet else _SEPARATORS[-1]):
        for number, line in enumerate(lines, 1):
            for separator, _ in Counter({s: line.count(s) for s in separators}).most_common():
                header = _first_row(lines[number - 1 :], separator)
                if all(_positions(header, name, columns) for name in required):
                    return separator, number, header
    return None


def _first_row(lines: list[str], separator: str) -> list[str]:
    """A heading may be wrapped, between quotes. A quote that is not closed ends with its line."""
    try:
        row = next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True), [])
    except csv.Error:
        row = next(csv.reader(lines[:1], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip().replace("\n", " ") for cell in row]


def _plain_body(
    source: Source, separator: str, header_line: int, header: list[str]
) -> _Body | None:
    """A large file is mostly full rows with no quotes, and those split several times faster."""
    text = "".join(source.text.split("\n", header_line)[header_line:])
    if separator == " " or '"' in text:
        return None
    # Each line end becomes a cell of its own. The rows are full if those stand evenly.
    text = text.rstrip("\n") + "\n"
    flat = text.replace("\n", f"{separator}\n{separator}").split(separator)[:-1]
    *cells, line_ends = (flat[column :: len(header) + 1] for column in range(len(header) + 1))
    if line_ends != ["\n"] * text.count("\n"):
        return None
    if not text.isascii() or any(space in text for space in _SPACES.replace(separator, "")):
        cells = [list(map(str.strip, column)) for column in cells]
    if "" in cells[0] or header[0] in cells[0]:
        return None  # there may be an empty row, or the header again
    return range(header_line + 1, header_line + 1 + len(line_ends)), cells


def _any_body(
    source: Source, separator: str, header_line: int, header: list[str], *, has_remarks: bool
) -> _Body:
    lines: list[int] = []
    cells: list[list[str]] = [[] for _ in header]
    for line, row in _rows(source, separator, header_line):
        if line == header_line or not any(row):
            continue
        if has_remarks and row[0].startswith("#") and len(row) == 1:
            continue
        if row == header:
            source.warn("the header stands here again, and is skipped", line)
            continue
        if len(row) != len(header):
            row = _fitted(source, line, row, len(header))
        lines.append(line)
        for column, cell in zip(cells, row, strict=True):
            column.append(cell)
    return lines, cells


def _rows(source: Source, separator: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    raw: list[str] = []

    def lines() -> Iterator[str]:
        for match in islice(re.finditer(".+\n?|\n", source.text), first_line - 1, None):
            raw.append(match[0])
            yield match[0]

    line = first_line
    try:
        for row in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            # A stray quote makes one cell of the rows below it, which would lose them silently.
            if len(raw) > 1:
                next(csv.reader(raw, delimiter=separator, skipinitialspace=True, strict=True))
            yield line, [cell.strip() for cell in row]
            line += len(raw)
            raw.clear()
    except csv.Error:
        cause = "a cell on this line has no closing quote, or is far too long"
        raise source.error(
            cause, 'Close the quote, and write "" for one in a cell.', line
        ) from None


def _fitted(source: Source, line: int, row: list[str], width: int) -> list[str]:
    if any(row[width:]):
        raise source.error(
            f"the row has {len(row)} cells, and the header only {width}",
            "Put quotes around a name or number that holds the separator.",
            line,
        )
    return row[:width] + [""] * (width - len(row))


def _positions(header: list[str], column: str, synonyms: Synonyms) -> list[int]:
    """Where the most preferred of a column's names stands. "Length (km)" will do for "length"."""
    exact = [heading_key(heading) for heading in header]
    without_unit = [heading_key(re.split(r"[(\[]", heading)[0]) for heading in header]
    for name in map(heading_key, headings_for(column, synonyms)):
        for keys in (exact, without_unit):
            if name in keys:
                return [position for position, key in enumerate(keys) if key == name]
    return []
