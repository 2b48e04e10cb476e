"""Transition tables: a row for each transition, or a matrix of states and events.

Headings tell what a column holds. Where they do not, its cells do: states are what stands in
more than one column.
"""

import re
from collections.abc import Callable
from functools import partial
from itertools import pairwise, permutations
from statistics import median_low
from typing import NamedTuple

from testgen.formats.source import Source
from testgen.prose import listing
from testgen.protocol.model import Model
from testgen.protocol.readers.drawings.grids import Grid, from_csv, top_of
from testgen.protocol.readers.drawings.headings import (
    has_output_too,
    positions,
    role_of,
    speaks_of_states,
)
from testgen.protocol.readers.drawings.label import Label, plain
from testgen.protocol.readers.drawings.matrix import CROSS, matrix_of
from testgen.protocol.readers.drawings.meaning import model_of
from testgen.protocol.readers.drawings.table_rows import NOTHING, Row, keys_in, sketch_of

_DITTO = ("", '"', "〃", "同上")
_ARROW = re.compile(r"(<?-{1,3}>|=>|[→⟶➔➜➡⇒↔⇄])\ufe0f?")
_TRANSITION = re.compile(
    r"(?i)transi|from\W+to|stat\w+ change|übergang|переход|转换|流转|迁移|遷移"
)
_WIDEST_GUESS = 12  # columns, among which the two of states are looked for
_SAMPLE = 200  # rows that are looked at for it


class Form(NamedTuple):
    """How a grid holds transitions."""

    rows: Callable[[Source], list[Row]]
    has_events: bool = True
    is_guess: bool = False  # no heading says that it does


def form_of(grid: Grid) -> Form | None:
    columns = positions(grid.header)
    top = grid.header[columns["to"]] if "to" in columns else ""
    # A "Result" need not be a state, and "end" or "new" may be an event of a matrix.
    is_list = "from" in columns and top.lower() not in ("", "result")
    is_vague = "=" in top or not (
        top.lower() == "to" or speaks_of_states(top) or columns.get("event")
    )
    matrix = matrix_of(grid) if not top or (is_vague and len(grid.header) > 2) else None
    if is_list and not matrix:
        return Form(partial(_listed, grid, columns), "event" in columns)
    if matrix:
        corner = grid.header[0]
        sure = "from" in columns or columns.get("event") == 0 or re.search("(?i)^$|from", corner)
        return Form(matrix, "event" in columns, not sure and not speaks_of_states(corner))
    if arrows := _with_arrows(grid, columns):
        return arrows
    if ends := _alike(grid, columns):
        rest = {role: at for role, at in columns.items() if at not in ends.values()}
        return Form(partial(_guessed, grid, rest | ends), "event" in rest, is_guess=True)
    return None


def is_transition_table(source: Source) -> bool:
    """By its first rows alone."""
    grids = (Grid.of(enumerate(_from_header(sheet))) for sheet in source.sheets or [source])
    return any(form and not form.is_guess for form in map(form_of, grids))


def read_transition_table(sheet: Source) -> Model:
    top = _from_header(sheet)
    if not (form := top and form_of(from_csv(sheet, top[0]))):
        raise sheet.error(
            "no header names the columns of a transition table",
            "Start with the header From,Event,To, or with State and then a column for each event.",
        )
    return read_form(sheet, form)


def read_form(source: Source, form: Form) -> Model:
    if form.is_guess:
        source.warn('the headings are not known. "From", "Event" and "To" leave no doubt.')
    if not (rows := form.rows(source)):
        raise source.error("the table has no transitions", "Add a row for each.")
    return model_of(sketch_of(source, rows))


def _from_header(sheet: Source) -> list[list[str]]:
    """The first rows of a sheet, less its title."""
    rows = [row for row in top_of(sheet) if sum(map(bool, row)) > 1 or _ARROW.search("".join(row))]
    filled = [sum(map(bool, row)) for row in rows]
    width, usual = (median_low(each or [0]) for each in (list(map(len, rows)), filled))
    named = (at for at, row in enumerate(rows) if {"from", "to"} <= positions(row).keys())
    full = (at for at, row in enumerate(rows) if len(row) >= width and filled[at] + 1 >= usual)
    return rows[next(named, next(full, 0)) :]


def _with_arrows(grid: Grid, columns: dict[str, int]) -> Form | None:
    """One column holds "A -> B". Unless it is headed so, some B must also be an A."""
    every = (
        [step for cell in grid.column(at) for step in _steps(cell)]
        for at in range(len(grid.header))
    )
    found = [(at, steps) for at, steps in enumerate(every) if 2 * len(steps) > len(grid.rows)]
    named = [each for each in found if _TRANSITION.search(grid.header[each[0]])]
    if not named and len(found) != 1:
        return None
    at, steps = (named or found)[0]
    tails, heads = map(set, zip(*steps, strict=True))
    if not named and (not tails & heads or _ARROW.search(grid.header[at])):
        return None
    rest = {role: n for role, n in columns.items() if n != at and role not in ("from", "to")}
    return Form(partial(_listed, grid, rest | {"arrow": at}), "event" in rest, not named)


def _alike(grid: Grid, columns: dict[str, int]) -> dict[str, int]:
    """The two columns that share the most names, if that is half of those in each."""
    sample = grid._replace(rows=grid.rows[:_SAMPLE])
    if any(_steps(cell) for _, row in sample.rows[:1] for cell in row):
        return {}
    cells = [sample.column(at) for at in range(len(grid.header))][:_WIDEST_GUESS]
    names = [{key for cell in column for key in keys_in(cell)} for column in cells]
    pairs = [
        (len(names[a] & names[b]), -a, {"from": a, "to": b})
        for a, b in permutations(range(len(cells)), 2)
        if columns.get("from", a) == a and columns.get("to", b) == b
        if 2 * len(names[a] & names[b]) >= max(len(names[a]), len(names[b]), 3)
        if 2 * sum(map(str.__ne__, cells[a], cells[b])) > len(sample.rows)
    ]
    return max(pairs, key=lambda pair: pair[:2])[2] if pairs else {}


def _guessed(grid: Grid, columns: dict[str, int], source: Source) -> list[Row]:
    tail, head = (grid.header[columns[end]] for end in ("from", "to"))
    if head in grid.column(columns["from"]) or tail in grid.column(columns["to"]):
        raise source.error(
            "the table has no header",
            "Put a line above it that names its columns, such as From, Event, To and Output.",
            grid.line,
        )
    source.warn(f'the rows are read as leading from "{tail}" to "{head}".', grid.line)
    return _listed(grid, columns, source)


def _with_event(grid: Grid, columns: dict[str, int]) -> dict[str, int]:
    """With no column of events, the next best names them. An action may be the user's."""
    columns = dict(columns)
    unknown = [at for at, heading in enumerate(grid.header) if not role_of(heading)[0]]
    spare = [at for at in unknown if at not in columns.values()]
    named = [at for at in spare if _TRANSITION.search(grid.header[at])]
    between = [at for at in spare if columns.get("from", at) < at < columns.get("to", at)]
    if "event" not in columns:
        if named:
            columns["event"] = named[0]
        elif role := next((role for role in ("action", "guard") if role in columns), None):
            columns["event"] = columns.pop(role)
        elif len(between) == 1:
            columns["event"] = between[0]
    if "output" not in columns and "action" in columns:
        columns["output"] = columns["action"]
    return {role: at for role, at in columns.items() if role not in ("action", "notes")}


def _listed(grid: Grid, columns: dict[str, int], source: Source) -> list[Row]:
    """A row for each transition."""
    columns = _with_event(grid, columns)
    unread = [
        f'"{top}"' for at, top in enumerate(grid.header) if top and at not in columns.values()
    ]
    if unread:
        source.warn(f"these columns are not read: {listing(unread)}.", grid.line)
    # A slash in a cell is "or", unless its heading has one too.
    joint = {role for role, at in columns.items() if has_output_too(grid.header[at])}
    with_effects = "event" in joint and "output" not in columns
    rows: list[Row] = []
    above = [""] * 2  # the source and the event, which a blank cell repeats
    for line, cells in grid.rows:
        cell = {role: cells[at] for role, at in columns.items()}
        if "to" in joint and "output" not in columns:
            cell["to"], cell["output"], *_ = *re.split(" ?[/:：;] ?", cell["to"], maxsplit=1), ""
        text, guard, output = (_stated(cell.get(role, "")) for role in ("event", "guard", "output"))
        if "arrow" in cell:
            steps = _steps(cell["arrow"])
        elif cell["from"] in _DITTO:
            steps, text = [(above[0], cell["to"])], text or (above[1] if guard else "")
        else:
            steps = [(cell["from"], cell["to"])]
        if not steps:
            source.warn('the row has no arrow, as in "A -> B", and is not read.', line)
            continue
        text = above[1] if text in ("〃", "同上") else text
        above = [steps[0][0], text]
        if CROSS.fullmatch(cell.get("allowed", "")):
            continue
        if text and not steps[-1][1]:
            source.warn("the row has no next state, so it is taken to stay.", line)
        label = (
            Label.read(text, terse=True)
            if with_effects
            else Label.read(plain(text).replace("/", "&#47;"))
        )
        guard = re.sub(r"^\[([^\[\]]*)\]$", r"\1", plain(guard))
        output = plain(re.sub(r"(?i)[,;]? ?<br\s*/?>", "; ", output))
        label = Label(label.event, guard or label.guard, output or label.effect)
        rows += [Row(line, tail, label, head) for tail, head in steps]
    return rows


def _steps(path: str) -> list[tuple[str, str]]:
    parts = [part.strip() for part in _ARROW.split(path)]
    steps = list(pairwise(parts[::2]))
    both = (step for step, arrow in zip(steps, parts[1::2], strict=True) if arrow[0] in "<↔⇄")
    return steps + [(head, tail) for tail, head in both]


def _stated(cell: str) -> str:
    return "" if NOTHING.fullmatch(cell) or cell == "None" else cell
