"""Transition tables: a row for each transition, or a matrix of states and events.

Headings tell what a column holds. Where they do not, its cells do: states are what stands in
more than one column.
"""

import re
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
from testgen.protocol.readers.drawings.table_rows import NOTHING, Row, keys_in, leads_on, sketch_of

_DITTO = ("", '"', "〃", "同上")
_ARROW = re.compile(r"(<?-{1,3}>|=>|[→⟶➔➜➡⇒↔⇄])\ufe0f?")
_TRANSITION = re.compile(
    r"(?i)transi|from\W+to|stat\w+ change|übergang|переход|转换|流转|迁移|遷移"
)
_WIDEST_GUESS = 12  # columns, among which the two of states are looked for


class Form(NamedTuple):
    """The transitions of a grid, with the warnings and their lines for whoever reads them."""

    rows: list[Row]
    warnings: list[tuple[str, int]]
    has_events: bool
    is_guess: bool = False  # no heading says that it has any
    is_vague: bool = False  # its headings would also suit other things, as "Old" and "New" do


def form_of(grid: Grid) -> Form | None:
    """Of a table on a page. Unless its headings leave no doubt, its rows must form paths."""
    form = _likeliest(grid)
    return form if form and (not (form.is_guess or form.is_vague) or leads_on(form.rows)) else None


def is_transition_table(source: Source) -> bool:
    """By its first rows alone."""
    grids = (Grid.of(enumerate(_from_header(sheet))) for sheet in source.sheets or [source])
    return any(form and not form.is_guess for form in map(_likeliest, grids))


def read_transition_table(sheet: Source) -> Model:
    grid = from_csv(sheet, top[0]) if (top := _from_header(sheet)) else Grid.of([])
    if not (form := _without_header(sheet, grid) or _likeliest(grid)):
        raise sheet.error(
            "no header names the columns of a transition table",
            "Start with the header From,Event,To, or with State and then a column for each event.",
        )
    return read_form(sheet, form)


def read_form(source: Source, form: Form) -> Model:
    if form.is_guess:
        source.warn('the headings are not known. "From", "Event" and "To" leave no doubt.')
    for warning in form.warnings:
        source.warn(*warning)
    if any(row.label.event.lower() in ("ε", "epsilon") for row in form.rows):
        source.warn("ε is taken for an input. Remove such moves to test the machine without it.")
    if not form.rows:
        raise source.error("the table has no transitions", "Add a row for each.")
    return model_of(sketch_of(source, form.rows))


def _likeliest(grid: Grid) -> Form | None:
    columns = positions(grid.header)
    top = grid.header[columns["to"]].lower() if "to" in columns else ""
    # A "Result" need not be a state, and "end" or "new" may be an event of a matrix.
    is_vague = "=" in top or not (top == "to" or speaks_of_states(top) or columns.get("event"))
    if (not top or (is_vague and len(grid.header) > 2)) and (matrix := matrix_of(grid)):
        rows, read = matrix
        corner = grid.header[0]
        sure = "from" in columns or columns.get("event") == 0 or re.search("(?i)^$|from", corner)
        is_guess = not sure and not speaks_of_states(corner)
        return Form(rows, _unread(grid, read), "event" in columns, is_guess, is_vague=True)
    if "from" in columns and top not in ("", "result"):
        return _listed(grid, columns)._replace(is_vague=is_vague)
    if found := [at for at in range(len(grid.header)) if _has_arrows(grid.column(at))]:
        named = [at for at in found if _TRANSITION.search(grid.header[at])]
        rest = {
            k: at for k, at in columns.items() if k not in ("from", "to") and at not in named[:1]
        }
        if not named and (found[1:] or rest.get("event") in (None, *found)):
            return None
        return _listed(grid, rest | {"arrow": (named or found)[0]})._replace(is_guess=not named)
    if ends := _alike(grid, columns):
        form = _listed(grid, {k: at for k, at in columns.items() if at not in ends.values()} | ends)
        tail, head = (grid.header[at] for at in ends.values())
        form.warnings.append((f'the rows are taken to lead from "{tail}" to "{head}".', grid.line))
        return form._replace(is_guess=True)
    return None


def _from_header(sheet: Source) -> list[list[str]]:
    """The first rows of a sheet, less its title."""
    rows = [row for row in top_of(sheet) if sum(map(bool, row)) > 1 or _ARROW.search("".join(row))]
    filled = [sum(map(bool, row)) for row in rows]
    width, usual = (median_low(each or [0]) for each in (list(map(len, rows)), filled))
    named = (at for at, row in enumerate(rows) if {"from", "to"} <= positions(row).keys())
    full = (at for at, row in enumerate(rows) if len(row) >= width and filled[at] + 1 >= usual)
    return rows[next(named, next(full, 0)) :]


def _without_header(sheet: Source, grid: Grid) -> Form | None:
    """A first row is a transition like the others if its target is a source of theirs."""
    whole = Grid(grid.line, [""] * len(grid.header), [(grid.line, grid.header), *grid.rows])
    ends = {} if {"from", "to"} <= positions(grid.header).keys() else _alike(whole, {})
    states = {cell.lower() for at in ends.values() for cell in grid.column(at)} - {""}
    if states.isdisjoint(grid.header[at].lower() for at in ends.values()) or matrix_of(grid):
        return None
    others = [at for at in range(len(grid.header)) if any(whole.column(at))]
    others = [at for at in others if at not in ends.values()]
    if len(others) != 1 or states.intersection(map(str.lower, whole.column(others[0]))):
        remedy = "Put a line above it that names its columns, such as From, Event, To and Output."
        raise sheet.error("the table has no header", remedy, grid.line)
    columns = ends | {"event": others[0]}
    order = ", ".join(role.title() for role in sorted(columns, key=columns.__getitem__))
    sheet.warn(f"the table has no header, so its columns are taken for {order}.", grid.line)
    return _listed(whole, columns)


def _has_arrows(cells: list[str]) -> bool:
    return 2 * sum(bool(_ARROW.search(cell)) for cell in cells) > len(cells)


def _alike(grid: Grid, columns: dict[str, int]) -> dict[str, int]:
    """The two columns that share the most names, if that is half of those in each."""
    cells = [grid.column(at) for at in range(min(len(grid.header), _WIDEST_GUESS))]
    names = [{key for cell in set(column) for key in keys_in(cell)} for column in cells]
    pairs = [
        (len(names[a] & names[b]), -a, {"from": a, "to": b})
        for a, b in permutations(range(len(cells)), 2)
        if columns.get("from", a) == a and columns.get("to", b) == b
        if 2 * len(names[a] & names[b]) >= max(len(names[a]), len(names[b]), 3)
        if names[a] & names[b] != {"0", "1"}
        if 2 * sum(map(str.__ne__, cells[a], cells[b])) > len(grid.rows)
    ]
    return max(pairs, key=lambda pair: pair[:2])[2] if pairs else {}


def _with_event(grid: Grid, columns: dict[str, int]) -> dict[str, int]:
    """With no column of events, the next best names them: a cause stands before its effect."""
    columns = dict(columns)
    unknown = [at for at, heading in enumerate(grid.header) if not role_of(heading)[0]]
    spare = [at for at in unknown if at not in columns.values()]
    named = [at for at in spare if _TRANSITION.search(grid.header[at])]
    between = [at for at in spare if columns.get("from", at) < at < columns.get("to", at)]
    if "event" not in columns:
        if named:
            columns["event"] = named[0]
        elif roles := columns.keys() & {"action", "guard"}:
            columns["event"] = columns.pop(min(roles, key=columns.__getitem__))
        elif len(between) == 1:
            columns["event"] = between[0]
    if "output" not in columns and "action" in columns:
        columns["output"] = columns["action"]
    return {role: at for role, at in columns.items() if role not in ("action", "notes")}


def _unread(grid: Grid, read: list[int]) -> list[tuple[str, int]]:
    tops = ((at, top) for at, top in enumerate(grid.header) if at not in read)
    unread = [f'"{top}"' if top else f"number {at + 1}" for at, top in tops if any(grid.column(at))]
    return [(f"these columns are not read: {listing(unread)}.", grid.line)] if unread else []


def _listed(grid: Grid, named: dict[str, int]) -> Form:
    """A row for each transition."""
    columns = _with_event(grid, named)
    form = Form([], _unread(grid, [*columns.values()]), "event" in named)
    # A slash in a cell is "or", unless its heading has one too.
    joint = [role for role, at in columns.items() if has_output_too(grid.header[at])]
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
            form.warnings.append(('the row has no arrow, as in "A -> B", and is not read.', line))
            continue
        text = above[1] if text in ("〃", "同上") else text
        above = [steps[0][0], text]
        if CROSS.fullmatch(cell.get("allowed", "")):
            continue
        if text and not steps[-1][1]:
            form.warnings.append(("the row has no next state, so it is taken to stay.", line))
        terse = "event" in joint and "output" not in columns
        label = Label.read(text if terse else plain(text).replace("/", "&#47;"), terse=terse)
        guard = re.sub(r"^\[([^\[\]]*)\]$", r"\1", plain(guard))
        output = plain(re.sub(r"(?i)[,;]? ?<br\s*/?>", "; ", output))
        label = Label(label.event, guard or label.guard, output or label.effect)
        form.rows.extend(Row(line, tail, label, head) for tail, head in steps)
    return form


def _steps(path: str) -> list[tuple[str, str]]:
    parts = [part.strip() for part in _ARROW.split(path)]
    steps = list(pairwise(parts[::2]))
    both = (step for step, arrow in zip(steps, parts[1::2], strict=True) if arrow[0] in "<↔⇄")
    return steps + [(head, tail) for tail, head in both]


def _stated(cell: str) -> str:
    return "" if NOTHING.fullmatch(cell) or re.match("None( [-–—(]|$)", cell) else cell
