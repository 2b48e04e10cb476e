"""A transition table that a page gives in parts, each under a heading of its own."""

import re
from collections import Counter
from functools import partial
from typing import NamedTuple

from testgen.formats.source import Source
from testgen.protocol.readers.choice import Diagram
from testgen.protocol.readers.drawings.grids import Grid
from testgen.protocol.readers.drawings.headings import positions
from testgen.protocol.readers.drawings.table import form_of, read_form
from testgen.protocol.readers.drawings.table_rows import ANY, keys_in

_FORBIDDEN = re.compile(
    r"(?i)\b(invalid|illegal|forbidden|disallowed|prohib|not allowed|inválid)|禁止|非法|запрещ"
)


class TableOnPage(NamedTuple):
    """`headings` has the nearest first."""

    grid: Grid
    headings: tuple[str, ...]

    @property
    def forbids(self) -> bool:
        """Whether it lists what must not happen."""
        heading = "".join(self.headings[:1])
        both = re.search(r"(?i)\b(valid|legal|allowed)\b", _FORBIDDEN.sub("", heading))
        return bool(_FORBIDDEN.search(heading)) and not both

    def states(self, *ends: str) -> set[str]:
        columns = positions(self.grid.header)
        cells = (cell for end in ends for cell in self.grid.column(columns.get(end)))
        return {key for cell in cells for key in keys_in(cell)}


def whole_tables(page: Source, tables: list[TableOnPage], rank: int) -> list[Diagram]:
    """Tables with one header are one machine, if their states show it."""
    alike: dict[tuple[str, ...], list[TableOnPage]] = {}
    for table in tables:
        if {"from", "to"} <= positions(table.grid.header).keys() and not table.forbids:
            alike.setdefault(tuple(table.grid.header), []).append(table)
    diagrams = []
    for parts in alike.values():
        if len(parts) > 1 and _interlock(parts):
            rows = [row for part in parts for row in part.grid.rows]
            if form := form_of(grid := parts[0].grid._replace(rows=rows)):
                kind, read = f"whole of {len(parts)} tables", partial(read_form, page, form)
                diagrams.append(Diagram(kind, (), grid.line, read, rank))
    return diagrams


def _interlock(parts: list[TableOnPage]) -> bool:
    """Each part after the first goes on from a state that another one has, or from any.

    Two machines may both begin at "pending", but most of their other states then differ.
    """
    states = [part.states("from", "to") for part in parts]
    count = Counter(key for own in states for key in own)
    for part, own in zip(parts[1:], states[1:], strict=True):
        shared, start = {key for key in own if count[key] > 1}, _start(part)
        again = start == _start(parts[0]) and 2 * len(shared) <= len(own)
        if again or not (shared.intersection(start) or (shared and any(map(ANY.fullmatch, start)))):
            return False
    return any(count[key] > 1 for key in states[0])


def _start(part: TableOnPage) -> list[str]:
    return keys_in("".join(part.grid.column(positions(part.grid.header)["from"])[:1]))
