"""Tables of states by events, either way round, and of states by states."""

import re

from testgen.protocol.readers.drawings.grids import Grid
from testgen.protocol.readers.drawings.headings import event_in, role_of
from testgen.protocol.readers.drawings.label import Label, plain
from testgen.protocol.readers.drawings.table_rows import NOTHING, SAME, Row, key_of, keys_in

CROSS = re.compile(
    r"(?i)[✗✘❌✖×🚫⛔].*|(?:no|n|false|not allowed|forbidden|invalid|illegal)(?:\s*\(.*\))?"
)
_TICK = re.compile(
    r"(?i)(?:[✓✔✅☑○◯●√]\ufe0f?\s*+(?:yes)?|x|yes|y|ok|true|allowed)\s*(?:\((.*)\))?"
    r"|[✓✔✅☑]\ufe0f? ?([*†]+|\w)"  # with a footnote
)
_SIDE = re.compile(r"(?i)((current|present)[ _]?)?states?")
_START = re.compile(r"\*?(->|→)")
_MARKS = "*->→ "  # of the start, and of an accepting state


def matrix_of(grid: Grid) -> tuple[list[Row], list[int]] | None:
    """The rows, and the columns that were read. A column "State" need not come first."""
    side = next((at for at, top in enumerate(grid.header) if _SIDE.fullmatch(top)), 0)
    across = [at for at, top in enumerate(grid.header) if top and at != side]
    sides = {key_of(cells[side]) for _, cells in grid.rows} - {""}
    boxes = [at for at in across if _may_be_state(grid, at, sides)]
    tops = {key_of(grid.header[at]) for at in boxes}
    cells = {key_of(cell) for at in boxes for cell in grid.column(at)} - {""}
    if 3 * len(sides) < 2 * len(grid.rows):
        return None  # a matrix has one row for each
    are_states = len(cells) > 2 and cells <= sides  # as when both states and inputs are numbered
    if 2 * len(sides & tops) > max(len(tops), len(sides), 2) and not are_states:
        return _between_states(grid, side, boxes), [side, *boxes]
    if tops <= sides and not "".join(tops).isdigit():
        return None  # the first row is no header
    for states in (sides, tops):
        named = {at: _names(grid.column(at), states) for at in across}
        events = [at for at in across if any(named[at]) or not named[at]]
        hits = [hit for at in events for hit in named[at]]
        is_wide = sum(map(any, named.values())) >= min(2, len(grid.header) - 1)
        are_bits = cells & states == {"0", "1"} and len(states) > 3  # a numbered truth table
        if is_wide and not are_bits and 2 * sum(hits) > len(hits) > 1 < len(states):
            return _by_events(grid, side, events, states, by_rows=states is sides)
    return None


def _may_be_state(grid: Grid, at: int, sides: set[str]) -> bool:
    """An end has no row. But a column of prose under "Trigger" or "Notes" is no state."""
    role, is_prose = role_of(grid.header[at])[0], any(" " in cell for cell in grid.column(at))
    is_aside = role == "notes" or (role not in ("", "from", "to") and is_prose)
    return key_of(grid.header[at]) in sides or not is_aside


def _names(cells: list[str], states: set[str]) -> list[bool]:
    """For each cell that says anything, whether it names a state."""
    stated = (
        c for c in cells if not (NOTHING.fullmatch(c) or SAME.fullmatch(c) or CROSS.fullmatch(c))
    )
    return [bool(states.intersection(keys_in(_target(cell, states).event))) for cell in stated]


def _target(cell: str, states: set[str]) -> Label:
    """The next state stands for the event here. It may stand before its output or after it."""
    cell = re.sub(
        r"(?i)^(?:transition|go|move)s? to\b(?:\s|<br\s*/?>)*+|^\[([\w, ]+)\]$", r"\1", cell
    )
    if key_of(cell) in states and "/" not in cell:
        return Label(cell)
    label = Label.read(
        re.sub(r"(?i)(?<=\S) ?(?:<br\s*/?>\s*+(?:→|->)?|→|->)", "/", cell, count=1), terse=True
    )
    if key_of(label.event) not in states and key_of(label.effect) in states:
        return Label(label.effect, label.guard, label.event)
    return label


def _cells(grid: Grid, side: int, across: list[int]) -> list[tuple[int, str, str, str]]:
    """The line of each, the headings beside and above it, and its text."""
    return [
        (line, cells[side], grid.header[at], cells[at])
        for line, cells in grid.rows
        for at in across
        if not NOTHING.fullmatch(cells[at])
    ]


def _by_events(
    grid: Grid, side: int, across: list[int], states: set[str], *, by_rows: bool
) -> tuple[list[Row], list[int]]:
    """A column "Output" gives that of each state, and "Output x=1" those of one event."""
    outputs = {event_in(top)[0]: at for at, top in enumerate(grid.header) if event_in(top)[1]}
    across = [at for at in across if at not in outputs.values()]
    by_state = {key_of(cells[side]): cells for _, cells in grid.rows}
    starts = [(line, cells[side]) for line, cells in grid.rows if _START.match(cells[side])]
    rows = [Row(line, "[*]", Label(""), name.strip(_MARKS)) for line, name in starts[:1]]
    for line, beside, above, cell in _cells(grid, side, across):
        state, event = (beside, event_in(above)[0]) if by_rows else (above, beside)
        head, guard, effect = _target(cell, states)
        if CROSS.fullmatch(cell) and key_of(cell) not in states:
            continue
        owner = by_state.get(key_of(state if event in outputs else head))
        if owner and (at := outputs.get(event, outputs.get(""))) is not None:
            effect = effect or owner[at]
        tail = state.strip(_MARKS) if "*" in state or _START.match(state) else state
        rows.append(Row(line, tail or state, Label(plain(event), guard, effect), head))
    return rows, [side, *across, *outputs.values()]


def _between_states(grid: Grid, side: int, across: list[int]) -> list[Row]:
    """A cell holds the event, or only says whether its row may lead to its column."""
    cells = _cells(grid, side, across)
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
            rows.append(
                Row(line, tail, Label("", f"note {tick[2]}" if tick[2] else tick[1] or ""), head)
            )
        elif not CROSS.fullmatch(mark):
            rows.append(Row(line, tail, Label.read(cell), head))
    return rows
