"""Tables of states by events, either way round, and of states by states."""

import re
from collections.abc import Callable
from functools import partial

from testgen.formats.source import Source
from testgen.prose import listing
from testgen.protocol.readers.drawings.grids import Grid
from testgen.protocol.readers.drawings.headings import event_in, positions, role_of
from testgen.protocol.readers.drawings.label import Label, plain
from testgen.protocol.readers.drawings.table_rows import NOTHING, SAME, Row, key_of, keys_in

CROSS = re.compile(
    r"(?i)[✗✘❌✖×🚫⛔].*|(?:no|n|false|not allowed|forbidden|invalid|illegal)(?:\s*\(.*\))?"
)
_TICK = re.compile(
    r"(?i)(?:[✓✔✅☑○◯●√]\ufe0f?\s*+(?:yes)?|x|yes|y|ok|true|allowed)\s*(?:\((.*)\))?"
)
_MARKS = re.compile(r"\*?(->|→)?[ *]*+(.*?)\*?")  # of the start, and of an accepting state

_Cell = tuple[int, str, str, str]
"""Its line, the headings beside and above it, and its text."""


def matrix_of(grid: Grid) -> Callable[[Source], list[Row]] | None:
    """The side is the first column, unless another one is headed "State"."""
    for side in dict.fromkeys((0, positions(grid.header).get("from", 0))) if grid.header else ():
        across = [at for at, top in enumerate(grid.header) if top and at != side]
        boxes = [at for at in across if role_of(grid.header[at])[0] != "notes"]
        sides = set(map(key_of, grid.column(side))) - {""}
        tops = {key_of(grid.header[at]) for at in boxes}
        if 3 * len(sides) < 2 * len(grid.rows) or sides <= {"yes", "no", "true", "false"}:
            continue  # a matrix has one row for each
        is_square = 2 * len(sides & tops) > max(len(tops), len(sides), 2)
        if is_square and not _is_table_of(grid, boxes, sides):
            return partial(_between_states, grid, side, boxes)
        if tops <= sides and not "".join(tops).isdigit():
            return None  # the first row is no header
        for states in (sides, tops) if side == 0 else (sides,):
            named = {at: _names(grid.column(at), states) for at in across}
            events = [at for at in across if any(named[at]) or not named[at]]
            hits = [hit for at in events for hit in named[at]]
            is_wide = sum(map(any, named.values())) >= min(2, len(grid.header) - 1)
            if is_wide and 2 * sum(hits) > len(hits) > 1 < len(states):
                return partial(_by_events, grid, side, events, states, by_rows=states is sides)
    return None


def _is_table_of(grid: Grid, across: list[int], states: set[str]) -> bool:
    """Whether the cells are states too, as when both they and the inputs are numbered."""
    cells = {key_of(cell) for at in across for cell in grid.column(at)} - {""}
    return len(cells) > 2 and cells <= states


def _names(cells: list[str], states: set[str]) -> list[bool]:
    """For each cell that says anything, whether it names a state."""
    stated = (
        c for c in cells if not (NOTHING.fullmatch(c) or SAME.fullmatch(c) or CROSS.fullmatch(c))
    )
    return [bool(states.intersection(keys_in(_target(cell, states).event))) for cell in stated]


def _target(cell: str, states: set[str]) -> Label:
    """The next state stands for the event here. It may stand before its output or after it."""
    if key_of(cell) in states and "/" not in cell:
        return Label(cell)
    label = Label.read(
        re.sub(r"(?i)(?<=\S) ?(?:<br\s*/?>\s*+(?:→|->)?|→|->)", "/", cell, count=1), terse=True
    )
    if key_of(label.event) not in states and key_of(label.effect) in states:
        return Label(label.effect, label.guard, label.event)
    return label


def _cells(
    grid: Grid, side: int, across: list[int], source: Source, read: list[int]
) -> list[_Cell]:
    others = {*range(len(grid.header))} - {side, *across, *read}
    if unread := [f'"{grid.header[at]}"' for at in sorted(others) if grid.header[at]]:
        source.warn(f"these columns are not read: {listing(unread)}.", grid.line)
    return [
        (line, cells[side], grid.header[at], cells[at])
        for line, cells in grid.rows
        for at in across
        if not NOTHING.fullmatch(cells[at])
    ]


def _by_events(
    grid: Grid, side: int, across: list[int], states: set[str], source: Source, *, by_rows: bool
) -> list[Row]:
    """A column "Output" gives that of each state, and "Output x=1" those of one event."""
    outputs = {event_in(top)[0]: at for at, top in enumerate(grid.header) if event_in(top)[1]}
    across = [at for at in across if at not in outputs.values()]
    by_state = {key_of(cells[side]): cells for _, cells in grid.rows}
    rows: list[Row] = []
    for line, beside, above, cell in _cells(grid, side, across, source, [*outputs.values()]):
        state, event = (beside, event_in(above)[0]) if by_rows else (above, beside)
        head, guard, effect = _target(cell, states)
        if CROSS.fullmatch(cell) and key_of(cell) not in states:
            continue
        owner = by_state.get(key_of(state if event in outputs else head))
        if owner and (at := outputs.get(event, outputs.get(""))) is not None:
            effect = effect or owner[at]
        starts, tail = _MARKS.fullmatch(state).groups()  # type: ignore[union-attr]
        if starts and not any(row.tail == "[*]" for row in rows):
            rows.append(Row(line, "[*]", Label(""), tail))
        rows.append(Row(line, tail or state, Label(plain(event), guard, effect), head))
    return rows


def _between_states(grid: Grid, side: int, across: list[int], source: Source) -> list[Row]:
    """A cell holds the event, or only says whether its row may lead to its column."""
    cells = _cells(grid, side, across, source, [])
    marks = {cell for *_, cell in cells}
    meant = {}
    # As inputs, 0 and 1 would each stand once in a row.
    if marks <= {"0", "1"} and len({(tail, cell) for _, tail, _, cell in cells}) < len(cells):
        meant = {"0": "no", "1": "yes"}
    elif any(_TICK.fullmatch(mark) for mark in marks - {"x", "X"}):
        meant = {"x": "no", "X": "no"}
    turned = re.match(r"(?i)\W*(to|next)\b.*\b(from|current)\b", grid.header[side])
    rows = []
    for line, beside, above, cell in cells:
        tail, head = (above, beside) if turned else (beside, above)
        if tick := _TICK.fullmatch(mark := meant.get(cell, cell)):
            rows.append(Row(line, tail, Label("", tick[1] or ""), head))
        elif not CROSS.fullmatch(mark):
            rows.append(Row(line, tail, Label.read(cell), head))
    return rows
